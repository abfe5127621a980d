"""How fast a flow moves and changes, for the control of its steps."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
import ufl

from ..errors import InputError
from ..flow import Flow, flow_data
from ..linalg import Vector
from ..schemes import Problem
from ..schemes.kernels import Integral
from ..stepping import Level, Step
from ..stepping.steady import Times
from ..terms import Instant
from ..transport import Transport
from .wall_data import WallData

_START = 1 / 8
"""The first step, over the shortest of the times that the start suggests."""
_INVISCID = 1e4
"""With no viscosity, a drag is taken to damp a flow within this many turnovers."""
_LOOKS = 100
"""Data that may change are read at least this often in a run, even if nothing moves."""


class FlowPace:
    """The rates and times of a problem's states. None depends on the units or on the ranks."""

    def __init__(
        self,
        flow: Flow,
        problem: Problem,
        walls: WallData,
        tolerance: float,
        transports: Sequence[Transport] = (),
    ) -> None:
        self._transports = transports
        self._crossing: tuple[Level | None, float] = None, 0.0
        self._operators, self._data = problem.operators, problem.constraints.lift
        self._scales, self._tolerance, self.is_held = walls.scales, tolerance, walls.is_held
        self._changing = bool(flow.terms) or not all(it.steady for it in flow_data(flow))
        dim = flow.domain.dim
        self._cells, cells = (
            it.mesh.topology.index_map(dim).size_global
            for it in (flow.domain, problem.operators.spaces.domain)
        )
        self._side = (math.factorial(dim) * self._scales.volume / self._cells) ** (1 / dim)
        # In a uniform flow the mean square rate in a split cell's parts is dim + 3 times its own.
        self._weight = 1 / cells / (1 if cells == self._cells else dim + 3)

    @cached_property
    def _square_rates(self) -> Integral:
        """Σ ½ Σᵢ (u·∇λᵢ)² over the cells, each as its mean, for the barycentric coordinates λᵢ."""
        s = self._operators.forms
        along = ufl.JacobianInverse(s.mesh) * s.u
        per_volume = math.factorial(s.dim) / abs(ufl.JacobianDeterminant(s.mesh))
        squares = ufl.inner(along, along) + sum(along) ** 2
        return Integral(s, squares / 2 * per_volume * s.dx(degree=2 * s.degree))

    def crossing_rate(self, level: Level) -> float:
        """How many cells the fluid crosses in unit time, as a root mean square over the cells.

        A cell is measured along the flow, so one that is thin across it counts for no more.
        """
        if self._crossing[0] is not level:
            at = Instant(self._operators.state, level.t, state=level.state)
            self._crossing = level, math.sqrt(self._weight * self._square_rates.number(at))
        return self._crossing[1]

    def norm(self, state: Vector) -> float:
        """‖u‖."""
        return self._scales.speed(state) * self._scales.volume**0.5

    def sizes(self, state: Vector) -> np.ndarray:
        """The fluid's speed, the walls' and each scalar's size, in a state or in a change."""
        scalars = (it.size(it.part(state)) for it in self._transports)
        return np.array([self._scales.speed(state), self._scales.wall_speed(state), *scalars])

    def references(self, state: Vector) -> np.ndarray:
        """What `sizes` are set against: the greater speed twice, then each scalar's spread."""
        scalars = (
            max(it.size(it.deviation(it.part(state))), np.ptp(it.bounds)) for it in self._transports
        )
        return np.array([*2 * [self._scales.fastest(state)], *scalars])

    def noise(self, step: Step) -> float:
        """The ‖u‖ that round-off in the forces may account for by the end of a step."""
        return self._scales.noise(step.end, step.end.t) * self._scales.volume**0.5

    def uncertainty(self, step: Step) -> np.ndarray:
        """By how much round-off and the solve's tolerance may leave each of those sizes wrong."""
        sizes = self.sizes(step.end.state)
        sizes[:2] = max(*sizes[:2], *(it.fall_speed for it in self._transports))
        wrong = 10 * self._tolerance * sizes
        wrong[:2] += self._scales.noise(step.end, step.end.t - step.start.t)
        return wrong

    def longest(self, horizon: float) -> float:
        """The longest step of a run that lasts so long, lest it pass over a change in the data."""
        return horizon / _LOOKS if self._changing else math.inf

    def time(self, level: Level, length: float) -> float:
        """The least time in which the flow, its forces or diffusion carry anything so far."""
        scales = self._scales
        pull = scales.acceleration(scales.force(level.t, level.state))
        speeds = [scales.fastest(level.state), math.sqrt(pull * length)]
        for it in self._transports:
            speeds += it.fall_speed, it.scalar.diffusivity / length
        rate = max(*speeds, self._operators.viscosity / length) / length
        return 1 / rate if rate else math.inf

    def steady_times(self, level: Level, diffusivities: Sequence[float]) -> Times:
        """The scales of a search for a steady state of the fields that have those diffusivities."""
        length, nu = self._scales.length, min(filter(None, diffusivities), default=0)
        turnover = self.time(level, length)
        turnover = turnover if turnover < math.inf else 1.0  # Nothing moves, so any time will do.
        decay = length**2 / nu if nu else _INVISCID * turnover
        return Times(
            turnover, decay, self._scales.noise(level, decay / 100) * self._scales.volume**0.5
        )

    def likely_step(self, level: Level) -> float:
        """A first step from a level's own times, which is infinite if it has none."""
        rate = self.crossing_rate(level)
        return _START * min(self.time(level, self._side), 1 / rate if rate else math.inf)

    def first_step(self, level: Level, horizon: float) -> float:
        """A step that is short beside those times, and over which the data are nearly linear."""
        dt = min(self.likely_step(level), horizon / _LOOKS * _START)
        if dt == math.inf:
            raise InputError(
                "This fluid has no speed, force or viscosity to take a time step from. Give `dt`, "
                "or call `run` in place of `step`."
            )
        return self._linear_for(level, 4 * dt) / 4 if self._changing else dt

    def _linear_for(self, level: Level, window: float) -> float:
        """The window, halved until the walls' data and the forces lie near a chord across it."""
        scales, share = self._scales, (3 - math.sqrt(5)) / 2  # which no period divides
        norms = scales.wall_speed, scales.acceleration

        def read(after: float) -> tuple[Vector, Vector]:
            return self._data(level.t + after), scales.force(level.t + after, level.state)

        first, sizes = read(0), np.zeros(2)
        for _ in range(30):
            samples = list(zip(norms, first, read(share * window), read(window), strict=True))
            sizes = np.maximum(sizes, [max(map(norm, values)) for norm, *values in samples])
            sags = [norm(a + share * (c - a) - b) for norm, a, b, c in samples]
            if (sags <= 0.01 * sizes).all():
                break
            window /= 2
        return window
