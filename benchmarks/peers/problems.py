"""The problems, in terms that no solver enters, and how the error of each is measured."""

from collections.abc import Callable
from types import ModuleType
from typing import Any

import numpy as np
import sympy
from scipy.interpolate import CubicSpline

from symbolic import exact_flow
from symbolic.calculus import t, x, y

#: Schäfer and Turek's test 2D-3.
LENGTH, HEIGHT, CENTRE, RADIUS, VISCOSITY, DURATION = 2.2, 0.41, (0.2, 0.2), 0.05, 1e-3, 8.0
_PEAKS, _PEAK_TIMES = (2.950922, 0.47795), (3.9363, 5.6931)
"""Of the drag and the lift coefficients (John 2004)."""

#: A vortex between no-slip walls, in the unit square until t = 1.
SMOOTH = exact_flow("no-slip-box", 100)

#: The decaying turbulence of `demos/spectral.py`, and the Taylor–Green vortex in the box [0, π]³.
TURBULENCE_END, VORTEX_END, VORTEX_REYNOLDS = 0.5, 3.0, 1600
_RANDOM = np.random.default_rng(0).random
SAMPLES = {"turbulence": _RANDOM((2000, 2)), "vortex": np.pi * _RANDOM((1000, 3))}
"""Where their velocities are compared with a Fourier method's."""


def vortex(library: ModuleType, x: Any, y: Any, z: Any) -> tuple[Any, ...]:
    """The Taylor–Green vortex's first velocity, in a library's own functions."""
    sin, cos = library.sin, library.cos
    return sin(x) * cos(y) * cos(z), -cos(x) * sin(y) * cos(z), 0 * x


def edge_length(cells: int, point: Any) -> float:
    """Near a point, in a mesh with `cells` edges round the cylinder."""
    distance = np.hypot(*np.subtract(point[:2], CENTRE)) - RADIUS
    growth = float(np.interp(distance, (0, 0.15, 0.6, 1.5), (1, 3, 4, 8)))
    return 2 * np.pi * RADIUS / cells * growth


def inflow(height: Any) -> Any:
    """The inlet's profile when it is strongest."""
    return 6 * height * (HEIGHT - height) / HEIGHT**2


def pulse(time: float) -> float:
    """What multiplies that profile."""
    return float(np.sin(np.pi * time / DURATION))


def peak_error(times: np.ndarray, forces: np.ndarray) -> float:
    """The largest relative error of the peaks of drag and lift, given the force at each time.

    The values at the true peaks' times count too, since a wrong wake can have the right peak.
    """
    if not np.isfinite(forces).all():
        return np.inf
    coefficients = CubicSpline(times, np.divide(forces, RADIUS))
    found = [coefficients(np.linspace(1, 7.9, 10**5)).max(0), np.diag(coefficients(_PEAK_TIMES))]
    return float(np.abs(np.divide(found, _PEAKS) - 1).max())


def in_terms_of(library: ModuleType, field: Any) -> Callable[..., list[Any]]:
    """A field of the smooth flow, as a function of a library's own x, y and t."""
    names = {name: getattr(library, name) for name in ("sin", "cos", "exp")} | {"pi": np.pi}
    return sympy.lambdify((x, y, t), list(field), [names], cse=True)
