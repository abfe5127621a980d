"""The energy spectrum of a flow in a periodic box, and the fluxes through it."""

import math
from itertools import product
from numbers import Integral

from mpi4py import MPI

import numpy as np
from dolfinx import fem

from ..domain import Domain, simplices
from ..domain.periods import periods_of
from ..domain.sampling import PointSampler
from ..errors import InputError

_MOST_POINTS = 2**24


def energy_spectrum(
    domain: Domain, velocity: fem.Function, points: int | None
) -> tuple[np.ndarray, np.ndarray]:
    """Wave numbers, and the energy of the Fourier modes that are nearest to each. Collective."""
    grid = _Grid(domain, velocity, points)
    modes = grid.modes(grid.values(velocity))
    return grid.wave_numbers, grid.by_shell(modes, modes) / 2


def spectral_fluxes(
    domain: Domain, velocity: fem.Function, vorticity: fem.Function, points: int | None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Wave numbers, and the energy and enstrophy that u × ω takes from the shells up to each."""
    if domain._is_surface:
        raise InputError("Spectral fluxes need a periodic box, and this flow is on a surface.")
    grid = _Grid(domain, velocity, points)
    u, omega = grid.values(velocity), grid.values(vorticity)
    if domain.dim == 2:
        u, omega = np.insert(u, 2, 0, axis=-1), omega * [0, 0, 1]
    force, curl = grid.modes(np.cross(u, omega)), 1j * np.cross(grid.vectors, grid.modes(omega))
    energy, enstrophy = (-np.cumsum(grid.by_shell(it, force)) for it in (grid.modes(u), curl))
    return grid.wave_numbers, energy, enstrophy


class _Grid:
    """Even points in a periodic box, and the Fourier modes that they resolve.

    Attributes:
        vectors: Each mode's wave vector, of three components.
        wave_numbers: Those of the shells.
    """

    def __init__(self, domain: Domain, velocity: fem.Function, points: int | None) -> None:
        lower, self._sides, counts = _size(domain, velocity, points)
        sides, self._dim = self._sides, domain.dim
        axes = [
            a + (np.arange(n) + 0.5) * side / n
            for a, side, n in zip(lower, sides, counts, strict=True)
        ]
        self._points = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
        waves = [
            2 * np.pi * np.fft.fftfreq(int(n), side / n)
            for side, n in zip(sides, counts, strict=True)
        ]
        vectors, least = (
            np.stack(np.meshgrid(*waves, indexing="ij"), axis=-1),
            2 * np.pi / sides.max(),
        )
        self.vectors = vectors if domain.dim == 3 else np.insert(vectors, 2, 0, axis=-1)
        self._shells = np.rint(np.linalg.norm(vectors, axis=-1) / least).astype(int).ravel()
        self.wave_numbers = least * np.arange(self._shells.max() + 1)

    def values(self, field: fem.Function) -> np.ndarray:
        """A field at the points, with its components last, on every rank."""
        comm = field.function_space.mesh.comm
        mine = np.array_split(self._points.reshape(-1, self._dim), comm.size)[comm.rank]
        values = np.concatenate(comm.allgather(_sampled(field, mine, self._sides)))
        return values.reshape(*self._points.shape[:-1], -1)

    def modes(self, values: np.ndarray) -> np.ndarray:
        """The Fourier coefficients of values at the points."""
        return np.fft.fftn(values, axes=range(self._dim), norm="forward")

    def by_shell(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """The part that each shell has in the L² product of two fields, given as modes."""
        products = np.sum(first.conj() * second, axis=-1).real
        return self._sides.prod() * np.bincount(self._shells, products.ravel())


def _size(
    domain: Domain, velocity: fem.Function, points: int | None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The box's least coordinates, its sides, and the number of points along each."""
    dim = domain.dim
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
    return lower, sides, counts


def _box(domain: Domain) -> tuple[np.ndarray, np.ndarray]:
    """The mesh's least coordinates, and its periods."""
    corners, periods = simplices.corners(domain.mesh), periods_of(domain.mesh)
    lower = corners.min(axis=(0, 1), initial=np.inf)
    domain.comm.Allreduce(MPI.IN_PLACE, lower, MPI.MIN)
    volume = np.abs(np.linalg.det(corners[:, 1:] - corners[:, :1])) / math.factorial(domain.dim)
    owned = domain.mesh.topology.index_map(domain.dim).size_local
    if not math.isclose(domain.comm.allreduce(volume[:owned].sum()), periods.prod(), rel_tol=1e-6):
        raise InputError("A spectrum needs a box whose periods are along the axes.")
    return lower, periods


def _sampled(field: fem.Function, points: np.ndarray, periods: np.ndarray) -> np.ndarray:
    """A field at points. Where the mesh's seams are not straight, some lie a period away."""
    mesh = field.function_space.mesh
    values = np.full((len(points), math.prod(field.ufl_shape)), np.nan)
    for shift in product((0, 1), repeat=len(periods)):
        missing = np.isnan(values[:, 0])
        if mesh.comm.allreduce(missing.sum()):
            values[missing] = PointSampler(mesh, points[missing] + shift * periods)(field)
    return values
