"""Turbulence in a periodic square, stirred at small scales and slowed by a linear drag."""

import math
from dataclasses import dataclass

import numpy as np

from dolfinx_enstrophy.cases.case import Case, Monitors, Setup
from dolfinx_enstrophy.cases.series import later_mean
from dolfinx_enstrophy.domain import Domain
from dolfinx_enstrophy.flow import Flow
from dolfinx_enstrophy.forces import Coriolis, RandomForcing
from dolfinx_enstrophy.io.schedule import Every
from dolfinx_enstrophy.simulation import Simulation
from dolfinx_enstrophy.terms import Drag

_SIDE = 2 * math.pi


@dataclass(frozen=True, kw_only=True)
class _Stirred(Case):
    """A fluid that starts from rest in a periodic square of side 2π."""

    wavenumber: float
    power: float
    drag: float
    seed: int = 0

    def _flow(self, cells: int, reynolds: float, *others: Coriolis) -> Flow:
        domain = Domain.box([(0, _SIDE)] * 2, cells, periodic="xy")
        stirring = RandomForcing(self.wavenumber, self.power * _SIDE**2, self.seed)
        return Flow(domain, reynolds=reynolds, terms=[stirring, Drag(self.drag), *others])

    def _later_means(self, simulation: Simulation, columns: dict[str, str]) -> dict[str, float]:
        history = simulation.history
        taken = later_mean(history["t"], history["energy_stirring"]) / _SIDE**2
        means = {label: later_mean(history["t"], history[it]) for label, it in columns.items()}
        return {f"mean power per unit mass (asked for: {self.power:g})": taken} | means


@dataclass(frozen=True, kw_only=True)
class DoubleCascade(_Stirred):
    """Kraichnan's (1967) two cascades: energy goes to large scales, and enstrophy to small ones.

    Attributes:
        wavenumber: That of the stirring.
        power: The rate at which it puts in energy, per unit mass.
        drag: The rate of the linear drag.
        seed: That of the stirring.
    """

    description = "Stirred turbulence sends energy up in scale, and enstrophy down (2D)"
    cost = "4 minutes and 0.6 GB on one core"

    wavenumber: float = 8.0
    power: float = 0.1
    drag: float = 0.1

    def setup(self) -> Setup:
        """Until the drag has all but stopped the growth of the energy."""
        return Setup(cells=32, reynolds=1000, dt=0.04, t_end=20)

    def flow(self, cells: int, reynolds: float) -> Flow:
        """The flow on `cells` × `cells` squares."""
        return self._flow(cells, reynolds)

    def monitors(self) -> Monitors:
        """The flux of energy at half the stirring's wave number, and of enstrophy at twice it."""

        def flux(simulation: Simulation, which: int, factor: float) -> float:
            k, *fluxes = simulation.spectral_fluxes()
            return float(np.interp(factor * self.wavenumber, k, fluxes[which])) / _SIDE**2

        return {
            "flux_of_energy": (Every(time=0.5), lambda it: flux(it, 0, 0.5)),
            "flux_of_enstrophy": (Every(time=0.5), lambda it: flux(it, 1, 2)),
        }

    def report(self, simulation: Simulation) -> dict[str, float]:
        """Means over the second half of the run. A positive flux goes to smaller scales."""
        k = self.wavenumber
        columns = {
            f"mean flux of energy at wave number {k / 2:g}": "flux_of_energy",
            f"mean flux of enstrophy at wave number {2 * k:g}": "flux_of_enstrophy",
        }
        return self._later_means(simulation, columns)


@dataclass(frozen=True, kw_only=True)
class Jets(_Stirred):
    """On the β-plane the energy that goes to large scales gathers in jets from east to west.

    Attributes:
        wavenumber: That of the stirring.
        power: The rate at which it puts in energy, per unit mass.
        drag: The rate of the linear drag.
        seed: That of the stirring.
        beta: The northward gradient β of the Coriolis parameter.
    """

    description = "Stirred turbulence on the beta-plane forms zonal jets (2D)"
    cost = "7 minutes and 0.6 GB on one core"

    wavenumber: float = 10.0
    power: float = 0.01
    drag: float = 0.02
    beta: float = 12.0

    def setup(self) -> Setup:
        """Until the energy has all but settled."""
        return Setup(cells=28, reynolds=5000, dt=0.1, t_end=80)

    def flow(self, cells: int, reynolds: float) -> Flow:
        """The flow on `cells` × `cells` squares."""
        return self._flow(cells, reynolds, Coriolis(0, beta=self.beta))

    def report(self, simulation: Simulation) -> dict[str, float]:
        """The mean power, and at the end the jets' share of the energy and their wave number."""
        line = (np.arange(128) + 0.5) * _SIDE / 128
        points = np.reshape(np.meshgrid(line, line), (2, -1)).T
        zonal = simulation.probe(points)[:, 0].reshape(128, 128).mean(axis=1)
        mean_square = 2 * simulation.history["energy"][-1] / _SIDE**2
        if not mean_square:
            return {}
        rhines = math.sqrt(abs(self.beta) / 2 / math.sqrt(mean_square))
        return self._later_means(simulation, {}) | {
            "share of the energy in the zonal mean": np.mean(zonal**2) / mean_square,
            f"wave number of the jets (Rhines: {rhines:.2g})": float(
                abs(np.fft.rfft(zonal)).argmax()
            ),
        }
