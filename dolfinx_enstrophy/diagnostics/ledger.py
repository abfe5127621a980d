"""All the laws that a problem has, as one row of the history for each step."""

from collections.abc import Sequence

from ..forces.planet import PlanetKernel
from ..schemes import Problem
from ..schemes.table import Scheme
from ..stepping import Level, Stage, Step
from ..terms import Instant
from ..transport import Transport
from .budgets import Budgets
from .enstrophy_law import EnstrophyLaw
from .potential_enstrophy import PotentialEnstrophy
from .projected_law import ProjectedEnstrophyLaw
from .scalar_budgets import ScalarBudgets


class Ledger:
    """The budgets of energy and enstrophy, and those that rotation and scalars add."""

    def __init__(self, problem: Problem, scheme: Scheme, transports: Sequence[Transport]) -> None:
        spaces = problem.operators.spaces
        project = scheme.balanced and not scheme.stable and spaces.gauge and spaces.penalised
        law = (ProjectedEnstrophyLaw if project else EnstrophyLaw)(problem, scheme)
        self._flow = Budgets(problem, law)
        self._operators, self._momentum = problem.operators, problem.momentum.without("pressure")
        self._scalars = ScalarBudgets(problem.operators, transports)
        planets = (it for it in problem.momentum.kernels.values() if isinstance(it, PlanetKernel))
        self._rotation = [PotentialEnstrophy(problem, it) for it in planets]

    def initial(self, level: Level) -> dict[str, float]:
        """The row of a level that no step led to."""
        row = self._flow.initial(level)
        for law in self._rotation:
            row |= law.initial(level, row)
        return row | self._scalars.initial(level)

    def after(self, step: Step, before: dict[str, float]) -> dict[str, float]:
        """The row of a step, given the row before it."""
        stages = list(map(self._fields, step.stages))
        row = self._flow.after(step, stages, before)
        for law in self._rotation:
            row |= law.after(step, stages, before, row)
        return row | self._scalars.after(step, before)

    def _fields(self, stage: Stage) -> Instant:
        """A stage's fields, with its rate, the enstrophy's derivative, and each term's moments."""
        ops = self._operators
        at = stage.fields.replace(
            state=stage.state,
            rate=stage.rate,
            acceleration=ops.state.part(stage.rate, "velocity"),
            stress=ops.enstrophy_slope(stage.state),
        )
        # Inertia has no column of its own. Only the boundary's work and a planet's law need it.
        prescribed = ops.state.part(at["data"], "velocity")
        inertial = self._rotation or ops.dot(prescribed, prescribed)
        momentum = self._momentum if inertial else self._momentum.without("inertia")
        return at.replace(forces=momentum.moments(at, at["moments"]))
