"""Run every experiment of the paper, and write the reproduction page and its figures.

    python -m benchmarks.paper [--quick] [--jobs 2] [--only PATTERN] [--out DIR]

It goes on where it stopped. The quick mode runs everything coarsely and briefly, and writes its
page beside its runs and not into the manual.
"""

import argparse
import shutil
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from fnmatch import fnmatch
from pathlib import Path

from benchmarks.pages import DOCS, fill, save, table
from benchmarks.paper.figures import figures
from benchmarks.paper.quantities import EXPERIMENTS
from benchmarks.paper.results import NotRunError, Results
from benchmarks.paper.runs import RESULT, RUNS
from benchmarks.processes import apart


def costs(runs: Results) -> Iterator[list[object]]:
    """Each run's outcome and time, and their sum."""
    yield ["Run", "Outcome", "Steps", "Minutes on one core"]
    total = 0.0
    for name in RUNS:
        try:
            run = runs[name]
        except NotRunError:
            yield [name, "not run", "", ""]
            continue
        total += run.seconds / 60
        outcome = f"{'fails after' if run.failed else 'reaches'} t = {run.t[-1]:.3g}"
        yield [name, outcome, len(run.t) - 1, f"{run.seconds / 60:.1f}"]
    yield ["All that have run", "", "", f"{total:.0f}, or {total / 2:.0f} on two cores"]


def write_page(folder: Path, docs: Path, quick: bool) -> None:
    """Fill in the tables, and draw the figures."""
    runs = Results(folder)
    for name, numbers in EXPERIMENTS.items():
        rows = [number.row() for number in numbers(runs, quick)]
        fill(
            "reproduction", name, table([["Quantity", "Paper", "Ours", "Difference"], *rows]), docs
        )
    fill("reproduction", "time", table(costs(runs)), docs)
    for name, figure in figures(runs, quick):
        save(figure, f"paper-{name}", docs)
    print(f"The page is {docs / 'reproduction.md'}")


def main() -> None:
    """Run what is left, a few at a time."""
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--quick", action="store_true", help="on coarse meshes, for a few steps")
    parser.add_argument("--jobs", type=int, default=2, help="runs at a time, of up to 5 GB each")
    parser.add_argument("--only", default="*", help="the runs to make, such as 'shear-*'")
    parser.add_argument("--out", type=Path, help="where their folder goes [default: runs]")
    options = parser.parse_args()
    if options.jobs < 1:
        parser.error("--jobs must be at least 1.")
    if not (chosen := [name for name in RUNS if fnmatch(name, options.only)]):
        parser.error(f"no run is called {options.only!r}. The runs are: {', '.join(RUNS)}.")
    # The mode is part of the path, so that neither mode ever takes the other's runs for its own.
    folder = (options.out or Path("runs")).absolute() / (
        "paper-quick" if options.quick else "paper"
    )

    def make(name: str) -> None:
        if not (folder / name / RESULT).exists():
            print(f"Running {name}", flush=True)
            apart("benchmarks.paper.runs:make", name=name, folder=str(folder), quick=options.quick)

    with ThreadPoolExecutor(options.jobs) as pool:
        list(pool.map(make, chosen))
    if options.quick:
        shutil.copy(DOCS / "reproduction.md", folder)
    write_page(folder, folder if options.quick else DOCS, options.quick)


if __name__ == "__main__":
    main()
