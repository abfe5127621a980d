"""The state at t = 0."""

from dataclasses import replace

import numpy as np

from .data import Datum
from .errors import InputError, SolverError
from .linalg import Vector
from .schemes import FORMULATIONS, Problem, transformations
from .schemes.kernels import Nonlinear
from .schemes.terms import Forcing, Inertia
from .schemes.unassembled import system_of
from .terms import Instant

_ITERATIONS, _TOLERANCE = 100, 1e-10


def projected(problem: Problem, velocity: Datum | Vector) -> Vector:
    """The admissible state whose velocity is nearest in L² to a datum, or to a discrete one."""
    ops, constraints = problem.operators, problem.constraints
    if isinstance(velocity, Datum):
        moments = Forcing(velocity).kernel(ops)(Instant(ops.state, 0.0))
    else:
        moments = ops.mass @ velocity
    data = constraints.lift(0.0)
    u, _ = constraints.projection.solve(moments, boundary=ops.state.part(data, "velocity"))
    return ops.state.vector(data, velocity=u)


def stokes_velocity(problem: Problem, scalars: Vector) -> Vector:
    """The steady velocity for the data at t = 0 and a state's scalars, with no advection."""
    ops, constraints = problem.operators, problem.constraints
    if not ops.boundary.holds_back:
        raise InputError(
            "A steady Stokes flow needs a wall that holds the fluid back: "
            "Dirichlet, NoSlip, or Slip with friction."
        )
    momentum = problem.momentum.only(lambda term: not term.advective).without(Inertia.name)
    kernels = momentum.kernels.values()
    problem = replace(problem, momentum=momentum, formulation=FORMULATIONS["mixed"], traction=False)
    problem = transformations.lean(transformations.without_idle_vorticity(problem))
    system, data = system_of(problem, problem.blocks()), constraints.wall_state(0.0) + scalars
    z, known = np.zeros(system.size), system.coupling @ data - system.load(0.0)
    for _ in range(_ITERATIONS):  # Newton's method, for a user's term may not be linear.
        jacobian, symmetric = (
            system.jacobian(z, data, 0.0, 0.0),
            all(it.symmetric for it in kernels),
        )
        solver = constraints.solvers.stokes(jacobian, problem.pair, 0, ops.viscosity, symmetric)
        change = solver.solve(system.linear @ z + known + system.nonlinear(z, data, 0.0), 1)
        z -= change
        state = system.basis @ z + data
        small = system.magnitude(system.basis @ change) <= _TOLERANCE * system.magnitude(state)
        if small or not any(isinstance(it, Nonlinear) for it in kernels):
            return ops.state.part(state, "velocity")
    raise SolverError("Newton's method found no Stokes flow with these terms. Start from rest.")
