"""The Hodge decomposition of the velocities: curls, harmonic fields, and gradients."""

from collections.abc import Callable

from mpi4py import MPI

import numpy as np

from ..linalg import BlockMap, Deferred, Layout, Matrix, Operator, Solver, Vector, dot
from .subspace import Subspace

_EXHAUSTED = 1e-9
"""A random field with a smaller harmonic part, against its norm, has none."""


class SaddlePoint:
    """Solves a(u, v) − (P, div v) = F(v) and div u = 0, for a symmetric form a."""

    def __init__(
        self,
        a: Matrix,
        divergence: Matrix,
        pair: tuple[Subspace, Subspace],
        invert: Callable[[Matrix], Solver],
    ) -> None:
        """Assemble, given the matrices of a(u, v) and (div u, q) on the hosts, and a solver."""
        velocity, pressure = pair
        u = BlockMap.unknown("u", velocity.basis).required("velocity")
        p = BlockMap.unknown("p", pressure.basis).required("pressure")
        equations = [(u, Deferred.of(a) @ u - divergence.T @ p), (p, -1.0 * (divergence @ u))]
        layout = Layout.of(a.comm, equations)
        self._a, self._divergence = a, divergence
        self._u, self._p = layout.matrix(u), layout.matrix(p)
        self._factors = invert(layout.assemble(equations))

    def solve(self, functional: Vector, boundary: Vector) -> tuple[Vector, Vector]:
        """The velocity and the pressure. The former differs from `boundary` by a test function."""
        rhs = self._u.T @ (functional - self._a @ boundary) + self._p.T @ (
            self._divergence @ boundary
        )
        solution = self._factors.solve(rhs, refinements=1)
        return boundary + self._u @ solution, self._p @ solution

    def velocity(self, functional: Vector, refinements: int = 1) -> Vector:
        """The velocity alone, among the test functions."""
        return self._u @ self._factors.solve(self._u.T @ functional, refinements)


class Harmonics:
    """An orthonormal basis of the range of an operator of small rank, and the projection off it.

    Nothing is assumed of the topology. The image of a random field, less the fields found so far,
    is a new one until none is left.

    Attributes:
        fields: The basis.
    """

    def __init__(self, comm: MPI.Comm, mass: Operator, scales: Vector, operator: Operator) -> None:
        """Search, given the mass matrix's action and the rough norms of the basis functions."""
        self._comm = comm
        self.fields: list[Vector] = []
        self._moments: list[Vector] = []
        generator = np.random.default_rng(comm.rank)
        while True:
            noise = generator.standard_normal(len(scales)) / scales
            field = self.remove(operator(noise))
            if dot(comm, field, mass(field)) < _EXHAUSTED**2 * dot(comm, noise, mass(noise)):
                return
            field = self.remove(operator(field))  # the first pass cancelled many digits
            moments = mass(field)
            norm = np.sqrt(dot(comm, field, moments))
            self.fields.append(field / norm)
            self._moments.append(moments / norm)

    def remove(self, field: Vector) -> Vector:
        """The part of a field that is orthogonal to the basis."""
        for harmonic, moments in zip(self.fields, self._moments, strict=True):
            field = field - dot(self._comm, moments, field) * harmonic
        return field
