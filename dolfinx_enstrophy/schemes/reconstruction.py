"""The vorticity of a given state."""

from functools import cached_property

import numpy as np

from ..linalg import BlockMap, Equation, Layout, Matrix, Operator, Vector, factorise
from ..linalg.direct import unrefined
from .boundary import Kind
from .iterative import Iterative
from .subspaces import BoundarySubspace, BoundarySubspaces
from .vorticity import Context, Definition, enstrophy, wall_values


class Reconstruction:
    """Solves the vorticity's equations alone, with boundary values that need no pressure."""

    def __init__(
        self, subspaces: BoundarySubspaces, definition: Definition, delta: float = 0.0
    ) -> None:
        self._subspaces, self._definition, self._delta = subspaces, definition, delta

    def __call__(self, state: Vector) -> Vector:
        """The vorticity of a state. The first call factorises."""
        return self._solve(state)

    @cached_property
    def _solve(self) -> Operator:
        subspaces, operators, delta = self._subspaces, self._subspaces.operators, self._delta
        state = _whole_state(subspaces)
        plain = not (delta or operators.boundary.kinds & ~Kind.SYMMETRY)
        iterative = isinstance(subspaces.constraints.solvers, Iterative)
        if self._definition is enstrophy and (plain or iterative or operators.spaces.gauge):
            return _in_turn(subspaces, state, delta)
        context = Context(subspaces, state, operators.interior_stress(state), delta=delta)
        made = self._definition(context)
        return _solver(made.omega, made.equations, state)


def boundary_vorticity(subspaces: BoundarySubspaces, kinds: Kind) -> Operator | None:
    """Finds from a state the part of ω that has a trace on some boundaries, unless that is zero."""
    state = _whole_state(subspaces)
    xi, equations = wall_values(subspaces, state, kinds)
    return _solver(xi, equations, state) if equations else None


def _whole_state(subspaces: BoundarySubspaces) -> BlockMap:
    operators = subspaces.operators
    return BlockMap({"state": Matrix.identity(operators.comm, operators.state.size)})


def _solver(field: BlockMap, equations: list[Equation], state: BlockMap) -> Operator:
    """Solves equations for a state, and gives a field of their unknowns."""
    identity = state.parts["state"]
    layout = Layout.of(identity.comm, equations)
    factors, matrix = factorise(layout.assemble(equations)), layout.matrix(field)
    coupling = layout.assemble(equations, Layout(identity.comm, {"state": identity.rows}))
    return lambda y: matrix @ factors.solve(-(coupling @ y))


def _near_walls(walled: BoundarySubspace) -> Matrix:
    """The projection onto the host's coefficients that a trace on the walls needs."""
    basis = walled.boundary.basis if walled.boundary else 0.0 * walled.interior.basis
    needed = basis.squared() @ np.ones(basis.columns) > 0
    return Matrix.scaling(basis.comm, needed.astype(float)).without_zeros()


def _in_turn(subspaces: BoundarySubspaces, state: BlockMap, delta: float) -> Operator:
    """The enstrophy scheme's ω: its boundary values, its curl, and its curl-free part.

    Each has a symmetric matrix of its own, and together they cost far less than the whole system.
    """
    ops, walled = subspaces.operators, subspaces[Kind.ANY]
    on_walls = boundary_vorticity(subspaces, Kind.ANY)
    stress = ops.interior_stress(state).parts["state"] if on_walls or ops.bending else ops.stress
    if ops.penalty_reduction:
        stress += -1.0 * ops.penalty_reduction
    if delta:
        chi, curls = walled.interior.basis, ops.spaces.curl_of(walled.interior.basis)
        from_omega, from_state = ops.weak_curl
        matrix = curls.T @ (ops.mass @ curls) + delta * (chi.T @ from_omega @ chi)
        from_omega @= _near_walls(walled)
        curl_curl = subspaces.constraints.solvers.curl_curl
        solve = unrefined(curl_curl(matrix, walled.interior, walled.gradients))

    def vorticity(y: Vector) -> Vector:
        walls = on_walls(y) if on_walls else np.zeros(walled.interior.basis.rows)
        load = stress @ y - ops.mass @ (ops.spaces.curl @ walls) if on_walls else stress @ y
        if delta:  # The exact ω then has no curl-free part, and this one has round-off over δ.
            mismatch = from_omega @ walls + from_state @ y
            inside = chi @ solve(curls.T @ load - delta * (chi.T @ mismatch))
        else:
            inside = walled.potential.solve(load)
        return walled.fixed(walls + inside)

    return vorticity
