"""Takes steps, and remembers what the next one needs."""

from dataclasses import dataclass

import numpy as np

from ..linalg import Vector
from .integrators import Integrator, Level
from .nonlinear import Newton
from .stages import SemiDiscrete, StageEquations


@dataclass(frozen=True)
class Stage:
    """A stage of a solved step: its time, share of the step, unknowns, data, state and rate."""

    t: float
    weight: float
    unknowns: Vector
    data: Vector
    state: Vector
    rate: Vector


@dataclass(frozen=True)
class Step:
    """A solved step.

    Attributes:
        start: The level before it.
        end: The level after it.
        stages: Its stages.
        pairs: The integrator's own effect on quadratic forms, as `Plan.finish` describes.
        iterations: What the nonlinear solve took.
    """

    start: Level
    end: Level
    stages: list[Stage]
    pairs: list[tuple[Vector, Vector]]
    iterations: int


class Stepper:
    """Advances a system with an integrator and a solver.

    Attributes:
        past: The last levels, the present one last.
        order: The integrator's.
        norm: Measures a state.
    """

    def __init__(
        self, system: SemiDiscrete, integrator: Integrator, solver: Newton, past: list[Level]
    ) -> None:
        """Start from the given levels."""
        self._system, self._integrator, self._solver = system, integrator, solver
        self.past, self.order, self.norm = past, integrator.order, system.magnitude
        self._recent: list[list[Stage]] = []

    def attempt(self, t: float) -> Step:
        """Solve the step to a time. Nothing changes until it is accepted."""
        system, end = self._system, self._system.data(t)
        plan = self._integrator.plan(self.past, t, end, system.data)
        equations = StageEquations(system, plan)
        if self._recent:
            guess = np.concatenate(
                [self._extrapolate(i, time) for i, time in enumerate(plan.times)]
            )
        else:
            guess = self._solver.linearised(equations, np.zeros(len(plan.times) * system.size))
        unknowns = self._solver.solve(equations, guess).reshape(len(plan.times), system.size)
        states = np.array([system.basis @ z for z in unknowns]) + plan.data
        rates = plan.differentiation @ (states - plan.base)
        state, pairs = plan.finish(states, rates)
        stages = list(map(Stage, plan.times, plan.weights, unknowns, plan.data, states, rates))
        return Step(self.past[-1], Level(t, state, end), stages, pairs, self._solver.iterations)

    def accept(self, step: Step) -> None:
        """Move to the end of a step."""
        self.past, self._recent = [step.start, step.end], [*self._recent[-2:], step.stages]

    def local_error(self, step: Step) -> float:
        """The error of a step that is yet to be accepted, by Richardson's extrapolation."""
        halves = Stepper(self._system, self._integrator, self._solver, self.past)
        halves._recent = [*self._recent[-1:], step.stages]
        halves.accept(halves.attempt((step.start.t + step.end.t) / 2))
        difference = step.end.state - halves.attempt(step.end.t).end.state
        return self.norm(difference) / (1 - self._integrator.halving(self.past, step.end.t))

    def surprise(self, step: Step) -> float:
        """How far such a step ends from the straight line through the last two levels."""
        before, start, end = self.past[0], step.start, step.end
        ratio = (end.t - start.t) / (start.t - before.t) if len(self.past) > 1 else 0
        return self.norm(end.state - start.state - ratio * (start.state - before.state))

    def _extrapolate(self, index: int, t: float) -> Vector:
        """The polynomial through the same stage of the last few steps."""
        known = [stages[index] for stages in self._recent]
        guess = np.zeros(self._system.size)
        for stage in known:
            others = np.array([other.t for other in known if other is not stage])
            guess += np.prod((t - others) / (stage.t - others)) * stage.unknowns
        return guess
