"""The collision of a vortex dipole with a no-slip wall, of Clercx and Bruneau (2006)."""

from dataclasses import dataclass

import numpy as np

from dolfinx_enstrophy.cases.case import Case, Setup
from dolfinx_enstrophy.cases.meshing import distance_to_box, graded_box
from dolfinx_enstrophy.cases.series import peaks
from dolfinx_enstrophy.flow import Flow, NoSlip
from dolfinx_enstrophy.settings import Settings
from dolfinx_enstrophy.simulation import Simulation

_CORE_VORTICITY = 299.528385375226
"""This makes the energy 2."""

#: Boxes in which the mesh is finer than far away, and by how much: the dipole's path, the region
#: in which it rebounds, and the part of the wall where boundary layers form.
_REFINED = (
    ([(-0.15, 1), (-0.2, 0.2)], 4),
    ([(0.75, 1), (-0.45, 0.45)], 6),
    ([(1, 1), (-0.45, 0.45)], 16),
)


@dataclass(frozen=True, kw_only=True)
class Dipole(Case):
    """Two shielded Gaussian vortices, at (0, ±0.1) in the box (−1, 1)², travel to the right."""

    description = "A vortex dipole hits a no-slip wall: Clercx and Bruneau's benchmark (2D)"
    cost = "1 minute and 0.7 GB on one core"

    def setup(self) -> Setup:
        """The benchmark names no method. docs/cases.md has the errors of this one."""
        settings = Settings(degree=4, integrator="gauss2")
        return Setup(cells=6, reynolds=625, dt=0.004, t_end=0.7, settings=settings)

    def flow(self, cells: int, reynolds: float) -> Flow:
        """With `cells` along the left wall, and a mesh 16 times as fine where the dipole hits."""

        def size(x: np.ndarray) -> float:
            near = (1 / ratio + 2 * distance_to_box(box, x) for box, ratio in _REFINED)
            return 2 / cells * min(1, *near)

        domain = graded_box([(-1, 1), (-1, 1)], size)
        walls = dict.fromkeys(domain.boundaries, NoSlip())
        return Flow(domain, reynolds=reynolds, boundaries=walls, initial=_velocity)

    def report(self, simulation: Simulation) -> dict[str, float]:
        """The first two collisions' peaks of enstrophy and the energy at t = 0.5, if reached."""
        t, energy, enstrophy = (simulation.history[name] for name in ("t", "energy", "enstrophy"))
        numbers: dict[str, float] = {}
        for which, (time, height) in zip(("first", "second"), peaks(t, enstrophy), strict=False):
            numbers |= {f"{which} peak of enstrophy": height, f"time of {which} peak": time}
        if t[-1] >= 0.5:
            numbers["energy at t = 0.5"] = float(np.interp(0.5, t, energy))
        return numbers


def _velocity(x: np.ndarray) -> np.ndarray:
    def vortex(centre: float) -> np.ndarray:
        y = x[1] - centre
        return _CORE_VORTICITY / 2 * np.array([-y, x[0]]) * np.exp(-(x[0] ** 2 + y**2) / 0.01)

    return vortex(0.1) - vortex(-0.1)
