"""Measures of how far a state can be trusted, taken cell by cell so that each has its place."""

from collections.abc import Callable, Iterator, Mapping
from itertools import chain
from typing import NamedTuple

from mpi4py import MPI

import numpy as np
import ufl
from dolfinx import fem, mesh
from ufl import avg, dot, inner
from ufl.core.expr import Expr

from ..linalg import Vector
from ..schemes import Problem
from ..schemes.boundary import Kind
from ..schemes.cell_shapes import aspect_ratio, aspect_ratios
from ..schemes.forms import Forms
from ..schemes.kernels import Integral
from ..spaces.calculus import curl, gradient, jump
from ..terms import Instant
from .scales import Scales

_ROUGH = 1e-3
"""The upwind term's dissipation is nothing to speak of below this share of Σ h |u| ‖∇u‖²."""
_GENTLE = 1e-3
"""Velocity gradients are negligible below this share of the speed over the domain's size."""
_ROUND_OFF = 1e-9
"""A fluid is at rest if its speed is below this share of what its forces alone would give."""
_THIN = 300
"""Cells of a smaller aspect ratio are not the cause of a budget that fails to close."""

type _Weighted = Callable[[Expr], ufl.Form]


class Measure(NamedTuple):
    """A measure's kind, its value, where it is worst, and any boundary and scalar that it is of."""

    kind: str
    value: float
    place: list[float]
    boundary: str = ""
    scalar: str = ""


def peak(comm: MPI.Comm, values: Vector, points: np.ndarray) -> tuple[float, list[float]]:
    """The greatest of some values on any rank, and its point."""
    best = [(float(values[i]), points[i].tolist()) for i in np.argsort(values)[-1:]]
    return max(chain(*comm.allgather(best)))


class Cellwise:
    """Named integrals over each owned cell of the domain's mesh, or of the boundary's."""

    def __init__(self, s: Forms, cells: mesh.Mesh, integrals: Mapping[str, _Weighted]) -> None:
        space = fem.functionspace(cells, ("DG", 0, (len(integrals),)))
        weights = ufl.TestFunction(space)
        form = sum(integral(weights[i]) for i, integral in enumerate(integrals.values()))
        self._names, self._integral, self._comm = list(integrals), Integral(s, form), cells.comm
        self._nodes = space.dofmap.list[
            : cells.topology.index_map(cells.topology.dim).size_local, 0
        ]
        self._points = space.tabulate_dof_coordinates()[self._nodes, : cells.geometry.dim]

    def __call__(self, at: Instant) -> dict[str, Vector]:
        """Each integral, cell by cell."""
        table = self._integral(at).reshape(-1, len(self._names))[self._nodes]
        return dict(zip(self._names, table.T, strict=True))

    def peak(self, values: Vector) -> tuple[float, list[float]]:
        """The greatest of the cells' values on any rank, and the middle of its cell."""
        return peak(self._comm, values, self._points)


class Measures:
    """Takes the measures of one run's states, in the order of time.

    Attributes:
        speed: The root mean square speed at the last measurement.
        cell: The side of a square or cube of the cells' mean volume.
        gentle: An integral of |∇u|² that is negligible at that speed.
    """

    def __init__(self, problem: Problem, scales: Scales, start: Instant) -> None:
        self._operators, self._scales = problem.operators, scales
        s, self._dim = problem.operators.forms, problem.operators.forms.dim
        u, n, dx, square = s.u, s.n, s.dx(degree=2 * s.degree), lambda it: inner(it, it)
        motion: dict[str, _Weighted] = {
            "volume": lambda w: w * dx,
            "speed": lambda w: w * square(u) * dx,
            "gradient": lambda w: w * square(gradient(u)) * dx,
        }
        faults: dict[str, _Weighted] = {}
        if problem.reconstruct:
            faults["vorticity"] = lambda w: w * square(s.omega - curl(u)) * dx
        if "upwind" in problem.momentum.terms:
            faults["upwind"] = lambda w: avg(w) * abs(dot(u, n)("+")) * square(jump(u)) * s.dS
        facets: dict[str, _Weighted] = {
            "area": lambda w: w * s.ds,
            "slip": lambda w: w * ufl.sqrt(square(s.slip())) * s.ds,
            "flux": lambda w: w * dot(u, n) * s.ds,
            "entering": lambda w: w * ufl.max_value(-dot(u, n), 0) * s.ds,
            "power": lambda w: -w * s.p0 * dot(u, n) * s.ds,
        }
        self._motion, self._faults = (
            Cellwise(s, s.mesh, motion),
            faults and Cellwise(s, s.mesh, faults),
        )
        walled = s.boundary.kinds & ~Kind.SYMMETRY
        self._facets = Cellwise(s, s.boundary.mesh, facets) if walled else None
        columns = {it.column for it in scales.driving.terms.values()} - {"boundary"}
        self._forces, self._began = [f"energy_{it}" for it in sorted(columns)], start.t
        self._start: Instant | None = start
        self._t, self._work, self._given = start.t, 0.0, 0.0
        self._bounded, self._harmonic = self._dim == 2 and not walled, 0.0
        self.speed = self.cell = self.gentle = 0.0
        self._thin, self._residual = aspect_ratio(s.mesh) > _THIN, 0.0

    def supply(self, row: Mapping[str, float], dt: float) -> None:
        """Count a step's energy from body forces, its enstrophy from holes, and its residual."""
        self._residual = max(self._residual, row["energy_residual"])
        self._harmonic += dt * row["enstrophy_harmonic"]
        self._work += dt * sum(max(row[name], 0) for name in self._forces)

    def settle(self, energy: float, decay: float) -> None:
        """Take the energy of a steady state as given, since no run has supplied it."""
        self._work += energy
        self._began -= 1e-5 * decay  # Round-off has had as long as viscosity allows to build up.

    def __call__(self, at: Instant, row: Mapping[str, float]) -> list[Measure]:
        """The measures of a stage, given the budgets' row of its step."""
        cells, driving = self._motion(at), self._scales.driving
        volume, count = self._sum(cells["volume"]), self._sum(np.ones_like(cells["volume"]))
        self.speed, self.cell = (
            np.sqrt(self._sum(cells["speed"]) / volume),
            (volume / count) ** (1 / self._dim),
        )
        self.gentle = (_GENTLE * self.speed) ** 2 * volume ** (1 - 2 / self._dim)

        if driving.terms:  # Gravity leaves round-off in a fluid at rest, which is all noise.
            pull = self._scales.acceleration(driving.total(at))
            if self.speed < (noise := _ROUND_OFF * pull * (at.t - self._began)):
                self.gentle = noise**2 * volume / self.cell**2
                return []

        # The greatest speed that the start and the data account for, with that in any nozzle.
        if self._start:
            self._given, self._start = self._fastest(self._motion(self._start))[0], None
        walls = self._scales.wall_speed(at["state"])
        self._given = max(self._given, walls, self._scales.speed(at["data"]))

        found = [*self._inside(at, row, cells), *self._on_boundaries(at, max(self.speed, walls))]
        if self._bounded and self._harmonic > _GENTLE * self.gentle > 0:
            place = self._motion.peak(cells["gradient"])[1]
            found.append(Measure("holes", self._harmonic / row["enstrophy"], place))
        if self._thin:  # Round-off grows as the aspect ratio cubed, where the fluid crosses a cell.
            ratios = aspect_ratios(self._operators.forms.mesh)
            risks = ratios**3 * cells["speed"] / cells["volume"]
            residual = max(self._residual, row["energy_residual"])
            found.append(Measure("thin cell", residual, self._motion.peak(risks)[1]))
        supplied, self._t = 2 * volume * self._given**2 + 2 * self._work, at.t
        if supplied:
            found.append(Measure("growth", row["energy"] / supplied, self._fastest(cells)[1]))
        return found

    def courant(self, at: Instant, dt: float) -> float:
        """The most cells that the fluid crosses in a step, if it is as fast as the walls."""
        cells = self._motion(at)
        walls = self._scales.wall_speed(at["state"])
        speeds = np.maximum(np.sqrt(cells["speed"] / cells["volume"]), walls)
        return dt * self._motion.peak(speeds / cells["volume"] ** (1 / self._dim))[0]

    def most_strained(self, at: Instant) -> list[float]:
        """The middle of the cell that has the most of ‖∇u‖²."""
        return self._motion.peak(self._motion(at)["gradient"])[1]

    def _inside(
        self, at: Instant, row: Mapping[str, float], cells: Mapping[str, Vector]
    ) -> Iterator[Measure]:
        if not (self._faults and self.speed):
            return
        faults, peak = self._faults(at), self._faults.peak
        if "vorticity" in faults:
            ratio = self._sum(faults["vorticity"]) / (self._sum(cells["gradient"]) + self.gentle)
            yield Measure("vorticity", np.sqrt(ratio), peak(faults["vorticity"])[1])
        sizes, speeds = (
            cells["volume"] ** (1 / self._dim),
            np.sqrt(cells["speed"] / cells["volume"]),
        )
        eddies = (
            self._sum(sizes * speeds * cells["gradient"]) + self.cell * self.speed * self.gentle
        )
        if -row["energy_upwind"] > _ROUGH * eddies:
            share = row["energy_upwind"] / (row["energy_upwind"] + min(row["energy_viscous"], 0))
            yield Measure("dissipation", share, peak(faults["upwind"])[1])

    def _on_boundaries(self, at: Instant, speed: float) -> Iterator[Measure]:
        if not (self._facets and speed):
            return
        facets, boundary, peak = self._facets(at), self._operators.boundary, self._facets.peak
        self._work += (at.t - self._t) * max(self._sum(facets["power"]), 0)
        for name, kind in boundary.kind_of.items():
            on = np.isin(np.arange(len(facets["area"])), boundary.cells[name])
            area, slip, flux, entering = (
                on * facets[it] for it in ("area", "slip", "flux", "entering")
            )
            if kind is Kind.DIRICHLET and (size := self._sum(area)):
                value = self._sum(slip) / size / speed
                yield Measure("wall", value, peak(slip / facets["area"])[1], name)
            elif kind & (Kind.TRACTION | Kind.DO_NOTHING):
                crossing = self._sum(flux + 2 * entering) + _GENTLE * speed * self._sum(area)
                yield Measure("backflow", self._sum(entering) / crossing, peak(entering)[1], name)

    def _fastest(self, cells: Mapping[str, Vector]) -> tuple[float, list[float]]:
        return self._motion.peak(np.sqrt(cells["speed"] / cells["volume"]))

    def _sum(self, values: Vector) -> float:
        return self._operators.comm.allreduce(float(values.sum()))
