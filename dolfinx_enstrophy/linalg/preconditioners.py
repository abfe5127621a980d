"""Rough inverses for Krylov's methods, made of PETSc's parts. Each is a function of a vector."""

from functools import reduce
from operator import add

from mpi4py import MPI

import numpy as np
from petsc4py import PETSc

from .direct import shifted
from .factorisation import prefixed
from .matrix import Matrix, Operator, Vector


def _normalised(matrix: Matrix) -> tuple[Matrix, float]:
    """A matrix scaled to a mean diagonal of one, as PETSc's test for a zero pivot is absolute."""
    factor = matrix.shape[0] / (matrix.comm.allreduce(matrix.diagonal().sum()) or 1)
    return factor * matrix, factor


def multigrid(matrix: Matrix, components: int = 1) -> Operator:
    """A V-cycle of smoothed aggregation, for a matrix that is like a Laplacian.

    `components` is for those that the matrix couples, since it makes the coarse blocks dense.
    """
    if not matrix.shape[0]:
        return np.copy
    matrix, factor = _normalised(matrix)
    matrix.petsc.setBlockSize(components)
    ksp = PETSc.KSP().create(matrix.comm)
    ksp.setOperators(matrix.petsc)
    options = {
        "pc_type": "gamg",
        "pc_gamg_aggressive_coarsening": 0,
        "pc_gamg_threshold": 0.02,
        "mg_levels_ksp_type": "richardson",
        "mg_levels_ksp_max_it": 1,
        "mg_levels_pc_type": "sor",
    }
    with prefixed(ksp, options):
        ksp.setFromOptions()
        ksp.setUp()
    x, b = matrix.petsc.createVecs()

    def cycle(rhs: Vector) -> Vector:
        b.array_w[:] = factor * rhs
        ksp.getPC().apply(b, x)
        return x.array_r.copy()

    return cycle


def within(basis: Matrix, solve: Operator) -> Operator:
    """A correction from the span of a basis, given a solver for its coefficients."""
    return lambda rhs: basis @ solve(basis.T @ rhs)


def galerkin(matrix: Matrix, basis: Matrix) -> Operator:
    """A correction from the span of a basis, by multigrid for the matrix within that span."""
    return within(basis, multigrid(shifted(basis.T @ (matrix @ basis), 1e-8)))


def together(*parts: Operator) -> Operator:
    """The sum of some rough inverses, each of which suits a part of the space."""
    return lambda rhs: reduce(add, (part(rhs) for part in parts))


def _overlapping(matrix: PETSc.Mat) -> tuple[PETSc.Mat, PETSc.IS]:
    """The submatrix of this rank's unknowns and of those coupled to them, and their numbers."""
    owned = np.arange(*matrix.getOwnershipRange(), dtype=PETSc.IntType)
    numbers = PETSc.IS().createGeneral(owned, MPI.COMM_SELF)
    if matrix.comm.size == 1:  # A copy would only take room.
        return matrix, numbers
    matrix.increaseOverlap(numbers)
    numbers.sort()
    return matrix.createSubMatrices(numbers)[0], numbers


def incomplete(matrix: Matrix, shift: float | Vector = 0.1) -> Operator:
    """LU factors with no fill, in blocks if the matrix has any.

    On several ranks this is restricted additive Schwarz with one layer of overlap. PETSc's own
    would keep each rank's submatrix beside its factors.

    Args:
        matrix: It is changed meanwhile, by no more than round-off in the end.
        shift: The share of each diagonal entry's size to add first, to keep the factors stable.
    """
    added = matrix.petsc.createVecLeft()
    added.array_w[:] = shift * np.abs(matrix.diagonal())
    matrix.petsc.setDiagonal(added, PETSc.InsertMode.ADD_VALUES)
    pc, (local, numbers) = PETSc.PC().create(MPI.COMM_SELF), _overlapping(matrix.petsc)
    pc.setOperators(local)
    with prefixed(pc, {"pc_type": "ilu", "pc_factor_zeropivot": 0}):
        pc.setFromOptions()
        pc.setUp()
    matrix.petsc.setDiagonal(-added, PETSc.InsertMode.ADD_VALUES)
    factors, (x, b), whole = pc.getFactorMatrix(), local.createVecs(), added.duplicate()
    pc.destroy()  # It holds on to the matrix.
    gather = PETSc.Scatter().create(whole, numbers, b, None)
    owned = slice(*np.searchsorted(numbers.indices, whole.getOwnershipRange()))

    def solve(rhs: Vector) -> Vector:
        whole.array_w[:] = rhs
        gather.scatter(whole, b)
        factors.solve(b, x)
        return x.array_r[owned].copy()

    return solve


def in_turn(matrix: Matrix, first: Operator, second: Operator) -> Operator:
    """One rough inverse of a matrix, and then another for the residual that it leaves."""

    def solve(rhs: Vector) -> Vector:
        x = first(rhs)
        return x + second(rhs - matrix @ x)

    return solve


def field_split(velocities: Operator, gradient: Matrix, pressures: Operator) -> Operator:
    """The block triangular inverse of [[A, G], [Gᵀ, 0]], from those of A and of GᵀA⁻¹G."""

    def solve(rhs: Vector) -> Vector:
        p = -pressures(rhs[gradient.rows :])
        return np.concatenate([velocities(rhs[: gradient.rows] - gradient @ p), p])

    return solve
