"""Stop runs, resume them on other numbers of ranks, and compare them with unbroken ones.

    python benchmarks/restarts.py [--ranks 1 3 2] [MESH/ELEMENTS/INTEGRATOR/CONTROL ...]

Each run is stopped by SIGTERM after every few steps, and goes on in the next MPI job. By default
each integrator meets each complex, with the meshes and the step controls in turn. The exit status
is 1 if a history, a last velocity or a list of snapshots differs by more than 1e-9.
"""

import argparse
import csv
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import xml.etree.ElementTree as ET
from contextlib import suppress
from pathlib import Path

import h5py
import numpy as np

MESHES = Path(__file__).resolve().parents[1] / "tests" / "fixtures"
MPIEXEC = shutil.which("mpiexec", path=Path(sys.executable).parent) or "mpiexec"
TOLERANCE = 1e-9
STEPS_A_JOB = 2
INTEGRATORS = ("midpoint", "euler", "bdf2", "gauss2", "gauss3", "radau2", "radau3")
CONTROLS = {"fixed": None, "error": {"error": 1e-4}, "iterations": {"iterations": 3}}
COMPLEXES = {
    "scott-vogelius": ("channel", "obstacle"),
    "de-rham": ("obstacle", "channel"),
    "de-rham-trimmed": ("channel", "obstacle"),
    "de-rham-hybrid": ("duct", "slab"),
}
"""The meshes of each: a periodic one and one from gmsh. The slab and the duct are 3D."""
OTHERS = (
    "torus/de-rham/bdf2/error",
    "square/de-rham/gauss2/fixed",
    "slab/scott-vogelius/bdf2/fixed",
    "slab/de-rham/midpoint/iterations",
    "slab/de-rham-trimmed/radau2/fixed",
)


def all_runs() -> list[str]:
    """The names of the default runs."""
    return [
        f"{meshes[i % 2]}/{elements}/{integrator}/{list(CONTROLS)[(i + j) % 3]}"
        for j, (elements, meshes) in enumerate(COMPLEXES.items())
        for i, integrator in enumerate(INTEGRATORS)
    ] + list(OTHERS)


def flow_on(mesh: str, elements: str):
    """A flow of speed about 1, whose forcing and inflow change with time."""
    import dolfinx_enstrophy as de

    dim, k = 3 if mesh in ("slab", "duct") else 2, 2 * np.pi
    swirl = lambda x: (np.cos(k * x[1]), np.sin(k * x[0]), np.sin(k * (x[0] + x[1])))[:dim]
    inflow = lambda x, t: ((1 + np.sin(9 * t)) * 4 * x[1] * (1 - x[1]), 0, 0)[:dim]
    if mesh in ("obstacle", "duct"):
        domain = de.Domain.from_gmsh(MESHES / f"{mesh}.msh")
        walls = {"inlet": de.Dirichlet(inflow), "outlet": de.Traction(), "walls": de.Slip(2)}
        if dim == 2:  # Cells on a curved slip wall are bent.
            walls["obstacle"] = de.NoSlip() if elements == "scott-vogelius" else de.FreeSlip()
    elif mesh == "square":
        from mpi4py import MPI

        from dolfinx.mesh import create_unit_square

        domain = de.Domain(create_unit_square(MPI.COMM_WORLD, 4, 4), {"all": lambda x: x[0] < 2})
        walls = {"all": de.Dirichlet(lambda x: (np.sin(k * x[0]) * np.sin(k * x[1]), 0))}  # ≈ 0
    else:
        cells, periodic = {"channel": (4, "x"), "torus": (4, "xy"), "slab": ((3, 2, 1), "x")}[mesh]
        domain = de.Domain.box([(0, 1)] * dim, cells, periodic=periodic)
        walls = dict.fromkeys(domain.boundaries, de.FreeSlip())
    forcing = lambda x, t: np.cos(5 * t) * np.array(swirl(x))
    return de.Flow(domain, reynolds=100, boundaries=walls, initial=swirl, forcing=forcing)


def advance(name: str, folder: Path, last_step: int) -> None:
    """Begin or resume a run, and send SIGTERM to its last rank at a step."""
    import dolfinx_enstrophy as de

    mesh, elements, integrator, control = name.split("/")
    flow = flow_on(mesh, elements)
    comm = flow.domain.comm
    simulation = de.Simulation(
        flow,
        dt=0.01,
        adaptive=CONTROLS[control] and de.Adaptive(**CONTROLS[control]),
        elements=elements,
        degree=None if elements == "scott-vogelius" else 1,
        integrator=integrator,
        out=folder,
        fields_every=de.Every(steps=3),
        restart=comm.bcast(folder.exists()),
    )

    def stop(simulation: de.Simulation) -> None:
        if simulation.history["step"][-1] == last_step and comm.rank == comm.size - 1:
            os.kill(os.getpid(), signal.SIGTERM)

    with suppress(SystemExit):
        simulation.run(100, callbacks=[stop], progress=False)


def results(folder: Path) -> dict[str, np.ndarray]:
    """What a run left, but for the count of iterations, which depends on the solver's past."""
    with (folder / "diagnostics.csv").open() as file:
        names, *rows = csv.reader(file)
    found = dict(zip(names, np.array(rows, float).T, strict=True))
    with h5py.File(folder / "checkpoint.h5") as checkpoint:
        found["velocity"] = checkpoint["velocity/1"][()]
    snapshots = ET.parse(folder / "fields.pvd").iter("DataSet")
    found["snapshots"] = np.array([float(entry.attrib["timestep"]) for entry in snapshots])
    del found["iterations"]
    return found


def difference(folder: Path, reference: Path) -> tuple[float, str]:
    """The largest, over the size of the quantity if that is above 1, and which quantity has it."""
    ours, theirs = results(folder), results(reference)
    errors = {
        name: abs(ours[name] - values).max() / max(abs(values).max(), 1)
        if ours[name].shape == values.shape
        else np.inf
        for name, values in theirs.items()
    }
    return max((np.nan_to_num(error, nan=np.inf), name) for name, error in errors.items())


def main() -> int:
    """Run the jobs, and print a line for each run."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("runs", nargs="*", default=all_runs())
    parser.add_argument("--ranks", type=int, nargs="+", default=[1, 3, 2], help="of each job")
    parser.add_argument("--job", nargs=2, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.job:
        for name in arguments.runs:
            advance(name, Path(arguments.job[0], name), int(arguments.job[1]))
        return 0

    with tempfile.TemporaryDirectory() as scratch:
        broken, whole = Path(scratch, "broken"), Path(scratch, "whole")
        jobs = [(n, broken, STEPS_A_JOB * i) for i, n in enumerate(arguments.ranks, start=1)]
        for ranks, folder, last in [(1, whole, jobs[-1][2]), *jobs]:
            job = [sys.executable, __file__, *arguments.runs, "--job", folder, str(last)]
            subprocess.run([MPIEXEC, "-n", str(ranks), *job], check=True)
        errors = {name: difference(broken / name, whole / name) for name in arguments.runs}
    for name, (error, quantity) in errors.items():
        print(f"{name:50} {error:.1e} in {quantity}")
    worst = max(error for error, _ in errors.values())
    print(f"{len(errors)} runs; the largest difference is {worst:.1e}")
    return int(worst > TOLERANCE)


if __name__ == "__main__":
    sys.exit(main())
