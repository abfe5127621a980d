"""Recognising a whole sphere from the nodes of its cells."""

from typing import NamedTuple

from mpi4py import MPI

import numpy as np

from dolfinx_enstrophy.domain import lagrange

# How far from the sphere, in radii, a vertex may be, and the centre of a cell.
_VERTICES, _CENTRES = 2e-4, 0.05


class Sphere(NamedTuple):
    """A sphere in space."""

    centre: np.ndarray
    radius: float


def sphere_of(comm: MPI.Comm, nodes: np.ndarray) -> Sphere | None:
    """The sphere that oriented triangles in space cover once, if there is one. Collective.

    Args:
        comm: The ranks that share the cells.
        nodes: The equispaced nodes of the cells that this rank owns, as (cells, nodes, 3).
    """
    x = nodes[:, :3].reshape(-1, 3)
    count = comm.allreduce(len(x))
    mean = comm.allreduce(x.sum(axis=0)) / count
    size = np.sqrt(comm.allreduce(np.sum((x - mean) ** 2)) / count)
    # On a sphere |y|² = 2 c·y + constant, and these y have mean zero.
    y = (x - mean) / size
    moments = comm.allreduce(y.T @ np.column_stack([2 * y, np.vecdot(y, y)]))
    shift = np.linalg.lstsq(moments[:, :3], moments[:, 3])[0]
    centre, radius = mean + size * shift, float(size * np.sqrt(1 + shift @ shift))

    nodes = (nodes - centre) / radius
    middles, _ = lagrange.places_and_normals(nodes, np.full((len(nodes), 3), 1 / 3))
    fits = all(
        np.all(np.abs(np.linalg.norm(points, axis=-1) - 1) < tolerance)
        for points, tolerance in ((nodes[:, :3], _VERTICES), (middles, _CENTRES))
    )
    if not comm.allreduce(fits, MPI.LAND):
        return None
    # The solid angle of each cell, after Van Oosterom and Strackee.
    rays = nodes[:, :3] / np.linalg.norm(nodes[:, :3], axis=2, keepdims=True)
    cosines = np.vecdot(rays, np.roll(rays, 1, axis=1)).sum(axis=1)
    covered = comm.allreduce(2 * np.arctan2(np.linalg.det(rays), 1 + cosines).sum())
    return Sphere(centre, radius) if abs(covered - 4 * np.pi) < 1e-9 else None


def compass(latitudes: np.ndarray, longitudes: np.ndarray) -> np.ndarray:
    """The unit vectors up, east and north, as (3, ..., 3). The north pole is along z."""
    latitudes, longitudes = np.broadcast_arrays(latitudes, longitudes)
    cosine = np.cos(latitudes)
    up = np.stack([cosine * np.cos(longitudes), cosine * np.sin(longitudes), np.sin(latitudes)], -1)
    east = np.stack([-np.sin(longitudes), np.cos(longitudes), np.zeros_like(cosine)], -1)
    return np.stack([up, east, np.cross(up, east)])
