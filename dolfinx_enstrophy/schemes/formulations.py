"""The unknowns that stand for the velocity. Every choice gives the same one."""

from collections.abc import Callable
from dataclasses import dataclass, field

from ..linalg import Field
from .closures import Closure, Context, reparametrised
from .constraints import Constraints
from .operators import Operators


@dataclass(frozen=True)
class Unknowns:
    """The part of the velocity that has no trace, and the pressure if it is solved for."""

    velocity: Field
    pressure: Field = field(default_factory=Field)


def stream_function(operators: Operators, constraints: Constraints, lean: bool) -> Unknowns:
    """Write u = curl ψ + h (`eq:semidiscrete_2d_streamfunction`, with the harmonic fields)."""
    curls, harmonic = constraints.stream_functions()
    return Unknowns(Field.unknown("stream function", curls) + Field.unknown("harmonic", harmonic))


def mixed(operators: Operators, constraints: Constraints, lean: bool) -> Unknowns:
    """Solve for u and P (`eq:semidiscrete_2d`), in smaller spaces if `lean` and there are some."""
    spaces = operators.spaces
    velocity, pressure = constraints.free, spaces.pressure
    if lean and spaces.lean_pair:
        velocity, pressure = spaces.lean_pair()
        velocity, _ = velocity.split(constraints.trace)
    return Unknowns(
        Field.unknown("velocity", velocity.basis),
        Field.unknown("pressure", constraints.pressures(pressure).basis),
    )


@dataclass(frozen=True)
class Formulation:
    """A choice of unknowns.

    Attributes:
        unknowns: Those of the velocity.
        closure: Replaces the scheme's own equations for the vorticity.
    """

    unknowns: Callable[[Operators, Constraints, bool], Unknowns]
    closure: Callable[[Context], Closure] | None = None


FORMULATIONS = {
    "streamfunction": Formulation(stream_function),
    "mixed": Formulation(mixed),
    "reparametrised": Formulation(mixed, reparametrised),
}
