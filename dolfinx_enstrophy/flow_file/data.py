"""Numbers and expressions, as the data that a `Flow` takes."""

import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import ufl

from dolfinx_enstrophy.domain import Domain, PointSampler, simplices
from dolfinx_enstrophy.errors import InputError, collectively
from dolfinx_enstrophy.io.probes import outside
from dolfinx_enstrophy.validation import is_number
from symbolic.errors import ExpressionError
from symbolic.syntax import nearest

from .entries import LARGEST, Entry, shown, toml
from .expressions import POSITION, VELOCITY, Expression

type Formula = float | Expression

#: UFL nests a long sum as deep as it is long, and then walks it by recursion.
_MOST_IN_A_FORCE = 80


class Data:
    """Reads the data of a flow on one domain.

    A datum with no variables is a constant, and one with no t is a function of x alone, so the
    solver knows it to be steady. Equal expressions give one function, so that boundaries that
    overlap are seen to agree.
    """

    def __init__(self, domain: Domain) -> None:
        self._domain, self._size = domain, domain._components
        self._kind = "a surface" if domain._is_surface else f"{domain.dim}D"
        self._position = tuple(POSITION[: self._size])
        self._functions: dict[tuple[Formula, ...], Callable] = {}

    def scalar(self, entry: Entry) -> Any:
        """A number, or a function of x, or of x and t."""
        formula = entry.formula((*self._position, "t"))
        return self._function((formula,)) if isinstance(formula, Expression) else formula

    def vector(self, entry: Entry) -> Any:
        """A tuple of numbers, or a function of x, or of x and t."""
        formulas = tuple(it.formula((*self._position, "t")) for it in self._components(entry))
        return formulas if all(map(is_number, formulas)) else self._function(formulas)

    def vorticity(self, entry: Entry) -> Any:
        """A datum of the vorticity's shape: a scalar in 2D and on a surface, and a vector in 3D."""
        return self.scalar(entry) if self._domain.dim == 2 else self.vector(entry)

    def numbers(self, entry: Entry) -> list[float]:
        """A constant vector."""
        wanted = f"a list of {self._size} numbers, as the mesh is {self._kind}"
        return [it.number() for it in entry.items(wanted, self._size)]

    def boundary(self, entry: Entry, name: object) -> str:
        """The name of one of the boundaries. A group with no name is known by its number."""
        name = str(name) if type(name) is int else name
        if not isinstance(name, str):
            raise entry.wrong("the name of a boundary")
        try:
            self._domain.facets(name)
        except InputError as error:
            close = nearest(name, self._domain.boundaries)
            guess = "" if close is None else f" Did you mean {toml(close)}?"
            raise entry.error(f"{error}{guess}") from None
        return name

    def point(self, entry: Entry) -> list[float]:
        """The coordinates of a point in the domain."""
        wanted = f"a point with {self._size} coordinates, as the mesh is {self._kind}"
        point = [it.number() for it in entry.items(wanted, self._size)]
        if not PointSampler(self._domain.mesh, [point]).found.all():
            raise entry.error(f"{outside(self._domain.mesh, point)}, as it is after any scale.")
        return point

    def shape_operator(self, entry: Entry) -> Any:
        """A curvature or a matrix of them, which may depend on the position."""
        if not isinstance(entry.value, list):
            formula = entry.formula(self._position)
            return self._function((formula,)) if isinstance(formula, Expression) else formula
        dim, wanted = self._size, f"a curvature, or {self._size} rows of {self._size}"
        cells = [it for row in entry.items(wanted, dim) for it in row.items(wanted, dim)]
        entries = self._function(tuple(it.formula(self._position) for it in cells))
        return lambda x: entries(x).reshape(dim, dim, -1)

    def force(self, entry: Entry) -> Callable[[Any, Any, Any], Any]:
        """The function of a `Force`, whose expressions may hold the velocity's components too."""
        velocity = tuple(VELOCITY[: self._size])
        components = self._components(entry)
        formulas = [it.formula((*self._position, "t", *velocity)) for it in components]
        for component, formula in zip(components, formulas, strict=True):
            if isinstance(formula, Expression):
                self._require_usable_force(component, formula)

        def function(u: Any, x: Any, t: Any) -> Any:
            names = dict(zip((*velocity, *self._position, "t"), (*u, *x, t), strict=True))
            return [it(**names) if isinstance(it, Expression) else it for it in formulas]

        return function

    def _components(self, entry: Entry) -> Sequence[Entry]:
        if is_number(entry.value) and entry.value == 0:
            entry = entry.holding([0] * self._size)
        wanted = f"a list of {self._size} numbers or expressions, as the mesh is {self._kind}"
        return entry.items(wanted, self._size)

    def _function(self, formulas: tuple[Formula, ...]) -> Callable:
        def values(x: np.ndarray, t: float) -> np.ndarray:
            names = dict(zip(POSITION, x, strict=True), t=float(t))
            parts = [it(**names) if isinstance(it, Expression) else it for it in formulas]
            rows = np.array([np.broadcast_to(part, x.shape[1]) for part in parts])
            rows[abs(rows) > LARGEST] = np.inf
            return rows if len(rows) > 1 else rows[0]

        timed = any(isinstance(it, Expression) and "t" in it.variables for it in formulas)
        return self._functions.setdefault(formulas, values if timed else lambda x: values(x, 0))

    def _require_usable_force(self, entry: Entry, formula: Expression) -> None:
        """Refuse what UFL cannot state, or what is not finite in a cell at any trial velocity."""
        mesh = self._domain.mesh
        if len(re.findall(r"\*\*|[-+*/^<>]|\w\(", formula.text)) > _MOST_IN_A_FORCE:
            raise entry.error(f"A force's expression has at most {_MOST_IN_A_FORCE} operations.")
        try:
            formula(**{name: ufl.Constant(mesh) for name in formula.variables})
        except (ExpressionError, ArithmeticError, ValueError) as error:
            raise entry.error(f"Cannot use {shown(entry.value)}: {error}") from None
        centres = simplices.corners(mesh).mean(axis=1)
        names = dict(zip(self._position, centres.T, strict=True), t=0.0)
        bad = np.ones(len(centres), dtype=bool)
        for speed in (0.0, 1.0, -1.0):
            bad &= ~(np.abs(formula(**names, **dict.fromkeys(VELOCITY, speed))) <= LARGEST)
        with collectively(mesh.comm):
            if bad.any():
                raise entry.error(f"This is NaN or infinite at {simplices.place(centres[bad][0])}.")
