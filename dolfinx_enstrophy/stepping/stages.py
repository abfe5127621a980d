"""The nonlinear equations of one step."""

from typing import Protocol

from mpi4py import MPI

import numpy as np

from ..linalg import Field, Layout, Matrix, Vector, dot
from .integrators import Plan


class SemiDiscrete(Protocol):
    """The equations  inertia y′ + linear z + coupling d + N(z, d, t) = load(t).

    The state is y = basis z + d(t). Unknowns that do not enter it are algebraic: they have values
    at the stages only.

    Attributes:
        size: How many unknowns this rank owns.
        mass: The product of `inertia` and `basis`.
        metric: The Gram matrix of the norm in which changes of z are measured.
    """

    comm: MPI.Intracomm
    size: int
    basis: Matrix
    inertia: Matrix
    mass: Matrix
    linear: Matrix
    coupling: Matrix
    metric: Matrix

    def data(self, t: float) -> Vector:
        """d(t)."""

    def load(self, t: float) -> Vector:
        """The right-hand side."""

    def magnitude(self, state: Vector) -> float:
        """The norm of a state, in the sense of `metric`."""

    def nonlinear(self, z: Vector, data: Vector, t: float) -> Vector:
        """N(z, d, t)."""

    def jacobian(self, z: Vector, data: Vector, t: float) -> Matrix:
        """The derivative of N in z."""


class StageEquations:
    """F(z) = 0 for the unknowns of all stages, one stage after another.

    Attributes:
        slope: What multiplies the mass in the first block of F′. It goes as 1/Δt.
    """

    def __init__(self, system: SemiDiscrete, plan: Plan) -> None:
        """Gather all that does not depend on the unknowns."""
        self.comm, self.slope = system.comm, float(plan.differentiation[0, 0])
        self._system, self._plan = system, plan
        known_rates = plan.differentiation @ (plan.data - plan.base)
        self._known = np.array(
            [
                system.inertia @ rate + system.coupling @ data - system.load(t)
                for rate, data, t in zip(known_rates, plan.data, plan.times, strict=True)
            ]
        )
        self._data_size = system.magnitude(plan.data[-1])

    def _stages(self, z: Vector) -> np.ndarray:
        return z.reshape(self._known.shape)

    def residual(self, z: Vector) -> Vector:
        """F(z)."""
        system, plan, stages = self._system, self._plan, self._stages(z)
        residual = self._known + plan.differentiation @ [system.mass @ stage for stage in stages]
        for i, stage in enumerate(stages):
            residual[i] += system.linear @ stage + system.nonlinear(
                stage, plan.data[i], plan.times[i]
            )
        return residual.ravel()

    def jacobian(self, z: Vector) -> Matrix:
        """F′(z), always with the same pattern."""
        system, plan = self._system, self._plan
        rows = []
        for i, stage in enumerate(self._stages(z)):
            row = {str(j): slope * system.mass for j, slope in enumerate(plan.differentiation[i])}
            row[str(i)] += system.linear + system.jacobian(stage, plan.data[i], plan.times[i])
            rows.append(row)
        if len(rows) == 1:
            return rows[0]["0"]
        identity = Matrix.identity(self.comm, system.size)
        equations = [(Field({str(i): identity}), Field(row)) for i, row in enumerate(rows)]
        return Layout.of(self.comm, equations).assemble(equations)

    def norm(self, z: Vector) -> float:
        """The size of a change in the unknowns."""
        moments = np.concatenate([self._system.metric @ stage for stage in self._stages(z)])
        return float(np.sqrt(abs(dot(self.comm, z, moments))))

    def scale(self, z: Vector) -> float:
        """The size of the states that the unknowns give."""
        return max(self.norm(z), self._data_size)

    def weights(self) -> Vector:
        """A diagonal scaling under which the Euclidean norm resembles `norm`."""
        diagonal = np.sqrt(np.abs(self._system.metric.diagonal()))
        return np.tile(np.where(diagonal > 0, diagonal, 2.0**-100), len(self._known))
