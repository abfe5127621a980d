"""A flow as explicit steps see it: the laws that they restore, and the noise that they test."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import ufl

from .forces.planet import PlanetKernel
from .linalg import Layout, Operator, Vector
from .schemes import Problem
from .schemes.boundary import Kind
from .schemes.kernels import Integral
from .schemes.split import SplitSystem
from .schemes.table import Scheme
from .stepping.correction import Law
from .terms import Instant
from .transport import Transport


class LawfulSystem(SplitSystem):
    """A split system, with the quantities whose laws bound it.

    The energy is always one. The enstrophy is one for the enstrophy scheme in 2D, between flat
    free-slip or periodic sides. A correction then keeps (u, curl f), and with it the potential
    enstrophy. Each scalar's variance is watched, and not corrected.
    """

    def __init__(self, problem: Problem, transports: Sequence[Transport], scheme: Scheme) -> None:
        super().__init__(problem, [it.carried() for it in transports])
        ops, layout = problem.operators, problem.operators.state

        def free_velocity(state: Vector, data: Vector) -> Vector:
            return layout.vector(velocity=layout.part(state - data, "velocity"))

        self.laws = [Law("energy", ops.energy_slope, free_velocity)]
        self.invariants: list[Vector] = []
        if scheme.stable and not (ops.spaces.gauge or ops.boundary.kinds & ~Kind.SYMMETRY):
            steepest = lambda state, _: self.rate(ops.enstrophy_slope(state))
            noise = lambda state: 1e4 * ops.round_off("enstrophy", state)
            self.laws.append(Law("enstrophy", ops.enstrophy_slope, steepest, noise))
            planets = (
                it for it in problem.momentum.kernels.values() if isinstance(it, PlanetKernel)
            )
            self.invariants = [layout.vector(velocity=ops.mass @ it.curl) for it in planets]
        self.laws += [_variance(layout, ops.volume, it) for it in transports]
        self._scalars = {it.symbols.block: it for it in transports}

    def perturbation(self, state: Vector, dt: float) -> tuple[Vector, Operator]:
        """A rough change of the unknowns, and a Gram matrix in which the state's size is one."""
        ops, layout, scalars = self._operators, self._operators.state, self._scalars
        spreads = {name: it.size(it.deviation(it.part(state))) for name, it in scalars.items()}
        # A fluid that crosses a millionth of the domain in a step is as good as at rest.
        speeds = [
            (1e-6 * ops.length / dt) ** 2,
            ops.dot(state, ops.energy_slope(state)) / ops.volume,
        ]
        speeds += [it.gravity * spreads[name] * ops.length for name, it in scalars.items()]
        squares = {name: (it or 1) ** 2 for name, it in spreads.items()} | {"velocity": max(speeds)}
        masses = {name: it.mass for name, it in scalars.items()} | {"velocity": ops.mass}

        def gram(y: Vector) -> Vector:
            parts = {it: masses[it] @ layout.part(y, it) / squares[it] for it in masses}
            return layout.vector(None, **parts) / ops.volume

        change, moments = self._noise.copy(), gram(self._noise)
        for name in masses:
            part = layout.part(change, name)
            part /= np.sqrt(ops.dot(part, layout.part(moments, name))) or 1
        return change, gram

    @cached_property
    def _noise(self) -> Vector:
        """Unknowns that depend on the cells' places alone, and not on their numbers or ranks."""
        s, ops, moments = self._operators.forms, self._operators, {}
        unit = s.constant(1 / ops.length)
        phase = 1e4 * sum((unit * x + i + 1) ** 2 for i, x in enumerate(s.x))
        for name, field in {"velocity": s.u, **s.carried}.items():
            test = ufl.TestFunction(field.function_space)
            parts = enumerate(test if test.ufl_shape else [test])
            form = sum(ufl.sin((i + 1) * phase) * it for i, it in parts) * s.dx(degree=1)
            moments[name] = Integral(s, form)(Instant(ops.state, 0.0))
        return self.rate(ops.state.vector(None, **moments))


def _variance(layout: Layout, volume: float, scalar: Transport) -> Law:
    def slope(state: Vector) -> Vector:
        moments = scalar.mass @ scalar.deviation(scalar.part(state))
        return layout.vector(None, **{scalar.symbols.block: moments})

    def noise(state: Vector) -> float:
        return 1e-9 * volume * scalar.size(scalar.part(state)) ** 2

    return Law(f"variance of {scalar.name!r}", slope, None, noise)
