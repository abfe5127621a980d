"""The measurements that the convergence benchmark tabulates and that the tests repeat."""

import dataclasses
from typing import Any

import numpy as np
from scipy.integrate import fixed_quad, quad

import dolfinx_enstrophy as de
from dolfinx_enstrophy.convergence.meshes import mesh_of
from dolfinx_enstrophy.convergence.norms import Sample
from dolfinx_enstrophy.convergence.problem import exact_problem, flow_of
from dolfinx_enstrophy.convergence.runs import simulate
from symbolic import Box, Condition, ExactFlow, ManufacturedSolution, exact_flow

type Errors = dict[str, float]

COMPLEXES = [("scott-vogelius", 2)] + [
    (name, degree) for name in ("de-rham", "de-rham-trimmed") for degree in (1, 2, 3)
]
SHAPE_OPERATORS = {
    "given": {},
    "estimated": {"shape_operator": None},
    "zero": {"shape_operator": 0},
}
TERMS = [f"energy_{term}" for term in ("viscous", "forcing", "boundary")] + [
    f"enstrophy_{term}" for term in ("viscous", "forcing", "advection", "boundary", "harmonic")
]


def open_duct(reynolds: float) -> ExactFlow:
    """The unit cube with an inlet, an outlet, a sliding wall, friction and free slip.

    The flow is a stream, a wave in each of two planes, and a layer that shears the bottom.
    """
    wave, layer = "(2 + sin(t)) * sin(pi*x + pi/4) / (9*pi)", "cos(pi*x/2)^3 * y * (1 - y)^3 / 3"
    potential = f"0, -{wave} * sin(pi*z), y + {wave} * sin(pi*y) + {layer} * cos(pi*z)"
    u = ManufacturedSolution.from_vector_potential(potential, reynolds=reynolds).u
    sides = {"left": "dirichlet", "right": "traction", "bottom": "slip:2", "back": "dirichlet"}
    return exact_problem(u, reynolds, "cos(2*x) * exp(y - z) / 2", conditions=sides)


def part_of_cube(reynolds: float) -> ExactFlow:
    """`free-slip-cube` in (¼, ½)³, with its velocity given on every side."""
    cube = exact_flow("free-slip-cube", reynolds)
    sides = dict.fromkeys(cube.conditions, Condition("dirichlet"))
    return dataclasses.replace(cube, region=Box(((0.25, 0.5),) * 3), conditions=sides)


def through_annulus(reynolds: float, condition: str) -> ExactFlow:
    """A wavy stream that crosses both circles of the annulus."""
    solution = ManufacturedSolution.from_stream_function(
        "y + sin(x) * cos(y) / 2", "x * y", reynolds=reynolds
    )
    couette = exact_flow("slip-couette", reynolds)
    return exact_problem(dataclasses.replace(couette, solution=solution), conditions=condition)


def steady_errors(
    exact: ExactFlow, cells: Any, level: int = 0, walls: dict | None = None, **method: Any
) -> Errors:
    """The errors at t = 1 of the flow held steady. `walls` changes each side's condition."""
    exact = exact.frozen(1)
    flow = flow_of(exact, mesh_of(exact.region, cells, level))
    if walls:
        changed = {side: dataclasses.replace(c, **walls) for side, c in flow.boundaries.items()}
        flow = dataclasses.replace(flow, boundaries=changed)
    sample = Sample.of(simulate(flow, 1, 4, integrator="bdf2", **method))
    return sample.errors(sample.exact(exact, 1), exact)


def slab_errors(plane: ExactFlow, cells: int, periodic: bool, **method: Any) -> Errors:
    """The errors, per unit of depth, of a flow in the unit square on a thin slab of cubes.

    It has one layer between free-slip walls, or three that are periodic.
    """
    fields = dataclasses.replace(plane.solution, u=[*plane.solution.u, 0])
    layers, faces = (3, ()) if periodic else (1, ("back", "front"))
    box = Box(((0, 1), (0, 1), (0, layers / cells)), "z" * periodic)
    slab = ExactFlow(fields, box, plane.conditions | dict.fromkeys(faces, Condition("free-slip")))
    errors = steady_errors(slab, (cells, cells, layers), **method)
    return {name: error * (cells / layers) ** 0.5 for name, error in errors.items()}


def rates(coarse: Errors, fine: Errors) -> Errors:
    """The order of each error, between a mesh and one twice as fine."""
    with np.errstate(all="ignore"):
        return {name: float(np.log2(np.divide(coarse[name], fine[name]))) for name in fine}


def vorticity_error_without_curvature() -> float:
    """How far the limit of slip Couette flow's vorticity is from the truth, if S is left out.

    Each wall's value then lacks 2u/r, which is 7/4 and 1/4, and the defect is harmonic between.
    """
    square, _ = quad(lambda r: (7 / 4 - 3 / 2 * np.log2(r)) ** 2 * 2 * np.pi * r, 1, 2)
    return square**0.5


def change_by_gradient(size: float, **method: Any) -> float:
    """The relative change in the velocity when the forcing gains `size` ∇(sin 3x e^{xy} cos t)."""
    exact = exact_flow("free-slip-box", 100)
    plain = flow_of(exact, mesh_of(exact.region, 6))

    def forcing(x: np.ndarray, t: float) -> np.ndarray:
        sine, scale = np.sin(3 * x[0]), size * np.cos(t) * np.exp(x[0] * x[1])
        gradient = scale * np.array([3 * np.cos(3 * x[0]) + x[1] * sine, x[0] * sine])
        return exact.solution.forcing(x, t) + gradient

    first, second = (
        Sample.of(simulate(flow, 0.5, 5, **method))
        for flow in (plain, dataclasses.replace(plain, forcing=forcing))
    )
    return second.errors(first, exact)["velocity"] / np.sqrt(2 * exact.integrals(0.5)["energy"])


def unsteady_run(exact: ExactFlow, cells: int, level: int, **method: Any) -> de.Simulation:
    """The flow at t = 0.5, after five steps of fifth order."""
    flow = flow_of(exact, mesh_of(exact.region, cells, level))
    return simulate(flow, 0.5, 5, integrator="radau3", **method)


def exact_budget(exact: ExactFlow, start: float = 0.4, end: float = 0.5) -> Errors:
    """The exact terms, averaged over a step.

    The solver's enstrophy includes the friction F = γ‖u − g‖². So its boundary term gains F′, and
    the energy's 2F/Re counts as viscous.
    """
    nodes, weights = np.polynomial.legendre.leggauss(3)
    rows = [exact.integrals(start + (end - start) * (node + 1) / 2) for node in nodes]
    mean = lambda term: weights @ [row.get(term, 0.0) for row in rows] / 2
    terms, rubbing = {t: mean(t) for t in TERMS}, 2 * mean("friction") / exact.solution.reynolds
    terms["energy_viscous"] -= rubbing
    terms["energy_boundary"] += rubbing
    before, after = (exact.integrals(t)["friction"] for t in (start, end))
    terms["enstrophy_boundary"] += (after - before) / (end - start)
    return terms


def budget_errors(simulation: de.Simulation, terms: Errors) -> Errors:
    """How far each term of the last step is from the exact one."""
    return {term: abs(simulation.history[term][-1] - value) for term, value in terms.items()}


def force_errors(simulation: de.Simulation, exact: ExactFlow) -> Errors:
    """How far the force on each side of the unit square is from −∫ (2 εu·n / Re − p n)."""
    solution, t = exact.solution, simulation.t

    def traction(s: np.ndarray, n: tuple[float, ...]) -> np.ndarray:
        x = np.array([np.full_like(s, max(n_i, 0)) if n_i else s for n_i in n])
        gradient = solution.velocity_gradient(x, t)
        viscous = np.einsum("ijp,j->ip", gradient + gradient.swapaxes(0, 1), n) / solution.reynolds
        return viscous - np.outer(n, solution.pressure(x, t))

    errors = {}
    for side in exact.region.sides:
        integral, _ = fixed_quad(traction, 0, 1, args=(exact.region.normal(side),), n=20)
        errors[side] = float(np.linalg.norm(simulation.force(side) + integral))
    return errors
