"""The direct solvers for the kinds of matrix that a scheme has."""

from collections.abc import Callable

from ..linalg import Matrix, Solver, factorise
from ..linalg.direct import semidefinite
from ..spaces import Subspace
from .operators import Operators

type Pair = tuple[Subspace, Subspace]


class Direct:
    """Solvers that factorise their matrices."""

    def __init__(self, operators: Operators) -> None:
        self._operators = operators

    def laplacian(self, matrix: Matrix) -> Solver:
        """A solver for (∇α, ∇β)."""
        return factorise(matrix, symmetric=True)

    def curl_curl(
        self, matrix: Matrix, space: Subspace, gradients: Callable[[], Matrix] | None = None
    ) -> Solver:
        """A solver for (curl ω, curl χ) on a subspace, plus δ (ω, χ) if `gradients` is given."""
        singular = self._operators.spaces.gauge and not gradients
        return semidefinite(matrix) if singular else factorise(matrix, symmetric=True)

    def projection(self, matrix: Matrix, pair: Pair) -> Solver:
        """A solver for (u, v) − (p, div v) − (div u, q)."""
        return factorise(matrix, symmetric=True)

    def stokes(
        self, matrix: Matrix, pair: Pair, inertia: float, viscosity: float, symmetric: bool = True
    ) -> Solver:
        """A solver for inertia (u, v) + viscosity 2Dʰ[u, v] − (p, div v) − (div u, q)."""
        return factorise(matrix, symmetric=symmetric)
