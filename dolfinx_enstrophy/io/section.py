"""A field on small flat triangles, ready to draw: a 2D mesh, a surface, or a slice of a 3D mesh."""

import math
from typing import NamedTuple

from mpi4py import MPI

import numpy as np
from dolfinx import fem
from dolfinx.mesh import Mesh

from dolfinx_enstrophy.domain import lagrange, simplices
from dolfinx_enstrophy.domain.roundness import Sphere, compass, sphere_of
from dolfinx_enstrophy.errors import InputError, require_choice
from dolfinx_enstrophy.io.nodal import at_nodes, common_degree, nodal_space, node_positions
from dolfinx_enstrophy.validation import finite_number

_TRIANGLES = 80_000
#: A surface is drawn in flat colours, so its few large cells are divided more finely.
_MOST_DIVISIONS, _MOST_ON_A_SURFACE = 10, 30

#: With a tetrahedron's vertices in order of height, and so many of them under a plane, the
#: triangles in which the plane cuts it. Each corner is given as the edge that it lies on.
_CUTS = [
    (1, [(0, 1), (0, 2), (0, 3)]),
    (2, [(0, 2), (0, 3), (1, 3)]),
    (2, [(0, 2), (1, 3), (1, 2)]),
    (3, [(0, 3), (1, 3), (2, 3)]),
]


type Plane = tuple[str, float]


class Section(NamedTuple):
    """Values at the corners of triangles, in a plane or on a surface.

    Attributes:
        level: Where the plane lies along the third axis.
        walls: The pairs of points that lie along the boundary, if that is known.
        sphere: The sphere that the triangles cover, if they do.
    """

    points: np.ndarray
    triangles: np.ndarray
    values: np.ndarray
    axis_names: str
    caption: str
    level: float
    walls: np.ndarray
    sphere: Sphere | None = None

    @property
    def is_surface(self) -> bool:
        """Whether the points are in space."""
        return self.points.shape[1] == 3


def section(
    function: fem.Function, plane: Plane | None = None, triangles: int = _TRIANGLES
) -> Section | None:
    """Sample a function, and gather it on rank 0; the other ranks get None. Collective.

    Args:
        function: Of any element.
        plane: In 3D, the slice, such as `("z", 0.5)`. By default it is half-way along y.
        triangles: Cells are subdivided until there are about this many.
    """
    mesh, degree = function.function_space.mesh, common_degree([function])
    positions = node_positions(nodal_space(mesh, degree))[..., : mesh.geometry.dim]
    values, dim = at_nodes(function, degree), mesh.topology.dim
    return nodal_section(mesh.comm, dim, positions, values, plane, triangles, boundary_sides(mesh))


def boundary_sides(mesh: Mesh) -> np.ndarray:
    """Whether the facet opposite each vertex of each owned cell is on the boundary. Collective."""
    dim, exterior = mesh.topology.dim, simplices.boundary_facets(mesh)
    facets = simplices.cell_entities(mesh, dim - 1)[: mesh.topology.index_map(dim).size_local]
    return np.isin(facets, exterior)


def nodal_section(
    comm: MPI.Comm,
    dim: int,
    positions: np.ndarray,
    values: np.ndarray,
    plane: Plane | None,
    triangles: int = _TRIANGLES,
    on_boundary: np.ndarray | None = None,
) -> Section | None:
    """Sample a field that is given at the equispaced nodes of each cell, as `section` does.

    Args:
        comm: The ranks that share the cells.
        dim: The dimension of the cells.
        positions: The places of the nodes, as (cells, nodes, components).
        values: The field, as (cells, nodes, components).
        plane: In 3D, the slice.
        triangles: Cells are subdivided until there are about this many.
        on_boundary: Whether the facet opposite each vertex is on the boundary.
    """
    surface = dim < positions.shape[2]
    sphere = sphere_of(comm, positions) if surface else None
    if dim == 2:
        require_no_plane(plane)
        axes, caption, level = list(range(positions.shape[2])), "", 0.0
        cells = np.arange(len(positions))
        corners = np.broadcast_to(np.eye(3), (len(cells), 3, 3))
    else:
        normal, level, heights = heights_above(comm, positions[:, :4], plane)
        axes, caption = [i for i in range(3) if i != normal], f"{'xyz'[normal]} = {level:.4g}"
        cells, corners = _cut(heights)

    count = comm.allreduce(len(cells))
    if count == 0:
        raise InputError(f"The plane {caption} misses the domain. Choose another `plane`.")
    most = _MOST_ON_A_SURFACE if surface else _MOST_DIVISIONS
    weights, pattern = _lattice(min(math.ceil(math.sqrt(triangles / count)), most))
    nodal = np.concatenate([positions[:, :, axes], values], axis=2)[cells]
    reference = np.ascontiguousarray((weights @ corners)[:, :, 1:].reshape(-1, dim))
    basis = lagrange.element(dim, lagrange.order_of(positions, dim)).tabulate(0, reference)
    # An edge of a triangle is on a facet if neither of its ends has any of the opposite vertex.
    on_facet = (corners[:, [1, 2, 0]] == 0) & (corners[:, [2, 0, 1]] == 0)
    walls = (on_facet & (False if on_boundary is None else on_boundary[cells, None])).any(axis=2)
    parts = comm.gather((basis.reshape(len(cells), len(weights), nodal.shape[1]) @ nodal, walls))
    if parts is None:
        return None
    samples, walls = map(np.concatenate, zip(*parts, strict=True))
    samples = samples.reshape(-1, nodal.shape[2])
    small = (len(weights) * np.arange(count)[:, None, None] + pattern).reshape(-1, 3)
    along = np.array([np.flatnonzero(weight == 0) for weight in weights.T])
    cell, edge = np.nonzero(walls)
    lines = len(weights) * cell[:, None] + along[edge]
    segments = np.stack([lines[:, :-1], lines[:, 1:]], axis=2).reshape(-1, 2)
    names = "".join("xyz"[i] for i in axes)
    points, field = np.split(samples, [len(axes)], axis=1)
    return Section(points, small, field, names, caption, level, segments, sphere)


def require_no_plane(plane: object) -> None:
    """Refuse a plane for a 2D flow."""
    if plane is not None:
        raise InputError("A plane chooses a slice of a 3D flow, and this flow is 2D.")


def require_no_view(view: object) -> None:
    """Refuse a view for a flow that is not on a surface."""
    if view is not None:
        raise InputError("`view` chooses how a surface is shown, and this flow is not on one.")


def scalar_of(sampled: Section, name: str, component: str | None) -> tuple[Section, str]:
    """The section with one component of a vector field, if one is asked for, and its name."""
    if component is None:
        return sampled, name
    if sampled.values.shape[1] == 1:
        raise InputError(f"The {name} is a scalar, so it has no component {component!r}.")
    bearings = ("east", "north") if sampled.sphere else ()
    require_choice("component", component, [*"xyz"[: sampled.values.shape[1]], *bearings])
    if sampled.sphere and component in bearings:
        x, y, z = (sampled.points - sampled.sphere.centre).T
        along = compass(np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x))[1 + (component == "north")]
        values = np.vecdot(sampled.values, along)[:, None]
        return sampled._replace(values=values), f"{name} to the {component}"
    values = sampled.values[:, ["xyz".index(component)]]
    return sampled._replace(values=values), f"{name} along {component}"


def heights_above(
    comm: MPI.Comm, vertices: np.ndarray, plane: Plane | None
) -> tuple[int, float, np.ndarray]:
    """The plane's axis and level, and the height above it of each cell's vertices."""
    if plane is not None and not (isinstance(plane, tuple | list) and len(plane) == 2):
        raise InputError(f"A plane is an axis and a level, such as ('z', 0.5), not {plane!r}.")
    axis = "y" if plane is None else plane[0]
    require_choice("axis", axis, "xyz")
    normal = "xyz".index(axis)
    along = vertices[:, :, normal]
    low = comm.allreduce(along.min(initial=np.inf), op=MPI.MIN)
    high = comm.allreduce(along.max(initial=-np.inf), op=MPI.MAX)
    level = (low + high) / 2 if plane is None else finite_number("The plane's level", plane[1])
    # A plane through faces of the mesh moves inwards by a hair, so that it cuts one side of them.
    hair = 1e-9 * (high - low) * (1 if level < (low + high) / 2 else -1)
    return normal, level, along - (level + hair)


def _cut(heights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The triangles where the height is zero: their cells, and their barycentric corners."""
    order, under = np.argsort(heights, axis=1), np.sum(heights < 0, axis=1)
    all_cells, all_corners = [], []
    for count, edges in _CUTS:
        cells = np.flatnonzero(under == count)
        lower, upper = np.moveaxis(order[cells][:, np.array(edges)], 2, 0)
        a, b = heights[cells[:, None], lower, None], heights[cells[:, None], upper, None]
        all_cells.append(cells)
        all_corners.append((b * np.eye(4)[lower] - a * np.eye(4)[upper]) / (b - a))
    return np.concatenate(all_cells), np.concatenate(all_corners)


def _lattice(n: int) -> tuple[np.ndarray, np.ndarray]:
    """A triangle divided into n² equal ones: barycentric points, and the triangles on them."""
    nodes = [(i, j) for i in range(n + 1) for j in range(n + 1 - i)]
    number = {node: index for index, node in enumerate(nodes)}
    triangles = [
        [number[i, j], number[i + side, j], number[i, j + side]]
        for i, j in nodes
        for side in (1, -1)
        if (i + side, j) in number and (i, j + side) in number
    ]
    return np.array([(n - i - j, i, j) for i, j in nodes]) / n, np.array(triangles)
