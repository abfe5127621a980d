"""The vorticity of a given state."""

from collections.abc import Callable

from ..linalg import Factorisation, Field, Layout, Matrix, Vector
from ..spaces import AuxiliaryPotential
from .boundary import Kind
from .closures import Closure, Context, enstrophy
from .gauge import Gauges


def reconstruction(
    gauges: Gauges, closure: Callable[[Context], Closure], delta: float
) -> Callable[[Vector], Vector]:
    """Solves a closure by itself, with the boundary values that need no pressure."""
    operators = gauges.operators
    if closure is enstrophy and operators.spaces.fluxes:
        return _in_turn(gauges)
    comm, size = operators.comm, operators.velocity.columns
    state = Field({"state": Matrix.identity(comm, size)})
    made = closure(Context(gauges, state, operators.interior_stress(state), delta=delta))
    layout = Layout.of(comm, made.equations)
    factors = Factorisation(layout.assemble(made.equations))
    coupling = layout.assemble(made.equations, Layout(comm, {"state": size}))
    omega = layout.matrix(made.omega)
    solve = lambda y: omega @ factors.solve(-(coupling @ y))
    if closure is enstrophy and delta and operators.spaces.gauge:
        # The exact ω has no curl-free part, and this one has round-off over δ.
        return lambda y: gauges[Kind.ANY].fixed(solve(y))
    return solve


def _in_turn(gauges: Gauges) -> Callable[[Vector], Vector]:
    """`eq:charlie_3d`, one equation after another: η, a field with that curl, and its gauge."""
    gauge, stress = gauges[Kind.ANY], gauges.operators.stress
    potential = gauge.potential
    assert isinstance(potential, AuxiliaryPotential)
    return lambda y: gauge.fixed(potential.invert(potential.curl_part(stress @ y, refinements=0)))
