"""The shape operator of a smooth wall, estimated from the vertices of its facets.

At each vertex, with p tangential and z along the outward normal, we fit the quadric

    z = g·p + ½ p·H p + ½ κ z²,    κ = the mean eigenvalue of H,

to the vertices within two edges. The last term makes the fit exact on circles and spheres, however
the frame is tilted, and keeps it linear in g and H. The shape operator is the quadric's Hessian
over the length of its gradient. The fit never reaches round a corner or into a flat part.
"""

from itertools import permutations

import numpy as np

from dolfinx_enstrophy.domain.simplices import CORNER
from dolfinx_enstrophy.domain.surface import Surface

# Hessians in the frame (p, z), for an orthonormal basis of the symmetric matrices H.
_HESSIANS = {
    2: np.array([np.eye(2)]),
    3: np.array([np.eye(3), np.diag([1, -1, 0]), [[0, 1, 0], [1, 0, 0], [0, 0, 0]]]) / np.sqrt(2),
}
# A component of H that the neighbours determine less well than this is taken to be zero.
_UNDETERMINED = 1e-4


def estimate_shape_operator(wall: Surface) -> np.ndarray:
    """The shape operator at the midpoint of each edge, as (facets, edges, dim, dim). Collective.

    It is right on the rank's own facets.
    """
    smooth = (wall.kinks <= CORNER) & ~wall.flat[wall.neighbours].any(axis=1)
    if not len(wall.keys):
        return np.zeros((*wall.edges.shape, wall.dim))
    fan, _ = wall.fans(wall.neighbours[smooth])
    normals = _sums(fan.ravel(), np.repeat(wall.normals, wall.dim, axis=0))
    # The rows of each frame are the tangents and then the normal.
    frames = np.linalg.qr(normals[:, :, None], mode="complete").Q.swapaxes(1, 2)[:, ::-1]
    centre, offsets = _nearby(wall, fan)
    local = _fit(centre, np.einsum("nij,nj->ni", frames[centre], offsets))
    outward = np.sign(np.sum(frames[:, -1] * normals, axis=1))
    shape = outward[:, None, None] * frames.swapaxes(1, 2) @ local @ frames
    return shape[fan[:, wall.local_edges]].mean(axis=2)


def _nearby(wall: Surface, fan: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The start and the displacement of each walk along one or two edges, from fan to fan.

    Adding up edges, and not subtracting positions, carries a walk across a periodic seam.
    """
    i, j = np.array(list(permutations(range(wall.dim), 2))).T
    ends = np.stack([fan[:, i].ravel(), fan[:, j].ravel()], axis=1)
    ends, first = np.unique(ends, axis=0, return_index=True)
    start, end = ends.T
    steps = (wall.corners[:, j] - wall.corners[:, i]).reshape(-1, wall.dim)[first]

    onward = np.bincount(start)[end]
    one = np.repeat(np.arange(len(start)), onward)
    two = np.arange(len(one)) + (np.searchsorted(start, end) - np.cumsum(onward) + onward)[one]
    # Where a crease fades out, a walk can come back to its vertex in another fan.
    vertex = np.zeros(fan.max() + 1, dtype=np.int64)
    vertex[fan] = wall.vertices
    away = vertex[end[two]] != vertex[start[one]]
    one, two = one[away], two[away]
    return np.concatenate([start, start[one]]), np.concatenate([steps, steps[one] + steps[two]])


def _fit(centre: np.ndarray, points: np.ndarray) -> np.ndarray:
    """The shape operator of the least-squares quadric round each centre, in its frame."""
    dim = points.shape[1]
    hessians = _HESSIANS[dim]
    quadratic = 0.5 * np.einsum("ni,kij,nj->nk", points, hessians, points)
    # Divided by the squared distance, each equation compares curvatures.
    rows = np.column_stack([points[:, :-1], quadratic, points[:, -1]])
    rows /= np.sum(points**2, axis=1, keepdims=True)
    gram = _sums(centre, rows[:, :, None] * rows[:, None, :])

    g, h, rest = slice(dim - 1), slice(dim - 1, -1), slice(dim - 1, None)
    slopes = np.linalg.solve(gram[:, g, g], gram[:, g, rest])
    reduced = gram[:, h, rest] - gram[:, h, g] @ slopes
    weights, modes = np.linalg.eigh(reduced[:, :, :-1])
    scale = np.trace(gram[:, h, h], axis1=1, axis2=2)[:, None]
    weights[weights < _UNDETERMINED * scale] = np.inf
    coefficients = (modes / weights[:, None]) @ modes.swapaxes(1, 2) @ reduced[:, :, -1:]
    slope = slopes[:, :, -1:] - slopes[:, :, :-1] @ coefficients
    gradient = np.sqrt(1 + np.sum(slope**2, axis=1, keepdims=True))
    return -np.tensordot(coefficients[:, :, 0], hessians, axes=1) / gradient


def _sums(groups: np.ndarray, values: np.ndarray) -> np.ndarray:
    sums = np.zeros((groups.max() + 1, *values.shape[1:]))
    np.add.at(sums, groups, values)
    return sums
