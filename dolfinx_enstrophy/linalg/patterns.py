"""Matrices that are made again and again with one pattern, which is worked out once."""

from collections.abc import Sequence
from functools import reduce
from operator import add

import numpy as np
from petsc4py import PETSc

from .matrix import Matrix


def cell_blocks(matrix: Matrix, height: int, cells: int) -> tuple[np.ndarray, np.ndarray]:
    """A matrix whose owned rows are laid out as (height, cells), as a dense block for each cell.

    Returns:
        The global columns that each cell has, as (cells, width) and padded with −1, and the blocks,
        as (width, height, cells).
    """
    entries, total = matrix.owned_rows().tocoo(), matrix.shape[1]
    row, cell = np.divmod(entries.row.astype(np.int64), max(cells, 1))
    keys, which = np.unique(cell * total + entries.col, return_inverse=True)
    owners, numbers = np.divmod(keys, max(total, 1))
    places = np.arange(len(keys)) - np.searchsorted(owners, owners)
    columns = np.full((cells, places.max(initial=-1) + 1), -1, dtype=PETSc.IntType)
    blocks = np.zeros((columns.shape[1], height, cells))
    columns[owners, places], blocks[places[which], row, cell] = numbers, entries.data
    return columns, blocks


class Scatter:
    """Adds a dense block from each cell into a square matrix."""

    def __init__(self, like: Matrix, rows: np.ndarray, columns: np.ndarray) -> None:
        """For each cell's global rows and columns, in a matrix with the rows of `like`."""
        sizes = (like.rows, like.shape[0])
        self._petsc = PETSc.Mat().create(like.comm)
        self._petsc.setSizes((sizes, sizes))
        self._petsc.setType(PETSc.Mat.Type.AIJ)
        i, j = np.broadcast_arrays(rows[:, :, None], columns[:, None, :])
        self._petsc.setPreallocationCOO(i.flatten(), j.flatten())

    def __call__(self, blocks: np.ndarray) -> Matrix:
        """The matrix, until the next call."""
        self._petsc.setValuesCOO(blocks.ravel(), PETSc.InsertMode.INSERT_VALUES)
        return Matrix(self._petsc)


class Combination:
    """A constant matrix plus multiples of others, which keep their patterns from call to call."""

    def __init__(self, constant: Matrix) -> None:
        self._constant = constant
        self._last: PETSc.Mat = None

    def __call__(self, terms: Sequence[tuple[float, Matrix]]) -> Matrix:
        """The sum."""
        if self._last is None:
            self._last = reduce(add, (matrix for _, matrix in terms), self._constant).petsc
        self._last = total = self._last.duplicate()  # with the pattern alone
        for factor, matrix in (1.0, self._constant), *terms:
            total.axpy(factor, matrix.petsc, structure=PETSc.Mat.Structure.SUBSET)
        return Matrix(total)
