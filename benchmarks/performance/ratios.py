"""The default solver against the paper's method, and against itself as the problem grows."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from benchmarks.pages import fill, save, table
from benchmarks.processes import ROOT, apart

type Result = dict[str, Any]


class Contest(NamedTuple):
    """A case's steps for the default and for the paper's method, and that method's formulation."""

    steps: int
    baseline_steps: int
    formulation: str
    changes: dict[str, Any]


CONTESTS = {
    "kelvin-helmholtz": Contest(100, 100, "reparametrised", {}),
    "wake-2d": Contest(50, 50, "mixed", {}),
    "hill-vortex": Contest(20, 2, "reparametrised", {"integrator": "euler"}),
    "wake-3d": Contest(8, 2, "mixed", {}),
}


def _case(name: str, steps: int, ranks: int = 1, **changes: Any) -> Result:
    return apart("benchmarks.performance.steps:case", ranks, name=name, steps=steps, **changes)


def _step(result: Result) -> float:
    """The mean step but for the first, which compiles forms and has no guess."""
    return float(np.mean(result["seconds"][1:]))


def _mean(before: Result, after: Result) -> Result:
    """Of two like runs on either side of another, since the machine's speed may drift."""
    return before | {"seconds": np.mean([before["seconds"], after["seconds"]], axis=0)}


def _cost(result: Result) -> str:
    return f"{_step(result):.3g} s, {result['memory']:.2g} GB"


def _gap(ours: Result, theirs: Result) -> float:
    """The largest relative difference of energy or enstrophy, in the first fifty steps."""
    count = min(len(ours["seconds"]), len(theirs["seconds"]), 50) + 1
    a, b = (
        np.array([result["history"][law][1:count] for law in ("energy", "enstrophy")])
        for result in (ours, theirs)
    )
    return float(np.abs(a / b - 1).max())


def _speed(name: str) -> None:
    contest = CONTESTS[name]
    default = lambda **scheme: _case(name, contest.steps, **contest.changes, **scheme)
    before, plain = default(), default(scheme="unstabilised")
    paper = {"solver": "newton", "formulation": contest.formulation}
    baseline = _case(name, contest.baseline_steps, **contest.changes | paper)
    smaller = {}  # It shows how much of the gain is the formulation's.
    if name == "kelvin-helmholtz":
        smaller["Newton's method on the default's unknowns"] = _case(name, 30, solver="newton")
    plain, after = _mean(plain, default(scheme="unstabilised")), default()
    ours = _mean(before, after)
    share = (before["budgets"] + after["budgets"]) / 2 / sum(ours["seconds"][1:])
    rows = [
        ["Solver", "Steps", "Unknowns", "A step", "Time / the default's time"],
        *(
            [
                label,
                len(it["seconds"]),
                f"{it['unknowns']:,}",
                _cost(it),
                f"{_step(it) / _step(ours):.3g}",
            ]
            for label, it in {
                "Default": ours,
                "The paper's method": baseline,
                **smaller,
                "Default, unstabilised": plain,
            }.items()
        ),
    ]
    notes = (
        f"The first two histories differ by {_gap(ours, baseline):.0e}. "
        f"The budgets take {share:.1%} of a step."
    )
    fill("performance", name, f"{table(rows)}\n\n{notes}")


def growth() -> None:
    """The shear flow to t = 1, with the step in proportion to the cells."""
    sizes = {
        cells: _case("kelvin-helmholtz", cells // 5, cells=cells, dt=5 / cells)
        for cells in (35, 50, 111, 158)
    }
    first, *_ = sizes.values()
    measures = {
        "Unknowns": lambda it: it["unknowns"],
        "Time of a step": _step,
        "Peak memory": lambda it: it["memory"],
    }
    ratios = {name: [of(it) / of(first) for it in sizes.values()] for name, of in measures.items()}
    rows = [
        [
            cells,
            f"{it['unknowns']:,}",
            _cost(it),
            *(f"{column[i]:.1f}" for column in ratios.values()),
        ]
        for i, (cells, it) in enumerate(sizes.items())
    ]
    header = ["Cells", "Unknowns", "A step", *(f"{name}, relative" for name in measures)]
    fill("performance", "growth", table([header, *rows]))
    figure = Figure(figsize=(5, 3.6), layout="constrained")
    axes = figure.add_subplot(xlabel="Unknowns", ylabel="Over the smallest problem's")
    for name, column in ratios.items():
        axes.loglog(
            [it["unknowns"] for it in sizes.values()],
            column,
            "k:" if name == "Unknowns" else "o-",
            label=name,
        )
    axes.legend()
    save(figure, "growth")


def _ranks() -> Iterator[list[object]]:
    yield [
        *("Problem", "One rank", "Two ranks", "Speed-up", "The machine's speed-up"),
        *("Histories differ by", "Messages in an outer iteration", "Their mean size"),
        "Global sums",
    ]
    problems = {
        "Shear flow on 111² squares, direct": lambda ranks: _case(
            "kelvin-helmholtz", 22, ranks, cells=111, dt=5 / 111
        ),
        "Hill vortex, direct": lambda ranks: _case("hill-vortex", 5, ranks, integrator="euler"),
        "3D channel of 6,528 cells, iterative": lambda ranks: apart(
            "benchmarks.performance.steps:channel", ranks, dim=3, cells=8, steps=3
        ),
    }
    for label, run in problems.items():
        before, one = run(2), run(1)
        with ThreadPoolExecutor(2) as pool:
            beside = _mean(*pool.map(run, (1, 1)))
        one, two = _mean(one, run(1)), _mean(before, run(2))
        iterations = sum(two["history"]["iterations"])
        yield [
            *(label, _cost(one), _cost(two)),
            f"{_step(one) / _step(two):.2f}",
            f"{2 * _step(one) / _step(beside):.2f}",
            f"{_gap(one, two):.0e}",
            f"{two['messages'] / iterations:.0f}",
            f"{two['bytes'] / two['messages'] / 1e3:.3g} kB",
            f"{two['sums'] / iterations:.0f}",
        ]


def _factors() -> Iterator[list[object]]:
    """Whole runs with this package's condensation, and with other factors in its place."""
    yield ["Case", "Steps", "With the condensation", "With MUMPS", "With CHOLMOD"]
    runs = {
        "`kelvin-helmholtz`": ("kelvin-helmholtz", 100, {}),
        "`kelvin-helmholtz`, explicit": (
            *("kelvin-helmholtz", 200),
            {"integrator": "explicit", "dt": 0.002},
        ),
        "`wake-2d`": ("wake-2d", 100, {}),
        "`wake-3d`": ("wake-3d", 12, {}),
    }
    for label, (name, steps, changes) in runs.items():
        _case(name, 1, **changes)  # which compiles the forms
        definite = changes and find_spec("cvxopt")  # No implicit step solves such a matrix.
        results = (
            _case(name, steps, factors=it, **changes)
            for it in ("own", "mumps", *["cholmod"] * bool(definite))
        )
        ours, *others = (it["setup"] + sum(it["seconds"]) for it in results)
        theirs = [f"{it:.0f} s ({it / ours:.2f}×)" for it in others]
        yield [label, steps, f"{ours:.0f} s", *theirs, *["–"] * (not definite)]


def start() -> None:
    """The seconds from the command to the line that it prints before its first step."""
    times = []
    for _ in range(4):
        with tempfile.TemporaryDirectory() as folder:
            command = [sys.executable, "-u", "-m", "dolfinx_enstrophy", "run", "kelvin-helmholtz"]
            command += ["--out", str(Path(folder, "run"))]
            pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
            began = time.perf_counter()
            with subprocess.Popen(command, cwd=ROOT, **pipes) as job:
                if not job.stdout.readline().startswith(b"Running"):
                    raise SystemExit(f"{' '.join(command)} failed.")
                times.append(time.perf_counter() - began)
                job.kill()
    median = np.median(times[1:])  # The first may compile forms.
    fill(
        "performance",
        "start",
        f"The shear flow's first step begins {median:.1f} s after the command.",
    )


SECTIONS = {
    **{name: lambda name=name: _speed(name) for name in CONTESTS},
    "start": start,
    "growth": growth,
    "factors": lambda: fill("performance", "factors", table(_factors())),
    "ranks": lambda: fill("performance", "ranks", table(_ranks())),
}
