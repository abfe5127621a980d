"""A space's functions at points of the reference cell, in all owned cells at once.

Arrays have the cells last, so that each operation is one long product.
"""

from functools import cached_property

import numpy as np
import ufl
from dolfinx import fem, mesh
from scipy import sparse

from .._backend import cell_orientations
from ..elements.polynomials import piola
from ..linalg import Matrix
from ..linalg.picks import picks
from .cellwise import cell_dofs, global_dofs
from .subspace import owned_size


def jacobians(cells: mesh.Mesh, points: np.ndarray) -> np.ndarray:
    """The owned cells' Jacobians, as (points, cells, dim, dim). Straight cells have one point.

    On a surface each maps to an orthonormal frame of the tangent plane, which is right-handed.
    """
    element, dim = cells.ufl_domain().ufl_coordinate_element().basix_element, cells.topology.dim
    slopes = element.tabulate(1, points if element.degree > 1 else points[:1])[1:, :, :, 0]
    nodes = cells.geometry.dofmaps[0][: cells.topology.index_map(dim).size_local]
    x = cells.geometry.x[nodes, : cells.geometry.dim]
    return squared_up(np.einsum("jqn,cni->qcij", slopes, x - x[:, :1], optimize=True))


def squared_up(tangents: np.ndarray) -> np.ndarray:
    """Square matrices whose columns have the lengths and the angles of those of some matrices."""
    square = tangents.shape[-1] == tangents.shape[-2]
    return tangents if square else np.linalg.cholesky(tangents.mT @ tangents).mT


def physical_points(cells: mesh.Mesh, reference: np.ndarray) -> np.ndarray:
    """The images of reference points in the owned cells, of shape (cells × points, 3)."""
    geometry, element = cells.geometry, cells.ufl_domain().ufl_coordinate_element().basix_element
    nodes = geometry.dofmaps[0][: cells.topology.index_map(cells.topology.dim).size_local]
    return (element.tabulate(0, reference)[0, :, :, 0] @ geometry.x[nodes]).reshape(-1, 3)


def gathering(space: fem.FunctionSpace, count: int) -> Matrix:
    """From owned coefficients to those of the reference basis in the first cells. Collective.

    The rows are laid out as (copies of a scalar element, basis functions, cells).
    """
    dofs = global_dofs(space, cell_dofs(space, np.arange(count)))
    if not space.element.needs_dof_transformations:
        numbers = dofs.reshape(count, space.dofmap.list.shape[1], space.dofmap.bs).T.ravel()
        return picks(space.mesh.comm, numbers, owned_size(space))
    cell, i, j, entries = _orientation(space, np.arange(count))
    function, copy = np.divmod(i, space.dofmap.bs)
    rows = (copy * space.dofmap.list.shape[1] + function) * count + cell
    shape = (dofs.size, space.mesh.comm.allreduce(owned_size(space)))
    gather = sparse.coo_array((entries, (rows, dofs[cell, j])), shape=shape)
    return Matrix.from_rows(space.mesh.comm, gather, owned_size(space))


def push_forward(space: fem.FunctionSpace, jacobian: np.ndarray) -> np.ndarray:
    """The matrices that map a space's reference values to cells with the given Jacobians."""
    element = space.ufl_element()
    if element.pullback == ufl.identity_pullback:
        return np.eye(element.reference_value_size)
    flux = element.pullback == ufl.contravariant_piola
    return piola(jacobian, form=jacobian.shape[-1] - 1 if flux else 1)


class Reference:
    """The values of a space's functions before they are mapped to the cells.

    Attributes:
        shape: That of the coefficients: (copies of a scalar element, basis functions, cells).
    """

    def __init__(self, space: fem.FunctionSpace, points: np.ndarray, weights: np.ndarray) -> None:
        """Tabulate the element at the points of a quadrature rule."""
        topology = space.mesh.topology
        table = space.element.basix_element.tabulate(0, points)[0]
        self._table = np.ascontiguousarray(table.transpose(2, 0, 1))
        self._weighted = np.ascontiguousarray(self._table.mT * weights)
        cells = topology.index_map(topology.dim).size_local
        self._space, self.shape = space, (space.dofmap.bs, table.shape[1], cells)

    @cached_property
    def gather(self) -> Matrix:
        """From owned coefficients to those of the reference basis in each cell. Collective."""
        return gathering(self._space, self.shape[2])

    def values(self, coefficients: np.ndarray) -> np.ndarray:
        """As (components, points, cells), from an array like `shape`."""
        return self._table @ coefficients

    def moments(self, values: np.ndarray) -> np.ndarray:
        """The integrals of such values against the reference basis, in an array like `shape`."""
        if len(self._table) == 1:
            return self._weighted @ values
        return (self._weighted @ values).sum(axis=-3, keepdims=True)


def _orientation(space: fem.FunctionSpace, cells: np.ndarray) -> tuple[np.ndarray, ...]:
    """The entries (cell, i, j, value) of each cell's map to the reference basis's coefficients."""
    size = space.element.space_dimension
    kinds, kind = np.unique(cell_orientations(space.mesh)[cells], return_inverse=True)
    blocks = np.tile(np.eye(size), (len(kinds), 1, 1))
    if len(kinds):
        space.element.Tt_apply(blocks.reshape(-1), kinds, size)
    blocks[np.abs(blocks) < 1e-14] = 0
    rows = sparse.csr_array(blocks.reshape(-1, size))
    entries = rows[(size * kind[:, None] + np.arange(size)).ravel()].tocoo()
    return (*np.divmod(entries.row, size), entries.col, entries.data)
