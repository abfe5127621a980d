"""Which direct solver a matrix gets: a condensation where that pays and works, or else MUMPS."""

from contextlib import suppress
from typing import Protocol

from mpi4py import MPI

from petsc4py import PETSc

from ..errors import SolverError
from .condensation import Condensation, Precision
from .factorisation import Factorisation
from .matrix import Matrix, Operator, Vector

_WIDE = 32
"""With fewer entries in a row, as in 2D, only a definite matrix repays a condensation."""
_SMALL = 100_000
"""Up to this many entries PETSc's Cholesky factors are made as fast as MUMPS's, and read faster.

They need the whole matrix on one rank.
"""
_CHOLESKY = {
    "pc_factor_mat_solver_type": "petsc",
    "pc_factor_mat_ordering_type": "nd",
    "pc_factor_zeropivot": 0,
}
_SHIFT = 1e-11


class Solver(Protocol):
    """Solves with a square matrix."""

    matrix: Matrix

    def solve(self, rhs: Vector, refinements: int = 0) -> Vector:
        """The solution, after some steps of iterative refinement."""


def factorise(matrix: Matrix, *, symmetric: bool = False) -> Condensation | Factorisation:
    """A condensation, or sparse factors if they are quicker or the matrix needs pivoting."""
    matrix = matrix.viewable()
    wide, small = matrix.entries > _WIDE * matrix.shape[0], matrix.entries < _SMALL
    definite = symmetric and matrix.comm.allreduce(bool((matrix.diagonal() > 0).all()), MPI.LAND)
    plain = definite and small and not wide and matrix.comm.size == 1
    if (wide or definite) and not plain and _can_order(matrix):
        factors = Condensation(matrix, symmetric=symmetric)
        if _fits(factors, matrix, preconditioner=False):
            return factors
        del factors
    return Factorisation(matrix, symmetric=symmetric, options=_CHOLESKY if plain else None)


def unrefined(solver: Solver) -> Operator:
    """Plain solves. A condensation needs no matrix for those, and so gives its own up."""
    if isinstance(solver, Condensation):
        solver.forget_matrix()
    return solver.solve


def shifted(matrix: Matrix, share: float) -> Matrix:
    """A semidefinite matrix with a share of its diagonal added, and a little where that is zero."""
    diagonal = matrix.diagonal()
    floor = 1e-3 * matrix.comm.allreduce(diagonal.sum()) / max(matrix.shape[0], 1)
    return matrix + Matrix.scaling(matrix.comm, share * (diagonal + floor))


def semidefinite(matrix: Matrix) -> Solver:
    """Factors that solve a consistent singular system, if they are refined."""
    factors = factorise(shifted(matrix.assembled(), _SHIFT), symmetric=True)
    factors.matrix = matrix
    return factors


def preconditioner(matrix: Matrix, last: Solver | None = None) -> Condensation | None:
    """The cheapest condensation that is good enough, if any is. It replaces the last factors."""
    if last is None and _can_order(matrix):
        last = Condensation(matrix)
        last.precision = Precision.SINGLE
    if isinstance(last, Condensation):
        for precision in list(Precision)[list(Precision).index(last.precision) :]:
            last.precision = precision
            if _fits(last, matrix, preconditioner=True):
                return last
    return None


def _can_order(matrix: Matrix) -> bool:
    return bool(matrix.shape[0]) and PETSc.Sys.hasExternalPackage("metis")


def _fits(factors: Condensation, matrix: Matrix, *, preconditioner: bool) -> bool:
    if factors.pays:
        with suppress(SolverError):
            factors.update(matrix)
            return factors.is_accurate(preconditioner=preconditioner)
    return False
