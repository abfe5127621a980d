"""Full disks, read-only folders and damaged checkpoints get one clear error, and spoil nothing."""

import errno
import os
import resource
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from saved_runs import abandon, assert_history, contents, saved_step, simulation_in, stepped
from test_simulation import channel, snapshot_times, summary_of

import dolfinx_enstrophy as de
from dolfinx_enstrophy.io import archive

EACH_STEP = {"checkpoint_every": de.Every(steps=1), "fields_every": de.Every(steps=1)}


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    """The folder and the history of a run of four steps."""
    folder = tmp_path_factory.mktemp("unbroken")
    return folder, abandon(folder, 4)


def assert_resumes(folder, history):
    simulation = simulation_in(folder, restart=True, **EACH_STEP)
    stepped(simulation, 4 - saved_step(folder))
    assert_history(folder, history)


@pytest.mark.parametrize("name", ["checkpoint.h5", "fields/step-000002-0.vtu", "summary.json"])
def test_a_full_disk_is_named_and_the_run_resumes_when_there_is_room(tmp_path, unbroken, name):
    simulation, path = stepped(simulation_in(tmp_path, **EACH_STEP), 1), tmp_path / name
    path.with_name(f".{path.name}.part").symlink_to("/dev/full")
    with pytest.raises(OSError, match=f"No space left on device.*{name}"):
        simulation.step()
    assert summary_of(tmp_path)["status"] == "failed"
    assert_resumes(tmp_path, unbroken[1])
    assert snapshot_times(tmp_path) == [0, 0.01, 0.02, 0.03, 0.04]


@contextmanager
def files_of_at_most(size):
    """Like a disk that fills in the middle of a write."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.mark.parametrize(
    ("name", "part"), [("diagnostics.csv", 1.1), ("checkpoint.h5", 0.3), ("checkpoint.h5", 0.99)]
)
def test_a_write_that_is_cut_short_leaves_the_last_checkpoint(tmp_path, unbroken, name, part):
    simulation = stepped(simulation_in(tmp_path, fields=[], **EACH_STEP), 1)
    checkpoint, room = (tmp_path / "checkpoint.h5").read_bytes(), (tmp_path / name).stat().st_size
    with pytest.raises(OSError, match=name) as caught, files_of_at_most(int(part * room)):
        simulation.step()
    assert caught.value.errno == errno.EFBIG
    assert (tmp_path / "checkpoint.h5").read_bytes() == checkpoint
    assert not list(tmp_path.rglob("*.part"))
    assert_resumes(tmp_path, unbroken[1])


@contextmanager
def read_only(folder):
    """Take away the right to write. Root has it regardless, so becomes another user meanwhile."""
    paths, users = [folder, *folder.rglob("*")], os.getresuid()
    for path in paths:
        path.chmod(0o555)
    if os.geteuid() == 0:
        os.setresuid(65534, 65534, 0)
    try:
        yield
    finally:
        os.setresuid(*users)
        for path in paths:
            path.chmod(0o755)


def test_a_read_only_folder_is_named_and_left_whole(unbroken):
    with tempfile.TemporaryDirectory() as name:  # Other users cannot reach pytest's own folders.
        folder, flow = Path(name), channel()
        simulation = stepped(simulation_in(folder, **EACH_STEP), 1)
        before = contents(folder)
        with read_only(folder):
            with pytest.raises(PermissionError, match=name):
                simulation.step()
            for out, restart in ((folder, True), (folder / "new", False)):
                with pytest.raises(de.InputError, match=f"Cannot write to {out}"):
                    simulation_in(out, flow, restart=restart)
        assert contents(folder) == before
        assert_resumes(folder, unbroken[1])


def refusal(folder, content):
    """What a restart says to another checkpoint, having left every file as it was."""
    path = folder / "checkpoint.h5"
    whole = path.read_bytes()
    path.write_bytes(content)
    before = contents(folder)
    try:
        with pytest.raises(de.InputError, match=r"checkpoint\.h5") as caught:
            simulation_in(folder, restart=True)
        assert contents(folder) == before
    finally:
        path.write_bytes(whole)
    return str(caught.value)


PLACES = st.integers(0, 600) | st.integers(0, 10**6) | st.integers(-100, -1)


@settings(max_examples=40)
@given(place=PLACES)
def test_a_truncated_checkpoint_is_refused(unbroken, place):
    content = (unbroken[0] / "checkpoint.h5").read_bytes()
    assert "damaged" in refusal(unbroken[0], content[: place % len(content)])


@settings(max_examples=60)
@given(place=PLACES, bits=st.integers(1, 255))
@example(place=len("dolfinx-enstrophy checkpoint\nformat "), bits=1)
@example(place=len("dolfinx-enstrophy checkpoint\nformat "), bits=2)
def test_a_checkpoint_with_a_flipped_byte_is_refused(unbroken, place, bits):
    content = bytearray((unbroken[0] / "checkpoint.h5").read_bytes())
    content[place % len(content)] ^= bits
    assert "damaged" in refusal(unbroken[0], content)


def test_a_checkpoint_of_a_newer_format_is_refused(unbroken, tmp_path, monkeypatch):
    with monkeypatch.context() as later_release:
        later_release.setattr(archive, "FORMAT", archive.FORMAT + 1)
        abandon(tmp_path, 0)
    message = refusal(unbroken[0], (tmp_path / "checkpoint.h5").read_bytes())
    assert f"has format {archive.FORMAT + 1}, and" in message
    assert "Upgrade" in message


@pytest.mark.parametrize("path", ["nowhere", "summary.json", "fields", "", None])
def test_what_is_no_checkpoint_is_refused(unbroken, path):
    with pytest.raises(de.InputError, match="checkpoint"):
        de.load_velocity(unbroken[0] / path if path else path)
