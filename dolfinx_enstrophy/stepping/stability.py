"""The longest step that an explicit method can take, from the spectrum of the system."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from mpi4py import MPI

import numpy as np

from ..linalg import Operator, Vector, dot

_KRYLOV = 16
"""So many products find the spectral radius of advection to a few per cent."""
_MARGIN = 0.88
"""The share of the limit of stability that a step takes."""
_SOON, _SELDOM = 8, 64
"""The fewest and the most steps between two estimates of that limit, if the speed holds."""


def spectral_radius(comm: MPI.Comm, operator: Operator, start: Vector, gram: Operator) -> float:
    """The greatest modulus of a Ritz value, by Arnoldi's method in the product of `gram`."""
    basis, moments, hessenberg = [], [], np.zeros((_KRYLOV + 1, _KRYLOV))
    vector, size = start, 0
    while True:
        weighted = gram(vector)
        norm = math.sqrt(abs(dot(comm, weighted, vector)))
        if not math.isfinite(norm):
            return math.inf
        if norm <= 1e-9 * np.abs(hessenberg).max() or size == _KRYLOV:
            return float(np.abs(np.linalg.eigvals(hessenberg[:size, :size])).max(initial=0))
        if size:
            hessenberg[size, size - 1] = norm
        basis.append(vector / norm)
        moments.append(weighted / norm)
        vector = operator(basis[-1])
        for i in range(size := size + 1):
            hessenberg[i, size - 1] = dot(comm, moments[i], vector)
            vector = vector - hessenberg[i, size - 1] * basis[i]


@dataclass
class StableSteps:
    """Keeps a stable step, and decides when to estimate it again. A checkpoint holds its fields.

    Attributes:
        step: The stable step, or None if nothing limits it.
        rate: How fast the state crossed the cells when that was estimated.
        due: How many steps may still be taken before the next estimate.
        interval: How many lay between the last two.
    """

    step: float | None = None
    rate: float = 0.0
    due: int = 0
    interval: int = _SOON

    def __call__(self, wanted: float, rate: float, limit: Callable[[], float]) -> float:
        """The step to take in place of a wanted one, given the present rate and the estimator."""
        step = self.step or math.inf
        quicker = rate > 1.08 * self.rate and (
            not self.rate or 2 * wanted * rate > step * self.rate
        )
        if self.due <= 0 or quicker:
            found = _MARGIN * limit()
            steady = found == step or 0.96 < found / step < 1.1
            if not steady:  # Each change may cost new factors. Rounding keeps the ranks out of it.
                step = (
                    2 ** (round(16 * math.log2(found)) / 16) if 0 < found < math.inf else math.inf
                )
            self.interval = min(2 * self.interval, _SELDOM) if steady else _SOON
            self.step, self.rate, self.due = step if step < math.inf else None, rate, self.interval
        return min(wanted, step)
