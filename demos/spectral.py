"""Decaying turbulence on the unit torus, and a Fourier method that resolves it, as a reference."""

import numpy as np
from scipy import fft

REYNOLDS = 20_000
WAVES = np.array(
    [(i, j) for i in range(5) for j in range(-4, 5) if 4 <= i * i + j * j <= 16 and (i, j) > (0, 0)]
)
PHASES = np.random.default_rng(0).uniform(0, 2 * np.pi, len(WAVES))
AMPLITUDES = WAVES[:, ::-1] * [1, -1] / np.hypot(*WAVES.T)[:, None] / np.sqrt(len(WAVES) / 2)


def eddies(x: np.ndarray) -> np.ndarray:
    """Waves of equal energy and random phase, two to four to a period. The energy is ½."""
    return AMPLITUDES.T @ np.cos(2 * np.pi * WAVES @ x[:2] + PHASES[:, None])


def grid(points: int) -> np.ndarray:
    """The points of the reference, as (points², 2)."""
    return np.indices((points, points)).reshape(2, -1).T / points


def resolved(t_end: float, points: int, reynolds: float = REYNOLDS) -> np.ndarray:
    """The velocity on the grid, by dealiased Fourier modes of the vorticity and classical RK4."""
    k = (
        2
        * np.pi
        * np.array(np.meshgrid(fft.fftfreq(points), fft.rfftfreq(points), indexing="ij"))
        * points
    )
    square = np.sum(k**2, axis=0)
    to_velocity = 1j * np.array([k[1], -k[0]]) / np.maximum(square, 1)
    kept = np.sqrt(square) < 2 * np.pi * points / 3

    def rate(omega: np.ndarray) -> np.ndarray:
        u, slope = fft.irfft2(to_velocity * omega), fft.irfft2(1j * k * omega)
        return -kept.astype(float) * (
            fft.rfft2(np.sum(u * slope, axis=0)) + square * omega / reynolds
        )

    u = fft.rfft2(eddies(grid(points).T).reshape(2, points, points))
    omega, steps = 1j * (k[0] * u[1] - k[1] * u[0]), int(3 * points * t_end) + 1
    for dt in np.full(steps, t_end / steps):
        a = rate(omega)
        b = rate(omega + dt / 2 * a)
        c = rate(omega + dt / 2 * b)
        omega = omega + dt / 6 * (a + 2 * b + 2 * c + rate(omega + dt * c))
    return fft.irfft2(to_velocity * omega).reshape(2, -1).T


def spectrum(velocity: np.ndarray) -> np.ndarray:
    """The energy of each shell of wave numbers, of a velocity on the grid."""
    points = round(len(velocity) ** 0.5)
    modes = fft.fft2(velocity.T.reshape(2, points, points), norm="forward")
    shells = np.rint(points * np.hypot(*np.meshgrid(*[fft.fftfreq(points)] * 2))).astype(int)
    return np.bincount(shells.ravel(), np.sum(np.abs(modes) ** 2, axis=0).ravel() / 2)
