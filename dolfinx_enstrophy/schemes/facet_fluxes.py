"""The advective terms on inner facets, by dense products over all facets at once."""

from collections.abc import Callable

import numpy as np
import ufl

from ..linalg import Vector
from ..linalg.patterns import chunks
from ..terms import Instant
from .kernels import Integral
from .operators import Operators

type Flux = Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]
"""A force on a facet from {u}, [u] and n ds, each as (components, points, facets)."""

_NUMBERS = 16
"""About how many are worked on at each quadrature point."""


def sheet_force(mean: np.ndarray, jump: np.ndarray, normal: np.ndarray) -> np.ndarray:
    """{u} × ([u] × n) ds."""
    return jump * _dot(mean, normal) - normal * _dot(mean, jump)


def upwind_force(mean: np.ndarray, jump: np.ndarray, normal: np.ndarray) -> np.ndarray:
    """−½ |u·n| [u] ds."""
    return -0.5 * np.abs(_dot(mean, normal)) * jump


def _dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.einsum("i...,i...->...", a, b)


class FacetFlux(Integral):
    """Σ ⟨F, a v⁺ + b v⁻⟩ over the inner facets of straight cells. Its derivative is its form's."""

    def __init__(
        self, operators: Operators, form: ufl.Form, flux: Flux, shares: tuple[float, float]
    ) -> None:
        """Take the term's form, whose quadrature rule is kept, its F, and its a and b."""
        super().__init__(operators.forms, form)
        self._operators, self._flux, self._shares = operators, flux, shares
        (integral,) = form.integrals()
        self._values, weights = operators.traces.rule(integral.metadata()["quadrature_degree"])
        self._moments = self._values.T * weights

    def __call__(self, at: Instant) -> Vector:
        """The term's values on the host's test functions."""
        traces = self._operators.traces
        first, second = traces(at["velocity"])
        weights = np.empty(traces.shape)
        for some in chunks(traces.shape[-1], _NUMBERS * len(self._values)):
            a, b = first[..., some], second[..., some]
            mean, jump = self._values @ ((a + b) / 2), self._values @ (a - b)
            moments = self._moments @ self._flux(mean, jump, traces.normals[:, None, some])
            np.multiply.outer(self._shares, moments, out=weights[..., some])
        return traces.tested(weights)
