"""A first guess for a step's unknowns, from those of the steps before it."""

from collections.abc import Sequence

from mpi4py import MPI

import numpy as np

from ..linalg import Vector

MEMORY = 12
"""How many steps are worth remembering."""
_POLYNOMIAL = 3
_BLOCK = 8192
"""The fit takes so many entries of each vector at a time, which stay in the cache."""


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
    blocks = [slice(start, start + _BLOCK) for start in range(0, len(weights) + 1, _BLOCK)]
    changes = lambda block: np.diff([it[block] for it in values[-equal:]], axis=0)
    own = np.vstack([np.linalg.qr((changes(it) * weights[it]).T, mode="r") for it in blocks])
    triangles = np.vstack(comm.allgather(np.linalg.qr(own, mode="r")))
    recurrence, *_ = np.linalg.lstsq(triangles[:, :-1], triangles[:, -1], rcond=1e-10)
    return values[-1] + np.concatenate([recurrence @ changes(it)[1:] for it in blocks])
