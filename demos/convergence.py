"""Type any stream function, and see the method converge to its flow.

    python demos/convergence.py ["sin(2*x + t) * exp(y) / 4"] [--levels 4]

SymPy derives the forcing and the boundary data that make it an exact solution on the unit square.
"""

import argparse
import itertools
import sys
from pathlib import Path

from mpi4py import MPI

import dolfinx_enstrophy as de

parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
parser.add_argument("psi", nargs="?", default="sin(pi*x)^2 * sin(pi*y)^2 * (2 + x*cos(t)) / 10")
parser.add_argument("--levels", type=int, default=4, help="meshes, each twice as fine as the last")
arguments = parser.parse_args()

folders = (Path(f"runs/convergence-demo-{number}") for number in itertools.count(1))
folder = MPI.COMM_WORLD.bcast(next(path for path in folders if not path.exists()))
say = print if MPI.COMM_WORLD.rank == 0 else lambda *_, **__: None
try:
    study = de.converge(
        arguments.psi, pressure="cos(pi*x) * y", reynolds=100, levels=arguments.levels, out=folder
    )
except de.InputError as error:
    say(f"Error: {error}", file=sys.stderr)
    sys.exit(2)
say(f"{study}\nThe picture is {study.out / 'convergence.png'}")
