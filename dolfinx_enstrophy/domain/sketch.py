"""The outlines of a mesh's cells and boundaries, gathered on one rank to be drawn."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from dolfinx.mesh import Mesh

from dolfinx_enstrophy.domain import lagrange, simplices
from dolfinx_enstrophy.domain.curved import nodes_of, order_of

#: More triangles than this would be a blur, so a plane picture then has the boundaries alone.
_MOST_CELLS = 100_000


class Facets(NamedTuple):
    """Facets as lines, or polygons in 3D, of shape (facets, points, components), with normals."""

    outlines: np.ndarray
    normals: np.ndarray


class Sketch(NamedTuple):
    """A mesh's named boundaries, its periodic sides, and the outlines of its triangles."""

    boundaries: dict[str, Facets]
    seams: Facets
    cells: np.ndarray
    is_surface: bool


def sketch(mesh: Mesh, named: Mapping[str, np.ndarray]) -> Sketch | None:
    """Gather the outlines on rank 0; the other ranks get None. Collective."""
    comm, dim, order = mesh.comm, mesh.topology.dim, order_of(mesh)
    nodes, corners = nodes_of(mesh), simplices.corners(mesh)
    local, cell_map = simplices.reference_entities(dim, dim - 1), mesh.topology.index_map(dim)
    steps = np.linspace(0, 1, 1 if order == 1 else 6, endpoint=False)[:, None, None]

    def basis(path: np.ndarray) -> np.ndarray:
        """The cell's basis along the lines through these vertices of the reference cell."""
        stops = np.eye(dim + 1)[path, 1:]
        points = ((1 - steps) * stops[:-1] + steps * stops[1:]).swapaxes(0, 1).reshape(-1, dim)
        return lagrange.element(dim, order).tabulate(0, np.vstack([points, stops[-1]]))[0, ..., 0]

    bases = np.array([basis(side if dim == 2 else side[[0, 1, 2, 0]]) for side in local])

    def gathered(values: np.ndarray) -> np.ndarray:
        return np.concatenate(comm.gather(values) or [values])

    def facets(cells: np.ndarray, sides: np.ndarray) -> Facets:
        normals = simplices.outward_normals(corners[cells])[np.arange(len(cells)), sides]
        return Facets(gathered(bases[sides] @ nodes[cells]), gathered(normals))

    mesh.topology.create_connectivity(dim - 1, dim)
    boundaries = {name: facets(*simplices.facet_cells(mesh, it)) for name, it in named.items()}

    # A facet is on a seam if its two cells have it in different places.
    pairs, sides = simplices.neighbours(simplices.cell_entities(mesh, dim - 1))
    places = corners[pairs[..., None], local[sides]]
    apart = abs(np.diff(places.mean(axis=2), axis=1)).max(axis=2)
    ours = (apart > 1e-3 * np.ptp(places[:, :1], axis=2).max(axis=2)) & (
        pairs < cell_map.size_local
    )
    seams = facets(pairs[ours], sides[ours])

    surface = simplices.is_surface(mesh)
    shown = cell_map.size_local * (surface or (dim == 2 and cell_map.size_global <= _MOST_CELLS))
    cells = gathered(basis(np.array([0, 1, 2, 0])) @ nodes[:shown])
    return Sketch(boundaries, seams, cells, surface) if comm.rank == 0 else None
