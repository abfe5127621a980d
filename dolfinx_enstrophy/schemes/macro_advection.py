"""(u × ω, v) on Scott–Vogelius triangles, straight from the unknowns.

Under Piola's map it is one 12 × 12 × 12 tensor in every macro cell, but for a sign. That takes
half the time that the host's functions on the sub-cells do.
"""

from collections.abc import Iterator
from functools import cached_property

import basix
import numpy as np

from ..linalg import Matrix, Vector
from ..linalg.patterns import Scatter, cell_blocks
from ..spaces.macro_reference import MacroReference
from .advection import cross_product
from .operators import Operators

_CACHE = 256
"""How many macro cells are worked on at a time."""


class MacroAdvection:
    """The term on some test functions, for velocities of constant divergence in each macro cell."""

    def __init__(
        self, operators: Operators, test: Matrix, velocity: Matrix, vorticity: Matrix | None
    ) -> None:
        """Compose the maps.

        Args:
            operators: Those of a complex that has `subcells`.
            test: From moments on the host to the equations.
            velocity: From the unknowns to u, less its data.
            vorticity: From the unknowns to a C¹ ω. With none, ω is curl u.
        """
        spaces, self._test = operators.spaces, test
        assert spaces.subcells is not None
        points, weights = basix.make_quadrature(basix.CellType.triangle, operators.forms.cubic)
        reference = MacroReference(spaces.velocity.host, spaces.subcells, points)
        u = reference.velocities(spaces.velocity.host)
        self._lifts = [u.gather @ operators.velocity]
        if vorticity:
            omega = reference.smooth(spaces.vorticity.host)
        else:
            host, curl = operators.broken_curl
            omega, vorticity = reference.broken(host), curl @ velocity
            self._lifts.append(omega.gather @ curl @ operators.velocity)
        self._maps = [(u.gather @ velocity).pruned(), omega.gather @ vorticity]
        signs = np.tile(reference.orientation, u.table.shape[2])
        self._moments = (Matrix.scaling(test.comm, signs) @ u.gather @ test.T).pruned().T

        trial = np.broadcast_to(u.table[..., None], (*u.table.shape, omega.table.shape[2]))
        products = cross_product(trial, omega.table[:, :, None])
        self._tensor = np.einsum("q,cqi,cqjk->ijk", np.tile(weights / 3, 3), u.table, products)
        self._cells, self._steady = len(spaces.subcells), operators.boundary.steady
        self._lifted: list[Vector] = []

    def _fields(self, z: Vector, data: Vector) -> list[np.ndarray]:
        """The coefficients of û and ω, as (functions, macro cells)."""
        fields = [matrix @ z for matrix in self._maps]
        if not (self._steady and self._lifted):
            self._lifted = [lift @ data for lift in self._lifts]
        for i, lifted in enumerate(self._lifted):
            fields[i] += lifted
        return [it.reshape(n, -1) for it, n in zip(fields, self._tensor.shape[1:], strict=True)]

    def _chunks(self) -> Iterator[slice]:
        return (slice(start, start + _CACHE) for start in range(0, self._cells, _CACHE))

    def __call__(self, z: Vector, data: Vector) -> Vector:
        """Its values in the owned equations."""
        u, omega = self._fields(z, data)
        moments, tensor = np.empty_like(u), self._tensor.reshape(-1, len(omega))
        for cells in self._chunks():
            turns = (tensor @ omega[:, cells]).reshape(len(u), len(u), -1)
            np.einsum("ijc,jc->ic", turns, u[:, cells], out=moments[:, cells])
        return self._moments @ moments.ravel()

    @cached_property
    def _assembly(self) -> tuple[list[np.ndarray], Scatter]:
        """Each macro cell's part of the maps of v, u and ω, as (cells, functions, unknowns)."""
        maps = zip([self._moments.T, *self._maps], self._tensor.shape, strict=True)
        numbers, blocks = zip(*(cell_blocks(it, n, self._cells) for it, n in maps), strict=True)
        scatter = Scatter(self._test, numbers[0], np.hstack(numbers[1:]))
        return [block.T.copy() for block in blocks], scatter

    def derivative(self, z: Vector, data: Vector) -> Matrix:
        """That in z."""
        (tests, velocities, vorticities), scatter = self._assembly
        u, omega = self._fields(z, data)
        width = velocities.shape[2]
        matrices = np.empty((self._cells, tests.shape[2], width + vorticities.shape[2]))
        for cells in self._chunks():
            in_u = np.tensordot(omega[:, cells], self._tensor, (0, 2)) @ velocities[cells]
            in_omega = np.tensordot(u[:, cells], self._tensor, (0, 1)) @ vorticities[cells]
            np.matmul(tests[cells].mT, np.concatenate([in_u, in_omega], 2), out=matrices[cells])
        return scatter(matrices)
