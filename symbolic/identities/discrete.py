"""The scheme's two laws, from its equations. They are proved, and checked on small meshes.

The walls are free-slip and flat, and the domain has no holes. The pressure is left out, as every
test function here is divergence-free.
"""

from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import sympy as sp

from symbolic.formula import Formula, given
from symbolic.identities.proof import VISCOSITY, Equation, identity
from symbolic.identities.span import ANY_ELEMENTS, Form, Span, form
from symbolic.rational import SQUARE, Mesh, RationalComplex


@dataclass(frozen=True)
class Scheme:
    """The scheme's equations, each as what must vanish on a test function.

    Attributes:
        mass: The product in L².
        viscous: a(u, v), the enstrophy's derivative.
        advection: A(v) = (u × ω, v).
    """

    mass: Form
    viscous: Form
    advection: Form

    def vorticity(self, u: Any, eta: Any, v: Any) -> Formula:
        """The equation for η = curl ω, on v = curl χ."""
        return self.mass(eta, v) - self.viscous(u, v)

    def momentum(self, u: Any, rate: Any, v: Any) -> Formula:
        """The momentum equation, on a divergence-free v."""
        return self.mass(rate, v) - self.advection(v) + VISCOSITY * self.viscous(u, v)

    def energy_law(self, u: Any, rate: Any) -> tuple[Formula, Formula]:
        """The energy's rate of change, and the viscous dissipation that it must equal."""
        return self.mass(rate, u), -VISCOSITY * self.viscous(u, u)

    def enstrophy_law(self, u: Any, rate: Any, eta: Any) -> tuple[Formula, Formula]:
        """The enstrophy's rate of change, and the viscous term of its law."""
        return self.viscous(u, rate), -VISCOSITY * self.mass(eta, eta)


def _in_any_space() -> tuple[Span, Scheme]:
    span = Span("u", r"\dot u", r"\eta")
    return span, Scheme(span.product(), span.product("a"), span.functional("A"))


@identity("3.1", **ANY_ELEMENTS)
def discrete_energy_law(_: str) -> Equation:
    r"""Here $a(u,v)$ is $2(\varepsilon u,\varepsilon v)$, or its interior penalty form.

    The advective term $A(v)=(u\times\omega,v)$ vanishes on $v=u$, for any $\omega$. The velocity
    is a test function of the momentum equation, and the pressure drops out as $\div u=0$.
    """
    span, scheme = _in_any_space()
    u, rate, _ = span.fields
    equations = [scheme.momentum(u, rate, u), scheme.advection(u)]
    return span.given_that(equations, *scheme.energy_law(u, rate))


@identity("3.1", **ANY_ELEMENTS)
def discrete_enstrophy_law(_: str) -> Equation:
    r"""Here $\eta=\curl\omega$, and the left side is the rate of change of the enstrophy.

    The complex supplies the three equations. As it is exact, which needs a domain with no holes,
    $\dot u$ is the curl of a test function of the vorticity's equation. So is $\eta$, since
    $\omega\times n=0$ on the walls. And as curls are velocities, $\eta$ may test the momentum
    equation. In 2D $A(\eta)$ vanishes, by "planar advection".
    """
    span, scheme = _in_any_space()
    u, rate, eta = span.fields
    equations = [*(scheme.vorticity(u, eta, v) for v in (rate, eta)), scheme.momentum(u, rate, eta)]
    change, dissipation = scheme.enstrophy_law(u, rate, eta)
    return span.given_that(equations, change, dissipation + scheme.advection(eta))


class Example:
    """The scheme on a small mesh, solved in rational arithmetic for the rate of one velocity.

    A field is the column of its stream function's coefficients, or a matrix of such columns.
    """

    def __init__(self, spaces: RationalComplex, scheme: type[Scheme] = Scheme) -> None:
        """Solve for ω, and then for the rate."""
        flows, vorticities = spaces.stream_functions, spaces.vorticities
        psi = flows * sp.ImmutableMatrix([sp.Rational(i**2 % 7 - 3, 5) for i in range(flows.cols)])
        self.spaces, self.u = spaces, given("u", psi)
        mass = form("", lambda a, b: b.T * (spaces.mass * a))
        viscous = form("a", lambda a, b: b.T * (spaces.viscous * a))
        advection = form("A", lambda it: it.T * self.force, 1)
        self.scheme = scheme(mass, viscous, advection)
        self.eta = _solved(r"\eta", vorticities, partial(self.scheme.vorticity, self.u))
        self.force = spaces.advection(psi, spaces.on_cells(self.eta.value))
        self.rate = _solved(r"\dot u", flows, partial(self.scheme.momentum, self.u))

    def energy_law(self) -> Equation:
        """The energy law, with this solution's fields in it."""
        return Equation(*self.scheme.energy_law(self.u, self.rate))

    def enstrophy_law(self) -> Equation:
        """The enstrophy law in 2D, where advection adds nothing, with this solution's fields."""
        return Equation(*self.scheme.enstrophy_law(self.u, self.rate, self.eta))

    def consistency(self) -> Equation:
        """The statement that the rate is the projection of the Navier-Stokes equations' terms."""
        spaces, psi = self.spaces, self.u.value
        v, excess = given("v", spaces.stream_functions), spaces.excess(self.eta.value, psi)
        convection = form("C", lambda it: it.T * spaces.convection(psi), 1)
        error = form("E", lambda it: it.T * spaces.advection(psi, excess), 1)
        return Equation(
            self.scheme.mass(self.rate, v),
            -convection(v) + error(v) - VISCOSITY * self.scheme.mass(self.eta, v),
        )


def _solved(name: str, basis: sp.Matrix, equation: Form) -> Any:
    """The field in a basis for which an affine equation vanishes on that basis."""
    test = given("v", basis)
    known = equation(given(name, 0 * basis[:, 0]), test).value
    columns = [equation(given(name, basis[:, i]), test).value - known for i in range(basis.cols)]
    matrix = sp.Matrix.hstack(*columns).expand()
    return given(name, sp.ImmutableMatrix(basis * (matrix.inv() * -known)).expand())


_SMOOTH = {"Scott-Vogelius elements": True, "BDM elements with a penalty": False}
_checked = partial(
    identity,
    "3.1",
    cases=tuple(_SMOOTH),
    scope="Checked in rational arithmetic for one velocity on one mesh",
)


@cache
def example(case: str, mesh: Mesh = SQUARE) -> Example:
    """The solved scheme for one of the kinds of elements."""
    return Example(RationalComplex(mesh, smooth=_SMOOTH[case]))


@_checked()
def energy_law_on_a_mesh(case: str) -> Equation:
    """The mesh is a quadrilateral, cut into four triangles at a point off its centre.

    The spaces are built from cubics on each cell, as the null spaces of their conditions of
    continuity, and the scheme's two equations are solved in them.
    """
    return example(case).energy_law()


@_checked()
def enstrophy_law_on_a_mesh(case: str) -> Equation:
    r"""For the same solution.

    The tests check both laws on a pentagon that is not convex too. They show that this one fails
    with a hole in the domain, with $\omega$ free on the walls, with the $\omega$ of the weak curl,
    and with too few vorticities for the complex to be exact.
    """
    return example(case).enstrophy_law()


@_checked(cases=("Scott-Vogelius elements",))
def consistency_on_a_mesh(case: str) -> Equation:
    r"""The laws would hold with the wrong sign of advection, or of $\omega$. This would not.

    Here $v$ is each divergence-free velocity, $C(v)=((u\cdot\nabla)u,v)$, and
    $E(v)=(u\times(\omega-\curl u),v)$.
    """
    return example(case).consistency()
