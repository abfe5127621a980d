"""What a mesh must satisfy before a flow is solved on it."""

from mpi4py import MPI

import dolfinx
import numpy as np
from dolfinx.mesh import CellType, Mesh
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from dolfinx_enstrophy.domain import simplices
from dolfinx_enstrophy.domain.cells import NamedFacets
from dolfinx_enstrophy.errors import InputError, collectively

# A cell is degenerate if its volume is below this, in units of its longest edge.
_DEGENERATE = 1e-12
# Lengths that should be equal may differ by this fraction: files keep few digits.
_MISMATCH = 1e-6
# Neighbours on a surface overlap if the cosine of the angle between them is above this.
_FOLDED = 1 - 1e-6
LARGEST = 1e50

VOLUME_ADVICE = (
    "For a 3D domain, mesh the volume and, if there are physical groups, put it in one so that "
    "gmsh saves it."
)
SURFACE_ADVICE = f"The mesh is not flat in z, so it is taken for a surface. {VOLUME_ADVICE}"


def components(count: int, pairs: np.ndarray) -> tuple[int, np.ndarray]:
    """The number of connected components of a graph with edges `pairs`, and each node's."""
    graph = coo_array((np.ones(len(pairs), bool), tuple(pairs.T)), shape=(count, count))
    return connected_components(graph, directed=False)


def require_simplices(mesh: Mesh) -> None:
    """Refuse anything but a mesh of triangles or tetrahedra in double precision."""
    if not isinstance(mesh, Mesh):
        raise InputError(
            f"Domain takes a dolfinx.mesh.Mesh, not a {type(mesh).__name__}. "
            "For a gmsh file, use Domain.from_gmsh."
        )
    if mesh.topology.cell_type not in (CellType.triangle, CellType.tetrahedron):
        raise InputError(
            f"The mesh has {mesh.topology.cell_name()} cells. Only triangles and tetrahedra work."
        )
    if mesh.geometry.x.dtype != np.float64:
        raise InputError("The mesh is in single precision. Create it with dtype=np.float64.")
    if mesh.topology.index_map(mesh.topology.dim).size_global == 0:
        raise InputError("The mesh has no cells.")


def is_flat(comm: MPI.Comm, points: np.ndarray) -> bool:
    """Whether the points (n, 3) of all ranks have the same z. Collective."""
    lower = np.min(comm.allgather(points.min(axis=0, initial=np.inf)), axis=0)
    upper = np.max(comm.allgather(points.max(axis=0, initial=-np.inf)), axis=0)
    return not upper[2] - lower[2] > 1e-9 * np.max(upper - lower)


def require_manifold(facets: np.ndarray, corners: np.ndarray) -> None:
    """Refuse a facet that more than two cells share, given the numbers of each cell's facets."""
    crowded = np.bincount(facets.ravel())[facets] > 2
    if crowded.any():
        cell, side = np.argwhere(crowded)[0]
        centre = np.delete(corners[cell], side, axis=0).mean(axis=0)
        cause = "Surfaces or volumes overlap there, or a periodic pair is not on the boundary."
        if corners.shape[1] == corners.shape[2]:
            cause = f"A surface may not branch. {SURFACE_ADVICE}"
        raise InputError(
            f"More than two cells share the facet at {simplices.place(centre)}. {cause}"
        )


def require_finite(coordinates: np.ndarray) -> None:
    """Refuse coordinates that are not finite, or so large that their powers would not be."""
    if not np.all(np.abs(coordinates) < LARGEST):
        raise InputError(f"The mesh has coordinates that are NaN or infinite, or above {LARGEST}.")


def require_volume(corners: np.ndarray) -> None:
    """Refuse cells, given by their corners, that are flat or not finite."""
    require_finite(corners)
    spans = corners[:, 1:] - corners[:, :1]
    scale = np.linalg.norm(spans, axis=2).max(axis=1) ** spans.shape[1]
    if spans.shape[1] == spans.shape[2]:
        volumes = np.abs(np.linalg.det(spans))
    else:
        volumes = 2 * np.linalg.norm(simplices.area_vectors(corners), axis=1)
    flat = volumes <= _DEGENERATE * scale
    if flat.any():
        raise InputError(
            f"The mesh has a degenerate cell, with no area or volume, at "
            f"{simplices.place(corners[flat][0].mean(axis=0))}. Mesh that region again."
        )


def require_translations(vertices: np.ndarray, corners: np.ndarray) -> None:
    """Refuse glued cells unless all that share an edge agree on its direction and length."""
    local = simplices.reference_entities(corners.shape[1] - 1, 1)
    ends = vertices[:, local].reshape(-1, 2)
    positions = corners[:, local].reshape(-1, 2, corners.shape[2])
    edges = (positions[:, 1] - positions[:, 0]) * np.sign(ends[:, 1] - ends[:, 0])[:, None]
    keys = simplices.edge_keys(ends, ends.max(initial=0) + 1)
    _, first, same = np.unique(keys, return_index=True, return_inverse=True)
    mismatch = np.linalg.norm(edges - edges[first][same], axis=1)
    wrong = mismatch >= _MISMATCH * np.linalg.norm(edges, axis=1)
    if wrong.any():
        raise InputError(
            f"The periodic sides do not fit at {simplices.place(positions[wrong][0, 0])}. They "
            "must be translations of each other, not rotations or reflections, with at least "
            "3 cells across each period. If they are, refine the mesh, in its interior too."
        )


def require_sound(mesh: Mesh) -> None:
    """Refuse a ghosted mesh that is degenerate, badly glued or folded. Collective."""
    corners, vertices = simplices.corners(mesh), simplices.global_vertices(mesh)
    cells, sides = simplices.neighbours(simplices.cell_entities(mesh, mesh.topology.dim - 1))
    with collectively(mesh.comm):
        require_volume(corners)
        require_translations(vertices, corners)
        _require_unfolded(corners, cells, sides)


def require_one_piece(count: int, advice: str = "", *, surface: bool = False) -> None:
    """Refuse a mesh that is in several pieces."""
    if count > 1:
        raise InputError(
            f"The mesh is in {count} disconnected pieces. Solve on each by itself{advice} or, if "
            "they should touch, make them share their nodes (in gmsh: Coherence or "
            "BooleanFragments)." + f" {SURFACE_ADVICE}" * surface
        )


def require_named(mesh: Mesh, named: NamedFacets, advice: str) -> None:
    """Refuse a boundary of which some part has no name. Collective."""
    boundary = simplices.boundary_facets(mesh)
    nameless = np.setdiff1d(boundary, np.concatenate([boundary[:0], *named.values()]))
    midpoints = simplices.facet_corners(mesh, nameless).mean(axis=1)
    count = mesh.comm.allreduce(len(nameless))
    if count:
        example = min(mesh.comm.allreduce(sorted(midpoints.tolist())[:1]))
        raise InputError(
            f"Part of the boundary has no name: {count} untagged facets, one of them at "
            f"{simplices.place(example)}. {advice}"
        )


def _require_unfolded(corners: np.ndarray, cells: np.ndarray, sides: np.ndarray) -> None:
    """Refuse neighbours (n, 2) that lie on the same side of the facet that they share."""
    normals = simplices.outward_normals(corners)[cells, sides]
    on_surface = corners.shape[1] == corners.shape[2]
    folded = np.sum(normals[:, 0] * normals[:, 1], axis=1) > _FOLDED * on_surface
    if folded.any():
        raise InputError(
            f"Cells overlap at {simplices.place(corners[cells[folded][0, 0]].mean(axis=0))}: "
            "one is turned inside out. Mesh that region again."
        )


def pieces(mesh: Mesh) -> tuple[int, np.ndarray]:
    """The number of connected pieces of a ghosted mesh, and each cell's, ghosts too. Collective.

    The pieces are found on each rank, and then those that share a cell are joined.
    """
    dim = mesh.topology.dim
    cells = mesh.topology.index_map(dim)
    pairs, _ = simplices.neighbours(simplices.cell_entities(mesh, dim - 1))
    count, labels = components(cells.size_local + cells.num_ghosts, pairs)
    labels = labels + mesh.comm.scan(count) - count
    owners_labels = dolfinx.la.vector(cells, dtype=np.int64)
    owners_labels.array[:] = labels
    owners_labels.scatter_forward()
    links = np.unique(np.column_stack([labels, owners_labels.array])[cells.size_local :], axis=0)
    total, piece = components(
        mesh.comm.allreduce(count), np.concatenate(mesh.comm.allgather(links))
    )
    return total, piece[labels]
