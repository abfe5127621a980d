"""An animation of a run's stored fields."""

import io
import os
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from mpi4py import MPI

import numpy as np

from dolfinx_enstrophy.domain.display import default_style
from dolfinx_enstrophy.errors import InputError
from dolfinx_enstrophy.evolution import FLOW_FIELDS
from dolfinx_enstrophy.io.folder import FIELDS, FirstFree
from dolfinx_enstrophy.io.guards import replace_atomically, writing
from dolfinx_enstrophy.io.section import Plane, Section, nodal_section, scalar_of
from dolfinx_enstrophy.io.series import read_snapshot, snapshots
from dolfinx_enstrophy.validation import positive_number

_TRIANGLES = 20_000
#: A GIF counts a frame's time in hundredths of a second. Browsers slow a frame of less than two.
_SHORTEST, _LONGEST = 2, 65_535


def animate(
    folder: str | os.PathLike[str],
    field: str = "vorticity",
    *,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    component: str | None = None,
    limit: float | None = None,
    plane: Plane | None = None,
    view: str | None = None,
    seconds: float = 5.0,
    comm: MPI.Comm = MPI.COMM_WORLD,
) -> Path:
    """Make a GIF of a field from the snapshots in a run's folder, with one colour scale.

    The run may have ended, or still be going, on any number of ranks.

    Args:
        folder: The run's folder.
        field: One of the fields that the run stored.
        out: The GIF. By default it is named after the field, in the working directory, and is
            numbered if that name is taken.
        overwrite: Whether the GIF may replace a file.
        component: "x", "y" or "z", to show that part of a vector and not its magnitude.
            On a sphere, "east" or "north" too.
        limit: The end of the colour scale.
        plane: In 3D, the slice, such as `("z", 0.5)`. By default it is half-way along y.
        view: For a surface, "globe", or "map", which is for a sphere and is its default.
        seconds: How long it plays. Each frame lasts in proportion to the time until the next.
        comm: The ranks that make this call. Rank 0 does the work.

    Returns:
        The path of the GIF.

    Raises:
        InputError: If the run has no such field, its files are damaged, or `out` is taken.
    """

    def sampled(path: Path) -> tuple[Section, str]:
        whole = nodal_section(MPI.COMM_SELF, *read_snapshot(path, field), plane, _TRIANGLES)
        assert whole is not None
        return scalar_of(whole, field, component)

    path = None
    with writing(comm):
        if comm.rank == 0:
            positive_number("The animation's length in seconds", seconds)
            if limit is not None:
                positive_number("The colour scale's limit", limit)
            series = snapshots(_path("folder", folder) / FIELDS)
            if len(series) < 2:
                raise InputError(
                    f"An animation needs two snapshots, and {folder} has {len(series)}."
                )
            sampled(series[0][1])  # Its faults come before any of a name made from the field's.
            path = _target(out, field, overwrite)
            first, *others = _frames(series, sampled, limit, field not in FLOW_FIELDS, view)
            lengths = _frame_lengths(np.array([t for t, _ in series]), seconds)
            gif = io.BytesIO()
            first.save(gif, "GIF", save_all=True, append_images=others, duration=lengths, loop=0)
            replace_atomically(path, gif.getvalue())
    return comm.bcast(path)


def _path(name: str, value: object) -> Path:
    if not isinstance(value, str | os.PathLike) or "\0" in os.fspath(value):
        raise InputError(f"`{name}` must be a path, not {value!r}.")
    return Path(value)


def _target(out: object, field: str, overwrite: bool) -> Path:
    if out is None:
        default = Path(Path(f"{field}.gif").name)
        return default if overwrite else next(iter(FirstFree(default)))
    path = _path("out", out)
    if path.suffix.lower() != ".gif":
        raise InputError(f"The animation is a GIF, so its name must end in .gif, unlike {path}.")
    if not path.parent.is_dir():
        raise InputError(f"Cannot write {path}: {path.parent} is not a folder.")
    if os.path.lexists(path) and not overwrite:
        raise InputError(f"{path} exists. Choose another name, or ask to overwrite it.")
    return path


def _frames(
    series: Sequence[tuple[float, Path]],
    sampled: Callable[[Path], tuple[Section, str]],
    limit: float | None,
    carried: bool,
    view: str | None,
) -> Iterator[Any]:
    """The images. Snapshots are read twice, first for the scale, so that one at a time is held."""
    from matplotlib import colormaps
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from PIL import Image

    from dolfinx_enstrophy.io.field_plots import field_figure, scale_of, shown

    def extremes_and_bulk(values: np.ndarray) -> np.ndarray:
        return values[np.argsort(shown(values))[np.linspace(0, len(values) - 1, 4000).astype(int)]]

    pooled = np.concatenate([extremes_and_bulk(sampled(path)[0].values) for _, path in series])
    scale, palette, place = scale_of(pooled, limit, carried=carried), Image.new("P", (1, 1)), None
    colours = colormaps[scale.colours](np.linspace(0, 1, 240), bytes=True)[:, :3]
    palette.putpalette([*colours.ravel().tolist(), *np.repeat(range(0, 256, 17), 3).tolist()])
    for t, path in series:
        with default_style():
            figure = field_figure(*sampled(path), t, scale, view)
            canvas = FigureCanvasAgg(figure)
            if place is None:  # The first frame's layout serves all, so that nothing jitters.
                figure.draw_without_rendering()
                place = figure.axes[0].get_position()
            figure.set_layout_engine("none")
            figure.axes[0].set_position(place)
            canvas.draw()
        image = Image.fromarray(np.asarray(canvas.buffer_rgba())[..., :3])
        # A globe is shaded, so it has colours that are not on the scale.
        shaded = figure.axes[0].name == "3d"
        yield image.quantize(palette=None if shaded else palette, dither=Image.Dither.NONE)


def _frame_lengths(times: np.ndarray, seconds: float) -> list[int]:
    """The milliseconds for which each frame is shown. The last lasts as long as the mean."""
    gaps = np.diff(times)
    gaps = np.append(gaps, gaps.mean()) if gaps.min() > 0 else np.ones(len(times))
    hundredths = np.clip(np.rint(100 * seconds * gaps / gaps.sum()), _SHORTEST, _LONGEST)
    return (10 * hundredths).astype(int).tolist()
