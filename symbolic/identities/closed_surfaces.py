"""What viscosity does to the enstrophy of particular flows, integrated over a closed surface."""

from typing import Any

import sympy as sp

from symbolic.calculus import Scalar, dot, square, vector, x, y
from symbolic.formula import Binding, called, explicit, given, printed
from symbolic.identities.proof import Equation, identity
from symbolic.metric import Metric


def _integral(surface: Metric, density: Scalar, limit: Scalar) -> Scalar:
    """The integral over |x| < π and |y| < limit, of what is a trigonometric polynomial there."""
    cosines, sines = (sp.symbols(f"{it}:2", cls=sp.Dummy) for it in "cs")
    names = {sp.cos(x): cosines[0], sp.cos(y): cosines[1], sp.sin(x): sines[0], sp.sin(y): sines[1]}
    density = sp.expand((density * surface.h1 * surface.h2).xreplace(names))
    density = density.subs(sines[1] ** 2, 1 - cosines[1] ** 2)
    polynomial = sp.Poly(sp.cancel(sp.expand(density)), *cosines, *sines)
    return sum(
        factor * _moment(i, k, sp.pi) * _moment(j, m, limit)
        for (i, j, k, m), factor in polynomial.terms()
    )


def _moment(cosines: int, sines: int, limit: Scalar) -> Scalar:
    """The integral of a power of cos times a power of sin, over (-π, π) or (-π/2, π/2)."""
    whole = limit == sp.pi
    if sines % 2 or (whole and cosines % 2):
        return sp.S.Zero
    a, b = sp.Rational(cosines + 1, 2), sp.Rational(sines + 1, 2)
    return (1 + whole) * sp.gamma(a) * sp.gamma(b) / sp.gamma(a + b)


def _viscous_rate(surface: Metric, u: Any, limit: Scalar) -> Any:
    """Re dZ/dt without forcing, from the enstrophy law."""
    integral = printed(r"\int {}", Binding.PRODUCT, Binding.PRODUCT)(
        lambda it: _integral(surface, it, limit)
    )
    swirl = surface.curl(called(r"\omega", surface.curl(u).rewritten(sp.cancel)))
    kappa = given(r"\kappa", surface.curvature)
    return -integral(square(swirl)) + 2 * integral(dot(kappa * u, swirl))


@identity(cases=(2,), scope="Proved for this flow, with any radius and amplitudes")
def falling_enstrophy_on_a_sphere(dim: int) -> Equation:
    r"""The sum over degrees, for harmonics of degrees 1, 2 and 3 at longitude $x$ and latitude $y$.

    The left side is $\Re\,dZ/dt$. On the right, 4 and 10 are $l(l+1)-2$.
    """
    radius, (a, b, c) = sp.Symbol("R", positive=True), sp.symbols("a b c")
    sphere, height = Metric(radius * sp.cos(y), radius), sp.sin(y)
    harmonics = a * height, b * height * sp.cos(y) * sp.cos(x), c * (5 * height**3 - 3 * height)
    first, second, third = (explicit(rf"\psi_{i + 1}", it) for i, it in enumerate(harmonics))
    enstrophy = printed(r"\Vert {}\Vert^2", Binding.SUM, Binding.ATOM, linear=False)(
        lambda it: _integral(sphere, it**2, sp.pi / 2)
    )
    parts = [enstrophy(sphere.curl(sphere.curl(it))) / radius**2 for it in (second, third)]
    u = called("u", sphere.curl(first + second + third))
    return Equation(_viscous_rate(sphere, u, sp.pi / 2), -4 * parts[0] - 10 * parts[1])


@identity(cases=(2,), scope="Proved for this flow, with any amplitude")
def rising_enstrophy_on_a_torus(dim: int) -> Equation:
    r"""On the torus of radii 2 and 1, with the angles $x$ round the axis and $y$ round the tube.

    The left side is $\Re\,dZ/dt$ without forcing, and it is positive for $0<a<8/23$. So where the
    curvature varies, viscosity can add enstrophy. It drives this flow towards a rigid rotation,
    which has the least strain but not the least vorticity.
    """
    a, rho = sp.Symbol("a"), 2 + sp.cos(y)
    u, amplitude = explicit("u", vector(rho * (1 - a * sp.cos(y)), 0)), given("a", a)
    return Equation(
        _viscous_rate(Metric(rho, sp.S.One), u, sp.pi),
        16 * sp.pi**2 * amplitude - 46 * sp.pi**2 * amplitude**2,
    )
