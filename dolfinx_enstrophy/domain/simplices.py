"""Arrays that describe the cells and facets of a simplicial mesh.

Coordinates are always read cell by cell, because a vertex on a periodic seam has several.
As in Basix, facet j of a cell is the one opposite its vertex j. On a surface, cells are
triangles and coordinates have three components.
"""

import basix
import numpy as np
from dolfinx.mesh import Mesh, exterior_facet_indices

CELL_TYPES = {2: basix.CellType.triangle, 3: basix.CellType.tetrahedron}
#: Neighbours whose normals differ by more than this angle meet at a corner or a crease.
CORNER = np.radians(35)


def reference_entities(dim: int, entity_dim: int) -> np.ndarray:
    """The local vertices of each edge or facet of the reference simplex, in ascending order."""
    return np.array(basix.topology(CELL_TYPES[dim])[entity_dim])


def cell_entities(mesh: Mesh, entity_dim: int) -> np.ndarray:
    """The local indices of the vertices, edges or facets of each cell, ghosts too. Collective."""
    dim = mesh.topology.dim
    mesh.topology.create_connectivity(dim, entity_dim)
    width = len(reference_entities(dim, entity_dim))
    return mesh.topology.connectivity(dim, entity_dim).array.reshape(-1, width)


def global_vertices(mesh: Mesh) -> np.ndarray:
    """The global indices of the vertices of each cell, ghosts too."""
    local = cell_entities(mesh, 0)
    return mesh.topology.index_map(0).local_to_global(local.ravel()).reshape(local.shape)


def edge_keys(ends: np.ndarray, vertex_count: int) -> np.ndarray:
    """A number that identifies each edge (..., 2) by its vertices, in either order."""
    return ends.min(axis=-1) * np.int64(vertex_count) + ends.max(axis=-1)


def labels(vertices: np.ndarray) -> np.ndarray:
    """A number for each row, which rows share if they have the same entries in any order."""
    rows = np.sort(vertices, axis=1)
    order = np.lexsort(rows.T)
    numbers = np.zeros(len(rows), dtype=np.int64)
    numbers[order[1:]] = np.cumsum(np.diff(rows[order], axis=0).any(axis=1))
    return numbers


def place_labels(points: np.ndarray) -> np.ndarray:
    """A number for each row of coordinates, which rows share if they agree to about nine digits.

    The digits are those of the points' extent. Rarely, two rows that agree are rounded apart.
    """
    scaled = (points - points.min(axis=0)) / (np.ptp(points, axis=0).max() or 1)
    # The shift keeps round coordinates away from where the rounding turns.
    whole = np.floor(1e9 * scaled + 0.381966).astype(np.int64)
    return labels(whole + 2**32 * np.arange(points.shape[1]))


def facet_labels(vertices: np.ndarray) -> np.ndarray:
    """A number for the facet opposite each vertex of each cell, given their vertex numbers."""
    dim = vertices.shape[1] - 1
    facets = vertices[:, reference_entities(dim, dim - 1)]
    return labels(facets.reshape(-1, dim)).reshape(vertices.shape)


def neighbours(facets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The pairs of cells that share a facet, and its number in each, given each cell's facets."""
    order = np.argsort(facets.ravel(), kind="stable")
    shared = np.flatnonzero(np.diff(facets.ravel()[order]) == 0)
    return np.divmod(np.column_stack([order[shared], order[shared + 1]]), facets.shape[1])


def corners(mesh: Mesh) -> np.ndarray:
    """The coordinates of the vertices of each cell, ghosts too, as (cells, vertices, dim)."""
    nodes = mesh.geometry.dofmaps[0][:, : mesh.topology.dim + 1]
    return mesh.geometry.x[nodes, : mesh.geometry.dim]


def boundary_facets(mesh: Mesh) -> np.ndarray:
    """The owned facets on the boundary, in ascending order. Collective."""
    mesh.topology.create_connectivity(mesh.topology.dim - 1, mesh.topology.dim)
    return exterior_facet_indices(mesh.topology)


def facet_cells(mesh: Mesh, facets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The cell that each boundary facet belongs to, and the facet's number in that cell."""
    dim = mesh.topology.dim
    links = mesh.topology.connectivity(dim - 1, dim)
    cells = links.array[links.offsets[facets]]
    return cells, np.argmax(cell_entities(mesh, dim - 1)[cells] == facets[:, None], axis=1)


def facet_corners(mesh: Mesh, facets: np.ndarray) -> np.ndarray:
    """The coordinates of the vertices of boundary facets, as (facets, vertices, dim)."""
    dim = mesh.topology.dim
    cells, sides = facet_cells(mesh, facets)
    return corners(mesh)[cells[:, None], reference_entities(dim, dim - 1)[sides]]


def is_surface(mesh: Mesh) -> bool:
    """Whether the cells are triangles in space."""
    return mesh.geometry.dim > mesh.topology.dim


def area_vectors(corners: np.ndarray) -> np.ndarray:
    """The normal of each triangle in space, by the right-hand rule, times its area."""
    return np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]) / 2


def outward_normals(corners: np.ndarray) -> np.ndarray:
    """The unit normal of each facet of each cell, within that cell, in the shape of `corners`."""
    spans = corners[:, 1:] - corners[:, :1]
    invert = np.linalg.inv if spans.shape[1] == spans.shape[2] else np.linalg.pinv
    gradients = invert(spans).swapaxes(1, 2)
    normals = np.concatenate([gradients.sum(axis=1, keepdims=True), -gradients], axis=1)
    return normals / np.linalg.norm(normals, axis=2, keepdims=True)


def as_x(points: np.ndarray) -> np.ndarray:
    """Points (..., dim) in the shape (3, n) that users' functions take."""
    flat = points.reshape(-1, points.shape[-1])
    x = np.zeros((3, len(flat)))
    x[: flat.shape[1]] = flat.T
    return x


def place(point: np.ndarray) -> str:
    """A point, as it is written in messages."""
    return "(" + ", ".join(f"{coordinate:.6g}" for coordinate in point) + ")"
