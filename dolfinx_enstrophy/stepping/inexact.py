"""Anderson acceleration with a rough solver in place of the Jacobian's factors."""

from collections.abc import Callable, Mapping

from ..linalg import Matrix, Solver, Vector
from ..linalg.krylov import ROUND_OFF
from .nonlinear import Anderson
from .stages import StageEquations

type Invert = Callable[[Matrix, float], Solver]
"""Gives a rough solver for a Jacobian, and for the slope of its equations."""


class Inexact(Anderson):
    """Anderson acceleration with a rough solver for each Jacobian."""

    def __init__(self, tolerance: float, options: Mapping[str, object], invert: Invert) -> None:
        """`options` go to PETSc's SNES."""
        super().__init__(tolerance, options, exact=False)
        self._make = invert

    def _discard(self) -> None:
        self._factors = None

    def _invert(self, jacobian: Matrix) -> Solver:
        return self._make(jacobian, self._slope)


class InexactKrylov(Inexact):
    """Anderson acceleration round a Krylov solver, which meets the constraints only roughly."""

    _FACTORISATION = 12
    _REFINEMENTS = 0

    def __init__(
        self,
        tolerance: float,
        options: Mapping[str, object],
        invert: Invert,
        constrain: Callable[[Vector, float], Vector],
    ) -> None:
        """`constrain` cuts the defect in some unknowns' constraints down to a share of itself."""
        super().__init__(tolerance, options, invert)
        self._constrain = constrain

    def linearised(self, equations: StageEquations, z: Vector) -> Vector:
        """One full step from z. Its Jacobian is not kept, as z may be far from the solution."""
        z, self._factors = super().linearised(equations, z), None
        return z

    def solve(self, equations: StageEquations, guess: Vector) -> Vector:
        """The solution near a guess. It meets the constraints to round-off at any tolerance."""
        share = min(ROUND_OFF / self._tolerance, 0.1)
        return self._constrain(super().solve(equations, guess), share)
