"""Every use of DOLFINx's C++ layer, and the other calls that differ between its releases.

They are written for DOLFINx 0.11, and tested with 0.11.0. Its next release changes
`create_cell_partitioner`, the constructor of `IndexMap` and `create_entity_permutations`.
"""

from collections.abc import Callable
from typing import Any

from mpi4py import MPI

import basix.ufl
import dolfinx
import numpy as np
import ufl
from dolfinx.common import IndexMap
from dolfinx.mesh import GhostMode, Mesh


def create_ghosted_mesh(
    comm: MPI.Comm,
    cells: np.ndarray,
    element: ufl.AbstractFiniteElement,
    x: np.ndarray,
    destinations: Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]] | None = None,
) -> Mesh:
    """A mesh whose cells are ghosted across facets. Collective.

    Args:
        comm: The ranks to share it among.
        cells: This rank's block of the cells, as global numbers of nodes.
        element: The coordinate element.
        x: This rank's block of the nodes.
        destinations: Takes the data and offsets of this rank's rows of the dual graph, and returns
            those of the ranks that each cell goes to, its owner first. If omitted, DOLFINx's
            graph partitioner decides.
    """

    def partition(comm: object, parts: int, graph: Any, ghosting: bool) -> Any:
        assert destinations
        ranks, offsets = destinations(graph.array, graph.offsets)
        return dolfinx.cpp.graph.AdjacencyList_int32(
            ranks.astype(np.int32), offsets.astype(np.int32)
        )

    ours = [partition] if destinations else []
    partitioner = dolfinx.cpp.mesh.create_cell_partitioner(*ours, GhostMode.shared_facet, 2)
    return dolfinx.mesh.create_mesh(comm, cells, ufl.Mesh(element), x, partitioner)


def cell_orientations(mesh: Mesh) -> np.ndarray:
    """For each cell, ghosts too, the bits that say how its edges and faces lie. Collective."""
    mesh.topology.create_entity_permutations()
    return mesh.topology.get_cell_permutation_info()


def add_entrywise(matrix: Any, form: dolfinx.fem.Form) -> None:
    """Add a bilinear form to a PETSc matrix whose blocks are not those of the form's spaces."""
    constants, coefficients = dolfinx.fem.pack_constants(form), dolfinx.fem.pack_coefficients(form)
    dolfinx.cpp.fem.petsc.assemble_matrix(
        matrix, form._cpp_object, constants, coefficients, [], unrolled=True
    )


def _index_map(comm: MPI.Comm, owned: int, ghosts: np.ndarray, owners: np.ndarray) -> IndexMap:
    """The map with so many owned indices, and these global ones that other ranks own."""
    return IndexMap(comm, owned, ghosts, owners.astype(np.int32), 7301)  # Any MPI tag will do.


def interpolate(
    target: dolfinx.fem.Function, source: dolfinx.fem.Function | dolfinx.fem.Expression
) -> None:
    """`target.interpolate(source)`, without the cycle of references that it puts the target in.

    A field in a cycle keeps its memory and its communicators until Python's collector runs.
    """
    if isinstance(source, dolfinx.fem.Expression):
        target._cpp_object.interpolate_expr(source._cpp_object, None, None)
    else:
        target._cpp_object.interpolate(source._cpp_object, None, None)


def _coordinate_element(mesh: Mesh, degree: int) -> Any:
    """Lagrange with equispaced nodes. Up to degree 2 no variant is named, since all agree."""
    variant = basix.LagrangeVariant.equispaced if degree > 2 else basix.LagrangeVariant.unset
    shape = (mesh.geometry.dim,)
    return basix.ufl.element("Lagrange", mesh.basix_cell(), degree, variant, shape=shape)


def with_shared_geometry(mesh: Mesh, degree: int) -> Mesh:
    """A mesh with the topology of another, whose cells share equispaced nodes of a degree."""
    element = _coordinate_element(mesh, degree)
    cmap = dolfinx.fem.coordinate_element(element.basix_element)
    return Mesh(dolfinx.fem.interpolate_geometry(mesh, cmap)._cpp_object, ufl.Mesh(element))


def with_cell_geometry(mesh: Mesh, coordinates: np.ndarray, degree: int = 1) -> Mesh:
    """A mesh that shares the topology of another, and in which each cell has its own nodes.

    Args:
        mesh: Gives the topology.
        coordinates: The equispaced nodes of the owned and ghost cells, as (cells, nodes, dim).
        degree: The degree of the geometry.
    """
    count, nodes, dim = coordinates.shape
    comm: MPI.Intracomm = mesh.comm
    cells = mesh.topology.index_map(mesh.topology.dim)

    def nodes_of(indices: np.ndarray) -> np.ndarray:
        return (nodes * np.asarray(indices, np.int64)[:, None] + np.arange(nodes)).ravel()

    node_map = _index_map(
        comm, nodes * cells.size_local, nodes_of(cells.ghosts), np.repeat(cells.owners, nodes)
    )
    element = _coordinate_element(mesh, degree)
    geometry = dolfinx.mesh.create_geometry(
        node_map,
        np.arange(count * nodes, dtype=np.int32).reshape(count, nodes),
        dolfinx.fem.coordinate_element(element.basix_element),
        np.ascontiguousarray(coordinates.reshape(-1, dim)),
        nodes_of(mesh.topology.original_cell_index),
    )
    joined = dolfinx.cpp.mesh.Mesh_float64(comm, mesh.topology._cpp_object, geometry._cpp_object)
    return Mesh(joined, ufl.Mesh(element))


def with_shared_dofs(
    space: dolfinx.fem.FunctionSpace, groups: np.ndarray, orders: np.ndarray
) -> dolfinx.fem.FunctionSpace:
    """A discontinuous space in which groups of cells have the same coefficients.

    Args:
        space: Gives the mesh and the element.
        groups: The cells of each group that this rank owns, as (groups, members).
        orders: The order in which each member has the coefficients, as (members, coefficients).
    """
    mesh, (members, size) = space.mesh, orders.shape
    cells = mesh.topology.index_map(mesh.topology.dim)
    start = cells.local_range[0] // members
    labels = dolfinx.la.vector(cells, dtype=np.int64)
    labels.array[groups] = cells.local_range[0] + np.arange(groups.size).reshape(groups.shape)
    labels.scatter_forward()
    group, member = np.divmod(labels.array, members)

    ghosts, first, place = np.unique(
        group[cells.size_local :], return_index=True, return_inverse=True
    )
    local = np.concatenate([group[: cells.size_local] - start, len(groups) + place])
    index_map = _index_map(
        mesh.comm,
        size * len(groups),
        (size * ghosts[:, None] + np.arange(size)).ravel(),
        np.repeat(cells.owners[first], size),
    )
    dofs = (size * local[:, None] + orders[member]).astype(np.int32)
    links = dolfinx.cpp.graph.AdjacencyList_int32(dofs)
    dofmap = dolfinx.cpp.fem.DofMap(space.dofmap.dof_layout, index_map, 1, links, 1)
    joined = dolfinx.cpp.fem.FunctionSpace_float64(
        mesh._cpp_object, space.element._cpp_object, dofmap
    )
    return dolfinx.fem.FunctionSpace(mesh, space.ufl_element(), joined)
