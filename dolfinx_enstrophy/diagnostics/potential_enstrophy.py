"""The law of the potential enstrophy, in 2D with rotation."""

from ..forces.planet import PlanetKernel
from ..linalg import Vector
from ..schemes import Problem
from ..schemes.operators import ROUND_OFF
from ..stepping import Level, Step
from ..terms import Instant
from .linear_law import integrator_rate, residual

_NAME = "potential_enstrophy"


class PotentialEnstrophy:
    """Z = E + (u, curl f) + ½‖f‖², for the enstrophy E. It stands for ½‖ω + f‖².

    Its law is that of E, plus the momentum equation tested with curl f. Where f varies along a
    wall that is no test function, and the wall's reaction adds ∮ P ∂f/∂s to the boundary's column.
    """

    def __init__(self, problem: Problem, planet: PlanetKernel) -> None:
        self._operators = ops = problem.operators
        self._planet, self._moments = planet, ops.mass @ planet.curl
        self._crossing = planet.curl - problem.constraints.projection.velocity(self._moments)

    def _linear(self, state: Vector) -> float:
        """(u, curl f)."""
        return self._operators.dot(self._moments, self._operators.state.part(state, "velocity"))

    def initial(self, level: Level, row: dict[str, float]) -> dict[str, float]:
        """The columns of a level, given its others. Each term starts as that of the enstrophy."""
        terms = {f"potential_{it}": row[it] for it in row if it.startswith("enstrophy_")}
        terms[f"{_NAME}_advection"] += terms.pop(f"{_NAME}_coriolis")
        return {
            _NAME: row["enstrophy"] + self._linear(level.state) + self._planet.enstrophy
        } | terms

    def after(
        self, step: Step, stages: list[Instant], before: dict[str, float], now: dict[str, float]
    ) -> dict[str, float]:
        """The columns of a step, given its stages, the row before it and its other columns."""
        ops, row, curl = self._operators, self.initial(step.end, now), self._planet.curl
        for stage, at in zip(step.stages, stages, strict=True):
            for term, force in at["forces"].items():
                row[f"{_NAME}_boundary"] -= stage.weight * ops.dot(force, self._crossing)
                if term.laws:
                    column = "advection" if term.name == "coriolis" else term.column
                    row[f"{_NAME}_{column}"] += stage.weight * ops.dot(force, curl)
        row[f"{_NAME}_integrator"] += integrator_rate(step, self._linear)
        # ½‖f‖² never changes, so it counts only for its round-off.
        u = ops.state.part(step.end.state, "velocity")
        sizes = now["enstrophy"], before["enstrophy"], ops.dot(abs(self._moments), abs(u))
        size = max(*sizes, 1e11 * ROUND_OFF * self._planet.enstrophy)
        columns = row.keys() - {_NAME, f"{_NAME}_residual"}
        row[f"{_NAME}_residual"] = residual(step, _NAME, (before, row), sorted(columns), size)
        return {name: float(it) for name, it in row.items()}
