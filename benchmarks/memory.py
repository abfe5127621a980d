"""See that memory stays flat over many steps, and over many simulations in one process.

    [mpiexec -n 2] python benchmarks/memory.py [--steps 5000] [--simulations 200]

The run writes fields and checkpoints, and probes the pressure. Each of the many simulations has a
new mesh, restarts from the last one's checkpoint, and takes a step. Growth is measured from the
end of the first fifth. The exit status is 1 if PETSc objects or communicators accumulate, or if
resident memory grows by more than 2 % on any rank.
"""

import argparse
import os
import re
import shutil
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from mpi4py import MPI

import numpy as np
from petsc4py import PETSc

import dolfinx_enstrophy as de

WORLD = MPI.COMM_WORLD
GROWTH = 0.02


def resident_megabytes() -> float:
    """Those of this process, now."""
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6


def petsc_objects(scratch: Path) -> int:
    """How many have been created and not destroyed, by PETSc's own log."""
    viewer = PETSc.Viewer().createASCII(str(scratch / "log"), comm=WORLD)
    PETSc.Log.view(viewer)
    viewer.destroy()
    table = WORLD.bcast(WORLD.rank == 0 and (scratch / "log").read_text()).split("Object Type")[1]
    counts = re.findall(r"^ *[A-Za-z][A-Za-z ]+? +(\d+) +(\d+)$", table, re.MULTILINE)
    return sum(int(made) - int(destroyed) for made, destroyed in counts)


def spare_communicators() -> int:
    """How many more MPI will give. MPICH has 2,048 in all; a library with far more shows none."""
    taken = []
    with suppress(MPI.Exception):
        while len(taken) < 5000:
            taken.append(MPI.COMM_SELF.Dup())
    for comm in taken:
        comm.Free()
    return len(taken)


def simulation_in(folder: Path) -> de.Simulation:
    """A forced flow, which never comes to rest."""
    flow = de.Flow(
        de.Domain.box([(0, 1), (0, 1)], 4, periodic="x"),
        reynolds=100,
        boundaries={"bottom": de.FreeSlip(), "top": de.FreeSlip()},
        initial=lambda x: (np.cos(np.pi * x[1]), np.sin(2 * np.pi * x[0])),
        forcing=lambda x, t: (np.cos(np.pi * x[1]) * np.sin(t), np.sin(2 * np.pi * x[0])),
    )
    pressure = lambda simulation: simulation.probe([[0.3, 0.4]], "pressure")[0, 0]
    return de.Simulation(
        flow,
        dt=0.01,
        out=folder,
        restart=WORLD.bcast(folder.exists()),
        fields_every=de.Every(steps=20),
        checkpoint_every=de.Every(steps=20),
        monitors={"p": (de.Every(steps=10), pressure)},
    )


def is_flat(what: str, count: int, action: Callable[[], None], scratch: Path) -> bool:
    """Repeat an action, and print what is in use after each fifth of the repetitions."""
    usage = []
    for _ in range(5):
        for _ in range(count // 5):
            action()
        usage.append((petsc_objects(scratch), spare_communicators(), resident_megabytes()))
    objects, spare, memory = zip(*usage, strict=True)
    if WORLD.rank == 0:
        print(f"After each fifth of {count} {what}:")
        print("  PETSc objects      ", *objects)
        print("  spare communicators", *spare)
        print("  resident MB        ", *(f"{megabytes:.1f}" for megabytes in memory), flush=True)
    flat = objects[-1] <= objects[0] and spare[-1] >= spare[0]
    return WORLD.allreduce(flat and memory[-1] <= (1 + GROWTH) * memory[0], op=MPI.LAND)


def main() -> int:
    """Measure both."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--steps", type=int, default=5000, help="a multiple of 100")
    parser.add_argument("--simulations", type=int, default=200, help="a multiple of 5")
    arguments = parser.parse_args()
    PETSc.Log.begin()
    scratch = Path(WORLD.bcast(tempfile.mkdtemp() if WORLD.rank == 0 else None))
    flat = is_flat("steps", arguments.steps, simulation_in(scratch / "long").step, scratch)
    another = lambda: simulation_in(scratch / "many").step()
    flat &= is_flat("simulations", arguments.simulations, another, scratch)
    if WORLD.rank == 0:
        shutil.rmtree(scratch)
    return int(not flat)


if __name__ == "__main__":
    sys.exit(main())
