"""Run every experiment of the paper, and write the reproduction page and its figures.

    python -m benchmarks.paper [--quick] [--jobs 2] [--only PATTERN] [--out DIR]

It goes on where it stopped. The quick mode runs everything coarsely and briefly, and writes its
page beside its runs and not into the manual.
"""

import argparse
import shutil
from concurrent.futures import ThreadPoolExecutor
from fnmatch import fnmatch
from pathlib import Path

from benchmarks.pages import DOCS
from benchmarks.paper.page import write_page
from benchmarks.paper.runs import RESULT, RUNS
from benchmarks.processes import apart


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
            print(f"Running {name}\n", end="", flush=True)  # in one piece, as threads print too
            apart("benchmarks.paper.runs:make", name=name, folder=str(folder), quick=options.quick)

    with ThreadPoolExecutor(options.jobs) as pool:
        list(pool.map(make, chosen))
    if options.quick:
        shutil.copy(DOCS / "reproduction.md", folder)
    write_page(folder, folder if options.quick else DOCS, options.quick)


if __name__ == "__main__":
    main()
