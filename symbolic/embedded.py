"""Calculus on a surface in space, in Cartesian coordinates.

The unit normal N is that of the level set through each point. Each operator differentiates along
that level set only, so it does not matter how a field is continued off the surface.
"""

from symbolic import calculus
from symbolic.calculus import Field, Scalar, Vector, cross, dot, grad, is_scalar, jacobian


def curl(field: Field, normal: Vector) -> Field:
    """The vector ∇ψ × N for a scalar ψ, and the scalar N·curl u for a vector u."""
    if is_scalar(field):
        return cross(grad(field, 3), normal)
    return dot(normal, calculus.curl(field))


def gaussian_curvature(normal: Vector) -> Scalar:
    """κ = ½((tr ∇N)² - tr (∇N)²), the product of the principal curvatures."""
    slope = jacobian(normal)
    return (calculus.div(normal) ** 2 - dot(slope, slope.T)) / 2
