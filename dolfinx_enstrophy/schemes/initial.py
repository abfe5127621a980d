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
        moments = operators.mass @ _stokes(system, flow.initial.flow or flow)
    else:
        velocity = Datum("initial velocity", flow.initial, flow.domain.dim)
        moments = Load(operators.spaces, velocity)(0)
    state = system.data(0.0).copy()
    u = state[: len(moments)]
    u[:], _ = system.constraints.projection.solve(moments, boundary=u)
    return state


def _stokes(system: System, flow: Flow) -> Vector:
    """The velocity with 2Dʰ[u, v] / Re − (p, div v) + ⟨p₀, v·n⟩ = (f, v).

    The system's own flow has the scheme's own viscous term, so that only advection moves it.
    """
    if not any(
        isinstance(wall, Dirichlet) or (isinstance(wall, Slip) and wall.friction > 0)
        for wall in flow.boundaries.values()
    ):
        raise InputError(
            "A steady Stokes flow needs a wall that holds the fluid back: "
            "Dirichlet, NoSlip, or Slip with friction."
        )
    operators = ours = system.operators
    if flow is not ours.flow:
        operators = Operators(ours.spaces, flow, ours.forms.sigma.value, solvers=type(ours.solvers))
    constraints = Constraints(operators)
    walls = constraints.wall_state(0.0)
    g_alone = operators.wall_velocity.T @ (operators.wall_velocity @ walls)
    operators.hold(g_alone)
    force = operators.forcing(0.0) - operators.crossing(0.0)[1]
    if operators is ours and system.scheme.curl_viscosity:
        return system.creeping(force)
    load = flow.reynolds * force - operators.stress @ g_alone
    return constraints.saddle_point(viscous=True).solve(load, operators.velocity @ walls)[0]
