"""Matrices that take some entries out of a vector."""

from functools import cached_property

from mpi4py import MPI

import numpy as np
from petsc4py import PETSc
from scipy import sparse

from .matrix import Matrix, Vector


def picks(comm: MPI.Comm, numbers: np.ndarray, size: int) -> Matrix:
    """What takes the entries of some global numbers from a vector of a size on this rank."""
    return _Picks(comm, numbers, size) if comm.size == 1 else _as_entries(comm, numbers, size)


def _as_entries(comm: MPI.Comm, numbers: np.ndarray, size: int) -> Matrix:
    arrays = (np.ones(len(numbers)), numbers, np.arange(len(numbers) + 1))
    rows = sparse.csr_array(arrays, (len(numbers), comm.allreduce(size)))
    return Matrix.from_rows(comm, rows, size)


class _Picks(Matrix):
    """On one rank the numbers alone will do. They take under a third of a matrix's memory."""

    def __init__(self, comm: MPI.Comm, numbers: np.ndarray, size: int) -> None:
        self._numbers, self.comm = numbers.astype(np.intp, copy=False), comm
        self.rows, self.columns = self.shape = len(numbers), size

    @cached_property
    def petsc(self) -> PETSc.Mat:
        return self.assembled().petsc

    def assembled(self) -> Matrix:
        return _as_entries(self.comm, self._numbers, self.columns)

    def _times(self, vector: Vector, *, transposed: bool = False) -> Vector:
        if not transposed:
            return vector.take(self._numbers)
        total = np.zeros(self.columns)
        np.add.at(total, self._numbers, vector)
        return total
