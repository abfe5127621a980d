"""Sparse direct solves, with MUMPS unless the options say otherwise."""

from collections.abc import Mapping
from contextlib import nullcontext

import numpy as np
from petsc4py import PETSc

from ..errors import SolverError
from .matrix import Matrix, Vector
from .options import UserOptions
from .options import prefixed as prefixed

_OUT_OF_MEMORY = {-5, -7, -13, -19}
_WORKSPACE_TOO_SMALL = {-8, -9, -14, -15, -17, -20}
_RELAXATIONS = (40, 200, 1000)
"""Percentages by which MUMPS may outgrow its estimate, tried in turn. Pivoting needs the room."""
_DIRECT = ("lu", "cholesky")
_REASONS = {code: name for name, code in vars(PETSc.KSP.ConvergedReason).items() if name.isupper()}
_NEGLIGIBLE = 1e-30
"""A right-hand side for which PETSc's least absolute tolerance may rightly give zero."""
_ADVICE = "Choose another ksp_type or pc_type in petsc_options, or leave them out."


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
        user: UserOptions | None = None,
    ) -> None:
        """Factorise, as LDLᵀ if the matrix is symmetric.

        Args:
            matrix: The matrix.
            symmetric: Whether it is.
            options: For PETSc's KSP.
            user: The user's options, which come before those.
        """
        self.matrix = matrix = matrix.assembled()
        self._user = user or UserOptions({})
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
        if str(self._user.ksp.get("pc_type", "lu")).lower() not in _DIRECT:
            del self._options["pc_factor_mat_solver_type"]  # MUMPS has no incomplete factors.
        if matrix.shape[0]:
            self._factorise(afresh=True)

    def update(self, matrix: Matrix) -> None:
        """Factorise another matrix of the same pattern, and keep the ordering."""
        self.matrix.petsc.zeroEntries()
        for factor, term in matrix.terms():
            self.matrix.petsc.axpy(factor, term.petsc, structure=PETSc.Mat.Structure.SUBSET)
        self._factorise(afresh=False)

    def _factorise(self, *, afresh: bool) -> None:
        with self._user.applied(self.ksp, self._options):
            if afresh:
                self.ksp.reset()
            self.ksp.setOperators(self.matrix.petsc)  # or PETSc would wait for the next solve
            if afresh:
                self.ksp.setFromOptions()
            self.ksp.setUp()
        pc = self.ksp.getPC()
        if not self.matrix.comm.allreduce(int(pc.getFailedReason() != 0)):
            return
        mumps = pc.getType() in _DIRECT and pc.getFactorSolverType() == "mumps"
        code = pc.getFactorMatrix().getMumpsInfog(1) if mumps else None
        relaxation = (self._options | self._user.ksp)["mat_mumps_icntl_14"] if mumps else 0
        roomier = [percent for percent in _RELAXATIONS if percent > int(str(relaxation))]
        if code in _WORKSPACE_TOO_SMALL and roomier:
            self._options["mat_mumps_icntl_14"] = roomier[0]
            self._user.ksp.pop("mat_mumps_icntl_14", None)  # It has proved too small.
            pc.setFailedReason(PETSc.PC.FailedReason.NOERROR)
            self._factorise(afresh=True)
            return
        size = f"{self.matrix.shape[0]:,} unknowns"
        if code in _OUT_OF_MEMORY | _WORKSPACE_TOO_SMALL:
            raise SolverError(
                f"There is too little memory to factorise a matrix of {size}. "
                "Use fewer cells or a lower degree, or run on more machines."
            )
        if pc.getType() not in _DIRECT:
            raise SolverError(
                f"The preconditioner {pc.getType()} broke down on a matrix of {size}. {_ADVICE}"
            )
        raise SolverError(
            f"A matrix of {size} is singular to working precision. "
            "Check the mesh for flat cells, and try a smaller time step."
        )

    def solve(self, rhs: Vector, refinements: int = 0) -> Vector:
        """Solve. A step of refinement makes up for the pivoting that saddle points need.

        Raises:
            SolverError: If PETSc's solver does not converge.
        """
        if not self.matrix.shape[0]:
            return rhs.copy()
        self._rhs.array_w[:] = rhs
        try:  # Nested solvers read the user's options when they are first used.
            with self._user.applied(self.ksp, {}) if self._user.ksp else nullcontext():
                self.ksp.solve(self._rhs, self._solution)
        except BaseException:
            self._rhs = self._rhs.duplicate()  # PETSc has left it locked.
            raise
        if failure := self._failure():
            if not np.isfinite(self._rhs.norm()):  # The fault is not the solver's.
                return np.full_like(rhs, np.nan)
            raise SolverError(
                f"A linear solve of {self.matrix.shape[0]:,} unknowns by {self.ksp.getType()} and "
                f"{self.ksp.getPC().getType()} failed ({failure}). "
                + (_ADVICE if self._user.ksp else "Try a smaller time step.")
            )
        solution = self._solution.array_r.copy()
        if refinements:
            solution += self.solve(rhs - self.matrix @ solution, refinements - 1)
        return solution

    def _failure(self) -> str | None:
        """Why the last solve is of no use, if it is not. Collective."""
        if (reason := self.ksp.getConvergedReason()) < 0:
            return f"{_REASONS.get(reason, reason)} at iteration {self.ksp.getIterationNumber()}"
        if self._user.ksp and self._solution.norm() == 0 and self._rhs.norm() > _NEGLIGIBLE:
            return "it gave zero"
        return None
