"""The time loop: it advances an evolution, records it, and saves it whatever stops it."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from fractions import Fraction
from numbers import Real
from typing import Any

import numpy as np

from dolfinx_enstrophy.errors import InputError, SolverError
from dolfinx_enstrophy.evolution import Evolution
from dolfinx_enstrophy.flow import Flow
from dolfinx_enstrophy.io import schedule
from dolfinx_enstrophy.io.checkpoint import Checkpoint
from dolfinx_enstrophy.io.guards import deferred_signals, users_code
from dolfinx_enstrophy.io.progress import show_progress
from dolfinx_enstrophy.io.record import Record
from dolfinx_enstrophy.io.restart import conditions
from dolfinx_enstrophy.io.schedule import Every, Moment, as_typed, is_due
from dolfinx_enstrophy.limits import require_steps
from dolfinx_enstrophy.stepping import Controller

#: With no schedule for the fields, a run writes them about this many times.
_SNAPSHOTS = 10


class Driver:
    """Does the work of a simulation, which its methods take only to hand to users' functions.

    Attributes:
        now: The present step, time and wall-clock time.
    """

    def __init__(
        self, flow: Flow, evolution: Evolution, control: Controller, record: Record
    ) -> None:
        self._flow, self._comm = flow, flow.domain.comm
        self._evolution, self._control, self._record = evolution, control, record
        self._monitors = record.output.scheduled_monitors()
        self._clock = as_typed(evolution.t)  # exact, so that t does not drift
        self._span = (self._clock, self._clock)  # that of the last call of `run`
        self._snapshot_owed = False
        self._started = time.monotonic()
        self.now = Moment(steps=0, time=evolution.t, seconds=0.0)
        if taken := self._row(Fraction(0)).keys() & self._monitors.keys():
            raise InputError(
                f"The history already has a column {min(taken)!r}. Rename the monitor."
            )

    def open(self, simulation: object) -> None:
        """Record the initial state."""
        row = self._row(Fraction(0))
        self._monitor(simulation, row, None)
        self._record.open(row)
        with self._record.noting_errors():
            self._record.begin()
            self._record.snapshot(self._evolution)
            self._save()

    def resume(self, checkpoint: Checkpoint) -> None:
        """Take up the run that a checkpoint holds. No file changes until it advances."""
        stored = checkpoint.description
        self._clock, start, end = map(Fraction, (stored["clock"], *stored["span"]))
        self._span, self.now = (start, end), self.now._replace(steps=stored["steps"])
        self._control.dt, self._control.peak = stored["next_dt"], stored["peak"]
        self._snapshot_owed = stored["snapshot_owed"]
        names = [*self._row(Fraction(0)), *self._monitors]
        self._record.resume(checkpoint.history(), names, stored["seconds"])

    def step(self, simulation: object) -> None:
        """Advance by one step."""
        with self._running() as pending:
            before = self._advance(simulation, None, self._record.output.fields_every)
            self._finish_step(before, pending)

    def run(self, simulation: object, t_end: float, callbacks: object, progress: bool) -> None:
        """Advance to an end time, and write everything."""
        record = self._record
        end = schedule.end_of_run(t_end, self._clock, self._dt)
        require_steps(float(end - self._clock), self._control.longest)
        scheduled = schedule.with_schedules(callbacks)
        if end != self._span[1]:  # A run that is resumed keeps its snapshots' times.
            self._span = (self._clock, end)
        snapshots = record.output.fields_every or self._tenths()
        record.facts["t_end"] = float(end)
        shown = progress and self._comm.rank == 0
        with self._running() as pending:
            record.mark("running")
            with show_progress(self._evolution.t, float(end), shown) as report:
                while self._clock < end:
                    before = self._advance(simulation, end, snapshots)
                    report(self._evolution.t, self._evolution.row["enstrophy"])
                    for every, callback in scheduled:
                        if is_due(every, before, self.now):
                            with self._together():
                                callback(simulation)
                    self._finish_step(before, pending)
            self._save()
            record.conclude(self._evolution)
            record.mark("done")

    @property
    def _dt(self) -> Fraction:
        return as_typed(self._control.dt)

    def _tenths(self) -> Every:
        tenth = (self._span[1] - self._span[0]) / _SNAPSHOTS
        if self._control.adaptive and tenth:
            return Every(time=float(tenth))
        return Every(steps=max(math.ceil(tenth / self._dt), 1))

    @contextmanager
    def _running(self) -> Iterator[Callable[[], BaseException | None]]:
        """Take the folder, hold back signals, and save the last good state if the block fails."""
        with deferred_signals(self._comm) as pending:
            self._record.begin()
            with self._record.noting_errors():
                try:
                    with self._together():
                        self._snapshot_if_owed()
                        yield pending
                except (Exception, SystemExit) as error:
                    self._rescue(error)
                    raise
            if signalled := pending():
                raise signalled

    def _rescue(self, error: BaseException) -> None:
        """Save what can be saved, and never hide the error by another."""
        agreed = self._record.history["t"][-1] == self._evolution.t
        if set(self._comm.allgather((agreed, self.now.steps))) != {(True, self.now.steps)}:
            return
        with suppress(Exception), self._together():
            self._save()
            if self._comm.bcast(isinstance(error, SolverError)):
                self._record.conclude(self._evolution)

    def _solve(self, end: Fraction | None) -> Fraction:
        """Take the first step towards the end that succeeds, and give its length."""
        while True:
            dt = self._dt if end is None else schedule.next_step(end - self._clock, self._dt)
            try:
                self._evolution.advance(float(self._clock + dt), self._control.judge)
                return dt
            except SolverError as failure:
                self._control.retry(float(dt), failure)

    def _advance(self, simulation: object, end: Fraction | None, snapshots: Every | None) -> Moment:
        """Take a step and record it, and give the moment before it."""
        with self._record.timed("stepping"):
            dt = self._solve(end)
        self._clock += dt
        seconds = self._comm.bcast(time.monotonic() - self._started)
        before, self.now = self.now, Moment(self.now.steps + 1, self._evolution.t, seconds)
        self._snapshot_owed = snapshots is not None and is_due(snapshots, before, self.now)
        row = self._row(dt)
        try:
            self._monitor(simulation, row, before)
        except (Exception, SystemExit):
            self._record.add(row)  # The step was taken, so the history must show it.
            raise
        self._record.add(row)
        self._snapshot_if_owed()
        return before

    def _snapshot_if_owed(self) -> None:
        """One that a full disk or a monitor prevents stays owed, and is written on resuming."""
        if self._snapshot_owed:
            self._record.snapshot(self._evolution)
            self._snapshot_owed = False

    def _finish_step(self, before: Moment, pending: Callable[[], BaseException | None]) -> None:
        """The checkpoint comes last, so that a run resumed from it has missed nothing."""
        signalled = pending()
        if signalled or is_due(self._record.output.checkpoint_every, before, self.now):
            self._save()
        if signalled:
            raise signalled

    def _save(self) -> None:
        self._record.checkpoint(
            self._flow.domain,
            self._evolution,
            conditions=conditions(self._flow),
            clock=str(self._clock),
            span=list(map(str, self._span)),
            next_dt=self._control.dt,
            peak=self._control.peak,
            snapshot_owed=self._snapshot_owed,
        )

    def _row(self, dt: Fraction) -> dict[str, float]:
        own = {"step": self.now.steps, "t": self._evolution.t, "dt": float(dt)}
        return own | self._evolution.row | self._control.row

    def _monitor(self, simulation: object, row: dict[str, Any], before: Moment | None) -> None:
        """Add the monitors' columns. Those not due are NaN, as are all from one that raises."""
        row.update(dict.fromkeys(self._monitors, math.nan))
        for name, (every, monitor) in self._monitors.items():
            if before is None or is_due(every, before, self.now):
                with self._together():
                    value = np.squeeze(monitor(simulation))[()]
                    if not isinstance(value, Real):
                        raise InputError(
                            f"The monitor {name!r} must give one number, not {value!r}."
                        )
                row[name] = float(value)

    def _together(self) -> AbstractContextManager[None]:
        return users_code(self._comm, before_abort=self._record.note_error)
