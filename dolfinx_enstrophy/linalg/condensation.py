"""The direct solver for matrices that are solved with again and again.

Each rank condenses its own unknowns away, and MUMPS solves for those between the ranks. A solve
is bound by the speed of memory. These factors lie in a few long arrays, and those of a
preconditioner in single precision, so they are read several times faster than MUMPS's own.
"""

from contextlib import suppress
from typing import Protocol

from mpi4py import MPI

import numpy as np
from petsc4py import PETSc
from scipy import sparse

from ..errors import SolverError
from .dissection import delay_constraints, dissect
from .factorisation import Factorisation
from .fronts import Fronts, Symmetry
from .matrix import Matrix, Vector, dot

_EXACT = 1e-12
"""The largest relative residual that an exact solve may leave."""
_WIDE = 32
"""With fewer entries in a row, as in 2D, a condensation seldom repays the time to plan it."""
_SHIFT = 1e-11
_ROUGH = 0.03
"""The largest relative error that a preconditioner may leave by its own fault."""


class Solver(Protocol):
    """Solves with a square matrix."""

    matrix: Matrix

    def solve(self, rhs: Vector, refinements: int = 0) -> Vector:
        """The solution, after some steps of iterative refinement."""


class Condensation:
    """Factors with no pivoting between fronts. `factorise` checks that they are accurate.

    Attributes:
        matrix: The matrix.
        rough: Whether they are kept in single precision, which does for a preconditioner.
    """

    def __init__(self, matrix: Matrix, *, symmetric: bool = False) -> None:
        """Order the unknowns, ready for `update`."""
        self.matrix, self._symmetric, self.rough = matrix, symmetric, False
        comm, size = matrix.comm, matrix.rows
        start, end = matrix.petsc.getOwnershipRange()

        # The local matrix has the owned rows and columns, and then those of their neighbours.
        own = matrix.owned_rows().tocoo()
        theirs = (matrix.T.owned_rows() if comm.size > 1 else sparse.csr_array(own.shape)).tocoo()
        self._foreign = np.flatnonzero((theirs.col < start) | (theirs.col >= end))
        others = np.concatenate([own.col, theirs.col[self._foreign]])
        outside = (others < start) | (others >= end)
        ghosts, numbers = np.unique(others[outside], return_inverse=True)
        local = others - start
        local[outside] = size + numbers
        rows = np.concatenate([own.row, local[own.nnz :]])
        columns = np.concatenate([local[: own.nnz], theirs.row[self._foreign]])
        shape = (size + len(ghosts),) * 2
        pattern = sparse.csr_array((np.ones(len(rows), dtype=bool), (rows, columns)), shape)
        graph = pattern + pattern.T + sparse.eye_array(shape[0], dtype=bool)

        # Of two coupled unknowns on different ranks, that of the higher one is left to MUMPS.
        inner = ~(graph @ np.concatenate([np.zeros(size, dtype=bool), ghosts < start]))
        inner &= np.diff(graph.indptr) < max(20 * np.sqrt(size), 2000)  # so are the dense ones
        inner[size:] = False
        fronts = dissect(graph, inner)

        diagonal = np.pad(np.abs(matrix.diagonal()), (0, len(ghosts)), constant_values=np.inf)
        scales = np.where(diagonal > 0, diagonal, np.inf) ** -0.5
        bound = np.flatnonzero((diagonal[own.row] == 0) & (diagonal[columns[: own.nnz]] > 0))
        i, j, values = rows[bound], columns[bound], own.data[bound] * scales[columns[bound]]
        lengths = np.sqrt(np.bincount(i, values**2, minlength=shape[0]))
        scales = np.where(scales > 0, scales, 1 / np.where(lengths > 0, lengths, 1))
        self._kind = Symmetry.NONE
        if symmetric:
            self._kind = Symmetry.DEFINITE if diagonal.all() else Symmetry.INDEFINITE
        if len(bound):
            delay_constraints(fronts, sparse.coo_array((values * scales[i], (i, j)), shape))

        gone = np.zeros(shape[0], dtype=bool)
        gone[np.concatenate([front.pivots for front in fronts])] = True
        self._units, scales[~gone] = scales[:size].copy(), 1
        self._scales, self._weights = scales[:size], scales[rows] * scales[columns]
        self._fronts = Fronts(fronts, rows, columns, shape[0])

        self._kept = np.flatnonzero(~gone[:size])
        self._interface = Matrix.selection(comm, ~gone[:size])
        remaining = np.concatenate([np.arange(start, end), ghosts])[self._fronts.remaining]
        picks = (np.ones(len(remaining)), remaining, np.arange(len(remaining) + 1))
        picked = sparse.csr_array(picks, (len(remaining), matrix.shape[0]))
        self._share = Matrix.from_rows(comm, picked, size) @ self._interface
        self._rest: Factorisation | None = None

    def update(self, matrix: Matrix) -> None:
        """Factorise a matrix of the pattern that this was made for."""
        self.matrix, comm, values = matrix, matrix.comm, matrix.owned_rows().data
        if comm.size > 1:
            values = np.concatenate([values, matrix.T.owned_rows().data[self._foreign]])
        complement, storage = np.full((1, 1), np.nan), np.float32 if self.rough else np.float64
        with suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):
            values *= self._weights
            complement = self._fronts.eliminate(values, self._kind, storage)
        if comm.allreduce(not np.isfinite(complement).all(), MPI.LOR):
            raise SolverError("A front is singular.")
        if self._interface.shape[1]:
            block = sparse.csr_array(np.ones(complement.shape))  # so that zeros keep their places
            block.data[:] = complement.ravel()
            rest = self._share.T @ (Matrix.block_diagonal(comm, block) @ self._share)
            rest += self._interface.T @ matrix @ self._interface
            rest += 0.0 * Matrix.identity(comm, rest.rows)  # PETSc finds a triangle by its diagonal
            if self._rest:
                self._rest.update(rest)
            else:
                self._rest = Factorisation(rest, symmetric=self._symmetric)

    def solve(self, rhs: Vector, refinements: int = 0) -> Vector:
        """The solution, after some steps of iterative refinement."""
        with np.errstate(all="ignore"):  # The caller judges a right-hand side that has blown up.
            work, remaining = self._fronts.forward(self._scales * rhs)
            kept = rhs[self._kept]
            if self._rest:
                kept = self._rest.solve(kept + self._share.T @ remaining)
                remaining = self._share @ kept
            solution = self._scales * self._fronts.backward(work, remaining)[: len(rhs)]
        solution[self._kept] = kept
        if refinements:
            solution += self.solve(rhs - self.matrix @ solution, refinements - 1)
        return solution

    def is_accurate(self, *, preconditioner: bool) -> bool:
        """Whether a random problem is left with a residual of round-off, or with a small error."""
        comm, units = self.matrix.comm, self._units
        x = np.random.default_rng(comm.rank).standard_normal(len(units))
        rhs = self.matrix @ (units * x)
        solution = self.solve(rhs)
        if preconditioner:
            left, whole, allowed = solution / units - x, x, _ROUGH
        else:
            left, whole, allowed = units * (self.matrix @ solution - rhs), units * rhs, _EXACT
        return dot(comm, left, left) < allowed**2 * dot(comm, whole, whole)


def factorise(matrix: Matrix, *, symmetric: bool = False) -> Condensation | Factorisation:
    """A condensation, or MUMPS's factors if they are small or the matrix needs their pivoting."""
    wide = matrix.comm.allreduce(len(matrix.owned_rows().data)) > _WIDE * matrix.shape[0]
    made = _condensed(matrix, symmetric, preconditioner=False) if wide else None
    return made or Factorisation(matrix, symmetric=symmetric)


def shifted(matrix: Matrix, share: float) -> Matrix:
    """A semidefinite matrix with a share of its diagonal added, and a little where that is zero."""
    diagonal = matrix.diagonal()
    floor = 1e-3 * matrix.comm.allreduce(diagonal.sum()) / max(matrix.shape[0], 1)
    return matrix + Matrix.scaling(matrix.comm, share * (diagonal + floor))


def semidefinite(matrix: Matrix) -> Solver:
    """Factors that solve a consistent singular system, if they are refined."""
    factors = factorise(shifted(matrix, _SHIFT), symmetric=True)
    factors.matrix = matrix
    return factors


def preconditioner(matrix: Matrix) -> Condensation | Factorisation:
    """The cheapest factors that are good to a couple of digits."""
    return _condensed(matrix, False, preconditioner=True) or Factorisation(matrix)


def _condensed(matrix: Matrix, symmetric: bool, *, preconditioner: bool) -> Condensation | None:
    if matrix.shape[0] and PETSc.Sys.hasExternalPackage("metis"):
        factors = Condensation(matrix, symmetric=symmetric)
        for factors.rough in (True, False) if preconditioner else (False,):
            with suppress(SolverError):
                factors.update(matrix)
                if factors.is_accurate(preconditioner=preconditioner):
                    return factors
    return None
