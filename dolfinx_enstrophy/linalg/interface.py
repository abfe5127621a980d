"""The equations that a condensation leaves: those of the unknowns between the ranks."""

from mpi4py import MPI

import numpy as np
from scipy import sparse
from scipy.linalg import blas, lapack

from .factorisation import Factorisation
from .matrix import Matrix, Operator, Vector

_PANEL = 96
"""How many columns of an inverted triangular factor are stored together."""


class SparseInterface:
    """Has MUMPS solve them. Every method is collective."""

    def __init__(self, selection: Matrix, share: Matrix, *, symmetric: bool) -> None:
        """Get ready for `update`.

        Args:
            selection: The columns of the identity for the interface's unknowns.
            share: Takes from those the ones that this rank's Schur complement belongs to.
            symmetric: Whether the matrix is.
        """
        self._selection, self._share, self._symmetric = selection, share, symmetric
        self._factors: Factorisation | None = None

    def update(self, matrix: Matrix, complement: np.ndarray) -> None:
        """Factorise the interface's block of a matrix plus all complements."""
        block = sparse.csr_array(np.ones(complement.shape))  # so that zeros keep their places
        block.data[:] = complement.ravel()
        rest = self._share.T @ (Matrix.block_diagonal(matrix.comm, block) @ self._share)
        rest += (self._selection.T @ matrix @ self._selection).assembled()
        # PETSc finds a triangle by its diagonal.
        rest += 0.0 * Matrix.identity(rest.comm, rest.rows)
        if self._factors:
            self._factors.update(rest)
        else:
            self._factors = Factorisation(rest, symmetric=self._symmetric)

    def solve(self, own: Vector, added: Vector) -> tuple[Vector, Vector]:
        """The owned part of the solution, and the part that the complement belongs to.

        The right-hand side is given in the same two parts, which are summed.
        """
        assert self._factors
        solution = self._factors.solve(own + self._share.T @ added)
        return solution, self._share @ solution


def divided_inverse(comm: MPI.Comm, matrix: np.ndarray) -> Operator:
    """Solves with a dense matrix that all ranks have, in equal shares and with one global sum.

    With Aᵀ = P L U, the inverse is P L⁻ᵀ U⁻ᵀ. The ranks take panels of columns of L⁻ᵀ and U⁻¹ in
    turn. The two are kept apart, because their product would leave a large residual where A is
    nearly singular. They are in double precision even for a preconditioner, which would else need
    a sixth more iterations.

    Args:
        comm: The ranks.
        matrix: A, which is overwritten.

    Raises:
        LinAlgError: On every rank, if the matrix is singular.
    """
    lu, pivots, singular = lapack.dgetrf(matrix.T, overwrite_a=True)
    if comm.allreduce(singular):
        raise np.linalg.LinAlgError
    order, panels = np.argsort(lapack.dlaswp(np.arange(len(lu))[:, None], pivots)[:, 0]), []
    for start in range(comm.rank * _PANEL, len(lu), comm.size * _PANEL):
        stop = min(start + _PANEL, len(lu))
        corner, identity = np.asfortranarray(lu[:stop, :stop]), np.eye(stop, stop - start, -start)
        lower = blas.dtrsm(1, corner, identity, lower=True, trans_a=True, diag=True)
        panels.append((lower, blas.dtrsm(1, corner, identity)))

    def solve(rhs: Vector) -> Vector:
        solution = np.zeros_like(rhs)
        for lower, upper in panels:
            solution[: len(lower)] += lower @ (rhs[: len(upper)] @ upper)
        comm.Allreduce(MPI.IN_PLACE, solution)
        return solution[order]

    return solve


class DenseInterface:
    """Has every rank factorise them all with LAPACK, and take a share of each solve.

    Between a few ranks they are dense anyway, and MUMPS takes several times as long.
    """

    def __init__(self, selection: Matrix, share: Matrix, units: Vector) -> None:
        """As for a `SparseInterface`. `units` scale the owned rows and columns to a like size."""
        self._comm, self._selection, self._share = selection.comm, selection, share.owned_rows()
        self._own = slice(*selection.petsc.getOwnershipRangeColumn())
        self._units = np.concatenate(self._comm.allgather(selection.T @ units))
        self._inverse: Operator | None = None

    def update(self, matrix: Matrix, complement: np.ndarray) -> None:
        """Invert the interface's block of a matrix plus all complements.

        Raises:
            LinAlgError: On every rank, if that sum is singular.
        """
        self._inverse = None  # to make room
        rest = np.ascontiguousarray(self._share.T @ (complement @ self._share))
        rest[self._own] += (self._selection.T @ matrix @ self._selection).owned_rows().toarray()
        self._comm.Allreduce(MPI.IN_PLACE, rest)
        rest *= self._units
        rest *= self._units[:, None]
        self._inverse = divided_inverse(self._comm, rest)

    def solve(self, own: Vector, added: Vector) -> tuple[Vector, Vector]:
        """As `SparseInterface.solve`."""
        assert self._inverse
        rhs = added @ self._share
        rhs[self._own] += own
        self._comm.Allreduce(MPI.IN_PLACE, rhs)
        solution = self._units * self._inverse(self._units * rhs)
        return solution[self._own], self._share @ solution
