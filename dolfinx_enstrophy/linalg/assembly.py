"""From UFL forms to matrices and arrays."""

from collections.abc import Sequence

from mpi4py import MPI

import numpy as np
import ufl
from dolfinx import fem, la, mesh
from dolfinx.fem import petsc
from petsc4py import PETSc

from .compiler import compiled
from .flags import FLAGS, compiler_flags
from .matrix import Matrix, Vector

_KEPT = 4_000_000
"""Up to this many entries, a `Restriction` keeps its work. Larger factors cost far more to make."""


def compile_form(form: ufl.Form, maps: Sequence[mesh.EntityMap] = ()) -> fem.Form:
    """Compile a form. `maps` relate its mesh to those of its functions, where they differ."""
    return compiled(
        form.ufl_domains()[0].ufl_cargo().comm,
        form.signature(),
        lambda options: fem.form(
            form, entity_maps=list(maps), jit_options=options | {FLAGS: compiler_flags()}
        ),
    )


def compile_expression(
    expression: ufl.core.expr.Expr, points: np.ndarray, comm: MPI.Comm
) -> fem.Expression:
    """Compile an expression, to be evaluated at points of the reference cell."""
    return compiled(
        comm,
        "expression",  # They compile quickly, so they share a lock.
        lambda options: fem.Expression(expression, points, comm=comm, jit_options=options),
    )


def owned(function: fem.Function) -> Vector:
    """A view of the coefficients that this rank owns."""
    return function.x.array[: function.x.index_map.size_local * function.x.block_size]


def assign(function: fem.Function, coefficients: Vector) -> fem.Function:
    """Set a function from its owned coefficients, and return it."""
    owned(function)[:] = coefficients
    function.x.scatter_forward()
    return function


def assemble_matrix(form: fem.Form) -> Matrix:
    """The matrix of a bilinear form."""
    matrix = petsc.assemble_matrix(form)
    matrix.assemble()
    return Matrix(matrix)


def integrate(form: fem.Form) -> float:
    """The value of an integral, on every rank."""
    comm: MPI.Comm = form.mesh.comm
    return float(comm.allreduce(fem.assemble_scalar(form)))


class Functional:
    """A linear form that is assembled again and again."""

    def __init__(self, form: fem.Form) -> None:
        """Set aside a vector for the form."""
        self._form = form
        self._vector = fem.create_vector(form.function_spaces[0])
        self._size = self._vector.index_map.size_local * self._vector.block_size

    def __call__(self) -> Vector:
        """The form's values on the owned test functions, with the coefficients as they are now."""
        self._vector.array[:] = 0
        fem.assemble_vector(self._vector.array, self._form)
        self._vector.scatter_reverse(la.InsertMode.add)
        return self._vector.array[: self._size].copy()


class Restriction:
    """`left @ A @ right`, for the matrix A of a bilinear form that is assembled again and again.

    Entries of A that are not finite count as zero. A is a Jacobian, which only steers a solve, and
    the derivative of a norm at zero is 0/0.
    """

    def __init__(self, left: Matrix, form: fem.Form, right: Matrix) -> None:
        self._left, self._form, self._right = left.petsc, form, right.petsc
        self._matrix, self._half, self._product = (PETSc.Mat() for _ in range(3))

    def __call__(self) -> Matrix:
        """The product."""
        self._matrix = matrix = self._matrix or petsc.create_matrix(self._form)
        matrix.zeroEntries()
        petsc.assemble_matrix(matrix, self._form)
        matrix.assemble()
        if not np.isfinite(matrix.norm()):
            pointers, columns, values = matrix.getValuesCSR()
            matrix.setValuesCSR(pointers, columns, np.where(np.isfinite(values), values, 0))
            matrix.assemble()
        self._half = matrix.matMult(self._right, self._half or None)
        self._product = self._left.matMult(self._half, self._product or None)
        product = self._product.duplicate(copy=True)
        if Matrix(matrix).entries > _KEPT:
            for work in self._product, self._half, self._matrix:
                work.destroy()
        return Matrix(product)
