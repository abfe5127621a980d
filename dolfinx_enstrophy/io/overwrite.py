"""The files that a run writes, and their removal to make way for another run."""

import json
import os
from pathlib import Path

from dolfinx_enstrophy.errors import InputError
from dolfinx_enstrophy.io.checkpoint import CHECKPOINT
from dolfinx_enstrophy.io.fields import snapshot_files
from dolfinx_enstrophy.io.guards import draft_path

HISTORY, SUMMARY, FIELDS, MEANS = "diagnostics.csv", "summary.json", "fields.pvd", "means.pvd"
_PICTURES = "history.png", "monitors.png", "scalars.png", "vorticity.png"
_SERIES = FIELDS, MEANS
#: In the order of removal. The history shows that the folder is a run's, and so is the last.
_WRITTEN = CHECKPOINT, SUMMARY, *_SERIES, *_PICTURES, HISTORY
#: A run's copy of its flow file, and the key of its metadata that describes that file.
FLOW_FILE, FLOW_FILE_KEY = "flow.toml", "flow_file"


def keeps_flow_file(folder: Path) -> bool:
    """Whether the run in a folder came from a flow file, so that `FLOW_FILE` is its copy."""
    try:
        return FLOW_FILE_KEY in json.loads((folder / SUMMARY).read_bytes())["metadata"]
    except (OSError, ValueError, KeyError, TypeError):
        return False


def _run_files(folder: Path) -> list[Path]:
    """The folder's files that have the names which a run gives its own."""
    snapshots = [it for index in _SERIES for it in snapshot_files(folder / index)]
    names = (FLOW_FILE, *_WRITTEN) if keeps_flow_file(folder) else _WRITTEN
    named = [it for name in names for it in (draft_path(folder / name), folder / name)]
    return [it for it in (*named[:-1], *snapshots, named[-1]) if os.path.lexists(it)]


def require_replaceable(folder: Path) -> None:
    """Refuse a folder in which something that no run wrote has the name of a run's file."""
    found, is_run = _run_files(folder), False
    if (history := folder / HISTORY).is_file():
        with history.open("rb") as file:
            is_run = file.read(10) == b"step,t,dt,"
    foreign = [it for it in found if it.is_dir() or not is_run]
    series = [(folder / index).with_suffix("") for index in _SERIES]
    if foreign := foreign + [it for it in series if os.path.lexists(it) and not it.is_dir()]:
        raise InputError(
            f"{foreign[0]} is in the way, and is not known to be a run's, so it is not "
            "overwritten. Move it, or choose another folder."
        )


def remove_run(folder: Path) -> None:
    """Remove the files of the run in a folder, but for its history. Hold the folder's lock."""
    require_replaceable(folder)
    for path in _run_files(folder):
        if path != folder / HISTORY:
            path.unlink()
    for index in _SERIES:
        series = (folder / index).with_suffix("")
        if series.is_dir() and not series.is_symlink() and not any(series.iterdir()):
            series.rmdir()
