"""One semi-discrete system for every scheme, formulation and boundary method."""

from collections.abc import Callable
from functools import cached_property, reduce
from operator import add

import numpy as np

from ..linalg import Factorisation, Field, Layout, Matrix, Vector
from ..linalg.krylov import Krylov
from ..linalg.patterns import Combination
from .boundary import Kind
from .closures import Closure, Context, Scheme
from .constraints import Constraints
from .exchange import Exchange
from .formulations import Formulation
from .gauge import Gauges
from .macro_advection import MacroAdvection
from .operators import Operators, Term
from .reconstruction import reconstruction
from .solvers import Iterative


class System:
    """The equations  inertia y′ + linear z + coupling d + N(z, d, t) = load(t).

    The state is y = basis z + d, where z holds the unknowns and d(t) meets the boundary data.
    The first rows are the momentum equation,

        (u′, v) − (u × ω, v) − (P, div v) + 2Dʰ[u, v] / Re + ⟨½|u|² + p₀, v·n⟩_outlet = (f, v),

    and the others are the constraints and the scheme's closure.

    Attributes:
        eliminated: Whether ω is found from u, and so is missing from the Jacobian.
        exchanged: Whether the momentum and the closure have changed rows.
        multipliers: Whether the paper's multipliers for the traction are among the unknowns.
        strong: Where the vorticity's test functions vanish.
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
        lean: bool = True,
        eliminate: bool = False,
        exchange: bool = False,
    ) -> None:
        """Assemble all that is constant.

        Args:
            operators: The flow and the complex.
            scheme: How ω follows from u.
            formulation: The unknowns.
            traction: Whether to use the boundary method of `sec:bcs`.
            delta: δ.
            lean: Whether to leave out the pressures that the velocity does not depend on.
            eliminate: Whether to leave ω out of the unknowns, and find it from u whenever N is
                wanted. The Jacobian is then only that of the unstabilised scheme.
            exchange: Whether to write the equations as `exchange.py` does.
        """
        self.operators, self.scheme, self.delta = operators, scheme, delta
        self.comm, nu = operators.comm, operators.viscosity
        self.constraints = constraints = Constraints(operators)
        self.gauges = Gauges(operators, constraints)
        weak = operators.boundary.kinds & ~Kind.SYMMETRY
        self.multipliers = bool(traction and scheme.closure and weak)
        self.strong = Kind.SYMMETRY if self.multipliers else Kind.ANY

        unknowns = formulation.unknowns(self.gauges, lean and not self.multipliers)
        u, p = unknowns.velocity.required("velocity"), unknowns.pressure
        size = operators.velocity.columns
        state = operators.velocity.T @ u + Field({"data": Matrix.identity(self.comm, size)})
        v, stress, gradient = u, operators.stress @ state, -1.0 * (operators.divergence.T @ p)
        if self.multipliers:
            mu, reaction = self._traction(p)
            v, stress = u + mu, stress - reaction
            wall_pressure = self._pressure_on(Kind.ANY) @ p
            gradient += wall_pressure

        closure = Closure()
        self.eliminated = bool(scheme.closure and eliminate)
        if scheme.closure and not eliminate:
            interior = stress if self.multipliers else operators.interior_stress(state)
            context = Context(self.gauges, state, interior, self.strong, delta)
            closure = (formulation.closure or scheme.closure)(context)
        if scheme.curl_viscosity:
            stress = operators.mass @ closure.omega.mapped(operators.spaces.curl_of)
            stress += operators.normal_stress @ (operators.velocity @ state)
        equations = [(v, nu * stress + gradient), *unknowns.equations, *closure.equations]

        layout = Layout.of(self.comm, equations)
        self.exchanged, self._order = exchange, None
        if exchange:
            pairs = Exchange(self.gauges)
            equations[:1], self._order = pairs.viscous(v, state, closure.omega), pairs.rows(layout)
        self.size, self.unknowns = layout.size, layout.total
        self.linear = self._ordered(layout.assemble(equations))
        self.coupling = self._ordered(layout.assemble(equations, Layout(self.comm, {"data": size})))
        self.basis, self._velocity = layout.matrix(state), layout.matrix(u)
        self._test = self._ordered(layout.matrix(v).T)
        self.inertia = self._test @ operators.mass @ operators.velocity
        self.mass = self.metric = self.inertia @ self.basis
        if self.multipliers or exchange:
            self.metric = self._velocity.T @ operators.mass @ self._velocity
        self._vorticity = layout.matrix(closure.omega) if closure.equations else None

        self._advection: list[Term] = (
            [operators.advection] if scheme.closure else operators.plain_advection(dense=True)
        )
        self._seldom_renewed = eliminate
        self._macro = None
        smooth = lean and not (self.multipliers or formulation.closure)
        if smooth and operators.spaces.subcells is not None:
            self._macro = MacroAdvection(operators, self._test, self._velocity, self._vorticity)
        self._terms: list[tuple[Matrix, Term]] = []
        if operators.inflow:
            self._terms.append((self._test, operators.inflow))
        if self.multipliers:
            self.wall_pressure, self.reaction = map(layout.matrix, (wall_pressure, reaction))
        if operators.outflow:
            # With multipliers the outlet's normal stress is Re (P − ½|u|² − p₀), for ω too.
            tests = v - (1 / nu) * closure.curls if self.multipliers else v
            self._terms.append((self._ordered(layout.matrix(tests).T), operators.outflow))

        self._combination = Combination(self.linear)
        self._steady_data = constraints.lift(0.0) if operators.boundary.steady else None

    def _ordered(self, rows: Matrix) -> Matrix:
        return self._order @ rows if self._order else rows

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

    def creeping(self, force: Vector) -> Vector:
        """The steady velocity with no advection, for the data at t = 0 and a force's moments."""
        data = self.data(0.0)
        z = Factorisation(self.linear).solve(self._test @ force - self.coupling @ data, 1)
        return self.operators.velocity @ (self.basis @ z + data)

    def magnitude(self, state: Vector) -> float:
        """‖u‖."""
        u = state[: self._velocity.rows]
        return float(np.sqrt(self.operators.dot(u, self.operators.mass @ u)))

    @cached_property
    def reconstruct(self) -> Callable[[Vector], Vector] | None:
        """The scheme's ω from a state alone, if it has one."""
        closure = self.scheme.closure
        return reconstruction(self.gauges, closure, self.delta) if closure else None

    def vorticity(self, z: Vector, state: Vector) -> Vector | None:
        """ω at a stage, if the scheme has one."""
        if self._vorticity:
            return self._vorticity @ z
        return self.reconstruct(state) if self.reconstruct else None

    def _hold(self, z: Vector, data: Vector, t: float) -> None:
        if self._macro and not self._terms:
            return
        operators, state = self.operators, self.basis @ z + data
        operators.hold(state, self.vorticity(z, state))
        operators.boundary.read(operators.boundary.pressure, t)

    def advection(self) -> Vector:
        """(u × ω, v) as this scheme has it, on every host function, for the fields held."""
        return reduce(add, (term.assemble() for term in self._advection))

    def nonlinear(self, z: Vector, data: Vector, t: float) -> Vector:
        """N(z, d, t)."""
        self._hold(z, data, t)
        advection = self._macro(z, data) if self._macro else self._test @ self.advection()
        return sum((test @ term.assemble() for test, term in self._terms), -advection)

    @cached_property
    def _derivatives(self) -> list[tuple[float, Callable[[], Matrix]]]:
        """The parts of N's, with their signs."""
        forms, advection = self.operators.forms, [] if self._macro else self._advection
        trials = {forms.u: self._velocity}
        if self._vorticity:
            trials[forms.omega] = self._vorticity
        if self._seldom_renewed:
            advection = self.operators.plain_advection(dense=False)
        return [
            *((-1.0, term.linearisation(self._test, trials)) for term in advection),
            *((1.0, term.linearisation(test, trials)) for test, term in self._terms),
        ]

    def jacobian(self, z: Vector, data: Vector, t: float, slope: float) -> Matrix:
        """The derivative in z of  slope mass z + linear z + N(z, d, t)."""
        self._hold(z, data, t)
        parts = [(sign, assemble()) for sign, assemble in self._derivatives]
        if self._macro:
            parts.append((-1.0, self._macro.derivative(z, data)))
        return self._combination([(slope, self.mass), *parts])

    def iterative_inverse(self, jacobian: Matrix, slope: float) -> Krylov:
        """Solves with a stage's Jacobian to two digits, if the solvers are iterative."""
        solvers, nu = self.operators.solvers, self.operators.viscosity
        assert isinstance(solvers, Iterative)
        stokes = slope * self.mass + self.linear
        return solvers.oseen(jacobian, stokes, self.constraints.lean, slope, nu, tolerance=1e-2)

    def stress(self, state: Vector, omega: Vector | None) -> Vector:
        """The viscous term as this scheme has it, on every host function, before the 1/Re."""
        operators = self.operators
        if not self.scheme.curl_viscosity:
            return operators.stress @ state
        assert omega is not None
        u = operators.velocity @ state
        return operators.mass @ (operators.spaces.curl @ omega) + operators.normal_stress @ u
