"""The upwind term on curved triangles and on surfaces, from two sparse matrices."""

import numpy as np
import ufl

from ..linalg import Vector
from ..spaces.calculus import cross
from ..terms import Instant
from .edges import EdgePoints, normal_component
from .kernels import Integral
from .operators import Operators


class EdgeUpwinding(Integral):
    """−½ Σ ⟨|u·n| [u], [v]⟩ times a weight, for BDM triangles. Its derivative is its form's.

    On an edge, u·n ds is the polynomial whose coefficients are the edge's own. The jump [u] is
    tangential.
    """

    def __init__(self, operators: Operators, form: ufl.Form, weight: float, degree: int) -> None:
        """Take the term's form, and the degree of its quadrature rule."""
        super().__init__(s := operators.forms, form)
        rule = EdgePoints(operators, degree)
        self._fluxes, self._flux = normal_component(s.u.function_space, rule.edges, rule.points)
        self._jumps = rule.moments(2 * ufl.avg(cross(s.n, s.u)), s.u)
        self._jump = rule.from_moments
        self._tested = -weight / 2 * self._jump.T * rule.weights

    def __call__(self, at: Instant) -> Vector:
        """The term's values on the host's test functions."""
        flux, jump = (
            table @ (matrix @ at["velocity"]).reshape(table.shape[1], -1)
            for table, matrix in [(self._flux, self._fluxes), (self._jump, self._jumps)]
        )
        return self._jumps.T @ (self._tested @ (np.abs(flux) * jump)).ravel()
