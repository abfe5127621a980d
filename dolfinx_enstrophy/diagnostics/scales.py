"""A flow's own scales, against which tolerances are set so that no choice of units matters."""

from mpi4py import MPI

import numpy as np

from ..linalg import Vector
from ..schemes import Problem
from ..stepping import Level
from ..terms import Instant

_ROUND_OFF = 1e-12
"""The share of a force that a pressure which balances it may leave over."""


class Scales:
    """The lengths of a problem, and the speeds and forces of its states.

    Attributes:
        volume: That of the domain.
        length: The side of a square or cube of that volume.
        driving: The terms that force the fluid: all but advection, viscosity and the pressure.
    """

    def __init__(self, problem: Problem) -> None:
        self._operators = ops = problem.operators
        self.volume, self.length = ops.volume, ops.length
        self.driving = problem.momentum.only(
            lambda it: bool(it.laws) and not it.advective and it.name != "viscous"
        )

    def speed(self, state: Vector) -> float:
        """The root mean square of a state's velocity."""
        ops = self._operators
        return float(np.sqrt(ops.dot(state, ops.energy_slope(state)) / self.volume))

    def wall_speed(self, state: Vector) -> float:
        """The largest component of the walls' velocity."""
        ops = self._operators
        return ops.comm.allreduce(np.abs(ops.state.part(state, "wall")).max(initial=0), MPI.MAX)

    def fastest(self, state: Vector) -> float:
        """The greater of `speed` and `wall_speed`."""
        return max(self.speed(state), self.wall_speed(state))

    def acceleration(self, force: Vector) -> float:
        """About the root mean square of a force per unit mass, given on the test functions."""
        ops = self._operators
        return float(np.sqrt(ops.dot(force, force / ops.mass.diagonal()) / self.volume))

    def force(self, t: float, state: Vector) -> Vector:
        """The driving terms on the test functions."""
        ops = self._operators
        if not self.driving.terms:
            return np.zeros(ops.mass.rows)
        return self.driving.total(Instant(ops.state, t, state=state))

    def noise(self, level: Level, span: float) -> float:
        """The speed that round-off may give a fluid over a time, as gravity does to one at rest."""
        return _ROUND_OFF * span * self.acceleration(self.force(level.t, level.state))
