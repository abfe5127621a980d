"""Quick ways to evaluate a scalar's advection and smoothing."""

from collections.abc import Callable
from functools import reduce
from operator import add

import basix
import numpy as np
import ufl
from scipy import sparse
from ufl.core.expr import Expr

from ..linalg import Matrix, Vector
from ..linalg.matrix import Remembered
from ..schemes import Operators
from ..schemes.edges import EdgePoints
from ..schemes.kernels import Derivative, Integral, Trials
from ..spaces.reference import Reference, jacobians, push_forward
from ..terms import Instant
from .symbols import ScalarSymbols


def _quadrature_degree(form: ufl.Form) -> int:
    return form.integrals()[0].metadata()["quadrature_degree"]


class DenseTransport(Integral):
    """(T u, ∇q), as the integral of T (|det J| J⁻¹u)·∇q̂ over the reference cell."""

    def __init__(self, operators: Operators, form: ufl.Form, c: ScalarSymbols) -> None:
        super().__init__(s := operators.forms, form)
        points, weights = basix.make_quadrature(s.mesh.basix_cell(), _quadrature_degree(form))
        u, self._scalar = (Reference(it.function_space, points, weights) for it in (s.u, c.T))
        slopes = c.T.function_space.element.basix_element.tabulate(1, points)[1:, :, :, 0]
        self._tests = np.hstack(list(slopes.mT * weights))
        jacobian, self._block = jacobians(s.mesh, points), c.block
        metric = np.linalg.inv(jacobian) @ push_forward(s.u.function_space, jacobian)
        metric = (np.abs(np.linalg.det(jacobian))[..., None, None] * metric).transpose(2, 3, 0, 1)
        metric = np.ascontiguousarray(metric)

        def on_reference(velocity: Vector) -> np.ndarray:
            values = u.values((u.gather @ velocity).reshape(u.shape))
            return reduce(add, (metric[:, i] * it for i, it in enumerate(values)))

        self._velocity = Remembered(operators.comm, on_reference)

    def __call__(self, at: Instant) -> Vector:
        """The term's values on the scalar's test functions."""
        space = self._scalar
        values = space.values((space.gather @ at[self._block]).reshape(space.shape))
        fluxes = self._velocity(at["velocity"]) * values
        fluxes = fluxes.reshape(self._tests.shape[1], space.shape[-1])
        return space.gather.T @ (self._tests @ fluxes).ravel()


class EdgeSmoothing(Integral):
    """−γ Σ ⟨|u·n| K(T), K(q)⟩ in 2D, from sparse matrices for u·n and the kink K on the edges."""

    def __init__(
        self, operators: Operators, form: ufl.Form, c: ScalarSymbols, kink: Expr, gamma: float
    ) -> None:
        super().__init__(s := operators.forms, form)
        edges = EdgePoints(operators, _quadrature_degree(form))
        length = ufl.classes.FacetJacobianDeterminant(s.mesh.ufl_domain())
        fluxes = edges.values(ufl.dot(length * s.u, s.n)("+"), s.u)
        weights = -gamma * np.repeat(edges.weights, fluxes.rows // len(edges.weights))
        self._kinks, self._block = edges.values(kink, c.T), c.block
        self._weights = Remembered(operators.comm, lambda u: weights * np.abs(fluxes @ u))

    def __call__(self, at: Instant) -> Vector:
        """The term's values on the scalar's test functions."""
        return self._kinks.T @ (self._weights(at["velocity"]) * (self._kinks @ at[self._block]))

    def _sides(self, test: Matrix, trials: Trials) -> tuple[Matrix, Matrix]:
        """From the edges to the test functions, and from the unknowns to the kinks."""
        return (self._kinks @ test.T).pruned().T, (self._kinks @ trials[self._block]).pruned()

    def tested(self, test: Matrix, trials: Trials) -> Callable[[Instant], Vector]:
        """What evaluates `test` times the term, with no products for edges that have no kink."""
        back, kinks = self._sides(test, trials)
        return lambda at: back @ (self._weights(at["velocity"]) * (kinks @ at["unknowns"]))

    def derivative(self, test: Matrix, trials: Trials) -> Derivative:
        """A product of those matrices if the velocity is known, and otherwise the form's."""
        if "velocity" in trials:
            return super().derivative(test, trials)
        back, kinks = self._sides(test, trials)
        pointers = np.arange(kinks.rows + 1)

        def assemble(at: Instant) -> Matrix:
            # Weights that are zero are stored too, so that the pattern never changes.
            arrays = self._weights(at["velocity"]), pointers[:-1], pointers
            weights = sparse.csr_array(arrays, shape=(kinks.rows, kinks.rows))
            return back @ (Matrix.block_diagonal(test.comm, weights) @ kinks)

        return assemble
