"""Calculus on a surface with the metric h₁² dx² + h₂² dy².

Vectors and tensors have their components in the orthonormal frame along x and y, so `dot`, `square`
and `cross` are those of the plane. Each operator also takes a `Formula`, and then gives one.
"""

from dataclasses import dataclass
from functools import cached_property

import sympy as sp

from symbolic.calculus import (
    Field,
    Scalar,
    Tensor,
    Vector,
    cross,
    dot,
    is_scalar,
    operator,
    partial,
    vector,
    x,
    y,
)
from symbolic.formula import Binding, printed


@dataclass(frozen=True)
class Metric:
    """The covariant operators of orthogonal coordinates x and y, with scale factors h₁ and h₂."""

    h1: Scalar
    h2: Scalar

    @cached_property
    def _spread(self) -> Vector:
        """The divergence of each of the frame's two vectors, which sets how the frame turns."""
        return vector(partial(self.h2, x), partial(self.h1, y)) / (self.h1 * self.h2)

    @cached_property
    def curvature(self) -> Scalar:
        """The Gaussian curvature."""
        return -self.div(self._spread)

    @operator(r"\nabla")
    def grad(self, scalar: Scalar) -> Vector:
        """The gradient of a scalar."""
        return vector(partial(scalar, x) / self.h1, partial(scalar, y) / self.h2)

    def _jacobian(self, u: Vector) -> Tensor:
        """The covariant derivative, with ∇ⱼuᵢ at [i, j]."""
        slopes = sp.ImmutableMatrix([list(self.grad(it)) for it in u])
        return slopes + dot(u, self._spread) * sp.eye(2) - self._spread * u.T

    @operator(r"\varepsilon")
    def strain(self, u: Vector) -> Tensor:
        """The symmetric part εu of the covariant derivative."""
        return (self._jacobian(u) + self._jacobian(u).T) / 2

    @printed(r"({}\cdot\nabla){}", Binding.APPLIED, Binding.FACTORS)
    def along(self, u: Vector, v: Vector) -> Vector:
        """The covariant derivative of v along u."""
        return self._jacobian(v) * u

    @operator(r"\div")
    def div(self, field: Vector | Tensor) -> Field:
        """The divergence of a vector or of a tensor."""
        if field.cols == 1:
            return self._jacobian(field).trace()
        rows = vector(*(self.div(field.row(i).T) for i in range(2)))
        return rows + field.T * self._spread - field.trace() * self._spread

    @operator(r"\curl")
    def curl(self, field: Field) -> Field:
        """The vector ∇ψ × N for a scalar ψ, and the scalar N·curl u for a vector u."""
        if is_scalar(field):
            return cross(self.grad(field), sp.S.One)
        return self._jacobian(field)[1, 0] - self._jacobian(field)[0, 1]
