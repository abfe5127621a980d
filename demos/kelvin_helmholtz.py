"""A shear layer at Re = 10⁶ rolls up, with the enstrophy-stable scheme and without it.

    python demos/kelvin_helmholtz.py [--cells 50] [--t-end 10]

This is the paper's `sec:kh`. The mesh is far too coarse for this Reynolds number. In two
dimensions the true enstrophy can only fall; the scheme that keeps this law shows the vortex, and
the other fills with noise. `dolfinx-enstrophy cases` gives the cost of one of the two runs.
"""

import argparse
import itertools
from contextlib import suppress
from pathlib import Path

from mpi4py import MPI

from matplotlib.figure import Figure

import dolfinx_enstrophy as de
from dolfinx_enstrophy.cases import KelvinHelmholtz

parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
parser.add_argument("--cells", type=int, default=50, help="squares along each side")
parser.add_argument("--t-end", type=float, default=10, help="the end time")
arguments = parser.parse_args()
comm = MPI.COMM_WORLD


def new_folder() -> Path:
    """Make the first of runs/demo-1, runs/demo-2, … that is not there yet."""
    for number in itertools.count(1):
        with suppress(FileExistsError):
            (folder := Path(f"runs/demo-{number}")).mkdir(parents=True)
            break
    return folder


flow = KelvinHelmholtz().flow(cells=arguments.cells, reynolds=1e6)
folder = comm.bcast(new_folder() if comm.rank == 0 else None)

figure = Figure(figsize=(14, 4.2), layout="constrained")
left, middle, right = figure.subplots(1, 3)
for scheme, title, axes, colour in [
    ("enstrophy", "Enstrophy-stable", left, "#1f5fa8"),
    ("unstabilised", "Unstabilised", middle, "#d1495b"),
]:
    if comm.rank == 0:
        print(f"{title} scheme:", flush=True)
    simulation = de.Simulation(flow, dt=0.1, scheme=scheme, out=folder / scheme)
    simulation.run(arguments.t_end)

    # The true vorticity never leaves its initial range, which reaches −10.
    simulation.plot(axes, "vorticity", limit=12)
    axes.set_title(f"{title}, t = {simulation.t:g}")
    t, enstrophy = simulation.history["t"], simulation.history["enstrophy"]
    change = enstrophy[-1] / enstrophy[0] - 1
    label = f"{title}: {change:+,.1%}".replace(" -", " −")
    right.semilogy(t, enstrophy, color=colour, linewidth=2, label=label)

right.set(title="Enstrophy", xlabel="$t$", xmargin=0, box_aspect=1)
right.grid(color="0.9", which="both")
right.legend(loc="upper left")
if comm.rank == 0:
    picture = folder / "kelvin-helmholtz.png"
    figure.savefig(picture, dpi=130, bbox_inches="tight")
    print(f"The picture is {picture.absolute()}")
