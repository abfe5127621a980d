"""Meshes whose cells are curved as their file has them."""

import logging

from mpi4py import MPI

import numpy as np
from dolfinx import la
from dolfinx.mesh import Mesh

from dolfinx_enstrophy._backend import with_cell_geometry, with_shared_geometry
from dolfinx_enstrophy.domain import lagrange, simplices

logger = logging.getLogger("dolfinx_enstrophy")

# A bulge below this fraction of its cell is the rounding of the file's digits.
NEGLIGIBLE = 1e-6


def order_of(mesh: Mesh) -> int:
    """The polynomial degree of a mesh's cells."""
    return mesh.geometry.cmaps[0].degree


def nodes_of(mesh: Mesh) -> np.ndarray:
    """The equispaced nodes of each cell, ghosts too, whichever nodes the mesh has."""
    dim, own = mesh.topology.dim, mesh.ufl_domain().ufl_coordinate_element().basix_element
    nodes = mesh.geometry.x[mesh.geometry.dofmaps[0], : mesh.geometry.dim]
    if own.degree < 3:
        return nodes
    inner = own.tabulate(0, lagrange.element(dim, own.degree).points[dim + 1 :])[0, ..., 0]
    return np.concatenate([nodes[:, : dim + 1], inner @ nodes], axis=1)


def with_order(mesh: Mesh, order: int) -> Mesh:
    """A mesh with the same topology, whose cells interpolate these at a lower order. Collective."""
    return with_nodes(mesh, lagrange.resampled(nodes_of(mesh), order, mesh.topology.dim))


def with_nodes(mesh: Mesh, nodes: np.ndarray) -> Mesh:
    """A mesh with the same topology and vertices, whose cells have these nodes. Collective."""
    dim = mesh.topology.dim
    nodes = np.concatenate([simplices.corners(mesh), nodes[:, dim + 1 :]], axis=1)
    return _with_nodes(with_shared_geometry(mesh, lagrange.order_of(nodes, dim)), nodes)


def curved(mesh: Mesh, bulges: np.ndarray) -> Mesh:
    """A straight mesh with bulges added to its cells, ghosts too. Collective.

    If they are negligible, the result is the mesh itself. So it is, with a warning, if they would
    tear the mesh or turn a cell inside out.
    """
    comm, dim, corners = mesh.comm, mesh.topology.dim, simplices.corners(mesh)
    order, on_surface = lagrange.order_of(bulges, dim), simplices.is_surface(mesh)
    rounding = NEGLIGIBLE * np.ptp(corners, axis=1).max(axis=1)[:, None, None]
    if comm.allreduce(bool(np.all(np.abs(bulges) <= rounding)), MPI.LAND):
        return mesh
    shared, flat = with_shared_geometry(mesh, order), lagrange.straight(corners, order)

    def example(faulty: np.ndarray) -> str:
        places = comm.allreduce(sorted(corners[faulty].mean(axis=1).tolist())[:1])
        return simplices.place(min(places)) if places else ""

    joined = _continuous(shared, bulges)
    if place := example(np.any(np.abs(joined - bulges) > rounding, axis=(1, 2))):
        fault = f"does not fit its neighbour at {place}. Make such cells share all their nodes"
    else:
        smooth = joined  # The inner nodes of a surface carry its shape, so they stay.
        if not on_surface:
            facets = simplices.cell_entities(mesh, dim - 1)
            on_wall = np.isin(facets, simplices.boundary_facets(mesh))
            smooth = _continuous(shared, lagrange.blended(flat + joined, on_wall) - flat)
        for choice in (smooth, joined):
            nodes = flat + choice
            nodes[:, : corners.shape[1]] = corners
            if not (place := example(~(lagrange.least_stretch(nodes, dim) > 0))):
                if choice is not smooth and comm.rank == 0:
                    logger.warning(
                        "The mesh has curved cells too thin for smoothly placed inner nodes. It "
                        "keeps its own, which may lower the order of convergence."
                    )
                return _with_nodes(shared, nodes)
        fault = (
            f"is inside out at {place}. Refine the mesh there, or untangle it (in gmsh: "
            "Mesh.OptimizeNetgen = 1 or Mesh.HighOrderOptimize = 2)"
        )
    if comm.rank == 0:
        logger.warning(
            "The cells of order %d are all straightened, so %s: one %s.",
            order,
            "the surface is a polyhedron" if on_surface else "the walls are polygons",
            fault,
        )
    return mesh


def _continuous(shared: Mesh, values: np.ndarray) -> np.ndarray:
    """Vectors at the cells' nodes, with one owned cell's value for all that share a node."""
    dim, nodes = shared.geometry.dim, shared.geometry.dofmaps[0]
    owned = shared.topology.index_map(shared.topology.dim).size_local
    vector = la.vector(shared.geometry.index_map(), dim)
    table = vector.array.reshape(-1, dim)
    table[nodes[:owned]] = values[:owned]
    vector.scatter_forward()
    return table[nodes]


def _with_nodes(shared: Mesh, nodes: np.ndarray) -> Mesh:
    """The mesh with its nodes moved to these. If it is glued, each cell gets nodes of its own."""
    shared.geometry.x[shared.geometry.dofmaps[0], : nodes.shape[2]] = _continuous(shared, nodes)
    glued = np.any(simplices.corners(shared) != nodes[:, : shared.topology.dim + 1])
    if shared.comm.allreduce(bool(glued), MPI.LOR):
        return with_cell_geometry(shared, nodes, order_of(shared))
    return shared
