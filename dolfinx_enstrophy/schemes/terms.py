"""The terms of the Navier–Stokes equations, each as the force that it exerts on the fluid."""
# ruff: noqa: D102 (a class's docstring gives its form)

from dataclasses import dataclass

from mpi4py import MPI

import ufl
from dolfinx import fem
from ufl import avg, div, dot, grad, inner
from ufl.core.expr import Expr

from ..data import Datum
from ..linalg import Functional, assign, compile_form
from ..spaces.calculus import cross, curl, jump, mean, unfolded
from ..terms import Instant, Term
from .advection import DenseAdvection
from .boundary import Kind
from .edge_upwinding import EdgeUpwinding
from .facet_fluxes import FacetFlux, Flux
from .forms import Forms
from .kernels import Integral, Kernel, Linear, Load
from .operators import Operators


class Inertia(Term[Forms]):
    """−(u′, v), which is the left side of both laws."""

    name, laws = "inertia", ()

    def form(self, s: Forms) -> ufl.Form:
        return -inner(s.acceleration, s.v) * s.dx

    def kernel(self, operators: Operators) -> Kernel:
        return Linear(-1.0, symmetric=True, acceleration=lambda: operators.mass)


class Advection(Term[Forms]):
    """(u × ω, v), which does no work. The rest of −(u·∇)u is −∇½|u|², and joins the pressure."""

    name, column, laws, advective = "advection", "advection", ("enstrophy",), True
    jumps: Term | None = None

    def form(self, s: Forms) -> ufl.Form:
        return inner(cross(s.u, s.omega), s.v) * s.dx(degree=s.cubic)

    def kernel(self, operators: Operators) -> Kernel | None:
        s = operators.forms
        return DenseAdvection(s.u.function_space, s.omega.function_space, s.cubic)


class JumpAdvection(Advection):
    """The part of (u × curl u, v) for which the curl lies in the jumps of u across facets."""

    name = "jump advection"

    def form(self, s: Forms) -> ufl.Form:
        vortex_sheet, u, v = 2 * avg(cross(s.u, s.n)), mean(s.u), mean(s.v)
        return inner(cross(u, vortex_sheet), v) * s.dS(degree=3 * s.spaces.degree)

    def kernel(self, operators: Operators) -> Kernel | None:
        if not _has_traces(s := operators.forms):
            return None
        return FacetFlux(operators, self.form(s), Flux.SHEET, (0.5, 0.5))


def _has_traces(s: Forms) -> bool:
    """Whether `Traces` serves the velocities: de Rham elements, on straight cells of no surface."""
    straight = s.mesh.ufl_domain().is_piecewise_linear_simplex_domain()
    return straight and s.spaces.penalised and not s.on_surface


class CurlAdvection(Advection):
    """(u × curl u, v) within the cells, for a scheme with no vorticity of its own."""

    jumps = JumpAdvection()

    def form(self, s: Forms) -> ufl.Form:
        return inner(cross(s.u, curl(s.u)), s.v) * s.dx(degree=s.cubic)

    def kernel(self, operators: Operators) -> Kernel | None:
        s = operators.forms
        if not s.mesh.ufl_domain().is_piecewise_linear_simplex_domain():
            return None
        curls, curl_of_u = operators.broken_curl
        return DenseAdvection(s.u.function_space, curls, 3 * s.degree - 1, curl_of_u)


class PressureGradient(Term[Forms]):
    """−(∇P, v) = (P, div v) − ⟨P, v·n⟩ on the walls, for Bernoulli's pressure P = p + ½|u|²."""

    name, laws = "pressure", ()

    def form(self, s: Forms) -> ufl.Form:
        return s.p * div(s.v) * s.dx - s.wall_pressure(Kind.WALL)

    def kernel(self, operators: Operators) -> Kernel:
        return Linear(1.0, symmetric=True, pressure=lambda: operators.pressure_force)


class KineticGradient(Term[Forms]):
    """(½|u|², div v), with which the unknown of `PressureGradient` is the static pressure."""

    name, laws, advective = "kinetic gradient", (), True

    def form(self, s: Forms) -> ufl.Form:
        return inner(s.u, s.u) / 2 * div(s.v) * s.dx(degree=3 * s.degree - 1)


class Viscosity(Term[Forms]):
    """−2ν Dʰ[u, v] with the walls' terms: −ν times the derivative of `dissipation` in u."""

    name = "viscous"

    def form(self, s: Forms) -> ufl.Form:
        return -s.nu * ufl.derivative(s.dissipation(), s.u, s.v)

    def kernel(self, operators: Operators) -> Kernel:
        return Linear(-operators.viscosity, symmetric=True, state=lambda: operators.stress)

    def dissipation(self, operators: Operators, at: Instant, enstrophy: float) -> float:
        """The rate at which the term turns energy into heat, given the enstrophy."""
        return operators.viscosity * (2 * enstrophy - _bending(operators, at))

    def shear(self, s: Forms) -> Expr:
        """The tangential stress that the term exerts on a wall, over 2ν."""
        return s.weak_shear()


def _bending(operators: Operators, at: Instant) -> float:
    """2(κu, u), which is zero but on a surface."""
    matrix = operators.bending
    return operators.dot(at["velocity"], matrix @ at["state"]) if matrix else 0.0


class CurlViscosity(Viscosity):
    """−ν (curl ω − 2κu, v), with the normal stress 2⟨n·εu·n, v·n⟩ that an outlet needs."""

    def form(self, s: Forms) -> ufl.Form:
        form = inner(curl(s.omega), s.v) * s.dx + s.normal_stress()
        return -s.nu * (form - ufl.derivative(s.bending(), s.u, s.v) if s.on_surface else form)

    def kernel(self, operators: Operators) -> Kernel:
        curls, normal = operators.mass @ operators.spaces.curl, operators.normal_stress
        if operators.bending:
            normal += -1.0 * (operators.bending @ operators.velocity.T)
        return Linear(-operators.viscosity, vorticity=lambda: curls, velocity=lambda: normal)

    def dissipation(self, operators: Operators, at: Instant, enstrophy: float) -> float:
        omega = at["vorticity"]
        square = operators.dot(omega, operators.weak_curl[0] @ omega)
        return operators.viscosity * (square - _bending(operators, at))

    def shear(self, s: Forms) -> Expr:
        return s.turning() - cross(s.n, s.omega) / 2


@dataclass(frozen=True, eq=False)
class Upwinding(Term[Forms]):
    """−½ Σ ⟨|u·n| [u], [v]⟩ over the interior facets, times a weight. It damps jumps of u alone."""

    weight: float
    name, advective = "upwind", True

    def form(self, s: Forms) -> ufl.Form:
        speed = fem.Constant(s.mesh, self.weight) * abs(dot(mean(s.u), unfolded(s.n)("+")))
        return -speed / 2 * inner(jump(s.u), jump(s.v)) * s.dS(degree=3 * s.spaces.degree)

    def kernel(self, operators: Operators) -> Kernel | None:
        s = operators.forms
        if _has_traces(s):
            return FacetFlux(operators, self.form(s), Flux.UPWIND, (self.weight, -self.weight))
        if s.dim == 2 and s.u.ufl_element().family_name == "BDM":
            return EdgeUpwinding(operators, self.form(s), self.weight, 3 * s.spaces.degree)
        return None


class BoundaryFlux(Term[Forms]):
    """A flux of momentum through inlets or outlets. Such terms share the boundary's column."""

    column = "boundary"


class Inflow(BoundaryFlux):
    """−⟨|u·n| (u − g), v⟩ where fluid enters: the upwind flux of its tangential momentum."""

    name, advective = "inflow", True

    def form(self, s: Forms) -> ufl.Form:
        crossing = dot(s.on(Kind.DIRICHLET) * s.g + s.on(Kind.PRESSURE) * s.u, s.n)
        entering = ufl.max_value(-crossing, 0)
        return -entering * inner(s.slip(), s.v) * s.ds


class KineticHead(BoundaryFlux):
    """−⟨½|u|², v·n⟩ on the outlets, where the static pressure is given and not Bernoulli's."""

    name, advective = "kinetic head", True

    def form(self, s: Forms) -> ufl.Form:
        return -s.on(Kind.OUTLET) * inner(s.u, s.u) / 2 * dot(s.v, s.n) * s.ds


class OutletPressure(BoundaryFlux):
    """−⟨p₀, v·n⟩ on the outlets."""

    name = "outlet pressure"

    def form(self, s: Forms) -> ufl.Form:
        return -s.on(Kind.OUTLET) * s.p0 * dot(s.v, s.n) * s.ds


class OutletShear(BoundaryFlux):
    """ν ⟨(∇u)ᵀn, v⟩ on each `Outlet`, which turns its natural stress 2ν εu·n into ν ∂u/∂n.

    Where u jumps from facet to facet, its gradient along the outlet has a part in the jumps:
    Σ ⟨n, curl(φ [u] × {v})⟩ over the interior facets, for a φ that is one on the outlet. Without it
    the term is not symmetric, and the velocity loses half an order.
    """

    name = "outlet shear"

    def form(self, s: Forms) -> ufl.Form:
        outlets = s.on(Kind.DO_NOTHING)
        form = s.nu * outlets * inner(dot(s.n, grad(s.u)), s.v) * s.ds
        if s.spaces.conforming:
            return form
        phi = fem.Function(fem.functionspace(s.mesh, ("P", 1)))
        areas = compile_form(outlets * ufl.TestFunction(phi.function_space) * s.ds, s.boundary.maps)
        shares = Functional(areas)()
        assign(phi, shares > 1e-12 * s.mesh.comm.allreduce(shares.max(initial=0), MPI.MAX))
        return form + s.nu * dot(s.n("+"), curl(avg(phi) * cross(ufl.jump(s.u), avg(s.v)))) * s.dS

    def kernel(self, operators: Operators) -> Kernel:
        matrix = operators.across_facets(self.form(operators.forms), symmetric=False).assembled()
        return Linear(1.0, velocity=lambda: matrix)


class Backflow(BoundaryFlux):
    """−½⟨|u·n| u, v⟩ where fluid enters an `Outlet`, which cancels the energy that it brings."""

    name, advective = "backflow", True

    def form(self, s: Forms) -> ufl.Form:
        entering = s.on(Kind.DO_NOTHING) * ufl.max_value(-dot(s.u, s.n), 0)
        return -entering / 2 * inner(s.u, s.v) * s.ds


@dataclass(frozen=True, eq=False)
class Forcing(Term[Forms]):
    """(f, v) for a user's field f, from its values at quadrature points.

    The rule has ten degrees to spare (six in 3D). A gradient in f then leaves the velocity
    alone to round-off, on any mesh that resolves it. Interpolating f first would spoil that.
    """

    field: Datum
    name = "forcing"

    def form(self, s: Forms) -> ufl.Form:
        dx = s.dx(degree=2 * s.spaces.degree + (10 if s.dim == 2 else 6))
        return inner(s.datum(self.field, dx), s.v) * dx

    def kernel(self, operators: Operators) -> Load:
        load = Load(Integral(operators.forms, self.form(operators.forms)), self.field.steady)
        if self.field.steady:
            load(Instant(operators.state, 0.0))  # now, so that its many points go early
        return load
