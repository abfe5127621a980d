"""The levels that an evolution starts from: that of t = 0, or those of a checkpoint."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from dolfinx import fem

from .data import Datum
from .diagnostics.wall_data import WallData
from .discretisation import build_problem, build_subspaces, build_transports
from .domain.lifetime import free_memory
from .errors import InputError
from .flow import Flow, Stokes
from .initial import projected, stokes_velocity
from .linalg import Vector, owned
from .schemes import Problem
from .settings import Settings
from .spaces import Complex
from .stepping import Level
from .transport import Transport


class Saved(NamedTuple):
    """A level as a checkpoint has it. The walls' data are the flow's, so a fingerprint will do."""

    t: float
    velocity: fem.Function
    walls: tuple[float, ...]
    scalars: Mapping[str, fem.Function]


def _scalars(
    problem: Problem, transports: Sequence[Transport], known: Mapping[str, fem.Function]
) -> Vector:
    """A state that has only the scalars: those that are known, and the others' initial values."""
    parts = {
        it.symbols.block: owned(known[it.name]) if it.name in known else it.initial()
        for it in transports
    }
    return problem.operators.state.vector(None, **parts)


def first_level(
    flow: Flow, problem: Problem, settings: Settings, transports: Sequence[Transport]
) -> Level:
    """The level at t = 0. A start from another `Flow`'s Stokes flow ignores the scheme."""
    scalars = _scalars(problem, transports, {})
    velocity: Datum | Vector
    if not isinstance(flow.initial, Stokes):
        velocity = Datum("initial velocity", flow.initial, flow.domain._components, once=True)
    elif other := flow.initial.flow:
        velocity = _stokes_velocity_of(other, problem.operators.spaces, settings)
        free_memory(flow.domain.mesh)
    else:
        velocity = stokes_velocity(problem, scalars)
    return Level(0.0, projected(problem, velocity) + scalars, problem.constraints.lift(0.0))


def _stokes_velocity_of(flow: Flow, spaces: Complex, settings: Settings) -> Vector:
    settings = replace(settings, scheme="unstabilised", reduced_penalty=None)
    problem = build_problem(flow, build_subspaces(flow, spaces, settings), settings)
    transports = build_transports(flow, problem.operators, settings)
    return stokes_velocity(problem, _scalars(problem, transports, {}))


def restored_levels(
    levels: Sequence[Saved], problem: Problem, walls: WallData, transports: Sequence[Transport]
) -> list[Level]:
    """A checkpoint's levels, less any earlier one whose walls' data are no longer known."""
    past = []
    for saved in levels:
        data = problem.constraints.lift(saved.t)
        state = problem.operators.state.vector(data, velocity=owned(saved.velocity))
        level = Level(saved.t, state + _scalars(problem, transports, saved.scalars), data)
        if walls.matches(level, saved.walls):
            past.append(level)
        elif saved is levels[-1]:
            raise InputError(
                f"The boundary velocities at t = {saved.t:.6g} differ from those of the "
                "checkpoint. Give the same; a Constant or a Function needs the value that it "
                "had in the step to that time."
            )
    return past
