"""A flow on the surface of a torus."""

import math
from dataclasses import dataclass

from mpi4py import MPI

import numpy as np

from dolfinx_enstrophy.cases.case import Case, Monitors, Setup
from dolfinx_enstrophy.domain import Domain, lagrange
from dolfinx_enstrophy.domain.box import box_cells
from dolfinx_enstrophy.domain.cells import Cells, distribute
from dolfinx_enstrophy.errors import InputError
from dolfinx_enstrophy.flow import Flow
from dolfinx_enstrophy.io.schedule import Every
from dolfinx_enstrophy.simulation import Simulation

_ANGLES = np.meshgrid(*2 * [np.linspace(0, 2 * np.pi, 64, endpoint=False)])


@dataclass(frozen=True, kw_only=True)
class Torus(Case):
    """A jet along the outer equator of a torus about the z axis, whose tube has the radius 1.

    Viscosity keeps the angular momentum about the axis, so the flow tends to a rigid rotation.

    Attributes:
        radius: That of the tube's centre line.
    """

    description = "A jet round a torus breaks into vortices, and keeps its momentum (surface)"
    cost = "1 minute and 0.6 GB on one core"

    radius: float = 2.0

    def setup(self) -> Setup:
        """Until the vortices have formed."""
        return Setup(cells=24, reynolds=2000, dt=0.1, t_end=20)

    def _points(self, around: np.ndarray, across: np.ndarray) -> np.ndarray:
        ring = self.radius + np.cos(across)
        return np.stack([ring * np.cos(around), ring * np.sin(around), np.sin(across)], axis=-1)

    def flow(self, cells: int, reynolds: float) -> Flow:
        """With `cells` squares of cubic triangles round the tube, and more round the axis."""
        if not 1 < self.radius <= 10:
            raise InputError(f"The radius must be above 1 and at most 10, not {self.radius:g}.")
        comm, counts = MPI.COMM_WORLD, (math.ceil(cells * self.radius), cells)
        box = box_cells(comm, [(0, 2 * np.pi)] * 2, counts, "xy", "left")
        spacing = 2 * np.pi / 3 / np.array(counts)
        steps = np.rint(lagrange.straight(box.corners, 3) / spacing) % (3 * np.array(counts))
        nodes = self._points(*np.moveaxis(steps * spacing, 2, 0))
        bulges = lagrange.bulges_of(nodes, 2)
        mesh, _ = distribute(comm, Cells(box.index, box.vertices, nodes[:, :3], {}, bulges))
        return Flow(Domain(mesh, {}), reynolds=reynolds, initial=self.velocity)

    def velocity(self, x: np.ndarray) -> np.ndarray:
        """The jet, whose middle meanders by a hundredth of the tube's radius."""
        around, ring = np.arctan2(x[1], x[0]), np.hypot(x[0], x[1])
        across = np.arctan2(x[2], ring - self.radius) - 0.01 * np.sin(6 * around)
        return np.exp(8 * (np.cos(across) - 1)) * np.array([-x[1], x[0], 0 * x[2]]) / ring

    def _angular_momentum(self, simulation: Simulation) -> float:
        x = self._points(*_ANGLES).reshape(-1, 3)
        moments = np.cross(x, simulation.probe(x))[:, 2] * np.hypot(x[:, 0], x[:, 1])
        return float(4 * np.pi**2 * moments.mean())

    def monitors(self) -> Monitors:
        """The angular momentum about the axis."""
        return {"angular_momentum": (Every(time=1), self._angular_momentum)}

    def report(self, simulation: Simulation) -> dict[str, float]:
        """What has become of the angular momentum and of the energy."""
        momentum, history = self._angular_momentum(simulation), simulation.history
        inertia = 4 * np.pi**2 * self.radius * (self.radius**2 + 3 / 2)
        rigid = momentum**2 / (2 * inertia)
        return {
            "change of the angular momentum": momentum / history["angular_momentum"][0] - 1,
            "energy, over that of the rigid rotation that it tends to": history["energy"][-1]
            / rigid,
        }
