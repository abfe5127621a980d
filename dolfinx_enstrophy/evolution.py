"""A discretised flow that moves forward in time. It knows nothing of runs or files."""

import gc
import logging
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from dolfinx import fem
from petsc4py import PETSc

from .data import Mirror
from .diagnostics import Ledger, Snapshots
from .diagnostics.health import Health
from .diagnostics.normal_parts import NormalParts
from .diagnostics.pace import FlowPace
from .diagnostics.scales import Scales
from .diagnostics.wall_data import WallData
from .diagnostics.wall_stress import WallStress
from .discretisation import (
    build_problem,
    build_spaces,
    build_subspaces,
    build_transports,
)
from .domain.curved import order_of
from .domain.lifetime import free_memory, tidy
from .errors import InputError, SolverError, require_choice
from .flow import Flow, straightened
from .limits import (
    DIRECT,
    EXPLICIT,
    ITERATIVE,
    memory_estimate,
    require_cells,
    require_memory,
)
from .past import Saved, first_level, restored_levels
from .schemes import SCHEMES
from .settings import Settings, resolved, risks, to_iteration, with_penalty
from .solving import Solving, build_anderson
from .spaces import COMPLEXES
from .stepping import INTEGRATORS, Level, Step, Stepper
from .stepping.nonlinear import Anderson, NoConvergenceError
from .stepping.steady import Attempt, Search
from .terms import Instant
from .terms.checks import Fingerprints

logger = logging.getLogger("dolfinx_enstrophy")

FLOW_FIELDS = ("velocity", "vorticity", "pressure")
_STEADY = 1e-10
"""The relative error that a steady state is left with, unless the user allows more."""


def needed_memory(flow: Flow, requested: Settings) -> float:
    """A low estimate of the bytes that an evolution takes."""
    chosen, mesh = resolved(requested, flow), flow.domain.mesh
    asked = chosen.solver == "iterative" or (chosen.solver == "auto" and flow.domain.dim == 3)
    share = EXPLICIT if INTEGRATORS[chosen.integrator].explicit else DIRECT
    return (
        ITERATIVE if asked and not any(to_iteration(chosen, flow)) else share
    ) * memory_estimate(
        flow.domain.dim,
        mesh.topology.index_map(flow.domain.dim).size_global,
        chosen.degree,
        split=COMPLEXES[chosen.elements].conforming,
    )


class Evolution:
    """The state of a flow, the means to advance it, and what can be read from it.

    Attributes:
        settings: Every choice, resolved.
        domain: Where the fields live: the flow's domain, perhaps split or with its walls bent.
        order: That of the flow's cells, or 1 if they were straightened on request.
        stepper: Takes the steps, and holds the last levels.
        unknowns: The size of the system of one stage.
        scalars: The names of the flow's scalars.
        pace: How fast the flow moves and changes.
        first_step: Its length, if the user has given one.
        health: Watches for signs that the answer cannot be trusted.
        row: The diagnostics of the present state and of the step that led to it.
    """

    def __init__(
        self,
        flow: Flow,
        requested: Settings,
        load: Callable[[fem.FunctionSpace, dict[str, fem.FunctionSpace]], list[Saved]]
        | None = None,
        *,
        straight: bool = False,
    ) -> None:
        """Discretise, and project the initial state or `load` levels in its fields' spaces.

        With `straight`, as with faceted geometry, the flow's cells are straightened first.
        """
        self._users_mesh, self._mirrors = flow.domain.mesh, dict[str, Mirror]()
        if straight or requested.geometry == "faceted":
            flow = straightened(flow)
        self.order = order_of(flow.domain.mesh)
        cells = flow.domain.mesh.topology.index_map(flow.domain.dim).size_global
        require_cells(cells)
        require_memory(flow.domain.comm, cells, needed_memory(flow, requested))
        gc.collect()  # Python does not see how much an evolution that was dropped still holds.
        tidy(flow.domain.comm)
        settings = resolved(requested, flow)
        spaces = build_spaces(flow, settings)
        self.settings = settings = with_penalty(settings, spaces)
        problem = build_problem(flow, build_subspaces(flow, spaces, settings), settings)
        self._problem, self._operators, self._terms = problem, problem.operators, flow.terms
        self._integrator, self.domain = INTEGRATORS[settings.integrator], spaces.domain
        scales = Scales(problem)
        self._walls = WallData(problem, scales)
        transports = build_transports(flow, problem.operators, settings)
        self._transports, self.scalars = {it.name: it for it in transports}, tuple(flow.scalars)
        self.pace = FlowPace(flow, problem, self._walls, settings.tolerance, transports)
        self.first_step: float | None = None
        if load:
            carried = {it.name: it.symbols.T.function_space for it in transports}
            levels = load(spaces.velocity.host, carried)
            past = restored_levels(levels, problem, self._walls, transports)
            if len(past) < len(levels) and self._integrator.multistep and not self.domain.comm.rank:
                logger.warning("The walls' earlier velocities are unknown, so BDF2 starts afresh.")
        else:
            past = [first_level(flow, problem, settings, transports)]
        stirring = scales.fastest(past[-1].state) * scales.length
        # The budgets come first, as they need the projection that an implicit system releases.
        self._budgets = Ledger(problem, SCHEMES[settings.scheme], transports)
        free_memory(flow.domain.mesh)
        self._solving = solving = Solving(problem, transports, settings, past, stirring)
        self.stepper, self.unknowns, self._steady = solving.stepper, solving.unknowns, False
        if self.domain.comm.rank == 0:
            iteratively = ", solved iteratively" * solving.iterative
            logger.info(
                "%s: %s unknowns%s.", settings.described(), f"{self.unknowns:,}", iteratively
            )
        self._snapshots = Snapshots(problem)
        self.row = self._budgets.initial(past[-1])
        data = NormalParts(flow) if flow.domain._is_surface else None
        self.health = Health(
            problem, scales, self._instant, risks(settings, problem), transports, data
        )
        problem.constraints.release()
        free_memory(flow.domain.mesh)

    def saved(self) -> list[Saved]:
        """The levels that the next step depends on, the present one last."""

        def saved(level: Level) -> Saved:
            velocity = self._snapshots.velocity(self._snapshots.instant(level))
            scalars = {name: it.function(level.state) for name, it in self._transports.items()}
            return Saved(level.t, velocity, self._walls.fingerprint(level), scalars)

        return list(map(saved, self.stepper.past))

    @property
    def past(self) -> list[Level]:
        """The last levels, the present one last."""
        return self.stepper.past

    @property
    def _level(self) -> Level:
        return self.stepper.past[-1]

    @property
    def t(self) -> float:
        """The time."""
        return self._level.t

    def advance(
        self, t: float, judge: Callable[[Stepper, Step, FlowPace], None] | None = None
    ) -> None:
        """Take one step, to the given time. If it fails, or `judge` raises, nothing has changed."""
        self._reread()
        try:
            step = self.stepper.attempt(t)
        except SolverError as error:
            message = f"The step from t = {self.t:.6g} to {t:.6g} failed. {error}"
            if isinstance(error, NoConvergenceError):
                message += f" {self.health.cause_of_failure(t - self.t)}"
                if self._problem.definition and not self._solving.system.problem.definition:
                    message += " The solver newton takes longer steps, in far more memory."
            raise SolverError(message) from None
        if judge:
            judge(self.stepper, step, self.pace)
        self.row = self._budgets.after(step, self.row)
        self.stepper.accept(step)
        self.health.after(step, self._moved(step, steady=False), self.row)

    def settle(self, report: Callable[[Attempt], None]) -> None:
        """Replace the state by a steady one, for the present data, or else change nothing."""
        self._reread()
        system = self._solving.system
        level = replace(self._level, data=system.data(self._level.t))
        coupled = [it.scalar.diffusivity for it in self._transports.values() if it.gravity]
        times = self.pace.steady_times(self._level, [self._operators.viscosity, *coupled])
        solver = build_anderson(self._problem, system, self.settings)
        tolerance = max(self.settings.tolerance, _STEADY)
        step = Search(system, solver, level, times, report).steady_state(tolerance)
        del solver  # to make room for other factors
        for transport, follower in self._solving.followers.items():
            known, own = step.end.state, follower.system.basis @ (follower.unknowns @ level.state)
            start = Level(level.t, known + own, known)
            theirs = replace(self.pace.steady_times(start, [transport.scalar.diffusivity]), noise=0)
            search = Search(
                follower.system, Anderson(self.settings.tolerance, {}), start, theirs, report
            )
            step = step.at_rest_in(search.steady_state(tolerance).end.state)
        self.row = self._budgets.after(step, self._budgets.initial(step.end))
        self.stepper.replace(step)
        self.health.settled(step, self._moved(step, steady=True), self.row, times.decay)

    def _reread(self) -> None:
        """Refuse data that have changed though they are read once, and forget the others."""
        for check in (*self._operators.boundary.checks, *self._operators.forms.checks):
            check()
        self._problem.momentum.forget()

    def _moved(self, step: Step, *, steady: bool) -> Instant:
        """Renew all that follows the state, after a step. Give the fields of its last stage."""
        self._steady, last = steady, step.stages[-1]
        for name in ("velocity", "vorticity", "pressure", "_instant", "_balanced"):
            vars(self).pop(name, None)
        for name, mirror in self._mirrors.items():
            mirror.follow(self.field(name))
        # In parallel PETSc frees its objects only when every rank asks together.
        PETSc.garbage_cleanup(self.domain.mesh.comm)
        return last.fields.replace(state=last.state)

    def term_fingerprints(self) -> dict[str, list[float]]:
        """Numbers that tell each of the user's terms, at the present time, from other terms."""
        return self._fingerprints(self._instant) if self._terms else {}

    @cached_property
    def _fingerprints(self) -> Fingerprints:
        return Fingerprints(self._terms, self._operators.forms)

    @cached_property
    def velocity(self) -> fem.Function:
        """The velocity u."""
        return self._snapshots.velocity(self._instant)

    @cached_property
    def vorticity(self) -> fem.Function:
        """The vorticity ω."""
        return self._snapshots.vorticity(self._instant)

    @cached_property
    def pressure(self) -> fem.Function:
        """The pressure p, with mean zero unless an outlet fixes it."""
        return self._snapshots.pressure(self._balanced)

    def field(self, name: Any) -> fem.Function:
        """The velocity, the vorticity, the pressure or a scalar, by its name."""
        require_choice("field", name, (*FLOW_FIELDS, *self.scalars))
        if name in self._transports:
            return self._transports[name].function(self._level.state)
        return getattr(self, name)

    def live(self, name: str) -> fem.Function:
        """A copy of the field of that name on the user's mesh, which each step renews."""
        field = self.field(name)
        if name not in self._mirrors:
            self._mirrors[name] = Mirror(field, self._users_mesh)
        return self._mirrors[name].function

    def force(self, name: str) -> np.ndarray:
        """The force of the fluid on a named boundary."""
        self.domain.facets(name)  # refuses an unknown name
        return self._snapshots.force(self._balanced, name)

    def flux(self, name: str, scalar: str | None = None) -> float:
        """The volume, or the amount of a scalar, that leaves through a boundary in unit time."""
        self.domain.facets(name)  # refuses an unknown name
        if scalar is None:
            return self._snapshots.flux(self._instant, name)
        if not self.scalars:
            raise InputError(f"This flow has no scalars, so there is no flux of {scalar!r}.")
        require_choice("scalar", scalar, self.scalars)
        return self._transports[scalar].flux(self._instant, name)

    def wall_stress(self, name: str) -> tuple[fem.Function, np.ndarray]:
        """The shear, normal and pressure on the boundary's mesh, and a name's cells of that."""
        self.domain.facets(name)  # refuses an unknown name
        stress = self._wall_stress(self._balanced, self.pressure)
        return stress, self._operators.boundary.cells[name]

    @cached_property
    def _wall_stress(self) -> WallStress:
        return WallStress(self._problem)

    def enstrophy(self, region: Callable[..., Any]) -> float:
        """The enstrophy where a predicate of x holds."""
        return self._snapshots.enstrophy(self._instant, region)

    @cached_property
    def _instant(self) -> Instant:
        return self._snapshots.instant(self._level)

    @cached_property
    def _balanced(self) -> Instant:
        def first_step() -> float:
            dt = self.first_step or self.pace.likely_step(self._level)
            return dt if dt < np.inf else 1.0  # The fluid has no time of its own.

        level = self._level
        rate = 0 * level.data if self._steady else self._walls.rate(self.past[0], level, first_step)
        return self._snapshots.balanced(self._instant, rate)
