"""The state at t = 0."""

from ..data import Datum
from ..errors import InputError
from ..flow import Dirichlet, Flow, Slip, Stokes
from ..linalg import Vector
from .constraints import Constraints
from .load import Load
from .operators import Operators
from .system import System


def initial_state(system: System) -> Vector:
    """The state whose velocity is nearest in L² to the user's, among those that are admissible."""
    operators, flow = system.operators, system.operators.flow
    if isinstance(flow.initial, Stokes):
        moments = operators.mass @ _stokes(operators, flow.initial.flow or flow)
    else:
        moments = Load(operators.spaces, Datum("initial velocity", flow.initial, flow.domain.dim))(
            0
        )
    state = system.data(0.0).copy()
    u = state[: len(moments)]
    u[:], _ = system.constraints.projection.solve(moments, boundary=u)
    return state


def _stokes(ours: Operators, flow: Flow) -> Vector:
    """The velocity with 2Dʰ[u, v] / Re − (p, div v) + ⟨p₀, v·n⟩ = (f, v)."""
    if not any(
        isinstance(wall, Dirichlet) or (isinstance(wall, Slip) and wall.friction > 0)
        for wall in flow.boundaries.values()
    ):
        raise InputError(
            "A steady Stokes flow needs a wall that holds the fluid back: "
            "Dirichlet, NoSlip, or Slip with friction."
        )
    operators = ours
    if flow is not ours.flow:
        operators = Operators(ours.spaces, flow, ours.forms.sigma.value, solvers=type(ours.solvers))
    constraints = Constraints(operators)
    walls = constraints.wall_state(0.0)
    g_alone = operators.wall_velocity.T @ (operators.wall_velocity @ walls)
    operators.hold(g_alone)
    load = flow.reynolds * (operators.forcing(0.0) - operators.crossing(0.0)[1])
    solver = constraints.saddle_point(viscous=True)
    return solver.solve(load - operators.stress @ g_alone, operators.velocity @ walls)[0]
