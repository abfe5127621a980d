"""What a user passes for a field or a number, checked and turned into SymPy."""

import math
from collections.abc import Sequence
from numbers import Real

import sympy as sp
from sympy.core.function import AppliedUndef

from symbolic.calculus import COORDINATES, Field, Scalar, Vector, t, vector
from symbolic.errors import ExpressionError
from symbolic.parser import parse, parse_vector

type ScalarLike = str | float | Scalar
type VectorLike = str | Sequence[ScalarLike] | Vector


def as_scalar(value: ScalarLike, what: str) -> Scalar:
    """Text, a number or a SymPy expression, as an expression in our own x, y, z and t."""
    if isinstance(value, str):
        return parse(value)
    if isinstance(value, Real) and not isinstance(value, sp.Basic):
        value = exact(float(value)) if math.isfinite(value) else sp.nan
    if not isinstance(value, sp.Expr) or value.is_Matrix:
        raise ExpressionError(f"The {what} must be text, a number or a SymPy scalar: {value!r}.")
    if value.has(sp.nan, sp.zoo, sp.oo, -sp.oo, sp.I, AppliedUndef):
        raise ExpressionError(f"The {what} must be real, finite and explicit, not {value}.")
    return value.xreplace({symbol: sp.Symbol(symbol.name) for symbol in value.free_symbols})


def as_vector(value: VectorLike, what: str) -> Vector:
    """Text with commas, or two or three scalars, as a vector."""
    if isinstance(value, str):
        return parse_vector(value)
    try:
        components = list(value)
    except TypeError:
        components = []
    if len(components) not in (2, 3):
        raise ExpressionError(f"The {what} needs 2 or 3 components, not {value!r}.")
    return vector(*(as_scalar(component, what) for component in components))


def as_time(t: float) -> float:
    """A time, which must be a finite number."""
    if not is_finite(t):
        raise ExpressionError(f"The time must be a finite number, not {t!r}.")
    return t


def require_variables(field: Field, what: str, dim: int, *, time: bool = True) -> None:
    """Refuse a field that depends on more than the coordinates and, if allowed, time."""
    allowed = [*COORDINATES[:dim], *([t] if time else [])]
    if others := sorted(map(str, field.free_symbols - set(allowed))):
        raise ExpressionError(
            f"In {dim}D the {what} may depend on {', '.join(map(str, allowed))} only, "
            f"but it has {', '.join(others)}."
        )


def is_finite(value: object) -> bool:
    """Whether the value is a finite real number."""
    return isinstance(value, Real) and math.isfinite(value)


def exact(number: float) -> Scalar:
    """The shortest decimal that rounds to a finite number, as a fraction."""
    return sp.Rational(repr(float(number)))


def viscosity_at(reynolds: float) -> Scalar:
    """The viscosity 1/Re, which is zero for `math.inf`."""
    if not isinstance(reynolds, Real) or not float(reynolds) > 0:
        raise ExpressionError(f"The Reynolds number must be positive or inf, not {reynolds!r}.")
    return sp.S.Zero if math.isinf(reynolds) else 1 / exact(reynolds)
