"""The Hodge decomposition of the velocities: curls, harmonic fields, and gradients."""

from collections.abc import Callable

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
        if self._a.comm.allreduce(boundary.any()):
            rhs = self._u.T @ (functional - self._a @ boundary)
            rhs += self._p.T @ (self._divergence @ boundary)
        else:
            rhs = self._u.T @ functional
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

    def __init__(
        self, mass: Operator, basis: Matrix, operator: Operator, *, projects: bool = True
    ) -> None:
        """Search, given the mass matrix's action and a basis of the operator's domain.

        If the operator `projects`, a field that it keeps shrinking is round-off, which thin cells
        can magnify to any size.
        """
        self._comm = comm = basis.comm
        self.fields: list[Vector] = []
        self._moments: list[Vector] = []
        generator = np.random.default_rng(comm.rank)
        while True:
            noise = basis @ generator.standard_normal(basis.columns)
            least = _EXHAUSTED * np.sqrt(dot(comm, noise, mass(noise)))
            field, norms = noise, list[float]()
            # The first pass cancels many digits, so there is always a second.
            while len(norms) < 2 or (projects and norms[-1] < norms[-2] / 2):
                field = self.remove(operator(field))
                moments = mass(field)
                norms.append(norm := np.sqrt(abs(dot(comm, field, moments))))
                if norm <= least and (projects or len(norms) == 1):
                    return
            self.fields.append(field / norm)
            self._moments.append(moments / norm)

    def remove(self, field: Vector) -> Vector:
        """The part of a field that is orthogonal to the basis."""
        for harmonic, moments in zip(self.fields, self._moments, strict=True):
            field = field - dot(self._comm, moments, field) * harmonic
        return field
