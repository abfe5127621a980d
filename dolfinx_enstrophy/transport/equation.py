"""A scalar's equation as a list of terms, its state at t = 0, and what can be read from it."""

import math
from functools import cached_property

from mpi4py import MPI

import numpy as np
import ufl
from dolfinx import fem

from ..linalg import Matrix, Vector, assign, factorise, owned
from ..scalar import Scalar, ScalarData, is_buoyant
from ..schemes import Operators
from ..schemes.balance import Balance
from ..schemes.kernels import Integral
from ..schemes.problem import Carried
from ..spaces.macro import unsplit_quadratics
from ..terms import Instant, Term
from . import terms as t
from .symbols import ScalarSymbols


def transport_terms(
    c: ScalarSymbols, scalar: Scalar, data: ScalarData, upwind: float, crossed: bool
) -> list[Term]:
    """The terms whose sum vanishes on each test function q. All conditions are weak."""
    kappa, sides = scalar.diffusivity, [*data.values.values(), *data.fluxes.values()]
    steady = all(it.steady for it in sides)
    # fmt: off
    equation = [
        t.Inertia(c),                                           # −(T′, q)
        t.Advection(c),                                         # +(T u, ∇q)
        t.Diffusion(c) if kappa else None,                      # −κ (∇T, ∇q)
        t.Smoothing(c, upwind) if upwind else None,             # −γ Σ ⟨h²|u·n| [∂ₙT], [∂ₙq]⟩
        t.Crossing(c) if crossed else None,                     # −⟨T u·n, q⟩, with g at inlets
        t.Backflow(c, upwind) if crossed and upwind else None,  # smoothing where inflow has no g
        t.HeldSides(c) if kappa and data.values else None,      # Nitsche's terms in T
        t.SideData(c, steady) if kappa and sides else None,     # those in g, and given fluxes
        t.Source(c, data.source) if data.source else None,      # +(s, q)
    ]
    # fmt: on
    return [term for term in equation if term]


class Transport:
    """One scalar of a discrete flow.

    Attributes:
        name: What the user calls it.
        scalar: What the user gave.
        data: The data among that.
        symbols: Those of its forms.
        balance: Its equation.
        basis: That of its space, within the space of its symbol. On Scott–Vogelius triangles it
            has the quadratics of the unsplit mesh, which have a third of the unknowns.
        nodes: From the coefficients of a function in its space to those in that basis.
        mass: The matrix of (T, q).
        bounds: The least and the greatest of its initial values and its boundary values at t = 0.
    """

    def __init__(self, operators: Operators, name: str, scalar: Scalar, upwind: float) -> None:
        self._operators, self.name, self.scalar = operators, name, scalar
        s, self.data = operators.forms, ScalarData.of(name, scalar)
        self.symbols = c = ScalarSymbols(s, name, scalar.diffusivity, self.data)
        terms = transport_terms(c, scalar, self.data, upwind, operators.boundary.crossed)
        self.balance = Balance.of(operators, terms)
        self.basis = self.nodes = Matrix.identity(operators.comm, len(owned(c.T)))
        if (subcells := operators.spaces.subcells) is not None:
            self.basis, self.nodes = unsplit_quadratics(c.T.function_space, subcells)
        self.mass = operators.matrix(c.T * c.q * s.dx, c.T)
        self._volumes = self.mass @ np.ones(self.mass.rows)
        start = s.datum(self.data.initial)
        self._moments = Integral(s, start * c.q * s.dq)(Instant(operators.state, 0.0))
        self.bounds = self.extremes(np.append(owned(start), self.side_values(c.g, 0.0)))

    def initial(self) -> Vector:
        """The projection in L² of the initial value."""
        gram = factorise(self.basis.T @ self.mass @ self.basis, symmetric=True)
        return self.basis @ gram.solve(self.basis.T @ self._moments, refinements=1)

    def carried(self) -> Carried:
        """The scalar as a part of a system. If it is buoyant, its norm counts it as a speed."""
        size = max(map(abs, self.bounds)) or self._largest_gain()
        weight = self.gravity * self._operators.length / size if is_buoyant(self.scalar) else 1.0
        return Carried(self.symbols.block, self.balance, self.mass, weight, self.basis)

    def _largest_gain(self) -> float:
        """For a scalar that starts from zero: the T at which it begins to stir the fluid."""
        ops = self._operators
        damping = max(ops.viscosity, self.scalar.diffusivity) ** 2
        return 1e3 * damping / ((self.gravity or 1) * ops.length**3) or 1.0

    @property
    def gravity(self) -> float:
        """|b|."""
        return math.hypot(*self.scalar.buoyancy or ())

    @property
    def fall_speed(self) -> float:
        """√(|b| ΔT L), for the range ΔT of `bounds` and the domain's size L."""
        return math.sqrt(self.gravity * np.ptp(self.bounds) * self._operators.length)

    def part(self, state: Vector) -> Vector:
        """The scalar's coefficients in a state."""
        return self._operators.state.part(state, self.symbols.block)

    def function(self, state: Vector) -> fem.Function:
        """The scalar in a state, as a new function."""
        return assign(fem.Function(self.symbols.T.function_space, name=self.name), self.part(state))

    def integral(self, values: Vector) -> float:
        """∫ T, for the coefficients of T."""
        return self._operators.dot(self._volumes, values)

    def deviation(self, values: Vector) -> Vector:
        """T less its mean."""
        return values - self.integral(values) / self._operators.volume

    def size(self, values: Vector) -> float:
        """The root mean square of T."""
        return math.sqrt(self._operators.dot(values, self.mass @ values) / self._operators.volume)

    def extremes(self, values: np.ndarray) -> tuple[float, float]:
        """The least and the greatest of some numbers on all ranks."""
        ends = np.array([-values.min(initial=np.inf), values.max(initial=-np.inf)])
        self._operators.comm.Allreduce(MPI.IN_PLACE, ends, MPI.MAX)
        return -float(ends[0]), float(ends[1])

    def side_values(self, function: fem.Function, t: float) -> np.ndarray:
        """What the symbol `g` or `flux` is at a time, at the nodes of the sides that give it."""
        return function.x.array[self._operators.boundary.read(function, t)]

    @cached_property
    def _facet_fluxes(self) -> tuple[fem.FunctionSpace, Integral]:
        s = self._operators.forms
        space = fem.functionspace(s.boundary.mesh, ("DG", 0))
        return space, Integral(s, self.symbols.outward_flux() * ufl.TestFunction(space) * s.ds)

    def flux(self, at: Instant, side: str) -> float:
        """What leaves through a named boundary in unit time, by advection and by diffusion."""
        ops, (space, fluxes) = self._operators, self._facet_fluxes
        facets = space.dofmap.list[ops.boundary.cells[side], 0]
        return ops.comm.allreduce(float(fluxes(at)[facets].sum()))
