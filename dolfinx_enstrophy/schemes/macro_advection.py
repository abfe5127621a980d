"""(u × ω, v) on Scott–Vogelius triangles, straight from the unknowns.

Under Piola's map it is one 12 × 12 × 12 tensor in every macro cell, but for a sign.
"""

from collections.abc import Callable
from pathlib import Path

import basix
import numpy as np

from ..linalg import Deferred, Matrix, Vector
from ..linalg.native import native
from ..linalg.patterns import Scatter, cell_blocks, chunks
from ..linalg.picks import picks
from ..spaces.macro_reference import MacroReference
from ..terms import Instant
from .advection import cross_product
from .kernels import Derivative, Kernel, Nonlinear, Trials
from .operators import Operators

_FUNCTIONS = 12
"""How many functions u has in a macro cell. Those of ω are filled up to as many with zeros."""


class MacroAdvection(Nonlinear):
    """The term for velocities of constant divergence in each macro cell, and a C¹ ω or curl u."""

    def __init__(self, operators: Operators, general: Kernel) -> None:
        """`general` serves the host's test functions, whose divergence may be anything."""
        self._operators, self._general = operators, general

    def __call__(self, at: Instant) -> Vector:
        """The term's values on the host's test functions."""
        return self._general(at)

    def tested(self, test: Matrix, trials: Trials) -> Callable[[Instant], Vector]:
        """Map the unknowns to the macro cells. The test functions must be their velocities."""
        operators, spaces = self._operators, self._operators.spaces
        velocity, vorticity = trials["velocity"], trials.get("vorticity")
        assert spaces.subcells is not None
        points, weights = basix.make_quadrature(basix.CellType.triangle, operators.forms.cubic)
        reference = MacroReference(spaces.velocity.host, spaces.subcells, points)
        u, self._cells = reference.velocities(spaces.velocity.host), len(spaces.subcells)
        self._lifts = [Deferred.of(u.gather) @ operators.velocity]
        if vorticity:
            omega = reference.smooth(spaces.vorticity.host)
        else:
            host, curl = operators.broken_curl
            omega, vorticity = reference.broken(host), curl @ velocity
            self._lifts.append(omega.gather @ Deferred.of(curl) @ operators.velocity)
        self._heights = u.table.shape[2], omega.table.shape[2]
        self._numbers, blocks = zip(
            cell_blocks((u.gather @ velocity).pruned(), self._heights[0], self._cells),
            cell_blocks(omega.gather @ vorticity, self._heights[1], self._cells),
            strict=True,
        )
        self._blocks = list(map(_filled, blocks))
        # A cell with fewer columns than others has blocks of zeros, which may act on any unknown.
        wanted = np.union1d(*self._numbers).clip(0)
        self._columns = [np.searchsorted(wanted, it).astype(np.int32) for it in self._numbers]
        self._picks = picks(operators.comm, wanted, velocity.columns)

        trial = np.broadcast_to(u.table[..., None], (*u.table.shape, omega.table.shape[2]))
        products = cross_product(trial, omega.table[:, :, None])
        tensor = np.einsum("q,cqi,cqjk->ijk", np.tile(weights / 3, 3), u.table, products)
        self._tensor, self._signs = _filled(tensor).T.copy(), reference.orientation
        self._lifted: list[np.ndarray] = []
        return self._values

    def _known(self, data: Vector) -> list[np.ndarray]:
        """The data's part in the coefficients of û and of ω, as (macro cells, functions)."""
        if self._lifts:
            self._lifted = list(np.zeros((2, self._cells, _FUNCTIONS)))
            for lifted, lift, height in zip(self._lifted, self._lifts, self._heights, strict=False):
                lifted[:, :height] = (lift @ data).reshape(height, -1).T
            if self._operators.boundary.steady:
                self._lifts = []
        return self._lifted

    def _values(self, at: Instant) -> Vector:
        unknowns, moments = self._picks @ at["unknowns"], np.zeros(self._picks.rows)
        fields = zip(self._columns, self._blocks, self._known(at["data"]), strict=True)
        u, omega = ((columns.shape[1], columns, *others) for columns, *others in fields)
        kernels = native(Path(__file__).with_suffix(".c"))
        kernels.advect(self._cells, self._tensor, self._signs, *u, *omega, unknowns, moments)
        return self._picks.T @ moments

    def derivative(self, test: Matrix, trials: Trials) -> Derivative:
        """What assembles the derivative in the unknowns, for the maps that `tested` made."""
        scatter = Scatter(test, self._numbers[0], np.hstack(self._numbers))

        def blocks(cells: slice, unknowns: Vector, known: list[np.ndarray]) -> np.ndarray:
            velocities, vorticities = (it[cells] for it in self._blocks)
            u, omega = (
                np.einsum("cw,cwi->ci", unknowns[columns[cells]], block[cells]) + lifted[cells]
                for columns, block, lifted in zip(self._columns, self._blocks, known, strict=True)
            )
            in_u = velocities @ np.tensordot(omega, self._tensor, (1, 0))
            in_omega = vorticities @ np.tensordot(u, self._tensor, (1, 1))
            tests = self._signs[cells, None, None] * velocities
            return tests @ np.concatenate([in_u, in_omega], axis=1).mT.copy()

        def assemble(at: Instant) -> Matrix:
            fields = self._picks @ at["unknowns"], self._known(at["data"])
            return scatter(
                (it, blocks(it, *fields)) for it in chunks(self._cells, _FUNCTIONS**3 // 2)
            )

        return assemble


def _filled(array: np.ndarray) -> np.ndarray:
    """An array whose last axis is filled up with zeros to `_FUNCTIONS`."""
    missing = _FUNCTIONS - array.shape[2]
    return np.pad(array, ((0, 0), (0, 0), (0, missing))) if missing else array
