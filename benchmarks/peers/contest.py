"""Tunes every solver by one rule, and reports the time that each needs for some errors."""

from functools import partial
from importlib.util import find_spec
from math import isnan
from typing import NamedTuple

from matplotlib.figure import Figure

from benchmarks.pages import fill, save, table
from benchmarks.peers.ladder import Rung, front, time_to
from benchmarks.processes import apart

NAMES = {
    "ours": "This package",
    "hybrid_dg": "NGSolve",
    "splitting": "Taylor–Hood splitting",
    "fourier": "Fourier",
    "stable": "This package, with the enstrophy scheme",
}


class Race(NamedTuple):
    """The other solvers, the errors wanted, and for all solvers a climb's start and end."""

    others: str
    errors: tuple[float, ...]
    start: Rung
    degree: int
    seconds: float


RACES = {
    "smooth": Race("splitting", (1e-4, 1e-6, 1e-7), {"cells": 2, "degree": 4, "steps": 2}, 8, 6),
    "cylinder": Race("splitting", (0.1, 0.05), {"cells": 11, "degree": 3, "steps": 128}, 5, 35),
    "turbulence": Race(
        "fourier stable", (0.05, 0.035, 0.025, 0.015), {"cells": 8, "degree": 2, "steps": 50}, 5, 20
    ),
    "vortex": Race("fourier", (0.1, 0.05, 0.025), {"cells": 2, "degree": 2, "steps": 8}, 3, 10),
}


def contest(problem: str) -> None:
    """Write one problem's table and plot."""
    race = RACES[problem]
    solvers = ["ours", *["hybrid_dg"] * bool(find_spec("ngsolve")), *race.others.split()]
    ends = {"degree": race.degree, "seconds": race.seconds, "error": min(race.errors)}
    climb = partial(apart, "benchmarks.peers.ladder:climbed", start=race.start, **ends)
    programs = {it: "ours:stable_" if it == "stable" else f"{it}:" for it in solvers}
    runs = {it: climb(solver=f"benchmarks.peers.{programs[it]}{problem}")["runs"] for it in solvers}

    def cell(solver: str, error: float) -> str:
        ours, theirs = (time_to(runs[it], error) for it in ("ours", solver))
        if isnan(theirs):
            return f"Over {front(runs[solver])[-1]['seconds']:.2g} s"
        alone = solver in {"ours", "stable"} or isnan(ours)
        ratio = "" if alone else f" (we take {ours / theirs:.2g}×)"
        return f"{theirs:.2g} s{ratio}"

    rows = [[f"{error:g}", *(cell(it, error) for it in solvers)] for error in race.errors]
    fill("peers", f"race-{problem}", table([["Error", *map(NAMES.get, solvers)], *rows]))

    figure = Figure(figsize=(5.6, 4), layout="constrained")
    axes = figure.add_subplot(xlabel="Seconds", ylabel="Error", xscale="log", yscale="log")
    for solver, results in runs.items():
        points = ([run[name] for run in front(results)] for name in ("seconds", "error"))
        axes.plot(*points, "o-", label=NAMES[solver])
    figure.legend(loc="outside upper center", ncols=2, frameon=False)
    save(figure, f"peers-{problem}")


SECTIONS = {f"race-{problem}": partial(contest, problem) for problem in RACES}
