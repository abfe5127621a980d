"""The Rossby-Haurwitz wave on a rotating sphere about the origin."""

from collections.abc import Sequence
from numbers import Integral

import numpy as np
import sympy as sp

from symbolic import embedded
from symbolic.calculus import COORDINATES, Scalar, dot, square, t, vector
from symbolic.errors import ExpressionError
from symbolic.inputs import exact, is_finite


def wave_fields(
    axis: Sequence[float], wave_number: int, rates: Sequence[float], viscosity: Scalar
) -> tuple[Scalar, Scalar, Scalar]:
    """The stream function, pressure and Coriolis parameter of the wave on each sphere at once.

    Args:
        axis: The direction of the north pole.
        wave_number: The number m of waves round a circle of latitude.
        rates: The sphere's rate of rotation Ω, the zonal flow's rate a, and the amplitude K.
        viscosity: The wave, a harmonic of degree l = m + 1, decays at ν(l(l + 1) - 2)/R².
    """
    if not isinstance(wave_number, Integral) or wave_number < 1:
        raise ExpressionError(f"The wave number must be a positive integer, not {wave_number!r}.")
    if not all(map(is_finite, rates)):
        raise ExpressionError(f"The wave's rates and amplitude must be finite, not {rates!r}.")
    m, (rotation, zonal, amplitude) = int(wave_number), map(exact, rates)
    position = vector(*COORDINATES)
    r = sp.sqrt(square(position))
    normal = position / r
    xi, eta, mu = (dot(vector(*map(exact, it)), position) / r for it in _frame(axis))

    eigenvalue, absolute = (m + 1) * (m + 2), zonal + rotation
    speed = zonal - 2 * absolute / eigenvalue
    powers = [sp.binomial(m, j) * (-1) ** (j // 2) * xi ** (m - j) * eta**j for j in range(m + 1)]
    real, imaginary = sp.Add(*powers[::2]), sp.Add(*powers[1::2])
    pattern = real * sp.cos(m * speed * t) + imaginary * sp.sin(m * speed * t)
    wave = -amplitude * r**2 * mu * pattern * sp.exp(-viscosity * (eigenvalue - 2) * t / r**2)

    spin, ripple = embedded.curl(r**2 * mu, normal), embedded.curl(wave, normal)
    bernoulli = (
        speed * dot(spin, ripple)
        - absolute * mu * (zonal * r**2 * mu + 2 * wave)
        - eigenvalue * wave**2 / (2 * r**2)
    )
    pressure = bernoulli - square(zonal * spin + ripple) / 2
    return zonal * r**2 * mu + wave, pressure, 2 * rotation * mu


def _frame(axis: Sequence[float]) -> list[np.ndarray]:
    """A right-handed orthonormal frame that ends in the axis. For z it is x, y, z."""
    if np.ndim(axis) != 1 or len(axis) != 3 or not all(map(is_finite, axis)) or not any(axis):
        raise ExpressionError(f"The axis needs 3 finite components, not all zero: {axis!r}.")
    north = np.array(axis, dtype=float) / np.linalg.norm(axis)
    second = np.cross(north, np.eye(3)[np.abs(north).argmin()])
    second /= np.linalg.norm(second)
    return [np.cross(second, north), second, north]
