"""The sphere, as an icosahedron whose faces are divided into curved triangles."""

from dataclasses import dataclass
from itertools import combinations, product

from mpi4py import MPI

import numpy as np

from dolfinx_enstrophy.domain import checks, lagrange
from dolfinx_enstrophy.domain.cells import Cells
from dolfinx_enstrophy.domain.exchange import Blocks
from dolfinx_enstrophy.errors import InputError
from dolfinx_enstrophy.limits import require_room
from dolfinx_enstrophy.validation import positive_number

_ORDER = 3
_GOLDEN = (1 + np.sqrt(5)) / 2
_VERTICES = np.array(
    [np.roll([0, a, b * _GOLDEN], turn) for turn, a, b in product(range(3), (-1, 1), (-1, 1))]
)
# Each face is anticlockwise from outside.
_FACES = np.array(
    [
        face if np.linalg.det(_VERTICES[[*face]]) > 0 else face[::-1]
        for face in combinations(range(12), 3)
        if all(_VERTICES[i] @ _VERTICES[j] > 0 for i, j in combinations(face, 2))
    ]
)
_EDGE_ANGLE = np.arctan(2)


@dataclass(frozen=True)
class Icosphere:
    """The cells of `Domain.sphere`, which has the same arguments. Any rank can make any cell."""

    cells: int
    radius: float

    def __post_init__(self) -> None:
        whole = isinstance(self.cells, int | np.integer) and not isinstance(self.cells, bool)
        if not whole or self.cells < 1:
            raise InputError(f"`cells` must be a positive integer, not {self.cells!r}.")
        radius = positive_number("`radius`", self.radius)
        if not 1 / checks.LARGEST < radius < checks.LARGEST:
            raise InputError(f"With radius={radius:g}, the mesh is too large or too small.")
        vars(self).update(cells=int(self.cells), radius=radius)

    def share(self, comm: MPI.Comm) -> Cells:
        """This rank's share of the cells. Collective."""
        count = len(_FACES) * self.cells**2
        require_room(comm, 2, count)
        index = Blocks(comm, count).rows
        nodes = self.nodes(index, _ORDER)
        return Cells(index, self._vertices(index), nodes[:, :3], {}, lagrange.bulges_of(nodes, 2))

    def nodes(self, index: np.ndarray, order: int) -> np.ndarray:
        """The Lagrange nodes of the cells with these numbers, as (cells, nodes, 3).

        The point of a face with barycentric coordinates λ lies along Σ sin(θλᵢ) vᵢ, where θ is the
        angle of an edge. That map is smooth, and divides the face's edges evenly.
        """
        face, corners = self._in_faces(index)
        steps = order * self.cells
        sines = np.sin(_EDGE_ANGLE * (np.arange(steps + 1) / steps))
        weights = sines[lagrange.lattice(2, order) @ corners]
        # A product of matrices could round a node differently in the cells that share it.
        x = np.sum(weights[..., None] * _VERTICES[_FACES[face]][:, None], axis=2)
        return self.radius * x / np.linalg.norm(x, axis=2, keepdims=True)

    def _in_faces(self, index: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each cell's face, and its vertices' barycentric coordinates there times `cells`."""
        n = self.cells
        face, i, j = np.unravel_index(index, (len(_FACES), n, n))
        upright = np.column_stack([i, j])[:, None] + np.array([(0, 0), (1, 0), (0, 1)])
        # Those that fall outside the face are turned by half a turn, into the gaps between others.
        corners = np.where((i + j < n)[:, None, None], upright, n - upright)
        return face, np.concatenate([n - corners.sum(axis=2, keepdims=True), corners], axis=2)

    def _vertices(self, index: np.ndarray) -> np.ndarray:
        """A number for each vertex of each cell, from its place in the first face that has it."""
        face, corners = self._in_faces(index)
        weights = corners @ np.eye(len(_VERTICES), dtype=np.int64)[_FACES[face]]
        first = np.argmax(weights[..., _FACES].sum(axis=3) == self.cells, axis=2)
        i, j, _ = np.moveaxis(np.take_along_axis(weights, _FACES[first], axis=2), 2, 0)
        return np.ravel_multi_index((first, i, j), (len(_FACES), self.cells + 1, self.cells + 1))
