"""An identity as two lists of named terms, and the arbitrary fields that it is proved for."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import sympy as sp

from symbolic.algebra import vanishes
from symbolic.calculus import COORDINATES, Field, Scalar, Vector, curl, entries, t, total, vector

REYNOLDS = sp.Symbol("Re", positive=True)
VISCOSITY = 1 / REYNOLDS


@dataclass(frozen=True)
class Equation:
    """Σ left = Σ right. Each term is named by its LaTeX, sign included.

    Attributes:
        left: The terms on the left.
        right: The terms on the right.
        wall: A level set, if the equation holds only where that is zero.
    """

    left: dict[str, Field]
    right: dict[str, Field]
    wall: Scalar | None = None

    def holds(self) -> bool:
        """Whether the two sides are proved equal."""
        difference = total([*self.left.values(), *(-term for term in self.right.values())])
        zeros = () if self.wall is None else (self.wall,)
        return all(vanishes(entry, zeros) for entry in entries(difference))


@dataclass(frozen=True)
class Identity:
    """A statement that is proved in one or more cases.

    Attributes:
        name: A short name.
        labels: The paper's labels for it.
        description: What it says and assumes, with inline LaTeX.
        cases: The dimensions, or the methods, for which it is proved.
        equation: The equation of a case.
    """

    name: str
    labels: tuple[str, ...]
    description: str
    cases: tuple[int | str, ...]
    equation: Callable[..., Equation]

    def failures(self) -> list[int | str]:
        """The cases that cannot be proved."""
        return [case for case in self.cases if not self.equation(case).holds()]


def identity(
    *labels: str, cases: tuple[int | str, ...] = (2, 3)
) -> Callable[[Callable[..., Equation]], Identity]:
    """Make an identity of a function from a case to its equation, described by its docstring."""

    def wrap(equation: Callable[..., Equation]) -> Identity:
        name = equation.__name__.replace("_", " ")
        return Identity(name, labels, inspect.getdoc(equation) or "", cases, cache(equation))

    return wrap


def any_scalar(name: str, dim: int, *, steady: bool = False) -> Scalar:
    """An undefined function of position and time."""
    return sp.Function(name)(*COORDINATES[:dim], *([] if steady else [t]))


def any_vector(name: str, dim: int) -> Vector:
    """A vector of undefined functions."""
    return vector(*(any_scalar(f"{name}_{axis}", dim) for axis in COORDINATES[:dim]))


def any_potential(name: str, dim: int) -> Field:
    """An undefined field of the vorticity's shape: a scalar in 2D and a vector in 3D."""
    return any_scalar(name, dim) if dim == 2 else any_vector(name, dim)


def any_solenoidal(name: str, dim: int) -> Vector:
    """The curl of an undefined potential. Locally every divergence-free field is one."""
    return curl(any_potential(name, dim))
