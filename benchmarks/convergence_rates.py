"""Print the tables of docs/verification.md.

    python -m benchmarks.convergence_rates [TABLE ...]

With no name it prints all of them. The tests make the same measurements on smaller meshes.
"""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any
from unittest import mock

from mpi4py import MPI

import dolfinx_enstrophy as de
from benchmarks import convergence_rates_measures as measures
from benchmarks.convergence_rates_measures import COMPLEXES, Errors, rates
from benchmarks.pages import main, table
from dolfinx_enstrophy.cases.case import published
from dolfinx_enstrophy.schemes.boundary import Kind
from dolfinx_enstrophy.schemes.forms import Forms
from dolfinx_enstrophy.stepping import INTEGRATORS
from symbolic import ExactFlow, exact_flow

type Table = Iterator[list[object]]

NORMS = ["Velocity L²", "Velocity H¹", "Pressure", "Vorticity"]
FLOWS = ["free-slip-box", "no-slip-box", "open-channel"]
PAPER = published(integrator=None).given
"""The paper's method in space. The page on ordinary flows has the rates of the defaults."""
steady_errors, slab_errors, unsteady_run, change_by_gradient, converge = (
    partial(function, **PAPER)
    for function in (
        *(measures.steady_errors, measures.slab_errors, measures.unsteady_run),
        *(measures.change_by_gradient, de.converge),
    )
)


def _entries(coarse: Errors, fine: Errors) -> list[str]:
    return [f"{fine[name]:.1e} ({rate:.2f})" for name, rate in rates(coarse, fine).items()]


def _refined(exact: ExactFlow, level: int, cells: int = 4, **method: Any) -> list[object]:
    """The cells along a side after some refinements, the errors, and their rates in the last."""
    errors = [steady_errors(exact, cells, n, **method) for n in (level - 1, level)]
    return [cells << level, *_entries(*errors)]


def scott_vogelius() -> Table:
    """The free-slip box, on refinements of one mesh and on meshes with every vertex moved."""
    yield ["Re", "Meshes", "Cells", *NORMS]
    method = {"elements": "scott-vogelius", "degree": 2}
    for reynolds in (1, 1e4):
        exact, label = exact_flow("free-slip-box", reynolds), f"{reynolds:g}"
        for level in (2, 3, 4) if reynolds == 1 else (3,):
            yield [label, "nested", *_refined(exact, level, **method)]
        errors = [steady_errors(exact, cells, **method) for cells in (16, 32)]
        yield [label, "all moved", 32, *_entries(*errors)]


def complexes() -> Table:
    """Every 2D complex at Re 10, and its velocity's L² error at Re 10⁵ over that at Re 10."""
    yield ["Flow", "Elements", "k", "Cells", *NORMS, "Re 10⁵"]
    for name, (elements, k) in itertools.product(FLOWS, COMPLEXES):
        level, method = 2 if k == 3 else 3, {"elements": elements, "degree": k}
        level += k == 1 or elements == "scott-vogelius"
        low, high = (
            steady_errors(exact_flow(name, reynolds), 4, min(level, 3), **method)["velocity"]
            for reynolds in (10, 1e5)
        )
        entries = _refined(exact_flow(name, 10), level, **method)
        yield [name, elements, k, *entries, f"{high / low:.2f}×"]


def traction() -> Table:
    """The paper's boundary method, and the same with the exact wall pressure, which is zero."""
    yield ["Flow", "Elements", "k", "Cells", *NORMS, "L², exact wall pressure"]
    wall_pressure = Forms.wall_pressure

    def no_wall_pressure(forms: Forms, _: Kind) -> Any:
        return wall_pressure(forms, Kind.NONE)

    for name, (elements, k) in itertools.product(FLOWS[1:], COMPLEXES[:4]):
        exact, level = exact_flow(name, 10), 3 if k == 1 else 2
        method = {"elements": elements, "degree": k, "boundary_method": "traction"}
        u = exact.solution.u
        constant_head = replace(exact, solution=replace(exact.solution, p=-u.dot(u) / 2))
        with mock.patch.object(Forms, "wall_pressure", no_wall_pressure):
            velocity = _refined(constant_head, level, **method)[1]
        yield [name, elements, k, *_refined(exact, level, **method), velocity]


def annulus() -> Table:
    """Slip Couette flow at Re 1, and a stream through both circles at Re 10."""
    yield ["Flow", "Scheme", "k", "Shape operator", "Cells", *NORMS]
    shapes, couette = measures.SHAPE_OPERATORS, exact_flow("slip-couette", 1)
    runs = [(scheme, 2, shape) for scheme in ("enstrophy", "meevc") for shape in shapes]
    for scheme, k, shape in [*runs, ("enstrophy", 1, "given"), ("enstrophy", 3, "given")]:
        method = {"scheme": scheme, "elements": "de-rham", "degree": k}
        entries = _refined(couette, 3 if k == 1 else 2, walls=shapes[shape], **method)
        yield ["Couette", scheme, k, shape, *entries]
    for condition, shape in [("dirichlet", "none"), ("slip:2", "given")]:
        entries = _refined(measures.through_annulus(10, condition), 2, elements="de-rham")
        yield [f"Stream, {condition}", "enstrophy", 2, shape, *entries]


def cubes() -> Table:
    """Every 3D complex at Re 10."""
    yield ["Flow", "Elements", "k", "Cells", *NORMS]
    duct, cube = measures.open_duct(10), exact_flow("free-slip-cube", 10)
    for name, exact, elements, k, cells, level in [
        ("Duct", duct, "de-rham", 2, 2, 1),
        ("Duct", duct, "de-rham-trimmed", 2, 2, 1),
        ("Duct", duct, "de-rham-hybrid", 2, 2, 1),
        ("Duct", duct, "de-rham-hybrid", 1, 2, 2),
        ("Duct", duct, "de-rham-hybrid", 1, 2, 3),
        ("ethier-steinman", exact_flow("ethier-steinman", 10), "de-rham-hybrid", 2, 2, 1),
        ("free-slip-cube", cube, "de-rham-hybrid", 2, 3, 1),
        ("free-slip-cube", cube, "scott-vogelius", 3, 3, 1),
    ]:
        yield [name, elements, k, *_refined(exact, level, cells, elements=elements, degree=k)]


def _slab(name: str, cells: int, periodic: bool, **method: Any) -> list[str]:
    plane, counts = exact_flow(name, 10), (cells // 2, cells)
    return _entries(*(slab_errors(plane, n, periodic, **method) for n in counts))


def slabs() -> Table:
    """Plane flows at Re 10 on thin slabs of cubes, which can be smaller than in a whole cube."""
    yield ["Flow", "Faces", "Elements", "k", "Cells", *NORMS]
    for name, faces, elements, k, cells in [
        ("free-slip-box", "free slip", "scott-vogelius", 3, 12),
        ("free-slip-box", "free slip", "scott-vogelius", 3, 18),
        ("free-slip-box", "free slip", "de-rham-hybrid", 2, 12),
        ("open-channel", "free slip", "de-rham-hybrid", 1, 48),
        ("open-channel", "periodic", "de-rham-hybrid", 1, 16),
    ]:
        entries = _slab(name, cells, faces == "periodic", elements=elements, degree=k)
        yield [name, faces, elements, k, cells, *entries]


def low_order() -> Table:
    """The low-order Stokes complexes in 3D at Re 10."""
    yield ["Flow", "Elements", "Cells", *NORMS]
    cube = exact_flow("free-slip-cube", 10)
    strong, weak = "guzman-neilan", "mardal-tai-winther"
    yield ["free-slip-cube", weak, *_refined(cube, 1, 3, elements=weak)]
    yield ["free-slip-cube", strong, *_refined(cube, 2, 3, elements=strong)]
    yield ["A part of it", strong, *_refined(measures.part_of_cube(10), 2, 2, elements=strong)]
    for elements, cells in (weak, 24), (strong, 12), (strong, 48):
        entries = _slab("free-slip-box", cells, False, elements=elements)
        yield ["free-slip-box, as a slab", elements, cells, *entries]


def integrators() -> Table:
    """The rates in time of the velocity in L² and of the pressure."""
    flows = {
        "Free slip, Re 100": (exact_flow("free-slip-box", 100), 2),
        "Moving data, Re 100": (exact_flow("open-channel", 100), 2),
        "Moving data, Re 100, 3D": (measures.open_duct(100), 1),
        "Free slip, Re 1": (exact_flow("free-slip-box", 1), 2),
        "Moving data, Re 1": (exact_flow("open-channel", 1), 2),
    }
    yield ["Integrator", "Order", *flows]
    for integrator in INTEGRATORS:
        row, dt = [], 1 / 4 if INTEGRATORS[integrator].order > 2 else 1 / 32
        dt = 1 / 64 if INTEGRATORS[integrator].explicit else dt
        for exact, k in flows.values():
            sizes = {"cells": 2 * k, "degree": k, "levels": 3, "dt": dt, "t_end": 2}
            study = converge(exact, refine="time", integrator=integrator, **sizes)
            row.append(
                "{velocity:.2f}, {pressure:.2f}".format_map(study.observed).replace("nan", "–")
            )
        yield [integrator, study.expected["velocity"], *row]


def gradient() -> Table:
    """The velocity's relative change."""
    sizes = (1, 1e3, 1e6)
    yield ["Elements", "Formulation", *(f"Size {size:g}" for size in sizes)]
    for elements in ("scott-vogelius", "de-rham"):
        for formulation in ("streamfunction", "mixed"):
            method = {"elements": elements, "formulation": formulation}
            changes = (change_by_gradient(size, **method) for size in sizes)
            yield [*method.values(), *(f"{change:.0e}" for change in changes)]


def budgets() -> Table:
    """Each term's exact value, and its error on 32 × 32 squares."""
    columns = {}
    for name in ("free-slip-box", "open-channel"):
        exact = exact_flow(name, 100)
        terms = measures.exact_budget(exact)
        runs = (unsteady_run(exact, 4, level) for level in (2, 3))
        coarse, fine = (measures.budget_errors(run, terms) for run in runs)
        columns[f"{name}: exact"] = [f"{round(value, 9) + 0:.4g}" for value in terms.values()]
        columns["Error" if len(columns) == 1 else "Its error"] = [
            entry if error > 1e-11 else "round-off"
            for entry, error in zip(_entries(coarse, fine), fine.values(), strict=True)
        ]
    yield ["Term", *columns]
    yield from map(list, zip(measures.TERMS, *columns.values(), strict=True))


def forces() -> Table:
    """The error in the force on each side of the open channel."""
    exact = exact_flow("open-channel", 10)
    yield ["Cells", *exact.region.sides]
    runs = (unsteady_run(exact, 4, level) for level in (1, 2))
    yield [16, *_entries(*(measures.force_errors(run, exact) for run in runs))]


TABLES = {
    "scott-vogelius": scott_vogelius,
    **{rows.__name__: rows for rows in (complexes, traction, annulus, cubes, slabs)},
    "low-order": low_order,
    **{rows.__name__: rows for rows in (integrators, gradient, budgets, forces)},
}


def show(rows: Callable[[], Table]) -> None:
    """Measure on every rank, and print on one."""
    text = table(rows())
    if MPI.COMM_WORLD.rank == 0:
        print(text, flush=True)


if __name__ == "__main__":
    main(__doc__, {name: partial(show, rows) for name, rows in TABLES.items()})
