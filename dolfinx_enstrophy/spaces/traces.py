"""A space's functions on both sides of all inner facets at once, for straight cells."""

import basix
import numpy as np
from dolfinx import fem, mesh

from ..domain import simplices
from ..linalg import Vector
from .reference import gathering, push_forward


class Traces:
    """The values of a space's functions at the Lagrange nodes of each cell's facets, ghosts too.

    They are values in the reference cell. Each cell has a row, which goes from node to node.

    Attributes:
        piolas: For each cell, the matrix that maps them to it.
        cells: The two cells of each owned inner facet, as (facets, sides).
        places: The numbers of its nodes among those of all cells, as (facets, sides, nodes).
        normals: The first side's outward normals, as (facets, components). Each is as long as its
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
        table = space.element.basix_element.tabulate(0, points)[0]
        self._table = np.hstack(list(table))
        corners = simplices.corners(cells)
        self._gather = gathering(space, len(corners))
        spans = corners[:, 1:] - corners[:, :1]
        self.piolas = np.ascontiguousarray(push_forward(space, spans.mT))

        pairs, sides = _inner_facets(cells)
        # Both sides list a facet's nodes as if its vertices were in the order of their numbers.
        orders = np.argsort(simplices.global_vertices(cells)[pairs[..., None], vertices[sides]])
        steps, digits = np.rint(degree * shares).astype(int), (degree + 1) ** np.arange(dim)
        nodes = np.zeros((degree + 1) ** dim, int)
        nodes[steps @ digits] = np.arange(len(steps))
        starts = len(points) * pairs + len(steps) * sides
        self.cells = pairs.astype(np.int32)
        self.places = (starts[..., None] + nodes[digits[orders] @ steps.T]).astype(np.int32)

        spans = spans[pairs[:, 0]]
        slopes = np.linalg.inv(spans).mT * np.abs(np.linalg.det(spans))[:, None, None]
        normals = np.concatenate([slopes.sum(axis=1, keepdims=True), -slopes], axis=1)
        self.normals = np.ascontiguousarray(normals[np.arange(len(spans)), sides[:, 0]])

    def __call__(self, coefficients: Vector) -> np.ndarray:
        """A function's values. Collective."""
        return (self._gather @ coefficients).reshape(len(self._table), -1).T @ self._table

    def tested(self, weights: np.ndarray) -> Vector:
        """For each owned basis function, the sum of its values times some weights. Collective."""
        return self._gather.T @ (self._table @ weights.T).ravel()

    def rule(self, degree: int) -> tuple[np.ndarray, np.ndarray]:
        """The matrix from the nodes to the points of a quadrature rule, and the rule's weights."""
        points, weights = basix.make_quadrature(self._facet, degree)
        at_nodes, at_points = (
            basix.tabulate_polynomials(basix.PolynomialType.legendre, self._facet, self._degree, it)
            for it in (self._nodes, points)
        )
        return np.linalg.solve(at_nodes, at_points).T.copy(), weights


def _inner_facets(cells: mesh.Mesh) -> tuple[np.ndarray, np.ndarray]:
    """The two cells of each owned inner facet, and its number in each, as (facets, sides)."""
    facets = simplices.cell_entities(cells, cells.topology.dim - 1)
    pairs, sides = simplices.neighbours(facets)
    count = cells.topology.index_map(cells.topology.dim - 1).size_local
    owned = facets[pairs[:, 0], sides[:, 0]] < count
    return pairs[owned], sides[owned]
