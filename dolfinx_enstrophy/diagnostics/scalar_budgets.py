"""The laws of each scalar's integral and variance, and of the potential energy of them all."""

from collections.abc import Sequence

import numpy as np
from dolfinx import fem

from ..domain.periods import is_periodic_along
from ..linalg import Vector, owned
from ..schemes import Operators
from ..stepping import Level, Step
from ..terms import Instant
from ..transport import Transport
from .linear_law import integrator_rate, residual

_POTENTIAL = "potential_energy"
_COLUMNS = {
    "integral": ("boundary", "source", "integrator"),
    "variance": ("diffusion", "upwind", "boundary", "source", "integrator"),
    "potential": ("buoyancy", "diffusion", "upwind", "boundary", "source", "integrator"),
}
_ADVECTION = {"variance": "boundary", "potential": "buoyancy"}
"""The column of the advective term in each law that it has a part in."""
_UNIFORM = 1e-4
"""A variance is set against at least this share of ‖T‖², whose round-off it has."""


class ScalarBudgets:
    """Tests each term of each scalar's equation with 1, with 2(T − T̄), and with −b·x.

    Those give the rates of ∫T, of the variance ∫(T − T̄)² and of the potential energy −Σ ∫T b·x.
    There is none of the last if a buoyancy b points along a period.
    """

    def __init__(self, operators: Operators, transports: Sequence[Transport]) -> None:
        self._operators, self._transports = operators, transports
        buoyant = [it for it in transports if it.gravity]
        if any(is_periodic_along(operators.forms.mesh, it.scalar.buoyancy) for it in buoyant):
            buoyant = []
        self._heights = {it: _height(it) for it in buoyant}
        laws = {f"{it.name}_{law}": law for it in transports for law in ("integral", "variance")}
        self._columns = {
            name: [f"{name}_{it}" for it in _COLUMNS[law]]
            for name, law in (laws | ({_POTENTIAL: "potential"} if buoyant else {})).items()
        }

    def _potential(self, state: Vector) -> float:
        dot = self._operators.dot
        return sum(dot(phi, it.mass @ it.part(state)) for it, phi in self._heights.items())

    def initial(self, level: Level) -> dict[str, float]:
        """The row of a level that no step led to."""
        row = {_POTENTIAL: self._potential(level.state)} if self._heights else {}
        for it in self._transports:
            values = it.part(level.state)
            row[f"{it.name}_min"], row[f"{it.name}_max"] = it.extremes(values)
            row[f"{it.name}_integral"] = it.integral(values)
            row[f"{it.name}_variance"] = self._operators.volume * it.size(it.deviation(values)) ** 2
        for name, columns in self._columns.items():
            row |= dict.fromkeys([f"{name}_residual", *columns], 0.0)
        return row

    def after(self, step: Step, before: dict[str, float]) -> dict[str, float]:
        """The row of a step, given the row before it."""
        ops, row, dt = self._operators, self.initial(step.end), step.end.t - step.start.t
        sizes = dict.fromkeys(self._columns, 0.0)
        for it in self._transports:
            self._add_terms(row, it, step)
            integral, variance = f"{it.name}_integral", f"{it.name}_variance"
            measure = lambda y, it=it: it.integral(it.part(y))
            row[f"{integral}_integrator"] = integrator_rate(step, measure)
            for a, b in step.pairs:
                product = ops.dot(it.deviation(it.part(a)), it.mass @ it.part(b))
                row[f"{variance}_integrator"] += 2 * product / dt
            size = max(it.size(it.part(level.state)) for level in (step.start, step.end))
            sizes[integral] = ops.volume * size
            sizes[variance] = max(before[variance], row[variance], _UNIFORM * ops.volume * size**2)
            if it in self._heights:
                sizes[_POTENTIAL] += ops.volume * size * it.size(self._heights[it])
        if self._heights:
            row[f"{_POTENTIAL}_integrator"] = integrator_rate(step, self._potential)
        for name, columns in self._columns.items():
            row[f"{name}_residual"] = residual(step, name, (before, row), columns, sizes[name])
        return {name: float(it) for name, it in row.items()}

    def _add_terms(self, row: dict[str, float], transport: Transport, step: Step) -> None:
        ops, balance = self._operators, transport.balance.only(lambda term: bool(term.laws))
        for stage in step.stages:
            values = transport.part(stage.state)
            tests = {
                "integral": (f"{transport.name}_integral", np.ones_like(values)),
                "variance": (f"{transport.name}_variance", 2 * transport.deviation(values)),
            }
            if transport in self._heights:
                tests["potential"] = _POTENTIAL, self._heights[transport]
            at = Instant(ops.state, stage.t, state=stage.state)
            for term, moments in balance.moments(at, stage.fields["moments"]).items():
                for law in (it for it in term.laws if it in tests):
                    name, test = tests[law]
                    column = _ADVECTION[law] if term.column == "advection" else term.column
                    row[f"{name}_{column}"] += stage.weight * ops.dot(moments, test)


def _height(transport: Transport) -> Vector:
    """−b·x, as a test function."""
    function, b = fem.Function(transport.symbols.T.function_space), transport.scalar.buoyancy or ()
    function.interpolate(lambda x: -np.array(b) @ x[: len(b)])
    return owned(function).copy()
