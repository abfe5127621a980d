"""PETSc's GMRES, for matrices and preconditioners that are functions of arrays."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
from petsc4py import PETSc

from ..errors import SolverError
from .matrix import Matrix, Operator, Vector, dot

_Reason = PETSc.KSP.ConvergedReason
ROUND_OFF = 1e-14
"""The relative residual of a solve that is to be exact."""
_RESTART, _MOST = 40, 1500
_STALLED = 1e-10
"""A relative residual that has stopped falling above this is a failure, and below it round-off."""


@dataclass(frozen=True)
class _Shell:
    """A function of arrays as a matrix or a preconditioner of PETSc's."""

    function: Operator

    def mult(self, _: object, x: PETSc.Vec, y: PETSc.Vec) -> None:
        y.array_w[:] = self.function(x.array_r)

    apply = mult


class SaddleMatrix(Matrix):
    """[[A, G], [Gᵀ, 0]], kept as its `block` A and its `gradient` G. It only multiplies."""

    def __init__(self, block: Matrix, gradient: Matrix) -> None:
        self.block, self.gradient, self.comm = block, gradient, block.comm
        self.rows = self.columns = gradient.rows + gradient.columns
        self.shape = sum(gradient.shape), sum(gradient.shape)

    def _times(self, vector: Vector, *, transposed: bool = False) -> Vector:
        u, p = np.split(vector, [self.block.rows])
        block = self.block.T if transposed else self.block
        return np.concatenate([block @ u + self.gradient @ p, self.gradient.T @ u])


class Krylov:
    """Solves by GMRES, from the multiple of an earlier solution that leaves the least residual.

    Attributes:
        matrix: The matrix.
        iterations: How many it has taken in all.
    """

    def __init__(
        self,
        matrix: Matrix,
        preconditioner: Operator,
        units: Vector,
        *,
        tolerance: float = ROUND_OFF,
        singular: bool = False,
    ) -> None:
        """Set up PETSc's solver.

        Args:
            matrix: The matrix.
            preconditioner: A rough inverse.
            units: The weight of each row in the residual's norm.
            tolerance: The relative residual to reach.
            singular: Whether round-off may leave the right-hand side out of the matrix's range.
        """
        self.matrix, self.iterations, self._reduction = matrix, 0, 0.0
        self._units, self._tolerance, self._singular = units, tolerance, singular
        self._last: dict[bool, tuple[Vector, Vector]] = {}  # of each kind, with its weighted image
        sizes = matrix.rows, matrix.shape[0]
        self._x, self._b = (PETSc.Vec().createMPI(sizes, comm=matrix.comm) for _ in range(2))
        weighted = _Shell(lambda x: units * (matrix @ x))
        self._ksp = ksp = PETSc.KSP().create(matrix.comm)
        ksp.setOperators(PETSc.Mat().createPython((sizes, sizes), weighted, matrix.comm))
        ksp.setPCSide(PETSc.PC.Side.RIGHT)
        ksp.setTolerances(max_it=_MOST)
        ksp.getPC().setType("python")
        ksp.getPC().setPythonContext(_Shell(lambda r: preconditioner(r / units)))
        self._norms: list[float] = []
        ksp.setConvergenceTest(_verdict, (self._norms,))

    @contextmanager
    def reducing(self, share: float) -> Iterator[None]:
        """Meanwhile a solve also ends once a share of its first residual is left.

        Such solves, one after another, converge as their right-hand sides do.
        """
        self._reduction = share
        try:
            yield
        finally:
            self._reduction = 0.0

    def solve(self, rhs: Vector, refinements: int = 0) -> Vector:
        """The solution. There is nothing left to refine."""
        b = self._units * rhs
        if not 0 < (size := self._norm(b)) < np.inf:
            return size * rhs
        guess, residual = self._start(b)
        target = max(self._tolerance * size, self._reduction * self._norm(residual))
        self._b.array_w[:], self._norms[:] = residual, [target]
        # The flexible kind saves the last cycle and takes twice the room, so it suits short solves.
        self._ksp.setType("fgmres" if self._reduction or self._tolerance > ROUND_OFF else "gmres")
        self._ksp.setGMRESRestart(_RESTART)
        self._ksp.solve(self._b, self._x)
        self.iterations += self._ksp.getIterationNumber()
        if not (self._norms[-1] <= max(target, _STALLED * size) or self._singular):
            raise SolverError(
                f"An iterative solve stalled at a relative residual of {self._norms[-1] / size:.1e}"
                ". Thin cells, such as wall layers, or a Courant number of several can cause that. "
                "Try a smaller time step, or the solver direct."
            )
        solution = guess + self._x.array_r
        if self._norms[-1] <= target:  # If not, it may have grown in the kernel.
            self._last[bool(self._reduction)] = (
                solution.copy(),
                self._units * (self.matrix @ solution),
            )
        return solution

    def _norm(self, vector: Vector) -> float:
        return float(np.sqrt(dot(self.matrix.comm, vector, vector)))

    def _start(self, b: Vector) -> tuple[Vector, Vector]:
        """The best guess for a weighted right-hand side, and the residual that it leaves."""
        comm, starts = self.matrix.comm, [(np.zeros_like(b), b)]
        for x, image in self._last.values():
            share = dot(comm, b, image) / (dot(comm, image, image) or 1)
            starts.append((share * x, b - share * image))
        return min(starts, key=lambda start: self._norm(start[1]))


def _verdict(_: PETSc.KSP, count: int, norm: float, norms: list[float]) -> int:
    """The first of `norms` is the target, and the residuals follow it."""
    norms.append(norm)
    if norm <= norms[0] or (count > 30 and not norm < 0.9 * norms[-30]):
        return _Reason.CONVERGED_ATOL
    return _Reason.ITERATING
