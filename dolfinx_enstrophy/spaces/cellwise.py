"""Matrices between spaces that are known cell by cell."""

from collections.abc import Callable

import basix
import numpy as np
import ufl
from dolfinx import fem
from scipy import sparse

from .._backend import cell_orientations
from ..linalg import Matrix
from ..linalg.assembly import compile_expression
from ..linalg.matrix import ROUND_OFF
from ..linalg.patterns import chunks
from .subspace import owned_size


def cell_dofs(space: fem.FunctionSpace, cells: np.ndarray) -> np.ndarray:
    """The local numbers of each cell's coefficients, with vector components unrolled."""
    width, nodes = space.dofmap.bs, space.dofmap.list[cells]
    dofs = width * nodes[..., None] + np.arange(width)
    return dofs.reshape(*nodes.shape[:-1], nodes.shape[-1] * width)


def global_dofs(space: fem.FunctionSpace, dofs: np.ndarray) -> np.ndarray:
    """Global numbers for local ones."""
    nodes, components = np.divmod(dofs, space.dofmap.bs)
    numbers = space.dofmap.index_map.local_to_global(nodes.ravel().astype(np.int32))
    return space.dofmap.bs * numbers.reshape(dofs.shape) + components


def glue(
    target: fem.FunctionSpace,
    rows: np.ndarray,
    columns: np.ndarray,
    size: int,
    blocks: np.ndarray,
    which: np.ndarray | None = None,
) -> Matrix:
    """The matrix into `target` that acts on each cell by a block. Any cell speaks for a shared row.

    Args:
        target: The space of the result.
        rows: For each owned cell, the local numbers of its coefficients in `target`.
        columns: For each, the global numbers of the coefficients that they depend on.
        size: How many columns this rank owns.
        blocks: Of shape (cells, rows, columns).
        which: The block of each cell, if cells share blocks.
    """
    numbers, first = np.unique(rows, return_index=True)
    cell, i = np.divmod(first[numbers < owned_size(target)], rows.shape[1])
    assert len(cell) == owned_size(target), "DOLFINx gives a rank only entities of its own cells"
    block = cell if which is None else which[cell]
    values, largest = blocks[block, i], np.maximum(blocks.max(axis=1), -blocks.min(axis=1))
    values[np.abs(values) < (ROUND_OFF * largest)[block]] = 0
    comm, pointers = target.mesh.comm, values.shape[1] * np.arange(len(cell) + 1)
    shape = (len(cell), comm.allreduce(size))
    matrix = sparse.csr_array((values.ravel(), columns[cell].ravel(), pointers), shape=shape)
    matrix.eliminate_zeros()
    return Matrix.from_rows(comm, matrix.copy(), size)  # in arrays no longer than it needs


def inclusion(
    source: fem.FunctionSpace,
    target: fem.FunctionSpace,
    operator: Callable[[ufl.Argument], ufl.core.expr.Expr] | None = None,
) -> Matrix:
    """The matrix of an operator, such as the curl, that maps into `target` on every cell.

    It is right for the functions whose image has the continuity of `target`.
    """
    mesh = target.mesh
    cells = np.arange(mesh.topology.index_map(mesh.topology.dim).size_local, dtype=np.int32)
    degree = target.ufl_element().embedded_superdegree
    points = basix.create_lattice(mesh.basix_cell(), degree, basix.LatticeType.equispaced, True)

    function = ufl.TestFunction(source)
    images, basis = (
        compile_expression(it, points, mesh.comm)
        for it in (operator(function) if operator else function, ufl.TestFunction(target))
    )

    def table(expression: fem.Expression, chosen: np.ndarray) -> np.ndarray:
        values = expression.eval(mesh, chosen)
        return values.reshape(len(chosen), np.prod(values.shape[1:-1]), values.shape[-1])

    def fit(chosen: np.ndarray) -> np.ndarray:
        q, r = np.linalg.qr(table(basis, chosen))
        return np.linalg.solve(r, q.mT)

    # Piola's maps commute with the derivatives. Then cells differ only in how they are oriented.
    orientations = cell_orientations(mesh)[cells]
    _, examples, kind = np.unique(orientations, return_index=True, return_inverse=True)
    theirs, ours = (space.ufl_element().pullback for space in (source, target))
    unmapped = ours == ufl.identity_pullback
    natural = theirs == ours if operator is None else not unmapped
    fits = fit(cells[examples])
    blocks = fits @ table(images, cells[examples])
    if not natural:
        blocks = np.empty((len(cells), *blocks.shape[1:]))
        for some in chunks(len(cells), blocks[:1].size):
            own = fits[kind[some]] if unmapped else fit(cells[some])
            blocks[some] = own @ table(images, cells[some])
    columns = global_dofs(source, cell_dofs(source, cells))
    rows = cell_dofs(target, cells)
    return glue(target, rows, columns, owned_size(source), blocks, kind if natural else None)
