"""Vector calculus in two and three dimensions.

A scalar is a SymPy expression, a vector a column matrix and a tensor a square matrix. In 2D a
vorticity or a stream function is a scalar, which `curl` and `cross` read as a vector along z.
Each operator also takes a `Formula` for each of its fields, and then gives one.
"""

from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import Any

import sympy as sp

from symbolic.formula import Binding, printed
from symbolic.graph import derivative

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


def operator[F: Callable[..., Any]](name: str) -> Callable[[F], F]:
    """Let a linear operator take a formula too, and print its name before it."""
    return printed(name + " {}", Binding.APPLIED, Binding.APPLIED)


@printed(lambda _, it: rf"\partial_{{{{{sp.latex(it)}}}}} {{}}", Binding.APPLIED, Binding.APPLIED)
@lru_cache(maxsize=1024)
def partial(field: Field, variable: sp.Symbol) -> Field:
    """The partial derivative of each component."""
    if is_scalar(field):
        return derivative(sp.sympify(field, strict=True), variable)
    return field.applyfunc(lambda entry: partial(entry, variable))


def rate(field: Field) -> Field:
    """The partial derivative in time."""
    return partial(field, t)


@operator(r"\nabla")
def grad(scalar: Scalar, dim: int) -> Vector:
    """The gradient of a scalar."""
    return vector(*(partial(scalar, coordinate) for coordinate in COORDINATES[:dim]))


@operator(r"\nabla")
def jacobian(u: Vector) -> Tensor:
    """The gradient of a vector, with ∂u_i/∂x_j at [i, j]."""
    return sp.ImmutableMatrix([list(grad(component, len(u))) for component in u])


@operator(r"\varepsilon")
def strain(u: Vector) -> Tensor:
    """The symmetric gradient εu."""
    gradient = jacobian(u)
    return (gradient + gradient.T) / 2


@operator(r"\div")
def div(field: Vector | Tensor) -> Field:
    """The divergence of a vector, or of each row of a tensor."""
    if field.cols > 1:
        return vector(*(div(field.row(i).T) for i in range(field.rows)))
    return total(partial(entry, COORDINATES[i]) for i, entry in enumerate(field))


@operator(r"\curl")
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


@operator(r"\Delta")
def laplacian(u: Vector) -> Vector:
    """The Laplacian of each component."""
    return div(jacobian(u))


@printed(r"({}\cdot\nabla){}", Binding.APPLIED, Binding.FACTORS)
def along(u: Vector, field: Field) -> Field:
    """The derivative (u·∇) of a scalar or a vector."""
    return total(part * partial(field, axis) for part, axis in zip(u, COORDINATES, strict=False))


@printed(r"{}^\top", Binding.ATOM, Binding.APPLIED)
def transposed(field: Vector | Tensor) -> Tensor:
    """The transpose."""
    return field.T


def _contraction(a: Field, _: Field) -> str:
    return r"{}\cdot {}" if is_scalar(a) or a.cols == 1 else "{}:{}"


@printed(_contraction, Binding.FACTORS, Binding.PRODUCT)
def dot(a: Field, b: Field) -> Scalar:
    """The full contraction of two scalars, vectors or tensors."""
    return total(i * j for i, j in zip(entries(a), entries(b), strict=True))


@printed("|{}|^2", Binding.SUM, Binding.APPLIED, linear=False)
def square(a: Field) -> Scalar:
    """The squared length |a|²."""
    return dot(a, a)


@printed(r"{}\times {}", Binding.FACTORS, Binding.PRODUCT)
def cross(a: Field, b: Field) -> Field:
    """The cross product. In 2D that of two vectors is a scalar, and one factor may be a scalar."""
    if is_scalar(a):
        return a * vector(-b[1], b[0])
    if is_scalar(b):
        return -cross(b, a)
    return a[0] * b[1] - a[1] * b[0] if len(a) == 2 else a.cross(b)


@printed(r"{}_\parallel", Binding.ATOM, Binding.ATOM, linear=False)
def tangential(v: Vector, n: Vector) -> Vector:
    """The part of v at right angles to the unit vector n."""
    return v - dot(v, n) * n
