"""The system of the iterative solver, whose only large matrices are the host's and a Jacobian."""

from functools import cached_property

import ufl
from dolfinx import fem

from ..linalg import Matrix, Solver, Vector
from ..linalg.blocked import assemble_blocked
from ..terms.symbols import Setter
from .iterative import Iterative
from .kernels import Linear, Load
from .problem import Blocks, Problem
from .system import System
from .terms import Inertia, PressureGradient

_STIR = 1e-60
"""Added to a velocity's coefficients for its Jacobian, as the derivative of |u| at rest is 0/0."""


def system_of(problem: Problem, blocks: Blocks) -> System:
    """The system that suits a problem's solvers."""
    if isinstance(solvers := problem.constraints.solvers, Iterative):
        return UnassembledSystem(problem, blocks, solvers)
    return System(problem, blocks)


class UnassembledSystem(System):
    """A mixed system in u and the pressure, with no products of matrices multiplied out."""

    def __init__(self, problem: Problem, blocks: Blocks, solvers: Iterative) -> None:
        super().__init__(problem, blocks)
        self.solvers, self.split, s = solvers, solvers.split(problem.pair), problem.operators.forms
        self._slope, self._weight = s.constant(1), s.constant(1)
        self.metric.diagonal()  # now, since there is less room beside a Jacobian

    def _for_iterations(self, matrix: Matrix) -> Matrix:
        return matrix

    def nonlinear(self, z: Vector, data: Vector, t: float) -> Vector:
        """N(z, d, t), with an ω that converges as z does."""
        with self.solvers.roughly():
            return super().nonlinear(z, data, t)

    @cached_property
    def _derivative(self) -> tuple[fem.Form, Setter]:
        """The Jacobian's block in u, as one form of all the terms, and what sets its fields."""
        momentum, s = self.problem.momentum, self._operators.forms
        form = self._slope * s.mass()
        for name, kernel in momentum.without(Inertia.name, PressureGradient.name).kernels.items():
            if not isinstance(kernel, Load):
                force = getattr(kernel, "form", None) or momentum.terms[name].form(s)
                form -= force if isinstance(kernel, Linear) else self._weight * force
        return self._operators.compile(ufl.derivative(form, s.u)), s.setter(form)

    def jacobian(
        self, z: Vector, data: Vector, t: float, slope: float, weight: float = 1.0
    ) -> Matrix:
        """The derivative in z of  slope mass z + linear z + weight N(z, d, t), in its blocks."""
        (form, set_fields), u = self._derivative, self._operators.forms.u
        set_fields(self.instant(z, data, t))
        u.x.array[:] += _STIR
        self._slope.value, self._weight.value = slope, weight
        return self.split.matrix(assemble_blocked(form, u.function_space))

    def rough_inverse(self, jacobian: Matrix, slope: float) -> Solver:
        """A solver for one of the `jacobian`s that gains a little over a digit."""
        return self.split.solver(jacobian, slope, self._operators.viscosity, tolerance=0.05)
