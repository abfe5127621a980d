"""The energy of a flow on a sphere in each degree of the spherical harmonics."""

import math
from numbers import Integral

import numpy as np
from dolfinx import fem
from scipy.special import sph_legendre_p_all

from ..domain import PointSampler, curved
from ..domain.roundness import compass, sphere_of
from ..errors import InputError

#: SciPy's Legendre functions overflow above degree 645.
_MOST_POINTS = 1280


def spherical_spectrum(velocity: fem.Function, points: int | None) -> tuple[np.ndarray, np.ndarray]:
    """The degrees l = 0, 1, 2, …, and the energy in each. Collective.

    The velocity is sampled at `points` even longitudes and half as many Gauss latitudes, and is
    expanded in the orthogonal fields n × ∇Y and ∇Y of the harmonics Y.
    """
    mesh = velocity.function_space.mesh
    comm, cells = mesh.comm, mesh.topology.index_map(2)
    sphere = sphere_of(comm, curved.nodes_of(mesh)[: cells.size_local])
    if sphere is None:
        raise InputError(
            "On a surface a spectrum needs a whole sphere, and this surface is not one, or its "
            "cells are too coarse to follow one."
        )
    if points is None:  # about three for each node of the elements
        degree = velocity.ufl_element().embedded_superdegree
        points = min(math.ceil(3 * degree * math.sqrt(np.pi * cells.size_global / 2)), _MOST_POINTS)
    if isinstance(points, bool) or not (
        isinstance(points, Integral) and 4 <= int(points) <= _MOST_POINTS
    ):
        raise InputError(
            f"On a sphere `points` must be a whole number from 4 to {_MOST_POINTS}, not {points!r}."
        )
    around, count = int(points), int(points) // 2
    sines, weights = np.polynomial.legendre.leggauss(count)
    sines, weights = (np.array_split(it, comm.size)[comm.rank] for it in (sines, weights))
    up, *tangents = compass(np.arcsin(sines)[:, None], 2 * np.pi * np.arange(around) / around)
    sampler = PointSampler(mesh, sphere.centre + sphere.radius * up.reshape(-1, 3))
    parts = np.vecdot(sampler(velocity).reshape(up.shape), tangents)
    east, north = 2 * np.pi * weights[:, None] * np.fft.rfft(parts, norm="forward")[..., :count]

    degrees = orders = np.arange(count)
    products = np.zeros((2, count, count), dtype=complex)
    for colatitude, u, v in zip(np.arccos(sines), east, north, strict=True):
        table = sph_legendre_p_all(count - 1, count - 1, colatitude, diff_n=1)
        legendre, slope = table[..., :count]
        # The conjugate of ∇Y has the components (across, −slope) to the east and the north.
        across = -1j * orders * legendre / np.sin(colatitude)
        products += [slope * u + across * v, across * u - slope * v]
    squares = np.sum(np.abs(comm.allreduce(products)) ** 2, axis=0) @ np.where(orders > 0, 2, 1)
    return degrees, sphere.radius**2 / 2 * squares / np.maximum(degrees * (degrees + 1), 1)
