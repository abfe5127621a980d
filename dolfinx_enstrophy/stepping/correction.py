"""The small change of a step's end that brings quadratic quantities back to their laws."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from mpi4py import MPI

import numpy as np

from ..linalg import Operator, Vector, dot

_DEPENDENT = 1e-7
"""A direction is left out if this share of it, or less, is not along the earlier ones."""
_ITERATIONS = 12


@dataclass(frozen=True)
class Law:
    """A quantity ½ y·S y of a state y, whose law a step is to keep.

    Attributes:
        name: What messages call it.
        slope: The product S y.
        steepest: From a state and its data, the change of its unknowns that raises it the most.
            With None, the law only shows whether a step is stable.
        noise: The value below which it is only round-off, at a state.
    """

    name: str
    slope: Operator
    steepest: Callable[[Vector, Vector], Vector] | None
    noise: Callable[[Vector], float] = lambda _: 0.0


def correction(
    comm: MPI.Comm,
    state: Vector,
    laws: Sequence[Law],
    defects: Sequence[float],
    directions: Sequence[Vector],
    most: float,
) -> Vector:
    """The combination of some directions that takes each law's defect from its quantity.

    The first law gives the norm. Where the directions are dependent, as for a state of one
    wavelength, or no change within `most` of the state's norm will do, the last law is given up.
    """
    if not laws:
        return np.zeros_like(state)

    def products(rows: Sequence[Vector], columns: Sequence[Vector]) -> np.ndarray:
        return comm.allreduce(np.array([[np.vdot(a, b) for b in columns] for a in rows]))

    slopes = [law.slope(state) for law in laws]
    gradients = products(slopes, directions)
    hessians = np.array([products([*map(law.slope, directions)], directions) for law in laws])
    limit, norms = most**2 * dot(comm, slopes[0], state), np.sqrt(np.abs(np.diag(hessians[0])))
    for count in range(len(laws), 0, -1):
        kept = slice(count)
        gram = hessians[0, kept, kept]
        if norms[kept].all() and np.linalg.det(gram / np.outer(*2 * [norms[kept]])) > _DEPENDENT**2:
            c = _root(np.array(defects[kept]), gradients[kept, kept], hessians[kept, kept, kept])
            if c is not None and c @ gram @ c <= limit:
                return c @ np.array(directions[kept])
    return np.zeros_like(state)


def _root(values: np.ndarray, gradients: np.ndarray, hessians: np.ndarray) -> np.ndarray | None:
    """The c near zero at which each value + gradient·c + ½ c·hessian c vanishes, or None."""
    c = np.zeros(len(values))
    for _ in range(_ITERATIONS):
        left = values + (gradients + hessians @ c / 2) @ c
        if (np.abs(left) <= 1e-13 * (np.abs(values) + np.abs(gradients) @ np.abs(c))).all():
            return c
        try:
            c = c - np.linalg.solve(gradients + hessians @ c, left)
        except np.linalg.LinAlgError:
            break
    return None
