"""Vector calculus that reads the same in 2D and 3D. In 2D a scalar points out of the plane."""

import ufl
from ufl.core.expr import Expr


def cross(a: Expr, b: Expr) -> Expr:
    """The product a × b of a vector with a vector or a vorticity."""
    if a.ufl_shape == (3,):
        return ufl.cross(a, b)
    if b.ufl_shape:
        return a[0] * b[1] - a[1] * b[0]
    return ufl.as_vector([a[1] * b, -a[0] * b])


def strain(u: Expr) -> Expr:
    """The symmetric gradient εu."""
    return ufl.sym(ufl.grad(u))


def tangential(u: Expr, n: Expr) -> Expr:
    """The part of u along a facet with the normal n."""
    return u - ufl.dot(u, n) * n
