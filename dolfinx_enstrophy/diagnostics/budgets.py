"""The energy and enstrophy laws, term by term. The manual's page on budgets derives them."""

from collections import defaultdict

import numpy as np
import ufl

from ..linalg import Vector
from ..schemes import Problem
from ..schemes.kernels import Integral, Load
from ..schemes.operators import ROUND_OFF
from ..schemes.terms import Viscosity
from ..stepping import Level, Step
from ..terms import Instant, Term
from . import stretching
from .enstrophy_law import BOUNDARY_PARTS, EnstrophyLaw

COLUMNS = {
    "energy": ("viscous", "forcing", "boundary", "integrator", "upwind"),
    "enstrophy": (
        *("viscous", "forcing", "advection", "boundary", "harmonic"),
        *("delta", "reduced_penalty", "integrator", "upwind"),
    ),
}
"""The columns that each law has in every run. A term of the equation may add its own."""


class Budgets:
    """Explains each step's change of energy and enstrophy.

    Terms are rates, averaged over the step by the integrator's own quadrature. Each is a term of
    the momentum equation, tested with u or with curl ω, so the residual tests the solve.
    """

    def __init__(self, problem: Problem, law: EnstrophyLaw) -> None:
        ops = problem.operators
        self._operators, self._law = ops, law
        self._momentum = problem.momentum.without("pressure")
        self._divergence = Integral(ops.forms, ufl.div(ops.forms.u) ** 2 * ops.forms.dx)
        self._stretching = (
            stretching.Stretching(ops, not law.vorticity) if ops.spaces.gauge else None
        )
        self._moments = {"energy": ops.energy_slope, "enstrophy": ops.enstrophy_slope}
        self._columns = {}
        for name, always in COLUMNS.items():
            own = [term.column for term in self._momentum.terms.values() if name in term.laws]
            own += ["curvature"] * (name == "enstrophy" and ops.forms.on_surface)
            self._columns[name] = [f"{name}_{it}" for it in dict.fromkeys([*always, *own])]

    def _blank(self, level: Level) -> dict[str, float]:
        """What a level itself has, and zero for what a step has."""
        at, y = Instant(self._operators.state, level.t, state=level.state), level.state
        row = {law: self._operators.dot(it(y), y) / 2 for law, it in self._moments.items()}
        row["divergence"] = float(np.sqrt(self._divergence.number(at)))
        row |= {f"{law}_residual": 0.0 for law in COLUMNS} | {"iterations": 0}
        if self._stretching:
            row["helicity"] = self._stretching.helicity.number(at)
        row |= {name: 0.0 for names in self._columns.values() for name in names}
        if self._stretching:
            names = (*stretching.TERMS, "stretching_residual", "vorticity_norm", "consistency")
            row |= dict.fromkeys(names, 0.0)
        return row | dict.fromkeys(BOUNDARY_PARTS, 0.0)

    def initial(self, level: Level) -> dict[str, float]:
        """The row of a level that no step led to."""
        row = self._blank(level)
        if self._stretching:
            at = Instant(self._operators.state, level.t, state=level.state)
            if self._law.vorticity:
                at = at.replace(vorticity=self._law.vorticity(level.state))
            row |= self._stretching.measures(at, row["enstrophy"])
            row |= dict.fromkeys(stretching.TERMS, 0.0)
        return row

    def after(
        self, step: Step, stages: list[Instant], before: dict[str, float]
    ) -> dict[str, float]:
        """The row of a step, given the fields of its stages and the row before it."""
        ops, dt = self._operators, step.end.t - step.start.t
        row = self._blank(step.end) | {"iterations": step.iterations}
        noise = dict.fromkeys(COLUMNS, 0.0)
        loads = [it for it in self._momentum.kernels.values() if isinstance(it, Load)]
        stages = list(map(self._law.with_vorticity, stages))  # while the factors are in the cache
        for stage, at in zip(step.stages, stages, strict=True):
            forces, enstrophy = at["forces"], ops.dot(at["stress"], stage.state) / 2
            rates = self._energy_rates(at, forces, enstrophy)
            rates |= self._law.rates(at, forces)
            if self._stretching:
                rates |= self._stretching.measures(at, enstrophy)
            for name, rate in rates.items():
                row[name] += stage.weight * rate
            for law, tested in {"energy": "velocity", "enstrophy": "eta"}.items():
                noise[law] += dt * sum(ops.dot(abs(it(at)), abs(at[tested])) for it in loads)

        for law, moments in self._moments.items():
            row[f"{law}_integrator"] = sum(ops.dot(moments(a), b) for a, b in step.pairs) / dt
            changes = [dt * row[name] for name in self._columns[law]]
            scale = max(abs(row[law]), abs(before[law]), *map(abs, changes))
            # A uniform flow has no enstrophy and a fluid at rest no energy, so nothing to explain.
            if scale > ROUND_OFF * noise[law] + ops.round_off(law, step.end.state):
                row[f"{law}_residual"] = abs(row[law] - before[law] - sum(changes)) / scale
                if self._stretching and law == "enstrophy":
                    parts = [row["enstrophy_advection"], *(-row[name] for name in stretching.TERMS)]
                    row["stretching_residual"] = abs(sum(parts)) / max(scale / dt, *map(abs, parts))
        return {name: it if name == "iterations" else float(it) for name, it in row.items()}

    def _energy_rates(
        self, at: Instant, forces: dict[Term, Vector], enstrophy: float
    ) -> dict[str, float]:
        """Test each term with u. The walls' reaction works on the part that they prescribe."""
        ops, prescribed = self._operators, self._operators.state.part(at["data"], "velocity")
        rates = defaultdict(
            float, energy_boundary=-sum(ops.dot(it, prescribed) for it in forces.values())
        )
        for term, force in forces.items():
            if "energy" in term.laws:
                rates[f"energy_{term.column}"] += ops.dot(force, at["velocity"])
            if isinstance(term, Viscosity):  # What it does not turn into heat is the walls' work.
                heat = term.dissipation(ops, at, enstrophy)
                rates["energy_boundary"] += rates["energy_viscous"] + heat
                rates["energy_viscous"] = -heat
        return rates
