"""A field on small flat triangles, ready to draw: all of a 2D mesh, or a slice of a 3D one."""

import math
from typing import NamedTuple

from mpi4py import MPI

import numpy as np
from dolfinx import fem

from dolfinx_enstrophy.errors import InputError, require_choice
from dolfinx_enstrophy.io.nodal import at_nodes, common_degree, nodal_space, node_positions
from dolfinx_enstrophy.validation import finite_number

#: Cells are subdivided until a picture has about this many triangles.
_TRIANGLES = 80_000
_MOST_DIVISIONS = 10

#: With a tetrahedron's vertices in order of height, and so many of them under a plane, the
#: triangles in which the plane cuts it. Each corner is given as the edge that it lies on.
_CUTS = [
    (1, [(0, 1), (0, 2), (0, 3)]),
    (2, [(0, 2), (0, 3), (1, 3)]),
    (2, [(0, 2), (1, 3), (1, 2)]),
    (3, [(0, 3), (1, 3), (2, 3)]),
]


class Section(NamedTuple):
    """Values at the corners of triangles in a plane."""

    points: np.ndarray
    triangles: np.ndarray
    values: np.ndarray
    axis_names: str
    caption: str


def section(function: fem.Function, plane: tuple[str, float] | None = None) -> Section | None:
    """Sample a function, and gather it on rank 0; the other ranks get None. Collective.

    Args:
        function: Of any element.
        plane: In 3D, the slice, such as `("z", 0.5)`. By default it is half-way along y.
    """
    mesh, degree = function.function_space.mesh, common_degree([function])
    comm, space = mesh.comm, nodal_space(mesh, degree)
    positions = node_positions(space)
    if mesh.topology.dim == 2:
        if plane is not None:
            raise InputError("A plane chooses a slice of a 3D flow, and this flow is 2D.")
        axes, caption = [0, 1], ""
        cells = np.arange(len(positions))
        corners = np.broadcast_to(np.eye(3), (len(cells), 3, 3))
    else:
        normal, level, heights = _heights(comm, positions[:, :4], plane)
        axes, caption = [i for i in range(3) if i != normal], f"{'xyz'[normal]} = {level:.4g}"
        cells, corners = _cut(heights)

    count = comm.allreduce(len(cells))
    if count == 0:
        raise InputError(f"The plane {caption} misses the domain. Choose another `plane`.")
    weights, pattern = _lattice(min(math.ceil(math.sqrt(_TRIANGLES / count)), _MOST_DIVISIONS))
    nodal = np.concatenate([positions[:, :, axes], at_nodes(function, degree)], axis=2)[cells]
    reference = (weights @ corners)[:, :, 1:].reshape(-1, mesh.topology.dim)
    basis = space.element.basix_element.tabulate(0, np.ascontiguousarray(reference))
    parts = comm.gather(basis.reshape(len(cells), len(weights), nodal.shape[1]) @ nodal)
    if parts is None:
        return None
    samples = np.concatenate(parts).reshape(-1, nodal.shape[2])
    triangles = (len(weights) * np.arange(count)[:, None, None] + pattern).reshape(-1, 3)
    names = "".join("xyz"[i] for i in axes)
    return Section(samples[:, :2], triangles, samples[:, 2:], names, caption)


def _heights(
    comm: MPI.Comm, vertices: np.ndarray, plane: tuple[str, float] | None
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
