"""Manufactured solutions: any divergence-free velocity and pressure, and the data they need."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, fields, replace
from functools import cached_property
from typing import Self

import numpy as np
import sympy as sp

from symbolic import calculus, laws
from symbolic.calculus import Field, Scalar, Vector, curl, div, dot, jacobian, strain, tangential
from symbolic.conditions import TIMES, Condition, admits, is_periodic
from symbolic.errors import ExpressionError
from symbolic.inputs import (
    ScalarLike,
    VectorLike,
    as_scalar,
    as_time,
    as_vector,
    exact,
    is_finite,
    require_variables,
    viscosity_at,
)
from symbolic.integrals import Budgets
from symbolic.numeric import NumpyField, to_numpy
from symbolic.regions import Box, Region
from symbolic.scalar import ManufacturedScalar, require_fit
from symbolic.surfaces import LevelSet

type Normal = Sequence[float] | LevelSet


@dataclass(frozen=True)
class ManufacturedSolution:
    """A velocity and a pressure, which solve the Navier-Stokes equations with their `forcing`.

    Make one with `from_stream_function`, `from_vector_potential` or `from_velocity`. Each takes
    text, numbers or SymPy expressions in x, y, z and t. Names from the mathematics (`u`, `p`,
    `omega`, `f`) are SymPy fields, and whole words are NumPy functions f(x, t).

    Attributes:
        u: The velocity, a column of 2 or 3 expressions.
        p: The pressure (the true one, not Bernoulli's).
        reynolds: The viscosity is 1/reynolds, and `math.inf` gives the Euler equations.
        coriolis: The Coriolis parameter, a function of position: a scalar in 2D and the vector 2Ω
            in 3D. To add this or what follows to a solution, use `dataclasses.replace`.
        drag: The rate of a linear drag.
        scalars: The fields that the flow carries, by name.
    """

    u: Vector
    p: Scalar
    reynolds: float
    _: KW_ONLY
    coriolis: Field | None = None
    drag: float = 0.0
    scalars: Mapping[str, ManufacturedScalar] = field(default_factory=dict, hash=False)

    def __post_init__(self) -> None:
        """Read the fields, and refuse a velocity that is not divergence-free."""
        viscosity_at(self.reynolds)
        object.__setattr__(self, "u", as_vector(self.u, "velocity"))
        object.__setattr__(self, "p", as_scalar(self.p, "pressure"))
        require_variables(self.u, "velocity", self.dim)
        require_variables(self.p, "pressure", self.dim)
        self._require_no_divergence()
        if self.coriolis is not None:
            f = (as_scalar if self.dim == 2 else as_vector)(self.coriolis, "Coriolis parameter")
            if self.dim == 3 and len(f) != 3:
                raise ExpressionError("In 3D the Coriolis parameter needs 3 components.")
            require_variables(f, "Coriolis parameter", self.dim, time=False)
            object.__setattr__(self, "coriolis", f)
        if not is_finite(self.drag) or self.drag < 0:
            raise ExpressionError(f"The drag must be finite and at least 0, not {self.drag!r}.")
        object.__setattr__(self, "scalars", dict(self.scalars))
        for scalar in self.scalars.values():
            require_fit(scalar, self.dim)

    def __getstate__(self) -> dict[str, object]:
        """Pickle the definition, without the NumPy functions made from it."""
        return {it.name: getattr(self, it.name) for it in fields(self)}

    @classmethod
    def from_stream_function(
        cls, psi: ScalarLike, pressure: ScalarLike = 0, *, reynolds: float
    ) -> Self:
        """The 2D flow u = (∂ψ/∂y, -∂ψ/∂x)."""
        psi = as_scalar(psi, "stream function")
        require_variables(psi, "stream function", 2)
        return cls(curl(psi), pressure, reynolds)

    @classmethod
    def from_vector_potential(
        cls, potential: VectorLike, pressure: ScalarLike = 0, *, reynolds: float
    ) -> Self:
        """The 3D flow u = curl A."""
        potential = as_vector(potential, "vector potential")
        if len(potential) != 3:
            raise ExpressionError("A vector potential has 3 components. In 2D give ψ instead.")
        require_variables(potential, "vector potential", 3)
        return cls(curl(potential), pressure, reynolds)

    @classmethod
    def from_velocity(
        cls, velocity: VectorLike, pressure: ScalarLike = 0, *, reynolds: float
    ) -> Self:
        """The 2D or 3D flow with this velocity, which must be divergence-free."""
        return cls(velocity, pressure, reynolds)

    @property
    def dim(self) -> int:
        """2 or 3."""
        return len(self.u)

    @property
    def steady(self) -> bool:
        """Whether t is absent from the velocity, the pressure and the scalars."""
        carried = (it.field for it in self.scalars.values())
        return not any(it.has(calculus.t) for it in (self.u, self.p, *carried))

    def frozen(self, t: float = 0.0) -> Self:
        """The steady solution with the fields of time t, and its own forcing."""
        now = {calculus.t: exact(as_time(t))}
        scalars = {name: replace(it, field=it.field.subs(now)) for name, it in self.scalars.items()}
        return replace(self, u=self.u.subs(now), p=self.p.subs(now), scalars=scalars)

    @cached_property
    def omega(self) -> Field:
        """The vorticity curl u, a scalar in 2D."""
        return curl(self.u)

    @cached_property
    def f(self) -> Vector:
        """The forcing ∂ₜu + (u·∇)u + ∇p - (2/Re) div εu, less rotation, drag and buoyancy."""
        others = [it.field * it.buoyancy for it in self.scalars.values() if it.buoyancy is not None]
        if self.coriolis is not None:
            others.append(laws.coriolis(self.u, self.coriolis))
        return self._all_forces - calculus.total([-exact(self.drag) * self.u, *others])

    @cached_property
    def _all_forces(self) -> Vector:
        return laws.forcing(self.u, self.p, viscosity_at(self.reynolds), self.dim)

    def scalar(self, name: str) -> NumpyField:
        """One of the `scalars`, of shape (n,)."""
        return to_numpy(self.scalars[name].field)

    def source(self, name: str) -> NumpyField:
        """The source that one of the `scalars` needs, of shape (n,)."""
        it = self.scalars[name]
        return to_numpy(laws.scalar_source(self.u, it.field, exact(it.diffusivity), self.dim))

    def _inward_flux(self, name: str, normal: Normal) -> NumpyField:
        """κ ∂T/∂n for one of the `scalars`."""
        it = self.scalars[name]
        slope = calculus.grad(it.field, self.dim)
        return to_numpy(exact(it.diffusivity) * dot(slope, self._unit(normal)))

    @cached_property
    def velocity(self) -> NumpyField:
        """The velocity, of shape (dim, n). It is also the datum of a Dirichlet boundary."""
        return to_numpy(self.u)

    @cached_property
    def velocity_gradient(self) -> NumpyField:
        """∂u_i/∂x_j at [i, j], of shape (dim, dim, n)."""
        return to_numpy(jacobian(self.u))

    @cached_property
    def vorticity(self) -> NumpyField:
        """The vorticity, of shape (n,) in 2D and (3, n) in 3D."""
        return to_numpy(self.omega)

    @cached_property
    def pressure(self) -> NumpyField:
        """The pressure, of shape (n,). Its mean is not removed."""
        return to_numpy(self.p)

    @cached_property
    def forcing(self) -> NumpyField:
        """The forcing, of shape (dim, n)."""
        return to_numpy(self.f)

    def slip_velocity(self, normal: Normal, friction: float) -> NumpyField:
        """The velocity g of a slip wall: g·n = u·n, and t·εu·n = friction t·(g - u).

        Without friction g is u, and the wall must be free of shear: see `admits`.
        """
        Condition("slip", friction)
        shear = self._shear(normal)
        return to_numpy(self.u + shear / exact(friction)) if friction else self.velocity

    def traction_pressure(self, normal: Normal) -> NumpyField:
        """The pressure in (2/Re) εu·n - p n = -p_BC n, on a wall free of shear: see `admits`."""
        n = self._unit(normal)
        return to_numpy(-dot(n, laws.traction(self.u, self.p, viscosity_at(self.reynolds), n)))

    def _outlet_pressure(self, normal: Normal) -> NumpyField:
        """The pressure in (1/Re) ∂u/∂n - p n = -p_BC n, where the solution `admits` an outlet."""
        n = self._unit(normal)
        return to_numpy(self.p - viscosity_at(self.reynolds) * dot(n, jacobian(self.u) * n))

    def admits(self, condition: Condition | str, region: Region, side: str) -> bool:
        """Whether the solution can meet a condition, or a kind of one, on a side of a region."""
        self._require_dimension(region)
        condition = condition if isinstance(condition, Condition) else Condition(condition)
        return admits(self, condition, region, side)

    def is_periodic(self, box: Box, directions: str | None = None) -> bool:
        """Whether the solution repeats across a box, by default in its periodic directions."""
        self._require_dimension(box)
        box = box if directions is None else Box(box.bounds, directions)
        return is_periodic(self, box, [self.scalar(it) for it in self.scalars])

    def integrals(self, region: Region, t: float = 0.0) -> dict[str, float]:
        """The energy ½‖u‖², the enstrophy ‖εu‖² and each term of their laws at time t.

        With their signs, the terms obey::

            energy_rate = energy_viscous + energy_forcing + energy_boundary,
            enstrophy_rate = enstrophy_advection + enstrophy_viscous + enstrophy_forcing
                + enstrophy_boundary.

        The boundary terms also come in parts: `energy_transport` and `energy_traction`, and
        `enstrophy_pressure` and `enstrophy_strain`. The forcing's terms include rotation, drag and
        buoyancy.
        """
        self._require_dimension(region)
        if isinstance(region, Box):
            region = Box(region.bounds)
        return self._budgets.integrate(region, as_time(t))

    @cached_property
    def _budgets(self) -> Budgets:
        flow = (self.u, self.p, self._all_forces, viscosity_at(self.reynolds))
        return Budgets({"energy": laws.energy_law(*flow), "enstrophy": laws.enstrophy_law(*flow)})

    def _shear(self, normal: Normal) -> Vector:
        n = self._unit(normal)
        return tangential(strain(self.u) * n, n)

    def _unit(self, normal: Normal) -> Vector:
        n = normal.n if isinstance(normal, LevelSet) else as_vector(normal, "normal")
        if len(n) != self.dim or n.is_zero_matrix:
            raise ExpressionError(f"The normal needs {self.dim} components, not all zero.")
        require_variables(n, "normal", self.dim, time=False)
        return n if isinstance(normal, LevelSet) else n / sp.sqrt(dot(n, n))

    def _require_dimension(self, region: Region) -> None:
        if region.dim != self.dim:
            raise ExpressionError(f"The solution is {self.dim}D, but {region} is {region.dim}D.")

    def _require_no_divergence(self) -> None:
        """Accept a divergence that cancels in SymPy, or is round-off at scattered points."""
        divergence = div(self.u)
        if divergence == 0:
            return
        cloud = np.random.default_rng(0).uniform(-1, 1, (self.dim, 500))
        points = np.hstack([(cloud + 1) / 2, cloud / 10, cloud, 10 * cloud])
        with np.errstate(all="ignore"):
            gradient = np.concatenate([self.velocity_gradient(points, t) for t in TIMES], axis=-1)
        gradient = gradient[..., np.isfinite(gradient).all(axis=(0, 1))]
        size = np.abs(gradient).max(axis=(0, 1))
        if not size.size or (np.abs(np.trace(gradient)) > 1e-10 * (size + np.median(size))).any():
            raise ExpressionError(
                f"The velocity is not divergence-free: div u = {str(divergence)[:200]}. "
                "Correct it, or give a stream function or a vector potential."
            )
