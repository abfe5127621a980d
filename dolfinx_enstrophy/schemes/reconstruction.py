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
        stress = Field({"state": operators.stress})
        made = closure(Context(operators, system.constraints, state, stress, delta=system.delta))
        layout = Layout.of(system.comm, made.equations)
        self._factors = Factorisation(layout.assemble(made.equations))
        self._coupling = layout.assemble(made.equations, Layout(system.comm, {"state": size}))
        self._omega = layout.matrix(made.omega)
        self._terms = [(layout.matrix(test).T, term) for test, term in made.terms]
        self._operators = operators

    def __call__(self, state: Vector) -> Vector:
        """The coefficients of ω."""
        self._operators.hold(state)
        known = self._coupling @ state + sum(test @ term.assemble() for test, term in self._terms)
        return self._omega @ self._factors.solve(-known)
