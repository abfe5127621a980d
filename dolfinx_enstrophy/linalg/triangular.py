"""A preconditioner for a matrix that is block lower triangular, from the factors of each block."""

from typing import Self

import numpy as np

from .direct import Solver, preconditioner
from .factorisation import Factorisation
from .matrix import Matrix, Vector


class BlockTriangular:
    """Solves with [[A, 0], [C, D]], where only A changes from one matrix to the next.

    Attributes:
        matrix: The whole matrix.
    """

    matrix: Matrix

    def __init__(self, constant: Matrix, first: np.ndarray) -> None:
        """Take C and D from a matrix. `first` marks the rows and columns of A."""
        self._first, self._picks = first, Matrix.selection(constant.comm, first)
        others = Matrix.selection(constant.comm, ~first)
        rows = others.T @ constant
        self._coupling, self._lower = rows @ self._picks, _factors(rows @ others)
        self._upper: Solver | None = None

    def update(self, matrix: Matrix) -> Self:
        """Factorise a matrix's A, which has the same pattern each time."""
        self.matrix, last, self._upper = matrix, self._upper, None
        self._upper = _factors((self._picks.T @ matrix @ self._picks).assembled(), last)
        return self

    def solve(self, rhs: Vector, refinements: int = 0) -> Vector:
        """The solution, after some steps of iterative refinement."""
        assert self._upper
        solution = np.empty_like(rhs)
        solution[self._first] = first = self._upper.solve(rhs[self._first])
        solution[~self._first] = self._lower.solve(rhs[~self._first] - self._coupling @ first)
        if refinements:
            solution += self.solve(rhs - self.matrix @ solution, refinements - 1)
        return solution


def _factors(matrix: Matrix, last: Solver | None = None) -> Solver:
    return preconditioner(matrix, last) or Factorisation(matrix)
