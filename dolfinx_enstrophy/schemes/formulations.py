"""The unknowns that stand for the velocity. Every choice gives the same one."""

from collections.abc import Callable
from dataclasses import dataclass, field

from ..linalg import Equation, Field, Matrix
from ..spaces import Potential
from .boundary import Kind
from .closures import Closure, Context, reparametrised
from .gauge import Gauges


@dataclass(frozen=True)
class Unknowns:
    """The part of the velocity that has no trace, the pressure if any, and their constraints."""

    velocity: Field
    pressure: Field = field(default_factory=Field)
    equations: list[Equation] = field(default_factory=list)


def stream_function(gauges: Gauges, lean: bool) -> Unknowns:
    """Write u = curl ψ + h (`eq:semidiscrete_3d_streamfunction`, with the harmonic fields h)."""
    operators, gauge = gauges.operators, gauges[Kind.WALL]
    potential = gauge.potential
    assert isinstance(potential, Potential)
    harmonic = Matrix.from_columns(operators.comm, operators.mass.rows, potential.harmonic.fields)
    u = Field.unknown("stream function", potential.curls) + Field.unknown("harmonic", harmonic)
    if not operators.spaces.gauge:
        return Unknowns(u)
    psi = Field.unknown("stream function", potential.space.basis)
    gamma, mass = Field.unknowns("stream function's", gauge.kernel()), operators.weak_curl[0]
    return Unknowns(u, equations=[(gamma, mass @ psi), (psi, mass @ gamma)])


def mixed(gauges: Gauges, lean: bool) -> Unknowns:
    """Solve for u and P (`eq:semidiscrete_3d`), in smaller spaces if `lean` and there are some."""
    operators, constraints = gauges.operators, gauges.constraints
    whole = constraints.free, constraints.pressures(operators.spaces.pressure)
    velocity, pressure = constraints.lean if lean else whole
    u, p = Field.unknown("velocity", velocity.basis), Field.unknown("pressure", pressure.basis)
    return Unknowns(u, p, [(p, -1.0 * (operators.divergence @ u))])


@dataclass(frozen=True)
class Formulation:
    """A choice of unknowns.

    Attributes:
        unknowns: Those of the velocity.
        closure: Replaces the scheme's own equations for the vorticity.
    """

    unknowns: Callable[[Gauges, bool], Unknowns]
    closure: Callable[[Context], Closure] | None = None


FORMULATIONS = {
    "streamfunction": Formulation(stream_function),
    "mixed": Formulation(mixed),
    "reparametrised": Formulation(mixed, reparametrised),
}
