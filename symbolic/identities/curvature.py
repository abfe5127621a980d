"""The laws on a surface with any metric."""

from functools import partial
from typing import Any

import sympy as sp

from symbolic import laws
from symbolic.calculus import cross, dot, rate, square, x, y
from symbolic.formula import called, given
from symbolic.identities.proof import VISCOSITY, Equation, any_scalar, any_vector, identity
from symbolic.metric import Metric

_SURFACE = Metric(*[1 / any_scalar("s", 2, steady=True).value] * 2)
grad, curl, div = _SURFACE.grad, _SURFACE.curl, _SURFACE.div
strain, along = _SURFACE.strain, _SURFACE.along

_KAPPA = given(r"\kappa", _SURFACE.curvature)
_PSI, _P = any_scalar(r"\psi", 2), any_scalar("p", 2)
_U = given("u", curl(_PSI.value))
_OMEGA = called(r"\omega", curl(_U))
_F = any_scalar("f", 2, steady=True)
_on_any_surface = partial(
    identity, cases=(2,), scope="Proved for arbitrary smooth fields and an arbitrary metric"
)


def _forces(*, rotating: bool) -> Any:
    """The force F, besides the Coriolis force, for which u and p solve the equations."""
    forces = rate(_U) + along(_U, _U) + grad(_P) - 2 * VISCOSITY * div(strain(_U))
    return called("F", forces - laws.coriolis(_U, _F) if rotating else forces)


@_on_any_surface()
def viscous_term_on_a_surface(dim: int) -> Equation:
    r"""For a tangent $u$ with $\div u=0$, on a surface of Gaussian curvature $\kappa$.

    In this section derivatives are covariant, $\curl\psi=\nabla\psi\times N$ for the unit normal
    $N$, and a scalar in a cross product is a vector along $N$. The metric is $(dx^2+dy^2)/s^2$ for
    an undefined function $s$, and $u$ is the curl of another. That is general, since each identity
    is local: near any point a smooth surface has such isothermal coordinates, and a
    divergence-free field, even a harmonic one, has a stream function.
    """
    return Equation(2 * div(strain(_U)), -curl(_OMEGA) + 2 * _KAPPA * _U)


@_on_any_surface()
def advection_on_a_surface(dim: int) -> Equation:
    """For any tangent $u$. The curvature does not enter."""
    u = any_vector("u", dim)
    return Equation(along(u, u), grad(square(u) / 2) - cross(u, called(r"\omega", curl(u))))


@_on_any_surface()
def enstrophy_on_a_surface(dim: int) -> Equation:
    r"""For $\div u=0$.

    So on a closed surface the enstrophy $Z=\Vert\varepsilon u\Vert^2+\int\kappa|u|^2$ is
    $\frac12\Vert\omega\Vert^2$.
    """
    return Equation(square(strain(_U)), _OMEGA**2 / 2 - _KAPPA * square(_U) + div(along(_U, _U)))


@_on_any_surface()
def vorticity_on_a_surface(dim: int) -> Equation:
    r"""For $\div u=0$ and any $\chi$. Its integral is the scheme's equation for $\omega$."""
    test = curl(any_scalar(r"\chi", dim))
    return Equation(
        dot(curl(_OMEGA), test),
        2 * dot(strain(_U), strain(test)) + 2 * dot(_KAPPA * _U, test) - 2 * div(strain(_U) * test),
    )


@_on_any_surface()
def energy_law_on_a_surface(dim: int) -> Equation:
    r"""For any solution with the force $u\times f+F$. Viscosity never adds energy."""
    return Equation(
        rate(square(_U) / 2),
        -2 * VISCOSITY * square(strain(_U))
        + dot(_forces(rotating=True), _U)
        - div(laws.bernoulli(_U, _P) * _U)
        + 2 * VISCOSITY * div(strain(_U) * _U),
    )


def _enstrophy_change(q: Any, forces: Any) -> Any:
    """The right side of the enstrophy law in which q is the vorticity that is carried."""
    return (
        -VISCOSITY * dot(curl(_OMEGA), curl(q))
        + 2 * VISCOSITY * dot(_KAPPA * _U, curl(q))
        + dot(forces, curl(q))
        + div(q**2 / 2 * _U)
        - div(laws.bernoulli(_U, _P) * curl(q))
        + 2 * div(strain(_U) * rate(_U))
    )


@_on_any_surface()
def enstrophy_law_on_a_surface(dim: int) -> Equation:
    r"""For any solution with the force $F$.

    On a closed surface only the first three terms remain. The second has no sign: see "rising
    enstrophy on a torus".
    """
    density = square(strain(_U)) + _KAPPA * square(_U)
    return Equation(rate(density), _enstrophy_change(_OMEGA, _forces(rotating=False)))


@_on_any_surface()
def potential_enstrophy_on_a_surface(dim: int) -> Equation:
    r"""For any solution with the force $u\times f+F$, and any steady $f$.

    On a closed surface the left side integrates to the rate of $\frac12\Vert q\Vert^2$, which is
    therefore kept if there is no viscosity and no $F$.
    """
    density = square(strain(_U)) + _KAPPA * square(_U) + dot(_U, curl(_F))
    q = called("q", _OMEGA + _F)
    return Equation(rate(density), _enstrophy_change(q, _forces(rotating=True)))


@identity(cases=(2,), scope="Proved for arbitrary smooth fields, in stereographic coordinates")
def viscous_rate_on_a_sphere(dim: int) -> Equation:
    r"""The viscous terms of the enstrophy law, on a sphere of radius $R$.

    On scalars $\curl\curl$ is $-\Delta$, whose eigenvalues there are $\lambda=l(l+1)/R^2$. So the
    integral is $-\sum(\lambda-2/R^2)\Vert\omega_l\Vert^2$, over the parts $\omega_l$ of each
    degree. The vorticity has no mean, so $l\ge1$ and viscosity never adds enstrophy. It leaves the
    rigid rotations, $l=1$, alone.
    """
    radius = sp.Symbol("R", positive=True)
    sphere = Metric(*[2 * radius / (1 + x**2 + y**2)] * 2)
    u, kappa = any_vector("u", dim), given(r"\kappa", sp.factor(sphere.curvature))
    omega = called(r"\omega", sphere.curl(u))
    swirl = sphere.curl(omega)
    return Equation(
        -square(swirl) + 2 * dot(kappa * u, swirl),
        -omega * sphere.curl(swirl)
        + 2 / radius**2 * omega**2
        + sphere.div(cross(omega, 2 / radius**2 * u - swirl)),
    )
