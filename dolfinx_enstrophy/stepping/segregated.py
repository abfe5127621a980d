"""A solver that keeps the algebraic unknowns out of the Jacobian's factors, while that pays."""

from contextlib import suppress

from ..errors import SolverError
from ..linalg import Vector
from ..linalg.triangular import BlockTriangular
from .inexact import Inexact
from .nonlinear import Anderson
from .stages import SemiDiscrete, StageEquations

_SLOW = 60
"""After a step of more iterations than this, the factors of the whole Jacobian are cheaper."""


class Segregated(Anderson):
    """Anderson acceleration, first with a block triangular Jacobian and then with the exact one.

    The factors of the blocks are far smaller, but serve only steps that resolve the flow. Once a
    step is slow or fails with them, the exact Jacobian takes over for good. Both solve the same
    equations to the same tolerance.
    """

    def __init__(self, tolerance: float, rough: SemiDiscrete) -> None:
        """In the Jacobian of `rough`, the state's rows have no entries for algebraic unknowns."""
        super().__init__(tolerance, {})
        blocks = BlockTriangular(rough.linear, rough.mass.diagonal() != 0)
        self._rough = rough
        self._quick: Inexact | None = Inexact(tolerance, {}, lambda it, _: blocks.update(it))

    def linearised(self, equations: StageEquations, z: Vector) -> Vector:
        """One full step from z."""
        if self._quick:
            return self._quick.linearised(equations.of(self._rough), z)
        return super().linearised(equations, z)

    def solve(self, equations: StageEquations, guess: Vector) -> Vector:
        """The solution near a guess."""
        quick, self._quick = self._quick, None
        if quick:
            with suppress(SolverError):
                z = quick.solve(equations.of(self._rough), guess)
                self.iterations = quick.iterations
                self._quick = quick if quick.iterations <= _SLOW else None
                return z
        del quick  # to make room
        return super().solve(equations, guess)
