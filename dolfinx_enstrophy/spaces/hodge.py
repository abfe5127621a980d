"""The Hodge decomposition of the velocities: curls, harmonic fields, and gradients."""

import numpy as np

from ..linalg import Factorisation, Field, Layout, Matrix, Vector, dot
from .complexes import Complex
from .subspace import Subspace

_EXHAUSTED = 1e-9
"""A random field with a smaller harmonic part, against its norm, has none."""


class SaddlePoint:
    """Solves a(u, v) − (P, div v) = F(v) and div u = 0, for a symmetric form a."""

    def __init__(
        self, a: Matrix, divergence: Matrix, velocity: Subspace, pressure: Subspace
    ) -> None:
        """Factorise, given the matrices of a(u, v) and (div u, q) on the hosts."""
        u, p = Field.unknown("u", velocity.basis), Field.unknown("p", pressure.basis)
        equations = [(u, a @ u - divergence.T @ p), (p, -1.0 * (divergence @ u))]
        layout = Layout.of(a.comm, equations)
        self._a, self._divergence = a, divergence
        self._u, self._p = layout.matrix(u), layout.matrix(p)
        self._factors = Factorisation(layout.assemble(equations), symmetric=True)

    def solve(self, functional: Vector, boundary: Vector | None = None) -> tuple[Vector, Vector]:
        """The velocity and the pressure. The former differs from `boundary` by a test function."""
        known = np.zeros_like(functional) if boundary is None else boundary
        rhs = self._u.T @ (functional - self._a @ known) + self._p.T @ (self._divergence @ known)
        solution = self._factors.solve(rhs, refine=True)
        return known + self._u @ solution, self._p @ solution


class Potential:
    """Solves (curl ψ, curl χ) = F(curl χ) in a subspace of 𝕎 on which the curl is one-to-one.

    Attributes:
        space: That subspace.
        curls: The curls of its basis.
    """

    def __init__(self, spaces: Complex, mass: Matrix, space: Subspace) -> None:
        """Factorise, given the velocities' mass matrix."""
        self.space = space
        self.curls = spaces.curl_of(space.basis)
        self._factors = Factorisation(self.curls.T @ (mass @ self.curls), symmetric=True)

    def solve(self, functional: Vector) -> tuple[Vector, Vector]:
        """ψ and its curl."""
        solution = self._factors.solve(self.curls.T @ functional)
        return self.space.basis @ solution, self.curls @ solution


def harmonic_fields(mass: Matrix, projection: SaddlePoint, potential: Potential) -> list[Vector]:
    """An orthonormal basis of the divergence-free fields that are orthogonal to the curls.

    Nothing is assumed of the topology. A random divergence-free field, less its curl part and
    the fields found so far, is a new one until none is left.
    """
    comm = mass.comm
    generator = np.random.default_rng(comm.rank)
    fields: list[Vector] = []

    def norm(u: Vector) -> float:
        return np.sqrt(dot(comm, u, mass @ u))

    def remainder(u: Vector) -> Vector:
        u, _ = projection.solve(mass @ u)
        u = u - potential.solve(mass @ u)[1]
        moments = mass @ u
        return u - sum(dot(comm, field, moments) * field for field in fields)

    while True:
        noise = generator.standard_normal(mass.rows) / np.sqrt(mass.diagonal())
        field = remainder(noise)
        if norm(field) < _EXHAUSTED * norm(noise):
            return fields
        field = remainder(field)  # the first pass cancelled many digits
        fields.append(field / norm(field))
