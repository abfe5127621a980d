"""An equivalent system in 2D, in which only one block couples the cells across their facets.

With a penalty, 2Dʰ is in both equations of the enstrophy scheme, so a separator of the mesh has a
whole layer of cells' ψ and ω. But on v = curl χ the viscous term is (curl ω, curl χ), by the
closure. Then 2Dʰ is left in the closure alone, and if that takes the rows of ψ, the layer has no ω.
The factors are then smaller. Their pivots for ω are viscous, so it needs a moderate viscosity.
"""

from ..linalg import Equation, Field, Layout, Matrix
from .boundary import Kind
from .gauge import Gauges


def _others(projection: Matrix) -> Matrix:
    """The projection onto the coefficients that a diagonal one leaves out."""
    left_out = (projection.diagonal() == 0).astype(float)
    return Matrix.scaling(projection.comm, left_out).without_zeros()


class Exchange:
    """Pairs each basis function of ψ that is also one of χ with that χ."""

    def __init__(self, gauges: Gauges) -> None:
        """Each basis is some of the nodal functions of one Lagrange space."""
        self._operators = gauges.operators
        self._psi = gauges[Kind.WALL].potential.space.basis
        self._chi = gauges[Kind.ANY].interior.basis

    def viscous(self, v: Field, state: Field, omega: Field) -> list[Equation]:
        """2Dʰ[u, v] / Re, by the closure on the test functions that are paired."""
        ops, pairs = self._operators, self._psi.T @ self._chi
        curls, paired = v.parts["stream function"], pairs @ pairs.T
        inner, outer = ({"stream function": curls @ it} for it in (paired, _others(paired)))
        by_closure = ops.mass @ omega.mapped(ops.spaces.curl_of)
        if ops.boundary.kinds & ~Kind.SYMMETRY:
            by_closure += ops.traction @ state
        return [
            (Field({**v.parts, **outer}), ops.viscosity * (ops.stress @ state)),
            (Field(inner), ops.viscosity * by_closure),
        ]

    def rows(self, layout: Layout) -> Matrix:
        """The permutation that exchanges the equations of each pair."""
        psi = layout.matrix(Field({"stream function": self._psi}))
        pairs = psi.T @ layout.matrix(Field({"vorticity": self._chi}))
        both = pairs + pairs.T
        return both + _others(both @ both)
