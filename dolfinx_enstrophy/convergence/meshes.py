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
    cells: int,
    refinements: int = 0,
    distortion: float = 0.2,
    comm: MPI.Comm = MPI.COMM_WORLD,
) -> Domain:
    """A mesh that is the same on any number of ranks, with its boundary vertices on the walls.

    Args:
        region: A rectangle or an annulus.
        cells: The coarse mesh's squares along each side, or along a quarter of the way round.
        refinements: How many times each triangle is cut into four.
        distortion: The most that a coarse vertex moves along each axis, in cells. It is halved in
            an annulus, whose cells must leave room for the walls to bend.
        comm: The ranks that share the mesh.
    """
    if isinstance(region, Box):
        square = _unit_square(comm, (cells, cells), region.periodic, refinements, distortion)
        lower, upper = np.array(region.bounds).T
        corners = lower * (1 - square.corners) + upper * square.corners
        return Domain._of(*distribute(comm, replace(square, corners=corners)))

    inner, outer = region.inner, region.outer
    across = math.ceil(4 * cells * (outer - inner) / (math.pi * (outer + inner)))
    square = _unit_square(comm, (4 * cells, across), "x", refinements, distortion / 2)
    turns, height = np.moveaxis(square.corners, 2, 0)
    points = (inner + (outer - inner) * height) * np.exp(2j * np.pi * turns)
    corners = np.stack([points.real, points.imag], axis=2)
    sides = {"inner": square.sides["bottom"], "outer": square.sides["top"]}
    return Domain._of(*distribute(comm, replace(square, corners=corners, sides=sides)))


def _unit_square(
    comm: MPI.Comm, counts: tuple[int, int], periodic: str, refinements: int, distortion: float
) -> Cells:
    """A fine grid, moved by a random field that is linear on each triangle of the coarse one."""
    moves = distortion * np.random.default_rng(0).uniform(-1, 1, (*np.add(counts, 1), 2))
    for axis, name in enumerate("xy"):
        lines = moves.swapaxes(0, axis)
        if name in periodic:
            lines[-1] = lines[0]
        else:
            lines[[0, -1], :, axis] = 0

    fine = [count << refinements for count in counts]
    grid = box_cells(comm, [(0, count) for count in counts], fine, periodic, "left")
    square = np.minimum(grid.corners.astype(int), np.subtract(counts, 1))
    (i, j), (a, b) = np.moveaxis(square, 2, 0), np.moveaxis(grid.corners - square, 2, 0)
    hats = {
        (0, 0): np.maximum(1 - a - b, 0),
        (1, 0): np.minimum(a, 1 - b),
        (0, 1): np.minimum(b, 1 - a),
        (1, 1): np.maximum(a + b - 1, 0),
    }
    shift = sum(hat[..., None] * moves[i + di, j + dj] for (di, dj), hat in hats.items())
    return replace(grid, corners=(grid.corners + shift) / counts)
