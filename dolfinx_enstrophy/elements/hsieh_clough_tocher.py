"""The Hsieh–Clough–Tocher macro element: the C¹ cubics on the Alfeld split of a triangle."""

import basix
import basix.ufl
import numpy as np
from scipy.linalg import null_space, orth

_VERTICES = basix.geometry(basix.CellType.triangle)
_BARYCENTRE = _VERTICES.mean(axis=0)
_CORNERS = [np.vstack([np.delete(_VERTICES, j, axis=0), _BARYCENTRE]) for j in range(3)]


class HsiehCloughTocher:
    """Twelve functions, as combinations of cubic Lagrange functions on three sub-cells.

    Sub-cell j lies opposite vertex j. Its vertices are the other two, in order, and then the
    barycentre. The degrees of freedom are the three values at the vertices, the three gradients
    there, and a normal derivative at the midpoint of each edge.

    The space is affine-invariant, so it is found once. Only its nodal basis depends on the cell.

    Attributes:
        host: The Lagrange element on each sub-cell.
        span: Its coefficients for a basis of the space, as (30, 12), sub-cell by sub-cell.
    """

    def __init__(self) -> None:
        """Find the broken cubics whose values and gradients do not jump between sub-cells."""
        self.host = basix.ufl.element("Lagrange", "triangle", 3)
        jumps = []
        for j, vertex in enumerate(_VERTICES):
            spoke = np.linspace(vertex, _BARYCENTRE, 4)
            jumps.append(self._tabulate((j + 1) % 3, spoke) - self._tabulate((j + 2) % 3, spoke))
        self.span = null_space(np.reshape(jumps, (-1, 3 * self.host.dim)), rcond=1e-10)

    def _tabulate(self, subcell: int, points: np.ndarray) -> np.ndarray:
        """Value and two derivatives of the broken basis, at points of one sub-cell."""
        corners = _CORNERS[subcell]
        inverse = np.linalg.inv(corners[1:] - corners[0])
        table = self.host.tabulate(1, (points - corners[0]) @ inverse)
        table[1:] = np.einsum("ij,jpf->ipf", inverse, table[1:])
        broken = np.zeros((3, len(points), 3, self.host.dim))
        broken[:, :, subcell] = table
        return broken.reshape(3, len(points), -1)

    def velocities(self, points: np.ndarray) -> np.ndarray:
        """A basis of the curls and the field x, which are the quadratics of constant divergence.

        Its rows are laid out as (sub-cells, points, components), for points of the host's cell.
        """
        parts = []
        for j, corners in enumerate(_CORNERS):
            x = corners[0] + points @ (corners[1:] - corners[0])
            _, along, across = self._tabulate(j, x) @ self.span
            parts.append(np.dstack([np.stack([across, -along], axis=1), x]))
        return orth(np.reshape(parts, (-1, 13)), rcond=1e-10)

    def nodal_basis(self, vertices: np.ndarray, normals: np.ndarray) -> np.ndarray:
        """The basis dual to the degrees of freedom on physical cells.

        Args:
            vertices: Coordinates, of shape (cells, 3, 2).
            normals: The direction of the derivative on each edge, of the same shape.

        Returns:
            Lagrange coefficients, of shape (cells, 30, 12), sub-cell by sub-cell.
        """
        midpoints = (_VERTICES.sum(axis=0) - _VERTICES) / 2
        at_vertices = np.hstack([self._tabulate((j + 1) % 3, _VERTICES[[j]]) for j in range(3)])
        at_midpoints = np.hstack([self._tabulate(j, midpoints[[j]]) for j in range(3)])
        at_vertices, at_midpoints = at_vertices @ self.span, at_midpoints @ self.span

        inverse = np.linalg.inv(vertices[:, 1:] - vertices[:, :1])
        values = np.broadcast_to(at_vertices[0], (len(vertices), 3, 12))
        gradients = np.einsum("cij,jvf->cvif", inverse, at_vertices[1:]).reshape(-1, 6, 12)
        slopes = np.einsum("cei,cij,jef->cef", normals, inverse, at_midpoints[1:])
        return self.span @ np.linalg.inv(np.concatenate([values, gradients, slopes], axis=1))
