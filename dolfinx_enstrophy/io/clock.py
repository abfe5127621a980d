"""A run's exact time, and the length of each step towards its end and its times of output."""

import math
from collections.abc import Iterable
from fractions import Fraction
from typing import Any

from dolfinx_enstrophy.errors import SolverError
from dolfinx_enstrophy.evolution import Evolution
from dolfinx_enstrophy.io import schedule
from dolfinx_enstrophy.io.schedule import SLACK, Every, as_typed
from dolfinx_enstrophy.limits import require_steps
from dolfinx_enstrophy.stepping import Automatic, Controller

#: With no schedule for the fields, a run writes them about this many times.
_SNAPSHOTS = 10
#: Times of output that lie within this share of a step of each other are landed on as one.
_CLOSE = Fraction(1, 1000)


class Clock:
    """Keeps the time as a fraction, so that it does not drift.

    Attributes:
        time: The present.
        origin: The time of the history's first row.
        tenths: The schedule of about ten snapshots in the last `run`.
    """

    def __init__(self, evolution: Evolution, control: Controller) -> None:
        self._evolution, self._control = evolution, control
        self.time, self.origin = as_typed(evolution.t), evolution.t
        self._span = (self.time, self.time)  # that of the last call of `run`
        self.tenths: Every | None = None

    def state(self) -> dict[str, Any]:
        """What a checkpoint must hold."""
        own = {"clock": str(self.time), "span": list(map(str, self._span))}
        return own | self._control.state() | self._evolution.stepper.state()

    def restore(self, stored: dict[str, Any], origin: float) -> None:
        """Take up such a state."""
        self.time, start, end = map(Fraction, (stored["clock"], *stored["span"]))
        self._span, self.origin = (start, end), origin
        self._control.restore(stored)
        self._evolution.stepper.restore(stored)

    def aim(self, t_end: object) -> Fraction:
        """Check the end of a `run`, and make ready for it."""
        control = self._control
        dt = None if math.isnan(control.dt) else as_typed(control.dt)
        end = schedule.end_of_run(t_end, self.time, dt)
        require_steps(float(end - self.time), control.longest)
        if end != self._span[1]:  # A run that is resumed keeps its snapshots' times.
            self._span = (self.time, end)
        tenth = (self._span[1] - self._span[0]) / _SNAPSHOTS
        if control.adaptive and tenth:
            self.tenths = Every(time=float(tenth))
        else:
            self.tenths = Every(steps=max(math.ceil(tenth / (dt or 1)), 1))
        return end

    def next_step(self, end: Fraction | None, schedules: Iterable[Every | None]) -> Fraction:
        """The length to try. Automatic steps divide the way to the next time of output equally."""
        control, now = self._control, self.time
        if not isinstance(control, Automatic):
            dt = as_typed(control.dt)
            return dt if end is None else schedule.next_step(end - now, dt)
        horizon = math.inf if end is None else float(end) - self.origin
        dt = as_typed(control.limit(self._evolution.stepper, self._evolution.pace, horizon))
        if float(now + dt / 2) == float(now):
            raise SolverError(f"The step {float(dt):.3g} is lost in round-off at t = {float(now)}.")
        # Snapshots that the user has not asked for are not worth more steps.
        wanted = [
            it for it in schedules if it and it.time and (it is not self.tenths or it.time > dt)
        ]
        periods = [as_typed(it.time) for it in wanted if it.time]
        stops = [(math.floor(now / it + Fraction(SLACK)) + 1) * it for it in periods]
        if end is not None:
            stops = [end, *(it for it in stops if it < end)]
        if not stops:
            return dt
        way = max(it for it in stops if it <= min(stops) + _CLOSE * dt) - now
        return way / max(math.ceil(way / dt - Fraction(1, 10**6)), 1)

    def advance(self, dt: Fraction) -> None:
        """Move on by a step that was taken."""
        self.time += dt
        if self.time.denominator.bit_length() > 2000:  # Each change of the step adds digits.
            self.time = as_typed(float(self.time))
