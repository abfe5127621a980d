"""A flow, its discretisation, and the run that advances and records it."""

import math
import os
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager, suppress
from fractions import Fraction
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from dolfinx import fem
from numpy.typing import ArrayLike

from dolfinx_enstrophy.errors import InputError, SolverError, require_choice
from dolfinx_enstrophy.evolution import Evolution
from dolfinx_enstrophy.flow import Flow
from dolfinx_enstrophy.io import schedule
from dolfinx_enstrophy.io.guards import deferred_interrupt, users_code
from dolfinx_enstrophy.io.probes import Probes
from dolfinx_enstrophy.io.progress import show_progress
from dolfinx_enstrophy.io.record import FIELD_NAMES, Output, Record
from dolfinx_enstrophy.io.schedule import Every, Moment, as_typed, is_due
from dolfinx_enstrophy.io.section import section
from dolfinx_enstrophy.settings import Settings
from dolfinx_enstrophy.stepping import Adaptive, Controller

if TYPE_CHECKING:
    from matplotlib.axes import Axes

type Callback = Callable[["Simulation"], object]

#: With no schedule for the fields, a run writes them about this many times.
_SNAPSHOTS = 10


class Simulation:
    """Advances a flow in time, and records its energy and enstrophy budgets at every step.

    Under MPI every rank makes the same calls, and gets the same numbers and the same errors.

    Args:
        flow: The physical problem.
        dt: The time step, or with `adaptive` the first.
        adaptive: How the step is to follow the flow, such as `Adaptive(error=1e-5)`.
        scheme: How the vorticity follows from the velocity.
        elements: The discrete complex. Here and below, None chooses what suits the flow.
        degree: The paper's k.
        formulation: Which of the equivalent systems is solved.
        integrator: The method in time.
        boundary_method: How the vorticity gets its boundary values.
        solver: "newton" factorises the whole Jacobian at every iteration.
        penalty: The paper's σ.
        delta: The paper's δ.
        tolerance: That of each step's nonlinear solve.
        petsc_options: Options for PETSc's solvers.
        out: A new or empty folder for the run's files. With None nothing is written.
        fields: Which of "velocity", "vorticity" and "pressure" are written for ParaView.
        fields_every: When they are written, besides at the start and at the end of each `run`.
            By default it is after each tenth of a `run`.
        monitors: More columns for the history: each name's function of the simulation.
        metadata: Anything else to keep in summary.json.

    Raises:
        InputError: If anything given cannot be used. No folder is made then.
    """

    def __init__(
        self,
        flow: Flow,
        *,
        dt: float,
        adaptive: Adaptive | None = None,
        scheme: str = "enstrophy",
        elements: str | None = None,
        degree: int | None = None,
        formulation: str | None = None,
        integrator: str = "midpoint",
        boundary_method: str = "vorticity",
        solver: str = "auto",
        penalty: float | None = None,
        delta: float | None = None,
        tolerance: float | None = None,
        petsc_options: Mapping[str, Any] | None = None,
        out: str | os.PathLike[str] | None = None,
        fields: Sequence[str] = ("velocity", "vorticity"),
        fields_every: Every | None = None,
        monitors: Mapping[str, Callable[["Simulation"], float]] | None = None,
        metadata: Mapping[str, Any] | None = None,
    ) -> None:
        if not isinstance(flow, Flow):
            raise InputError(f"A Simulation needs a Flow, not {flow!r}.")
        self._flow, self._comm = flow, flow.domain.comm
        self._control = Controller(schedule.positive_number("The time step dt", dt), adaptive)
        settings = Settings(
            scheme=scheme,
            elements=elements,
            degree=degree,
            formulation=formulation,
            integrator=integrator,
            boundary_method=boundary_method,
            solver=solver,
            penalty=penalty,
            delta=delta,
            tolerance=tolerance,
            petsc_options=petsc_options,
        )
        output = Output(out, fields, fields_every, monitors or {}, metadata or {})
        self._record, self._monitors = Record(output, self._comm), dict(output.monitors)

        self._started = time.monotonic()
        with self._record.timed("setup"):
            self._evolution = Evolution(flow, settings)
        self._probes = Probes(self._evolution.domain.mesh)
        self._clock = as_typed(self.t)  # exact, so that t does not drift
        self._now = Moment(steps=0, time=self.t, seconds=0.0)

        row = self._row(Fraction(0))
        if taken := row.keys() & self._monitors.keys():
            raise InputError(
                f"The history already has a column {min(taken)!r}. Rename the monitor."
            )
        self._monitor(row)
        self._record.facts.update(
            t_end=None,
            settings={
                "reynolds": flow.reynolds,
                "dt": float(dt),
                "adaptive": self._control.adaptive and vars(self._control.adaptive),
                **vars(self._evolution.settings),
            },
            unknowns=self._evolution.unknowns,
        )
        self._record.open(row)
        with self._record.noting_errors():
            self._record.snapshot(self._evolution)

    def step(self) -> None:
        """Advance by one step.

        Raises:
            SolverError: If the solve fails. The state is then as it was.
        """
        with self._record.noting_errors():
            if self._record.status != "running":
                self._record.mark("running")
            self._advance(None, self._record.output.fields_every)

    def run(
        self,
        t_end: float,
        *,
        callbacks: Sequence[Callback | tuple[Every, Callback]] = (),
        progress: bool = True,
    ) -> None:
        """Advance to exactly t_end, and draw the pictures. Call it again to go further.

        Args:
            t_end: Where dt does not divide the way there, the last step or two are shortened.
            callbacks: Functions of the simulation. Each is called after every step, or, given as
                `(Every(time=1), function)`, on that schedule.
            progress: Whether to show progress and the time left, on standard error.

        Raises:
            SolverError: If a solve fails. The last good state is kept, and written.
        """
        end = schedule.end_of_run(t_end, self._clock, self._dt)
        scheduled = schedule.with_schedules(callbacks)
        tenth = max(math.ceil((end - self._clock) / self._dt / _SNAPSHOTS), 1)
        snapshots = self._record.output.fields_every or Every(steps=tenth)
        if self._control.adaptive and not self._record.output.fields_every and end > self._clock:
            snapshots = Every(time=float(end - self._clock) / _SNAPSHOTS)
        self._record.facts["t_end"] = float(end)
        with self._record.noting_errors():
            self._record.mark("running")
            try:
                self._march(end, snapshots, scheduled, progress and self._comm.rank == 0)
            except SolverError:
                with suppress(OSError, SolverError):
                    self._record.conclude(self._evolution)
                raise
            self._record.conclude(self._evolution)
            self._record.mark("done")

    @property
    def t(self) -> float:
        """The time."""
        return float(self._evolution.t)

    @property
    def velocity(self) -> fem.Function:
        """The velocity."""
        return self._evolution.velocity

    @property
    def vorticity(self) -> fem.Function:
        """The scheme's vorticity."""
        return self._evolution.vorticity

    @property
    def pressure(self) -> fem.Function:
        """The true pressure, with mean zero where it floats. It is computed when asked for."""
        return self._evolution.pressure

    @property
    def history(self) -> Mapping[str, np.ndarray]:
        """The columns of diagnostics.csv, from the initial state on."""
        return self._record.history

    @property
    def out(self) -> Path | None:
        """The run's folder, if it has one."""
        return self._record.folder.path if self._record.folder else None

    def probe(self, points: ArrayLike, field: str = "velocity") -> np.ndarray:
        """A field's values at an (n, dim) array of points, as (n, components)."""
        return self._probes.sample(self._field(field), points)

    def force(self, boundary: str) -> np.ndarray:
        """The force of the fluid on a named boundary."""
        return self._evolution.force(boundary)

    def enstrophy(self, region: Callable[[np.ndarray], np.ndarray]) -> float:
        """The enstrophy where a NumPy function of x is true, such as `lambda x: x[0] > 1`."""
        return self._evolution.enstrophy(region)

    def plot(
        self,
        axes: "Axes | None" = None,
        field: str = "vorticity",
        *,
        limit: float | None = None,
        plane: tuple[str, float] | None = None,
    ) -> "Axes | None":
        """Draw a scalar field, or a vector field's magnitude. All ranks call this; rank 0 draws.

        Args:
            axes: Matplotlib axes. By default, those of a new pyplot figure.
            field: "vorticity", "velocity" or "pressure".
            limit: The end of the colour scale, so that pictures can share one.
            plane: In 3D, the slice, such as `("z", 0.5)`. By default it is half-way along y.

        Returns:
            The axes on rank 0, and None on the others.
        """
        if limit is not None:
            schedule.positive_number("The colour scale's limit", limit)
        sampled = section(self._field(field), plane)
        if sampled is None:
            return None
        from dolfinx_enstrophy.io.plots import draw_field

        return draw_field(axes, sampled, field, self.t, limit)

    def __repr__(self) -> str:
        chosen, row = self._evolution.settings, self._evolution.row
        return (
            f"<Simulation at t = {self.t:g} (step {self._now.steps}, dt = {float(self._dt):g}), "
            f"Re = {self._flow.reynolds:g}\n"
            f"  {chosen.scheme} scheme, {chosen.elements} of degree {chosen.degree}, "
            f"{chosen.formulation}, {chosen.integrator}; {self._evolution.unknowns:,} unknowns\n"
            f"  energy {row['energy']:.8g}, enstrophy {row['enstrophy']:.8g}>"
        )

    def _march(
        self, end: Fraction, snapshots: Every, callbacks: list[tuple[Every, Callback]], shown: bool
    ) -> None:
        with (
            deferred_interrupt(self._comm) as raise_if_interrupted,
            show_progress(self.t, float(end), shown) as report,
        ):
            while self._clock < end:
                before = self._now
                self._advance(end, snapshots)
                report(self.t, self._evolution.row["enstrophy"])
                for every, callback in callbacks:
                    if is_due(every, before, self._now):
                        with self._users_code():
                            callback(self)
                raise_if_interrupted()

    @property
    def _dt(self) -> Fraction:
        return as_typed(self._control.dt)

    def _solve(self, end: Fraction | None) -> Fraction:
        """Take the first step towards the end that succeeds, and give its length."""
        while True:
            dt = self._dt if end is None else schedule.next_step(end - self._clock, self._dt)
            try:
                self._evolution.advance(float(self._clock + dt), self._control.judge)
                return dt
            except SolverError as failure:
                self._control.retry(float(dt), failure)

    def _advance(self, end: Fraction | None, snapshots: Every | None) -> None:
        with self._record.timed("stepping"):
            dt = self._solve(end)
        self._clock += dt
        seconds = self._comm.bcast(time.monotonic() - self._started)
        before, self._now = self._now, Moment(self._now.steps + 1, self.t, seconds)
        row = self._row(dt)
        try:
            self._monitor(row)
        except Exception:
            self._record.add(row)  # The step was taken, so the history must show it.
            raise
        self._record.add(row)
        if snapshots and is_due(snapshots, before, self._now):
            self._record.snapshot(self._evolution)

    def _row(self, dt: Fraction) -> dict[str, float]:
        return {
            "step": self._now.steps,
            "t": self.t,
            "dt": float(dt),
            **self._evolution.row,
            **self._control.row,
        }

    def _monitor(self, row: dict[str, float]) -> None:
        """Add the monitors' columns to the row. If one raises, it and the rest are NaN."""
        row.update(dict.fromkeys(self._monitors, math.nan))
        for name, monitor in self._monitors.items():
            with self._users_code():
                value = np.squeeze(monitor(self))[()]
                if not isinstance(value, Real):
                    raise InputError(f"The monitor {name!r} must give one number, not {value!r}.")
            row[name] = float(value)

    def _users_code(self) -> AbstractContextManager[None]:
        return users_code(self._comm, before_abort=self._record.note_error)

    def _field(self, name: str) -> fem.Function:
        require_choice("field", name, FIELD_NAMES)
        return getattr(self._evolution, name)
