"""The limit for the periodic problems: Fourier modes, dealiased by the rule of two thirds, and RK4.

On fine grids it is also their reference. It uses none of the Taylor–Green vortex's symmetries.
"""

import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from scipy import fft

from benchmarks.peers import problems
from demos import spectral


def _plane(points: int) -> np.ndarray:
    """The velocity of the 2D turbulence at the end, as (2, points, points)."""
    return spectral.resolved(problems.TURBULENCE_END, points).T.reshape(2, points, points)


def _solid(points: int) -> np.ndarray:
    """The velocity of the Taylor–Green vortex at the end, as (3, points, points, points)."""
    waves = [fft.fftfreq(points), fft.fftfreq(points), fft.rfftfreq(points)]
    k, axes = points * np.array(np.meshgrid(*waves, indexing="ij")), (1, 2, 3)
    square, kept = np.sum(k**2, axis=0), np.abs(k).max(axis=0) < points / 3

    def rate(u: np.ndarray) -> np.ndarray:
        fields = (fft.irfftn(it, 3 * [points], axes) for it in (u, 1j * np.cross(k, u, axis=0)))
        force = kept * fft.rfftn(np.cross(*fields, axis=0), axes=axes)
        force -= k * (np.sum(k * force, axis=0) / np.maximum(square, 1))
        return force - square / problems.VORTEX_REYNOLDS * u

    x = 2 * np.pi / points * np.indices(3 * [points])
    u, steps = fft.rfftn(np.array(problems.vortex(np, *x)), axes=axes), 2 * points // 3
    for dt in np.full(steps, problems.VORTEX_END / steps):
        a = rate(u)
        b = rate(u + dt / 2 * a)
        c = rate(u + dt / 2 * b)
        u = u + dt / 6 * (a + 2 * b + 2 * c + rate(u + dt * c))
    return fft.irfftn(u, 3 * [points], axes)


def _sampled(field: np.ndarray, x: np.ndarray) -> np.ndarray:
    """The Fourier series of a field on a grid, at points that are given in periods."""
    modes, size = fft.fftn(field, axes=range(1, field.ndim), norm="forward"), field.shape[1]
    waves = np.exp(2j * np.pi * size * x[..., None] * fft.fftfreq(size)).swapaxes(0, 1)
    values = modes @ waves[-1].T
    for wave in waves[-2::-1]:
        values = np.einsum("...kp,pk->...p", values, wave)
    return values.real.T


_FLOWS: dict[str, tuple[Callable[[int], np.ndarray], float, int]] = {
    "turbulence": (_plane, 1, 384),
    "vortex": (_solid, 2 * np.pi, 80),
}
"""Each flow's solver, its period, and the points along that of its reference."""


def error(name: str, values: np.ndarray) -> float:
    """The relative error of a velocity at the end, from its values at the problem's samples."""
    solve, period, points = _FLOWS[name]
    path = Path(tempfile.gettempdir(), f"dolfinx-enstrophy-{name}-{points}.npy")
    if not path.exists():
        np.save(path, _sampled(solve(points), problems.SAMPLES[name] / period))
    exact = np.load(path)
    return float(np.linalg.norm(values - exact) / np.linalg.norm(exact))


def _run(name: str, points: int) -> dict[str, float]:
    (solve, period, _), start = _FLOWS[name], time.process_time()
    field, seconds = solve(points), time.process_time() - start
    return {
        "seconds": seconds,
        "error": error(name, _sampled(field, problems.SAMPLES[name] / period)),
    }


def turbulence(cells: int) -> dict[str, float]:
    """Decaying turbulence, on 4 `cells` points along a side."""
    return _run("turbulence", 4 * cells)


def vortex(cells: int) -> dict[str, float]:
    """The Taylor–Green vortex, on 4 `cells` points along a period."""
    return _run("vortex", 4 * cells)
