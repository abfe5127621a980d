"""Matrices that are made again and again with one pattern, which is worked out once."""

from collections.abc import Iterable, Iterator

import numpy as np
from petsc4py import PETSc
from scipy import sparse

from .matrix import Matrix

_CHUNK = 2**17
"""How many numbers of the cells' dense blocks are worked on at a time."""


def chunks(cells: int, numbers: int) -> Iterator[slice]:
    """Runs of cells, so short that so many numbers for each stay in the cache."""
    step = max(_CHUNK // max(numbers, 1), 16)
    return (slice(start, min(start + step, cells)) for start in range(0, cells, step))


def cell_blocks(matrix: Matrix, height: int, cells: int) -> tuple[np.ndarray, np.ndarray]:
    """A matrix whose owned rows are laid out as (height, cells), as a dense block for each cell.

    Returns:
        The global columns that each cell has, as (cells, width) and padded with −1, and the blocks,
        as (cells, width, height).
    """
    rows, by_cell = matrix.view(), np.arange(height * cells).reshape(height, cells).T
    union = _incidence(by_cell, rows.shape[0]).astype(bool) @ pattern_of(rows)
    union.sort_indices()
    counts = np.diff(union.indptr)
    columns = np.full((cells, counts.max(initial=0)), -1, dtype=PETSc.IntType)
    columns[np.arange(columns.shape[1]) < counts[:, None]] = union.indices
    blocks = np.zeros((*columns.shape, height))
    for some in chunks(cells, blocks[:1].size):
        entries = rows[by_cell[some].ravel()].tocoo()
        cell, row = np.divmod(entries.row, height)
        if entries.nnz:
            place = (columns[some][cell] == entries.col[:, None]).argmax(axis=1)
            blocks[some][cell, place, row] = entries.data
    return columns, blocks


def pattern_of(rows: sparse.csr_array) -> sparse.csr_array:
    """True at each entry that a matrix stores, zeros too."""
    return sparse.csr_array((np.ones(rows.nnz, bool), rows.indices, rows.indptr), rows.shape)


def _incidence(numbers: np.ndarray, total: int) -> sparse.csr_array:
    """A row for each cell, with a one at each of its numbers that is not negative."""
    kept = numbers >= 0
    arrays = np.ones(kept.sum()), numbers[kept], np.append(0, kept.sum(axis=1).cumsum())
    return sparse.csr_array(arrays, (len(numbers), total))


class Scatter:
    """Adds a dense block from each cell into a square matrix."""

    def __init__(self, like: Matrix, rows: np.ndarray, columns: np.ndarray) -> None:
        """For each cell's global rows and columns, in a matrix with the rows of `like`."""
        self._rows, self._columns = rows, columns
        tests, trials = (
            Matrix.from_rows(like.comm, _incidence(it, like.shape[0]), like.rows)
            for it in (rows, columns)
        )
        self._comm, pattern = like.comm, (tests.T @ trials).owned_rows()
        self._pattern, self._shape = (pattern.indices, pattern.indptr), pattern.shape

    def __call__(self, parts: Iterable[tuple[slice, np.ndarray]]) -> Matrix:
        """The sum of the blocks of some runs of cells."""
        zeros = sparse.csr_array((np.zeros(len(self._pattern[0])), *self._pattern), self._shape)
        total = Matrix.from_rows(self._comm, zeros, self._shape[0])
        matrix = total.petsc
        matrix.setOption(PETSc.Mat.Option.NO_OFF_PROC_ENTRIES, False)
        for cells, blocks in parts:
            if blocks.size:
                values = blocks.reshape(len(blocks), -1)
                matrix.setValuesRCV(self._rows[cells], self._columns[cells], values, addv=True)
        matrix.assemble()
        return total
