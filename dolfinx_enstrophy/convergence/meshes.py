"""One distorted coarse mesh of a region, and its uniform refinements."""

import math
from dataclasses import replace

from mpi4py import MPI

import numpy as np

from dolfinx_enstrophy.domain import Domain
from dolfinx_enstrophy.domain.box import box_cells
from dolfinx_enstrophy.domain.cells import Cells, distribute
from symbolic import Annulus, Box


def mesh_of(
    region: Box | Annulus,
    cells: int | tuple[int, ...],
    refinements: int = 0,
    distortion: float = 0.2,
    comm: MPI.Comm = MPI.COMM_WORLD,
) -> Domain:
    """A mesh that is the same on any number of ranks, with its boundary vertices on the walls.

    Args:
        region: A rectangle, a cuboid or an annulus.
        cells: The coarse mesh's cells along each side, or along a quarter of the way round. A box
            also takes a number for each axis.
        refinements: How many times each edge is halved.
        distortion: The most that a coarse vertex moves along each axis, in cells. It is halved for
            tetrahedra, which flatten sooner, and in an annulus, whose walls need room to bend.
        comm: The ranks that share the mesh.
    """
    if isinstance(region, Box):
        counts = cells if isinstance(cells, tuple) else (cells,) * region.dim
        unit = _unit_box(comm, counts, region.periodic, refinements, distortion / (region.dim - 1))
        lower, upper = np.array(region.bounds).T
        corners = lower * (1 - unit.corners) + upper * unit.corners
        return Domain._of(*distribute(comm, replace(unit, corners=corners)))

    assert isinstance(cells, int)
    inner, outer = region.inner, region.outer
    across = math.ceil(4 * cells * (outer - inner) / (math.pi * (outer + inner)))
    square = _unit_box(comm, (4 * cells, across), "x", refinements, distortion / 2)
    turns, height = np.moveaxis(square.corners, 2, 0)
    points = (inner + (outer - inner) * height) * np.exp(2j * np.pi * turns)
    corners = np.stack([points.real, points.imag], axis=2)
    sides = {"inner": square.sides["bottom"], "outer": square.sides["top"]}
    return Domain._of(*distribute(comm, replace(square, corners=corners, sides=sides)))


def _unit_box(
    comm: MPI.Comm, counts: tuple[int, ...], periodic: str, refinements: int, distortion: float
) -> Cells:
    """A fine grid, moved by a random field that is linear on each simplex of the coarse one."""
    dim = len(counts)
    moves = distortion * np.random.default_rng(0).uniform(-1, 1, (*np.add(counts, 1), dim))
    for axis, name in enumerate("xyz"[:dim]):
        layers = moves.swapaxes(0, axis)
        if name in periodic:
            layers[-1] = layers[0]
        else:
            layers[[0, -1], ..., axis] = 0

    # Every simplex holds its cube's main diagonal. It is the path along the edges that takes the
    # axes in the order of the local coordinates, whose differences are the barycentric ones.
    fine, diagonal = [count << refinements for count in counts], "right" if dim == 2 else "left"
    grid = box_cells(comm, [(0, count) for count in counts], fine, periodic, diagonal)
    vertex = np.minimum(grid.corners.astype(int), np.subtract(counts, 1))
    local = grid.corners - vertex
    weights = np.diff(np.sort(local), prepend=0, append=1)[..., ::-1]
    path = np.cumsum(np.eye(dim, dtype=int)[np.argsort(-local)], axis=-2)
    vertices = vertex[..., None, :] + np.insert(path, 0, 0, axis=-2)
    shift = np.einsum("cvp,cvpi->cvi", weights, moves[*np.moveaxis(vertices, -1, 0)])
    return replace(grid, corners=(grid.corners + shift) / counts)
