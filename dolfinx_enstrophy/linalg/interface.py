"""The equations that a condensation leaves: those of the unknowns between the ranks."""

from mpi4py import MPI

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from .factorisation import Factorisation
from .matrix import Matrix, Operator, Vector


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

    def update(self, matrix: Matrix, complement: np.ndarray, stored: type) -> None:
        """Factorise the interface's block of a matrix plus all complements, in double precision."""
        block = sparse.csr_array(np.ones(complement.shape))  # so that zeros keep their places
        block.data[:] = complement.ravel()
        rest = self._share.T @ (Matrix.block_diagonal(matrix.comm, block) @ self._share)
        rest += self._selection.T @ matrix @ self._selection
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


class DenseInterface:
    """Has every rank solve them all with LAPACK, so that a solve needs one global sum.

    Between a few ranks they are dense anyway, and MUMPS takes several times as long.
    """

    def __init__(self, selection: Matrix, share: Matrix, units: Vector) -> None:
        """As for a `SparseInterface`. `units` scale the owned rows and columns to a like size."""
        self._comm, self._selection, self._share = selection.comm, selection, share.owned_rows()
        self._own = slice(*selection.petsc.getOwnershipRangeColumn())
        self._units = np.concatenate(self._comm.allgather(selection.T @ units))
        self._inverse: Operator | None = None

    def update(self, matrix: Matrix, complement: np.ndarray, stored: type) -> None:
        """Factorise the interface's block of a matrix plus all complements.

        With `stored` less than double precision, its inverse is kept in that. Triangular factors
        would magnify their rounding by the condition number.

        Raises:
            LinAlgError: On every rank, if that sum is singular.
        """
        self._inverse = None  # to make room
        rest = np.ascontiguousarray(self._share.T @ (complement @ self._share))
        rest[self._own] += (self._selection.T @ matrix @ self._selection).owned_rows().toarray()
        self._comm.Allreduce(MPI.IN_PLACE, rest)
        rest *= self._units
        rest *= self._units[:, None]
        lu, pivots, singular = lapack.dgetrf(rest.T, overwrite_a=True)  # Rows become columns.
        if self._comm.allreduce(singular):
            raise np.linalg.LinAlgError
        if stored is np.float64:
            self._inverse = lambda rhs: lapack.dgetrs(lu, pivots, rhs, trans=1)[0]
        else:
            inverse = lapack.dgetri(lu, pivots, 64 * len(lu), overwrite_lu=True)[0].T.astype(stored)
            self._inverse = lambda rhs: inverse @ rhs.astype(stored)

    def solve(self, own: Vector, added: Vector) -> tuple[Vector, Vector]:
        """As `SparseInterface.solve`."""
        assert self._inverse
        rhs = added @ self._share
        rhs[self._own] += own
        self._comm.Allreduce(MPI.IN_PLACE, rhs)
        solution = self._units * self._inverse(self._units * rhs)
        return solution[self._own], self._share @ solution
