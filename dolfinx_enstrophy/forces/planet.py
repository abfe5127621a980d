"""The Coriolis force in 2D, with f among the vorticities so that ω + f is advected as one."""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np
import ufl
from dolfinx import fem
from ufl import inner
from ufl.core.expr import Expr

from ..data import Datum
from ..domain.periods import is_periodic_along
from ..errors import InputError
from ..linalg import (
    BlockMap,
    Equation,
    Functional,
    Matrix,
    Operator,
    Vector,
    assemble_matrix,
    assign,
    compile_form,
    dot,
    factorise,
    integrate,
    owned,
)
from ..schemes import Operators
from ..schemes.forms import Forms
from ..schemes.kernels import Linear
from ..spaces.calculus import cross
from ..terms import Instant


class Planet:
    """The planetary vorticity f + βy of a plane or a surface, and the force that it exerts.

    Where y is periodic, βy is not. There the force (f̄ + βy) u × ẑ, with the mean f̄ of f, is
    replaced by βψ ŷ, which differs from it by the gradient of (f̄ + βy)ψ. The stream function ψ has
    mean zero, and leaves out the mean flow. So nothing depends on where y is zero.

    Attributes:
        f: A vorticity: f + βy, or f − f̄ if y is periodic.
        whole: f + βy.
        beta: β if y is periodic, and otherwise zero.
        local: (u × f, v).
        form: The whole force.
        psi: The symbol for ψ.
    """

    def __init__(self, s: Forms, datum: Datum, beta: float, slope: Callable[[float], Expr]) -> None:
        """`slope` gives what is added to the datum f, for a value of β."""
        wrapped = bool(beta) and is_periodic_along(s.mesh, (0, 1))
        if wrapped and s.boundary.kind_of:
            raise InputError(
                "A β-plane that is periodic in y must be periodic in x too, and have no walls."
            )
        self.beta, self.f = beta * wrapped, _as_vorticity(s, datum, slope(beta * (not wrapped)))
        self.local = self.form = inner(cross(s.u, self.f), s.v) * s.dx(degree=s.cubic)
        self.whole = self.f
        if wrapped:
            mean = _mean(s)(owned(self.f))
            assign(self.f, owned(self.f) - mean * _ones(s))
            self.whole += fem.Constant(s.mesh, mean) + fem.Constant(s.mesh, beta) * s.x[1]
            self.psi, self.stream_function = fem.Function(self.f.function_space), _inverse_curl(s)
            s.variable(self.psi, lambda at: assign(self.psi, self.stream_function(at["velocity"])))
            self.restoring = fem.Constant(s.mesh, beta) * self.psi * s.v[1] * s.dx
            self.form += self.restoring


def _matrix(form: ufl.Form, function: fem.Function) -> Matrix:
    return assemble_matrix(compile_form(ufl.derivative(form, function)))


def _as_vorticity(s: Forms, datum: Datum, slope: Expr) -> fem.Function:
    """Project f + βy, on the boundary first, which keeps it constant along a wall if it was."""
    f, boundary = fem.Function(s.omega.function_space), s.boundary
    space = s.spaces.vorticity

    def project(given: Expr, measure: ufl.Measure, basis: Matrix) -> None:
        defect = Functional(compile_form((given + slope - f) * s.chi * measure, boundary.maps))
        gram = basis.T @ _matrix(f * s.chi * measure, f) @ basis
        change = factorise(gram, symmetric=True).solve(basis.T @ defect(), refinements=1)
        assign(f, owned(f) + basis @ change)

    if boundary.kind_of:
        on_sides = fem.Function(boundary.pressure.function_space)
        for name in boundary.kind_of:
            boundary.attach(on_sides, name, datum)
        boundary.read(on_sides, 0.0)
        space, traces = space.split(_matrix(f * s.chi * s.ds, f))
        project(on_sides, s.ds, traces.basis)
    if space.dimension:
        project(s.datum(datum), s.dq, space.basis)
    return f


def _ones(s: Forms) -> Vector:
    return s.boundary.pieces[0].indicator(s.spaces.vorticity.host)


def _mean(s: Forms) -> Callable[[Vector], float]:
    """What gives the mean of a vorticity."""
    shares, comm = Functional(compile_form(s.chi * s.dx))(), s.mesh.comm
    return partial(dot, comm, shares / dot(comm, shares, _ones(s)))


def _inverse_curl(s: Forms) -> Operator:
    """What gives the stream function of mean zero of a velocity, on a domain with no boundary."""
    spaces, mean, ones = s.spaces, _mean(s), _ones(s)
    basis = spaces.vorticity.without_constants(s.boundary.pieces).basis
    moments = spaces.curl_of(basis).T @ _matrix(s.mass(), s.u)
    factors = factorise(moments @ spaces.curl_of(basis), symmetric=True)

    def stream_function(u: Vector) -> Vector:
        psi = basis @ factors.solve(moments @ u)
        return psi - mean(psi) * ones

    return stream_function


class PlanetKernel(Linear):
    """A `Planet`'s force by constant matrices, and what the potential enstrophy needs of it.

    Attributes:
        curl: The velocity curl(f + βy).
        enstrophy: ½‖f + βy‖².
    """

    def __init__(self, operators: Operators, planet: Planet) -> None:
        s, self._planet = operators.forms, planet
        matrix = operators.matrix(planet.local, s.u)
        super().__init__(1.0, velocity=lambda: matrix)
        self.curl = operators.spaces.curl @ owned(planet.f)
        self.enstrophy = integrate(compile_form(planet.whole**2 / 2 * s.dx))
        if planet.beta:
            self._restoring = operators.matrix(planet.restoring, planet.psi)
            eastward = Functional(compile_form(s.v[0] * s.dx))()
            mass = factorise(operators.mass, symmetric=True)
            self.curl += planet.beta * mass.solve(np.asarray(eastward), refinements=1)

    def __call__(self, at: Instant) -> Vector:
        """The term's values on the host's test functions."""
        local, planet = super().__call__(at), self._planet
        if not planet.beta:
            return local
        return local + self._restoring @ planet.stream_function(at["velocity"])

    def equations(self, test: BlockMap, fields: Mapping[str, BlockMap]) -> list[Equation]:
        """The term on some test functions. ψ's mean drops out on curls, and all of ψ on others."""
        equations = super().equations(test, fields)
        if not self._planet.beta:
            return equations
        if not (psi := fields["psi"]).parts:
            raise InputError(
                "A β-plane that is periodic in y needs the formulation streamfunction."
            )
        curls = BlockMap({name: test.parts[name] for name in psi.parts})
        return [*equations, (curls, self._restoring @ psi)]
