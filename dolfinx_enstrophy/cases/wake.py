"""The turbulent wake of the paper's `sec:vortex_street`."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import ufl
from dolfinx import fem

from dolfinx_enstrophy.cases.case import Case, Monitors, Setup
from dolfinx_enstrophy.cases.meshing import Ball, graded_box
from dolfinx_enstrophy.cases.series import mean_since
from dolfinx_enstrophy.flow import Flow, FreeSlip, Slip
from dolfinx_enstrophy.linalg import compile_form, integrate
from dolfinx_enstrophy.settings import Settings
from dolfinx_enstrophy.simulation import Simulation

_RADIUS = 0.5


@dataclass(frozen=True, kw_only=True)
class Wake2D(Case):
    """A force drives fluid from rest past a cylinder of diameter 1 at the origin.

    The channel (−1, 5) × (−1, 1) is periodic in x, and has free-slip walls.

    Attributes:
        friction: The cylinder's γ.
        forcing: The body force along x.
    """

    description = "A turbulent wake behind a cylinder with friction, in a periodic channel (2D)"
    cost = "COST"

    friction: float = 100.0
    forcing: float = 0.05

    def setup(self) -> Setup:
        """As in the paper."""
        return Setup(cells=10, reynolds=1e4, dt=0.05, t_end=50, settings=Settings(penalty=50))

    def flow(self, cells: int, reynolds: float) -> Flow:
        """With `cells` across the channel far from the cylinder, and four times as fine near it."""
        cylinder, next_cylinder, far = Ball((0, 0), _RADIUS), Ball((6, 0), _RADIUS), 2 / cells

        def size(x: np.ndarray) -> float:
            distance = min(cylinder.distance(x), next_cylinder.distance(x))
            return float(np.interp(distance, (0.5, 1), (far / 4, far)))

        domain = graded_box([(-1, 5), (-1, 1)], size, obstacle=cylinder, periodic=True)
        obstacle = Slip(self.friction, shape_operator=-1 / _RADIUS)
        boundaries = {"bottom": FreeSlip(), "top": FreeSlip(), "obstacle": obstacle}
        return Flow(domain, reynolds=reynolds, boundaries=boundaries, forcing=(self.forcing, 0))

    def monitors(self) -> Monitors:
        """The far-field enstrophy (`eq:far_enstrophy`), the drag in two ways, and ∫ u·e₁."""
        return {
            "far_enstrophy": lambda simulation: simulation.enstrophy(_is_far),
            "drag": lambda simulation: simulation.force("obstacle")[0],
            "surface_drag": _Integral(_surface_drag),
            "momentum": _Integral(lambda u, _p, _nu: u[0] * ufl.dx),
        }

    def report(self, simulation: Simulation) -> dict[str, float]:
        """Means over the second half of the run, as in the paper."""
        history, start = simulation.history, simulation.t / 2
        if not start:
            return {}
        t, momentum = history["t"], history["momentum"]
        mean = lambda column: mean_since(start, t, history[column])
        area = 12 - np.pi * _RADIUS**2
        gain = (momentum[-1] - np.interp(start, t, momentum)) / (t[-1] - start)
        return {
            "mean enstrophy": mean("enstrophy"),
            "mean far-field enstrophy": mean("far_enstrophy"),
            "mean drag, by the surface integral": mean("surface_drag"),
            "mean drag, by the reaction": mean("drag"),
            "mean drag, by the momentum balance": self.forcing * area - gain,
        }


def _is_far(x: np.ndarray) -> np.ndarray:
    return np.linalg.norm(x, axis=0) >= 1


def _surface_drag(u: fem.Function, p: fem.Function, viscosity: fem.Constant) -> ufl.Form:
    """The paper's drag e₁·∫ (p I − 2 εu / Re) n, from the cells that touch the obstacle."""
    mesh = u.function_space.mesh
    x, n = ufl.SpatialCoordinate(mesh), ufl.FacetNormal(mesh)
    on_obstacle = ufl.conditional(ufl.dot(x, x) < (1.5 * _RADIUS) ** 2, 1, 0)
    traction = p * n - 2 * viscosity * ufl.sym(ufl.grad(u)) * n
    return on_obstacle * traction[0] * ufl.ds


class _Integral:
    """A monitor that integrates a form of u, p and 1/Re, compiled once for each simulation."""

    def __init__(
        self, form: Callable[[fem.Function, fem.Function, fem.Constant], ufl.Form]
    ) -> None:
        self._define = form
        self._fields: list[fem.Function] = []

    def __call__(self, simulation: Simulation) -> float:
        u, p = simulation.velocity, simulation.pressure
        if not self._fields or self._fields[0].function_space is not u.function_space:
            self._fields = [u.copy(), p.copy()]
            viscosity = fem.Constant(u.function_space.mesh, 1 / simulation._flow.reynolds)
            self._form = compile_form(self._define(*self._fields, viscosity))
        for ours, theirs in zip(self._fields, (u, p), strict=True):
            ours.x.array[:] = theirs.x.array
        return integrate(self._form)
