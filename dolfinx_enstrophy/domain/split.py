"""The Alfeld split, which joins each vertex of a cell to its barycentre."""

import numpy as np

from dolfinx_enstrophy.domain.cells import Cells, distribute
from dolfinx_enstrophy.domain.domain import Domain
from dolfinx_enstrophy.domain.simplices import reference_entities
from dolfinx_enstrophy.errors import InputError


def alfeld_split(domain: Domain, bases: np.ndarray | None = None) -> tuple[Domain, np.ndarray]:
    """Split every cell at its barycentre, keeping names, periodicity and ownership. Collective.

    The sub-cells are straight. Sub-cell j of the macro cell (v0, ..., vd) has the macro vertices
    without vj, in their order or in that of `bases[j]`, and then the barycentre. Its
    `original_cell_index` is (d + 1) times the macro cell's, plus j.

    Returns:
        The split domain, and the local indices of the sub-cells of each owned macro cell, as
        (cells, dim + 1). This rank owns them all.
    """
    if domain._is_surface:
        raise InputError("The Alfeld split is for plane and 3D domains, and this is a surface.")
    dim = domain.dim
    macro = Cells.of(domain.mesh, {name: domain.facets(name) for name in domain.boundaries})
    facets = reference_entities(dim, dim - 1) if bases is None else bases

    def cones(at_vertices: np.ndarray, at_centre: np.ndarray) -> np.ndarray:
        apex = np.repeat(at_centre, dim + 1, axis=0)[:, None]
        base = at_vertices[:, facets].reshape(len(apex), dim, *at_centre.shape[1:])
        return np.concatenate([base, apex], axis=1)

    index = (dim + 1) * macro.index[:, None] + np.arange(dim + 1)
    opposite_centre = np.arange(dim + 1) == dim
    cells = Cells(
        index.ravel(),
        cones(macro.vertices, domain.mesh.topology.index_map(0).size_global + macro.index),
        cones(macro.corners, macro.corners.mean(axis=1)),
        {name: marks.reshape(-1, 1) & opposite_centre for name, marks in macro.sides.items()},
    )
    mesh, named = distribute(domain.comm, cells, stay=True)
    owned = mesh.topology.original_cell_index[: index.size]
    order = np.argsort(owned)
    children = order[np.searchsorted(owned[order], index)]
    return Domain._of(mesh, named), children.astype(np.int32)
