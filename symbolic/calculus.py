"""Vector calculus in two and three dimensions.

A scalar is a SymPy expression, a vector a column matrix and a tensor a square matrix. In 2D a
vorticity or a stream function is a scalar, which `curl` and `cross` read as a vector along z.
"""

from collections.abc import Iterable
from functools import lru_cache

import sympy as sp

type Scalar = sp.Expr
type Vector = sp.ImmutableMatrix
type Tensor = sp.ImmutableMatrix
type Field = sp.Expr | sp.ImmutableMatrix

x, y, z, t = sp.symbols("x y z t")
COORDINATES = (x, y, z)


def vector(*components: Scalar | float) -> Vector:
    """The column vector with these components."""
    return sp.ImmutableMatrix(components)


def is_scalar(field: Field) -> bool:
    """Whether the field is neither a vector nor a tensor."""
    return not isinstance(field, sp.MatrixBase)


def entries(field: Field) -> list[Scalar]:
    """The components of a field, row by row."""
    return [sp.sympify(field, strict=True)] if is_scalar(field) else list(field)


def total(fields: Iterable[Field]) -> Field:
    """The sum of one or more fields of the same shape."""
    first, *rest = fields
    return sum(rest, first)


@lru_cache(maxsize=1024)
def partial(field: Field, variable: sp.Symbol) -> Field:
    """The partial derivative of each component."""
    if is_scalar(field):
        return sp.diff(field, variable)
    return field.applyfunc(lambda entry: partial(entry, variable))


def rate(field: Field) -> Field:
    """The partial derivative in time."""
    return partial(field, t)


def grad(scalar: Scalar, dim: int) -> Vector:
    """The gradient of a scalar."""
    return vector(*(partial(scalar, coordinate) for coordinate in COORDINATES[:dim]))


def jacobian(u: Vector) -> Tensor:
    """The gradient of a vector, with ∂u_i/∂x_j at [i, j]."""
    return sp.ImmutableMatrix([list(grad(component, len(u))) for component in u])


def strain(u: Vector) -> Tensor:
    """The symmetric gradient εu."""
    gradient = jacobian(u)
    return (gradient + gradient.T) / 2


def div(field: Vector | Tensor) -> Field:
    """The divergence of a vector, or of each row of a tensor."""
    if field.cols > 1:
        return vector(*(div(field.row(i).T) for i in range(field.rows)))
    return total(partial(entry, COORDINATES[i]) for i, entry in enumerate(field))


def curl(field: Field) -> Field:
    """The curl. In 2D, curl ψ = (∂ψ/∂y, -∂ψ/∂x) and curl u = ∂u_y/∂x - ∂u_x/∂y."""
    if is_scalar(field):
        return vector(partial(field, y), -partial(field, x))
    if len(field) == 2:
        return partial(field[1], x) - partial(field[0], y)
    return vector(
        partial(field[2], y) - partial(field[1], z),
        partial(field[0], z) - partial(field[2], x),
        partial(field[1], x) - partial(field[0], y),
    )


def laplacian(u: Vector) -> Vector:
    """The Laplacian of each component."""
    return div(jacobian(u))


def dot(a: Field, b: Field) -> Scalar:
    """The full contraction of two scalars, vectors or tensors."""
    return total(i * j for i, j in zip(entries(a), entries(b), strict=True))


def square(a: Field) -> Scalar:
    """The squared length |a|²."""
    return dot(a, a)


def cross(a: Field, b: Field) -> Field:
    """The cross product. In 2D that of two vectors is a scalar, and one factor may be a scalar."""
    if is_scalar(a):
        return a * vector(-b[1], b[0])
    if is_scalar(b):
        return -cross(b, a)
    return a[0] * b[1] - a[1] * b[0] if len(a) == 2 else a.cross(b)


def tangential(v: Vector, n: Vector) -> Vector:
    """The part of v at right angles to the unit vector n."""
    return v - dot(v, n) * n
