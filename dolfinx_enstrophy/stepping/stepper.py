"""A step and its stages, and what every way of taking one shares."""

from abc import ABC, abstractmethod
from copy import copy
from dataclasses import dataclass, replace
from typing import Any, Self

from ..linalg import Vector
from .integrators import Integrator, Level


@dataclass(frozen=True)
class Stage:
    """A stage of a solved step: its time, weight, system's `instant`, data, state and rate."""

    t: float
    weight: float
    fields: Any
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

    def at_rest_in(self, state: Vector) -> "Step":
        """For a step from a steady state to itself, the like for another state."""
        start, end = (replace(it, state=state) for it in (self.start, self.end))
        return replace(self, start=start, end=end, stages=[replace(self.stages[0], state=state)])


class Stepper(ABC):
    """Advances a system with an integrator.

    Attributes:
        past: The last levels, the present one last.
        order: The integrator's order of accuracy.
        stride: How many times as long a step may be as one of second order, on a smooth state.
    """

    stride = 1.0

    def __init__(self, integrator: Integrator, past: list[Level]) -> None:
        self.past, self.order, self._halving = past, integrator.order, integrator.halving

    @abstractmethod
    def attempt(self, t: float) -> Step:
        """Take the step to a time. Nothing changes until it is accepted."""

    def accept(self, step: Step) -> None:
        """Move to the end of a step."""
        self.past = [step.start, step.end]

    def replace(self, step: Step) -> None:
        """Move to the end of a step that took no time, and so leaves no past."""
        self.past = [step.end]

    def stable_step(self, wanted: float, crossing_rate: float) -> float:
        """The wanted step, or the longest that is safely stable if that is shorter."""
        return wanted

    def state(self) -> dict[str, Any]:
        """What a checkpoint must hold for a resumed run to take the same steps."""
        return {}

    def restore(self, stored: dict[str, Any]) -> None:  # noqa: B027
        """Take up such a state."""

    def _trial(self, step: Step) -> Self:
        """A stepper that may go over a step again, and leaves this one as it is."""
        return copy(self)

    def local_error(self, step: Step) -> Vector:
        """The error of a step that is yet to be accepted, by Richardson's extrapolation."""
        halves = self._trial(step)
        halves.accept(halves.attempt((step.start.t + step.end.t) / 2))
        difference = step.end.state - halves.attempt(step.end.t).end.state
        return difference / (1 - self._halving(self.past, step.end.t))

    def extrapolation_error(self, step: Step) -> Vector:
        """How far such a step ends from the straight line through the last two levels."""
        before, start, end = self.past[0], step.start, step.end
        ratio = (end.t - start.t) / (start.t - before.t) if len(self.past) > 1 else 0
        return end.state - start.state - ratio * (start.state - before.state)
