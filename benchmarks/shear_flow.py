"""Time the shear flow with the default solver and with the paper's, and check both histories.

    python benchmarks/shear_flow.py [--cells 12]

The two runs follow one another, each in a process of its own, after a small run of each has
compiled the forms. Times are those of the whole command, output included. The exit status is 1 if
a target is missed. The speed-up is a target only at the paper's size, 50 cells.
"""

import argparse
import os
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from subprocess import STDOUT, Popen

import numpy as np

ROOT = Path(__file__).resolve().parents[1]
METHODS = {"default": [], "baseline": ["--formulation", "reparametrised", "--solver", "newton"]}
LAWS = ("energy", "enstrophy")
PAPER_CELLS = 50
REFERENCE_TOLERANCES = {12: 1e-6, 50: 1e-5}
"""For each size that has a history from an independent program, how closely to follow it."""


@dataclass(frozen=True)
class Run:
    """A finished run: wall and CPU time in seconds, peak memory in GB, and diagnostics.csv."""

    wall: float
    cpu: float
    memory: float
    history: np.ndarray


def run(folder: Path, *options: object) -> Run:
    """Run the case, and measure that process alone."""
    command = [sys.executable, "-m", "dolfinx_enstrophy", "run", "kelvin-helmholtz"]
    command += [*map(str, options), "--out", str(folder)]
    log, start = folder.with_suffix(".log"), time.monotonic()
    with log.open("w") as output, Popen(command, cwd=ROOT, stdout=output, stderr=STDOUT) as job:
        _, status, usage = os.wait4(job.pid, 0)
    wall = time.monotonic() - start
    if status:
        sys.exit(f"{' '.join(command)} failed:\n{log.read_text()}")
    memory = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9
    history = np.genfromtxt(folder / "diagnostics.csv", delimiter=",", names=True)
    return Run(wall, usage.ru_utime + usage.ru_stime, memory, history)


def difference(ours: np.ndarray, theirs: np.ndarray) -> float:
    """The largest absolute difference in time, energy or enstrophy, at any step."""
    if len(ours) != len(theirs):
        return np.inf
    return np.abs([ours[name] - theirs[name] for name in ("t", *LAWS)]).max()


def figures(runs: dict[str, Run], cells: int) -> list[tuple[str, float, str, float]]:
    """Each figure's name and value, and its target as a relation (or none) and a number."""
    default, baseline = runs["default"], runs["baseline"]
    rows = [
        ("Speed-up in wall time", baseline.wall / default.wall, "≥" * (cells == PAPER_CELLS), 8),
        ("Speed-up in CPU time", baseline.cpu / default.cpu, "", 0),
        ("Ratio of peak memory", baseline.memory / default.memory, "", 0),
        ("Peak memory in GB, default", default.memory, "<", 1),
        ("Difference between the two", difference(default.history, baseline.history), "<", 1e-8),
    ]
    for name, result in runs.items():
        history = result.history
        if cells in REFERENCE_TOLERANCES:
            path = ROOT / "tests" / "data" / f"kelvin-helmholtz-{cells}-slip.csv"
            gap = difference(history, np.genfromtxt(path, delimiter=",", names=True, skip_header=1))
            rows.append(
                (f"Difference from the reference, {name}", gap, "<", REFERENCE_TOLERANCES[cells])
            )
        rows += [
            (f"Largest {law} residual, {name}", history[f"{law}_residual"].max(), "<", 1e-9)
            for law in LAWS
        ]
        rises = np.count_nonzero(np.diff(history["enstrophy"]) > 0)
        rows.append((f"Steps on which enstrophy rises, {name}", rises, "<", 1))
    return rows


def main() -> int:
    """Run both methods, and print the figures against their targets."""
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--cells", type=int, default=PAPER_CELLS, help="squares along a side")
    cells = parser.parse_args().cells

    runs = {}
    with tempfile.TemporaryDirectory() as scratch:
        for name, options in METHODS.items():
            run(Path(scratch, f"compile-{name}"), "--cells", 4, "--t-end", 0.1, *options)
            runs[name] = result = run(Path(scratch, name), "--cells", cells, *options)
            cost = f"{result.wall:.1f} s wall, {result.cpu:.1f} s CPU, {result.memory:.2f} GB"
            print(f"{name}: {cost}", flush=True)

    missed = False
    for name, value, relation, target in figures(runs, cells):
        met = {"<": value < target, "≥": value >= target, "": True}[relation]
        verdict = f"{relation} {target:g}: {'met' if met else 'MISSED'}" if relation else ""
        print(f"{name:42}{value:10.3g}  {verdict}".rstrip())
        missed |= not met
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
