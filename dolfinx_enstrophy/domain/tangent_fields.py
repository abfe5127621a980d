"""Values of Piola-mapped fields on a surface.

DOLFINx 0.11 takes such a field to have two components: `Function.eval` leaves the third at zero,
and `Function.interpolate` refuses it. So the velocities that users get have an `eval` of their own.
"""

from typing import Any

import basix
import numpy as np
import ufl
from dolfinx import fem

from dolfinx_enstrophy._backend import cell_orientations
from dolfinx_enstrophy.domain import curved, lagrange, simplices
from dolfinx_enstrophy.domain.nearest import feet_in
from dolfinx_enstrophy.errors import InputError


def is_tangent_field(function: fem.Function) -> bool:
    """Whether a function is on a surface, and is Piola-mapped from the reference triangle."""
    space = function.function_space
    return (
        simplices.is_surface(space.mesh) and space.ufl_element().pullback != ufl.identity_pullback
    )


class TangentField:
    """The polynomials that such a function now has on each cell."""

    def __init__(self, function: fem.Function) -> None:
        space = function.function_space
        self._element = space.element.basix_element
        maps = (basix.MapType.contravariantPiola, basix.MapType.covariantPiola)
        if self._element.map_type not in maps or function.ufl_shape != (3,):
            raise InputError(f"On a surface, a Function in {space.ufl_element()} cannot be read.")
        self._coefficients = function.x.array[space.dofmap.list]
        orientations = cell_orientations(space.mesh)
        if len(orientations):  # DOLFINx divides by the number of cells.
            space.element.Tt_apply(self._coefficients.reshape(-1), orientations, 1)
        self.nodes = nodes = curved.nodes_of(space.mesh)
        self._nodes = nodes - nodes[:, :1]
        self._shape = lagrange.element(2, curved.order_of(space.mesh))

    def __call__(self, cells: np.ndarray | slice, points: np.ndarray) -> np.ndarray:
        """The values (cells, n, 3) at reference points (cells, n, 2), or (1, n, 2) for all."""
        flat, lead = np.ascontiguousarray(points.reshape(-1, 2)), points.shape[:2]
        basis = self._element.tabulate(0, flat)[0].reshape(*lead, self._element.dim, 2)
        slopes = self._shape.tabulate(1, flat)[1:, ..., 0].reshape(2, *lead, self._shape.dim)
        a, b = np.moveaxis(self._coefficients[cells][:, None, None] @ basis, 3, 0)
        first, second = slopes @ self._nodes[cells]
        normal = np.cross(first, second)
        area = np.linalg.norm(normal, axis=2, keepdims=True)
        if self._element.map_type == basix.MapType.contravariantPiola:
            return (a * first + b * second) / area
        return np.cross(normal, b * first - a * second) / area**2


class TangentFunction(fem.Function):
    """A Piola-mapped `Function` on a surface, whose `eval` gives all three components."""

    def eval(
        self, x: Any, cells: Any, u: np.ndarray | None = None, *limits: Any, **more: Any
    ) -> np.ndarray:
        """The values at the places in some cells that are nearest to some points.

        The `limits` of DOLFINx's own iteration, and any `more` of them, are not used.
        """
        points, cells = np.reshape(x, (-1, 3)), np.ravel(cells)
        values, given = np.empty(points.shape) if u is None else u, cells >= 0
        field, known = TangentField(self), cells[given]
        start = np.full((len(known), 2), 1 / 3)
        _, reference = feet_in(field.nodes[known], points[given], start)
        values[given], values[~given] = field(known, reference[:, None])[:, 0], 0
        return values[0] if len(values) == 1 else values

    def copy(self) -> "TangentFunction":
        """A function with a copy of the coefficients."""
        other = TangentFunction(self.function_space, name=self.name)
        other.x.array[:] = self.x.array
        return other


def new_function(space: fem.FunctionSpace, name: str) -> fem.Function:
    """A function that is zero, and that can be evaluated on a surface too."""
    function = fem.Function(space, name=name)
    return TangentFunction(space, name=name) if is_tangent_field(function) else function
