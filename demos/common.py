"""What the demos share: their flags, a folder of their own, and the last picture."""

import argparse
import itertools
from contextlib import suppress
from functools import cache
from pathlib import Path

from mpi4py import MPI

from matplotlib.axes import Axes
from matplotlib.figure import Figure

import dolfinx_enstrophy as de

WORLD = MPI.COMM_WORLD
COLOURS = {"enstrophy": "#1f5fa8", "unstabilised": "#d1495b", "meevc": "#2a9d6f"}


def flags(story: str, **others: dict) -> dict:
    """Those of the command line that were given. The rest are left as published."""
    parser = argparse.ArgumentParser(
        description=story.partition("\n")[0], argument_default=argparse.SUPPRESS
    )
    parser.add_argument("--cells", type=int, help="the resolution")
    parser.add_argument("--degree", type=int, help="the degree of the velocity")
    parser.add_argument("--t-end", type=float, help="the end time")
    for name, options in others.items():
        parser.add_argument(name, **options)
    return vars(parser.parse_args())


@cache
def folder() -> Path:
    """The first of runs/demo-1, runs/demo-2, … that was not there before."""
    path = None
    if WORLD.rank == 0:
        for number in itertools.count(1):
            with suppress(FileExistsError):
                (path := Path(f"runs/demo-{number}")).mkdir(parents=True)
                break
    return WORLD.bcast(path)


def say(numbers: dict[str, float]) -> None:
    """Print a case's report, once."""
    if WORLD.rank == 0:
        print("\n".join(f"{name}: {value:.7g}" for name, value in numbers.items()), flush=True)


def draw_stretching(axes: Axes, simulation: de.Simulation) -> None:
    """The terms that change the enstrophy of an isolated flow in 3D."""
    history = simulation.history
    for name in ("stretching_volume", "stretching_facet", "stretching_defect", "enstrophy_viscous"):
        axes.plot(history["t"][1:], history[name][1:], label=name.replace("_", " "))
    axes.set(title="Stretching budget", xlabel="$t$", xmargin=0)
    axes.legend()


def save(figure: Figure, name: str) -> None:
    """Write the picture into the demo's folder, and say where."""
    picture = folder() / f"{name}.png"
    if WORLD.rank == 0:
        figure.savefig(picture, dpi=130, bbox_inches="tight")
        print(f"The picture is {picture.absolute()}")
