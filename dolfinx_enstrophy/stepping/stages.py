"""The nonlinear equations of one step."""

from copy import copy
from typing import Any, Protocol, Self

from mpi4py import MPI

import numpy as np

from ..linalg import BlockMap, Layout, Matrix, Solver, Vector, dot
from .integrators import Plan
from .stage_preconditioner import StagePreconditioner, mean_slope


class SemiDiscrete(Protocol):
    """The equations  inertia y′ + linear z + coupling d + N(z, d, t) = load(t).

    The state is y = basis z + d(t). Unknowns that do not enter it are algebraic: they have values
    at the stages only.

    Attributes:
        size: How many unknowns this rank owns.
    """

    comm: MPI.Intracomm
    size: int
    basis: Matrix
    inertia: Matrix
    linear: Matrix
    coupling: Matrix

    @property
    def mass(self) -> Matrix:
        """The product of `inertia` and `basis`."""

    @property
    def metric(self) -> Matrix:
        """The Gram matrix of the norm in which changes of z are measured."""

    def data(self, t: float) -> Vector:
        """d(t)."""

    def instant(self, z: Vector, data: Vector, t: float) -> Any:
        """The fields that the unknowns give, by name. Among them are the "unknowns"."""

    def load(self, t: float) -> Vector:
        """The right-hand side."""

    def magnitude(self, state: Vector) -> float:
        """The norm of a state, in the sense of `metric`."""

    def nonlinear(self, z: Vector, data: Vector, t: float) -> Vector:
        """N(z, d, t)."""

    def jacobian(
        self, z: Vector, data: Vector, t: float, slope: float, weight: float = 1.0
    ) -> Matrix:
        """The derivative in z of  slope mass z + linear z + weight N(z, d, t)."""


class StageEquations:
    """F(z) = 0 for the unknowns of all stages, one stage after another.

    Attributes:
        slope: What multiplies the mass in the first block of F′. It goes as 1/Δt.
    """

    def __init__(self, system: SemiDiscrete, plan: Plan) -> None:
        """Gather all that does not depend on the unknowns."""
        self.comm, self.slope = system.comm, float(plan.differentiation[0, 0])
        self._system, self._plan = system, plan
        self._metric = system.metric  # now, since there is less room beside a Jacobian's factors
        known_rates = plan.differentiation @ (plan.data - plan.base)
        self._known = np.array(
            [
                system.inertia @ rate + system.coupling @ data - system.load(t)
                for rate, data, t in zip(known_rates, plan.data, plan.times, strict=True)
            ]
        )
        self._origin = np.zeros(self._known.size)
        self._data_size = system.magnitude(plan.data[-1])

    def _stages(self, z: Vector) -> np.ndarray:
        return z.reshape(self._known.shape)

    def _linear(self, z: Vector) -> np.ndarray:
        """The known and the linear terms, stage by stage."""
        system, changes = self._system, self._stages(z - self._origin)
        # With one stage, `@` is five times slower than `dot`.
        rates = self._plan.differentiation.dot([system.mass @ it for it in changes])
        return self._known + rates + np.array([system.linear @ it for it in changes])

    def about(self, z: Vector) -> Self:
        """A copy of the equations, with their linear terms taken from z.

        Those terms cancel many digits. Near z their round-off is then always the same, and so does
        not hold up an iteration.
        """
        near = copy(self)
        near._origin, near._known = z, self._linear(z)
        return near

    def of(self, system: SemiDiscrete) -> Self:
        """A copy of the equations, for a system that differs in its Jacobian alone."""
        other = copy(self)
        other._system = system
        return other

    def residual(self, z: Vector) -> Vector:
        """F(z)."""
        plan, residual = self._plan, self._linear(z)
        for i, stage in enumerate(self._stages(z)):
            residual[i] += self._system.nonlinear(stage, plan.data[i], plan.times[i])
        return residual.ravel()

    def jacobian(self, z: Vector) -> Matrix:
        """F′(z), always with the same pattern."""
        system, plan = self._system, self._plan
        blocks = (
            system.jacobian(stage, plan.data[i], plan.times[i], plan.differentiation[i, i])
            for i, stage in enumerate(self._stages(z))
        )
        if len(plan.times) == 1:
            return next(blocks)
        rows = [
            {str(j): slope * system.mass for j, slope in enumerate(slopes) if j != i}
            | {str(i): block.assembled()}
            for i, (slopes, block) in enumerate(zip(plan.differentiation, blocks, strict=True))
        ]
        identity = Matrix.identity(self.comm, system.size)
        equations = [(BlockMap({str(i): identity}), BlockMap(row)) for i, row in enumerate(rows)]
        return Layout.of(self.comm, equations).assemble(equations)

    def mean_jacobian(self, z: Vector) -> Matrix:
        """The Jacobian of one stage in the middle of them all, for a `StagePreconditioner`."""
        plan = self._plan
        middle = (it.mean(axis=0) for it in (self._stages(z), plan.data, plan.times))
        z, data, t = middle
        return self._system.jacobian(z, data, float(t), mean_slope(plan.differentiation))

    def preconditioner(self, factors: Solver, slope: float) -> StagePreconditioner:
        """A rough inverse of F′, from such factors that were made for equations of some slope."""
        differentiation = slope / self.slope * self._plan.differentiation
        return StagePreconditioner(factors, self._system.mass, differentiation)

    def norm(self, z: Vector) -> float:
        """The size of a change in the unknowns."""
        moments = np.concatenate([self._metric @ stage for stage in self._stages(z)])
        return float(np.sqrt(abs(dot(self.comm, z, moments))))

    def scale(self, z: Vector) -> float:
        """The size of the states that the unknowns give."""
        return max(self.norm(z), self._data_size)

    def weights(self) -> Vector:
        """A diagonal scaling under which the Euclidean norm resembles `norm`."""
        diagonal = np.sqrt(np.abs(self._metric.diagonal()))
        return np.tile(np.where(diagonal > 0, diagonal, 2.0**-100), len(self._known))
