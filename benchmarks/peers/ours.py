"""The problems with this package."""

import time
from collections.abc import Callable
from functools import partial, wraps
from typing import Any

import numpy as np

import dolfinx_enstrophy as de
from benchmarks.peers import fourier, problems
from demos import spectral
from dolfinx_enstrophy.cases import TaylorGreen3D
from dolfinx_enstrophy.cases.case import published
from dolfinx_enstrophy.cases.meshing import Ball, graded_box
from dolfinx_enstrophy.convergence.norms import Sample
from dolfinx_enstrophy.convergence.problem import flow_of
from dolfinx_enstrophy.convergence.runs import simulate

_STICKY = 1e5
"""The cylinder's friction. Only slip walls are curved, and a polygon needs far more edges."""
_EXPLICIT = {"elements": "de-rham", "integrator": "explicit", "solver": "direct"}


def _or_failed(solve: Callable[..., dict[str, float]]) -> Callable[..., dict[str, float]]:
    """A run whose solver fails has no accuracy, as a peer's that blows up has none."""

    @wraps(solve)
    def run(*arguments: Any, **keywords: Any) -> dict[str, float]:
        start = time.process_time()
        try:
            return solve(*arguments, **keywords)
        except de.SolverError:
            return {"seconds": time.process_time() - start, "error": np.inf}

    return run


@_or_failed
def cylinder(cells: int, degree: int, steps: int, integrator: str = "gauss2") -> dict[str, float]:
    """The benchmark, with `cells` edges round the cylinder."""
    start = time.process_time()
    domain = graded_box(
        [(0, problems.LENGTH), (0, problems.HEIGHT)],
        partial(problems.edge_length, cells),
        obstacle=Ball(problems.CENTRE, problems.RADIUS),
    )
    inlet = de.Dirichlet(lambda x, t: (problems.pulse(t) * problems.inflow(x[1]), 0))
    disc = de.Slip(_STICKY, shape_operator=-1 / problems.RADIUS)
    others = {"left": inlet, "right": de.Traction(), "obstacle": disc}
    walls = dict.fromkeys(domain.boundaries, de.NoSlip()) | others
    flow = de.Flow(domain, reynolds=1 / problems.VISCOSITY, boundaries=walls)
    simulation = de.Simulation(
        flow, dt=problems.DURATION / steps, **published(degree=degree, integrator=integrator).given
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


@_or_failed
def smooth(cells: int, degree: int, steps: int, integrator: str = "gauss3") -> dict[str, float]:
    """The manufactured flow, on `cells` × `cells` squares."""
    exact, method = problems.SMOOTH, published(degree=degree, integrator=integrator).given
    flow = lambda count: flow_of(exact, de.Domain.box([(0, 1), (0, 1)], count))
    flow(1)  # SymPy's work is left out, as for the others.
    start = time.process_time()
    simulation = simulate(flow(cells), 1, steps, **method)
    seconds, sample = time.process_time() - start, Sample.of(simulation)
    return {"seconds": seconds, "error": sample.errors(sample.exact(exact, 1), exact)["velocity"]}


def _periodic(name: str, start: float, simulation: de.Simulation, t_end: float) -> dict[str, float]:
    simulation.run(t_end, progress=False)
    seconds = time.process_time() - start
    return {
        "seconds": seconds,
        "error": fourier.error(name, simulation.probe(problems.SAMPLES[name])),
    }


def _eddies(cells: int) -> de.Flow:
    domain = de.Domain.box([(0, 1), (0, 1)], cells, periodic="xy")
    return de.Flow(domain, reynolds=spectral.REYNOLDS, initial=spectral.eddies)


@_or_failed
def turbulence(cells: int, degree: int, steps: int, scheme: str = "upwind") -> dict[str, float]:
    """Decaying turbulence on `cells` × `cells` squares, in explicit steps."""
    start, method = time.process_time(), {"scheme": scheme, "degree": degree, **_EXPLICIT}
    simulation = de.Simulation(_eddies(cells), dt=problems.TURBULENCE_END / steps, **method)
    return _periodic("turbulence", start, simulation, problems.TURBULENCE_END)


def stable_turbulence(cells: int, degree: int, steps: int) -> dict[str, float]:
    """The same with the enstrophy scheme."""
    return turbulence(cells, degree, steps, "enstrophy")


@_or_failed
def vortex(cells: int, degree: int, steps: int) -> dict[str, float]:
    """The Taylor–Green vortex on `cells`³ cubes: the upwind scheme, in explicit steps."""
    start, flow = time.process_time(), TaylorGreen3D().flow(cells, problems.VORTEX_REYNOLDS)
    method = {"scheme": "upwind", "degree": degree, **_EXPLICIT}
    simulation = de.Simulation(flow, dt=problems.VORTEX_END / steps, **method)
    return _periodic("vortex", start, simulation, problems.VORTEX_END)
