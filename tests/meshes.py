"""Irregular meshes for tests. Each is the same on any number of ranks."""

from mpi4py import MPI

import basix.ufl
import dolfinx
import numpy as np
import ufl
from scipy.spatial import KDTree

from dolfinx_enstrophy.domain import Domain, curved, lagrange, simplices
from dolfinx_enstrophy.domain.box import AXES, box_cells
from dolfinx_enstrophy.domain.cells import Cells, distribute
from dolfinx_enstrophy.domain.simplices import reference_entities


def distorted_box(cells, *, periodic="", seed=0, amount=0.2, bounds=None, comm=MPI.COMM_WORLD):
    """A box with flat walls, whose vertices move by up to `amount` of a cell along each axis."""
    bounds = np.array([(0, 1)] * len(cells) if bounds is None else bounds, dtype=float)
    box = box_cells(MPI.COMM_SELF, bounds, cells, periodic, "left")
    rng = np.random.default_rng(seed)
    walls = np.array([axis not in periodic for axis in AXES[: len(cells)]])
    pinned = walls & ((box.corners == bounds[:, 0]) | (box.corners == bounds[:, 1]))
    size = amount * (bounds[:, 1] - bounds[:, 0]) / cells
    corners = box.corners + size * _noise(rng, box.vertices) * ~pinned
    return _shuffled(comm, rng, box.vertices, corners, box.sides)


def annulus(n, inner=0.5, outer=1.0, *, seed=0, comm=MPI.COMM_WORLD):
    """A ring with 8n uneven segments round and n across, and boundaries `inner` and `outer`."""
    box = box_cells(MPI.COMM_SELF, [(0, 8 * n), (0, n)], (8 * n, n), "x", "left")
    rng = np.random.default_rng(seed)
    around, across = np.moveaxis(box.corners, 2, 0)
    noise = 0.1 * _noise(rng, box.vertices)
    angle = 2 * np.pi * (around % (8 * n) + noise[..., 0]) / (8 * n)
    radius = inner + (outer - inner) * (across + noise[..., 1] * (across % n > 0)) / n
    corners = radius[..., None] * np.stack([np.cos(angle), np.sin(angle)], axis=2)
    sides = {"inner": box.sides["bottom"], "outer": box.sides["top"]}
    return _shuffled(comm, rng, box.vertices, corners, sides)


def box_with_holes(n, *, periodic="", holes=2, seed=0, comm=MPI.COMM_WORLD):
    """The rectangle [0, 2 holes + 1] x [0, 3], with n cells to a unit length, and flat walls.

    The boundary `hole<k>` surrounds the unit square [2k - 1, 2k] x [1, 2].
    """
    centres = {f"hole{k}": (2 * k - 0.5, 1.5) for k in range(1, holes + 1)}
    return _holed(np.array([2 * holes + 1, 3]), n, centres, periodic, seed, comm)


def hollow_box(*, tunnel=False, seed=0, comm=MPI.COMM_WORLD):
    """A box of 3 x 3 x 3 unit cubes without the middle one, or its slice of height 1: a ring."""
    extent = np.array([3, 3, 1 if tunnel else 3])
    return _holed(extent, 1, {"hole": extent / 2}, "", seed, comm)


def torus(around, across, R=2.0, r=1.0, order=3, distort=0.0, *, comm=MPI.COMM_WORLD):
    """A torus about the z axis, with so many squares round that axis and round the tube.

    `distort`, below 0.5, warps the two angles smoothly, so that the mesh has no symmetry.
    """
    box = box_cells(MPI.COMM_SELF, [(0, 2 * np.pi)] * 2, (around, across), "xy", "left")
    a, b = np.moveaxis(lagrange.straight(box.corners, order), 2, 0)
    a, b = a + distort * np.sin(a + b + 1), b + distort * np.sin(b - a + 2)
    ring = R + r * np.cos(b)
    nodes = np.stack([ring * np.cos(a), ring * np.sin(a), r * np.sin(b)], axis=2)
    return Domain(surface_mesh(box.vertices, nodes, comm), {})


def cap(cells, angle=np.pi / 3, order=3, *, comm=MPI.COMM_WORLD):
    """The unit sphere within an angle of its north pole: 6 cells² cells, and the boundary `rim`."""
    i, j = np.divmod(np.arange(cells**2), cells)
    upright = np.column_stack([i, j])[:, None] + np.array([(0, 0), (1, 0), (0, 1)])
    corners = np.where((i + j < cells)[:, None, None], upright, cells - upright) / cells
    s, t = np.moveaxis(lagrange.straight(corners, order), 2, 0)
    # A polynomial bends a sector's outer edge nearly onto the circle, and the last factor wholly.
    plane = s + t * np.exp(1j * np.pi / 3) + 0.6 * s * t * np.exp(1j * np.pi / 6)
    u = (1 + t - s) / 2
    edge = 1 - u + u * np.exp(1j * np.pi / 3) + 0.6 * u * (1 - u) * np.exp(1j * np.pi / 6)
    weight = np.where(s * t > 0, s * t / np.maximum(u * (1 - u), 1e-300), 0)
    plane = plane + weight * (edge / np.abs(edge) - edge)
    w = np.tan(angle / 2) * np.concatenate([plane * np.exp(1j * np.pi * k / 3) for k in range(6)])
    nodes = np.stack([2 * w.real, 2 * w.imag, 1 - abs(w) ** 2], 2) / (1 + abs(w[..., None]) ** 2)
    vertices = simplices.place_labels(nodes[:, :3].reshape(-1, 3)).reshape(-1, 3)
    return Domain(surface_mesh(vertices, nodes, comm), {"rim": lambda x: x[2] < 2})


def shuffled(domain, seed=0):
    """The same surface, with its cells and vertices renumbered and its cells turned at random."""
    mesh, comm, order = domain.mesh, domain.comm, curved.order_of(domain.mesh)
    cells = Cells.of(mesh, {})
    share = cells.index, cells.vertices, curved.nodes_of(mesh)[: len(cells.index)]
    index, vertices, nodes = (np.concatenate(comm.allgather(array)) for array in share)
    rng = np.random.default_rng(seed)
    rows = np.argsort(index)[rng.permutation(len(index)), None]
    turns = np.argsort(rng.random(vertices.shape), axis=1)
    points = lagrange.lattice(2, order)
    nodes = nodes[rows, lagrange.positions(points, points @ np.eye(3, dtype=int)[turns])]
    vertices = rng.permutation(vertices.max() + 1)[vertices[rows, turns]]

    def marker(name):
        ends = simplices.facet_corners(mesh, domain.facets(name)).reshape(-1, 3)
        tree = KDTree(np.concatenate(comm.allgather(ends)))
        return lambda x: tree.query(x.T)[0] < 1e-12 * np.ptp(nodes)

    markers = {name: marker(name) for name in domain.boundaries}
    return Domain(surface_mesh(vertices, nodes, comm), markers)


def surface_mesh(vertices, nodes, comm=MPI.COMM_WORLD):
    """A DOLFINx mesh of triangles in space, from all their vertex numbers and equispaced nodes."""
    order = lagrange.order_of(nodes, 2)
    points = lagrange.lattice(2, order)
    # A node is known by the vertices that it lies between, and by its weights on them.
    keys = np.where(points > 0, (order + 1) * vertices[:, None] + points, -1)
    cells = simplices.labels(keys.reshape(-1, 3)).reshape(len(nodes), -1)
    x = np.zeros((cells.max() + 1, 3))
    x[cells] = nodes
    variant = basix.LagrangeVariant.equispaced
    element = basix.ufl.element("Lagrange", "triangle", order, variant, shape=(3,))
    mine = slice(None if comm.rank == 0 else 0)
    return dolfinx.mesh.create_mesh(comm, cells[mine], ufl.Mesh(element), x[mine])


def _holed(extent, n, centres, periodic, seed, comm):
    """A box without the unit squares or cubes round some centres, which name their boundaries."""
    dim = len(extent)
    box = box_cells(MPI.COMM_SELF, [(0, end) for end in extent], n * extent, periodic, "left")
    rng = np.random.default_rng(seed)
    walls = np.array([axis not in periodic for axis in AXES[:dim]])
    pinned = walls & ((box.corners == 0) | (box.corners == extent))
    sides, fluid = dict(box.sides), np.ones(len(box.index), dtype=bool)
    for name, centre in centres.items():
        offset = np.abs(box.corners - centre)
        covered = np.all(offset < 0.5 + 1e-9, axis=2)
        fluid &= ~covered.all(axis=1)
        pinned |= covered[..., None] & (offset > 0.5 - 1e-9)
        sides[name] = covered[:, reference_entities(dim, dim - 1)].all(axis=2)
    corners = box.corners + 0.2 / n * _noise(rng, box.vertices) * ~pinned
    sides = {name: marks[fluid] for name, marks in sides.items()}
    return _shuffled(comm, rng, box.vertices[fluid], corners[fluid], sides)


def _noise(rng, vertices):
    """A random vector in [-1, 1]^dim for each vertex, repeated wherever that vertex appears."""
    return rng.uniform(-1, 1, (vertices.max() + 1, vertices.shape[1] - 1))[vertices]


def _shuffled(comm, rng, vertices, corners, sides):
    """The domain of these cells, with vertex numbers and each cell's vertex order shuffled."""
    numbers = rng.permutation(vertices.max() + 1)
    index = np.arange(comm.rank, len(vertices), comm.size)
    mine = index[:, None], np.argsort(rng.random(vertices.shape), axis=1)[index]
    sides = {name: marks[mine] for name, marks in sides.items()}
    return Domain._of(
        *distribute(comm, Cells(index, numbers[vertices[mine]], corners[mine], sides))
    )
