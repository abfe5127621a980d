"""The unknowns that stand for the velocity. Every choice gives the same one."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ..linalg import BlockMap, Deferred, Equation, Matrix
from ..spaces import Potential
from .boundary import Kind
from .operators import Operators
from .solvers import Pair
from .subspaces import BoundarySubspaces
from .vorticity import Definition, reparametrised


@dataclass(frozen=True)
class Unknowns:
    """The velocity less its trace, the state, any pressure, their constraints, and in 2D any ψ."""

    velocity: BlockMap
    state: BlockMap
    pressure: BlockMap = field(default_factory=BlockMap)
    equations: list[Equation] = field(default_factory=list)
    psi: BlockMap = field(default_factory=BlockMap)


def _state(operators: Operators, u: BlockMap) -> BlockMap:
    known = np.ones(operators.state.size)
    operators.state.part(known, "velocity")[:] = operators.boundary.crossed  # or else it is zero
    data = BlockMap({"data": Matrix.scaling(operators.comm, known).without_zeros()})
    return operators.velocity.T @ u.required("velocity") + data


def stream_function(subspaces: BoundarySubspaces, _: Callable[[], Pair]) -> Unknowns:
    """Write u = curl ψ + h, with the harmonic fields h."""
    operators, walled = subspaces.operators, subspaces[Kind.WALL]
    potential = walled.potential
    assert isinstance(potential, Potential)
    harmonic = Matrix.from_columns(operators.comm, operators.mass.rows, potential.harmonic.fields)
    u = BlockMap.unknown("stream function", potential.curls) + BlockMap.unknown(
        "harmonic", harmonic
    )
    psi = BlockMap.unknown("stream function", potential.space.basis)
    if not operators.spaces.gauge:
        return Unknowns(u, _state(operators, u), psi=psi)
    gamma, mass = BlockMap.unknowns("stream function's", walled.kernel()), operators.weak_curl[0]
    return Unknowns(u, _state(operators, u), equations=[(gamma, mass @ psi), (psi, mass @ gamma)])


def mixed(subspaces: BoundarySubspaces, pair: Callable[[], Pair]) -> Unknowns:
    """Solve for u and P in a pair of spaces, with (div u, q) = 0."""
    ops, (velocities, pressures) = subspaces.operators, pair()
    u = BlockMap.unknown("velocity", velocities.basis)
    p = BlockMap.unknown("pressure", pressures.basis)
    state = _state(ops, u)
    divergence = Deferred.of(ops.divergence) @ (ops.velocity @ state)
    return Unknowns(u, state, p, [(p, -1.0 * divergence)])


@dataclass(frozen=True)
class Formulation:
    """A choice of unknowns.

    Attributes:
        unknowns: Makes the unknowns of the velocity. It may ask for velocities and pressures.
        definition: Replaces the scheme's own equations for the vorticity.
    """

    unknowns: Callable[[BoundarySubspaces, Callable[[], Pair]], Unknowns]
    definition: Definition | None = None


FORMULATIONS = {
    "streamfunction": Formulation(stream_function),
    "mixed": Formulation(mixed),
    "reparametrised": Formulation(mixed, reparametrised),
}
