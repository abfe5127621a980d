"""A problem's terms in two sums, for an integrator that takes only the linear ones implicitly."""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from ..linalg import Matrix, Operator, Solver, Vector, factorise
from ..terms import Instant, Term
from . import transformations
from .boundary import Kind
from .kernels import Kernel, Linear, Load, Nonlinear
from .problem import Carried, Problem
from .system import System
from .unassembled import UnassembledSystem, system_of


class SplitSystem:
    """M y′ = f(y, t) + L y + b(t) on the states. No Jacobian is made, and ω follows from y.

    Buoyancy is in f, with the scalar's advection, so that f's spectrum has the gravity waves.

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

    def _total(self, at: Instant, wanted: Callable[[Term, Kernel], bool]) -> Vector:
        """The sum of some of the terms."""
        total, known = np.zeros(self._operators.state.size), at["moments"]
        for block, balance in self._forces.items():
            part = self._operators.state.part(total, block)
            for name, kernel in balance.kernels.items():
                if wanted(term := balance.terms[name], kernel):
                    known[term] = moments = kernel(at)
                    part += moments
        return total

    def nonlinear(self, at: Instant) -> Vector:
        """f(y, t)."""
        return self._total(at, lambda term, it: isinstance(it, Nonlinear) or term.couples)

    def linear(self, at: Instant, *, loaded: bool = True) -> Vector:
        """L y, with b(t) if it is `loaded`."""
        kinds = (Linear, Load) if loaded else (Linear,)
        return self._total(at, lambda term, it: isinstance(it, kinds) and not term.couples)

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
        momentum = self._problem.momentum.of_kind(Linear).only(lambda term: not term.couples)
        problem = replace(self._problem, momentum=momentum)
        problem = transformations.lean(transformations.without_idle_vorticity(problem))
        carried = [replace(it, balance=it.balance.of_kind(Linear)) for it in self._carried]
        return system_of(problem, problem.blocks(carried))

    @cached_property
    def _has_multipliers(self) -> bool:
        """Whether the implicit system is a saddle point problem, whose solves need refinement."""
        return self.comm.allreduce(not self._implicit.mass.diagonal().all()) > 0

    def _factorise(self, damping: float) -> Solver:
        system, ops = self._implicit, self._operators
        if isinstance(system, UnassembledSystem):
            matrix = system.jacobian(np.zeros(system.size), ops.state.vector(), 0.0, 1 / damping)
            return system.solvers.stokes(matrix, system.problem.pair, 1 / damping, ops.viscosity)
        kernels = system.problem.momentum.kernels
        symmetric = all(it.symmetric for it in kernels.values()) and not self._carried
        return factorise(1 / damping * system.mass + system.linear, symmetric=symmetric)


def _inverse(carried: Carried) -> Operator:
    """The inverse of a block's mass matrix, within its basis."""
    basis: Matrix = carried.basis
    factors = factorise(basis.T @ carried.mass @ basis, symmetric=True)
    return lambda functional: basis @ factors.solve(basis.T @ functional)
