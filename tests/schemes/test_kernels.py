"""Each term's own kernel, against DOLFINx's assembly of the term's form."""

from mpi4py import MPI

import numpy as np
import pytest
from meshes import annulus, distorted_box
from sample_flows import problem_of, sample_flow, walled

import dolfinx_enstrophy as de
from dolfinx_enstrophy._backend import with_cell_geometry
from dolfinx_enstrophy.domain import Domain, bend
from dolfinx_enstrophy.domain.simplices import corners, reference_entities
from dolfinx_enstrophy.linalg import Matrix, owned
from dolfinx_enstrophy.schemes import System, transformations
from dolfinx_enstrophy.schemes.kernels import Integral, Nonlinear
from dolfinx_enstrophy.terms import Instant

SQUARE, CUBE = (lambda: distorted_box((3, 3), periodic="x")), (lambda: distorted_box((2, 1, 1)))


def bent_ring():
    return bend(annulus(2), {"inner": -2, "outer": 1})


def warped_cube():
    """With every edge bent."""
    cube = CUBE()
    x = corners(cube.mesh)
    edges = x[:, reference_entities(3, 1)].mean(axis=2)
    nodes = np.hstack([x, edges + 0.02 * np.sin(9 * edges[..., ::-1])])
    facets = {name: cube.facets(name) for name in cube.boundaries}
    return Domain._of(with_cell_geometry(cube.mesh, nodes, 2), facets)


CHOICES = {
    "macro triangles": (SQUARE, "scott-vogelius", 2),
    "BDM": (SQUARE, "de-rham", 3),
    "custom elements": (SQUARE, "mardal-tai-winther", 1),
    "curved triangles": (bent_ring, "de-rham", 2),
    "Nédélec": (CUBE, "de-rham", 2),
    "Raviart–Thomas": (CUBE, "de-rham-trimmed", 1),
    "shared coefficients": (CUBE, "guzman-neilan", 1),
    "curved tetrahedra": (warped_cube, "de-rham-hybrid", 1),
}


def gap(ours, theirs):
    largest = lambda vector: MPI.COMM_WORLD.allreduce(np.abs(vector).max(initial=0), MPI.MAX)
    return largest(ours - theirs) / largest(theirs)


def check_kernels(problem, names):
    """At random fields, each kernel gives its form's values, and its own derivative."""
    ops, forms = problem.operators, problem.operators.forms
    rng = np.random.default_rng(ops.comm.rank)
    sizes = {name: len(owned(function)) for function, name in forms.names.items()}
    fields = {name: rng.standard_normal(size) for name, size in sizes.items()}

    # Unknowns of which u and ω are random combinations.
    mixture = lambda rows: Matrix.block_diagonal(
        ops.comm, rng.standard_normal((rows, 7)) * (rng.random((rows, 7)) < 0.05)
    )
    trials = {name: mixture(sizes[name]) for name in ("velocity", "vorticity")}
    test, z = mixture(sizes["velocity"]).T, rng.standard_normal(7)

    def instant(step):
        moved = fields | {name: fields[name] + step * (it @ z) for name, it in trials.items()}
        state = ops.state.vector(velocity=moved.pop("velocity"), wall=moved.pop("wall"))
        return Instant(ops.state, 0.3, state=state, **moved)

    for name in names:
        term, kernel = problem.momentum.terms[name], problem.momentum.kernels[name]
        assert gap(kernel(instant(0)), Integral(forms, term.form(forms))(instant(0))) < 1e-12, name
        if isinstance(kernel, Nonlinear) and type(kernel) is not Integral:
            # Each is quadratic between its kinks, so a central difference is its derivative.
            step = 1 if name == "advection" else 1e-6
            difference = test @ (kernel(instant(step)) - kernel(instant(-step))) / (2 * step)
            derivative = kernel.derivative(test, trials)(instant(0)) @ z
            assert gap(derivative, difference) < 1e-12 / step, name


def check(choice):
    make, elements, degree = CHOICES[choice]
    flow = walled(make(), de.NoSlip(), reynolds=1)
    for scheme in ("enstrophy", "unstabilised"):
        problem = problem_of(flow, scheme=scheme, elements=elements, degree=degree)
        check_kernels(problem, ["advection"])
    if elements != "scott-vogelius" and flow.domain.dim == 2:
        check_kernels(problem_of(flow, upwind=0.7, elements=elements, degree=degree), ["upwind"])


FACETS = {
    "periodic triangles": (SQUARE, "de-rham", 4),
    "stretched": (lambda: distorted_box((2, 3), bounds=[(0, 50), (0, 1)]), "de-rham-trimmed", 2),
    "fewer cells than ranks": (lambda: distorted_box((1, 1)), "de-rham", 2),
    "tetrahedra": (CUBE, "de-rham", 3),
    "torus": (lambda: distorted_box((3, 3, 3), periodic="xyz"), "de-rham", 2),
    "Raviart–Thomas": (CUBE, "de-rham-trimmed", 1),
    "hybrid": (CUBE, "de-rham-hybrid", 1),
}


def check_facets(choice):
    make, elements, degree = FACETS[choice]
    flow = walled(make(), de.NoSlip(), reynolds=1)
    problem = problem_of(flow, scheme="upwind", upwind=0.7, elements=elements, degree=degree)
    names = ["jump advection", "upwind"]
    assert all(type(problem.momentum.kernels[it]) is not Integral for it in names)
    check_kernels(problem, names)


@pytest.mark.parametrize("choice", FACETS)
def test_the_traces_give_the_integrals_over_facets(choice):
    check_facets(choice)


@pytest.mark.parametrize("scheme", ["enstrophy", "meevc"])
def test_every_term_of_an_open_flow_gives_its_form(scheme):
    problem = problem_of(sample_flow("oblique"), scheme=scheme)
    assert len(problem.momentum.terms) >= 8
    check_kernels(problem, problem.momentum.terms)


@pytest.mark.parametrize("choice", CHOICES)
def test_the_products_give_the_integral_and_its_derivative(choice):
    check(choice)


MACRO = [
    ("torus", "enstrophy", "streamfunction"),
    ("two holes", "enstrophy", "mixed"),
    ("through-flow", "unstabilised", "streamfunction"),
    ("two cells", "unstabilised", "mixed"),
]


def check_macro(flow, scheme, formulation):
    settings = {"scheme": scheme, "formulation": formulation, "elements": "scott-vogelius"}
    problem = transformations.lean(problem_of(sample_flow(flow), **settings))
    general, macro = (System(it, it.blocks()) for it in (problem, transformations.macro(problem)))
    z, change = np.random.default_rng(macro.comm.rank).standard_normal((2, macro.size))
    for t in (0.1, 0.4):
        at = z, macro.data(t), t
        assert gap(macro.nonlinear(*at), general.nonlinear(*at)) < 1e-12
        ours, theirs = (
            it.jacobian(*at, 0) @ change - it.linear @ change for it in (macro, general)
        )
        assert gap(ours, theirs) < 1e-12


@pytest.mark.parametrize("choice", MACRO, ids=str)
def test_one_tensor_for_all_macro_cells_gives_the_same_and_its_derivative(choice):
    check_macro(*choice)


def check_all():
    for choice in CHOICES:
        check(choice)
    for choice in FACETS:
        check_facets(choice)
    for choice in MACRO:
        check_macro(*choice)
    return MPI.COMM_WORLD.size


def test_they_do_so_on_three_ranks(on_ranks):
    assert on_ranks(3, check_all) == 3
