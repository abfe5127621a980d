"""Print the tables of docs/verification.md.

    python benchmarks/convergence_rates.py [TABLE ...]

With no name it prints all of them. The tests make the same measurements on smaller meshes.
"""

import argparse
import dataclasses
from collections.abc import Iterator

from mpi4py import MPI

import numpy as np
from scipy.integrate import fixed_quad

import dolfinx_enstrophy as de
from dolfinx_enstrophy.convergence.meshes import mesh_of
from dolfinx_enstrophy.convergence.norms import Sample
from dolfinx_enstrophy.convergence.problem import flow_of
from dolfinx_enstrophy.convergence.runs import simulate
from dolfinx_enstrophy.settings import CHOICES
from symbolic import ExactFlow, exact_flow

type Errors = dict[str, float]
type Table = Iterator[list[str]]

NORMS = ["Velocity L²", "Velocity H¹", "Pressure", "Vorticity"]
COMPLEXES = [("scott-vogelius", 2)] + [
    (name, degree) for name in ("de-rham", "de-rham-trimmed") for degree in (1, 2, 3)
]
TERMS = [f"energy_{term}" for term in ("viscous", "forcing", "boundary")] + [
    f"enstrophy_{term}" for term in ("viscous", "forcing", "advection", "boundary", "harmonic")
]


def steady_errors(exact: ExactFlow, domain: de.Domain, walls: dict | None = None, **method):
    """The errors at t = 1 of the flow held steady. `walls` changes each side's condition."""
    exact = exact.frozen(1)
    flow = flow_of(exact, domain)
    if walls:
        changed = {side: dataclasses.replace(c, **walls) for side, c in flow.boundaries.items()}
        flow = dataclasses.replace(flow, boundaries=changed)
    sample = Sample.of(simulate(flow, 1, 4, integrator="bdf2", **method))
    return sample.errors(sample.exact(exact, 1), exact)


def change_by_gradient(size: float, **method) -> float:
    """The relative change in the velocity when the forcing gains `size` ∇(sin 3x e^{xy} cos t)."""
    exact = exact_flow("free-slip-box", 100)
    plain = flow_of(exact, mesh_of(exact.region, 6))

    def forcing(x, t):
        sine, scale = np.sin(3 * x[0]), size * np.cos(t) * np.exp(x[0] * x[1])
        gradient = scale * np.array([3 * np.cos(3 * x[0]) + x[1] * sine, x[0] * sine])
        return exact.solution.forcing(x, t) + gradient

    first, second = (
        Sample.of(simulate(flow, 0.5, 5, **method))
        for flow in (plain, dataclasses.replace(plain, forcing=forcing))
    )
    norm = np.sqrt(2 * exact.integrals(0.5)["energy"])
    return second.errors(first, exact)["velocity"] / norm


def unsteady_run(exact: ExactFlow, level: int, **method) -> de.Simulation:
    """The flow at t = 0.5, after five steps of fifth order."""
    flow = flow_of(exact, mesh_of(exact.region, 4, level))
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

    def traction(s, n):
        x = np.array([np.full_like(s, max(n_i, 0)) if n_i else s for n_i in n])
        gradient = solution.velocity_gradient(x, t)
        viscous = np.einsum("ijp,j->ip", gradient + gradient.swapaxes(0, 1), n) / solution.reynolds
        return viscous - np.outer(n, solution.pressure(x, t))

    errors = {}
    for side in exact.region.sides:
        integral, _ = fixed_quad(traction, 0, 1, args=(exact.region.normal(side),), n=20)
        errors[side] = float(np.linalg.norm(simulation.force(side) + integral))
    return errors


def rates(coarse: Errors, fine: Errors) -> Errors:
    """The order of each error, between a mesh and one twice as fine."""
    with np.errstate(all="ignore"):
        return {name: float(np.log2(np.divide(coarse[name], fine[name]))) for name in fine}


def _entries(coarse: Errors, fine: Errors) -> list[str]:
    return [f"{fine[name]:.1e} ({rate:.2f})" for name, rate in rates(coarse, fine).items()]


def _level(study: de.Convergence, level: int) -> list[str]:
    return _entries(*({n: e[i] for n, e in study.errors.items()} for i in (level - 1, level)))


def scott_vogelius() -> Table:
    """The free-slip box, level by level."""
    yield ["Re", "Solution", "Cells", *NORMS]
    for reynolds, unsteady, levels in [(1, False, 5), (1e4, False, 4), (1e4, True, 4)]:
        study = de.converge(
            "free-slip-box", reynolds=reynolds, levels=levels, dt=0.5, unsteady=unsteady
        )
        for level in range(2, levels):
            kind = "unsteady" if unsteady else "steady"
            yield [f"{reynolds:g}", kind, f"{study.cells[level]}", *_level(study, level)]


def unrelated_meshes() -> Table:
    """Every vertex of each mesh is moved, so that no mesh has a uniform patch."""
    yield ["Elements", "Re", *NORMS]
    for elements in ("scott-vogelius", "de-rham"):
        for reynolds in (1, 1e4):
            exact = exact_flow("free-slip-box", reynolds)
            meshes = (mesh_of(exact.region, cells) for cells in (16, 32))
            errors = [steady_errors(exact, mesh, elements=elements) for mesh in meshes]
            yield [elements, f"{reynolds:g}", *_entries(*errors)]


def _complexes(name: str, method: str) -> Table:
    exact = exact_flow(name, 10)
    yield ["Elements", "k", "Cells", *NORMS]
    for elements, degree in COMPLEXES:
        if method == "traction" or name == "free-slip-box":
            level = 2 if degree == 3 else 3
        else:
            level = 4 if degree == 1 or elements == "scott-vogelius" else 3
        meshes = (mesh_of(exact.region, 4, n) for n in (level - 1, level))
        choices = {"elements": elements, "degree": degree, "boundary_method": method}
        errors = [steady_errors(exact, mesh, **choices) for mesh in meshes]
        yield [elements, f"{degree}", f"{4 << level}", *_entries(*errors)]


def causes() -> Table:
    """One thing changed at a time, where the velocity's L² rate is low."""
    stream = "y + cos(pi*x) * sin(pi*y) / 6"
    studies = [
        ("open-channel", {"scheme": "unstabilised"}),
        ("open-channel", {"reynolds": 0.1}),
        ("open-channel", {"conditions": {"right": "slip:2"}, "degree": 3}),
        *((stream, {"conditions": "slip:2", "degree": degree}) for degree in (1, 2, 3)),
        ("y + y^3/6 + sin(pi*x) * sin(pi*y) / 6", {"conditions": "slip:2"}),
        ("no-slip-box", {"boundary_method": "traction", "reynolds": 1}),
        ("open-channel", {"boundary_method": "traction", "reynolds": 0.1}),
    ]
    yield ["Solution", "Changes", NORMS[0]]
    for solution, changes in studies:
        keywords = {"reynolds": 10, "elements": "de-rham", "dt": 0.25} | changes
        changed = ", ".join(f"`{name}={value!r}`" for name, value in changes.items())
        yield [f"`{solution}`", changed, _level(de.converge(solution, **keywords), -1)[0]]


def reynolds() -> Table:
    """The velocity's L² error on 16 × 16 squares, at Re 10 and Re 10⁵."""
    names = ["free-slip-box", "no-slip-box", "open-channel"]
    yield ["Elements", "k", *names]
    for elements, degree in COMPLEXES:
        row = [elements, f"{degree}"]
        for name in names:
            flows = [exact_flow(name, value) for value in (10, 1e5)]
            mesh = mesh_of(flows[0].region, 4, 2)
            low, high = (
                steady_errors(flow, mesh, elements=elements, degree=degree)["velocity"]
                for flow in flows
            )
            row.append(f"{low:.1e}, {high:.1e} ({high / low:.1f}×)")
        yield row


def integrators() -> Table:
    """The last rate above round-off, with fixed and with moving boundary data."""
    yield ["Integrator", "Order", "Flow", *NORMS]
    for name in ("free-slip-box", "open-channel"):
        for integrator in CHOICES["integrator"]:
            study = de.converge(name, refine="time", integrator=integrator, dt=0.25, t_end=2)
            observed = [f"{rate:.2f}" for rate in study.observed.values()]
            yield [integrator, f"{study.expected['velocity']}", name, *observed]


def gradient() -> Table:
    """The velocity's relative change."""
    sizes = (1, 1e3, 1e6)
    yield ["Elements", "Formulation", *(f"{size:g}" for size in sizes)]
    for elements in ("scott-vogelius", "de-rham"):
        for formulation in ("streamfunction", "mixed"):
            method = {"elements": elements, "formulation": formulation}
            yield [*method.values(), *(f"{change_by_gradient(s, **method):.0e}" for s in sizes)]


def budgets() -> Table:
    """Each term's exact value, and its error on 32 × 32 squares."""
    columns = {}
    for name in ("free-slip-box", "open-channel"):
        exact = exact_flow(name, 100)
        terms = exact_budget(exact)
        errors = [budget_errors(unsteady_run(exact, level), terms) for level in (2, 3)]
        columns[f"{name}: exact"] = [f"{round(value, 9) + 0:.4g}" for value in terms.values()]
        columns[f"{name}: error"] = _entries(*errors)
    yield ["Term", *columns]
    yield from map(list, zip(TERMS, *columns.values(), strict=True))


def forces() -> Table:
    """The error in the force on each side of the open channel."""
    exact = exact_flow("open-channel", 10)
    yield ["Cells", *exact.region.sides]
    errors = [force_errors(unsteady_run(exact, level), exact) for level in (1, 2, 3)]
    for cells, coarse, fine in zip((16, 32), errors, errors[1:], strict=False):
        yield [f"{cells}", *_entries(coarse, fine)]


def annulus() -> Table:
    """Slip Couette flow with 128 edges round each wall."""
    exact = exact_flow("slip-couette", 1)
    shapes = {"given": None, "estimated": {"shape_operator": None}, "zero": {"shape_operator": 0}}
    runs = [("enstrophy", 2, shape) for shape in shapes]
    runs += [("enstrophy", 1, "given"), ("enstrophy", 3, "given")]
    yield ["Scheme", "k", "Shape operator", *NORMS]
    for scheme, degree, shape in runs + [("meevc", 2, shape) for shape in shapes]:
        meshes = (mesh_of(exact.region, 4, level) for level in (2, 3))
        method = {"scheme": scheme, "degree": degree, "elements": "de-rham"}
        errors = [steady_errors(exact, mesh, shapes[shape], **method) for mesh in meshes]
        yield [scheme, f"{degree}", shape, *_entries(*errors)]


TABLES = {
    "scott-vogelius": scott_vogelius,
    "unrelated-meshes": unrelated_meshes,
    "free-slip": lambda: _complexes("free-slip-box", "vorticity"),
    "no-slip": lambda: _complexes("no-slip-box", "vorticity"),
    "open": lambda: _complexes("open-channel", "vorticity"),
    "no-slip-traction": lambda: _complexes("no-slip-box", "traction"),
    "open-traction": lambda: _complexes("open-channel", "traction"),
    **{f.__name__: f for f in (causes, reynolds, integrators, gradient, budgets, forces, annulus)},
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("tables", nargs="*", choices=TABLES)
    for title in parser.parse_args().tables or TABLES:
        for number, row in enumerate(TABLES[title]()):
            line = f"| {' | '.join(row)} |"
            if MPI.COMM_WORLD.rank == 0:
                print(line if number else f"\n{title}\n\n{line}\n{'|---' * len(row)}|", flush=True)
