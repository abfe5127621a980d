"""A problem's equations as the matrices and functions that a time integrator takes."""

from copy import copy
from functools import cached_property, partial, reduce
from operator import add
from typing import Self

import numpy as np

from ..linalg import Deferred, Layout, Matrix, Vector
from ..terms import Instant
from .kernels import Derivative, Load, Nonlinear
from .problem import Blocks, Problem


class System:
    """The equations  inertia y′ + linear z + coupling d + N(z, d, t) = load(t).

    The state is y = basis z + d, where z holds the unknowns and d(t) meets the boundary data. The
    rows are minus the sum of each balance's terms, the constraints, and those that define ω.
    """

    def __init__(self, problem: Problem, blocks: Blocks) -> None:
        """Assemble all that is constant."""
        self.problem, self._operators = problem, problem.operators
        ops, kernels = self._operators, blocks.kernels
        self.comm = ops.comm
        forces = [equation for part in blocks.linear.values() for equation in part]
        equations = [*((test, -1.0 * force) for test, force in forces), *blocks.others]
        layout = Layout.of(self.comm, equations)
        self.size, self.unknowns = layout.size, layout.total
        self._tests = tests = {name: layout.shared(it).T for name, it in blocks.tests.items()}
        self.linear = self._for_iterations(layout.assemble(equations))
        self.coupling, self.inertia = (
            layout.assemble(equations, Layout(self.comm, {known: ops.state.size}))
            for known in ("data", "rate")
        )
        self._fields = {
            name: layout.deferred(field)
            for name, field in blocks.fields.items()
            if name not in ("psi", "state") and any(block in layout for block in field.parts)
        }
        parts = (ops.state.pick(it).T @ Deferred.of(self._fields[it]) for it in blocks.norms)
        self.basis = self._fields["state"] = reduce(add, parts)
        self._norms = blocks.norms

        self._loads = [(tests[name], it) for name, it in kernels.items() if isinstance(it, Load)]
        self._nonlinear = {name: it for name, it in kernels.items() if isinstance(it, Nonlinear)}
        self._terms = [it.tested(tests[name], self._fields) for name, it in self._nonlinear.items()]
        self.data = problem.constraints.lift

    def _for_iterations(self, matrix: Matrix) -> Matrix:
        """A matrix that each iteration of a solve multiplies by, in the form that suits that."""
        return matrix.viewable()

    @cached_property
    def mass(self) -> Matrix:
        """The product of `inertia` and `basis`."""
        return self._for_iterations(self.inertia @ self.basis)

    @cached_property
    def metric(self) -> Matrix:
        """The Gram matrix of the norm in which changes of z are measured."""
        parts = ((self._fields[name].assembled(), gram) for name, gram in self._norms.items())
        grams = (field.T @ Deferred.of(gram) @ field for field, gram in parts)
        metric = self._for_iterations(reduce(add, grams))
        same = not isinstance(metric, Deferred) and metric.petsc.equal(self.mass.petsc)
        return self.mass if same else metric  # One copy takes less memory, and less of the cache.

    def instant(self, z: Vector, data: Vector, t: float) -> Instant:
        """The fields that the unknowns and the data give. Each is computed when it is read."""
        fields: dict = {name: partial(it.__matmul__, z) for name, it in self._fields.items()}
        fields |= {
            "state": lambda: self.basis @ z + data,
            "unknowns": z,
            "data": data,
            "moments": {},
        }
        if "vorticity" not in fields and (reconstruct := self.problem.reconstruct):
            fields["vorticity"] = lambda: reconstruct(self.basis @ z + data)
        return Instant(self._operators.state, t, **fields)

    def load(self, t: float) -> Vector:
        """The terms that depend on the time alone, on the test functions."""
        at = Instant(self._operators.state, t)
        return sum((test @ load(at) for test, load in self._loads), np.zeros(self.size))

    def nonlinear(self, z: Vector, data: Vector, t: float) -> Vector:
        """N(z, d, t)."""
        at = self.instant(z, data, t)
        return -sum((term(at) for term in self._terms), np.zeros(self.size))

    @cached_property
    def _derivatives(self) -> list[Derivative]:
        kernels = self._nonlinear.items()
        return [it.derivative(self._tests[name], self._fields) for name, it in kernels]

    def with_derivative(self, name: str, kernel: Nonlinear) -> Self:
        """A copy of the system, whose Jacobian takes one term's part from another kernel."""
        other = copy(self)
        vars(other).pop("_derivatives", None)
        other._nonlinear = self._nonlinear | {name: kernel}
        return other

    def jacobian(
        self, z: Vector, data: Vector, t: float, slope: float, weight: float = 1.0
    ) -> Matrix:
        """The derivative in z of  slope mass z + linear z + weight N(z, d, t).

        Its terms are not added up, as a condensation can do without the room that this takes.
        """
        at = self.instant(z, data, t)
        parts = (-weight * Deferred.of(it(at).viewable()) for it in self._derivatives)
        return sum(parts, self.linear + slope * Deferred.of(self.mass))

    def magnitude(self, state: Vector) -> float:
        """‖u‖, or the norm of all the blocks that are solved for."""
        ops = self._operators
        parts = ((ops.state.part(state, name), gram) for name, gram in self._norms.items())
        return float(np.sqrt(sum(ops.dot(it, gram @ it) for it, gram in parts)))
