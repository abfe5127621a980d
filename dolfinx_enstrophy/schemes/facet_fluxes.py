"""The advective terms on inner facets, by the kernel of `facet_fluxes.c`."""

from enum import IntEnum
from functools import partial
from pathlib import Path

import numpy as np
import ufl

from ..linalg import Vector
from ..linalg.native import native
from ..terms import Instant
from .kernels import Integral
from .operators import Operators


class Flux(IntEnum):
    """A force on a facet."""

    SHEET = 0
    """{u} × ([u] × n)."""
    UPWIND = 1
    """−½ |u·n| [u]."""


class FacetFlux(Integral):
    """Σ ⟨F, a v⁺ + b v⁻⟩ over the inner facets of straight cells. Its derivative is its form's."""

    def __init__(
        self, operators: Operators, form: ufl.Form, flux: Flux, shares: tuple[float, float]
    ) -> None:
        """Take the term's form, whose quadrature rule is kept, its F, and its a and b."""
        super().__init__(operators.forms, form)
        self._traces = traces = operators.traces
        (integral,) = form.integrals()
        table, weights = traces.rule(integral.metadata()["quadrature_degree"])
        points, nodes = table.shape
        source = Path(__file__).with_suffix(".c")
        kernel = native(source, DIM=operators.forms.dim, NODES=nodes, POINTS=points).load
        facets = len(traces.cells), traces.cells, traces.places, traces.normals, traces.piolas
        self._load = partial(kernel, flux, np.array(shares, float), table, weights, *facets)

    def __call__(self, at: Instant) -> Vector:
        """The term's values on the host's test functions."""
        values = self._traces(at["velocity"])
        self._load(values, loads := np.zeros(values.shape))
        return self._traces.tested(loads)
