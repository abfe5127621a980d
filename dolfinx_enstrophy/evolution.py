"""A discretised flow that moves forward in time. It knows nothing of runs or files."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from dolfinx import fem
from petsc4py import PETSc

from .diagnostics import Budgets, Snapshots
from .discretisation import discretise
from .errors import SolverError
from .flow import Flow
from .linalg import Vector
from .schemes.initial import initial_state
from .settings import Settings
from .stepping import INTEGRATORS, Level, Step, Stepper


class Evolution:
    """The state of a flow, the means to advance it, and what can be read from it.

    Attributes:
        settings: Every choice, resolved.
        domain: Where the fields live: the flow's domain, perhaps split or with its walls bent.
        unknowns: The size of the system of one stage.
        row: The diagnostics of the present state and of the step that led to it.
    """

    def __init__(self, flow: Flow, wishes: Settings) -> None:
        """Discretise, and project the initial velocity."""
        self.settings, system, solver = discretise(flow, wishes)
        self._system, self.unknowns = system, system.unknowns
        self.domain = system.operators.spaces.domain
        start = Level(0.0, initial_state(system), system.data(0.0))
        self._stepper = Stepper(system, INTEGRATORS[self.settings.integrator], solver, [start])
        self._budgets, self._snapshots = Budgets(system), Snapshots(system)
        self.row = self._budgets.initial(start)

    @property
    def _level(self) -> Level:
        return self._stepper.past[-1]

    @property
    def t(self) -> float:
        """The time."""
        return self._level.t

    def advance(self, t: float, judge: Callable[[Stepper, Step], None] | None = None) -> None:
        """Take one step, to the given time. If it fails, or `judge` raises, nothing has changed."""
        self._system.operators.forget()
        try:
            step = self._stepper.attempt(t)
        except SolverError as error:
            raise SolverError(
                f"The step from t = {self.t:.6g} to {t:.6g} failed. {error}"
            ) from None
        if judge:
            judge(self._stepper, step)
        self.row = self._budgets.after(step, self.row)
        self._stepper.accept(step)
        for name in ("velocity", "vorticity", "pressure", "_dynamics"):
            vars(self).pop(name, None)
        # In parallel PETSc frees its objects only when every rank asks together.
        PETSc.garbage_cleanup(self.domain.mesh.comm)

    @cached_property
    def velocity(self) -> fem.Function:
        """The velocity u."""
        return self._snapshots.velocity(self._level)

    @cached_property
    def vorticity(self) -> fem.Function:
        """The vorticity ω."""
        return self._snapshots.vorticity(self._level)

    @cached_property
    def pressure(self) -> fem.Function:
        """The pressure p, with mean zero unless an outlet fixes it."""
        return self._snapshots.pressure(self._level, self._dynamics[0])

    def force(self, name: str) -> np.ndarray:
        """The force of the fluid on a named boundary."""
        self.domain.facets(name)  # refuses an unknown name
        return self._snapshots.force(self._level, self.vorticity, self._dynamics[1], name)

    def enstrophy(self, region: Callable[..., Any]) -> float:
        """The enstrophy where a predicate of x holds."""
        return self._snapshots.enstrophy(self._level, region)

    @cached_property
    def _dynamics(self) -> tuple[Vector, Vector]:
        return self._snapshots.dynamics(self._level, self._data_rate(), self.vorticity)

    def _data_rate(self) -> Vector:
        """The rate of the boundary data, by a one-sided difference within the times run through."""
        before, now = self._stepper.past[0], self._level
        data = self._system.operators.boundary.data
        if all(datum.steady for datum in data):
            return np.zeros_like(now.data)
        if any(datum.live for datum in data) and before is not now:
            return (now.data - before.data) / (now.t - before.t)  # nothing is known in between
        h = 1e-3 * (before.t - now.t) or 1e-6
        near, far = (self._system.data(now.t + multiple * h) for multiple in (1, 2))
        return (4 * near - far - 3 * now.data) / (2 * h)
