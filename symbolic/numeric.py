"""SymPy fields as NumPy functions."""

from collections.abc import Callable

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike, NDArray

from symbolic import calculus
from symbolic.calculus import COORDINATES, Field, Scalar, entries, is_scalar
from symbolic.graph import shared

type Array = NDArray[np.float64]
type NumpyField = Callable[[ArrayLike, float], Array]


def to_numpy(field: Field) -> NumpyField:
    """A function f(x, t) that evaluates a field, sharing common subexpressions.

    `x[i]` is the i-th coordinate of n points, and z is zero if it is left out. The values have
    the shape (n,), (dim, n) or (dim, dim, n), for a constant field too.
    """
    shape = () if is_scalar(field) else field.shape[: 1 if field.cols == 1 else 2]
    definitions, components = shared(entries(field))
    definitions = [(name, _fit_for_numpy(value)) for name, value in definitions]
    evaluate = sp.lambdify(
        (*COORDINATES, calculus.t),
        [_fit_for_numpy(it) for it in components],
        "numpy",
        cse=lambda results: (definitions, results),
        docstring_limit=0,
    )

    def function(x: ArrayLike, t: float) -> Array:
        points = np.asarray(x, dtype=float)
        padding = [np.float64(0)] * (3 - len(points))
        values = np.empty((len(components), *points.shape[1:]))
        for i, value in enumerate(evaluate(*points, *padding, np.float64(t))):
            values[i] = value
        return values.reshape(shape + points.shape[1:])

    return function


def _fit_for_numpy(value: Scalar) -> Scalar:
    """NumPy's functions refuse integers of more than 64 bits, so make those floats."""
    return value.xreplace({n: sp.Float(n, 17) for n in value.atoms(sp.Integer) if abs(n) >= 2**63})
