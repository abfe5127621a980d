"""The ocean's circulation under a steady wind, in a basin with an island."""

from dataclasses import dataclass

import numpy as np

from dolfinx_enstrophy.cases.case import Case, Monitors, Setup
from dolfinx_enstrophy.cases.meshing import Ball, graded_box
from dolfinx_enstrophy.cases.series import later_mean
from dolfinx_enstrophy.flow import Flow, NoSlip
from dolfinx_enstrophy.forces import Coriolis
from dolfinx_enstrophy.simulation import Simulation
from dolfinx_enstrophy.validation import positive_number

_ISLAND = Ball((0.4, 0.3), 0.07)
_OPEN_SEA = (0.8, 0.25)


@dataclass(frozen=True, kw_only=True)
class Gyre(Case):
    """Two gyres in the unit square on the β-plane, with no slip on the coasts.

    The wind exerts the force (−β cos(2πy)/2π, 0). Away from the coasts Sverdrup's balance then
    gives the northward velocity −sin 2πy. The water returns in a western boundary current, whose
    width is (β Re)^(−1/3) or β^(−1/2), whichever is larger.

    Attributes:
        beta: The northward gradient β of the Coriolis parameter.
    """

    description = "Wind drives two gyres and their boundary currents round an island (2D)"
    cost = "1 minute and 0.5 GB on one core"

    beta: float = 4000.0

    def setup(self) -> Setup:
        """Long enough for Rossby waves to cross the basin many times."""
        return Setup(cells=12, reynolds=40, dt=0.002, t_end=1)

    def flow(self, cells: int, reynolds: float) -> Flow:
        """With `cells` along the eastern coast, and four times as fine in boundary currents."""
        positive_number("The parameter beta", self.beta)
        size = lambda x: min(1, 0.25 + 2.5 * min(x[0], _ISLAND.distance(x))) / cells
        domain = graded_box([(0, 1), (0, 1)], size, obstacle=_ISLAND)
        return Flow(
            domain,
            reynolds=reynolds,
            boundaries=dict.fromkeys(domain.boundaries, NoSlip()),
            forcing=lambda x: (-self.beta * np.cos(2 * np.pi * x[1]) / (2 * np.pi), 0),
            terms=[Coriolis(0, beta=self.beta)],
        )

    def monitors(self) -> Monitors:
        """The northward velocity in the open sea."""
        return {"drift": lambda simulation: simulation.probe([_OPEN_SEA])[0, 1]}

    def report(self, simulation: Simulation) -> dict[str, float]:
        """The mean drift over the second half of the run."""
        t, drift = simulation.history["t"], simulation.history["drift"]
        return {f"mean northward velocity at {_OPEN_SEA} (Sverdrup: -1)": later_mean(t, drift)}
