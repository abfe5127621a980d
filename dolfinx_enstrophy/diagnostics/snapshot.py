"""What follows from the state at one instant: vorticity, pressure, forces, local enstrophy."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import basix
import numpy as np
import ufl
from dolfinx import fem

from .._backend import interpolate
from ..data import Datum
from ..domain.tangent_fields import new_function
from ..linalg import Factorisation, Vector, assign
from ..linalg.assembly import compile_expression
from ..schemes import Problem
from ..schemes.boundary import Kind
from ..schemes.kernels import Integral
from ..schemes.terms import Viscosity
from ..spaces.calculus import curl
from ..spaces.reference import physical_points
from ..stepping import Level
from ..terms import Instant


class Snapshots:
    """Computes, on request, the fields that the time loop does not carry.

    The vorticity and the pressure of a step belong to its stages. Those of a time level are found
    here from the level's own velocity, so they have no error in time beyond the velocity's.
    """

    def __init__(self, problem: Problem) -> None:
        self._momentum, self._reconstruct = problem.momentum, problem.reconstruct
        self._operators, self._constraints = (
            problem.operators,
            problem.constraints,
        )
        self._forms = self._operators.forms

    def instant(self, level: Level) -> Instant:
        """A level's fields, with the scheme's ω if it has one."""
        at = Instant(self._operators.state, level.t, state=level.state)
        return (
            at.replace(vorticity=partial(self._reconstruct, level.state))
            if self._reconstruct
            else at
        )

    def velocity(self, at: Instant) -> fem.Function:
        """The velocity u."""
        return assign(new_function(self._forms.u.function_space, "velocity"), at["velocity"])

    @cached_property
    def _plain_curl(self) -> tuple[fem.FunctionSpace, fem.Expression]:
        plain, degree = curl(self._forms.u), self._operators.spaces.degree - 1
        space = fem.functionspace(self._forms.mesh, ("DG", degree, plain.ufl_shape))
        return space, compile_expression(plain, space.element.interpolation_points, space.mesh.comm)

    def vorticity(self, at: Instant) -> fem.Function:
        """The scheme's ω, or curl u if it has none."""
        if self._reconstruct:
            function = fem.Function(self._forms.omega.function_space, name="vorticity")
            return assign(function, at["vorticity"])
        space, plain = self._plain_curl
        assign(self._forms.u, at["velocity"])
        function = fem.Function(space, name="vorticity")
        interpolate(function, plain)
        return function

    def balanced(self, at: Instant, data_rate: Vector) -> Instant:
        """Solve the momentum equation for u′ and P, given the rate of the boundary data.

        The result also has the "reaction": the force that the walls add to balance all the terms.
        """
        ops, unknown = self._operators, ("inertia", "pressure")
        self._momentum.forget()
        forces = self._momentum.without(*unknown).total(at)
        rate, bernoulli = self._constraints.helmholtz.solve(
            forces, ops.state.part(data_rate, "velocity")
        )
        at = at.replace(acceleration=rate, pressure=bernoulli)
        reaction = -forces - self._momentum.only(lambda term: term.name in unknown).total(at)
        for piece in ops.boundary.closed:
            inside = piece.indicator(self._forms.p.function_space)
            areas = self._pressure_mass.matrix @ inside
            mean = ops.dot(areas, self._static(at)) / ops.comm.allreduce(areas.sum())
            bernoulli = bernoulli - mean * inside
        return at.replace(
            pressure=bernoulli, reaction=partial(self._constraints.on_boundary, reaction)
        )

    @cached_property
    def _pressure_mass(self) -> Factorisation:
        s = self._forms
        return Factorisation(self._operators.matrix(s.p * s.q * s.dx, s.p), symmetric=True)

    @cached_property
    def _kinetic(self) -> Integral:
        s = self._forms
        return Integral(s, ufl.inner(s.u, s.u) / 2 * s.q * s.dx)

    def _static(self, at: Instant) -> Vector:
        return at["pressure"] - self._pressure_mass.solve(self._kinetic(at))

    def pressure(self, balanced: Instant) -> fem.Function:
        """The static pressure p = ρ(P − ½|u|²), with ½|u|² projected onto the pressures."""
        function = fem.Function(self._forms.p.function_space, name="pressure")
        ambient = self._operators.boundary.read_pressure(balanced.t)
        return assign(
            function, self._operators.boundary.density * (self._static(balanced) + ambient)
        )

    @cached_property
    def _facet_forces(self) -> tuple[fem.FunctionSpace, Integral]:
        s, viscosity = self._forms, self._momentum.terms["viscous"]
        assert isinstance(viscosity, Viscosity)
        reaction = s.field("reaction", fem.Function(s.u.function_space))
        stress = (ufl.inner(s.u, s.u) / 2 - s.p) * s.n + 2 * s.nu * viscosity.shear(s)
        on_fluid = s.trace(reaction, Kind.WALL, self._constraints.whole)
        ambient = fem.Constant(s.mesh, 0.0)
        s.variable(
            ambient, lambda at: ambient.value.fill(self._operators.boundary.read_pressure(at.t))
        )
        on_fluid += s.on(Kind.WALL) * stress - (s.p0 + ambient) * s.n
        space = fem.functionspace(s.boundary.mesh, ("DG", 0, s.u.ufl_shape))
        return space, Integral(s, -ufl.inner(on_fluid, ufl.TestFunction(space)) * s.ds)

    def force(self, balanced: Instant, name: str) -> np.ndarray:
        """The force of the fluid on a boundary, from the momentum that the boundary takes up."""
        ops, (space, moments) = self._operators, self._facet_forces
        forces = moments(balanced).reshape(-1, len(self._forms.u))
        facets = space.dofmap.list[ops.boundary.cells[name], 0]
        return ops.boundary.density * ops.comm.allreduce(forces[facets].sum(axis=0))

    @cached_property
    def _facet_fluxes(self) -> tuple[fem.FunctionSpace, Integral]:
        s = self._forms
        space = fem.functionspace(s.boundary.mesh, ("DG", 0))
        return space, Integral(s, ufl.dot(s.u, s.n) * ufl.TestFunction(space) * s.ds)

    def flux(self, at: Instant, name: str) -> float:
        """∫ u·n over a boundary."""
        ops, (space, fluxes) = self._operators, self._facet_fluxes
        facets = space.dofmap.list[ops.boundary.cells[name], 0]
        return ops.comm.allreduce(float(fluxes(at)[facets].sum()))

    @cached_property
    def _cellwise(self) -> fem.FunctionSpace:
        return fem.functionspace(self._forms.mesh, ("DG", 0))

    @cached_property
    def _weighted_enstrophy(self) -> Integral:
        weight = self._forms.field("weight", fem.Function(self._cellwise))
        return Integral(self._forms, self._forms.enstrophy(weight))

    def enstrophy(self, at: Instant, region: Callable[..., Any]) -> float:
        """The enstrophy, with each cell counted by the part of it that lies in a region."""
        mesh, cells = self._forms.mesh, self._cellwise.dofmap.list[:, 0]
        points, weights = basix.make_quadrature(mesh.basix_cell(), 8)
        inside = Datum("region", region, 1).sampler(mesh.comm, physical_points(mesh, points))(at.t)
        fractions = inside.reshape(-1, len(weights)) @ weights / weights.sum()
        weight = fractions[np.argsort(cells[: len(fractions)])]
        return self._weighted_enstrophy.number(at.replace(weight=weight))
