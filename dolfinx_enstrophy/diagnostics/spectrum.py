"""The energy spectrum of a flow in a periodic box."""

import math
from itertools import product
from numbers import Integral

from mpi4py import MPI

import numpy as np
from dolfinx import fem

from ..domain import Domain, simplices
from ..domain.sampling import PointSampler
from ..errors import InputError

_MOST_POINTS = 2**24


def energy_spectrum(
    domain: Domain, velocity: fem.Function, points: int | None
) -> tuple[np.ndarray, np.ndarray]:
    """Wave numbers, and the energy of the Fourier modes that are nearest to each. Collective."""
    comm, dim = domain.comm, domain.dim
    if domain.boundaries:
        raise InputError(
            f"A spectrum needs a box that is periodic in every direction, and this has the "
            f"boundaries {', '.join(domain.boundaries)}."
        )
    lower, sides = _box(domain)
    if points is None:  # about three for each node of the elements
        cells = domain.mesh.topology.index_map(dim).size_global / math.factorial(dim)
        degree = velocity.ufl_element().embedded_superdegree
        points = math.ceil(3 * degree * sides.max() * (cells / sides.prod()) ** (1 / dim))
    if isinstance(points, bool) or not (
        isinstance(points, Integral) and 2 <= int(points) <= _MOST_POINTS
    ):
        raise InputError(f"`points` must be a whole number from 2, not {points!r}.")
    counts = np.maximum(np.rint(points * sides / sides.max()), 1)
    if counts.prod() > _MOST_POINTS:
        raise InputError(f"A spectrum takes at most {_MOST_POINTS:,} points. Give fewer `points`.")

    axes = [
        a + (np.arange(n) + 0.5) * side / n for a, side, n in zip(lower, sides, counts, strict=True)
    ]
    grid = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
    mine = np.array_split(grid.reshape(-1, dim), comm.size)[comm.rank]
    values = np.concatenate(comm.allgather(_sampled(velocity, mine, sides)))
    modes = np.fft.fftn(values.reshape(grid.shape), axes=range(dim), norm="forward")
    waves = [
        np.fft.fftfreq(int(n), side / sides.max() / n)
        for side, n in zip(sides, counts, strict=True)
    ]
    shells = np.rint(np.linalg.norm(np.meshgrid(*waves, indexing="ij"), axis=0)).astype(int)
    energies = np.bincount(shells.ravel(), np.sum(np.abs(modes) ** 2, axis=-1).ravel())
    return 2 * np.pi / sides.max() * np.arange(len(energies)), sides.prod() / 2 * energies


def _box(domain: Domain) -> tuple[np.ndarray, np.ndarray]:
    """The mesh's least coordinates, and its periods: how far apart the images of a vertex are."""
    vertices, corners = simplices.cell_entities(domain.mesh, 0), simplices.corners(domain.mesh)
    least, most = (
        np.full((vertices.max(initial=0) + 1, domain.dim), end) for end in (np.inf, -np.inf)
    )
    np.minimum.at(least, vertices, corners)
    np.maximum.at(most, vertices, corners)
    lower, periods = least.min(axis=0), (most - least).max(axis=0)
    domain.comm.Allreduce(MPI.IN_PLACE, lower, MPI.MIN)
    domain.comm.Allreduce(MPI.IN_PLACE, periods, MPI.MAX)
    volume = np.abs(np.linalg.det(corners[:, 1:] - corners[:, :1])) / math.factorial(domain.dim)
    owned = domain.mesh.topology.index_map(domain.dim).size_local
    if not math.isclose(domain.comm.allreduce(volume[:owned].sum()), periods.prod(), rel_tol=1e-6):
        raise InputError("A spectrum needs a box whose periods are along the axes.")
    return lower, periods


def _sampled(velocity: fem.Function, points: np.ndarray, periods: np.ndarray) -> np.ndarray:
    """The velocity at points. Where the mesh's seams are not straight, some lie a period away."""
    mesh, values = velocity.function_space.mesh, np.full(points.shape, np.nan)
    for shift in product((0, 1), repeat=len(periods)):
        missing = np.isnan(values[:, 0])
        if mesh.comm.allreduce(missing.sum()):
            values[missing] = PointSampler(mesh, points[missing] + shift * periods)(velocity)
    return values
