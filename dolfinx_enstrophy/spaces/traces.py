"""A space's functions on both sides of all inner facets at once, for straight cells."""

import basix
import numpy as np
from dolfinx import fem, mesh
from scipy import sparse

from ..domain import simplices
from ..linalg import Matrix, Vector
from .reference import Reference, jacobians


class Traces:
    """The values of a space's functions at the Lagrange nodes of the owned inner facets.

    Attributes:
        shape: That of the values: (sides, components, nodes, facets).
        normals: The first side's outward normals, as (components, facets). Each is as long as its
            facet's area over the reference facet's.
    """

    def __init__(self, space: fem.FunctionSpace) -> None:
        """Tabulate the element on the reference cell's facets. Collective."""
        cells, dim = space.mesh, space.mesh.topology.dim
        self._degree = degree = space.ufl_element().embedded_superdegree
        self._facet = basix.cell.subentity_types(cells.basix_cell())[dim - 1][0]
        self._nodes = basix.create_lattice(self._facet, degree, basix.LatticeType.equispaced, True)
        shares = np.column_stack([1 - self._nodes.sum(axis=1), self._nodes])
        vertices = simplices.reference_entities(dim, dim - 1)
        points = (shares @ basix.geometry(cells.basix_cell())[vertices]).reshape(-1, dim)
        self._reference = Reference(space, points, np.ones(len(points)))
        piola = self._reference.push_forward(jacobians(cells, points))[0]
        self._piola = np.ascontiguousarray(piola.transpose(1, 2, 0))

        pairs, sides = _inner_facets(cells)
        # Both sides list a facet's nodes as if its vertices were in the order of their numbers.
        orders = np.argsort(simplices.global_vertices(cells)[pairs[..., None], vertices[sides]])
        steps, digits = np.rint(degree * shares).astype(int), (degree + 1) ** np.arange(dim)
        nodes = np.zeros((degree + 1) ** dim, int)
        nodes[steps @ digits] = np.arange(len(steps))
        places = len(steps) * sides[:, None] + nodes[steps @ digits[orders].mT]
        places = places[:, None] + len(points) * np.arange(dim)[:, None, None]
        self.shape, self._picks = places.shape, _picks(cells, pairs, places, dim * len(points))

        corners = simplices.corners(cells)[pairs[0]]
        spans = corners[:, 1:] - corners[:, :1]
        slopes = np.linalg.inv(spans).mT * np.abs(np.linalg.det(spans))[:, None, None]
        normals = np.concatenate([slopes.sum(axis=1, keepdims=True), -slopes], axis=1)
        self.normals = np.ascontiguousarray(normals[np.arange(len(spans)), sides[0]].T)

    def __call__(self, coefficients: Vector) -> np.ndarray:
        """A function's values. Collective."""
        reference = self._reference
        values = reference.values((reference.gather @ coefficients).reshape(reference.shape))
        mapped = np.einsum("ijc,jpc->ipc", self._piola, values)
        return (self._picks @ mapped.ravel()).reshape(self.shape)

    def tested(self, weights: np.ndarray) -> Vector:
        """For each owned basis function, the sum of its values times some weights. Collective."""
        reference, (dim, _, cells) = self._reference, self._piola.shape
        mapped = (self._picks.T @ weights.ravel()).reshape(dim, (dim + 1) * len(self._nodes), cells)
        values = np.einsum("ijc,ipc->jpc", self._piola, mapped)
        return reference.gather.T @ reference.moments(values).ravel()

    def rule(self, degree: int) -> tuple[np.ndarray, np.ndarray]:
        """The matrix from the nodes to the points of a quadrature rule, and the rule's weights."""
        points, weights = basix.make_quadrature(self._facet, degree)
        at_nodes, at_points = (
            basix.tabulate_polynomials(basix.PolynomialType.legendre, self._facet, self._degree, it)
            for it in (self._nodes, points)
        )
        return np.linalg.solve(at_nodes, at_points).T, weights


def _inner_facets(cells: mesh.Mesh) -> tuple[np.ndarray, np.ndarray]:
    """The two cells of each owned inner facet, and its number in each, as (sides, facets)."""
    facets = simplices.cell_entities(cells, cells.topology.dim - 1)
    pairs, sides = simplices.neighbours(facets)
    count = cells.topology.index_map(cells.topology.dim - 1).size_local
    owned = facets[pairs[:, 0], sides[:, 0]] < count
    return pairs[owned].T, sides[owned].T


def _picks(cells: mesh.Mesh, pairs: np.ndarray, places: np.ndarray, size: int) -> Matrix:
    """What takes some places in each pair of cells from the ranks' arrays (size, owned cells)."""
    numbering = cells.topology.index_map(cells.topology.dim)
    counts = np.array(cells.comm.allgather(numbering.size_local))
    numbers = numbering.local_to_global(pairs.ravel().astype(np.int32))
    numbers = numbers.reshape(2, 1, 1, pairs.shape[1])
    owners = np.searchsorted(np.cumsum(counts), numbers, side="right")
    starts = (np.cumsum(counts) - counts)[owners]
    columns = (size * starts + counts[owners] * places + (numbers - starts)).ravel()
    arrays = np.ones(len(columns)), columns, np.arange(len(columns) + 1)
    rows = sparse.csr_array(arrays, (len(columns), size * counts.sum()))
    return Matrix.from_rows(cells.comm, rows, size * numbering.size_local)
