"""A problem's terms in two sums, for an integrator that takes only the linear ones implicitly."""

from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial

import numpy as np
import ufl

from ..linalg import Matrix, Operator, Solver, Vector, factorise
from ..terms import Instant
from . import transformations
from .boundary import Kind
from .kernels import Integral, Linear, Load, Nonlinear
from .problem import Carried, Problem
from .solvers import Iterative
from .system import System


class SplitSystem:
    """M y′ = f(y, t) + L y + b(t) on the states. No Jacobian is made, and ω follows from y.

    Attributes:
        unknowns: How many there are in the solves with M.
    """

    def __init__(self, problem: Problem, carried: Sequence[Carried]) -> None:
        """Factorise the mass matrices. All blocks of the state are `carried`."""
        self._problem, self._carried, self._operators = problem, carried, problem.operators
        self.comm, self.data = problem.operators.comm, problem.constraints.lift
        balances = {"velocity": problem.momentum} | {it.name: it.balance for it in carried}
        self._forces = {
            name: it.only(lambda term: bool(term.laws)) for name, it in balances.items()
        }
        self._inverses = {"velocity": self._projection()} | {
            it.name: _inverse(it) for it in carried
        }
        self.unknowns = self._velocities + sum(it.basis.shape[1] for it in carried)
        self._resolvents: deque[tuple[float, Solver]] = deque(maxlen=2)

    def _projection(self) -> Operator:
        """What gives the free divergence-free velocity that has some moments."""
        problem, ops = self._problem, self._operators
        if ops.spaces.gauge or ops.boundary.kinds & Kind.PRESSURE:
            self._velocities = sum(it.dimension for it in problem.constraints.lean)
            return problem.constraints.projection.velocity
        potential = problem.subspaces[Kind.WALL].potential
        fields = potential.harmonic.fields
        self._velocities = potential.space.dimension + len(fields)
        return lambda f: sum((ops.dot(it, f) * it for it in fields), potential.curl_part(f))

    def instant(self, state: Vector, data: Vector, t: float) -> Instant:
        """A state's fields. Its "moments" will hold each term that is evaluated at it."""
        at = Instant(self._operators.state, t, state=state, data=data, moments={})
        reconstruct = self._problem.reconstruct
        return at.replace(vorticity=partial(reconstruct, state)) if reconstruct else at

    def _total(self, at: Instant, *kinds: type) -> Vector:
        """The sum of the terms whose kernels are of some kinds."""
        total, known = np.zeros(self._operators.state.size), at["moments"]
        for block, balance in self._forces.items():
            part = self._operators.state.part(total, block)
            for name, kernel in balance.kernels.items():
                if isinstance(kernel, kinds):
                    known[balance.terms[name]] = moments = kernel(at)
                    part += moments
        return total

    def nonlinear(self, at: Instant) -> Vector:
        """f(y, t)."""
        return self._total(at, Nonlinear)

    def linear(self, at: Instant, *, loaded: bool = True) -> Vector:
        """L y, with b(t) if it is `loaded`."""
        return self._total(at, Linear, Load) if loaded else self._total(at, Linear)

    def rate(self, functional: Vector, damping: float = 0.0) -> Vector:
        """The change k of the unknowns with (M − damping L) k = functional."""
        state = self._operators.state
        if not damping:
            parts = {name: it(state.part(functional, name)) for name, it in self._inverses.items()}
            return state.vector(None, **parts)
        # Equal steps differ by round-off, which is not worth new factors.
        made = next((it for it in self._resolvents if abs(it[0] / damping - 1) < 1e-9), None)
        if made is None:
            self._resolvents.append(made := (damping, self._factorise(damping)))
        system, (theirs, factors) = self._implicit, made
        z = factors.solve(load := system.basis.T @ functional / damping)
        if abs(theirs / damping - 1) > 1e-12 or self._has_multipliers:
            z += factors.solve(load - system.mass @ z / damping - system.linear @ z)
        return system.basis @ z

    @cached_property
    def _implicit(self) -> System:
        """The linear terms alone. ω is among the unknowns only if one of them has it."""
        problem = replace(self._problem, momentum=self._problem.momentum.of_kind(Linear))
        problem = transformations.lean(transformations.without_idle_vorticity(problem))
        carried = [replace(it, balance=it.balance.of_kind(Linear)) for it in self._carried]
        return System(problem, problem.blocks(carried))

    @cached_property
    def _has_multipliers(self) -> bool:
        """Whether the implicit system is a saddle point problem, whose solves need refinement."""
        return self.comm.allreduce(not self._implicit.mass.diagonal().all()) > 0

    def _factorise(self, damping: float) -> Solver:
        system, solvers = self._implicit, self._problem.constraints.solvers
        matrix, kernels = 1 / damping * system.mass + system.linear, system.problem.momentum.kernels
        if isinstance(solvers, Iterative):
            return solvers.stokes(
                matrix, system.problem.pair, 1 / damping, self._operators.viscosity
            )
        symmetric = all(it.symmetric for it in kernels.values()) and not self._carried
        return factorise(matrix, symmetric=symmetric)

    def perturbation(self, state: Vector, dt: float) -> tuple[Vector, Operator]:
        """A rough change of the unknowns, and a Gram matrix in which the state's size is one."""
        ops, layout, rough = self._operators, self._operators.state, self._rough
        grams = {"velocity": ops.mass} | {it.name: it.mass for it in self._carried}

        def square(vector: Vector, name: str) -> float:
            return ops.dot(layout.part(vector, name), grams[name] @ layout.part(vector, name))

        # A fluid that crosses a millionth of the domain in a step is as good as at rest.
        floors = {"velocity": (1e-6 * ops.length / dt) ** 2 * ops.volume}
        sizes = {it: max(square(state, it), floors.get(it, 0)) or 1.0 for it in grams}
        change = {
            it: np.sqrt(sizes[it] / square(rough, it)) * layout.part(rough, it) for it in grams
        }
        gram = lambda y: layout.vector(
            None, **{it: grams[it] @ layout.part(y, it) / sizes[it] for it in grams}
        )
        return layout.vector(None, **change), gram

    @cached_property
    def _rough(self) -> Vector:
        """Noise that depends on the cells' places alone, and so not on their numbers or ranks."""
        s, ops = self._operators.forms, self._operators
        unit = s.constant(1 / ops.length)
        phase = 1e4 * sum((unit * x + i + 1) ** 2 for i, x in enumerate(s.x))
        fields = {"velocity": s.u} | {it.name: s.carried[it.name] for it in self._carried}
        moments = {}
        for name, field in fields.items():
            test = ufl.TestFunction(field.function_space)
            parts = enumerate(test if test.ufl_shape else [test])
            form = sum(ufl.sin((i + 1) * phase) * it for i, it in parts) * s.dx(degree=1)
            moments[name] = Integral(s, form)(Instant(ops.state, 0.0))
        return self.rate(ops.state.vector(None, **moments))


def _inverse(carried: Carried) -> Operator:
    """The inverse of a block's mass matrix, within its basis."""
    basis: Matrix = carried.basis
    factors = factorise(basis.T @ carried.mass @ basis, symmetric=True)
    return lambda functional: basis @ factors.solve(basis.T @ functional)
