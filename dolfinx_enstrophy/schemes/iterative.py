"""The solvers that factorise nothing large, for the de Rham complexes. Their memory is linear."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cached_property
from weakref import WeakSet

import ufl
from dolfinx import fem

from ..linalg import Matrix, Operator, Solver, Vector
from ..linalg.blocked import Blocked
from ..linalg.direct import shifted
from ..linalg.krylov import ROUND_OFF, Krylov
from ..linalg.preconditioners import galerkin, incomplete, multigrid, together, within
from ..spaces import Subspace
from ..spaces.cellwise import inclusion
from .field_split import FieldSplit
from .operators import Operators
from .solvers import Direct, Pair

_ROUGH = 0.03
"""The share of its first residual that a solve for ω leaves, within a nonlinear iteration."""


class Iterative(Direct):
    """GMRES, with multigrid on auxiliary spaces."""

    def __init__(self, operators: Operators) -> None:
        super().__init__(operators)
        self._for_vorticity: WeakSet[Krylov] = WeakSet()
        self._split: FieldSplit | None = None

    @contextmanager
    def roughly(self) -> Iterator[None]:
        """Meanwhile each solve for ω only improves on the last."""
        with ExitStack() as stack:
            for solver in self._for_vorticity:
                stack.enter_context(solver.reducing(_ROUGH))
            yield

    def _solver(self, matrix: Matrix, cycle: Operator, regular: Vector | None = None) -> Solver:
        """If the matrix may be singular, `regular` stands for its diagonal."""
        units = (matrix.diagonal() if regular is None else regular) ** -0.5
        solver = Krylov(matrix, cycle, units, singular=regular is not None)
        self._for_vorticity.add(solver)
        return solver

    def laplacian(self, matrix: Matrix) -> Solver:
        """GMRES with algebraic multigrid."""
        return self._solver(matrix, multigrid(matrix))

    def curl_curl(
        self, matrix: Matrix, space: Subspace, gradients: Callable[[], Matrix] | None = None
    ) -> Solver:
        """GMRES that corrects smooth fields as linear ones. In 3D that is Hiptmair and Xu's way."""
        matrix = matrix.assembled()
        if not self._operators.spaces.gauge:
            linear = inclusion(fem.functionspace(space.host.mesh, ("P", 1)), space.host)
            smooth = galerkin(matrix, space.basis.T @ linear)
            return self._solver(matrix, together(smooth, incomplete(matrix)))
        nodal, laplacian = self._linear_fields
        parts = [within(space.basis.T @ nodal, laplacian)]
        if gradients:
            parts.append(galerkin(matrix, space.basis.T @ gradients()))
        edge = len(space.host.ufl_element().entity_dofs[1][0])
        regular = Blocked.of(shifted(matrix, 1e-4), edge)  # Some basis functions are gradients.
        cycle = together(*parts, incomplete(regular))
        return self._solver(Blocked.of(matrix, edge), cycle, regular.diagonal())

    def split(self, pair: Pair) -> FieldSplit:
        """The solvers for velocities and pressures together."""
        if not self._split or self._split.pair is not pair:
            self._split = FieldSplit(self._operators, pair)
        return self._split

    def projection(self, matrix: Matrix, pair: Pair) -> Solver:
        """GMRES with a field split."""
        return self.split(pair).projection

    def stokes(
        self, matrix: Matrix, pair: Pair, inertia: float, viscosity: float, symmetric: bool = True
    ) -> Solver:
        """GMRES with a field split."""
        return self.split(pair).solver(matrix, inertia, viscosity, ROUND_OFF)

    @cached_property
    def _linear_fields(self) -> tuple[Matrix, Operator]:
        """The linear fields with no trace, as vorticities, and the inverse of their Laplacian."""
        operators, spaces = self._operators, self._operators.spaces
        fields = fem.functionspace(spaces.domain.mesh, ("P", 1, (3,)))
        a, b = fem.Function(fields), ufl.TestFunction(fields)
        trace = operators.matrix(ufl.inner(a, b) * operators.forms.ds, a)
        inside = Matrix.selection(operators.comm, trace.diagonal() == 0)
        laplacian = operators.matrix(ufl.inner(ufl.grad(a), ufl.grad(b)) * ufl.dx, a)
        longest_wave = laplacian.shape[0] ** (-2 / 3)  # On a torus the constants count as that.
        cycle = multigrid(shifted(inside.T @ laplacian @ inside, longest_wave))
        return inclusion(fields, spaces.vorticity.host) @ inside, cycle
