"""The shear flow of the paper's Section 6.1."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from dolfinx_enstrophy.cases.case import Case, Setup, published
from dolfinx_enstrophy.domain import Domain
from dolfinx_enstrophy.flow import Dirichlet, Flow, FreeSlip, Stokes
from dolfinx_enstrophy.simulation import Simulation


@dataclass(frozen=True, kw_only=True)
class KelvinHelmholtz(Case):
    """A perturbed shear layer in the unit square, periodic in x.

    It starts from the divergence-free field that is nearest, in the strain norm, to

        F = (tanh(10y − 5), a y (1 − y) g(x)),   g = sin 2πx + sin 4πx − cos 4πx,

    and equals F on the walls. That is the Stokes flow at Re = 1 with the forcing −2 div εF, or,
    as a gradient changes only the pressure, with −ΔF.

    Attributes:
        walls: Free slip, or the velocity held at that of F.
        amplitude: The factor a. The paper prints 1e-5, but its authors' scripts use 1e-2.
        diagonal: How the squares are cut, as in `Domain.box`.
    """

    description = "A shear layer rolls up into vortices, between two walls (2D)"
    cost = "30 s and 0.6 GB on one core"

    walls: Literal["slip", "dirichlet"] = "slip"
    amplitude: float = 1e-2
    diagonal: Literal["left", "right", "crossed"] = "left"

    def setup(self) -> Setup:
        """As in the paper, whose elements are not the default ones between Dirichlet walls."""
        settings = (
            published(elements="scott-vogelius") if self.walls == "dirichlet" else published()
        )
        return Setup(cells=50, reynolds=1e6, dt=0.1, t_end=10, settings=settings)

    def flow(self, cells: int, reynolds: float) -> Flow:
        """The flow on `cells` × `cells` squares."""
        domain = Domain.box([(0, 1), (0, 1)], cells, periodic="x", diagonal=self.diagonal)
        held = dict.fromkeys(domain.boundaries, Dirichlet(lambda x: (np.tanh(10 * x[1] - 5), 0)))
        free = dict.fromkeys(domain.boundaries, FreeSlip())
        nearest = Flow(domain, reynolds=1, boundaries=held, forcing=self._minus_laplacian)
        boundaries = free if self.walls == "slip" else held
        return Flow(domain, reynolds=reynolds, boundaries=boundaries, initial=Stokes(nearest))

    def report(self, simulation: Simulation) -> dict[str, float]:
        """The change that the paper reports."""
        enstrophy = simulation.history["enstrophy"]
        return {"change in enstrophy (%)": 100 * (enstrophy[-1] / enstrophy[0] - 1)}

    def _minus_laplacian(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """−ΔF."""
        k, y = 2 * np.pi, x[1]
        shear = np.tanh(10 * y - 5)
        long, short = np.sin(k * x[0]), np.sin(2 * k * x[0]) - np.cos(2 * k * x[0])
        g, g_xx = long + short, -(k**2) * (long + 4 * short)
        return 200 * shear * (1 - shear**2), self.amplitude * (2 * g - y * (1 - y) * g_xx)
