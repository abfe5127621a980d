"""Irregular meshes for tests. Each is the same on any number of ranks."""

from mpi4py import MPI

import numpy as np

from dolfinx_enstrophy.domain import Domain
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
