"""The vorticity of a given state."""

from collections.abc import Callable

import numpy as np

from ..linalg import Equation, Field, Layout, Matrix, Operator, Vector, factorise
from .boundary import Kind
from .closures import Closure, Context, enstrophy, wall_values
from .gauge import Gauges


def reconstruction(gauges: Gauges, closure: Callable[[Context], Closure], delta: float) -> Operator:
    """Solves a closure by itself, with the boundary values that need no pressure."""
    operators = gauges.operators
    state = Field({"state": Matrix.identity(operators.comm, operators.velocity.columns)})
    if closure is enstrophy and operators.spaces.gauge:
        return _in_turn(gauges, state, delta)
    made = closure(Context(gauges, state, operators.interior_stress(state), delta=delta))
    layout, solve = _solver(made.equations, state)
    omega = layout.matrix(made.omega)
    return lambda y: omega @ solve(y)


def _solver(equations: list[Equation], state: Field) -> tuple[Layout, Operator]:
    """The layout of some equations' unknowns, and their values for a state."""
    identity = state.parts["state"]
    layout = Layout.of(identity.comm, equations)
    factors = factorise(layout.assemble(equations))
    coupling = layout.assemble(equations, Layout(identity.comm, {"state": identity.rows}))
    return layout, lambda y: factors.solve(-(coupling @ y))


def _in_turn(gauges: Gauges, state: Field, delta: float) -> Operator:
    """The enstrophy scheme's ω in 3D: its boundary values, its curl, and its curl-free part.

    Each has a symmetric matrix of its own, and together they cost far less than the whole system.
    """
    ops, gauge = gauges.operators, gauges[Kind.ANY]
    xi, equations = wall_values(gauges, state, Kind.ANY)
    walls, on_walls = Matrix.from_columns(ops.comm, gauge.interior.basis.rows, []), None
    if equations:
        layout, on_walls = _solver(equations, state)
        walls = layout.matrix(xi)
    stress = ops.interior_stress(state).parts["state"] if equations else ops.stress
    if ops.softening:
        stress += -1.0 * ops.softening
    wall_stress = ops.mass @ (ops.spaces.curl @ walls)
    if delta:
        chi, curls = gauge.interior.basis, ops.spaces.curl_of(gauge.interior.basis)
        from_omega, from_state = (delta * (chi.T @ part) for part in ops.weak_curl)
        matrix, from_walls = curls.T @ (ops.mass @ curls) + from_omega @ chi, from_omega @ walls
        solver = ops.solvers.curl_curl(matrix, gauge.interior, gauge.gradients)
        del from_omega

    def vorticity(y: Vector) -> Vector:
        values = on_walls(y) if on_walls else np.zeros(0)
        load = stress @ y - wall_stress @ values
        if delta:  # The exact ω then has no curl-free part, and this one has round-off over δ.
            inside = chi @ solver.solve(curls.T @ load - from_walls @ values - from_state @ y)
        else:
            inside = gauge.potential.solve(load)
        return gauge.fixed(walls @ values + inside)

    return vorticity
