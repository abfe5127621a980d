"""CHOLMOD's factors, through CVXOPT, in the place of the package's own on one rank."""

from typing import Any

import cvxopt
import numpy as np
from cvxopt import cholmod
from scipy import sparse

from dolfinx_enstrophy.linalg import Factorisation, Matrix, Solver, Vector


class Cholmod:
    """Supernodal Cholesky factors, in METIS's order."""

    def __init__(self, matrix: Matrix) -> None:
        self.matrix, lower = matrix, sparse.tril(matrix.view())
        entries = cvxopt.spmatrix(lower.data, *(it.astype(int) for it in lower.coords))
        order = matrix.petsc.getOrdering("metisnd")[0].indices.astype(int)
        self._factors = cholmod.symbolic(entries, p=cvxopt.matrix(order))
        cholmod.numeric(entries, self._factors)

    def solve(self, rhs: Vector, refinements: int = 0) -> Vector:
        """The solution, after some steps of iterative refinement."""
        cholmod.solve(self._factors, work := cvxopt.matrix(rhs))
        solution = np.ravel(work)
        if refinements:
            solution += self.solve(rhs - self.matrix @ solution, refinements - 1)
        return solution


def factorise(matrix: Matrix, *, symmetric: bool = False, **options: Any) -> Solver:
    """CHOLMOD's factors of a positive definite matrix, and MUMPS's of any other."""
    if symmetric and (matrix.diagonal() > 0).all():
        return Cholmod(matrix)
    return Factorisation(matrix, symmetric=symmetric, **options)
