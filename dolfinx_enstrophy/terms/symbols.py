"""The symbols that forms are written in, and the values that they have at one instant."""

from collections.abc import Callable
from functools import cache
from typing import Any

import basix
import basix.ufl
import numpy as np
import ufl
from dolfinx import fem

from ..data import Datum, Watch
from ..linalg import Layout, assign
from ..spaces.reference import physical_points


class Instant:
    """The fields at one time, by name: "state", each block of the state, and any others given.

    A field may be given as a function of no arguments, which is called when it is first read.
    """

    def __init__(self, blocks: Layout, t: float, **fields: Any) -> None:
        self.t, self._blocks = t, blocks
        self._fields = {name: cache(it) if callable(it) else it for name, it in fields.items()}

    def __contains__(self, name: str) -> bool:
        return name in self._blocks or name in self._fields

    def __getitem__(self, name: str) -> Any:
        if name in self._blocks:
            return self._blocks.part(self["state"], name)
        field = self._fields[name]
        return field() if callable(field) else field

    def replace(self, **fields: Any) -> "Instant":
        """A copy of the instant, with some fields added or replaced."""
        return Instant(self._blocks, self.t, **self._fields | fields)


type Setter = Callable[[Instant], object]


class Symbols:
    """Placeholders for UFL forms. They keep no values: each evaluation sets those that it reads.

    Attributes:
        dim: The dimension of the cells.
        on_surface: Whether they are triangles in space, so that vectors have three components.
        u: The velocity.
        v: Its test function.
        x: The position.
        t: The time.
        dx: The measure of the cells.
        dq: The measure of the cells with the quadrature rule that `datum` samples at.
        names: For each placeholder of a field, that field's name in an `Instant`.
        checks: Each refuses a user's datum that has changed though it is read only once.
    """

    def __init__(self, velocities: fem.FunctionSpace) -> None:
        self.mesh = mesh = velocities.mesh
        self.dim, self.on_surface = mesh.topology.dim, mesh.topology.dim < mesh.geometry.dim
        self.names: dict[fem.Function, str] = {}
        self.checks: list[Callable[[], None]] = []
        self._setters: dict[object, Setter] = {}
        self.u, self.v = (
            self.field("velocity", fem.Function(velocities)),
            ufl.TestFunction(velocities),
        )
        self.x, time = ufl.SpatialCoordinate(mesh), fem.Constant(mesh, 0.0)
        self.t = self.variable(time, lambda at: time.value.fill(at.t))
        degree = velocities.ufl_element().embedded_superdegree
        # UFL's own estimate would count the degree of a surface's metric many times over.
        self.dx = ufl.dx(mesh, degree=2 * degree + 4) if self.on_surface else ufl.dx(mesh)
        self.dq = self.dx(degree=3 * degree + 2)

    def variable[P](self, placeholder: P, setter: Setter) -> P:
        """Declare a placeholder that `setter` gives its value at an instant."""
        self._setters[placeholder] = setter
        return placeholder

    def constant(self, value: float) -> fem.Constant:
        """A number that the compiled form does not depend on."""
        return fem.Constant(self.mesh, float(value))

    def field(self, name: str, function: fem.Function) -> fem.Function:
        """Declare a function to stand for the field of that name."""
        self.names[function] = name
        return self.variable(function, lambda at: assign(function, at[name]))

    def datum(self, datum: Datum, measure: ufl.Measure | None = None) -> fem.Function:
        """A user's datum, by its values at the quadrature points of `measure`, or else of `dq`."""
        degree, cell = (measure or self.dq).metadata()["quadrature_degree"], self.mesh.basix_cell()
        shape = (datum.components,) if datum.components > 1 else ()
        element = basix.ufl.quadrature_element(cell, shape, degree=degree)
        function = fem.Function(fem.functionspace(self.mesh, element))
        rule, _ = basix.make_quadrature(cell, degree)
        points = physical_points(self.mesh, rule)
        sample = datum.sampler(self.mesh.comm, points)
        nodes = function.function_space.dofmap.list.ravel()[: len(points)]

        def fill(t: float) -> None:
            np.reshape(function.x.array, (-1, datum.components))[nodes] = sample(t)

        if not datum.steady:
            return self.variable(function, lambda at: fill(at.t))
        fill(0.0)
        stride = max(len(rule) // 3, 1)  # About three points in each cell are checked.
        self.checks.append(Watch(datum, self.mesh.comm, points, stride).require_unchanged)
        return function

    def setter(self, form: ufl.Form) -> Setter:
        """What gives every placeholder in a form its value at an instant."""
        held = (*form.coefficients(), *form.constants())
        setters = [self._setters[it] for it in held if it in self._setters]
        return lambda at: [setter(at) for setter in setters]
