"""What follows from the state at one instant: vorticity, pressure, forces, local enstrophy."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import basix
import numpy as np
import ufl
from dolfinx import fem

from .._backend import interpolate
from ..data import Datum
from ..linalg import Factorisation, Functional, Matrix, Vector, assign, integrate, owned
from ..linalg.assembly import compile_expression
from ..schemes import System
from ..schemes.boundary import Kind
from ..schemes.calculus import cross
from ..schemes.load import physical_points
from ..stepping import Level


class Snapshots:
    """Computes, on request, the fields that the time loop does not carry.

    The vorticity and the pressure of a step belong to its stages. Those of a time level are found
    here from the level's own velocity, so they have no error in time beyond the velocity's.
    """

    def __init__(self, system: System) -> None:
        """Nothing is assembled yet."""
        self._system, self._operators = system, system.operators
        self._forms = system.operators.forms

    @cached_property
    def _plain_curl(self) -> tuple[fem.FunctionSpace, fem.Expression]:
        spaces = self._operators.spaces
        curl = ufl.curl(self._forms.u)
        space = fem.functionspace(spaces.domain.mesh, ("DG", spaces.degree - 1, curl.ufl_shape))
        return space, compile_expression(curl, space.element.interpolation_points, space.mesh.comm)

    def velocity(self, level: Level) -> fem.Function:
        """The velocity u."""
        function = fem.Function(self._forms.u.function_space, name="velocity")
        return assign(function, self._operators.velocity @ level.state)

    def vorticity(self, level: Level) -> fem.Function:
        """The scheme's ω, or curl u if it has none."""
        if self._system.reconstruct:
            function = fem.Function(self._forms.omega.function_space, name="vorticity")
            return assign(function, self._system.reconstruct(level.state))
        space, curl = self._plain_curl
        self._operators.hold(level.state)
        function = fem.Function(space, name="vorticity")
        interpolate(function, curl)
        return function

    def dynamics(
        self, level: Level, data_rate: Vector, omega: fem.Function
    ) -> tuple[Vector, Vector]:
        """The Bernoulli pressure, and the moments of the rest of the walls' reaction.

        The momentum equation is solved for u′ and P, given the rate of the boundary data.
        """
        system, ops = self._system, self._operators
        coefficients = owned(omega) if self._system.scheme.closure else None
        ops.hold(level.state, coefficients)
        ops.forget()
        forces = system.advection() + ops.forcing(level.t) - sum(ops.crossing(level.t))
        forces -= ops.viscosity * system.stress(level.state, coefficients)
        rate, bernoulli = system.constraints.helmholtz.solve(forces, ops.velocity @ data_rate)
        gradient = self._wall_pressure @ bernoulli - ops.divergence.T @ bernoulli
        reaction = ops.mass @ rate + gradient - forces
        if not ops.boundary.kinds & Kind.OUTLET:
            areas = self._pressure_mass.matrix @ np.ones_like(bernoulli)
            shift = ops.dot(areas, bernoulli - self._kinetic()) / ops.comm.allreduce(areas.sum())
            bernoulli = bernoulli - shift
        return bernoulli, reaction

    @cached_property
    def _wall_pressure(self) -> Matrix:
        """⟨P, v·n⟩. P n jumps at corners, where a continuous trace could not hold it."""
        return self._operators.matrix(self._forms.wall_pressure(Kind.WALL), self._forms.p)

    @cached_property
    def _pressure_mass(self) -> Factorisation:
        forms = self._forms
        mass = self._operators.matrix(forms.p * forms.q * forms.dx, forms.p)
        return Factorisation(mass, symmetric=True)

    @cached_property
    def _kinetic_moments(self) -> Functional:
        forms = self._forms
        return Functional(
            self._operators.compile(ufl.inner(forms.u, forms.u) / 2 * forms.q * forms.dx)
        )

    def _kinetic(self) -> Vector:
        """½|u|² of the velocity held, projected onto the pressures."""
        return self._pressure_mass.solve(self._kinetic_moments())

    def pressure(self, level: Level, bernoulli: Vector) -> fem.Function:
        """The true pressure p = P − ½|u|²."""
        self._operators.hold(level.state)
        function = fem.Function(self._forms.p.function_space, name="pressure")
        return assign(function, bernoulli - self._kinetic())

    @cached_property
    def _tractions(self) -> tuple[fem.Function, fem.FunctionSpace, Functional]:
        """The reaction as a function, and the force on each facet in terms of it."""
        system, ops, forms = self._system, self._operators, self._forms
        u, n, boundary = forms.u, forms.n, ops.boundary
        reaction = fem.Function(u.function_space)
        shear = forms.weak_shear()
        if system.scheme.curl_viscosity:
            shear = forms.turning() - cross(n, forms.omega) / 2
        on_fluid = (
            forms.trace(reaction, Kind.WALL, system.constraints.whole)
            + boundary.on(Kind.WALL) * (ufl.inner(u, u) / 2 - forms.p) * n
            + boundary.on(Kind.WALL)
            * fem.Constant(u.function_space.mesh, 2 * ops.viscosity)
            * shear
            - boundary.pressure * n
        )
        space = fem.functionspace(boundary.mesh, ("DG", 0, u.ufl_shape))
        form = -ufl.inner(on_fluid, ufl.TestFunction(space)) * forms.ds
        return reaction, space, Functional(ops.compile(form))

    def force(
        self, level: Level, omega: fem.Function, dynamics: tuple[Vector, Vector], name: str
    ) -> np.ndarray:
        """The force of the fluid on a boundary, from the momentum that the boundary takes up."""
        ops = self._operators
        function, space, moments = self._tractions
        bernoulli, reaction = dynamics
        assign(self._forms.p, bernoulli)
        assign(function, self._system.constraints.on_boundary(reaction))
        ops.hold(level.state, owned(omega) if self._system.scheme.closure else None)
        ops.boundary.read(ops.boundary.pressure, level.t)
        forces = moments().reshape(-1, ops.spaces.domain.dim)
        return ops.comm.allreduce(
            forces[space.dofmap.list[ops.boundary.cells[name], 0]].sum(axis=0)
        )

    @cached_property
    def _weighted_enstrophy(self) -> tuple[fem.Function, fem.Form]:
        weight = fem.Function(self._forms.h.function_space)
        return weight, self._operators.compile(self._forms.enstrophy(weight))

    def enstrophy(self, level: Level, region: Callable[..., Any]) -> float:
        """The enstrophy, with each cell counted by the part of it that lies in a region."""
        mesh = self._operators.spaces.domain.mesh
        points, weights = basix.make_quadrature(mesh.basix_cell(), 8)
        inside = Datum("region", region, 1).sampler(mesh.comm, physical_points(mesh, points))(
            level.t
        )
        fractions = inside.reshape(-1, len(weights)) @ weights / weights.sum()
        weight, form = self._weighted_enstrophy
        weight.x.array[weight.function_space.dofmap.list[: len(fractions), 0]] = fractions
        weight.x.scatter_forward()
        self._operators.hold(level.state)
        return integrate(form)
