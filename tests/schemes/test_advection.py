"""The dense products for advection, against DOLFINx's assembly of the same integrals."""

from mpi4py import MPI

import numpy as np
import pytest
import ufl
from dolfinx import fem, la
from meshes import annulus, distorted_box
from sample_flows import sample_flow, walled

from dolfinx_enstrophy._backend import with_cell_geometry
from dolfinx_enstrophy.discretisation import discretise
from dolfinx_enstrophy.domain import Domain, bend
from dolfinx_enstrophy.domain.simplices import corners, reference_entities
from dolfinx_enstrophy.linalg import Matrix, assign, owned
from dolfinx_enstrophy.schemes import Operators
from dolfinx_enstrophy.schemes.calculus import cross
from dolfinx_enstrophy.settings import Settings
from dolfinx_enstrophy.spaces import COMPLEXES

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


def check(choice):
    make, elements, degree = CHOICES[choice]
    domain = make()
    operators = Operators(COMPLEXES[elements].build(domain, degree), walled(domain, reynolds=1), 1)
    forms, comm, rng = operators.forms, domain.comm, np.random.default_rng(domain.comm.rank)
    u, omega = forms.u, forms.omega
    size = len(owned(u))
    for function in u, omega:
        assign(function, rng.standard_normal(len(owned(function))))

    # Unknowns of which u and ω are random combinations.
    mixture = lambda rows: Matrix.block_diagonal(
        comm, rng.standard_normal((rows, 7)) * (rng.random((rows, 7)) < 0.05)
    )
    test, trials = mixture(size).T, {u: mixture(size), omega: mixture(len(owned(omega)))}
    z = rng.standard_normal(7)

    terms = {operators.advection: omega, operators.plain_advection(dense=True)[0]: ufl.curl(u)}
    for term, vorticity in terms.items():
        form = ufl.inner(cross(u, vorticity), forms.v) * ufl.dx(degree=forms.cubic)
        moments = fem.assemble_vector(fem.form(form))
        moments.scatter_reverse(la.InsertMode.add)
        assert gap(term.assemble(), moments.array[:size]) < 1e-12

        # The term is quadratic, so a central difference is its derivative.
        derivative, sides = term.linearisation(test, trials)() @ z, []
        for step in (1, -2, 1):
            for function, trial in trials.items():
                assign(function, owned(function) + step * (trial @ z))
            sides.append(test @ term.assemble())
        assert gap(derivative, (sides[0] - sides[1]) / 2) < 1e-12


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
    settings = Settings(elements="scott-vogelius", scheme=scheme, formulation=formulation)
    _, system, _ = discretise(sample_flow(flow), settings)
    macro, operators = system._macro, system.operators
    z, change = np.random.default_rng(system.comm.rank).standard_normal((2, system.size))
    for t in (0.1, 0.4):
        data = system.data(t)
        state = system.basis @ z + data
        operators.hold(state, system.vorticity(z, state))
        assert gap(macro(z, data), system._test @ system.advection()) < 1e-12
        difference = (macro(z + change, data) - macro(z - change, data)) / 2
        assert gap(macro.derivative(z, data) @ change, difference) < 1e-12


@pytest.mark.parametrize("choice", MACRO, ids=str)
def test_one_tensor_for_all_macro_cells_gives_the_same_and_its_derivative(choice):
    check_macro(*choice)


def check_all():
    for choice in CHOICES:
        check(choice)
    for choice in MACRO:
        check_macro(*choice)
    return MPI.COMM_WORLD.size


def test_they_do_so_on_three_ranks(on_ranks):
    assert on_ranks(3, check_all) == 3
