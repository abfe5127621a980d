"""The Taylor–Green vortex, the standard test of vortex stretching."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from dolfinx_enstrophy.cases.case import Case, Setup
from dolfinx_enstrophy.domain import Domain
from dolfinx_enstrophy.flow import Flow, FreeSlip
from dolfinx_enstrophy.simulation import Simulation


@dataclass(frozen=True, kw_only=True)
class TaylorGreen3D(Case):
    """The flow from u = (sin x cos y cos z, −cos x sin y cos z, 0), of period 2π.

    By its symmetries, the free-slip box [0, π]³ holds all of it.

    Attributes:
        spectral: The enstrophy per unit volume at Re 1600, by time, in the 512³ spectral run of
            the High-Order CFD Workshop.
    """

    description = "The Taylor-Green vortex stretches its vorticity into sheets (3D)"
    cost = "3 minutes and 2.3 GB on one core"
    spectral: ClassVar = {0: 0.375, 1: 0.415055, 2: 0.566048, 3: 0.901208}

    def setup(self) -> Setup:
        """The benchmark's Reynolds number, for as long as so few cells resolve the flow."""
        return Setup(cells=5, reynolds=1600, dt=0.05, t_end=3)

    def flow(self, cells: int, reynolds: float) -> Flow:
        """The flow on `cells` cubes a side."""
        domain = Domain.box([(0, np.pi)] * 3, cells)
        walls = dict.fromkeys(domain.boundaries, FreeSlip())
        return Flow(domain, reynolds=reynolds, boundaries=walls, initial=_vortex)

    def report(self, simulation: Simulation) -> dict[str, float]:
        """The enstrophy per unit volume at whole times."""
        t, enstrophy = simulation.history["t"], simulation.history["enstrophy"] / np.pi**3
        return {
            f"enstrophy per volume at t = {time} (spectral, Re 1600: {value})": float(
                np.interp(time, t, enstrophy)
            )
            for time, value in self.spectral.items()
            if time <= t[-1]
        }


def _vortex(x: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
    sin, cos = np.sin(x), np.cos(x)
    return sin[0] * cos[1] * cos[2], -cos[0] * sin[1] * cos[2], 0.0
