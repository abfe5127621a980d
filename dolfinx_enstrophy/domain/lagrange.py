"""The shapes of curved cells, as arrays of their equispaced Lagrange nodes in Basix's order.

Such an array has the axes (cells, nodes, dim), and the vertices come first. A cell's *bulges* are
the displacements of its nodes from where they lie in the straight cell with the same vertices.
The nodes of a surface's triangles have three components, so for those the functions need `dim=2`.
"""

from functools import cache
from itertools import combinations, count
from math import comb

import basix
import numpy as np

from dolfinx_enstrophy.domain.simplices import CELL_TYPES

# gmsh lists the nodes of these edges and faces after the vertices, and then those inside.
_GMSH_EDGES = [(0, 1), (1, 2), (2, 0), (3, 0), (3, 2), (3, 1)]
_GMSH_FACES = [(0, 2, 1), (0, 1, 3), (0, 3, 2), (3, 1, 2)]


@cache
def element(dim: int, order: int) -> basix.finite_element.FiniteElement:
    """The Lagrange element with equispaced nodes."""
    variant = basix.LagrangeVariant.equispaced
    return basix.create_element(basix.ElementFamily.P, CELL_TYPES[dim], order, variant)


def order_of(nodes: np.ndarray, dim: int | None = None) -> int:
    """The polynomial degree of cells with these nodes."""
    width, dim = nodes.shape[1], dim or nodes.shape[2]
    return next(order for order in count(1) if comb(order + dim, dim) >= width)


def barycentric(dim: int, order: int) -> np.ndarray:
    """The barycentric coordinates of the nodes, as (nodes, dim + 1)."""
    points = element(dim, order).points
    return np.column_stack([1 - points.sum(axis=1), points])


def lattice(dim: int, order: int) -> np.ndarray:
    """The barycentric coordinates of the nodes times the order, which are whole numbers."""
    return np.rint(order * barycentric(dim, order)).astype(np.int64)


def straight(corners: np.ndarray, order: int) -> np.ndarray:
    """The nodes of the straight cells with these vertices."""
    return barycentric(corners.shape[1] - 1, order) @ corners


def bulges_of(nodes: np.ndarray, dim: int | None = None) -> np.ndarray:
    """How far each node is from its place in the straight cell."""
    dim = dim or nodes.shape[2]
    return nodes - straight(nodes[:, : dim + 1], order_of(nodes, dim))


def resampled(nodes: np.ndarray, order: int, dim: int | None = None) -> np.ndarray:
    """The nodes of the cells of another order that interpolate these."""
    dim = dim or nodes.shape[2]
    own = element(dim, order_of(nodes, dim))
    return own.tabulate(0, element(dim, order).points)[0, ..., 0] @ nodes


def restricted(nodes: np.ndarray, corners: np.ndarray) -> np.ndarray:
    """The nodes of a part of each cell, given the barycentric coordinates of its vertices."""
    (cells, width, dim), order = nodes.shape, order_of(nodes)
    points = np.ascontiguousarray((barycentric(dim, order) @ corners)[..., 1:].reshape(-1, dim))
    return element(dim, order).tabulate(0, points).reshape(cells, width, width) @ nodes


def places_and_normals(nodes: np.ndarray, at: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The place and the unit normal at a barycentric point of each cell of a surface."""
    basis = element(2, order_of(nodes, 2)).tabulate(1, np.ascontiguousarray(at[:, 1:]))
    x, *tangents = np.einsum("dcn,cni->dci", basis[..., 0], nodes - nodes[:, :1])
    normals = np.cross(*tangents)
    return nodes[:, 0] + x, normals / np.linalg.norm(normals, axis=1, keepdims=True)


def positions(known: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """The row of one lattice that holds each point (..., dim + 1) of another."""
    weights = (known.max() + 1) ** np.arange(known.shape[1])
    order = np.argsort(known @ weights)
    return order[np.searchsorted(known @ weights, wanted @ weights, sorter=order)]


def gmsh_lattice(dim: int, order: int) -> np.ndarray:
    """The points of `lattice`, in the order in which gmsh lists a cell's nodes."""
    if order <= 0:
        return np.zeros((int(order == 0), dim + 1), dtype=np.int64)
    unit, steps = np.eye(dim + 1, dtype=np.int64), np.arange(1, order)[:, None]
    edges = [(order - steps) * unit[i] + steps * unit[j] for i, j in _GMSH_EDGES[: 3 * dim - 3]]
    faces = [(gmsh_lattice(2, order - 3) + 1) @ unit[[*it]] for it in _GMSH_FACES if dim == 3]
    return np.concatenate([order * unit, *edges, *faces, gmsh_lattice(dim, order - dim - 1) + 1])


def least_stretch(nodes: np.ndarray, dim: int | None = None) -> np.ndarray:
    """Each cell's least Jacobian determinant on a fine lattice, over that of the straight cell.

    A cell of a surface is first projected onto the plane of its vertices.
    """
    dim = dim or nodes.shape[2]
    order = order_of(nodes, dim)
    gradients = element(dim, order).tabulate(1, element(dim, order + 4).points)[1:, ..., 0]
    nodes = nodes - nodes[:, :1]
    if dim < nodes.shape[2]:
        nodes = nodes @ np.linalg.pinv(nodes[:, 1 : dim + 1])
    flat, least = np.linalg.det(nodes[:, 1 : dim + 1]), np.full(len(nodes), np.inf)
    for at_point in gradients.swapaxes(0, 1):
        least = np.minimum(least, np.linalg.det(at_point @ nodes) / flat)
    return least


def blended(nodes: np.ndarray, on_wall: np.ndarray) -> np.ndarray:
    """The cells with the same edges and walls, and their other nodes placed smoothly between.

    Finite elements keep their order only if the part of degree m in a cell's map is of size hᵐ
    (Ciarlet and Raviart). gmsh's inner nodes leave a cubic part of size h². Here each edge and face
    is extended into the cell by a polynomial of its own degree, which meets that condition.

    Args:
        nodes: The cells.
        on_wall: Whether the facet opposite each vertex is on the boundary.
    """
    dim = on_wall.shape[1] - 1
    order = order_of(nodes, dim)
    origins = nodes[:, :1]
    nodes = nodes - origins
    smooth = _extension(dim, order, 2) @ nodes
    if dim == 2 or order < 3:
        return origins + smooth
    points = lattice(dim, order)
    for side in range(dim + 1):
        face, cells = np.flatnonzero(points[:, side] == 0), np.flatnonzero(on_wall[:, side])
        rows = cells[:, None], face
        smooth[rows] = _onto_surface(smooth[rows], nodes[rows], order)
    return origins + _extension(dim, order, 3) @ smooth


@cache
def _extension(dim: int, order: int, most: int) -> np.ndarray:
    """The matrix that finds all nodes from those on the entities with at most so many vertices.

    An entity's polynomials are the product of its barycentric coordinates, times polynomials in
    the coordinates of the projection onto it.
    """
    weights, points = barycentric(dim, order), lattice(dim, order)
    known = np.count_nonzero(points, axis=1) <= most
    columns = list(weights.T)
    for size in range(2, most + 1):
        for entity in map(list, combinations(range(dim + 1), size)):
            own = weights[:, entity]
            projected = own + (1 - own.sum(axis=1, keepdims=True)) / size
            inside = points[:, entity].all(axis=1) & (points[:, entity].sum(axis=1) == order)
            powers = points[inside][:, entity] - 1
            columns += [own.prod(axis=1) * (projected**power).prod(axis=1) for power in powers]
    basis = np.column_stack(columns)
    return basis @ np.linalg.solve(basis[known], np.eye(len(points))[known])


def _onto_surface(points: np.ndarray, faces: np.ndarray, order: int) -> np.ndarray:
    """Move points along each face's normal, onto the polynomial graph through the face's nodes."""
    spans = faces[:, 1:3] - faces[:, :1]
    frames = np.concatenate([spans, np.cross(spans[:, :1], spans[:, 1:])], axis=1)
    known, wanted = ((it - faces[:, :1]) @ np.linalg.inv(frames) for it in (faces, points))
    shape = (*faces.shape[:2], faces.shape[1])
    at_known, at_wanted = (
        element(2, order).tabulate(0, it[..., :2].reshape(-1, 2).copy()).reshape(shape)
        for it in (known, wanted)
    )
    wanted[..., 2:] = at_wanted @ np.linalg.pinv(at_known) @ known[..., 2:]
    return faces[:, :1] + wanted @ frames
