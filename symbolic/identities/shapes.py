"""Shape operators of the named level sets, for any radii and with the fluid outside."""

import sympy as sp

from symbolic.calculus import COORDINATES, Scalar, Tensor, square, vector, x, y, z
from symbolic.identities.proof import Equation, identity
from symbolic.surfaces import ellipsoid, shape_operator_of, torus, unit_normal

_A, _B, _C = sp.symbols("a b c", positive=True)
_RHO = sp.sqrt(x**2 + y**2)
_AZIMUTH = vector(-y, x, 0) / _RHO


def _shape_is(phi: Scalar, dim: int, terms: dict[str, Tensor]) -> Equation:
    """S = Σ terms, with each root factorised so that equal roots look alike."""

    def tidy(tensor: Tensor) -> Tensor:
        return tensor.replace(
            lambda node: node.is_Pow and node.exp.is_Rational and node.exp.q == 2,
            lambda root: sp.factor(root.base) ** root.exp,
        )

    shape = shape_operator_of(tidy(unit_normal(phi, dim)))
    return Equation({"S": shape}, {name: tidy(term) for name, term in terms.items()})


@identity("rem:shape_operator")
def circle_and_sphere(dim: int) -> Equation:
    """At a distance $r$ from the centre."""
    position = vector(*COORDINATES[:dim])
    r, identity_matrix = sp.sqrt(square(position)), sp.ImmutableMatrix.eye(dim)
    terms = {r"-\tfrac1rI": -identity_matrix / r, r"\tfrac1rnn^\top": position * position.T / r**3}
    return _shape_is(ellipsoid(*[_A] * dim), dim, terms)


@identity("rem:shape_operator", cases=(3,))
def cylinder(dim: int) -> Equation:
    r"""At a distance $\rho$ from the axis, round which $e_\varphi$ points."""
    terms = {r"-\tfrac1\rho\,e_\varphi e_\varphi^\top": -_AZIMUTH * _AZIMUTH.T / _RHO}
    return _shape_is(ellipsoid(_A, _A), dim, terms)


@identity("rem:shape_operator")
def ellipse_and_ellipsoid(dim: int) -> Equation:
    r"""On $x\cdot Dx=1$, where $D$ is diagonal and holds the inverse squares of the semi-axes."""
    semi_axes = (_A, _B, _C)[:dim]
    d = sp.ImmutableMatrix(sp.diag(*(a**-2 for a in semi_axes)))
    slope = d * vector(*COORDINATES[:dim])
    length = sp.sqrt(square(slope))
    projector = sp.ImmutableMatrix.eye(dim) - slope * slope.T / length**2
    terms = {r"-(I-nn^\top)\,D\,(I-nn^\top)/|Dx|": -projector * d * projector / length}
    return _shape_is(ellipsoid(*semi_axes), dim, terms)


@identity("rem:shape_operator", cases=(3,))
def ring_torus(dim: int) -> Equation:
    r"""At a distance $r$ from a circle of radius $R$, and $\rho$ from its axis.

    The unit vector $e_\theta$ points round the tube, and $e_\varphi$ along it.
    """
    r = sp.sqrt((_RHO - _A) ** 2 + z**2)
    meridian = vector(-z * x / _RHO, -z * y / _RHO, _RHO - _A) / r
    terms = {
        r"-\tfrac1r\,e_\theta e_\theta^\top": -meridian * meridian.T / r,
        r"-\tfrac{\rho-R}{\rho r}\,e_\varphi e_\varphi^\top": (
            -(_RHO - _A) / (_RHO * r) * _AZIMUTH * _AZIMUTH.T
        ),
    }
    return _shape_is(torus(_A, _B), dim, terms)
