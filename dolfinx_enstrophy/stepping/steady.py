"""A steady state, by Newton's method made global by pseudo-time steps and by continuation."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, cast

import numpy as np

from ..errors import SolverError
from ..linalg import Matrix, Vector
from .integrators import Collocation, Level
from .nonlinear import Anderson
from .stages import SemiDiscrete, StageEquations
from .stepper import Stage, Step

_ATTEMPTS = 120
"""The most solves, counting those that fail."""
_ITERATIONS = 20
"""The most in each."""
_ENOUGH = 0.05
"""A solve is accepted once its correction has fallen to this share of its first."""
_LONGEST = 100
"""The longest pseudo-step, over the time of decay. Its inertia holds what nothing else does."""
_SHORTEST = 1e-5
"""The shortest, over the turnover time."""
_ROUND_OFF = 1e-7
"""A longest step that is fully solved may change the state by this share through round-off."""
_EASY = 50
"""Continuation starts where the time of decay is this many turnovers."""


@dataclass(frozen=True)
class Times:
    """The scales of a search.

    Attributes:
        turnover: The time in which the state may change by as much as itself.
        decay: The longest in which the linear terms damp a disturbance.
        noise: The norm of a change that round-off in the forces may make in that time.
    """

    turnover: float
    decay: float
    noise: float


class Attempt(NamedTuple):
    """One solve of a search.

    Attributes:
        number: It counts from one.
        length: That of the pseudo-step.
        weight: What multiplied the nonlinear terms.
        change: That of the state, over its size. It is None if the solve failed.
    """

    number: int
    length: float
    weight: float
    change: float | None


class _Weakened:
    """A system with its nonlinear terms multiplied by a weight."""

    def __init__(self, system: SemiDiscrete, weight: float) -> None:
        self._system, self._weight = system, weight

    def __getattr__(self, name: str) -> Any:
        return getattr(self._system, name)

    def nonlinear(self, z: Vector, data: Vector, t: float) -> Vector:
        return self._weight * self._system.nonlinear(z, data, t)

    def jacobian(self, z: Vector, data: Vector, t: float, slope: float) -> Matrix:
        return self._system.jacobian(z, data, t, slope, self._weight)


class Search:
    """Looks for the steady state that goes with a level's data.

    A pseudo-step is an implicit Euler step that is solved roughly. The fewer iterations it takes,
    the longer is the next, so the last are steps of Newton's method. Where short ones are needed
    they are slow, and the nonlinear terms are instead turned up from a small share of their
    strength. If that branch of states ends, the pseudo-steps go on from its end.
    """

    def __init__(
        self,
        system: SemiDiscrete,
        solver: Anderson,
        start: Level,
        times: Times,
        report: Callable[[Attempt], None],
    ) -> None:
        """`report` is called after each solve."""
        self._system, self._solver, self._times, self._report = system, solver, times, report
        self._level, self._z, self._longest = start, np.zeros(system.size), _LONGEST * times.decay
        self._least_size = 1e-3 * system.magnitude(start.state)  # for a state that decays to rest
        self._attempts = self._iterations = 0
        self._distance, self._change, self._solved = math.inf, 1.0, False

    def steady_state(self, tolerance: float) -> Step:
        """The steady state, as a step from itself to itself.

        Raises:
            SolverError: If there is none, or none is found.
        """
        times, start, length = self._times, self._level, self._times.turnover
        patience, renew = 1, True
        if self._system.magnitude(start.state - start.data) > self._least_size:
            # This start is not rest, so its unknowns are needed, and it is worth staying near.
            self._z, patience = self._solver.linearised(self._equations(1e-3 * length), self._z), 3
        while length > _SHORTEST * times.turnover and self._attempts < _ATTEMPTS:
            effort = self._attempt(length, share=min(_ENOUGH, self._change), renew=renew)
            if effort is not None and self._is_settled(length, tolerance):
                end = self._level
                fields = self._system.instant(self._z, end.data, end.t)
                stage = Stage(end.t, 1.0, fields, end.data, end.state, np.zeros_like(end.state))
                before = replace(end, t=end.t - times.turnover)
                return Step(before, end, [stage], [], self._iterations)
            if effort is not None:
                renew = length < times.decay or effort > 2
                growth = 30 if effort <= 1.5 else 4 if effort <= 4 else 2 if effort <= 8 else 1.2
                length = min(length * (growth if patience > 0 else growth**0.7), self._longest)
            elif not renew:
                renew = True
            elif (patience := patience - 1) == 0 and self._continued():
                length = self._longest
            else:
                length = min(length / 3, math.sqrt(length * times.turnover))
        raise SolverError(
            f"No steady state was found in {self._attempts} solves. The flow may have none, or the "
            "mesh may be too coarse for it. Run it in time, with `average_from` for its mean."
        )

    def _is_settled(self, length: float, tolerance: float) -> bool:
        """A mode that decays in the time T still has T/length of a step's change to go."""
        ahead, times = 1 + self._times.decay / length, self._times
        if ahead * self._change <= tolerance or ahead * self._distance <= times.noise:
            return True
        return self._solved and length >= self._longest and self._change <= _ROUND_OFF

    def _continued(self) -> bool:
        """Whether steady states could be followed up to the full nonlinear terms."""
        weight = min(_EASY * self._times.turnover / self._times.decay, 0.3)
        for _ in range(4):
            if self._attempt(self._longest, weight) is not None:
                break
            weight /= 10
        else:
            return False
        ratio = 4.0
        while weight < 1 and ratio > 1.05 and self._attempts < _ATTEMPTS / 2:
            ratio = min(ratio, 1 / weight)
            trial = 1.0 if weight * ratio > 0.99 else weight * ratio
            if (effort := self._attempt(self._longest, trial)) is None:
                ratio **= 0.5
            else:
                weight, ratio = (
                    trial,
                    ratio ** (1.5 if effort <= 2.5 else 1 if effort <= 8 else 0.7),
                )
        return weight == 1

    def _attempt(
        self, length: float, weight: float = 1.0, share: float = _ENOUGH, *, renew: bool = True
    ) -> float | None:
        """Take a pseudo-step if it can be solved, and give the iterations that were enough."""
        system, level, found = self._system, self._level, None
        self._attempts, equations = self._attempts + 1, self._equations(length, weight)
        with suppress(SolverError), np.errstate(all="ignore"):
            found = self._solver.approach(equations, self._z, share, _ITERATIONS, renew=renew)
            self._iterations += found.count
        if not (found and (found.converged or found.left <= _ENOUGH)):
            self._change = 1.0
            self._report(Attempt(self._attempts, length, weight, None))
            return None
        state = system.basis @ found.iterate + level.data
        self._distance = system.magnitude(state - level.state)
        size = max(system.magnitude(state), self._least_size, self._distance)
        self._change, self._solved = size and self._distance / size, found.converged
        self._z, self._level = found.iterate, replace(level, state=state)
        self._report(Attempt(self._attempts, length, weight, self._change))
        return (found.count - 1) * math.log(_ENOUGH) / math.log(min(max(found.left, 1e-9), _ENOUGH))

    def _equations(self, length: float, weight: float = 1.0) -> StageEquations:
        """The equations of an implicit Euler step in which the time and the data stand still."""
        system, level = self._system, self._level
        plan = Collocation.radau(1).plan([replace(level, t=0.0)], length, level.data, system.data)
        if weight < 1:
            system = cast(SemiDiscrete, _Weakened(system, weight))
        return StageEquations(system, replace(plan, times=np.array([level.t])))
