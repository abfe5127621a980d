"""From a list of cells, spread over the ranks in any way, to a DOLFINx mesh with named facets."""

from dataclasses import dataclass
from functools import partial

from mpi4py import MPI

import basix.ufl
import numpy as np
from dolfinx.mesh import Mesh

from dolfinx_enstrophy._backend import create_ghosted_mesh, with_cell_geometry
from dolfinx_enstrophy.domain import curved, lagrange, simplices
from dolfinx_enstrophy.domain.exchange import Blocks

type NamedFacets = dict[str, np.ndarray]

# With fewer cells a rank than this, a graph partitioner has nothing to gain and may fail.
_FEW_CELLS = 8


@dataclass(frozen=True)
class Cells:
    """One rank's share of the cells of a mesh.

    Attributes:
        index: Each cell's number, which becomes its `original_cell_index`. Over all ranks these
            run from zero without gaps.
        vertices: Global vertex numbers, as (cells, dim + 1). Periodic images share one number.
        corners: The coordinates of those vertices, as (cells, dim + 1, components).
        sides: For each boundary name, whether the facet opposite each vertex bears it.
        bulges: If the cells are curved, how far each Lagrange node is from its straight place.
    """

    index: np.ndarray
    vertices: np.ndarray
    corners: np.ndarray
    sides: dict[str, np.ndarray]
    bulges: np.ndarray | None = None

    @classmethod
    def of(cls, mesh: Mesh, named: NamedFacets, *, flatten: bool = False) -> "Cells":
        """The owned cells of a mesh. With `flatten`, triangles lose their z. Collective."""
        dim = mesh.topology.dim
        components = dim if flatten else mesh.geometry.dim
        owned = mesh.topology.index_map(dim).size_local
        facets = simplices.cell_entities(mesh, dim - 1)[:owned]
        index = original_index(mesh)
        if index is None:
            index = np.arange(*mesh.topology.index_map(dim).local_range)
        return cls(
            index[:owned],
            simplices.global_vertices(mesh)[:owned],
            simplices.corners(mesh)[:owned, :, :components],
            {name: np.isin(facets, members) for name, members in named.items()},
            lagrange.bulges_of(curved.nodes_of(mesh)[:owned, :, :components], dim)
            if curved.order_of(mesh) > 1
            else None,
        )


def original_index(mesh: Mesh) -> np.ndarray | None:
    """The number that each cell had when the mesh was made. A submesh has none."""
    try:
        index = np.asarray(mesh.topology.original_cell_index)
    except RuntimeError:
        index = None
    missing = index is None or len(index) != len(mesh.geometry.dofmaps[0])
    return None if mesh.comm.allreduce(missing, op=MPI.LOR) else index


def distribute(comm: MPI.Comm, cells: Cells, *, stay: bool = False) -> tuple[Mesh, NamedFacets]:
    """Make a mesh with shared-facet ghosts, and find its owned boundary facets of each name.

    Each cell keeps the order of its vertices. If a vertex has several positions, as on a periodic
    seam, each cell gets geometry nodes of its own.

    Args:
        comm: The ranks to share the mesh among.
        cells: This rank's share.
        stay: Whether each cell is to be owned by the rank that brings it.
    """
    dim, components = cells.corners.shape[1] - 1, cells.corners.shape[2]
    total = comm.allreduce(len(cells.index))
    table = Blocks(comm, total)
    destinations = None
    if stay or total < _FEW_CELLS * comm.size:
        ranks = np.full(len(cells.index), comm.rank) if stay else table.holder(cells.index)
        owners = table.store(cells.index, ranks)
        destinations = partial(_destinations, table, owners)

    vertices, positions = cells.vertices.ravel(), cells.corners.reshape(-1, components)
    nodes = Blocks(comm, comm.allreduce(int(vertices.max(initial=0)), op=MPI.MAX) + 1)
    x = nodes.store(vertices, positions)
    element = basix.ufl.element("Lagrange", simplices.CELL_TYPES[dim], 1, shape=(components,))
    topology = table.store(cells.index, cells.vertices.astype(np.int64))
    mesh = create_ghosted_mesh(comm, topology, element, x, destinations)

    def deliver(values: np.ndarray) -> np.ndarray:
        return table.fetch(table.store(cells.index, values), mesh.topology.original_cell_index)

    if comm.allreduce(bool(np.any(nodes.fetch(x, vertices) != positions)), op=MPI.LOR):
        mesh = with_cell_geometry(mesh, deliver(cells.corners))
    if cells.bulges is not None:
        mesh = curved.curved(mesh, deliver(cells.bulges))
    boundary = simplices.boundary_facets(mesh)
    cell, side = simplices.facet_cells(mesh, boundary)
    return mesh, {name: boundary[deliver(marks)[cell, side]] for name, marks in cells.sides.items()}


def _destinations(
    table: Blocks, owners: np.ndarray, neighbours: np.ndarray, offsets: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Send each cell to its owner, and as a ghost to the owners of its neighbours."""
    cells = np.arange(len(owners))
    links = np.column_stack([np.repeat(cells, np.diff(offsets)), table.fetch(owners, neighbours)])
    ghosts = np.unique(links[links[:, 1] != owners[links[:, 0]]], axis=0)
    cell, rank = np.concatenate([np.column_stack([cells, owners]), ghosts]).T
    order = np.argsort(cell, kind="stable")
    return rank[order], np.searchsorted(cell[order], np.arange(len(owners) + 1))
