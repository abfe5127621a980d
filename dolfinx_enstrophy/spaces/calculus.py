"""Vector calculus that reads the same in the plane, on a surface and in 3D.

In 2D a scalar vorticity points along the normal N, which in the plane is ẑ. A surface's vectors
have three components, and its derivatives are the covariant ones.
"""

import ufl
from ufl.core.expr import Expr
from ufl.corealg.traversal import unique_pre_traversal


def _surface(*fields: Expr) -> ufl.Mesh | None:
    """The surface that some fields lie on, or None if they lie in the plane or in space."""
    domains = [it for field in fields for it in ufl.domain.extract_domains(field)]
    cells = max(domains, key=lambda it: it.topological_dimension, default=None)
    return (
        cells
        if cells and (cells.topological_dimension, cells.geometric_dimension) == (2, 3)
        else None
    )


def _normal(*fields: Expr) -> Expr | None:
    """N if the fields lie on a surface. On an inner facet it is the first side's."""
    if (cells := _surface(*fields)) is None:
        return None
    nodes = (node for field in fields for node in unique_pre_traversal(field))
    sided = any(isinstance(it, ufl.classes.Restricted) for it in nodes)
    return ufl.CellNormal(cells)("+") if sided else ufl.CellNormal(cells)


def cross(a: Expr, b: Expr) -> Expr:
    """The product a × b of a vector with a vector or a vorticity."""
    if a.ufl_shape == (3,) and (normal := _normal(a, b)) is not None:
        return ufl.dot(ufl.cross(a, b), normal) if b.ufl_shape else b * ufl.cross(a, normal)
    if a.ufl_shape == (3,):
        return ufl.cross(a, b)
    if b.ufl_shape:
        return a[0] * b[1] - a[1] * b[0]
    return ufl.as_vector([a[1] * b, -a[0] * b])


def curl(field: Expr) -> Expr:
    """The curl of a vector or of a vorticity. In 2D these are N·curl u and ∇ψ × N."""
    if (normal := _normal(field)) is None:
        return ufl.curl(field)
    return (
        ufl.dot(ufl.curl(field), normal) if field.ufl_shape else ufl.cross(ufl.grad(field), normal)
    )


def gradient(u: Expr) -> Expr:
    """∇u, with no part along a surface's normal."""
    if (normal := _normal(u)) is None:
        return ufl.grad(u)
    return ufl.grad(u) - ufl.outer(normal, ufl.dot(normal, ufl.grad(u)))


def strain(u: Expr) -> Expr:
    """The symmetric gradient εu."""
    return ufl.sym(gradient(u))


def tangential(u: Expr, n: Expr) -> Expr:
    """The part of u along a facet with the normal n."""
    # The boundary of a volume is a mesh of triangles in space too, and may have an n of its own.
    if not isinstance(n, ufl.FacetNormal) or (normal := _normal(n)) is None:
        return u - ufl.dot(u, n) * n
    along = ufl.cross(normal, n)
    return ufl.dot(u, along) * along


def unfolded(field: Expr) -> Expr:
    """A vector or a tensor on a facet, in components that the facet's two cells share up to sign.

    Cells of a surface meet at a slight angle. There the components are those along the facet's
    normal and its tangent, as if the two cells were laid flat. Elsewhere the field is as it was.
    """
    if (cells := _surface(field)) is None:
        return field
    n = ufl.FacetNormal(cells)
    frame = ufl.as_matrix([[*n], [*ufl.cross(ufl.CellNormal(cells), n)]])
    return frame * field * frame.T if len(field.ufl_shape) == 2 else frame * field


def mean(u: Expr) -> Expr:
    """{u} on a facet, in the `unfolded` components of its first side."""
    return ufl.avg(u) if _surface(u) is None else ufl.jump(unfolded(u)) / 2


def jump(u: Expr) -> Expr:
    """[u] on a facet, in the `unfolded` components of its first side."""
    return ufl.jump(u) if _surface(u) is None else 2 * ufl.avg(unfolded(u))
