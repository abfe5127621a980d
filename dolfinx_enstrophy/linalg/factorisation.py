"""Sparse direct solves, with MUMPS unless the options say otherwise."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from itertools import count

from petsc4py import PETSc

from ..errors import SolverError
from .matrix import Matrix, Vector

_PREFIXES = (f"enstrophy_{number}_" for number in count())
_OUT_OF_MEMORY = {-5, -7, -13, -19}
_WORKSPACE_TOO_SMALL = {-8, -9, -14, -15, -17, -20}
_RELAXATIONS = (40, 200, 1000)
"""Percentages by which MUMPS may outgrow its estimate, tried in turn. Pivoting needs the room."""


@contextmanager
def prefixed(solver: PETSc.KSP | PETSc.SNES, options: Mapping[str, object]) -> Iterator[None]:
    """Hold options in PETSc's database, for this solver alone and for the block alone."""
    solver.setOptionsPrefix(solver.getOptionsPrefix() or next(_PREFIXES))
    database = PETSc.Options(solver.getOptionsPrefix())
    for key, value in options.items():
        database[key] = value
    try:
        yield
    finally:
        for key in options:
            del database[key]


class Factorisation:
    """The factors of a square matrix.

    Attributes:
        ksp: PETSc's solver, which holds them.
        matrix: The matrix.
    """

    def __init__(
        self,
        matrix: Matrix,
        *,
        symmetric: bool = False,
        options: Mapping[str, object] | None = None,
    ) -> None:
        """Factorise, as LDLᵀ if the matrix is symmetric.

        Args:
            matrix: The matrix.
            symmetric: Whether it is.
            options: For PETSc's KSP.
        """
        self.matrix = matrix
        self.ksp = PETSc.KSP().create(matrix.comm)
        self._rhs, self._solution = matrix.petsc.createVecs()
        self._options = {
            "ksp_type": "preonly",
            "pc_type": "cholesky" if symmetric else "lu",
            "pc_factor_mat_solver_type": "mumps",
            "mat_mumps_icntl_12": 1,  # pairing up pivots first makes saddle points 100 times slower
            "mat_mumps_icntl_14": _RELAXATIONS[0],
            **(options or {}),
        }
        if matrix.shape[0]:
            self._factorise(afresh=True)

    def update(self, matrix: Matrix) -> None:
        """Factorise a matrix of the same pattern, and keep the ordering."""
        matrix.petsc.copy(self.matrix.petsc, structure=PETSc.Mat.Structure.SAME)
        self._factorise(afresh=False)

    def _factorise(self, *, afresh: bool) -> None:
        with prefixed(self.ksp, self._options):
            if afresh:
                self.ksp.reset()
            self.ksp.setOperators(self.matrix.petsc)  # or PETSc would wait for the next solve
            if afresh:
                self.ksp.setFromOptions()
            self.ksp.setUp()
        pc = self.ksp.getPC()
        if not self.matrix.comm.allreduce(int(pc.getFailedReason() != 0)):
            return
        mumps = pc.getType() in ("lu", "cholesky") and pc.getFactorSolverType() == "mumps"
        code = pc.getFactorMatrix().getMumpsInfog(1) if mumps else None
        relaxation = self._options["mat_mumps_icntl_14"]
        roomier = [percent for percent in _RELAXATIONS if percent > int(str(relaxation))]
        if code in _WORKSPACE_TOO_SMALL and roomier:
            self._options["mat_mumps_icntl_14"] = roomier[0]
            pc.setFailedReason(PETSc.PC.FailedReason.NOERROR)
            self._factorise(afresh=True)
            return
        size = f"{self.matrix.shape[0]:,} unknowns"
        if code in _OUT_OF_MEMORY | _WORKSPACE_TOO_SMALL:
            raise SolverError(
                f"There is too little memory to factorise a matrix of {size}. "
                "Use fewer cells or a lower degree, or run on more machines."
            )
        raise SolverError(
            f"A matrix of {size} is singular to working precision. "
            "Check the mesh for flat cells, and try a smaller time step."
        )

    def solve(self, rhs: Vector, refinements: int = 0) -> Vector:
        """Solve. A step of refinement makes up for the pivoting that saddle points need."""
        if not self.matrix.shape[0]:
            return rhs.copy()
        self._rhs.array_w[:] = rhs
        self.ksp.solve(self._rhs, self._solution)
        solution = self._solution.array_r.copy()
        if refinements:
            solution += self.solve(rhs - self.matrix @ solution, refinements - 1)
        return solution
