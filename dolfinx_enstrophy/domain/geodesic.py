"""Whether a boundary of a surface turns within that surface."""

import numpy as np

from dolfinx_enstrophy.domain import curved, lagrange, simplices
from dolfinx_enstrophy.domain.domain import Domain


def is_geodesic(domain: Domain, name: str) -> bool:
    """Whether a boundary of a surface has no geodesic curvature, but at corners. Collective.

    The boundary is taken as the polygon through its vertices and the middles of its edges. It
    fails if it turns, about the surface's normal, by more than the error of the mesh explains. A
    turn of over 35° at a vertex is a corner.
    """
    mesh, order = domain.mesh, curved.order_of(domain.mesh)
    cells, sides = simplices.facet_cells(mesh, domain.facets(name))
    ends = (sides[:, None] + [1, 2]) % 3
    stops = np.array([(1, 0), (0.5, 0.5), (0, 1)]) @ np.eye(3)[ends]
    nodes = np.repeat(curved.nodes_of(mesh)[cells], 3, axis=0)
    share = (
        *(it.reshape(-1, 3, 3) for it in lagrange.places_and_normals(nodes, stops.reshape(-1, 3))),
        simplices.global_vertices(mesh)[cells[:, None], ends],
        _coarseness(domain)[cells],
    )
    x, normals, vertices, coarseness = (np.concatenate(domain.comm.allgather(it)) for it in share)
    halves = np.diff(x, axis=1)
    if np.any(_turns(halves[:, 0], halves[:, 1], normals[:, 1], coarseness, order) > 0):
        return False
    _, last, first = np.intersect1d(vertices[:, 1], vertices[:, 0], return_indices=True)
    turns = _turns(
        halves[last, 1],
        halves[first, 0],
        normals[last, 2] + normals[first, 0],
        np.maximum(coarseness[last], coarseness[first]),
        order,
    )
    return not np.any((turns > 0) & (turns <= simplices.CORNER))


def _coarseness(domain: Domain) -> np.ndarray:
    """The largest angle between the plane of each cell's vertices and that of a neighbour's."""
    normals = _unit(simplices.area_vectors(simplices.corners(domain.mesh)))
    pairs, _ = simplices.neighbours(simplices.cell_entities(domain.mesh, 1))
    angles = np.zeros(len(normals))
    np.maximum.at(angles, pairs, np.linalg.norm(np.diff(normals[pairs], axis=1), axis=2))
    return angles


def _turns(
    before: np.ndarray, after: np.ndarray, normals: np.ndarray, coarseness: np.ndarray, order: int
) -> np.ndarray:
    """The angle about each normal from one step to the next, or zero if a geodesic could have it.

    A geodesic's polygon bends along the normal. It seems to turn by that bend times the normal's
    error, and where its steps are uneven, times its twist.
    """
    first, second = np.linalg.norm([before, after], axis=2)
    before, after, normals = _unit(before), _unit(after), _unit(normals)
    rise, fall = np.vecdot(before, normals), np.vecdot(after, normals)
    sine = np.abs(np.vecdot(np.cross(before, after), normals))
    angles = np.arctan2(sine, np.vecdot(before, after) - rise * fall)
    error = order * coarseness**order + coarseness * np.abs(first - second) / (first + second)
    return angles * (angles > curved.NEGLIGIBLE + (np.abs(rise) + np.abs(fall)) * error)


def _unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
