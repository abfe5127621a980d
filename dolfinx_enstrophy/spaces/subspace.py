"""Subspaces of DOLFINx function spaces."""

from __future__ import annotations

from dataclasses import dataclass

from mpi4py import MPI

import numpy as np
from dolfinx import fem
from scipy import sparse

from ..domain.pieces import Piece
from ..linalg import Matrix
from ..linalg.picks import picks

_NO_TRACE = 1e-13
"""A squared trace this small, against the largest, is round-off."""


def owned_size(space: fem.FunctionSpace) -> int:
    """How many of a space's coefficients this rank owns."""
    return space.dofmap.index_map.size_local * space.dofmap.index_map_bs


@dataclass(frozen=True)
class Subspace:
    """The span of the columns of a sparse matrix, inside a DOLFINx space.

    A form with the matrix A on the host has the matrix `basis.T @ A @ basis` here.

    Attributes:
        host: The DOLFINx space.
        basis: Maps coefficients here to the host's.
        nodes: The sizes of consecutive groups of owned columns. A group holds the components of
            one vector, which a boundary condition may have to rotate.
        values: How many of the owned columns, from the first, stand for values at points.
    """

    host: fem.FunctionSpace
    basis: Matrix
    nodes: np.ndarray
    values: int = 0

    @classmethod
    def whole(cls, host: fem.FunctionSpace) -> Subspace:
        """All of a DOLFINx space."""
        size, comm = owned_size(host), host.mesh.comm
        numbers = host.dofmap.index_map.local_range[0] * host.dofmap.index_map_bs + np.arange(size)
        nodes = np.full(host.dofmap.index_map.size_local, host.dofmap.index_map_bs)
        lagrange = host.element.interpolation_ident
        return cls(host, picks(comm, numbers, size), nodes, size if lagrange else 0)

    @property
    def dimension(self) -> int:
        """The number of basis functions on all ranks."""
        return self.basis.shape[1]

    def _combined(self, combinations: sparse.sparray, nodes: np.ndarray) -> Subspace:
        local = Matrix.block_diagonal(self.basis.comm, combinations)
        return Subspace(self.host, self.basis @ local, nodes[nodes > 0])

    def without_constants(self, pieces: list[Piece]) -> Subspace:
        """A complement of the constants on these pieces: what vanishes at a point of each."""
        comm, pinned = self.basis.comm, []
        for piece in pieces:
            inside = np.flatnonzero((self.basis.T @ piece.indicator(self.host))[: self.values])
            if comm.rank == comm.allreduce(comm.rank if len(inside) else comm.size, MPI.MIN):
                pinned.append(inside[0])
        kept = np.delete(np.arange(self.basis.columns), pinned)
        others = sparse.eye_array(self.basis.columns, format="csc")[:, kept]
        return self._combined(others, np.delete(self.nodes, pinned)) if pieces else self

    def split(self, gram: Matrix, image: Matrix | None = None) -> tuple[Subspace, Subspace]:
        """The functions that have no trace, and a complement on which the trace is one-to-one.

        This is how every strong boundary condition is imposed, on oblique walls too. It asks only
        that the trace of each node's functions be independent of the other nodes'.

        Args:
            gram: The matrix of ⟨trace, trace⟩ on the host.
            image: What has the trace, if not the basis itself: its curl, for example.
        """
        image = image or self.basis
        comm, size = image.comm, image.columns
        first = image.petsc.getOwnershipRangeColumn()[0]
        traces = (image.T @ (gram @ image)).owned_rows()
        largest = comm.allreduce(gram.diagonal().max(initial=0), MPI.MAX)
        noise = _NO_TRACE * largest * image.T.owned_rows().power(2).sum(axis=1)

        starts = np.cumsum(self.nodes) - self.nodes
        rotation, has_trace = sparse.csc_array((size, size)), np.zeros(size, dtype=bool)
        for width in np.unique(self.nodes):
            columns = starts[self.nodes == width, None] + np.arange(width)
            i, j = np.repeat(columns, width, axis=1).ravel(), np.tile(columns, width).ravel()
            blocks = traces[i, j + first].reshape(-1, width, width)
            strengths, axes = np.linalg.eigh(blocks)
            has_trace[columns] = strengths > noise[columns].max(axis=1, keepdims=True)
            axes[~has_trace[columns].any(axis=1)] = np.eye(width)
            axes[np.abs(axes) < 1e-14] = 0
            rotation += sparse.csc_array((axes.ravel(), (i, j)), shape=(size, size))

        node = np.repeat(np.arange(len(self.nodes)), self.nodes)
        kernel, rest = (
            self._combined(rotation[:, np.flatnonzero(part)], np.bincount(node[part]))
            for part in (~has_trace, has_trace)
        )
        return kernel, rest
