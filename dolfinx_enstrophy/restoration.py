"""Which laws an explicit step restores."""

from collections.abc import Sequence

from .forces.planet import PlanetKernel
from .linalg import Layout, Vector
from .schemes import Problem
from .schemes.boundary import Kind
from .schemes.split import SplitSystem
from .schemes.table import Scheme
from .stepping.correction import Law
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


def _variance(layout: Layout, volume: float, scalar: Transport) -> Law:
    def slope(state: Vector) -> Vector:
        moments = scalar.mass @ scalar.deviation(scalar.part(state))
        return layout.vector(None, **{scalar.symbols.block: moments})

    def noise(state: Vector) -> float:
        return 1e-9 * volume * scalar.size(scalar.part(state)) ** 2

    return Law(f"variance of {scalar.name!r}", slope, None, noise)
