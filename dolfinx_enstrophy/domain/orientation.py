"""Orienting a surface, so that the vertices of every cell run anticlockwise about its normal.

The side that the normal takes depends on the geometry alone. It points out of a closed surface. On
an open one the first of these that is not nil is positive:

1. ∫ (x − centroid)·N, so that N points to the convex side of a cap or a tube;
2. the z, the y or the x component of the mean normal, in that order;
3. the same of the normal of the cell that is furthest along (1, √2, π).
"""

import logging
from dataclasses import replace

from mpi4py import MPI

import numpy as np

from dolfinx_enstrophy.domain import checks, lagrange, simplices
from dolfinx_enstrophy.domain.cells import Cells
from dolfinx_enstrophy.errors import InputError, collectively

# A mean of cosines below this is taken for the error of the mesh.
_NIL = 1e-3
_SWAP = [0, 2, 1]


def oriented(comm: MPI.Comm, cells: Cells) -> Cells:
    """Each rank's cells of a surface, turned over where need be. Collective.

    Raises:
        InputError: If the surface is glued, branches, is in pieces or has only one side.
    """
    shares, parts = comm.gather((cells.vertices, cells.corners)), None
    with collectively(comm):
        if shares is not None:
            vertices, corners = (np.concatenate(arrays) for arrays in zip(*shares, strict=True))
            ends = np.cumsum([len(share[0]) for share in shares])
            parts = np.split(_to_turn(vertices, corners), ends[:-1])
    turn = comm.scatter(parts)

    def turned(values: np.ndarray, order: np.ndarray | list[int] = _SWAP) -> np.ndarray:
        values = values.copy()
        values[turn] = values[turn][:, order]
        return values

    bulges = cells.bulges
    if bulges is not None:
        points = lagrange.lattice(2, lagrange.order_of(bulges, 2))
        bulges = turned(bulges, lagrange.positions(points, points[:, _SWAP]))
    return replace(
        cells,
        vertices=turned(cells.vertices),
        corners=turned(cells.corners),
        sides={name: turned(marks) for name, marks in cells.sides.items()},
        bulges=bulges,
    )


def _to_turn(vertices: np.ndarray, corners: np.ndarray) -> np.ndarray:
    """Whether each cell of a whole surface is to be turned over."""
    checks.require_volume(corners)
    _require_unglued(vertices, corners)
    facets = simplices.facet_labels(vertices)
    checks.require_manifold(facets, corners)
    pairs, sides = simplices.neighbours(facets)
    count = len(vertices)
    checks.require_one_piece(checks.components(count, pairs)[0])

    # Neighbours agree if they run along their edge in opposite directions. In a graph with a node
    # for each side of each cell, the two sides of the surface are then the components.
    starts = vertices[pairs, (sides + 1) % 3]
    clash = starts[:, 0] == starts[:, 1]
    links = 2 * pairs + np.column_stack([np.zeros_like(clash), clash])
    number, side = checks.components(2 * count, np.concatenate([links, links ^ 1]))
    if number == 1:
        raise InputError(
            "The surface cannot be oriented: like a Möbius strip it has only one side. A path "
            f"through {simplices.place(_furthest(corners.mean(axis=1), corners.mean(axis=1)))} "
            "comes back on the other side of its cell. Cut the surface, or mend its mesh."
        )
    turn = side[::2] == 1
    areas = np.where(turn, -1, 1)[:, None] * simplices.area_vectors(corners)
    closed = 2 * len(pairs) == 3 * count
    return turn if _faces_out(corners.mean(axis=1), areas, closed) else ~turn


def _faces_out(centres: np.ndarray, areas: np.ndarray, closed: bool) -> bool:
    """Whether consistent normals, times their cells' areas, take the side that the rule gives."""
    sizes = np.linalg.norm(areas, axis=1)
    offsets = centres - sizes @ centres / sizes.sum()
    volume = np.vdot(offsets, areas)
    if closed:
        return bool(volume > 0)
    convexity = volume / (sizes @ np.linalg.norm(offsets, axis=1) or 1)
    mean, last = areas.sum(axis=0) / sizes.sum(), _furthest(centres, areas / sizes[:, None])
    sign = next(np.sign(it) for it in (convexity, *mean[::-1], *last[::-1]) if abs(it) > _NIL)
    logging.getLogger("dolfinx_enstrophy").info(
        "The surface is open. Vorticity is measured about its normal, which at %s is %s.",
        simplices.place(_furthest(centres, centres)),
        simplices.place(np.round(sign * last, 2) + 0),
    )
    return bool(sign > 0)


def _furthest(centres: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The value of the cell that lies furthest along a direction in which ties are unlikely."""
    return values[np.argmax(centres @ [1, np.sqrt(2), np.pi])]


def _require_unglued(vertices: np.ndarray, corners: np.ndarray) -> None:
    """Refuse a vertex that is at two places."""
    x = np.zeros((vertices.max() + 1, 3))
    x[vertices] = corners
    if (apart := np.any(x[vertices] != corners, axis=2)).any():
        raise InputError(
            f"The surface is glued to itself at {simplices.place(corners[apart][0])}, but "
            "periodic sides work only on plane and 3D domains. Close the surface in space."
        )
