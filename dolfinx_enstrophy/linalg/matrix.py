"""A PETSc matrix that acts on NumPy arrays."""

from __future__ import annotations

import mmap
from collections import deque
from collections.abc import Callable
from copy import copy
from functools import cached_property
from typing import Any, Self, overload

from mpi4py import MPI

import numpy as np
import numpy.typing as npt
from petsc4py import PETSc
from scipy import sparse

from ..limits import return_free_memory

Vector = npt.NDArray[np.float64]
"""The entries of a distributed vector that this rank owns."""

type Operator = Callable[[Vector], Vector]

ROUND_OFF = 1e-12
"""Entries this far below the largest of their column are cancellation errors."""
_LONG = 2**15
"""Vectors of fewer numbers than this belong to problems whose memory does not matter."""
_LARGE = 2**21
"""The heap seldom reuses what was freed in making a matrix of more entries, so that is returned."""


def dot(comm: MPI.Comm, a: Vector, b: Vector) -> float:
    """The Euclidean product of two distributed vectors."""
    own = float(np.vdot(a, b))
    return own if comm.size == 1 else comm.allreduce(own)


def make_room(comm: MPI.Comm, vector: Vector) -> None:
    """Hand the memory that has been freed back to the system, if a vector is long. Collective."""
    PETSc.garbage_cleanup(comm)
    if len(vector) > _LONG:
        return_free_memory()


def _untouched(size: int) -> Vector:
    """An array that takes no memory until it is written to."""
    return np.frombuffer(mmap.mmap(-1, 8 * size)) if size > _LONG else np.empty(size)


class Remembered:
    """A collective function of a vector that keeps its last results, to give them again."""

    def __init__(self, comm: MPI.Comm, function: Operator, count: int = 1) -> None:
        self._comm, self._function = comm, function
        self._recent: deque[tuple[bytes, Vector, Vector]] = deque(maxlen=count)

    def __call__(self, vector: Vector) -> Vector:
        """The function's value. Neither it nor the vector may be changed afterwards."""
        sample = vector[:: len(vector) // 8 + 1].tobytes()
        places = sum(
            1 << i
            for i, (theirs, known, _) in enumerate(self._recent)
            if theirs == sample and (known is vector or np.array_equal(known, vector))
        )
        if places := places if self._comm.size == 1 else self._comm.allreduce(places, MPI.BAND):
            return self._recent[places.bit_length() - 1][2]
        self._recent.append((sample, vector, self._function(vector)))
        return self._recent[-1][2]


class Matrix:
    """A distributed sparse matrix, treated as a value. Every operation is collective.

    Attributes:
        petsc: The PETSc matrix.
        comm: Its communicator.
        rows: How many rows this rank owns.
        columns: How many entries this rank owns of a vector that the matrix multiplies.
        shape: The global size.
    """

    __array_ufunc__ = None  # so that NumPy scalars defer to __rmul__
    _remembered: Operator | None = None
    _rows: sparse.csr_array | None = None

    def __init__(self, petsc: PETSc.Mat) -> None:
        """Wrap an assembled matrix."""
        self.petsc = petsc
        # The product by blocks of like rows is at best as fast, and on a busy machine half as fast.
        petsc.setOption(PETSc.Mat.Option.USE_INODES, False)
        self.comm: MPI.Comm = petsc.getComm().tompi4py()
        self.rows, self.columns = petsc.getLocalSize()
        self.shape: tuple[int, int] = petsc.getSize()
        if self.comm.size > 1:  # Dropped matrices keep their memory until all ranks ask together.
            PETSc.garbage_cleanup(self.comm)
        if petsc.getInfo(PETSc.Mat.InfoType.LOCAL)["nz_used"] > _LARGE:
            return_free_memory()

    @classmethod
    def from_rows(cls, comm: MPI.Comm, rows: Any, columns: int) -> Matrix:
        """From the owned rows, as a SciPy matrix with global column numbers, which it may keep."""
        csr = sparse.csr_array(rows)
        csr.sum_duplicates()
        arrays = (
            *(it.astype(PETSc.IntType, copy=False) for it in (csr.indptr, csr.indices)),
            csr.data.astype(float, copy=False),
        )
        size = ((csr.shape[0], PETSc.DECIDE), (columns, PETSc.DECIDE))
        if comm.size == 1 and csr.nnz:  # PETSc then uses the arrays as they are
            matrix = cls(PETSc.Mat().createAIJWithArrays(size, arrays, comm=comm))
            matrix._rows = sparse.csr_array(arrays[::-1], csr.shape)
            return matrix
        return cls(PETSc.Mat().createAIJ(size, csr=arrays, comm=comm))

    @classmethod
    def block_diagonal(cls, comm: MPI.Comm, block: Any) -> Matrix:
        """From each rank's own block, as a SciPy matrix."""
        csr = sparse.csr_array(block)
        counts = comm.allgather(csr.shape[1])
        arrays = (csr.data, csr.indices + sum(counts[: comm.rank]), csr.indptr)
        rows = sparse.csr_array(arrays, shape=(csr.shape[0], sum(counts)))
        return cls.from_rows(comm, rows, csr.shape[1])

    @classmethod
    def identity(cls, comm: MPI.Comm, size: int) -> Matrix:
        """The identity, with `size` rows on this rank."""
        return cls.block_diagonal(comm, sparse.eye_array(size))

    @classmethod
    def scaling(cls, comm: MPI.Comm, diagonal: Vector) -> Matrix:
        """A diagonal matrix."""
        return cls.block_diagonal(comm, sparse.diags_array(diagonal, shape=2 * diagonal.shape))

    @classmethod
    def selection(cls, comm: MPI.Comm, marks: np.ndarray) -> Matrix:
        """The columns of the identity that are marked."""
        identity = sparse.eye_array(len(marks), format="csc")
        return cls.block_diagonal(comm, identity[:, np.flatnonzero(marks)])

    @classmethod
    def from_columns(cls, comm: MPI.Comm, rows: int, vectors: list[Vector]) -> Matrix:
        """From a few dense columns, whose coefficients the last rank owns."""
        dense = np.reshape(vectors, (len(vectors), rows)).T
        return cls.from_rows(comm, dense, len(vectors) if comm.rank == comm.size - 1 else 0)

    @property
    def entries(self) -> int:
        """How many are stored, on all ranks."""
        return int(self.petsc.getInfo(PETSc.Mat.InfoType.GLOBAL_SUM)["nz_used"])

    def owned_rows(self) -> sparse.csr_array:
        """This rank's rows, with global column numbers."""
        pointers, columns, values = self.petsc.getValuesCSR()
        return sparse.csr_array((values, columns, pointers), shape=(self.rows, self.shape[1]))

    def view(self) -> sparse.csr_array:
        """`owned_rows`, without a copy where PETSc works on NumPy's arrays. Do not change them."""
        return self.owned_rows() if self._rows is None else self._rows

    def viewable(self) -> Matrix:
        """The matrix in single entries, of which on one rank `view` makes no copy."""
        matrix = self.assembled()
        if matrix._rows is not None or self.comm.size > 1:
            return matrix
        return Matrix.from_rows(self.comm, matrix.owned_rows(), self.columns)

    def terms(self) -> list[tuple[float, Matrix]]:
        """The matrix as a sum of multiples of others, which have their entries at hand."""
        return [(1.0, self)]

    def diagonal(self) -> Vector:
        """The owned part of the diagonal."""
        return self.petsc.getDiagonal().array.copy()

    def squared(self) -> Matrix:
        """With each entry squared."""
        return Matrix.from_rows(self.comm, self.owned_rows().power(2), self.columns)

    def without_zeros(self) -> Matrix:
        """Without the entries that are stored only because two functions share a cell."""
        return self._nonzero(self.owned_rows(), self.columns)

    def _nonzero(self, rows: sparse.csr_array, columns: int) -> Matrix:
        stored = rows.nnz
        rows.eliminate_zeros()  # which may leave them in their longer arrays
        return Matrix.from_rows(self.comm, rows.copy() if rows.nnz < stored else rows, columns)

    def pruned(self) -> Matrix:
        """Without the entries that should have cancelled, which would only cause fill."""
        columns = self.T.assembled().owned_rows()
        sizes, counts = np.abs(columns.data), np.diff(columns.indptr)
        largest = np.maximum.reduceat(sizes, columns.indptr[:-1][counts > 0])
        columns.data[sizes < np.repeat(ROUND_OFF * largest, counts[counts > 0])] = 0
        return self._nonzero(columns, self.rows).T.assembled()

    @property
    def T(self) -> Matrix:
        """The transpose. It has entries of its own only once more than a product needs them."""
        return _Transpose(self)

    @cached_property
    def _work(self) -> tuple[PETSc.Vec, PETSc.Vec]:
        """Two vectors that only ever borrow arrays, so that their own take no memory."""
        rows, columns = self.petsc.getSizes()
        return tuple(
            PETSc.Vec().createWithArray(_untouched(it[0]), it, comm=self.petsc.comm)
            for it in (columns, rows)
        )

    @overload
    def __matmul__(self, other: Matrix) -> Matrix: ...
    @overload
    def __matmul__(self, other: Vector) -> Vector: ...
    def __matmul__(self, other: Matrix | Vector) -> Matrix | Vector:
        """The product with a matrix or a vector."""
        if isinstance(other, Matrix):
            return self._before(other)
        if isinstance(other, np.ndarray):
            return (self._remembered or self._times)(other)
        return NotImplemented

    def _before(self, other: Matrix) -> Matrix:
        return other._after(self)

    def _after(self, other: Matrix) -> Matrix:
        # PETSc's product holds on to both factors, and its duplicate does not.
        product = other.assembled().petsc.matMult(self.assembled().petsc)
        alone = product.duplicate(copy=True)
        product.destroy()
        return Matrix(alone)

    def assembled(self) -> Matrix:
        """The matrix in single entries of its own, as a factorisation needs them."""
        return self

    def remembering(self, count: int) -> Self:
        """The matrix, but giving its last products with vectors again. None may be changed."""
        other = copy(self)
        other._remembered = Remembered(self.comm, self._times, count)
        return other

    def _times(self, vector: Vector, *, transposed: bool = False) -> Vector:
        x, y = self._work[::-1] if transposed else self._work
        values = np.empty(self.columns if transposed else self.rows)
        ready = vector.dtype == float and vector.flags.carray
        x.placeArray(vector if ready else np.array(vector, dtype=float))
        y.placeArray(values)
        try:
            (self.petsc.multTranspose if transposed else self.petsc.mult)(x, y)
        finally:
            x.resetArray()
            y.resetArray()
        return values

    def __add__(self, other: Matrix) -> Matrix:
        """The sum."""
        return other._added_to(self)

    def _added_to(self, other: Matrix) -> Matrix:
        total = other.assembled().petsc.copy()
        total.axpy(1.0, self.assembled().petsc, structure=PETSc.Mat.Structure.DIFFERENT)
        return Matrix(total)

    def __rmul__(self, factor: float) -> Matrix:
        """A multiple."""
        multiple = self.petsc.copy()
        multiple.scale(factor)
        return Matrix(multiple)


class _Transpose(Matrix):
    def __init__(self, matrix: Matrix) -> None:
        self._of, self.comm, self.shape = matrix, matrix.comm, matrix.shape[::-1]
        self.rows, self.columns = matrix.columns, matrix.rows

    @cached_property
    def petsc(self) -> PETSc.Mat:
        return self.assembled().petsc

    @property
    def T(self) -> Matrix:
        return self._of

    def assembled(self) -> Matrix:
        return Matrix(self._of.assembled().petsc.transpose(PETSc.Mat()))

    def _times(self, vector: Vector, *, transposed: bool = False) -> Vector:
        return self._of._times(vector, transposed=not transposed)
