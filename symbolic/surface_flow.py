"""Manufactured solutions on a surface in space."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, fields, replace
from functools import cached_property
from typing import Self

import numpy as np
import sympy as sp

from symbolic import calculus, embedded
from symbolic.calculus import Scalar, Vector, cross, grad, jacobian, tangential, x, y, z
from symbolic.conditions import TIMES
from symbolic.errors import ExpressionError
from symbolic.haurwitz import wave_fields
from symbolic.inputs import (
    ScalarLike,
    VectorLike,
    as_scalar,
    as_time,
    as_vector,
    exact,
    require_variables,
    viscosity_at,
)
from symbolic.numeric import Array, NumpyField, to_numpy
from symbolic.surfaces import LevelSet


@dataclass(frozen=True)
class SurfaceFlow:
    """A flow u = ∇ψ × N on a surface, which solves the Navier-Stokes equations with its `forcing`.

    Fields are text, numbers or SymPy expressions in x, y, z and t. The NumPy functions f(x, t) take
    points of shape (3, n). Off the surface they give the flow on the level set through each point,
    so they are smooth near it. `u`, `omega` and `f` are velocity, vorticity and forcing in SymPy.

    Attributes:
        surface: The surface φ = 0, with N = ∇φ/‖∇φ‖. The named shapes of `LevelSet` have inward
            normals, so the usual sphere is `-LevelSet.sphere(1)`.
        psi: The stream function.
        p: The pressure (the true one, not Bernoulli's).
        reynolds: The viscosity is 1/reynolds, and `math.inf` gives the Euler equations.
        coriolis: The Coriolis parameter, a scalar function of position.
        extra_velocity: A tangent, divergence-free field that is added to u, such as a harmonic
            field, which has no stream function.
    """

    surface: LevelSet
    psi: ScalarLike
    p: ScalarLike = 0
    _: KW_ONLY
    reynolds: float
    coriolis: ScalarLike = 0
    extra_velocity: VectorLike = (0, 0, 0)

    def __post_init__(self) -> None:
        """Read the fields, and refuse an extra velocity that leaves the surface or diverges."""
        viscosity_at(self.reynolds)
        if not isinstance(self.surface, LevelSet) or self.surface.dim != 3:
            raise ExpressionError(f"The surface must be a LevelSet in 3D, not {self.surface!r}.")
        for name, what, read in (
            ("psi", "stream function", as_scalar),
            ("p", "pressure", as_scalar),
            ("coriolis", "Coriolis parameter", as_scalar),
            ("extra_velocity", "extra velocity", as_vector),
        ):
            value = read(getattr(self, name), what)
            require_variables(value, what, 3, time=name != "coriolis")
            object.__setattr__(self, name, value)
        if len(self.extra_velocity) != 3:
            raise ExpressionError("The extra velocity needs 3 components.")
        if any(it != 0 for it in self.extra_velocity):
            _require_tangent_and_solenoidal(self.extra_velocity, self.surface)

    def __getstate__(self) -> dict[str, object]:
        """Pickle the definition, without the NumPy functions made from it."""
        definition = {it.name: getattr(self, it.name) for it in fields(self)}
        return definition | {"surface": replace(self.surface)}

    @classmethod
    def sphere(cls, radius: float = 1.0, *, reynolds: float) -> Self:
        """A forced, oscillating flow on a sphere about the origin, with speeds of about 1."""
        surface, size, t = -LevelSet.sphere(radius), exact(radius), calculus.t
        a, b, c = x / size, y / size, z / size
        psi = size * (sp.sin(2 * a + b) * c * sp.cos(t) + sp.exp(b) * a * (1 + sp.sin(t)) / 2)
        return cls(surface, psi, sp.sin(a + c) * b * sp.cos(t), reynolds=reynolds)

    @classmethod
    def torus(cls, major: float = 2.0, minor: float = 1.0, *, reynolds: float) -> Self:
        """A forced, oscillating flow on a torus about the z axis, with both harmonic fields.

        These are h = (-y, x, 0)/(x² + y²), which goes round the axis, and h × N, which goes round
        the tube. Their coefficients are (major - minor) times cos t and (1 + sin t)/2.
        """
        surface, t = -LevelSet.torus(major, minor), calculus.t
        a, b, c = x / exact(major), y / exact(major), z / exact(minor)
        psi = exact(minor) * (sp.sin(a + b) * c * sp.cos(t) + a * b * (1 + sp.sin(t)) / 2) / 2
        h = (exact(major) - exact(minor)) * calculus.vector(-y, x, 0) / (x**2 + y**2)
        harmonic = sp.cos(t) * h + (1 + sp.sin(t)) / 2 * cross(h, surface.n)
        pressure = sp.sin(a + c) * b * sp.cos(t)
        return cls(surface, psi, pressure, reynolds=reynolds, extra_velocity=harmonic)

    @classmethod
    def rossby_haurwitz(
        cls,
        radius: float = 1.0,
        *,
        axis: Sequence[float] = (0, 0, 1),
        rotation: float = 9.29,
        wave_number: int = 4,
        zonal: float = 1.0,
        amplitude: float = 1.0,
        reynolds: float = math.inf,
    ) -> Self:
        """The Rossby-Haurwitz wave, which needs no forcing at any Reynolds number.

        On a sphere of radius R, at latitude θ and longitude λ about the axis, f = 2Ω sin θ and
        ψ = R² sin θ (a - K cosᵐθ cos m(λ - ct)), with c = a - 2(a + Ω)/((m + 1)(m + 2)). Here Ω
        is `rotation`, m `wave_number`, a `zonal` and K `amplitude`. Viscosity makes K decay at the
        rate m(m + 3)/(Re R²). The defaults have the ratios of the usual test.
        """
        rates = (rotation, zonal, amplitude)
        psi, p, f = wave_fields(axis, wave_number, rates, viscosity_at(reynolds))
        return cls(-LevelSet.sphere(radius), psi, p, reynolds=reynolds, coriolis=f)

    def frozen(self, t: float = 0.0) -> Self:
        """The steady flow with the fields of time t, and its own forcing."""
        now = {calculus.t: exact(as_time(t))}
        moving = ("psi", "p", "extra_velocity")
        return replace(self, **{name: getattr(self, name).xreplace(now) for name in moving})

    @cached_property
    def u(self) -> Vector:
        """The velocity."""
        return embedded.curl(self.psi, self.surface.n) + self.extra_velocity

    @cached_property
    def omega(self) -> Scalar:
        """The vorticity N·curl u."""
        return embedded.curl(self.u, self.surface.n)

    @cached_property
    def f(self) -> Vector:
        """The forcing ∂ₜu + (u·∇)u + ∇p - (2/Re) div εu, less the Coriolis force."""
        u, normal = self.u, self.surface.n
        force = calculus.rate(u) - (self.omega + self.coriolis) * cross(u, normal)
        force += tangential(grad(self.p, 3) + jacobian(u).T * u, normal)
        if viscosity := viscosity_at(self.reynolds):
            curvature = embedded.gaussian_curvature(normal)
            force += viscosity * (embedded.curl(self.omega, normal) - 2 * curvature * u)
        return force

    @cached_property
    def velocity(self) -> NumpyField:
        """The velocity, of shape (3, n)."""
        return to_numpy(self.u)

    @cached_property
    def vorticity(self) -> NumpyField:
        """The vorticity, without the Coriolis parameter, of shape (n,)."""
        return to_numpy(self.omega)

    @cached_property
    def pressure(self) -> NumpyField:
        """The pressure, of shape (n,). Its mean is not removed."""
        return to_numpy(self.p)

    @cached_property
    def forcing(self) -> NumpyField:
        """The forcing, of shape (3, n)."""
        return to_numpy(self.f)

    @cached_property
    def coriolis_parameter(self) -> NumpyField:
        """The Coriolis parameter, of shape (n,)."""
        return to_numpy(self.coriolis)

    @cached_property
    def curvature(self) -> NumpyField:
        """The surface's Gaussian curvature, of shape (n,)."""
        return to_numpy(embedded.gaussian_curvature(self.surface.n))


def _require_tangent_and_solenoidal(field: Vector, surface: LevelSet) -> None:
    """Refuse a field whose normal part or divergence is more than round-off on the surface."""
    values, slopes = to_numpy(field), to_numpy(jacobian(field))
    points = _points_on(surface)
    n = surface.normal(points)
    for t in TIMES:
        v, slope = values(points, t), slopes(points, t)
        if np.abs((v * n).sum(axis=0)).max() > 1e-10 * np.abs(v).max():
            raise ExpressionError("The extra velocity is not tangent to the surface.")
        divergence = np.trace(slope) - np.einsum("ip,ijp,jp->p", n, slope, n)
        if np.abs(divergence).max() > 1e-10 * np.abs(slope).max():
            raise ExpressionError("The extra velocity is not divergence-free on the surface.")


def _points_on(surface: LevelSet) -> Array:
    """Points of the surface, by Newton's method from a cloud at several scales."""
    phi, gradient = to_numpy(surface.phi), to_numpy(grad(surface.phi, 3))
    points = np.random.default_rng(0).normal(size=(3, 200)) * np.logspace(-2, 2, 200)
    with np.errstate(all="ignore"):
        for _ in range(100):
            slope = gradient(points, 0)
            step = phi(points, 0) * slope / (slope**2).sum(axis=0)
            points = points - step
        found = np.linalg.norm(step, axis=0) < 1e-14 * np.linalg.norm(points, axis=0)
    if not found.any():
        raise ExpressionError(f"No point was found where {surface.phi} = 0.")
    return points[:, found]
