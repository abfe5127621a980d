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
    minutes = sum(runs[name].seconds for name in names) / 60
    notes = [f"The {len(names)} runs `{experiment}-*` take {minutes:.1f} minutes."]
    notes += [f"`{it}` fails after t = {runs[it].t[-1]:.3g}." for it in names if runs[it].failed]
    return "\n\n".join([*parts, " ".join(notes)])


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
    costs = re.findall(r"The (\d+) runs \S+ take ([\d.]+) minutes", page.read_text("utf-8"))
    count, minutes = (sum(float(it[column]) for it in costs) for column in (0, 1))
    total = f"This page has {count:.0f} of the {len(RUNS)} runs. They take {minutes:.0f} minutes."
    fill("reproduction", "time", total, docs)
    print(f"The page is {page}")
