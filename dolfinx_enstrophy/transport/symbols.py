"""The symbols in which a scalar's terms are written."""

from collections.abc import Iterable, Mapping

import ufl
from dolfinx import fem
from ufl import dot, grad
from ufl.core.expr import Expr

from ..data import Datum
from ..scalar import ScalarData
from ..schemes.forms import Forms
from ..terms import Instant


def block_of(name: str) -> str:
    """What a scalar is called among the blocks of a state."""
    return f"scalar {name}"


def declare_scalars(s: Forms, names: Iterable[str], degree: int) -> None:
    """Add to the state a continuous Lagrange function for each name."""
    space = None
    for name in names:
        space = space or fem.functionspace(s.mesh, ("P", degree))
        s.carried[block_of(name)] = s.field(block_of(name), fem.Function(space))


class ScalarSymbols:
    """One scalar T, its data, and the fluxes through the boundary that its terms share.

    Attributes:
        block: Its name in a state.
        T: The scalar, with the test function `q`.
        degree: Its polynomial degree.
        kappa: Its diffusivity κ.
        g: Its value on the boundary, where `held` is one.
        flux: κ ∂T/∂n, where that is given.
        free: One on the boundaries that have neither a value nor a flux.
        h: The height of a cell above a facet. Where T is one polynomial on a split triangle, it is
            that of the whole triangle.
    """

    def __init__(self, s: Forms, name: str, diffusivity: float, data: ScalarData) -> None:
        self._forms, self.block = s, block_of(name)
        self.T = s.carried[self.block]
        self.q, self.degree = ufl.TestFunction(self.T.function_space), self.T.ufl_element().degree
        self.kappa = fem.Constant(s.mesh, diffusivity)
        self.g, self.flux = self._on_sides(data.values), self._on_sides(data.fluxes)
        self.held = s.boundary.piecewise(dict.fromkeys(data.values, 1))
        self.free = 1 - s.boundary.piecewise(dict.fromkeys(data.values | data.fluxes, 1))
        area = ufl.classes.FacetJacobianDeterminant(s.mesh.ufl_domain())
        parts = 1 if s.spaces.subcells is None else 3
        self.h = parts * abs(ufl.JacobianDeterminant(s.mesh)) / area

    def _on_sides(self, data: Mapping[str, Datum]) -> fem.Function:
        """A function of the boundary, which reads the user's data once for each time."""
        s, read = self._forms, list[float]()
        function = fem.Function(s.boundary.pressure.function_space)
        for side, datum in data.items():
            s.boundary.attach(function, side, datum)

        def fill(at: Instant) -> None:
            if read != [at.t]:
                s.boundary.read(function, at.t)
                read[:] = [at.t]

        s.checks.append(read.clear)  # A script may change the data between steps.
        return s.variable(function, fill)

    def entering(self) -> Expr:
        """The speed at which fluid comes in through the boundary."""
        return ufl.max_value(-dot(self._forms.u, self._forms.n), 0)

    def carried_out(self) -> Expr:
        """T u·n, with g for T where fluid enters and g is given."""
        crossing = self.T * dot(self._forms.u, self._forms.n)
        return crossing + self.held * self.entering() * (self.T - self.g)

    def nitsche(self, value: Expr) -> Expr:
        """κ (σ T/h − ∂T/∂n) for T = `value`: the diffusive flux out of a side that is held at zero.

        σ is twice what the trace inequality needs on a cell that has all but one facet held.
        """
        return self.penalty(value) - self.kappa * dot(grad(value), self._forms.n)

    def penalty(self, value: Expr) -> Expr:
        """κ σ T/h for T = `value`."""
        dim, k = self._forms.dim, self.degree
        return self.kappa * 2 * dim * k * (k + dim - 1) / self.h * value

    def outward_flux(self) -> Expr:
        """All that leaves through unit area of the boundary, by advection and by diffusion."""
        diffusive = self.held * (self.nitsche(self.T) - self.penalty(self.g)) - self.flux
        return self.carried_out() + diffusive
