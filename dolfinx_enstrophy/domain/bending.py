"""Degree-2 geometry, in which the edges of a wall follow the smooth wall that they stand for."""

import logging
from collections.abc import Callable, Mapping

from mpi4py import MPI

import numpy as np

from dolfinx_enstrophy._backend import with_cell_geometry
from dolfinx_enstrophy.domain import curved, lagrange, simplices
from dolfinx_enstrophy.domain.curvature import estimate_shape_operator
from dolfinx_enstrophy.domain.domain import Domain
from dolfinx_enstrophy.domain.exchange import matching
from dolfinx_enstrophy.domain.simplices import CORNER
from dolfinx_enstrophy.domain.surface import ROUND_OFF, Surface, facet_keys
from dolfinx_enstrophy.errors import InputError, collectively

type ShapeOperator = float | Callable[[np.ndarray], np.ndarray] | None

# The longest edge that can stand for an arc, in radii of curvature: just over a quarter circle.
_LONGEST_EDGE = 1.5


def bend(domain: Domain, walls: Mapping[str, ShapeOperator]) -> Domain:
    """Move the midpoint of each edge e of the walls outwards by the sagitta (e·S e)/8. Collective.

    An edge on a crease moves so as to lie on both the walls that meet there. Flat boundaries with
    no sagitta of their own stay flat, and an edge that is curved already stays as it is.

    Args:
        domain: Its vertices lie on the smooth walls.
        walls: Maps a name to the shape operator S = ∇n of the smooth wall, with n out of the fluid.
            It is a number κ for κI (−1/r round a ball), a function of x (3, n) that returns
            curvatures (n,) or matrices (dim, dim, n), or None to estimate it from the mesh.
            A facet with two of these names follows the first.

    Returns:
        A domain that shares the topology, and so the numbering, ownership and names, and has a
        geometry of degree 2 at least. If nothing moves, the domain itself.
    """
    if not walls:
        return domain
    _require_no_surface(domain, next(iter(walls)))
    mesh, dim = domain.mesh, domain.dim
    boundary = Surface.of(domain, simplices.boundary_facets(mesh))
    sagittas = np.zeros(boundary.edges.shape[:2])
    for name in reversed(list(walls)):
        wall = Surface.of(domain, domain.facets(name))
        estimate = estimate_shape_operator(wall)[wall.own]
        with collectively(domain.comm):
            given = estimate if walls[name] is None else _evaluate(name, wall, walls[name])
            values = _sagittas(name, wall, given)
        sagittas[np.searchsorted(boundary.keys, wall.keys[wall.own])] = values
        if walls[name] is not None:
            _warn_of_wrong_sign(name, wall, values, _sagitta(wall, estimate))
    if not domain.comm.allreduce(bool(sagittas.any()), MPI.LOR):
        return domain

    count, local = mesh.topology.index_map(0).size_global, simplices.reference_entities(dim, 1)
    cell_edges = simplices.edge_keys(simplices.global_vertices(mesh)[:, local], count)
    moves = _moves(boundary, sagittas, cell_edges, count)
    corners, order = simplices.corners(mesh), max(curved.order_of(mesh), 2)
    nodes = np.concatenate([corners, corners[:, local].mean(axis=2) + moves], axis=1)
    if curved.order_of(mesh) > 1:
        own = curved.nodes_of(mesh)
        bulges = np.linalg.norm(lagrange.bulges_of(lagrange.resampled(own, 2)), axis=2)
        lengths = np.linalg.norm(np.diff(corners[:, local], axis=2)[:, :, 0], axis=2)
        moves[bulges[:, dim + 1 :] > curved.NEGLIGIBLE * lengths] = 0
        nodes = own + lagrange.resampled(np.concatenate([0 * corners, moves], axis=1), order)
    with collectively(domain.comm):
        _require_right_side_out(nodes[moves.any(axis=(1, 2))])
    facets = {name: domain.facets(name) for name in domain.boundaries}
    return Domain._of(with_cell_geometry(mesh, nodes, order), facets)


def facet_shape_operators(domain: Domain, name: str, shape_operator: ShapeOperator) -> np.ndarray:
    """S on each of `domain.facets(name)`, for a wall that is left unbent. Collective."""
    _require_no_surface(domain, name)
    facets = domain.facets(name)
    wall = Surface.of(domain, facets)
    if shape_operator is None:
        matrices = estimate_shape_operator(wall)[wall.own]
    else:
        with collectively(domain.comm):
            matrices = _evaluate(name, wall, shape_operator)
    return matrices.mean(axis=1)[np.searchsorted(wall.keys[wall.own], facet_keys(domain, facets))]


def _require_no_surface(domain: Domain, name: str) -> None:
    if domain._is_surface:
        raise InputError(
            f"On a surface a wall is not bent, and has no shape operator. To curve {name!r}, give "
            "a mesh whose cells are of order 2 or more."
        )


def _sagittas(name: str, wall: Surface, matrices: np.ndarray) -> np.ndarray:
    """The sagitta of each edge of each own facet, given S there, with round-off set to zero."""
    sagittas, lengths = _sagitta(wall, matrices), np.linalg.norm(wall.edges[wall.own], axis=2)
    radii = 8 * np.abs(sagittas) / lengths  # Each edge's length, in radii of curvature.
    if radii.max(initial=0) > _LONGEST_EDGE:
        worst = np.unravel_index(np.argmax(radii), radii.shape)
        raise InputError(
            f"The mesh cannot resolve the curvature of {name!r}: the edge at "
            f"{simplices.place(wall.midpoints[wall.own][worst])} is {lengths[worst]:.3g} long, but "
            f"the radius of curvature is {lengths[worst] / radii[worst]:.3g}. Refine the mesh "
            "there, or check the shape operator: it is -1/r round a ball of radius r."
        )
    return np.where(radii > ROUND_OFF, sagittas, 0)


def _sagitta(wall: Surface, matrices: np.ndarray) -> np.ndarray:
    edges = wall.edges[wall.own]
    return np.einsum("fei,feij,fej->fe", edges, matrices, edges) / 8


def _evaluate(name: str, wall: Surface, shape_operator: ShapeOperator) -> np.ndarray:
    """A given S at the midpoint of each own facet's edges, as (facets, edges, dim, dim)."""
    midpoints, dim = wall.midpoints[wall.own], wall.dim
    if not len(midpoints):
        return np.zeros((*midpoints.shape, dim))
    x = simplices.as_x(midpoints)
    count = x.shape[1]
    given = shape_operator(x) if callable(shape_operator) else shape_operator
    shapes = [(), (count,), (dim, dim, count)] if callable(shape_operator) else [()]
    try:
        values = np.asarray(given)
    except ValueError:
        values = np.asarray(given, dtype=object)
    if values.dtype.kind not in "iuf" or values.shape not in shapes:
        raise InputError(
            f"The shape operator of {name!r} must be a real number, or a function of x that "
            f"returns n curvatures or a ({dim}, {dim}, n) array. For n = {count} it gave "
            f"{values.dtype} values of shape {values.shape}."
        )
    if not np.isfinite(values).all():
        raise InputError(
            f"The shape operator of {name!r} is NaN or infinite. It must be finite on and near "
            "the wall, for it is evaluated at the midpoints of the straight edges."
        )
    if values.ndim < 3:
        values = np.eye(dim)[:, :, None] * np.broadcast_to(values, count)
    return np.moveaxis(values, 2, 0).reshape(*midpoints.shape, dim)


def _warn_of_wrong_sign(name: str, wall: Surface, given: np.ndarray, seen: np.ndarray) -> None:
    products = np.array([np.vdot(seen, given), np.vdot(seen, seen), np.vdot(given, given)])
    product, *squares = wall.comm.allreduce(products)
    ours, theirs = np.sqrt(squares)
    if product < -0.5 * ours * theirs and ours > 0.1 * theirs and wall.comm.rank == 0:
        logging.getLogger("dolfinx_enstrophy").warning(
            "The shape operator of %r bends it the opposite way to the mesh. It should be -1/r "
            "round an obstacle of radius r, and +1/r on a container.",
            name,
        )


def _moves(boundary: Surface, sagittas: np.ndarray, edges: np.ndarray, count: int) -> np.ndarray:
    """For each edge, the shortest shift δ with n·δ = sagitta on each facet that contains it.

    Normals that differ by less than a corner count as one, and their sagittas are averaged.

    Args:
        boundary: All of the domain's.
        sagittas: Those of each edge of its facets. Only the own facets' count.
        edges: The keys of any edges.
        count: The number of vertices in those keys.
    """
    own, dim, width = boundary.own, boundary.dim, sagittas.shape[1]
    keys = simplices.edge_keys(boundary.vertices[own][:, boundary.local_edges], count).ravel()
    of_facets = (np.repeat(it[own], width, axis=0) for it in (boundary.normals, boundary.flat))
    keys, normals, flat, sagittas = matching(
        boundary.comm, edges, keys, *of_facets, sagittas[own].ravel()
    )
    keys, edge = np.unique(keys, return_inverse=True)
    gram, load = np.zeros((len(keys), dim, dim)), np.zeros((len(keys), dim))
    np.add.at(gram, edge, normals[:, :, None] * normals[:, None, :])
    np.add.at(load, edge, sagittas[:, None] * normals)
    inverse = np.linalg.pinv(gram, rcond=np.tan(CORNER / 2) ** 2, hermitian=True)
    shifts = np.einsum("eij,ej->ei", inverse, load)

    held, normal = (it[flat & (sagittas == 0)] for it in (edge, normals))
    shifts[held] -= normal * np.sum(normal * shifts[held], axis=1, keepdims=True)
    moves, on_boundary = np.zeros((*edges.shape, dim)), np.isin(edges, keys)
    moves[on_boundary] = shifts[np.searchsorted(keys, edges[on_boundary])]
    return moves


def _require_right_side_out(nodes: np.ndarray) -> None:
    """Refuse cells (n, nodes, dim) whose Jacobian changes sign on a fine lattice."""
    inverted = lagrange.least_stretch(nodes) <= 0
    if inverted.any():
        centre = nodes[inverted][0, : nodes.shape[2] + 1].mean(axis=0)
        raise InputError(
            f"Bending the wall would turn the cell at {simplices.place(centre)} inside out: it "
            "is too thin. Refine the mesh along the wall, or remove its slivers (in gmsh: "
            "Mesh.OptimizeNetgen = 1). Check the shape operator too: it is -1/r round a ball."
        )
