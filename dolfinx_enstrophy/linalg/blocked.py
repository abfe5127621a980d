"""Matrices that are stored in small dense blocks, one for each pair of facets or of nodes.

They take two thirds of the memory of single entries, and so are multiplied as much faster.
"""

from __future__ import annotations

from mpi4py import MPI

import numpy as np
import ufl
from dolfinx import fem
from petsc4py import PETSc
from scipy import sparse

from .._backend import add_entrywise
from .matrix import Matrix


class Blocked(Matrix):
    """A matrix in PETSc's block format. Its sums and products with matrices have single entries."""

    @classmethod
    def of(cls, matrix: Matrix, size: int) -> Blocked:
        """A square matrix, in blocks of a size if that divides each rank's rows."""
        entries = matrix.assembled().petsc
        entries.setBlockSize(1 if matrix.comm.allreduce(matrix.rows % size) else size)
        return cls(entries.convert("baij", PETSc.Mat()))

    def assembled(self) -> Matrix:
        """The matrix in single entries, with no zeros."""
        return self.without_zeros()

    def owned_rows(self) -> sparse.csr_array:
        """This rank's rows, with global column numbers."""
        halved = "sbaij" in self.petsc.getType()
        return Matrix(
            self.petsc.convert("baij", PETSc.Mat()) if halved else self.petsc
        ).owned_rows()

    def __rmul__(self, factor: float) -> Matrix:
        """A multiple."""
        return factor * self.assembled()

    def halved(self) -> Blocked:
        """A symmetric matrix, by its upper blocks alone."""
        self.petsc.setOption(PETSc.Mat.Option.SYMMETRIC, True)
        return Blocked(self.petsc.convert("sbaij", PETSc.Mat()))

    def restricted(self, selection: Matrix) -> Blocked:
        """Sᵀ A S, for columns S of the identity that take each block whole or not at all."""
        size, start = self.petsc.getBlockSize(), self.petsc.getOwnershipRange()[0]
        taken = np.flatnonzero(selection @ np.ones(selection.columns))[::size]
        blocks = ((start + taken) // size).astype(PETSc.IntType)
        rows = PETSc.IS().createBlock(size, blocks, comm=self.comm)
        return Blocked(self.petsc.createSubMatrix(rows, rows))


def block_size(space: fem.FunctionSpace) -> int:
    """How many coefficients a facet has, if all of a space's come in such runs, or else a node."""
    dofs, dim = space.dofmap.list, space.mesh.topology.dim
    size = len(space.ufl_element().entity_dofs[dim - 1][0])
    if space.ufl_element().pullback != ufl.contravariant_piola or not size or dofs.shape[1] % size:
        return space.dofmap.bs
    runs = space.dofmap.index_map.local_to_global(dofs.ravel()).reshape(-1, size)
    aligned = np.array_equal(runs, runs[:, :1] // size * size + np.arange(size))
    return size if space.mesh.comm.allreduce(aligned, MPI.LAND) else 1


def _pattern(space: fem.FunctionSpace, size: int) -> sparse.csr_array:
    """The owned rows of blocks that share a cell, or lie in two cells that share a facet."""
    topology, numbers = space.mesh.topology, space.dofmap.index_map
    topology.create_connectivity(topology.dim - 1, topology.dim)
    sides = topology.connectivity(topology.dim - 1, topology.dim)
    pairs = sides.array[np.column_stack([sides.offsets[:-1], sides.offsets[1:] - 1])]
    firsts = np.ascontiguousarray(space.dofmap.list[:, ::size])
    blocks = (numbers.local_to_global(firsts.ravel()) // size).reshape(firsts.shape)[pairs].ravel()
    arrays = np.ones(len(blocks)), blocks, 2 * firsts.shape[1] * np.arange(len(pairs) + 1)
    rows = sparse.csr_array(arrays, (len(pairs), numbers.size_global // size))
    incidence = Matrix.from_rows(space.mesh.comm, rows, numbers.size_local // size)
    return (incidence.T @ incidence).owned_rows()


def assemble_blocked(form: fem.Form, space: fem.FunctionSpace) -> Blocked:
    """The matrix of a bilinear form on an H(div) space that has integrals over interior facets."""
    numbers, comm, size = space.dofmap.index_map, space.mesh.comm, block_size(space)
    pattern, sizes = _pattern(space, size), (numbers.size_local, numbers.size_global)
    matrix = PETSc.Mat().createBAIJ(
        (sizes, sizes), size, csr=(pattern.indptr, pattern.indices), comm=comm
    )
    local = np.arange(numbers.size_local + numbers.num_ghosts, dtype=np.int32)
    numbering = PETSc.LGMap().create(
        numbers.local_to_global(local).astype(PETSc.IntType), comm=comm
    )
    matrix.setLGMap(numbering, numbering)
    add_entrywise(matrix, form)
    matrix.assemble()
    return Blocked(matrix)
