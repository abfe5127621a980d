"""Flows on a rotating sphere of radius one. The axis is z."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.polynomial import Legendre

from dolfinx_enstrophy.cases.case import Case, Monitors, Setup
from dolfinx_enstrophy.domain import Domain
from dolfinx_enstrophy.errors import InputError
from dolfinx_enstrophy.flow import Flow
from dolfinx_enstrophy.forces import Coriolis
from dolfinx_enstrophy.io.schedule import Every
from dolfinx_enstrophy.settings import Settings
from dolfinx_enstrophy.simulation import Simulation
from dolfinx_enstrophy.stepping import Adaptive

if TYPE_CHECKING:
    from symbolic import SurfaceFlow

_SECONDS, _METRES = 86_400, 6.37122e6
"""A day, and the Earth's radius: the units of `Galewsky`."""
_HEIGHTS, _SHARES = np.polynomial.legendre.leggauss(96)
_LONGITUDES = np.linspace(0, 2 * np.pi, 192, endpoint=False)


def _explicit(*, cells: int, reynolds: float, dt: float, t_end: float) -> Setup:
    """A set-up whose steps are explicit, and as long as is stable."""
    method = Settings(integrator="explicit")
    steps = Adaptive(courant=1)
    return Setup(
        cells=cells, reynolds=reynolds, dt=dt, t_end=t_end, adaptive=steps, settings=method
    )


def _grid() -> np.ndarray:
    """Points on circles of latitude, as (3, latitudes, longitudes)."""
    ring = np.sqrt(1 - _HEIGHTS**2)[:, None] * np.exp(1j * _LONGITUDES)
    return np.array([ring.real, ring.imag, np.broadcast_to(_HEIGHTS[:, None], ring.shape)])


def _on_grid(simulation: Simulation) -> np.ndarray:
    """The velocity at the points of `_grid`."""
    x = _grid()
    return simulation.probe(x.reshape(3, -1).T).T.reshape(x.shape)


def _energy(u: np.ndarray) -> float:
    """½‖u‖², from values at the points of `_grid`."""
    return float(np.pi * _SHARES @ np.sum(u**2, axis=0).mean(axis=1))


def _compass(x: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The longitude, the latitude, and the unit vectors to the east and to the north."""
    longitude, latitude = np.arctan2(x[1], x[0]), np.arctan2(x[2], np.hypot(x[0], x[1]))
    east = np.array([-np.sin(longitude), np.cos(longitude), 0 * longitude])
    return longitude, latitude, east, np.cross(x / np.linalg.norm(x, axis=0), east, axis=0)


def _eddy_share(simulation: Simulation) -> float:
    """The share of the energy that is not in the zonal mean."""
    u, (_, _, east, _) = _on_grid(simulation), _compass(_grid())
    zonal = np.sum(u * east, axis=0).mean(axis=1, keepdims=True) * east
    return _energy(u - zonal) / _energy(u)


def _drifts(simulation: Simulation) -> dict[str, float]:
    history = simulation.history
    return {
        f"change of the {name.replace('_', ' ')}": history[name][-1] / history[name][0] - 1
        for name in ("energy", "potential_enstrophy")
    }


@dataclass(frozen=True, kw_only=True)
class RossbyHaurwitz(Case):
    """A wave that keeps its shape as it goes round, on a rigid rotation of angular velocity 1.

    Attributes:
        rotation: The sphere's angular velocity Ω.
        wavenumber: The number of waves round the equator.
    """

    description = "The Rossby-Haurwitz wave goes round a rotating sphere (surface)"
    cost = "1 minute and 0.4 GB on one core"

    rotation: float = 9.29
    wavenumber: int = 4

    def setup(self) -> Setup:
        """With no viscosity, for 7.4 turns of the sphere."""
        return _explicit(cells=10, reynolds=math.inf, dt=0.005, t_end=5)

    def _wave(self, reynolds: float) -> "SurfaceFlow":
        from symbolic import SurfaceFlow  # SymPy would slow every command's start.

        if not 1 <= self.wavenumber <= 12:
            raise InputError(f"The wavenumber must be from 1 to 12, not {self.wavenumber}.")
        return SurfaceFlow.rossby_haurwitz(
            wave_number=self.wavenumber, rotation=self.rotation, reynolds=reynolds
        )

    def flow(self, cells: int, reynolds: float) -> Flow:
        """The flow on `Domain.sphere(cells)`."""
        turning, wave = Coriolis((0, 0, 2 * self.rotation)), self._wave(reynolds)
        return Flow(Domain.sphere(cells), reynolds=reynolds, initial=wave.velocity, terms=[turning])

    def report(self, simulation: Simulation) -> dict[str, float]:
        """The velocity's relative error in L², and the changes of what is conserved."""
        x, wave = _grid(), self._wave(simulation.flow.reynolds or math.inf)
        exact = np.reshape(wave.velocity(x.reshape(3, -1), simulation.t), x.shape)
        error = math.sqrt(_energy(_on_grid(simulation) - exact) / _energy(exact))
        return {"error of the velocity": error} | _drifts(simulation)


@dataclass(frozen=True, kw_only=True)
class Galewsky(Case):
    """The jet of Galewsky, Scott and Polvani (2004), in days and Earth radii, with no divergence.

    It peaks at 80 m/s at 45° north, and its viscosity is 10⁵ m²/s. Their bump in the height is here
    one in the stream function, at the longitude λ and the latitude φ:
    ψ′ = a cos φ exp(−(3λ)² − (15(φ − π/4))²).

    Attributes:
        amplitude: The factor a. The default is the geostrophic g h′/f of a bump of 12 m.
    """

    description = "A jet at mid-latitudes breaks into vortices (surface)"
    cost = "3 minutes and 0.7 GB on one core"

    amplitude: float = 0.0024

    def setup(self) -> Setup:
        """Six days."""
        return _explicit(cells=20, reynolds=_METRES**2 / _SECONDS / 1e5, dt=0.005, t_end=6)

    def velocity(self, x: np.ndarray) -> np.ndarray:
        """The jet and its disturbance."""
        longitude, latitude, east, north = _compass(x)
        south_edge, north_edge = np.pi / 7, np.pi / 2 - np.pi / 7
        inside = np.maximum((latitude - south_edge) * (north_edge - latitude), 1e-9)
        jet = 80 * _SECONDS / _METRES * np.exp(4 / (north_edge - south_edge) ** 2 - 1 / inside)
        offset = latitude - np.pi / 4
        bump = self.amplitude * np.exp(-((3 * longitude) ** 2) - (15 * offset) ** 2)
        northward_slope = -bump * (np.sin(latitude) + 450 * offset * np.cos(latitude))
        return (jet + northward_slope) * east + 18 * longitude * bump * north

    def flow(self, cells: int, reynolds: float) -> Flow:
        """The flow on `Domain.sphere(cells)`."""
        earth = Coriolis((0, 0, 2 * 7.292e-5 * _SECONDS))
        return Flow(Domain.sphere(cells), reynolds=reynolds, initial=self.velocity, terms=[earth])

    def monitors(self) -> Monitors:
        """The eddies' share of the energy."""
        return {"eddy_share": (Every(time=0.5), _eddy_share)}

    def report(self, simulation: Simulation) -> dict[str, float]:
        """The eddies' share of the energy at the end, and what viscosity has taken."""
        return {"share of the energy in eddies": _eddy_share(simulation)} | _drifts(simulation)


@dataclass(frozen=True, kw_only=True)
class SphereJets(Case):
    """Random eddies of root mean square speed 1 merge, until rotation turns them into zonal jets.

    Attributes:
        rotation: The sphere's angular velocity Ω.
        harmonic: The degree of the spherical harmonics that the flow starts with.
        seed: That of their amplitudes.
    """

    description = "Decaying turbulence on a rotating sphere forms zonal jets (surface)"
    cost = "3 minutes and 0.6 GB on one core"

    rotation: float = 60.0
    harmonic: int = 14
    seed: int = 0

    def setup(self) -> Setup:
        """Long enough for the first jets to form."""
        return _explicit(cells=12, reynolds=3000, dt=0.002, t_end=10)

    @cached_property
    def _eddies(self) -> tuple[Legendre, np.ndarray, np.ndarray]:
        """Pₗ, and the axes nⱼ and the amplitudes aⱼ of the stream function Σ aⱼ Pₗ(nⱼ·x)."""
        if not (1 <= (l := self.harmonic) <= 100 and self.seed >= 0):
            raise InputError("The harmonic must be from 1 to 100, and the seed zero or more.")
        rng, legendre = np.random.default_rng(self.seed), Legendre.basis(l)
        axes, amplitudes = rng.standard_normal((2 * l + 1, 3)), rng.standard_normal(2 * l + 1)
        axes /= np.linalg.norm(axes, axis=1, keepdims=True)
        mean_square = l * (l + 1) / (2 * l + 1) * amplitudes @ legendre(axes @ axes.T) @ amplitudes
        return legendre, axes, amplitudes / math.sqrt(mean_square)

    def velocity(self, x: np.ndarray) -> np.ndarray:
        """The initial eddies."""
        (legendre, axes, amplitudes), x = self._eddies, x / np.linalg.norm(x, axis=0)
        slope = sum(
            np.outer(axis, a * legendre.deriv()(axis @ x))
            for axis, a in zip(axes, amplitudes, strict=True)
        )
        return np.cross(slope, x, axis=0)

    def flow(self, cells: int, reynolds: float) -> Flow:
        """The flow on `Domain.sphere(cells)`."""
        turning, _ = Coriolis((0, 0, 2 * self.rotation)), self._eddies
        return Flow(Domain.sphere(cells), reynolds=reynolds, initial=self.velocity, terms=[turning])

    def monitors(self) -> Monitors:
        """The eddies' share of the energy."""
        return {"eddy_share": (Every(time=0.5), _eddy_share)}

    def report(self, simulation: Simulation) -> dict[str, float]:
        """The zonal mean's share of the energy, at the start and at the end."""
        return {
            "zonal share of the energy at the start": 1 - simulation.history["eddy_share"][0],
            "zonal share of the energy at the end": 1 - _eddy_share(simulation),
        }
