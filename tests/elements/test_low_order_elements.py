"""The elements of the low-order Stokes complexes, against their definitions in the literature.

Functions are evaluated through Basix on random cells, and the functionals are written afresh.
"""

from itertools import combinations, product

import basix
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dolfinx_enstrophy.elements import Geometry, bases, guzman_neilan, mardal_tai_winther

SEEDS = st.integers(0, 10**6)
SIMPLICES = [None, basix.CellType.interval, basix.CellType.triangle, basix.CellType.tetrahedron]


class Cell:
    """An element's nodal basis on a random cell. Tables are (points, components, functions)."""

    def __init__(self, element, dim, seed):
        rng = np.random.default_rng(seed)
        self.x = rng.permutation(np.eye(dim + 1, dim) + rng.uniform(-0.2, 0.2, (dim + 1, dim)))
        self.x = self.x * [1, 3, 0.5][:dim] + 7
        self.dim, self._host = dim, element.host.element.basix_element
        basis, _ = element.nodal_basis(Geometry(self.x[None], rng.permutation(dim + 1)[None]))
        self.size = basis.shape[2]
        self._basis = basis[0].reshape(-1, self._host.dim, self.size)
        if element.host.shared is not None:
            self._basis = basis[0][element.host.shared]
        cones = [np.vstack([base, self.x.mean(axis=0)]) for base in self.x[bases(dim)]]
        self._pieces = cones if len(self._basis) > 1 else [self.x]
        self.inside = rng.dirichlet(np.ones(dim + 1), 80) @ self.x

    def _jet(self, point):
        inverses = [np.linalg.inv((piece[1:] - piece[0]).T) for piece in self._pieces]
        local = [k @ (point - piece[0]) for k, piece in zip(inverses, self._pieces, strict=True)]
        j = np.argmax([min(*y, 1 - y.sum()) for y in local])
        k, jacobian = inverses[j][None], np.linalg.inv(inverses[j])[None]
        table = self._host.tabulate(1, local[j][None])[:, 0]
        mapped = self._host.push_forward(
            table.reshape(1, -1, table.shape[2]), jacobian, np.linalg.det(jacobian), k
        )
        jet = np.einsum("dhc,hf->dcf", mapped.reshape(table.shape), self._basis[j])
        return jet[0], np.einsum("di,dcf->cif", k[0], jet[1:])

    def values(self, points):
        return np.array([self._jet(point)[0] for point in points])

    def gradients(self, points):
        return np.array([self._jet(point)[1] for point in points])

    def slopes(self, points):
        return self.gradients(points)[:, 0]

    def curls(self, points):
        g = self.gradients(points)
        return np.stack([g[:, i, j] - g[:, j, i] for i, j in ((2, 1), (0, 2), (1, 0))], axis=1)

    def faces(self, dimension):
        return map(np.array, combinations(self.x, dimension + 1))

    def means(self, table, dimension, tests):
        """The means over each entity of a table times the fields `tests(corners, points)`."""
        y, weights = basix.make_quadrature(SIMPLICES[dimension], 6)
        rows = []
        for corners in self.faces(dimension):
            points = corners[0] + y @ (corners[1:] - corners[0])
            values = table(points)
            for field in tests(corners, points):
                rows.append(np.einsum("p,pcf->f", weights, values * np.array(field)[..., None]))
        return np.array(rows)


def normal(corners):
    return np.linalg.svd(corners[1:] - corners[0])[2][-1]


def one(corners, points):
    return [[1]]


def across(corners, points):
    return [normal(corners)]


def along(corners, points):
    return corners[1:] - corners[0]


def times_linear(tests):
    def fields(corners, points):
        linear = [np.ones(len(points)), *(along(corners, points) @ (points - corners[0]).T)]
        return [q[:, None] * field for q in linear for field in tests(corners, points)]

    return fields


def rigid(corners, points):
    turning = [np.cross(normal(corners), points - corners[0])] if len(corners) == 3 else []
    return [*along(corners, points), *turning]


def nilssen_tai_winther(c):
    return c.values(c.x), c.means(c.values, 1, one), c.means(c.slopes, c.dim - 1, across)


def tai_winther_curl(c):
    on_faces = c.means(c.values, 2, lambda *_: np.eye(3)), c.means(c.curls, 2, rigid)
    return c.means(c.values, 1, times_linear(along)), *on_faces


def weak_velocity(c):
    return [c.means(c.values, c.dim - 1, tests) for tests in (times_linear(across), rigid)]


def strong_velocity(c):
    return c.values(c.x), c.means(c.values, c.dim - 1, across)


def hu_zhang_zhang(c):
    return c.curls(c.x), c.means(c.values, 1, along)


# The complex, the dimension, the place in the complex; the size, the degree of the polynomials that
# the element holds, and its degrees of freedom.
ELEMENTS = {
    "reduced HCT": (guzman_neilan, 2, 0, 9, 2, lambda c: (c.values(c.x), c.slopes(c.x))),
    "Guzman-Neilan 2D": (guzman_neilan, 2, 1, 9, 1, strong_velocity),
    "Lagrange": (guzman_neilan, 3, 0, 4, 1, lambda c: [c.values(c.x)]),
    "Hu-Zhang-Zhang": (guzman_neilan, 3, 1, 18, 0, hu_zhang_zhang),
    "Guzman-Neilan 3D": (guzman_neilan, 3, 2, 16, 1, strong_velocity),
    "Nilssen-Tai-Winther": (mardal_tai_winther, 2, 0, 9, 2, nilssen_tai_winther),
    "Mardal-Tai-Winther": (mardal_tai_winther, 2, 1, 9, 1, weak_velocity),
    "Tai-Winther scalar": (mardal_tai_winther, 3, 0, 14, 2, nilssen_tai_winther),
    "Tai-Winther vorticity": (mardal_tai_winther, 3, 1, 36, 1, tai_winther_curl),
    "Tai-Winther": (mardal_tai_winther, 3, 2, 24, 1, weak_velocity),
}


def rank(*tables):
    matrix = np.vstack([table.reshape(-1, table.shape[-1]) for table in tables])
    values = np.linalg.svd(matrix / max(np.abs(matrix).max(), 1), compute_uv=False)
    assert not np.any((values > 1e-10) & (values < 1e-6))  # a clear gap
    return np.count_nonzero(values > 1e-8)


@pytest.mark.parametrize("name", ELEMENTS)
@settings(max_examples=3)
@given(seed=SEEDS)
def test_each_element_has_its_size_its_polynomials_and_unisolvent_functionals(name, seed):
    family, dim, place, size, degree, functionals = ELEMENTS[name]
    cell = Cell(family(dim)[place], dim, seed)
    values, rows = cell.values(cell.inside), functionals(cell)
    assert cell.size == rank(values) == size
    assert sum(table.size for table in rows) == size**2
    assert rank(*rows) == size

    powers = [p for p in product(range(degree + 1), repeat=dim) if sum(p) <= degree]
    monomials = np.prod((cell.inside - cell.x[0])[:, None] ** powers, axis=2)
    polynomials = np.kron(monomials, np.eye(values.shape[1]))
    assert rank(np.hstack([values.reshape(-1, size), polynomials])) == size


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("family", [guzman_neilan, mardal_tai_winther])
@settings(max_examples=3)
@given(seed=SEEDS)
def test_velocities_have_constant_divergence_and_are_linear_one_way_on_facets(family, dim, seed):
    """Tangentially for Guzmán–Neilan, whose bubbles are normal, and normally for the others."""
    cell = Cell(family(dim)[-2], dim, seed)
    assert rank(np.trace(cell.gradients(cell.inside), axis1=1, axis2=2)) == 1
    hats = np.random.default_rng(seed).dirichlet(np.ones(dim), 12)
    for corners in cell.faces(dim - 1):
        bubble = cell.values(hats @ corners) - np.tensordot(hats, cell.values(corners), axes=1)
        directions = (along if family is guzman_neilan else across)(corners, None)
        assert rank(np.array(directions) @ bubble) == 0 < rank(bubble)
