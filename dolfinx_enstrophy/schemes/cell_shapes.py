"""Measures of how thin the cells of a mesh are."""

from mpi4py import MPI

import numpy as np
from dolfinx import mesh

from ..domain.simplices import corners
from ..spaces.reference import squared_up


def barycentric_slopes(x: np.ndarray) -> np.ndarray:
    """Barycentric gradients, as (cells, facets, dim). Each is a normal of size |F|/(dim |K|)."""
    slopes = np.linalg.inv(squared_up((x[:, 1:] - x[:, :1]).mT))
    return np.concatenate([-slopes.sum(axis=1, keepdims=True), slopes], axis=1)


def diameters(cells: mesh.Mesh) -> np.ndarray:
    """Each cell's longest edge."""
    x = corners(cells)
    return np.linalg.norm(x[:, :, None] - x[:, None], axis=3).max(axis=(1, 2))


def aspect_ratios(cells: mesh.Mesh) -> np.ndarray:
    """The ratio of each owned cell's longest edge to its least height."""
    slopes = np.linalg.norm(barycentric_slopes(corners(cells)), axis=2).max(axis=1)
    return (diameters(cells) * slopes)[: cells.topology.index_map(cells.topology.dim).size_local]


def aspect_ratio(cells: mesh.Mesh) -> float:
    """The greatest of those on any rank."""
    return float(cells.comm.allreduce(aspect_ratios(cells).max(initial=0), MPI.MAX))
