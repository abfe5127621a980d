"""Signs that an answer cannot be trusted. Each is reported once, with its place and its remedy."""

import logging
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..errors import printable
from ..schemes import Problem
from ..stepping import Step
from ..terms import Instant
from ..transport import Transport
from .measures import Measure, Measures
from .scalar_health import ScalarMeasures
from .scales import Scales

logger = logging.getLogger("dolfinx_enstrophy")


class _Symptom(NamedTuple):
    """Above `limit` a measure is a symptom if it lasts, and above `urgent` it is one at once."""

    limit: float
    urgent: float
    message: str


_SYMPTOMS = {
    "thin cell": _Symptom(
        1e-4,
        1e-4,
        "A very thin cell magnifies round-off: the energy's budget is off by {value:.0e}, and the "
        "velocity may be off by forty times that. Keep aspect ratios under 1,000, except in layers "
        "along a wall, and `tolerance` at its default.",
    ),
    "backflow": _Symptom(
        0.1,
        0.2,
        "Of the fluid that crosses the outlet {boundary!r}, {value:.0%} is coming in, so the "
        "answer depends on where the outlet is. Move it downstream. Outlet is stable against this, "
        "and Traction is not. If fluid is meant to enter there, use Pressure.",
    ),
    "growth": _Symptom(
        1,
        1,
        "The energy is {value:.2g} times the most that the start, the boundaries and the forces "
        "could supply, so the run is unstable. Use the default method, and Outlet for any outlet.",
    ),
    "vorticity": _Symptom(
        1,
        3,
        "The vorticity has broken down: ‖ω − curl u‖ is {value:.2g} times ‖∇u‖. Refine the mesh, "
        'or compare with scheme="upwind".',
    ),
    "wall": _Symptom(
        0.15,
        np.inf,
        "The mesh does not resolve the boundary layer on {boundary!r}: the fluid slips along it at "
        "{value:.0%} of the flow's speed, so friction and separation may be wrong. Add thin cells "
        "along that wall.",
    ),
    "dissipation": _Symptom(
        0.5,
        np.inf,
        "The upwind term makes {value:.0%} of the dissipation, so the mesh and not the viscosity "
        "sets the smallest scales. Refine the mesh, and see whether the answer changes.",
    ),
    "holes": _Symptom(
        0.01,
        np.inf,
        "The flow round a hole has made {value:.0%} of the enstrophy, which is sure not to rise "
        "only in a domain with no holes. The column enstrophy_harmonic has this part. Refine the "
        "mesh, above all at any corners of the hole, or round them.",
    ),
    "normal": _Symptom(
        0.2,
        0.2,
        "Of the {boundary}, {value:.0%} lies along the surface's normal, and is dropped. Give a "
        "field that is tangent to the surface.",
    ),
    "ringing": _Symptom(
        5,
        5,
        "The velocity's change has flipped its sign in each of {value:g} steps, so pressures and "
        "forces ring. Choose the integrator bdf2-damped, or a smaller time step.",
    ),
    "overshoot": _Symptom(
        0.25,
        np.inf,
        "The scalar {scalar!r} lies outside the values that its data allow, by {value:.0%} of "
        "their range, so the mesh or the step does not resolve its fronts. Refine them, or raise "
        "its diffusivity.",
    ),
    "scalar wall": _Symptom(
        0.15,
        np.inf,
        "The mesh does not resolve the layer of {scalar!r} on {boundary!r}: it misses its value "
        "there by {value:.0%} of its range, so its flux may be wrong. Add thin cells along that "
        "boundary.",
    ),
    "scalar inlet": _Symptom(
        0.1,
        0.1,
        "Fluid enters through {boundary!r}, where the scalar {scalar!r} has no value, so it brings "
        "in whatever lies just inside. Give the value in the scalar's `boundaries`.",
    ),
    "scalar ringing": _Symptom(
        5,
        5,
        "The change of {scalar!r} has flipped its sign in each of {value:g} steps. Choose the "
        "integrator bdf2-damped, or a smaller time step.",
    ),
}
_EVERY = 5
"""The steps between two examinations, of which the first step has one."""
_CROSSINGS = 5
"""A symptom lasts if the fluid crosses this many cells of mean size meanwhile."""
_RINGING = 0.02
"""A change that flips counts if its strain is this share of the velocity's."""


def _described(measure: Measure) -> str:
    where = ", ".join(f"{it:.4g}" for it in measure.place)
    return (
        f"{_SYMPTOMS[measure.kind].message.format(**measure._asdict())} It is worst near ({where})."
    )


class Health:
    """Watches a run.

    Attributes:
        warnings: What was reported: each has its "kind", "t", "place" and "message".
    """

    def __init__(
        self,
        problem: Problem,
        scales: Scales,
        start: Instant,
        risks: Mapping[str, str],
        transports: Sequence[Transport] = (),
        data: Callable[[float], list[Measure]] | None = None,
    ) -> None:
        """Report at once the settings' `risks`, which map kinds to messages, and the data's."""
        self._operators, self._scales, self._risks = problem.operators, scales, risks
        self._measures, self._latest, self._t = Measures(problem, scales, start), start, start.t
        self._scalars = [ScalarMeasures(problem.operators, it, start) for it in transports]
        self._row: Mapping[str, float] = {}
        self._steps = self._flips = 0
        self._crossed: dict[str, float] = {}
        self._breakdown, self._decayed = np.inf, False
        self._change = np.zeros(self._operators.velocity.rows)
        self.warnings: list[dict[str, Any]] = []
        for kind, message in risks.items():
            self.report(kind, message)
        self._data = data
        self._check_data()

    def remember(self, warnings: list[dict[str, Any]]) -> None:
        """Take up the warnings of the run that this one resumes, so that none is listed twice."""
        kinds = {it["kind"] for it in warnings}
        self.warnings[:] = [*warnings, *(it for it in self.warnings if it["kind"] not in kinds)]

    def after(self, step: Step, stage: Instant, row: Mapping[str, float]) -> None:
        """Look at a step that has been accepted, given its last stage and its budgets."""
        self._steps, self._latest, self._row = self._steps + 1, stage, row
        self._decayed = False
        self._measures.supply(row, step.end.t - step.start.t)
        for scalar in self._scalars:
            scalar.after(step, stage)
            if scalar.flips == _SYMPTOMS["scalar ringing"].limit:
                self._report(scalar.ringing())
        if self._steps % _EVERY == 1:
            self.examine()
        self._watch_signs(step)

    def settled(self, step: Step, state: Instant, row: Mapping[str, float], decay: float) -> None:
        """Look at a steady state, given its budgets and the time in which viscosity damps it."""
        before = self._scales.speed(self._latest["state"])
        self._steps, self._latest, self._row, self._flips = self._steps + 1, state, row, 0
        self._measures.settle(row["energy"], decay)
        for scalar in self._scalars:
            scalar.after(step, state)
        # A state that is far slower than the last is what is left of a decay.
        self._decayed = self._scales.speed(state["state"]) <= 1e-9 * before
        self.examine(final=True)

    def examine(self, *, final: bool = False) -> None:
        """Report each symptom that is urgent or has lasted, or every one at a `final` state."""
        self._check_data()
        found, measures = self._symptoms(), self._measures
        crossed = (self._latest.t - self._t) * measures.speed / (measures.cell or 1)
        self._crossed = {it.kind: self._crossed.get(it.kind, -crossed) + crossed for it in found}
        self._t = self._latest.t
        before, self._breakdown = self._breakdown, 0.0
        for it in found:
            urgent = it.value > _SYMPTOMS[it.kind].urgent
            # A start leaves a sheet of vorticity on each wall that holds back, which soon spreads.
            if it.kind == "vorticity" and self._operators.boundary.holds_back:
                urgent, self._breakdown = urgent and it.value > before, it.value
            if final or urgent or self._crossed[it.kind] > _CROSSINGS:
                self._report(it)

    def cause_of_failure(self, dt: float) -> str:
        """The likely reason why the next step did not converge, with its remedy."""
        unstable = [
            it for it in self._symptoms() if _SYMPTOMS[it.kind].urgent < np.inf and not it.scalar
        ]
        courant = self._measures.courant(self._latest, dt)
        if causes := [*map(_described, unstable), *self._risks.values()]:
            return f"Its Courant number is {courant:.2g}, and the likely cause is this. {causes[0]}"
        if courant > 1:
            return f"The fluid crosses up to {courant:.2g} cells in it. Try a smaller time step."
        return (
            f"Its Courant number is only {courant:.2g}, so check the data and any terms for a "
            "jump or a blow-up at this time, and the mesh for flat cells. Then try a smaller time "
            "step."
        )

    def _check_data(self) -> None:
        for it in self._data(self._latest.t) if self._data else ():
            if it.value > _SYMPTOMS[it.kind].limit:
                self._report(it)

    def _symptoms(self) -> list[Measure]:
        if not self._steps:
            return []
        measures = [] if self._decayed else self._measures(self._latest, self._row)
        measures += [it for scalar in self._scalars for it in scalar(self._latest)]
        found = [it for it in measures if it.value > _SYMPTOMS[it.kind].limit]
        return sorted(found, key=lambda it: (list(_SYMPTOMS).index(it.kind), -it.value))

    def _watch_signs(self, step: Step) -> None:
        """Compare the step's change with the last one's, in the norm of the strain."""
        ops, change = self._operators, step.end.state - step.start.state
        moments = ops.stress @ step.end.state - ops.stress @ step.start.state
        u = ops.state.part(change, "velocity")
        size, overlap = ops.dot(moments, u), ops.dot(moments, self._change)
        large = size > 2 * _RINGING**2 * (self._row["enstrophy"] + self._measures.gentle)
        self._flips, self._change = (self._flips + 1) * (large and overlap < -0.8 * size), u
        if self._flips == _SYMPTOMS["ringing"].limit:
            place = self._measures.most_strained(self._latest.replace(state=change))
            self._report(Measure("ringing", self._flips, place))

    def _report(self, measure: Measure) -> None:
        self.report(measure.kind, _described(measure), measure.place)

    def report(self, kind: str, message: str, place: list[float] | None = None) -> None:
        """Give a warning, unless one of its kind has been given."""
        if all(it["kind"] != kind for it in self.warnings):
            t = float(self._latest.t)
            self.warnings.append({"kind": kind, "t": t, "place": place, "message": message})
            if self._operators.comm.rank == 0:
                logger.warning("At t = %.4g: %s", t, printable(message))
