"""One semi-discrete system for every scheme, formulation and boundary method."""

from functools import reduce
from operator import add

import numpy as np

from ..linalg import Field, Layout, Matrix, Vector
from .boundary import Kind
from .closures import Closure, Context, Scheme
from .constraints import Constraints
from .formulations import Formulation
from .operators import Nonlinearity, Operators


class System:
    """The equations  inertia y′ + linear z + coupling d + N(z, d, t) = load(t).

    The state is y = basis z + d, where z holds the unknowns and d(t) meets the boundary data.
    The first rows are the momentum equation,

        (u′, v) − (u × ω, v) − (P, div v) + 2Dʰ[u, v] / Re + ⟨½|u|² + p₀, v·n⟩_outlet = (f, v),

    and the others are the constraints and the scheme's closure.

    Attributes:
        multipliers: Whether the paper's multipliers for the traction are among the unknowns.
        strong: Where the vorticity's test functions vanish.
        vorticity: ω from z, if the scheme has one.
        wall_pressure: With multipliers, ⟨P, v·n⟩ from z.
        reaction: With multipliers, the part of 2⟨εu·n, v⟩ that is linear in z.
    """

    def __init__(
        self,
        operators: Operators,
        scheme: Scheme,
        formulation: Formulation,
        *,
        traction: bool = False,
        delta: float = 0.0,
    ) -> None:
        """Assemble all that is constant. `traction` selects the method of `sec:bcs`."""
        self.operators, self.scheme, self.delta = operators, scheme, delta
        self.comm, nu = operators.comm, operators.viscosity
        self.constraints = constraints = Constraints(operators)
        weak = operators.boundary.kinds & ~Kind.SYMMETRY
        self.multipliers = bool(traction and scheme.closure and weak)
        self.strong = Kind.SYMMETRY if self.multipliers else Kind.ANY

        unknowns = formulation.unknowns(operators, constraints, not self.multipliers)
        u, p = unknowns.velocity, unknowns.pressure
        size = operators.velocity.columns
        state = operators.velocity.T @ u + Field({"data": Matrix.identity(self.comm, size)})
        v, stress, gradient = u, operators.stress @ state, -1.0 * (operators.divergence.T @ p)
        if self.multipliers:
            mu, reaction = self._traction(p)
            v, stress = u + mu, stress - reaction
            wall_pressure = self._pressure_on(Kind.ANY) @ p
            gradient += wall_pressure

        interior = stress - operators.traction @ state if weak and not self.multipliers else stress
        context = Context(operators, constraints, state, interior, self.strong, delta)
        closure = (formulation.closure or scheme.closure)(context) if scheme.closure else Closure()
        if scheme.curl_viscosity:
            stress = operators.mass @ closure.omega.mapped(operators.spaces.curl_of)
            stress += operators.normal_stress @ (operators.velocity @ state)
        equations = [
            (v, nu * stress + gradient),
            (p, -1.0 * (operators.divergence @ u)),
            *closure.equations,
        ]

        layout = Layout.of(self.comm, equations)
        self.size, self.unknowns = layout.size, layout.total
        self.linear = layout.assemble(equations)
        self.coupling = layout.assemble(equations, Layout(self.comm, {"data": size}))
        self.basis, self._velocity = layout.matrix(state), layout.matrix(u)
        self._test = layout.matrix(v).T
        self.inertia = self._test @ operators.mass @ operators.velocity
        self.mass = self.inertia @ self.basis
        self.metric = self._velocity.T @ operators.mass @ self._velocity
        self.vorticity = layout.matrix(closure.omega) if scheme.closure else None

        self.advection = operators.advection if scheme.closure else operators.plain_advection
        self._terms: list[tuple[Matrix, Nonlinearity]] = [(-1.0 * self._test, self.advection)]
        if operators.inflow:
            self._terms.append((self._test, operators.inflow))
        if self.multipliers:
            self.wall_pressure, self.reaction = map(layout.matrix, (wall_pressure, reaction))
        if operators.outflow:
            # With multipliers the outlet's normal stress is Re (P − ½|u|² − p₀), for ω too.
            tests = v - (1 / nu) * closure.curls if self.multipliers else v
            self._terms.append((layout.matrix(tests).T, operators.outflow))

        steady = all(datum.steady for datum in operators.boundary.data)
        self._steady_data = constraints.lift(0.0) if steady else None

    def _traction(self, p: Field) -> tuple[Field, Field]:
        """The multiplier μ = Re (σ + P n), which stays of order one, and 2⟨εu·n, v⟩ from it."""
        operators, constraints = self.operators, self.constraints
        tangent, _ = operators.spaces.velocity.split(constraints.gram(Kind.SYMMETRY))
        mu = Field.unknown("traction", tangent.split(constraints.trace)[1].basis)
        outlets = self._pressure_on(Kind.OUTLET) @ p
        return mu, constraints.trace @ mu + operators.flow.reynolds * outlets

    def _pressure_on(self, kinds: Kind) -> Matrix:
        forms = self.operators.forms
        return self.operators.matrix(forms.wall_pressure(kinds), forms.p)

    def data(self, t: float) -> Vector:
        """d(t)."""
        return self.constraints.lift(t) if self._steady_data is None else self._steady_data

    def load(self, t: float) -> Vector:
        """The forcing, on the test functions."""
        return self._test @ self.operators.forcing(t)

    def magnitude(self, state: Vector) -> float:
        """‖u‖."""
        u = state[: self._velocity.rows]
        return float(np.sqrt(self.operators.dot(u, self.operators.mass @ u)))

    def _hold(self, z: Vector, data: Vector, t: float) -> None:
        operators = self.operators
        operators.hold(self.basis @ z + data, self.vorticity @ z if self.vorticity else None)
        operators.boundary.read(operators.boundary.pressure, t)

    def nonlinear(self, z: Vector, data: Vector, t: float) -> Vector:
        """N(z, d, t)."""
        self._hold(z, data, t)
        return reduce(add, (test @ term.assemble() for test, term in self._terms))

    def jacobian(self, z: Vector, data: Vector, t: float) -> Matrix:
        """The derivative of N in z."""
        self._hold(z, data, t)
        forms = self.operators.forms
        fields = [(forms.u, self._velocity), (forms.omega, self.vorticity)]
        products = (
            test @ (term.derivative(function) @ trial)
            for test, term in self._terms
            for function, trial in fields
            if trial and term.depends_on(function)
        )
        return reduce(add, products)

    def stress(self, state: Vector, omega: Vector | None) -> Vector:
        """The viscous term as this scheme has it, on every host function, before the 1/Re."""
        operators = self.operators
        if not self.scheme.curl_viscosity:
            return operators.stress @ state
        assert omega is not None
        u = operators.velocity @ state
        return operators.mass @ (operators.spaces.curl @ omega) + operators.normal_stress @ u
