"""The three ways in which a term is evaluated: by matrices, from the time alone, or afresh."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from functools import cached_property, reduce
from operator import add

import ufl
from dolfinx import fem

from ..linalg import (
    BlockMap,
    Deferred,
    Equation,
    Functional,
    Matrix,
    Vector,
    compile_form,
    integrate,
)
from ..linalg.assembly import Restriction
from ..terms import Instant
from .forms import Forms

type Trials = Mapping[str, Matrix]
"""For each field that is solved for, the matrix that gives it from the unknowns."""
type Derivative = Callable[[Instant], Matrix]


class Linear:
    """A factor times a sum of constant matrices, each of which acts on the field of its name."""

    def __init__(
        self, factor: float, *, symmetric: bool = False, **matrices: Callable[[], Matrix]
    ) -> None:
        """`symmetric` says that the term keeps the matrix of a Stokes flow symmetric."""
        self.factor, self.symmetric, self.matrices = factor, symmetric, matrices

    def __call__(self, at: Instant) -> Vector:
        """The term's values on the host's test functions."""
        return self.factor * reduce(add, (it() @ at[name] for name, it in self.matrices.items()))

    def equations(self, test: BlockMap, fields: Mapping[str, BlockMap]) -> list[Equation]:
        """The term on some test functions, given the fields as functions of the unknowns."""
        present = {name: it for name, it in self.matrices.items() if fields[name].parts}
        parts = (Deferred.of(it()) @ fields[name] for name, it in present.items())
        return [(test, self.factor * sum(parts, BlockMap()))]


class Load:
    """A term that depends on the time alone. It is assembled once for each time."""

    symmetric = True

    def __init__(self, assemble: Callable[[Instant], Vector], steady: bool = False) -> None:
        self._assemble: Callable[[Instant], Vector] | None = assemble
        self._steady = steady
        self._recent: dict[float, Vector] = {}

    def __call__(self, at: Instant) -> Vector:
        """The term's values on the host's test functions."""
        key = 0.0 if self._steady else at.t
        if key not in self._recent:
            assert self._assemble
            self._recent[key] = self._assemble(at)
            if self._steady:  # Its data at the quadrature points can go.
                self._assemble = None
        return self._recent[key]

    def forget(self) -> None:
        """Read the user's data afresh, since a script may change them between steps."""
        if not self._steady:
            self._recent.clear()


class Nonlinear(ABC):
    """A term that is assembled at every iteration of a solve."""

    symmetric = False

    @abstractmethod
    def __call__(self, at: Instant) -> Vector:
        """The term's values on the host's test functions."""

    @abstractmethod
    def derivative(self, test: Matrix, trials: Trials) -> Derivative:
        """What assembles the derivative of `test` times the term in the unknowns."""

    def tested(self, test: Matrix, trials: Trials) -> Callable[[Instant], Vector]:
        """What evaluates `test` times the term."""
        return lambda at: test @ self(at)


class Integral(Nonlinear):
    """A UFL form, compiled when it is first wanted."""

    def __init__(self, forms: Forms, form: ufl.Form) -> None:
        self.form, self._set, self._maps = form, forms.setter(form), forms.boundary.maps
        self.fields = {forms.names[it]: it for it in form.coefficients() if it in forms.names}

    @cached_property
    def _compiled(self) -> fem.Form:
        return compile_form(self.form, self._maps)

    @cached_property
    def _functional(self) -> Functional:
        return Functional(self._compiled)

    def number(self, at: Instant) -> float:
        """The value of a form that has no test function."""
        self._set(at)
        return integrate(self._compiled)

    def __call__(self, at: Instant) -> Vector:
        """The form's values on its owned test functions."""
        self._set(at)
        return self._functional()

    def derivative(self, test: Matrix, trials: Trials) -> Derivative:
        """What assembles the derivative of `test` times the form in the unknowns."""
        parts = [
            Restriction(
                test, compile_form(ufl.derivative(self.form, function), self._maps), trials[name]
            )
            for name, function in self.fields.items()
            if name in trials
        ]

        def assemble(at: Instant) -> Matrix:
            self._set(at)
            return reduce(add, (part() for part in parts))

        return assemble


type Kernel = Linear | Load | Nonlinear
