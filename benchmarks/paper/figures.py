"""The figures of `sec:simulations`, from whichever runs have finished."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import chain

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.image import imread

from benchmarks.paper.results import NotRunError, Results
from benchmarks.paper.runs import HILL_SCHEMES, RUNS, SHARES, WAKE_SCHEMES
from dolfinx_enstrophy.domain import simplices

_TITLES = {
    "far_enstrophy": "Far-field enstrophy",
    "surface_drag": "Drag",
    "vorticity_norm": "‖ω‖²",
    "consistency": "‖ω‖² over what the strain implies",
}
_COLOURS = {"enstrophy": "C0", "unstabilised": "C3", "meevc": "C2", "helicity": "C1"}


def _curves(
    axes: Axes, runs: Results, names: Mapping[str, str], column: str, **settings: object
) -> None:
    for label, name in names.items():
        with suppress(NotRunError):
            run = runs[name]
            style = {
                "color": _COLOURS.get(name.split("-")[-1]),
                "ls": "--" if "dirichlet" in name else "-",
            }
            axes.plot(run.t, run[column], label=label + ", failed" * run.failed, lw=1, **style)
    axes.set(title=_TITLES.get(column, column.capitalize()), xlabel="$t$", xmargin=0, **settings)
    if axes.lines:
        axes.legend(fontsize="small")
    else:
        axes.text(0.5, 0.5, "not run", transform=axes.transAxes, ha="center")


def _histories(
    runs: Results, rows: Mapping[str, Mapping[str, str]], columns: Mapping[str, dict]
) -> Figure:
    """A row of panels for each group of runs, and a panel for each column with its settings."""
    figure = Figure(figsize=(4.2 * len(columns), 3.2 * len(rows)), layout="constrained")
    for panels, (title, names) in zip(
        figure.subplots(len(rows), len(columns), squeeze=False), rows.items(), strict=True
    ):
        panels[0].set_ylabel(title)
        for axes, (column, settings) in zip(panels, columns.items(), strict=True):
            _curves(axes, runs, names, column, **settings)
    return figure


def _speeds(runs: Results, rows: list[list[tuple[str, str]]], height: float) -> Figure:
    """The pictures that the runs drew, each given as a run and a moment."""
    figure = Figure(figsize=(5.5 * len(rows[0]), height * len(rows)), layout="constrained")
    for axes, (name, moment) in zip(
        figure.subplots(len(rows), len(rows[0])).flat, chain(*rows), strict=True
    ):
        axes.set_axis_off()
        try:
            axes.imshow(imread(runs[name].folder / f"speed-{moment}.png"))
            axes.set_title(name.split("-")[-1])
        except (NotRunError, FileNotFoundError):
            axes.set_title(f"{name.split('-')[-1]}: did not reach this time")
    return figure


def _mesh(quick: bool) -> Figure:
    run = RUNS["cylinder-enstrophy"]
    corners = simplices.corners(run.case.flow_for(run.setup(quick)).domain.mesh)
    figure = Figure(figsize=(9, 3.2), layout="constrained")
    axes = figure.add_subplot(aspect="equal", xlim=(-1, 5), ylim=(-1, 1))
    axes.add_collection(PolyCollection(np.array(corners), fc="none", ec="k", lw=0.3))
    return figure


def figures(runs: Results, quick: bool) -> Iterator[tuple[str, Figure]]:
    """Each with its name."""
    log, two = {"yscale": "log"}, WAKE_SCHEMES[::2]
    by_scheme = lambda prefix, schemes: {scheme: f"{prefix}-{scheme}" for scheme in schemes}
    shear = {f"{s}, {walls}": f"shear-{walls}-{s}" for s in two for walls in ("slip", "dirichlet")}
    figure = Figure(figsize=(12.6, 3.2), layout="constrained")
    whole, close, energy = figure.subplots(1, 3)
    _curves(whole, runs, shear, "enstrophy", **log)
    _curves(close, runs, shear, "enstrophy", ylim=(6.51, 6.69))
    _curves(energy, runs, shear, "energy")
    yield "shear", figure
    yield "shear-speed", _speeds(runs, [[(f"shear-slip-{scheme}", "end") for scheme in two]], 4.6)
    hill = {name: by_scheme(f"hill-{name}", HILL_SCHEMES) for name in ("euler", "midpoint")}
    yield "hill", _histories(runs, hill, {"enstrophy": log, "helicity": {}})
    yield "cylinder-mesh", _mesh(quick)
    moments = [
        [(f"cylinder-{scheme}", when) for when in ("half", "end")] for scheme in WAKE_SCHEMES
    ]
    yield "cylinder-speed", _speeds(runs, moments, 2.1)
    columns = {"enstrophy": {}, "far_enstrophy": {}, "surface_drag": {}}
    yield "cylinder", _histories(runs, {"": by_scheme("cylinder", WAKE_SCHEMES)}, columns)
    sweep = {"": {f"σ̄ = {share} σ": f"sphere-sigma-{share}" for share in SHARES}}
    early = log | {"xlim": (0, RUNS["sphere-multipliers"].setup(quick).t_end)}
    yield "sphere-sigma", _histories(runs, sweep, {"vorticity_norm": early, "consistency": early})
    sphere = {name: by_scheme(f"sphere-{name}", WAKE_SCHEMES) for name in ("bdf2", "midpoint")}
    yield "sphere", _histories(runs, sphere, {"far_enstrophy": log, "energy": log})
    yield (
        "sphere-speed",
        _speeds(runs, [[(f"sphere-midpoint-{s}", "end")] for s in WAKE_SCHEMES], 2.1),
    )
