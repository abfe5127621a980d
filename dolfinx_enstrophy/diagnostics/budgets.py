"""The energy and enstrophy laws, term by term. The manual's page on budgets derives them."""

from collections import deque
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

from mpi4py import MPI

import numpy as np
import ufl

from ..linalg import Operator, Vector, integrate
from ..schemes import Operators, System
from ..schemes.boundary import Kind
from ..schemes.closures import enstrophy
from ..schemes.reconstruction import reconstruction
from ..stepping import Level, Step
from ..stepping.stepper import Stage
from . import stretching

TERMS = {
    "energy": ("viscous", "forcing", "boundary", "integrator"),
    "enstrophy": (
        "viscous",
        "forcing",
        "advection",
        "boundary",
        "harmonic",
        "delta",
        "reduced_penalty",
        "integrator",
    ),
}
_ROUND_OFF = 100 * np.finfo(float).eps


class _Moments(NamedTuple):
    """What both laws need of a stage: (u′, v), 2Dʰ[u, v] and the enstrophy's derivative in g."""

    rate: Vector
    stress: Vector
    wall_stress: Vector


class _Quadratic:
    """A symmetric form on states. A step asks for the same moments again, so the last are kept."""

    def __init__(self, operators: Operators, moments: Operator) -> None:
        self._operators, self._apply = operators, moments
        self._recent: deque[tuple[Vector, Vector]] = deque(maxlen=2)

    def moments(self, state: Vector) -> Vector:
        """Its values on a state and on each test function. Any that are left out are zero."""
        for known, moments in self._recent:
            if self._operators.comm.allreduce(np.array_equal(known, state), MPI.LAND):
                return moments
        self._recent.append((state, self._apply(state)))
        return self._recent[-1][1]

    def __call__(self, a: Vector, b: Vector) -> float:
        moments = self.moments(a)
        return self._operators.dot(moments, b[: len(moments)])


class Budgets:
    """Explains each step's change of energy and enstrophy.

    Terms are rates, averaged over the step by the integrator's own quadrature. Each comes from its
    own formula, so the residual tests the scheme and the solve.
    """

    def __init__(self, system: System) -> None:
        """Prepare to measure a system."""
        self._system, self._operators = system, system.operators
        operators, forms = system.operators, system.operators.forms
        self._divergence = operators.compile(ufl.div(forms.u) ** 2 * forms.dx)
        self._stretching = stretching.Stretching(operators) if operators.spaces.gauge else None
        mass = lambda y: operators.mass @ (operators.velocity @ y)
        stress = lambda y: np.concatenate([operators.stress @ y, operators.wall_stress @ y])
        self._products = {
            "energy": _Quadratic(operators, mass),
            "enstrophy": _Quadratic(operators, stress),
        }
        self._diagonals = {
            "energy": operators.mass.diagonal(),
            "enstrophy": (operators.stress @ operators.velocity.T).diagonal(),
        }

    def _blank(self, level: Level) -> dict[str, float]:
        """What a level itself has, and zero for what a step has."""
        self._operators.hold(level.state)
        row = {
            law: product(level.state, level.state) / 2 for law, product in self._products.items()
        }
        row["divergence"] = float(np.sqrt(integrate(self._divergence)))
        row |= {f"{law}_residual": 0.0 for law in TERMS} | {"iterations": 0}
        if self._stretching:
            row["helicity"] = self._stretching.helicity()
        row |= {f"{law}_{term}": 0.0 for law, terms in TERMS.items() for term in terms}
        if self._stretching:
            names = (*stretching.TERMS, "stretching_residual", "vorticity_norm", "consistency")
            row |= dict.fromkeys(names, 0.0)
        return row

    def initial(self, level: Level) -> dict[str, float]:
        """The row of a level that no step led to."""
        row = self._blank(level)
        if self._stretching:
            self._operators.hold(level.state, self._reconstruct(level.state))
            row |= self._stretching.measures(row["enstrophy"])
            row |= dict.fromkeys(stretching.TERMS, 0.0)
        return row

    def after(self, step: Step, before: dict[str, float]) -> dict[str, float]:
        """The row of a step, given the row before it."""
        ops, dt = self._operators, step.end.t - step.start.t
        row = self._blank(step.end) | {"iterations": step.iterations}
        noise = dict.fromkeys(TERMS, 0.0)
        for stage in step.stages:
            for law, (terms, tested) in self._laws(stage).items():
                for term, rate in terms.items():
                    row[f"{law}_{term}"] += stage.weight * rate
                noise[law] += dt * ops.dot(np.abs(ops.forcing(stage.t)), np.abs(tested))
            if self._stretching:  # of the fields that `_laws` left in the operators' hands
                strain = self._products["enstrophy"](stage.state, stage.state) / 2
                for name, value in self._stretching.measures(strain).items():
                    row[name] += stage.weight * value

        u = ops.velocity @ step.end.state
        for law, product in self._products.items():
            row[f"{law}_integrator"] = sum(product(a, b) for a, b in step.pairs) / dt
            changes = [dt * row[f"{law}_{term}"] for term in TERMS[law]]
            scale = max(abs(row[law]), abs(before[law]), *map(abs, changes))
            # A uniform flow has no enstrophy and a fluid at rest no energy, so nothing to explain.
            if scale > _ROUND_OFF * (noise[law] + ops.dot(self._diagonals[law], u**2)):
                row[f"{law}_residual"] = abs(row[law] - before[law] - sum(changes)) / scale
                if self._stretching and law == "enstrophy":
                    parts = [row["enstrophy_advection"], *(-row[name] for name in stretching.TERMS)]
                    row["stretching_residual"] = abs(sum(parts)) / max(scale / dt, *map(abs, parts))
                    if self._system.scheme.closure is enstrophy:
                        self._stretching.watch(row["consistency"], step.end.t)
        return {
            name: value if name == "iterations" else float(value) for name, value in row.items()
        }

    @cached_property
    def _reconstruct(self) -> Callable[[Vector], Vector]:
        """The enstrophy scheme's vorticity."""
        system = self._system
        own = system.reconstruct if system.scheme.closure is enstrophy else None
        return own or reconstruction(system.gauges, enstrophy, delta=0.0)

    def _laws(self, stage: Stage) -> dict[str, tuple[dict[str, float], Vector]]:
        """For each law its terms at a stage, and the field that the momentum was tested with."""
        system, ops = self._system, self._operators
        omega = system.vorticity(stage.unknowns, stage.state)
        ops.hold(stage.state, omega)
        advection, (inflow, outflow) = system.advection(), ops.crossing(stage.t)
        rate = self._products["energy"].moments(stage.rate)
        stresses = np.split(self._products["enstrophy"].moments(stage.state), [len(rate)])
        moments = _Moments(rate, *stresses)
        energy = self._energy(stage, moments, omega, advection, inflow + outflow)
        if omega is None or system.scheme.closure is not enstrophy:
            # The law is the one that this velocity would obey under the enstrophy scheme.
            omega = self._reconstruct(stage.state)
            ops.hold(stage.state, omega)
            advection = ops.advection.assemble()
        return {
            "energy": energy,
            "enstrophy": self._enstrophy(stage, moments, omega, advection, inflow, outflow),
        }

    def _energy(
        self,
        stage: Stage,
        moments: _Moments,
        omega: Vector | None,
        advection: Vector,
        crossing: Vector,
    ) -> tuple[dict[str, float], Vector]:
        """Test the momentum equation with u, less the part of it that the boundary prescribes."""
        system, ops, nu = self._system, self._operators, self._operators.viscosity
        state, f = stage.state, ops.forcing(stage.t)
        u, stress = ops.velocity @ state, moments.stress
        if system.scheme.curl_viscosity:
            assert omega is not None
            stress = system.stress(state, omega)
            dissipation = ops.dot(omega, ops.weak_curl[0] @ omega)
            friction = dissipation - ops.dot(stress, u)  # ∮ u × ω · n, by parts
        else:
            friction = ops.dot(ops.wall_velocity @ state, moments.wall_stress)
            dissipation = ops.dot(u, stress) + friction
        reaction = moments.rate - advection - f + nu * stress + crossing
        prescribed = ops.velocity @ stage.data
        boundary = nu * friction + ops.dot(reaction, prescribed) - ops.dot(crossing, u)
        return {"viscous": -nu * dissipation, "forcing": ops.dot(f, u), "boundary": boundary}, u

    def _enstrophy(
        self,
        stage: Stage,
        moments: _Moments,
        omega: Vector,
        advection: Vector,
        inflow: Vector,
        outflow: Vector,
    ) -> tuple[dict[str, float], Vector]:
        """Test the momentum equation with curl ω, and the closure with u′ and with curl ω."""
        system, ops, nu = self._system, self._operators, self._operators.viscosity
        state, f, dot = stage.state, ops.forcing(stage.t), ops.dot
        eta, rate = ops.spaces.curl @ omega, ops.velocity @ stage.rate
        eta_moments = ops.mass @ eta

        # Only the curls of the closure's test functions may be used as test functions.
        potential = system.gauges[system.strong].potential
        kinds = ops.boundary.kinds
        if ops.boundary.steady and not (system.multipliers or kinds & Kind.OUTLET):
            curl_rate = potential.harmonic.remove(rate)  # u′ has no trace
        else:
            curl_rate = potential.curl_part(moments.rate)
        eta_inner = potential.curl_part(eta_moments) if kinds & ~Kind.SYMMETRY else eta

        if system.multipliers:
            traction = system.reaction @ stage.unknowns - outflow / nu
            pressure_flux = dot(system.wall_pressure @ stage.unknowns + inflow, eta)
        else:
            traction = ops.traction @ state
            gradient = advection + f - nu * eta_moments - moments.rate  # ∇P, as ∮ P curl ω·n needs
            pressure_flux = dot(gradient, eta - eta_inner) + dot(inflow + nu * traction, eta_inner)
        moving_walls = dot(ops.wall_velocity @ stage.rate, moments.wall_stress)

        terms = {
            "viscous": -nu * dot(eta, eta_moments),
            "forcing": dot(f, eta),
            "advection": dot(advection, eta),
            "boundary": dot(traction, rate) + moving_walls - pressure_flux,
            "harmonic": dot(moments.stress - traction - eta_moments, rate - curl_rate),
        }
        if system.delta:
            defect = ops.weak_curl[0] @ omega + ops.weak_curl[1] @ state
            terms["delta"] = system.delta * dot(
                defect, potential.invert(curl_rate - nu * eta_inner)
            )
        if ops.softening:
            terms["reduced_penalty"] = dot(ops.softening @ state, curl_rate - nu * eta_inner)
        return terms, eta
