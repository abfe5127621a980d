"""The Gaussian curvature of a surface of triangles."""

import basix
import numpy as np
import ufl
from dolfinx import fem, la
from dolfinx.mesh import Mesh

from ..domain import curved, simplices
from ..linalg import Vector, assemble_matrix, assign, compile_form, factorise

_CORNERS = np.array([[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]])
_STARTS, _SIDES = _CORNERS[[1, 2, 0]], _CORNERS[[2, 0, 1]] - _CORNERS[[1, 2, 0]]
"""The edge opposite each corner of the reference triangle, run anticlockwise."""


def gaussian_curvature(mesh: Mesh) -> fem.Function:
    """κ, projected in L² onto the Lagrange functions of the cells' order. Collective.

    The cells meet at slight angles, so κ is a measure. It has a density within each cell, the sum
    of the two sides' geodesic curvatures on each inner edge, and 2π less the sum of the angles at
    each inner vertex. On a closed surface its integral is 2π times Euler's characteristic.
    """
    order, owned = curved.order_of(mesh), mesh.topology.index_map(2).size_local
    space = fem.functionspace(mesh, ("P", order))
    geometry = mesh.ufl_domain().ufl_coordinate_element().basix_element
    nodes, dofs = mesh.geometry.x[mesh.geometry.dofmaps[0][:owned]], space.dofmap.list[:owned]

    def slopes(points: np.ndarray) -> np.ndarray:
        """The derivatives of x in s, t, ss, st and tt, as (5, cells, points, 3)."""
        return geometry.tabulate(2, points)[1:, None, :, :, 0] @ (nodes - nodes[:, :1])

    def moments(densities: np.ndarray, points: np.ndarray) -> np.ndarray:
        return densities @ space.element.basix_element.tabulate(0, points)[0, :, :, 0]

    def summed(shares: np.ndarray) -> Vector:
        total = la.vector(space.dofmap.index_map)
        np.add.at(total.array, dofs[:, : shares.shape[1]], shares)
        total.scatter_reverse(la.InsertMode.add)
        return total.array[: space.dofmap.index_map.size_local]

    points, weights = basix.make_quadrature(basix.CellType.triangle, 2 * order + 8)
    shares = moments(weights * _density(slopes(points)), points)
    edges = simplices.cell_entities(mesh, 1)
    inner = np.bincount(edges.ravel())[edges[:owned]] == 2
    along, weights = basix.make_quadrature(basix.CellType.interval, 2 * order + 8)
    for start, side, shared in zip(_STARTS, _SIDES, inner.T, strict=True):
        points = start + along * side
        shares += moments(np.outer(shared, weights) * _turning(slopes(points), side), points)

    angles = summed(_angles(slopes(_CORNERS)))
    on_boundary = summed(1.0 * ~(inner[:, [1, 2, 0]] & inner[:, [2, 0, 1]])) > 0
    total = summed(shares) + np.where((angles > 0) & ~on_boundary, 2 * np.pi - angles, 0)
    gram = ufl.TrialFunction(space) * ufl.TestFunction(space) * ufl.dx(degree=2 * order + 2)
    factors = factorise(assemble_matrix(compile_form(gram)), symmetric=True)
    return assign(fem.Function(space, name="curvature"), factors.solve(total))


def _density(slopes: np.ndarray) -> np.ndarray:
    """κ times the element of area."""
    normal = np.cross(*slopes[:2])
    ss, st, tt = np.vecdot(slopes[2:], normal)
    return (ss * tt - st**2) / np.linalg.norm(normal, axis=-1) ** 3


def _turning(slopes: np.ndarray, side: np.ndarray) -> np.ndarray:
    """The geodesic curvature of a side times the element of length. A convex cell's is positive."""
    (a, b), normal = side, np.cross(*slopes[:2])
    speed, bend = (
        a * slopes[0] + b * slopes[1],
        np.tensordot([a * a, 2 * a * b, b * b], slopes[2:], 1),
    )
    turn = np.vecdot(normal, np.cross(speed, bend))
    return turn / np.linalg.norm(normal, axis=-1) / np.vecdot(speed, speed)


def _angles(slopes: np.ndarray) -> np.ndarray:
    """The angle at each corner of each cell, given the slopes at the corners."""
    leaving, back = (
        np.einsum("pd,dcpi->cpi", it, slopes[:2]) for it in (_SIDES[[2, 0, 1]], -_SIDES[[1, 2, 0]])
    )
    return np.arctan2(np.linalg.norm(np.cross(leaving, back), axis=-1), np.vecdot(leaving, back))
