"""The terms of a scalar's equation, each as the rate at which it adds to the scalar."""
# ruff: noqa: D102 (a class's docstring gives its form)

from dataclasses import dataclass
from typing import ClassVar

import ufl
from dolfinx import fem
from ufl import avg, dot, grad, jump

from ..data import Datum
from ..schemes import Operators
from ..schemes.forms import Forms
from ..schemes.kernels import Integral, Kernel, Linear, Load
from ..terms import Term
from .kernels import DenseTransport, EdgeSmoothing
from .symbols import ScalarSymbols

_SMOOTHING = 2.0
"""γ (k + 1)⁴, for a scalar of degree k."""


@dataclass(frozen=True, eq=False)
class ScalarTerm(Term[Forms]):
    """A term in the symbols `c` of one scalar. Its laws are among those of `ScalarBudgets`."""

    c: ScalarSymbols
    laws: ClassVar[tuple[str, ...]] = ("integral", "variance", "potential")

    def linear(self, operators: Operators, field: str = "state") -> Linear:
        """The kernel of a form that is linear in T, which acts on a state or on its "rate"."""
        matrix = operators.matrix(self.form(operators.forms), self.c.T)
        matrix = matrix @ operators.state.pick(self.c.block)
        return Linear(1.0, **{field: lambda: matrix})  # type: ignore[arg-type]


class Inertia(ScalarTerm):
    """−(T′, q), whose form is written for T and acts on its rate."""

    name, laws = "inertia", ()

    def form(self, s: Forms) -> ufl.Form:
        return -self.c.T * self.c.q * s.dx

    def kernel(self, operators: Operators) -> Kernel:
        return self.linear(operators, "rate")


class Advection(ScalarTerm):
    """(T u, ∇q). As div u = 0 at every point, it changes the variance only at the boundary."""

    name, laws = "advection", ("variance", "potential")

    def form(self, s: Forms) -> ufl.Form:
        return self.c.T * dot(s.u, grad(self.c.q)) * s.dx(degree=2 * self.c.degree + s.degree - 1)

    def kernel(self, operators: Operators) -> Kernel:
        return DenseTransport(operators, self.form(operators.forms), self.c)


class Diffusion(ScalarTerm):
    """−κ (∇T, ∇q)."""

    name, laws = "diffusion", ("variance", "potential")

    def form(self, s: Forms) -> ufl.Form:
        return -self.c.kappa * dot(grad(self.c.T), grad(self.c.q)) * s.dx

    def kernel(self, operators: Operators) -> Kernel:
        return self.linear(operators)


@dataclass(frozen=True, eq=False)
class Smoothing(ScalarTerm):
    """−γ Σ ⟨h² |u·n| [∂T/∂n], [∂q/∂n]⟩ over the interior facets, times a weight.

    This is the continuous interior penalty of Burman and Hansbo, which damps kinks alone.
    """

    weight: float
    name, column, laws = "smoothing", "upwind", ("variance", "potential")

    @property
    def gamma(self) -> float:
        """γ, with the weight."""
        return self.weight * _SMOOTHING / (self.c.degree + 1) ** 4

    def form(self, s: Forms) -> ufl.Form:
        c, speed = self.c, fem.Constant(s.mesh, self.gamma) * abs(dot(s.u("+"), s.n("+")))
        return -speed * self._kink(s, c.T) * self._kink(s, c.q) * s.dS(degree=self._degree)

    def kernel(self, operators: Operators) -> Kernel | None:
        s, c = operators.forms, self.c
        if s.dim == 3:
            return None
        return EdgeSmoothing(operators, self.form(s), c, self._kink(s, c.T), self.gamma)

    @property
    def _degree(self) -> int:
        return max(2 * self.c.degree - 1, 3)

    def _kink(self, s: Forms, field: ufl.core.expr.Expr) -> ufl.core.expr.Expr:
        return avg(self.c.h) * jump(grad(field), s.n)


class Backflow(Smoothing):
    """−γ ⟨h² |u·n| 2∂T/∂n, 2∂q/∂n⟩ where fluid enters and T has no condition.

    It damps the kink between T and its mirror image, so what enters is like what is just inside.
    """

    name = "backflow"

    def form(self, s: Forms) -> ufl.Form:
        c, gamma = self.c, fem.Constant(s.mesh, self.gamma)
        kink, test = (2 * c.h * dot(grad(it), s.n) for it in (c.T, c.q))
        return -gamma * c.free * c.entering() * kink * test * s.ds

    def kernel(self, operators: Operators) -> None:
        return None


class Crossing(ScalarTerm):
    """−⟨T u·n, q⟩, with the given value g for T where fluid enters."""

    name, column = "crossing", "boundary"

    def form(self, s: Forms) -> ufl.Form:
        return -self.c.carried_out() * self.c.q * s.ds


class HeldSides(ScalarTerm):
    """κ ⟨∂T/∂n, q⟩ + κ ⟨T, ∂q/∂n⟩ − κσ ⟨T/h, q⟩: Nitsche's terms, where T has a value."""

    name, column = "held sides", "boundary"

    def form(self, s: Forms) -> ufl.Form:
        c = self.c
        return c.held * (c.kappa * c.T * dot(grad(c.q), s.n) - c.nitsche(c.T) * c.q) * s.ds

    def kernel(self, operators: Operators) -> Kernel:
        return self.linear(operators)


@dataclass(frozen=True, eq=False)
class SideData(ScalarTerm):
    """κ ⟨g, σq/h − ∂q/∂n⟩ for the values g, and ⟨κ ∂T/∂n, q⟩ where that flux is given."""

    steady: bool
    name, column = "side data", "boundary"

    def form(self, s: Forms) -> ufl.Form:
        c = self.c
        return (c.held * c.g * c.nitsche(c.q) + c.flux * c.q) * s.ds

    def kernel(self, operators: Operators) -> Load:
        return Load(Integral(operators.forms, self.form(operators.forms)), self.steady)


@dataclass(frozen=True, eq=False)
class Source(ScalarTerm):
    """(s, q) for a user's field s."""

    field: Datum
    name = "source"

    def form(self, s: Forms) -> ufl.Form:
        return s.datum(self.field) * self.c.q * s.dq

    def kernel(self, operators: Operators) -> Load:
        return Load(Integral(operators.forms, self.form(operators.forms)), self.field.steady)
