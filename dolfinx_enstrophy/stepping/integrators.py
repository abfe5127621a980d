"""Time integrators, as values that turn the past into the equations of one step."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.polynomial import Legendre, Polynomial

from ..linalg import Vector
from .additive import Additive


@dataclass(frozen=True)
class Level:
    """The state at one time, and the known part of it."""

    t: float
    state: Vector
    data: Vector


@dataclass(frozen=True)
class Plan:
    """One step. Its stages Y have the rates Y′ = differentiation (Y − base).

    Attributes:
        times: The stages' times.
        data: The known part of each stage, row by row.
        differentiation: A small square matrix.
        base: A combination of past states.
        weights: The stages' shares of the step, which sum to one.
        finish: From Y and Y′, the new state and pairs (a, b). Any symmetric form S changes
            ½S(y, y) by Δt Σ weights S(Y, Y′) + Σ S(a, b): the last sum is the integrator's own.
    """

    times: np.ndarray
    data: np.ndarray
    differentiation: np.ndarray
    base: Vector
    weights: np.ndarray
    finish: Callable[[np.ndarray, np.ndarray], tuple[Vector, list[tuple[Vector, Vector]]]]


class Integrator(Protocol):
    """A time integrator."""

    @property
    def order(self) -> int:
        """The classical order of accuracy."""

    @property
    def stages(self) -> int:
        """How many stages are solved for together."""

    @property
    def multistep(self) -> bool:
        """Whether a step reads the level before the last."""

    @property
    def explicit(self) -> bool:
        """Whether a step needs no nonlinear solve. If it needs one, the integrator has a `plan`."""

    def halving(self, past: Sequence[Level], t: float) -> float:
        """The local error of the step to t taken in two halves, over that of the whole step."""


@dataclass(frozen=True)
class Collocation:
    """The Runge–Kutta method that collocates at given points of the step."""

    nodes: tuple[float, ...]
    order: int
    multistep = explicit = False

    @property
    def stages(self) -> int:
        """One at each node."""
        return len(self.nodes)

    @classmethod
    def gauss(cls, stages: int) -> "Collocation":
        """At the zeros of a Legendre polynomial. It conserves quadratic invariants."""
        return cls(tuple(Legendre.basis(stages, (0, 1)).roots().real), 2 * stages)

    @classmethod
    def radau(cls, stages: int) -> "Collocation":
        """Radau IIA, whose last node ends the step. It is L-stable."""
        zeros = (Legendre.basis(stages, (0, 1)) - Legendre.basis(stages - 1, (0, 1))).roots().real
        return cls((*zeros[:-1], 1.0), 2 * stages - 1)

    def plan(
        self, past: Sequence[Level], t: float, end: Vector, data: Callable[[float], Vector]
    ) -> Plan:
        """The step from the last level to the time t, at which the data are `end`."""
        start, c = past[-1], np.array(self.nodes)
        dt = t - start.t
        times = start.t + dt * c
        lagrange = [Polynomial(row) for row in np.linalg.inv(np.vander(c, increasing=True)).T]
        a = np.array([basis.integ()(c) for basis in lagrange]).T
        b = np.array([basis.integ()(1) for basis in lagrange])

        if c[-1] == 1:
            stage_data = np.array([*map(data, times[:-1]), end])
        else:
            # Project the data's rate onto the collocation polynomial's, by parts, so that the step
            # ends on the data exactly. Sampling them at the stages would leave an undamped error.
            changes = np.outer([basis(1) for basis in lagrange], end - start.data)
            if len(c) > 1:
                slopes = np.array([b * basis.deriv()(c) for basis in lagrange])
                changes -= slopes @ np.array([data(time) - start.data for time in times])
            stage_data = start.data + (a / b) @ changes

        stability = b[:, None] * a + b * a.T - np.outer(b, b)  # zero for Gauss methods

        def finish(_: np.ndarray, rates: np.ndarray) -> tuple[Vector, list[tuple[Vector, Vector]]]:
            pairs = zip(rates, -(dt**2) / 2 * stability @ rates, strict=True)
            return start.state + dt * b @ rates, list(pairs) if c[-1] == 1 else []

        return Plan(times, stage_data, np.linalg.inv(a) / dt, start.state, b, finish)

    def halving(self, past: Sequence[Level], t: float) -> float:
        """The local error of a step taken in two halves, over that of the whole step."""
        return 2.0**-self.order


@dataclass(frozen=True)
class BackwardDifference:
    """BDF2 with variable steps. Its first step is implicit Euler's, which keeps second order.

    Attributes:
        damped: Whether the second step is Euler's too. The state at t = 0, which may not fit the
            data, then never enters BDF2's formula, where it would make stiff modes overshoot.
    """

    damped: bool = False
    order: int = 2
    stages: int = 1
    multistep, explicit = True, False

    def plan(
        self, past: Sequence[Level], t: float, end: Vector, data: Callable[[float], Vector]
    ) -> Plan:
        """The step from the last level to the time t, at which the data are `end`."""
        if self._starting(past):
            return Collocation.radau(1).plan(past, t, end, data)
        before, start = past[-2:]
        dt = t - start.t
        ratio = dt / (start.t - before.t)
        base = start.state + ratio**2 / (1 + 2 * ratio) * (start.state - before.state)

        def finish(
            stages: np.ndarray, rates: np.ndarray
        ) -> tuple[Vector, list[tuple[Vector, Vector]]]:
            change = stages[0] - start.state
            return stages[0], [(stages[0], change - dt * rates[0]), (change, -change / 2)]

        slope = (1 + 2 * ratio) / (1 + ratio) / dt
        return Plan(np.array([t]), end[None], np.array([[slope]]), base, np.ones(1), finish)

    def halving(self, past: Sequence[Level], t: float) -> float:
        """The local error of a step taken in two halves, over that of the whole step.

        The second half carries on 4/3 of the first's error, and adds its own.
        """
        if self.damped and past[-1].t == 0:
            return 1 / 2  # Both halves are Euler's.
        if self._starting(past):
            return 4 / 3 / 4  # Euler's error is quadratic, and BDF2's is nothing beside it.
        ratio = (t - past[-1].t) / (past[-1].t - past[-2].t)
        constant = lambda r: (1 + r) ** 2 / (6 * r * (1 + 2 * r))  # of Δt³ y‴
        return (4 / 3 * constant(ratio / 2) + constant(1)) / (8 * constant(ratio))

    def _starting(self, past: Sequence[Level]) -> bool:
        return len(past) < 2 or (self.damped and past[-2].t == 0)


type Implicit = Collocation | BackwardDifference

INTEGRATORS: dict[str, Implicit | Additive] = {
    "midpoint": Collocation.gauss(1),
    "euler": Collocation.radau(1),
    "bdf2": BackwardDifference(),
    "bdf2-damped": BackwardDifference(damped=True),
    "gauss2": Collocation.gauss(2),
    "gauss3": Collocation.gauss(3),
    "radau2": Collocation.radau(2),
    "radau3": Collocation.radau(3),
    "explicit": Additive(),
}
