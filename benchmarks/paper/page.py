"""Writes the reproduction page, which has a section for each experiment."""

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path

from benchmarks.pages import fill, save, table
from benchmarks.paper import figures, quantities
from benchmarks.paper.results import Results
from benchmarks.paper.runs import RESULT, RUNS, SWEEP

#: What the names of an experiment's runs begin with, its numbers, and its figures.
EXPERIMENTS: dict[str, tuple[Callable, Callable]] = {
    "shear": (quantities.shear, figures.shear),
    **{
        f"hill-{name}": (partial(quantities.hill, name), partial(figures.hill, name))
        for name in ("euler", "midpoint")
    },
    "cylinder": (quantities.cylinder, figures.cylinder),
    "sphere-sigma": (quantities.sweep, figures.sweep),
    **{
        f"sphere-{name}": (partial(quantities.sphere, name), partial(figures.sphere, name))
        for name in ("bdf2", "midpoint")
    },
    "sphere-remeshed": (quantities.remeshed, figures.remeshed),
}
NOT_RUN = "These runs have not been made."


def _section(experiment: str, names: list[str], runs: Results, docs: Path) -> str:
    numbers, pictures = EXPERIMENTS[experiment]
    rows = [number.row() for number in numbers(runs)]
    parts = [table([["Quantity", "Paper", "Ours", "Difference"], *rows])]
    for name, figure in pictures(runs):
        save(figure, f"paper-{experiment}-{name}", docs)
        parts.append(f"![{experiment}: {name}](images/paper-{experiment}-{name}.png)")
    costs = [["Run", "Outcome", "Steps", "Time on one core"]]
    for name in names:
        run = runs[name]
        outcome = f"{'fails after' if run.failed else 'reaches'} t = {run.t[-1]:.3g}"
        costs.append([name, outcome, len(run.t) - 1, f"{run.seconds / 60:.1f} min"])
    return "\n\n".join([*parts, table(costs)])


def write_page(folder: Path, docs: Path, quick: bool) -> None:
    """Rewrite each section whose runs have all finished. The manual keeps its other sections."""
    runs = Results(folder, quick)
    for experiment in EXPERIMENTS:
        names = [name for name in RUNS if name.startswith(experiment)]
        needed = [*names, *(SWEEP.values() if experiment == "sphere-sigma" else ())]
        if all((folder / name / RESULT).exists() for name in needed):
            fill("reproduction", experiment, _section(experiment, names, runs, docs), docs)
        elif quick:
            fill("reproduction", experiment, NOT_RUN, docs)
    page = docs / "reproduction.md"
    minutes = [float(it) for it in re.findall(r"([\d.]+) min \|", page.read_text("utf-8"))]
    total = (
        f"This page has {len(minutes)} of the {len(RUNS)} runs. They took {sum(minutes):.0f} "
        f"minutes of processor time, which is {sum(minutes) / 2:.0f} minutes on two cores."
    )
    fill("reproduction", "time", total, docs)
    print(f"The page is {page}")
