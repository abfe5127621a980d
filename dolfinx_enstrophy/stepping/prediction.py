"""A first guess for a step's unknowns, from those of the steps before it."""

from collections.abc import Sequence

from mpi4py import MPI

import numpy as np

from ..linalg import Vector
from ..linalg.patterns import chunks

MEMORY = 12
"""How many steps are worth remembering."""
_POLYNOMIAL = 3


def predict(
    comm: MPI.Comm, times: Sequence[float], values: Sequence[Vector], t: float, weights: Vector
) -> Vector:
    """The next of a sequence of vectors, at the time t.

    After enough equal steps it continues the linear recurrence that best gave the last vector from
    those before it, in a weighted norm. That follows waves, and the midpoint rule's alternating
    modes, far better than a polynomial does. Otherwise it is the parabola through the last three.
    """
    steps = np.diff([*times, t])
    equal = int(np.cumprod(np.abs(steps / steps[-1] - 1)[::-1] < 1e-6).sum())
    if equal <= _POLYNOMIAL + 1:
        known = np.array(times[-_POLYNOMIAL:])
        others = [np.delete(known, i) for i in range(len(known))]
        shares = [
            np.prod((t - rest) / (own - rest)) for own, rest in zip(known, others, strict=True)
        ]
        return shares @ np.array(values[-_POLYNOMIAL:])
    values, own = values[-equal:], [np.zeros((0, equal - 1))]
    for some in chunks(len(weights), equal):
        changes = np.diff([it[some] for it in values], axis=0)
        own.append(np.linalg.qr((changes * weights[some]).T, mode="r"))
    triangles = np.vstack(comm.allgather(np.linalg.qr(np.vstack(own), mode="r")))
    recurrence, *_ = np.linalg.lstsq(triangles[:, :-1], triangles[:, -1], rcond=1e-10)
    guess = values[-1].copy()  # It is summed from the changes, as the values would cancel digits.
    for some in chunks(len(weights), equal):
        guess[some] += recurrence @ np.diff([it[some] for it in values[1:]], axis=0)
    return guess
