"""Print the tables of docs/elements.md, on one rank.

    python benchmarks/low_order.py {korn,curved,cost-2d,cost-3d} [--elements NAME ...]

Seconds are the processor's, and include compiling: run a table twice to leave that out.
"""

import argparse
import time
from collections.abc import Iterator

from mpi4py import MPI  # noqa: F401

import numpy as np
import ufl
from dolfinx import fem
from scipy.sparse.linalg import eigsh

import dolfinx_enstrophy as de
from dolfinx_enstrophy.convergence.meshes import mesh_of
from dolfinx_enstrophy.convergence.norms import Sample
from dolfinx_enstrophy.convergence.problem import flow_of
from dolfinx_enstrophy.linalg import Matrix, assemble_matrix, compile_form
from dolfinx_enstrophy.spaces import COMPLEXES
from symbolic import ExactFlow, exact_flow

type Table = Iterator[list[str]]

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
        ("guzman-neilan", 1): (4, 6, 8),
        ("mardal-tai-winther", 1): (3, 4, 6),
        ("de-rham-hybrid", 1): (4, 6),
        ("de-rham-hybrid", 2): (3, 4),
        ("scott-vogelius", 3): (2, 3),
    },
}
STEPS = 5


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


def korn(_: list[str]) -> Table:
    """Korn's constant on uniform meshes of the unit square and cube."""
    yield ["Dimension", "Cells a side", "Least ‖εu‖²/‖∇u‖²"]
    for dim, counts in {2: (4, 8, 16, 32, 64), 3: (2, 3, 4, 6)}.items():
        for cells in counts:
            constant = korn_constant(de.Domain.box([(0, 1)] * dim, cells))
            yield [str(dim), str(cells), f"{constant:.3f}"]


def _study(exact: ExactFlow, meshes: dict[int, de.Domain], elements: str, degree: int) -> Table:
    """Errors at t = 1 of a flow held steady, their rates, and what the run cost."""
    exact, before = exact.frozen(1), None
    for cells, domain in meshes.items():
        start = time.process_time()
        method = {"elements": elements, "degree": degree, "integrator": "bdf2"}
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


def cost(dim: int, chosen: list[str]) -> Table:
    """Between free-slip walls at Re = 100."""
    yield HEADER
    exact = exact_flow("free-slip-box" if dim == 2 else "free-slip-cube", 100)
    for (elements, degree), counts in MESHES[dim].items():
        if elements in chosen:
            meshes = {cells: de.Domain.box([(0, 1)] * dim, cells) for cells in counts}
            yield from _study(exact, meshes, elements, degree)


def curved(chosen: list[str]) -> Table:
    """Between two circles with friction, at Re = 1."""
    yield HEADER
    exact = exact_flow("slip-couette", 1)
    for elements, degree in ("mardal-tai-winther", 1), ("de-rham", 1), ("de-rham", 2):
        if elements in chosen:
            meshes = {4 << level: mesh_of(exact.region, 4, level) for level in (1, 2)}
            yield from _study(exact, meshes, elements, degree)


TABLES = {
    "korn": korn,
    "curved": curved,
    "cost-2d": lambda chosen: cost(2, chosen),
    "cost-3d": lambda chosen: cost(3, chosen),
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("table", choices=TABLES)
    parser.add_argument("--elements", nargs="+", choices=COMPLEXES, default=list(COMPLEXES))
    options = parser.parse_args()
    for line in TABLES[options.table](options.elements):
        print("|", " | ".join(line), "|", flush=True)
