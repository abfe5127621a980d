"""Today's code against an earlier commit's, which git gives. Each run has a process of its own."""

import json
import os
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.pages import fill, table
from benchmarks.processes import ROOT, apart
from demos import spectral

EARLIER = "66c099f"
_END, _POINTS = 0.5, 256
_LADDER = [
    (32, "midpoint", 0.005),
    (32, "midpoint", 0.0025),
    (32, "gauss2", 0.01),
    (32, "gauss2", 0.005),
    (38, "midpoint", 0.004),
]
"""The earlier commit's trials: the squares along a side, the integrator and the step."""
_EARLIER_METHOD = {"boundary_method": "vorticity", "upwind": 0, "penalty": "global"}
_NEW_DEFAULTS = ("dfg-cylinder", "dipole")
"""The cases that must be asked for the earlier method. The others name it, or default to it."""
_STEPS = {
    "kelvin-helmholtz": 60,
    "wake-2d": 40,
    "dfg-cylinder": 8,
    "dipole": 20,
    "hill-vortex": 6,
    "wake-3d": 40,  # Its factors are renewed once, when BDF2 has started, which takes long to pay.
    "taylor-green-3d": 6,
}


@contextmanager
def _earlier() -> Iterator[Path]:
    archive = subprocess.run(["git", "archive", EARLIER], cwd=ROOT, capture_output=True, check=True)
    with (
        tempfile.TemporaryDirectory() as folder,
        tarfile.open(fileobj=BytesIO(archive.stdout)) as it,
    ):
        it.extractall(folder, filter="data")
        yield Path(folder)


def _once(code: Path, function: str, **arguments: Any) -> dict[str, float]:
    """A function of `public_runs`, with the package in a folder."""
    script, environment = Path(__file__).with_name("public_runs.py"), {"PYTHONPATH": str(code)}
    command = [sys.executable, script, function, json.dumps(arguments)]
    job = subprocess.run(command, env=os.environ | environment, stdout=subprocess.PIPE, check=True)
    return json.loads(job.stdout.splitlines()[-1])


def _run(code: Path, function: str, **arguments: Any) -> dict[str, float]:
    """A function of `public_runs`, after a tiny run of it that compiles the forms."""
    small = {"cells": 6, "t_end": 0.02} if function == "turbulence" else {"cells": 5, "steps": 2}
    _once(code, function, **arguments | small)
    return _once(code, function, **arguments)


def turbulence() -> Iterator[list[object]]:
    """Decaying turbulence by explicit steps, and by the earlier commit's implicit ones."""
    yield ["Code", "Squares", "Integrator", "Steps", "Error", "Laws missed by", "Seconds", "Ratio"]
    with _earlier() as old:
        np.save(reference := str(old / "reference.npy"), spectral.resolved(_END, _POINTS))
        common = {"t_end": _END, "reference": reference, "elements": "de-rham"}
        ours = lambda: _run(ROOT, "turbulence", cells=32, integrator="explicit", **common)
        before = ours()
        runs = [
            (
                f"`{EARLIER}`",
                n,
                name,
                _run(old, "turbulence", cells=n, integrator=name, dt=dt, **common),
            )
            for n, name, dt in _LADDER
        ]
        before["seconds"] = (before["seconds"] + ours()["seconds"]) / 2
    for code, cells, name, it in [("Today's", 32, "explicit", before), *runs]:
        yield [
            *(
                code,
                f"{cells}²",
                f"`{name}`",
                it["steps"],
                f"{it['error']:.4f}",
                f"{it['missed']:.0e}",
            ),
            *(f"{it['seconds']:.1f}", f"{it['seconds'] / before['seconds']:.1f}"),
        ]


def memory() -> Iterator[list[object]]:
    """The peak memory of two cases, over the set-up and some steps."""
    yield ["Case", "Steps", "Integrator", f"At `{EARLIER}`", "Today", "Ratio"]
    shear = "Shear flow on 120² squares", {"name": "kelvin-helmholtz", "cells": 120, "dt": 0.04}
    runs = [(*shear, 3), (*shear, 100), ("`wake-3d`", {"name": "wake-3d"}, 3)]
    with _earlier() as old:
        for label, arguments, steps in runs:
            earlier = _run(old, "case", steps=steps, **arguments)["memory"]
            for name, changes in {
                "The case's": {},
                "`explicit`": {"integrator": "explicit", "dt": 0.001},
            }.items():
                now = _run(ROOT, "case", steps=steps, **arguments | changes)["memory"]
                ratio = f"{now / earlier:.3f}"
                yield [label, steps, name, f"{earlier:.2f} GB", f"{now:.2f} GB", ratio]


def earlier() -> Iterator[list[object]]:
    """The mean step of each case that the earlier commit has, with the same method."""
    yield ["Case", "Steps", f"At `{EARLIER}`", "Today", "Its time / today's"]
    with _earlier() as old:
        for name, steps in _STEPS.items():
            then, now = (
                _once(code, "case", name=name, steps=steps, **method)["seconds"]
                for code, method in (
                    (old, {}),
                    (ROOT, _EARLIER_METHOD if name in _NEW_DEFAULTS else {}),
                )
            )
            yield [f"`{name}`", steps, f"{then:.2g} s", f"{now:.2g} s", f"{then / now:.2f}"]


def duct() -> Iterator[list[object]]:
    """The second step of the enstrophy scheme with the iterative solver, on 24³ cubes."""
    yield [
        "Code",
        "Unknowns of u, p, ω and α",
        "A step",
        "Ratio",
        "GMRES iterations",
        "Peak memory",
    ]
    with _earlier() as old:
        runs = {
            code: apart("benchmarks.performance.steps:duct", root=root, cells=24, steps=2)
            for code, root in {"Today's": ROOT, f"`{EARLIER}`": old}.items()
        }
    for code, it in runs.items():
        seconds = it["seconds"][1]
        yield [
            *(code, f"{it['fields']:,}", f"{seconds:.0f} s"),
            f"{seconds / runs["Today's"]['seconds'][1]:.1f}",
            *(f"{it['krylov']:,}", f"{it['memory']:.1f} GB"),
        ]


_PAGES = {turbulence: "explicit", memory: "explicit", earlier: "performance", duct: "large"}
SECTIONS = {
    it.__name__: lambda it=it, page=page: fill(page, it.__name__, table(it()))
    for it, page in _PAGES.items()
}
