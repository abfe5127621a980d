"""GMRES for H(div) velocities and their pressures together, with one cycle for each of the two."""

from functools import cached_property

import numpy as np
from dolfinx import fem

from ..linalg import Deferred, Matrix, Operator, Vector
from ..linalg.blocked import Blocked, block_size
from ..linalg.direct import shifted
from ..linalg.krylov import ROUND_OFF, Krylov, SaddleMatrix
from ..linalg.preconditioners import (
    field_split,
    galerkin,
    in_turn,
    incomplete,
    multigrid,
    within,
)
from ..spaces.cellwise import inclusion
from .operators import Operators
from .solvers import Pair

_VISCOUS = 2
"""Multigrid pays once viscosity outweighs inertia so many times, at half of the vertices."""
_SHIFTS = 0.1, 0.02
"""The shares of the diagonal's inertial and viscous parts that keep incomplete factors stable."""


class FieldSplit:
    """Solvers for inertia (u, v) + viscosity 2Dʰ[u, v] − (p, div v) − (div u, q), and advection.

    Attributes:
        pair: The velocities and the pressures.
    """

    def __init__(self, operators: Operators, pair: Pair) -> None:
        self._operators, self.pair = operators, pair
        self._velocities, self._pressures = (it.basis for it in pair)
        self._gradient = -1.0 * (self._velocities.T @ operators.divergence.T @ self._pressures)
        self._masses = self._velocities.T @ operators.mass.diagonal()
        # Made now, since its products need more room than there is beside a Jacobian.
        self._linear = self._linear_velocities()

    def matrix(self, on_host: Blocked) -> SaddleMatrix:
        """The whole matrix, given its block in the velocities."""
        return SaddleMatrix(on_host.restricted(self._velocities), self._gradient)

    def solver(self, matrix: Matrix, inertia: float, viscosity: float, tolerance: float) -> Krylov:
        """GMRES for a `matrix`, with Cahouet and Chabard's Schur complement."""
        assert isinstance(matrix, SaddleMatrix)
        parts = [(inertia, self._poisson), (2 * viscosity, self._pressure_mass)]
        schur = lambda r: np.sum([factor * solve(r) for factor, solve in parts if factor], axis=0)
        strains = self._velocities.T @ self._operators.strain.diagonal()
        diagonals = np.array([inertia * self._masses, viscosity * strains])
        factors = incomplete(matrix.block, _SHIFTS @ diagonals / diagonals.sum(axis=0))
        velocities = self._cycle(matrix.block, factors, inertia, viscosity)
        cycle, units = field_split(velocities, self._gradient, schur), diagonals.sum(axis=0) ** -0.5
        lengths = np.sqrt(self._gradient.T.squared() @ units**2)
        return Krylov(matrix, cycle, np.concatenate([units, 1 / lengths]), tolerance=tolerance)

    @cached_property
    def projection(self) -> Krylov:
        """The solver with inertia alone, to round-off."""
        mass = Blocked.of(self._operators.mass, block_size(self.pair[0].host))
        solver = self.solver(matrix := self.matrix(mass), 1, 0, ROUND_OFF)
        # Its factors are made, so the copy of the host's matrix can go.
        matrix.block = self._velocities.T @ Deferred.of(self._operators.mass) @ self._velocities
        return solver

    def solenoidal(self, z: Vector, share: float) -> Vector:
        """Velocity and pressure, after the least change that leaves a share of the divergence."""
        size = self._gradient.rows
        rhs = np.concatenate([np.zeros(size), self._gradient.T @ z[:size]])
        with self.projection.reducing(share):
            return np.concatenate([z[:size] - self.projection.solve(rhs)[:size], z[size:]])

    def _cycle(
        self, block: Matrix, factors: Operator, inertia: float, viscosity: float
    ) -> Operator:
        """A block's factors, after multigrid on the linear velocities if viscosity is stiff."""
        basis, mass, strain = self._linear
        stiff = viscosity * strain.diagonal() > _VISCOUS * inertia * mass.diagonal()
        if 2 * block.comm.allreduce(stiff.sum()) < mass.shape[0]:
            return factors
        coarse = shifted(inertia * mass + viscosity * strain, 1e-4)
        cycle = multigrid(coarse, components=self._operators.forms.dim)
        return in_turn(block, within(basis, cycle), factors)

    def _linear_velocities(self) -> tuple[Matrix, Matrix, Matrix]:
        """The continuous linear fields, which the penalty does not see, with their two matrices."""
        ops = self._operators
        fields = fem.functionspace(ops.forms.mesh, ("P", 1, (ops.forms.dim,)))
        basis = self._velocities.T @ inclusion(fields, ops.spaces.velocity.host)
        on_host = self._velocities @ basis
        return basis, on_host.T @ (ops.mass @ on_host), on_host.T @ (ops.strain @ on_host)

    @cached_property
    def _poisson(self) -> Operator:
        """A cycle for Gᵀ M⁻¹ G with M's diagonal: multigrid on the pressures' cellwise means."""
        inverse_mass = Matrix.scaling(self._gradient.comm, 1 / self._masses)
        matrix, host = self._gradient.T @ (inverse_mass @ self._gradient), self.pair[1].host
        if host.element.space_dimension == 1:
            return multigrid(matrix)
        constants = inclusion(fem.functionspace(host.mesh, ("DG", 0)), host)
        return in_turn(
            matrix, galerkin(matrix, self._pressures.T @ constants), incomplete(matrix, 0)
        )

    @cached_property
    def _pressure_mass(self) -> Operator:
        """The inverse of (p, q), whose factors have no fill."""
        s, basis = self._operators.forms, self._pressures
        return incomplete(basis.T @ self._operators.matrix(s.p * s.q * s.dx, s.p) @ basis, 0)
