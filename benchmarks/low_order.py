"""Measure the manual's page on elements: Korn's constant, error against cost, and two cases.

    python -m benchmarks.low_order [SECTION ...]

Seconds are the processor's, for the set-up and the steps. A tiny run compiles the forms first.
"""

import time
from collections.abc import Iterator
from typing import Any

from mpi4py import MPI  # noqa: F401

import numpy as np
import ufl
from dolfinx import fem
from matplotlib.figure import Figure
from scipy.sparse.linalg import eigsh

import dolfinx_enstrophy as de
from benchmarks.pages import fill, main, save, table
from benchmarks.processes import apart
from dolfinx_enstrophy.cases import Wake3D
from dolfinx_enstrophy.cases.case import published
from dolfinx_enstrophy.convergence.meshes import mesh_of
from dolfinx_enstrophy.convergence.norms import Sample
from dolfinx_enstrophy.convergence.problem import flow_of
from dolfinx_enstrophy.linalg import Matrix, assemble_matrix, compile_form
from dolfinx_enstrophy.spaces import COMPLEXES
from symbolic import ExactFlow, exact_flow

type Table = Iterator[list[object]]

# For each complex and degree, the cells along a side.
MESHES = {
    2: {
        ("guzman-neilan", 1): (32, 64),
        ("mardal-tai-winther", 1): (32, 64),
        ("de-rham", 1): (32, 64),
        ("de-rham", 2): (16, 32),
        ("scott-vogelius", 2): (16, 32),
    },
    3: {
        ("guzman-neilan", 1): (4, 6),
        ("mardal-tai-winther", 1): (3, 4),
        ("de-rham-hybrid", 1): (4, 6),
        ("de-rham-hybrid", 2): (3, 4),
        ("scott-vogelius", 3): (2, 3),
    },
}
STEPS, HILL_STEPS = 5, 20
RESIDUALS = ("energy_residual", "enstrophy_residual", "stretching_residual")


def korn_constant(domain: de.Domain) -> float:
    """The least ‖εu‖² / ‖∇u‖², cell by cell, of a mardal-tai-winther velocity with u·n = 0."""
    space = COMPLEXES["mardal-tai-winther"].build(domain, 1).velocity
    u, v, n = (
        ufl.TrialFunction(space.host),
        ufl.TestFunction(space.host),
        ufl.FacetNormal(domain.mesh),
    )
    weights = fem.Constant(domain.mesh, np.zeros(3))
    gradient = weights[0] * ufl.sym(ufl.grad(u)) + weights[1] * ufl.grad(u)
    trace = weights[2] * ufl.dot(u, n) * ufl.dot(v, n) * ufl.ds(degree=2)
    form = compile_form(ufl.inner(gradient, ufl.grad(v)) * ufl.dx + trace)

    def matrix(term: int) -> Matrix:
        weights.value = np.eye(3)[term]
        return assemble_matrix(form)

    basis = space.split(matrix(2))[0].basis
    strain, whole = ((basis.T @ matrix(term) @ basis).owned_rows().tocsc() for term in (0, 1))
    return eigsh(strain, 1, whole, sigma=0, v0=np.ones(basis.columns), tol=1e-4)[0][0]


def korn() -> Table:
    """Korn's constant on uniform meshes of the unit square and cube."""
    yield ["Dimension", "Cells a side", "Least ‖εu‖²/‖∇u‖²"]
    for dim, counts in {2: (4, 8, 16, 32, 64), 3: (2, 3, 4, 6)}.items():
        constants = (korn_constant(de.Domain.box([(0, 1)] * dim, cells)) for cells in counts)
        yield [str(dim), ", ".join(map(str, counts)), ", ".join(f"{it:.3f}" for it in constants)]


def _study(exact: ExactFlow, meshes: dict[int, de.Domain], elements: str, degree: int) -> Table:
    """Errors at t = 1 of a flow held steady, their rates, and what the run cost."""
    exact, before = exact.frozen(1), None
    method = published(elements=elements, degree=degree, integrator="bdf2").given
    tiny = mesh_of(exact.region, 4 if exact.region.dim == 2 else 1)
    de.Simulation(flow_of(exact, tiny), dt=1 / STEPS, **method).step()
    for cells, domain in meshes.items():
        start = time.process_time()
        simulation = de.Simulation(flow_of(exact, domain), dt=1 / STEPS, **method)
        for _ in range(STEPS):
            simulation.step()
        seconds = time.process_time() - start
        sample = Sample.of(simulation)
        errors = sample.errors(sample.exact(exact, 1), exact)
        row = [f"`{elements}`, {degree}", str(cells), f"{simulation._evolution.unknowns:,}"]
        for name in ("velocity", "gradient", "vorticity"):
            rate = before and np.log(before[1][name] / errors[name]) / np.log(cells / before[0])
            row.append(f"{errors[name]:.1e}" + (f" ({rate:.2f})" if before else ""))
        yield [*row, f"{seconds:.1f}"]
        before = cells, errors


HEADER = ["Elements, degree", "Cells", "Unknowns", "u in L²", "u in H¹", "ω in L²", "Seconds"]


def cost(dim: int) -> Table:
    """Between free-slip walls at Re = 100."""
    yield HEADER
    exact = exact_flow("free-slip-box" if dim == 2 else "free-slip-cube", 100)
    for (elements, degree), counts in MESHES[dim].items():
        meshes = {cells: de.Domain.box([(0, 1)] * dim, cells) for cells in counts}
        yield from _study(exact, meshes, elements, degree)


def curved() -> Table:
    """Between two circles with friction, at Re = 1."""
    yield HEADER
    exact = exact_flow("slip-couette", 1)
    for elements, degree in ("mardal-tai-winther", 1), ("de-rham", 1), ("de-rham", 2):
        levels = (1, 2) if degree == 1 else (0, 1)
        meshes = {4 << level: mesh_of(exact.region, 4, level) for level in levels}
        yield from _study(exact, meshes, elements, degree)


def hill() -> Table:
    """The start of the Hill vortex on guzman-neilan elements, under refinement."""
    yield [
        "Cubes",
        "First enstrophy",
        "Last enstrophy",
        "Largest residual",
        "A step",
        "Peak memory",
    ]
    figure = Figure(figsize=(5.5, 3.8), layout="constrained")
    axes = figure.add_subplot(title="Enstrophy", xlabel="$t$", xmargin=0)
    for cells in (8, 12, 16):
        method = {"cells": cells, "elements": "guzman-neilan", "integrator": "euler"}
        run = apart(
            "benchmarks.performance.steps:case", name="hill-vortex", steps=HILL_STEPS, **method
        )
        history = run["history"]
        axes.plot(history["t"], history["enstrophy"], label=f"{cells}³ cubes")
        yield [
            *(f"{cells}³", f"{history['enstrophy'][0]:.0f}", f"{history['enstrophy'][-1]:.0f}"),
            f"{max(max(history[name]) for name in RESIDUALS):.0e}",
            *(f"{np.mean(run['seconds'][1:]):.1f} s", f"{run['memory']:.1f} GB"),
        ]
    axes.legend()
    save(figure, "hill-refinement")


def growth_rate(cell_reynolds: float, **method: Any) -> float:
    """How fast noise grows on a uniform stream through 3³ periodic cubes, in units of U/h."""

    def stream(x: np.ndarray) -> np.ndarray:
        return np.array([[1], [0], [0]]) + 1e-9 * np.sin(1e3 * np.array([x[1], x[2], x[0] + x[1]]))

    domain = de.Domain.box([(0, 3)] * 3, 3, periodic="xyz")
    simulation = de.Simulation(
        de.Flow(domain, reynolds=cell_reynolds, initial=stream), dt=0.02, **method
    )
    enstrophy = []
    while len(enstrophy) < 150 and max(enstrophy, default=0) < 1e-6:
        simulation.step()
        # The strain is taken by itself, as the stream's round-off would hide it in the history.
        enstrophy.append(simulation.enstrophy(lambda x: x[0] > -1))
    return np.log(enstrophy[-1] / enstrophy[-11]) / (2 * 10 * 0.02)


def growth() -> Table:
    """The exact flow has no growth at all."""
    numbers = (np.inf, 100, 20)
    yield ["Elements", *(f"U h Re = {number:g}" for number in numbers)]
    hybrid = {"elements": "de-rham-hybrid", "penalty": 50}
    for label, method in {
        "`mardal-tai-winther`": {"elements": "mardal-tai-winther"},
        "The same, unstabilised": {"elements": "mardal-tai-winther", "scheme": "unstabilised"},
        "`guzman-neilan`": {"elements": "guzman-neilan"},
        "`de-rham-hybrid`, σ̄ = σ": hybrid,
        "`de-rham-hybrid`, σ̄ = 0.3 σ": hybrid | {"reduced_penalty": 15},
    }.items():
        yield [
            label,
            *(f"{growth_rate(number, **published(**method).given):.2g}" for number in numbers),
        ]


def wake() -> Table:
    """The start of the sphere's wake on mardal-tai-winther elements, with no penalty and no δ."""
    yield [
        "t",
        "Enstrophy",
        "In the far field",
        "Stretching in the cells",
        "Facets and defect",
        "Residual",
    ]
    run = Wake3D().run(elements="mardal-tai-winther", dt=0.0125, adaptive=None, t_end=0.15)
    history = run.history
    columns = (
        *(history[name] for name in ("t", "enstrophy", "far_enstrophy", "stretching_volume")),
        history["stretching_facet"] + history["stretching_defect"],
        history["enstrophy_residual"],
    )
    for row in np.transpose(columns)[3::3]:
        yield [f"{value:.3g}" for value in row]


TABLES = {
    "korn": korn,
    "cost-2d": lambda: cost(2),
    "curved": curved,
    "cost-3d": lambda: cost(3),
    "hill": hill,
    "growth": growth,
    "wake": wake,
}

if __name__ == "__main__":
    main(
        __doc__,
        {name: lambda name=name: fill("elements", name, table(TABLES[name]())) for name in TABLES},
    )
