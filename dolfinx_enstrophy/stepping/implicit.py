"""Steps whose stages are solved for together, from a guess that the last steps give."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple, Self

import numpy as np

from ..errors import SolverError
from ..linalg import Vector
from .follower import Follower
from .integrators import Implicit, Level
from .nonlinear import Newton, NoConvergenceError
from .prediction import MEMORY, predict
from .stages import SemiDiscrete, StageEquations
from .stepper import Stage, Step, Stepper

_HALVINGS = 4
"""How often a first step that fails is halved, to find a guess for it."""


class _Solved(NamedTuple):
    t: float
    unknowns: Vector


def _solved(step: Step) -> list[_Solved]:
    return [_Solved(stage.t, stage.fields["unknowns"]) for stage in step.stages]


class ImplicitStepper(Stepper):
    """Advances a system with an implicit integrator and a nonlinear solver."""

    def __init__(
        self,
        system: SemiDiscrete,
        integrator: Implicit,
        solver: Newton,
        past: list[Level],
        followers: Sequence[Follower] = (),
    ) -> None:
        """Start from the given levels. The `followers` are solved in turn, after the system."""
        super().__init__(integrator, past)
        self._system, self._integrator, self._solver = system, integrator, solver
        self._followers = followers
        self._recent: list[list[_Solved]] = []
        self._predictable = False

    def attempt(self, t: float) -> Step:
        """Solve the step to a time. Nothing changes until it is accepted."""
        system, end = self._system, self._system.data(t)
        plan = self._integrator.plan(self.past, t, end, system.data)
        unknowns = self._solve(StageEquations(system, plan), plan.times, t)
        unknowns = unknowns.reshape(len(plan.times), system.size)
        states = np.array([system.basis @ z for z in unknowns]) + plan.data
        for follower in self._followers:
            states = follower.completed(plan, states, self.past[-1], t)
        rates = plan.differentiation @ (states - plan.base)
        state, pairs = plan.finish(states, rates)
        fields = map(system.instant, unknowns, plan.data, plan.times)
        stages = list(map(Stage, plan.times, plan.weights, fields, plan.data, states, rates))
        return Step(self.past[-1], Level(t, state, end), stages, pairs, self._solver.iterations)

    def _solve(self, equations: StageEquations, times: np.ndarray, t: float) -> Vector:
        """From a prediction, then the last stages, and then the step without advection.

        Extrapolation magnifies the scales that a step does not resolve, and can lead the solver
        astray. So it is used only while it gains a factor of four on the last stages.
        """
        if self._recent:
            last = np.concatenate([stage.unknowns for stage in self._recent[-1]])
            predicted = self._predict(times, equations.weights())
            for guess in [predicted, last] if self._predictable else [last]:
                with suppress(SolverError):
                    z = self._solver.solve(equations, guess)
                    if len(self._recent) > 1:
                        ahead, behind = (equations.norm(z - other) for other in (predicted, last))
                        self._predictable = 4 * ahead < behind
                    return z
        guess = self._solver.linearised(equations, np.zeros(len(times) * self._system.size))
        try:
            return self._solver.solve(equations, guess)
        except NoConvergenceError:
            if self._recent:
                raise
            return self._continued(equations, t)

    def _continued(self, equations: StageEquations, t: float) -> Vector:
        """The first step to a time, from the solutions of shorter ones that double in length.

        A sudden start is violent, and no earlier step gives a guess for it.
        """
        system, start, z = self._system, self.past[-1].t, None
        for end in start + (t - start) / 2.0 ** np.arange(_HALVINGS, 0, -1):
            plan = self._integrator.plan(self.past, end, system.data(end), system.data)
            shorter = StageEquations(system, plan)
            if z is None:
                z = self._solver.linearised(shorter, np.zeros(len(plan.times) * system.size))
            z = self._solver.solve(shorter, z)
        assert z is not None
        return self._solver.solve(equations, z)

    def accept(self, step: Step) -> None:
        """Move to the end of a step."""
        super().accept(step)
        self._recent = [*self._recent[1 - MEMORY :], _solved(step)]

    def replace(self, step: Step) -> None:
        """Move to the end of a step that took no time, and so leaves no past."""
        super().replace(step)
        self._recent, self._predictable = [_solved(step)], False

    def _trial(self, step: Step) -> Self:
        trial = super()._trial(step)
        trial._recent, trial._predictable = [*self._recent[-1:], _solved(step)], False
        return trial

    def _predict(self, times: np.ndarray, weights: Vector) -> Vector:
        """Each stage's unknowns, from the same stage of the last steps."""
        known = zip(*self._recent, strict=True)
        comm, weights = self._system.comm, weights[: self._system.size]
        return np.concatenate(
            [
                predict(comm, [s.t for s in stages], [s.unknowns for s in stages], t, weights)
                for t, stages in zip(times, known, strict=True)
            ]
        )
