"""The custom elements are what their definitions say."""

import basix
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dolfinx_enstrophy.elements import HsiehCloughTocher, constant_divergence_bdm

CELLS = {2: basix.CellType.triangle, 3: basix.CellType.tetrahedron}


@given(st.integers(0, 10**6))
def test_the_hsieh_clough_tocher_basis_is_dual_to_its_degrees_of_freedom(seed):
    rng, element = np.random.default_rng(seed), HsiehCloughTocher()
    vertices = (np.eye(3, 2) + rng.uniform(-0.2, 0.2, (3, 2)))[rng.permutation(3)] * [1, 5]
    edges = [np.delete(vertices, j, axis=0) for j in range(3)]
    normals = np.array([(b - a)[::-1] * [1, -1] for a, b in edges])
    basis = element.nodal_basis(vertices[None], normals[None])[0].reshape(3, 10, 12)

    def jet(j, point):
        """Values and gradients of the twelve functions, seen from sub-cell j."""
        inverse = np.linalg.inv([edges[j][1] - edges[j][0], vertices.mean(axis=0) - edges[j][0]])
        table = element.host.tabulate(1, [point - edges[j][0]] @ inverse)[:, 0] @ basis[j]
        return np.vstack([table[0], inverse @ table[1:]])

    slopes = [normals[j] @ jet(j, edges[j].mean(axis=0))[1:] for j in range(3)]
    for side in (1, 2):
        jets = np.array([jet((j + side) % 3, vertices[j]) for j in range(3)])
        functionals = np.vstack([jets[:, 0], jets[:, 1:].reshape(6, 12), slopes])
        np.testing.assert_allclose(functionals, np.eye(12), rtol=0, atol=1e-11)


@pytest.mark.parametrize(
    ("dim", "degree", "size"),
    [(2, 1, 6), (2, 2, 10), (2, 3, 15), (2, 4, 21), (3, 2, 27), (3, 3, 51)],
)
def test_constant_divergence_fields_are_all_those_of_bdm(dim, degree, size):
    cell = CELLS[dim]
    element = constant_divergence_bdm(cell, degree).basix_element
    bdm = basix.create_element(
        basix.ElementFamily.BDM, cell, degree, basix.LagrangeVariant.legendre
    )
    points, _ = basix.make_quadrature(cell, 2 * degree + 2)
    table = element.tabulate(1, points)
    assert np.ptp(np.einsum("ipfi->pf", table[1:]), axis=0).max() < 1e-10

    ours, theirs = (np.hstack(values) for values in (table[0], bdm.tabulate(0, points)[0]))
    assert element.dim == np.linalg.matrix_rank(ours, 1e-9) == size
    assert np.linalg.matrix_rank(np.vstack([ours, theirs]), 1e-9) == bdm.dim
    assert element.entity_dofs[dim - 1] == bdm.entity_dofs[dim - 1]
