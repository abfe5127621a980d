"""The same two problems with this package."""

import time

import numpy as np

import dolfinx_enstrophy as de
from benchmarks.peers import problems
from dolfinx_enstrophy.cases import DfgCylinder
from dolfinx_enstrophy.convergence.norms import Sample
from dolfinx_enstrophy.convergence.problem import flow_of
from dolfinx_enstrophy.convergence.runs import simulate


def cylinder(cells: int, degree: int, steps: int, integrator: str) -> dict[str, float]:
    """The benchmark, with `cells` edges round the cylinder."""
    start, flow = (
        time.process_time(),
        DfgCylinder(variant="unsteady").flow(cells, 1 / problems.VISCOSITY),
    )
    simulation = de.Simulation(
        flow, dt=problems.DURATION / steps, degree=degree, integrator=integrator
    )
    forces = []
    for _ in range(steps):
        simulation.step()
        forces.append(simulation.force("obstacle"))
    seconds = time.process_time() - start
    return {
        "seconds": seconds,
        "error": problems.peak_error(simulation.history["t"][1:], np.array(forces)),
    }


def smooth(cells: int, degree: int, steps: int, integrator: str) -> dict[str, float]:
    """The manufactured flow, on `cells` × `cells` squares."""
    exact, method = problems.SMOOTH, {"degree": degree, "integrator": integrator}
    flow = lambda count: flow_of(exact, de.Domain.box([(0, 1), (0, 1)], count))
    flow(1)  # SymPy's work is left out, as for the others.
    start = time.process_time()
    simulation = simulate(flow(cells), 1, steps, **method)
    seconds, sample = time.process_time() - start, Sample.of(simulation)
    return {"seconds": seconds, "error": sample.errors(sample.exact(exact, 1), exact)["velocity"]}
