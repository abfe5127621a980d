"""A flow, its discretisation, and the run that advances and records it."""

import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
from dolfinx import fem
from numpy.typing import ArrayLike

from dolfinx_enstrophy.diagnostics.spectrum import energy_spectrum, spectral_fluxes
from dolfinx_enstrophy.diagnostics.spherical_spectrum import spherical_spectrum
from dolfinx_enstrophy.driver import Driver
from dolfinx_enstrophy.errors import InputError, require_choice
from dolfinx_enstrophy.evolution import Evolution
from dolfinx_enstrophy.flow import Flow
from dolfinx_enstrophy.io.checkpoint import CHECKPOINT, open_checkpoint
from dolfinx_enstrophy.io.means import Means, agreed_start
from dolfinx_enstrophy.io.probes import Probes
from dolfinx_enstrophy.io.record import Output, Record
from dolfinx_enstrophy.io.restart import agreed_settings, fluid, was_straightened
from dolfinx_enstrophy.io.schedule import Every
from dolfinx_enstrophy.io.views import Views
from dolfinx_enstrophy.past import Saved
from dolfinx_enstrophy.settings import Settings
from dolfinx_enstrophy.settings.signature import with_settings
from dolfinx_enstrophy.stepping import Adaptive, controller

type Callback = Callable[["Simulation"], object]
type Monitor = Callable[["Simulation"], float]

_CHECKPOINTS = Every(seconds=300)


@with_settings
class Simulation(Views):
    """Advances a flow in time, and records its energy and enstrophy budgets at every step.

    Under MPI every rank makes the same calls, and gets the same numbers and the same errors.

    Args:
        flow: The physical problem.
        dt: The time step, or with `adaptive` the first. With None the step follows the flow and
            its data, and lands on the times of output.
        adaptive: How the step is to follow the flow, such as `Adaptive(error=1e-5)`.
        out: A new or empty folder for the run's files. With None nothing is written.
        overwrite: Whether to replace the run in `out`, unless it is still going. Only files that
            a run wrote are removed, and only once all else given here has been accepted.
        fields: Which of "velocity", "vorticity", "pressure" and the scalars are written for
            ParaView. By default all are but the pressure.
        fields_every: When they are written, besides at the start and at the end of each `run`.
            By default it is after each tenth of a `run`.
        checkpoint_every: When the checkpoint is renewed, besides at the start and whenever a `run`
            ends or is stopped. By default it is every five minutes.
        restart: Whether to go on with the run in `out`, from its checkpoint, on any number of
            ranks. The mesh and the settings must be as they were; those left None are.
        start: A checkpoint or a run's folder, from whose time, velocity and scalars a new run
            starts. The mesh, the elements and the walls must be as they were, and the rest may
            differ. A run that restarts from its own checkpoint ignores this.
        monitors: More columns for the history: each name's function of the simulation, or a pair
            `(Every(steps=10), function)`, which leaves NaN in the other rows.
        average_from: The time from which `mean`, and the summary's statistics, are taken.
        metadata: Anything else to keep in summary.json.
        **method: The settings that follow. Each one left out, or None, is chosen for the flow.

    Raises:
        InputError: If anything given cannot be used. No folder is made then.
    """

    def __init__(
        self,
        flow: Flow,
        *,
        dt: float | None = None,
        adaptive: Adaptive | None = None,
        out: str | os.PathLike[str] | None = None,
        overwrite: bool = False,
        fields: Sequence[str] | None = None,
        fields_every: Every | None = None,
        checkpoint_every: Every | None = None,
        restart: bool = False,
        start: str | os.PathLike[str] | None = None,
        monitors: Mapping[str, Monitor | tuple[Every, Monitor]] | None = None,
        average_from: float | None = None,
        metadata: Mapping[str, Any] | None = None,
        **method: Any,
    ) -> None:
        if not isinstance(flow, Flow):
            raise InputError(f"A Simulation needs a Flow, not {flow!r}.")
        self._flow, self._comm = flow, flow.domain.comm
        self._control = controller(dt, adaptive)
        settings = Settings(**method)
        if not isinstance(restart, bool) or (restart and out is None):
            raise InputError(
                "`restart=True` goes on with the run in the folder `out`, so give that. "
                "To begin a new run from a checkpoint, give `start=path`."
            )
        saving = _CHECKPOINTS if checkpoint_every is None else checkpoint_every
        fields = ("velocity", "vorticity", *flow.scalars) if fields is None else fields
        output = Output(
            out,
            fields,
            fields_every,
            saving,
            monitors or {},
            metadata or {},
            overwrite,
            tuple(flow.scalars),
        )
        self._record = Record(output, self._comm, restart)
        try:
            self._set_up(settings, start, average_from)
        except BaseException:
            self._record.release()
            raise

    def _set_up(
        self, settings: Settings, start: str | os.PathLike[str] | None, average_from: object
    ) -> None:
        flow, record, control = self._flow, self._record, self._control
        own = fluid(flow) | control.settings
        resumed = self.out is not None and self._comm.bcast((self.out / CHECKPOINT).exists())

        def load(space: fem.FunctionSpace, scalars: dict[str, fem.FunctionSpace]) -> list[Saved]:
            return checkpoint.levels(space, scalars)[0 if resumed else -1 :]

        with ExitStack() as stack:
            source, straight = self.out if resumed else start, False
            with record.timed("setup"):
                if source is not None:
                    checkpoint = stack.enter_context(open_checkpoint(source, self._comm))
                    settings = agreed_settings(checkpoint, flow, settings, own if resumed else None)
                    straight = was_straightened(checkpoint, flow)
                self._evolution = evolution = Evolution(
                    flow, settings, None if source is None else load, straight=straight
                )
            evolution.first_step = own["dt"]
            stored = checkpoint.description.get("average_from") if resumed else None
            if (since := agreed_start(average_from, evolution.t, stored)) is not None:
                record.means = Means(evolution, since)
            self._probes = Probes(evolution.domain.mesh)
            self._driver = Driver(flow, evolution, control, record)
            chosen = own | vars(evolution.settings)
            record.facts.update(t_end=None, settings=chosen, unknowns=evolution.unknowns)
            record.facts["warnings"] = evolution.health.warnings
            if resumed:
                self._driver.resume(checkpoint)
            else:
                self._driver.open(self)

    def step(self) -> None:
        """Advance by one step.

        Raises:
            SolverError: If the solve fails. The state is then as it was.
        """
        self._driver.step(self)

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
            SystemExit: After SIGTERM, once the step is finished and a checkpoint written.
        """
        self._driver.run(self, t_end, callbacks, progress)

    def steady(self, *, progress: bool = True) -> None:
        """Solve for a steady state from the present one, and write it as `run` writes its last.

        The time stays as it is, and the data are those of that time. The history gains one row,
        with dt = 0. The state may be an unstable one, which a real flow would not stay in.

        Args:
            progress: Whether to show each step of the search, on standard error.

        Raises:
            SolverError: If none is found. The state and the history are then as they were.
        """
        self._driver.steady(self, progress)

    @property
    def flow(self) -> Flow:
        """The physical problem."""
        return self._flow

    @property
    def t(self) -> float:
        """The time."""
        return float(self._evolution.t)

    @property
    def velocity(self) -> fem.Function:
        """The velocity now. Later steps leave it as it is; see `live`."""
        return self._evolution.velocity

    @property
    def vorticity(self) -> fem.Function:
        """The scheme's vorticity now."""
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

    def scalar(self, name: str) -> fem.Function:
        """One of the flow's scalars now. Later steps leave it as it is; see `live`."""
        require_choice("scalar", name, self._flow.scalars)
        return self._evolution.field(name)

    def live(self, field: str) -> fem.Function:
        """A `Function` on `domain.mesh` that each step renews, for forms that are compiled once.

        Where the flow is solved on a split or bent copy of that mesh, it is the field's projection
        onto discontinuous polynomials.

        Args:
            field: "velocity", "vorticity", "pressure" or the name of a scalar. The pressure costs
                a solve at each step.
        """
        return self._evolution.live(field)

    def mean(self, field: str = "velocity") -> fem.Function:
        """A field's mean over the time from `average_from` to now.

        Args:
            field: "velocity", "vorticity", "pressure", the name of a scalar, or "reynolds_stress",
                which is the tensor ⟨u′ ⊗ u′⟩ of u′ = u − ⟨u⟩, without the density.
        """
        if not self._record.means:
            raise InputError("A mean needs the time that it starts at. Give `average_from`.")
        return self._record.means.function(field)

    def probe(self, points: ArrayLike, field: str | fem.Function = "velocity") -> np.ndarray:
        """A field's or a `mean`'s values at points, a row each, as (n, components).

        On a surface a point has three coordinates, and stands for the nearest point of the cells.
        One that is further from them than a cell's width is refused.
        """
        mesh = self._evolution.domain.mesh
        if isinstance(field, fem.Function) and field.function_space.mesh is mesh:
            return self._probes.sample(field, points)
        return self._probes.sample(self._evolution.field(field), points)

    def force(self, boundary: str) -> np.ndarray:
        """The force of the fluid on a named boundary."""
        return self._evolution.force(boundary)

    def flux(self, boundary: str, scalar: str | None = None) -> float:
        """What leaves through a named boundary in unit time. What enters is negative.

        Args:
            boundary: Its name.
            scalar: With None the flux is of volume, ∫ u·n. With the name of a scalar T it is that
                by advection and diffusion, ∫ T u·n − κ ∂T/∂n, as the scalar's equation has it.
        """
        return self._evolution.flux(boundary, scalar)

    def enstrophy(self, region: Callable[[np.ndarray], np.ndarray]) -> float:
        """The enstrophy where a NumPy function of x is true, such as `lambda x: x[0] > 1`."""
        return self._evolution.enstrophy(region)

    def spectrum(self, points: int | None = None) -> tuple[np.ndarray, np.ndarray]:
        """The energy spectrum, on a sphere or in a box that is periodic in every direction.

        Args:
            points: How many samples of the velocity the FFT takes along the longest side, of
                length L, or round the equator. By default there are about three for each node of
                the elements.

        Returns:
            The wave numbers 0, 2π/L, 4π/L, …, and the energy of the modes that are nearest to
            each. On a sphere, the degrees 0, 1, 2, … of the spherical harmonics, and the energy in
            each. The energies add up to the flow's, but for the error of sampling.
        """
        if self._flow.domain._is_surface:
            return spherical_spectrum(self.velocity, points)
        return energy_spectrum(self._flow.domain, self.velocity, points)

    def spectral_fluxes(
        self, points: int | None = None
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """How advection moves energy and enstrophy between scales, in a fully periodic box.

        Args:
            points: As for `spectrum`.

        Returns:
            The wave numbers of `spectrum`, and the rates at which energy and enstrophy leave the
            modes up to each. A positive flux goes to smaller scales.
        """
        return spectral_fluxes(self._flow.domain, self.velocity, self.vorticity, points)

    def __repr__(self) -> str:
        chosen, row, flow = self._evolution.settings, self._evolution.row, self._flow
        stated = (
            f"Re = {flow.reynolds:g}"
            if flow.reynolds
            else f"μ = {flow.viscosity:g}, ρ = {flow.density:g}"
        )
        step = "automatic steps" if self._control.automatic else f"dt = {self._control.dt:g}"
        return (
            f"<Simulation at t = {self.t:g} (step {self._driver.now.steps}, "
            f"{step}), {stated}\n"
            f"  {chosen.scheme} scheme, {chosen.elements} of degree {chosen.degree}, "
            f"{chosen.formulation}, {chosen.integrator}; {self._evolution.unknowns:,} unknowns\n"
            f"  energy {row['energy']:.8g}, enstrophy {row['enstrophy']:.8g}>"
        )
