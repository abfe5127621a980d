"""The vorticity of a given velocity."""

from collections.abc import Callable

from ..linalg import Factorisation, Field, Layout, Matrix, Vector
from .closures import Closure, Context
from .system import System


class Reconstruction:
    """Solves a closure by itself, with the boundary values that need no pressure."""

    def __init__(self, system: System, closure: Callable[[Context], Closure]) -> None:
        """Factorise the closure's equations."""
        operators = system.operators
        size = operators.velocity.columns
        state = Field({"state": Matrix.identity(system.comm, size)})
        stress = operators.stress @ state - operators.traction @ state
        made = closure(Context(operators, system.constraints, state, stress, delta=system.delta))
        layout = Layout.of(system.comm, made.equations)
        self._factors = Factorisation(layout.assemble(made.equations))
        self._coupling = layout.assemble(made.equations, Layout(system.comm, {"state": size}))
        self._omega = layout.matrix(made.omega)

    def __call__(self, state: Vector) -> Vector:
        """The coefficients of ω."""
        return self._omega @ self._factors.solve(-(self._coupling @ state))
