"""Steps with no nonlinear solve, after each of which quadratic laws are restored."""

import math
from functools import cached_property
from typing import Any, NamedTuple, Protocol

from mpi4py import MPI

import numpy as np

from ..errors import SolverError
from ..linalg import Operator, Vector, dot
from .additive import EXPLICIT, IMPLICIT, NODES, RADIUS, WEIGHTS, Additive
from .correction import Law, correction
from .integrators import Level
from .stability import StableSteps, spectral_radius
from .stepper import Stage, Step, Stepper

_STIFF = 1.0
"""The linear terms are taken implicitly if Δt times their spectral radius is above this."""
_LARGE = 1e-4
"""A step that misses a law by more than this share of its quantity is not corrected."""
_POWERS = np.vander(NODES, increasing=True)
_SLOPES = _POWERS[:, :-1] * np.arange(1, len(NODES)) @ np.linalg.inv(_POWERS)[1:]
"""From values at the nodes to the derivatives there of the polynomial through them."""


class Split(Protocol):
    """The equations  M y′ = f(y, t) + L y + b(t)  for a state y that has the known part d(t).

    The right side's parts are functionals on the states, and M y is orthogonal to d's changes.

    Attributes:
        laws: The quadratic quantities whose laws are to be kept. The first is ½ y·M y.
        invariants: Linear functionals that a correction must not change.
    """

    comm: MPI.Intracomm
    laws: list[Law]
    invariants: list[Vector]

    def data(self, t: float) -> Vector:
        """d(t)."""

    def instant(self, state: Vector, data: Vector, t: float) -> Any:
        """The fields of a state, from which the right side is found."""

    def nonlinear(self, at: Any) -> Vector:
        """f(y, t)."""

    def linear(self, at: Any, *, loaded: bool = True) -> Vector:
        """L y, with b(t) if it is `loaded`."""

    def rate(self, functional: Vector, damping: float = 0.0) -> Vector:
        """The change k of the unknowns with (M − damping L) k = functional."""

    def perturbation(self, state: Vector, dt: float) -> tuple[Vector, Operator]:
        """A rough change of the unknowns, and a Gram matrix in which the state's size is one."""


class _Defect(NamedTuple):
    """By how much a step misses a law, the quantity's size, and how far its law moves it."""

    value: float
    size: float
    movement: float


class ExplicitStepper(Stepper):
    """Advances a split system by an additive Runge–Kutta method, and restores its laws.

    Each quantity's law is its rate at the stages, summed with the method's weights. The step's end
    misses that by O(Δt⁵), and is moved along the quantities' gradients until it does not.
    """

    stride = 3.0

    def __init__(self, system: Split, integrator: Additive, past: list[Level]) -> None:
        super().__init__(integrator, past)
        self._system, self._stable = system, StableSteps()
        self._invariants = [(it, system.rate(it)) for it in system.invariants]

    def attempt(self, t: float) -> Step:
        """Take the step to a time. Nothing changes until it is accepted."""
        system, start = self._system, self.past[-1]
        dt = t - start.t
        times = np.append(start.t + dt * NODES[:-1], t)
        data = [system.data(time) for time in times]
        with np.errstate(all="ignore"):  # A step that overflows is refused below.
            fields, states, rates = self._stages(dt, times, data)
            end = start.state - start.data + data[-1] + dt * WEIGHTS @ rates
            end = self._restored(Level(t, end, data[-1]), states, rates)
        if any(it is not data[0] for it in data):
            rates = rates + _SLOPES / dt @ (np.array(data) - data[0])
        parts = zip(times, WEIGHTS, fields, data, states, rates, strict=True)
        stages = [Stage(*it) for it in parts if it[1]]
        pairs = [(it.state, -dt * it.weight * it.rate) for it in stages]
        pairs += [(end, end / 2), (start.state, -start.state / 2)]
        return Step(start, Level(t, end, data[-1]), stages, pairs, 0)

    def _stages(
        self, dt: float, times: np.ndarray, data: list[Vector]
    ) -> tuple[list[Any], list[Vector], np.ndarray]:
        """Each stage's fields, its state, and the rate of its unknowns."""
        system, start, stiff = self._system, self.past[-1], dt * self._stiffness > _STIFF
        unknowns, fields, states = start.state - start.data, [], []
        explicit, implicit = np.zeros((2, len(times), len(unknowns)))
        for i, (t, known) in enumerate(zip(times, data, strict=True)):
            state = unknowns + known + dt * EXPLICIT[i, :i] @ explicit[:i]
            if i == 0 and known is start.data:
                state = start.state
            if stiff:
                state, damping = state + dt * IMPLICIT[i, :i] @ implicit[:i], dt * IMPLICIT[i, i]
                implicit[i] = system.rate(system.linear(system.instant(state, known, t)), damping)
                state = state + damping * implicit[i]
            at = system.instant(state, known, t)
            explicit[i] = system.rate(system.nonlinear(at) + (0 if stiff else system.linear(at)))
            fields.append(at)
            states.append(state)
        return fields, states, explicit + implicit

    def _restored(self, end: Level, states: list[Vector], rates: np.ndarray) -> Vector:
        """The state at the end of a step, back on its laws.

        A large defect is never corrected, since that could hide an instability. It is left as it
        is only in a stable step whose law moves the quantity as far, as at a sudden start.
        """
        system, start, comm = self._system, self.past[-1], self._system.comm
        dt, defects = end.t - start.t, dict[Law, _Defect]()
        for law in system.laws:
            slopes = [law.slope(it.state) for it in (start, end)]
            sizes = [dot(comm, a, b.state) / 2 for a, b in zip(slopes, (start, end), strict=True)]
            change = dot(comm, slopes[1], end.state - end.data) / 2
            change -= dot(comm, slopes[0], start.state - start.data) / 2
            stages = zip(WEIGHTS, states, rates, strict=True)
            parts = [dt * b * dot(comm, law.slope(y), k) for b, y, k in stages if b]
            if not max(sizes) <= law.noise(end.state) < math.inf or math.isnan(change):
                defects[law] = _Defect(change - sum(parts), max(sizes), sum(map(abs, parts)))
        large = {law: it for law, it in defects.items() if not abs(it.value) <= _LARGE * it.size}
        limit = self._limit(dt) if large else math.inf
        for law, it in large.items():
            if not (
                dt <= limit and abs(it.value) <= (2 * it.movement if law.steepest else it.size)
            ):
                raise SolverError(_rejection(law.name, abs(it.value) / it.size, dt, limit))
        if any(law.steepest for law in large):
            return end.state
        kept = {
            law: self._neutral(f(end.state, end.data)) for law in defects if (f := law.steepest)
        }
        values = [defects[law].value for law in kept]
        shift = correction(comm, end.state, [*kept], values, [*kept.values()], 10 * _LARGE)
        return end.state + shift

    def _neutral(self, direction: Vector) -> Vector:
        """The part of a direction that changes no linear invariant."""
        for functional, along in self._invariants:
            if size := dot(self._system.comm, functional, along):
                direction = direction - dot(self._system.comm, functional, direction) / size * along
        return direction

    @cached_property
    def _stiffness(self) -> float:
        """The spectral radius of M⁻¹L."""
        system, level = self._system, self.past[-1]

        def product(change: Vector) -> Vector:
            at = system.instant(change, 0 * change, level.t)
            return system.rate(system.linear(at, loaded=False))

        return spectral_radius(system.comm, product, *system.perturbation(0 * level.state, 1.0))

    def _limit(self, dt: float) -> float:
        """The longest stable step from the last level, for steps of about some length."""
        system, level, small = self._system, self.past[-1], 1e-5
        force = lambda state: system.nonlinear(system.instant(state, level.data, level.t))
        here = force(level.state)
        product = lambda change: system.rate((force(level.state + small * change) - here) / small)
        radius = spectral_radius(system.comm, product, *system.perturbation(level.state, dt))
        return RADIUS / radius if radius else math.inf

    def stable_step(self, wanted: float, crossing_rate: float) -> float:
        """The wanted step, or the longest that is safely stable if that is shorter."""
        return self._stable(wanted, crossing_rate, lambda: self._limit(wanted))

    def accept(self, step: Step) -> None:
        """Move to the end of a step."""
        super().accept(step)
        self._stable = StableSteps(**vars(self._stable) | {"due": self._stable.due - 1})

    def replace(self, step: Step) -> None:
        """Move to the end of a step that took no time, and so leaves no past."""
        super().replace(step)
        self._stable = StableSteps()

    def state(self) -> dict[str, Any]:
        """What a checkpoint must hold for a resumed run to take the same steps."""
        return {"stability": vars(self._stable)}

    def restore(self, stored: dict[str, Any]) -> None:
        """Take up such a state."""
        self._stable = StableSteps(**stored["stability"])


def _rejection(quantity: str, share: float, dt: float, limit: float) -> str:
    """Why a step is refused, and the remedy."""
    missed = (
        f"misses the law of the {quantity} by {share:.2g} of it"
        if share < math.inf
        else "overflows"
    )
    cause = (
        f"Explicit steps are stable up to about {limit:.3g} here"
        if dt > limit
        else "The step is stable, but too long for the smallest eddies"
    )
    return f"It {missed}. {cause}. Take a shorter step, or leave `dt` out."
