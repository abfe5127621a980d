"""Steps that need no setting: they follow the Courant number, and how fast the state turns."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..errors import InputError, SolverError
from ..validation import positive_number
from .control import Adaptive, Controller, Pace
from .integrators import Level
from .stepper import Step, Stepper

COURANT = 1.0
"""The default. The bounds below are for this Courant number, and shrink with it."""
_ANGLE = 0.15
"""The most of Δt ‖y″‖/‖y′‖, which gives an oscillation 42 steps or more in a period."""
_FAINT = 2e-3
"""An oscillation of less than this share of the state may have fewer."""
_FADING = 0.98
"""The share of an earlier ‖y′‖ that still counts a step later, since y′ vanishes at extremes."""
_SETTLING = 4
"""The first steps, in which a state that does not fit its data has no smooth past."""
_DEEPEST = 2.0**-12
"""No step resolves a jump in the data, so none is cut below this share of the longest for that."""
_SHORTEST = 2.0**-20
"""A state that needs less than this share of the longest step has blown up."""
_TRIES = 12
"""How often one step may fail or be rejected."""
_MARGIN = 0.85
"""A new step is this share of what is allowed, or a little less."""
_EAGER, _WARY, _WARIEST = 3, 20, 160
"""For how many steps a longer one must be allowed: usually, and once a step has proved too long."""
_STUCK = 30
"""With this many steps in a row that are too long and cannot be cut, the user is told."""


@dataclass
class _Memory:
    """What the next decisions rest on, besides the levels.

    Attributes:
        age: How many steps were taken since the start, or since a steady state.
        last: The length of the last.
        equal: How many before that one were as long.
        longest: The greatest length so far.
        spare: For how many steps a longer one has been allowed.
        patience: For how many that must hold before it is taken.
        wariness: The patience to take up when a step next proves too long. It doubles each time.
        stuck: How many steps in a row were too long, and could not be cut.
        rates: The fading greatest ‖y′‖ of each part of the state.
    """

    age: int = 0
    last: float = math.inf
    equal: int = 0
    longest: float = 0.0
    spare: int = 0
    patience: int = _EAGER
    wariness: int = _WARY
    stuck: int = 0
    rates: tuple[float, ...] = (0.0,)


class Automatic(Controller):
    """Keeps the Courant number and Δt ‖y″‖/‖y′‖ within bounds, and changes the step seldom.

    The latter is the angle through which an oscillation turns in a step, whatever its amplitude. It
    shows changes that no Courant number does: those of the data, of a force, and of viscosity.
    A step that is over twice too long is rejected. Its `dt` is NaN until the first is chosen.
    """

    automatic = True

    def __init__(self, dt: float | None, adaptive: Adaptive | None) -> None:
        """`dt` is the first step, if the user has given one."""
        adaptive = adaptive or Adaptive(courant=COURANT)
        self._courant = adaptive.courant or COURANT
        self._least, self.longest = adaptive.dt_min or 0.0, adaptive.dt_max or math.inf
        self._begin(dt, replace(adaptive, courant=self._courant))
        self.row["courant"] = 0.0
        self._angle, self._memory, self._cut = _ANGLE * self._courant / COURANT, _Memory(), 0.5
        self._horizon = math.inf

    @property
    def complaint(self) -> str | None:
        """Why the steps cannot be trusted, if they cannot."""
        if self._memory.stuck < _STUCK:
            return None
        return (
            f"The flow or its data change too fast for the shortest step allowed, {self.dt:.3g}. "
            "Lower dt_min. If the data are noise, give a fixed dt."
        )

    def state(self) -> dict[str, Any]:
        """What a checkpoint must hold for a resumed run to take the same steps."""
        if math.isnan(self.dt):
            return super().state() | {"next_dt": None}
        return super().state() | {"automatic": vars(self._memory)}

    def restore(self, stored: dict[str, Any]) -> None:
        """Take up such a state."""
        self.dt, self.peak = stored["next_dt"] or math.nan, stored["peak"]
        self._memory = _Memory(**stored.get("automatic", {}))
        self._memory.last = float(self._memory.last)  # JSON has infinity as text.

    def forget(self) -> None:
        """Start afresh, since the state has been replaced."""
        super().forget()
        self.dt, self._memory = math.nan, _Memory()

    def limit(self, stepper: Stepper, pace: Pace, horizon: float) -> float:
        """The most that the next step may be, in a run that ends `horizon` after the start."""
        self._horizon = horizon
        if math.isnan(self.dt):
            self._propose(pace.first_step(stepper.past[-1], horizon) * self._courant / COURANT)
        # BDF2 is unstable if its steps keep growing by more than 1 + √2.
        wanted = min(self.dt, 2.2 * self._memory.last, max(pace.longest(horizon), self._least))
        stable = stepper.stable_step(wanted, pace.crossing_rate(stepper.past[-1]))
        return min(wanted, max(stable, self._least))

    def judge(self, stepper: Stepper, step: Step, pace: Pace) -> None:
        """Choose the length to follow a solved step, or raise SolverError to reject it."""
        dt, memory = step.end.t - step.start.t, self._memory
        row, factor = self._criteria(stepper, step, pace)
        row["courant"] = dt * pace.crossing_rate(step.end)
        changes = pace.sizes(step.end.state - step.start.state)
        resting = pace.norm(step.end.state) <= pace.noise(step) + 1e-9 * self.peak

        smooth = dt * self._smoothness(stepper.past[0], step, pace, changes, resting=resting)
        smooth *= stepper.stride
        held = smooth < dt and pace.is_held(step.start)
        repeated = math.isclose(dt, memory.last, rel_tol=1e-6)
        if held and not (repeated and memory.equal):  # Such data lag by a step, so seem to jerk.
            smooth = math.inf
        floor = _DEEPEST * (memory.longest or dt * 2**self._rejected)
        crossing = dt * self._courant / row["courant"] if row["courant"] else math.inf
        allowed = max(min(crossing, max(smooth, floor)), self._least)
        if allowed < dt / 2 and not held and self._rejected < _TRIES:
            self._cut = _rung(max(_MARGIN * allowed / dt, 1 / 16))
            raise SolverError(f"The flow changes too fast in the step from t = {step.start.t:.6g}.")

        memory.stuck = (memory.stuck + 1) * (min(crossing, smooth) < dt / 2)
        growing = memory.age >= _SETTLING and not (resting and self._horizon == math.inf)
        self._follow(dt, min(allowed, 1.02 * dt * factor / _MARGIN), growing=growing)
        if memory.age:
            memory.rates = tuple(np.maximum(changes / dt, _FADING * np.array(memory.rates)))
        memory.age, memory.equal = memory.age + 1, (memory.equal + 1) * repeated
        memory.last, memory.longest = dt, max(memory.longest, dt)
        self.row, self._rejected = row, 0

    def _smoothness(
        self, before: Level, step: Step, pace: Pace, changes: np.ndarray, *, resting: bool
    ) -> float:
        """How many times as long a step could be, by the first and second differences of y."""
        start, end, angle = step.start, step.end, self._angle
        sizes, references = pace.sizes(end.state), pace.references(end.state)
        if before is start:  # With no past, a state that is not at rest must change little.
            size = pace.references(start.state)[0]
            moving = size > 1e-6 * references[0] and changes[0] and not resting
            return angle / 3 * size / changes[0] if moving else math.inf
        dt, earlier = end.t - start.t, start.t - before.t
        departure = end.state - start.state - dt / earlier * (start.state - before.state)
        bends = 2 * dt / (dt + earlier) * pace.sizes(departure)
        bends[np.arange(len(bends)) != 1] *= self._memory.age >= _SETTLING  # all but the data
        bends[:2] *= not resting
        remembered = np.minimum(dt * np.array(self._memory.rates), angle * sizes)
        slopes = angle * np.maximum(changes, remembered)
        faint = _FAINT * angle**2 * references + pace.uncertainty(step)
        # A step f times as long has the bend f² b, and is allowed f s + faint.
        roots = (slopes + np.sqrt(slopes**2 + 4 * bends * faint))[bends > 0] / bends[bends > 0] / 2
        return float(roots.min(initial=math.inf))

    def _follow(self, dt: float, allowed: float, *, growing: bool) -> None:
        """Shorten the step at once if need be, and lengthen it only for a lasting gain of √2."""
        memory, gain = self._memory, _rung(min(_MARGIN * allowed / self.dt, 2))
        memory.spare = (memory.spare + 1) * (gain > 1.4)
        if allowed < dt * (1 - 1e-6):
            self._propose(gain * self.dt)
            if memory.age <= _SETTLING or allowed < dt / 2:
                memory.patience = _EAGER
            elif memory.patience == _EAGER:
                memory.patience, memory.wariness = (
                    memory.wariness,
                    min(2 * memory.wariness, _WARIEST),
                )
        elif growing and memory.spare >= memory.patience and self.dt < 4 * dt:
            self._propose(gain * self.dt)
            memory.spare, memory.patience = 0, _EAGER

    def retry(self, dt: float, failure: SolverError) -> None:
        """Propose a part of a step that failed or was rejected, or raise if that is of no use."""
        if self._rejected >= _TRIES or dt < _SHORTEST * self._memory.longest:
            raise SolverError(
                f"{failure} The step is already down to {dt:.3g}. Check the data for a jump or a "
                "blow-up at this time."
            ) from None
        cut, self._cut, self._memory.patience = self._cut, 0.5, _EAGER
        super().retry(dt, failure)
        self._propose(cut * dt)


def _rung(factor: float) -> float:
    """The next power of the fourth root of two below, which keeps round-off out of the steps."""
    return 2 ** (math.floor(4 * math.log2(factor) + 1e-6) / 4)


def controller(dt: object, adaptive: object) -> Controller:
    """The control for a user's `dt` and `adaptive`, which are checked."""
    if not isinstance(adaptive, Adaptive | None):
        raise InputError(f"`adaptive` must be such as Adaptive(error=1e-5), not {adaptive!r}.")
    if dt is None:
        return Automatic(None, adaptive)
    kind = Automatic if adaptive and adaptive.courant else Controller
    return kind(positive_number("The time step dt", dt), adaptive)
