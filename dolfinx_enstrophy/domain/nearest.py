"""The points of a surface's curved cells that are nearest to points in space."""

from itertools import chain
from typing import NamedTuple

import numpy as np
from dolfinx.mesh import Mesh
from scipy.spatial import KDTree

from dolfinx_enstrophy.domain import curved, lagrange, simplices

# Distances are equal if they differ by less than this fraction of the cell, plus round-off.
_TOLERANCE = 1e-10
_ROUND_OFF = 64 * np.finfo(float).eps
_BATCH = 20_000
_NEWTON_STEPS = 20
# Each edge of the reference triangle, as its start and its direction.
_STARTS, _EDGES = np.array([(0, 0), (0, 0), (1, 0)]), np.array([(1, 0), (0, 1), (-1, 1)])


class Feet(NamedTuple):
    """Pairs of a point and a cell.

    Attributes:
        points: The index of the point.
        cells: The index of the cell.
        x: The place in the cell that is nearest to the point.
        reference: That place in the reference triangle.
        distances: How far it is from the point.
    """

    points: np.ndarray
    cells: np.ndarray
    x: np.ndarray
    reference: np.ndarray
    distances: np.ndarray


class Projector:
    """Projects points onto the cells of a surface that this rank owns. Making one is collective.

    Attributes:
        sizes: The side of a square with twice each cell's area.
        slack: For each cell, the difference below which two distances are taken for equal.
        bounds: The corners of a box outside which no point is within any cell's size of these.
    """

    def __init__(self, mesh: Mesh) -> None:
        self._nodes = nodes = curved.nodes_of(mesh)[: mesh.topology.index_map(2).size_local]
        self._centres = nodes[:, :3].mean(axis=1)
        # A curved cell leaves the triangle of its vertices by less than twice its nodes' bulge.
        self._bulges = 2 * np.linalg.norm(lagrange.bulges_of(nodes, 2), axis=2).max(axis=1)
        spokes = np.linalg.norm(nodes[:, :3] - self._centres[:, None], axis=2)
        self._radii = spokes.max(axis=1) + self._bulges
        self.sizes = np.sqrt(2 * np.linalg.norm(simplices.area_vectors(nodes), axis=1))
        self._reach, far = np.max(
            mesh.comm.allgather([it.max(initial=0) for it in (self.sizes, np.abs(nodes))]), axis=0
        )
        self.slack = _TOLERANCE * self.sizes + _ROUND_OFF * far
        padding = self._radii[:, None] + self._reach
        self.bounds = (
            (self._centres - padding).min(axis=0, initial=np.inf),
            (self._centres + padding).max(axis=0, initial=-np.inf),
        )
        self._all_nodes = KDTree(nodes.reshape(-1, 3))
        # Cells of like size share a tree, so that large cells do not widen the search among small.
        octaves = np.floor(np.log2(self._radii.max(initial=1e-300) / self._radii))
        groups = [np.flatnonzero(octaves == octave) for octave in np.unique(octaves)]
        self._trees = [(cells, KDTree(self._centres[cells])) for cells in groups]

    def project(self, points: np.ndarray) -> Feet:
        """Each point's foot in every cell that may be its nearest, unless it is far from all."""
        parts = [Feet(np.arange(0), np.arange(0), np.zeros((0, 3)), np.zeros((0, 2)), np.zeros(0))]
        for start in range(0, len(points), _BATCH):
            batch = points[start : start + _BATCH]
            index, cells, guess = self._candidates(batch)
            x, reference = feet_in(self._nodes[cells], batch[index], guess)
            distances = np.linalg.norm(x - batch[index], axis=1)
            parts.append(Feet(start + index, cells, x, reference, distances))
        return Feet(*map(np.concatenate, zip(*parts, strict=True)))

    def _candidates(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Pairs of a point and a cell, and the reference point of the foot were the cell flat."""
        most = np.minimum(self._all_nodes.query(points)[0], self._reach)
        pairs = [np.zeros((2, 0), dtype=np.int64)]
        for members, tree in self._trees:
            found = tree.query_ball_point(points, 1.001 * (most + self._radii[members].max()))
            index = np.repeat(np.arange(len(points)), list(map(len, found)))
            pairs.append(np.stack([index, members[np.fromiter(chain(*found), np.int64)]]))
        index, cells = np.concatenate(pairs, axis=1)
        origins = self._nodes[cells, 0]
        spans, offsets = self._nodes[cells, 1:3] - origins[:, None], points[index] - origins
        guess = _least_in_triangle(spans @ spans.mT, np.vecdot(spans, offsets[:, None]))
        flat = np.linalg.norm((guess[:, None] @ spans)[:, 0] - offsets, axis=1)
        margin = self._bulges[cells] + self.slack[cells]
        np.minimum.at(most, index, flat + margin)
        keep = flat - margin <= most[index]
        return index[keep], cells[keep], guess[keep]


def feet_in(
    nodes: np.ndarray, points: np.ndarray, reference: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each point's nearest place in a cell of given nodes, and its reference point, by Newton."""
    origins = nodes[:, 0]
    element = lagrange.element(2, lagrange.order_of(nodes, 2))
    nodes, points = nodes - origins[:, None], points - origins
    active = np.arange(len(nodes))
    for _ in range(_NEWTON_STEPS):
        if not len(active):
            break
        now = reference[active]
        maps = element.tabulate(2, now)[..., 0].swapaxes(0, 1) @ nodes[active]
        slopes = np.vecdot(maps[:, 1:], (maps[:, 0] - points[active])[:, None])
        metric = maps[:, 1:3] @ maps[:, 1:3].mT
        hessian = metric + slopes[:, [[2, 3], [3, 4]]]
        convex = np.linalg.det(hessian) > 0.01 * np.linalg.det(metric)
        convex &= hessian[:, 0, 0] > 0
        hessian[~convex] = metric[~convex]
        load = np.vecdot(hessian, now[:, None]) - slopes[:, :2]
        reference[active] = _least_in_triangle(hessian, load)
        active = active[np.abs(reference[active] - now).max(axis=1) > _TOLERANCE]
    basis = element.tabulate(0, reference)[0, ..., 0]
    return origins + np.einsum("cn,cni->ci", basis, nodes), reference


def _least_in_triangle(matrices: np.ndarray, loads: np.ndarray) -> np.ndarray:
    """The point r of the reference triangle at which each ½ r·Ar − b·r is least, for A positive."""
    free = np.linalg.solve(matrices, loads[..., None])[..., 0]
    outside = np.flatnonzero((free.min(axis=1) < 0) | (free.sum(axis=1) > 1))
    matrices, offsets = matrices[outside], free[outside, None] - _STARTS
    pulls = _EDGES @ matrices
    along = np.clip(np.vecdot(pulls, offsets) / np.vecdot(pulls, _EDGES), 0, 1)[..., None] * _EDGES
    best = np.argmin(np.vecdot((along - offsets) @ matrices, along - offsets), axis=1)
    free[outside] = (_STARTS + along)[np.arange(len(outside)), best]
    return free
