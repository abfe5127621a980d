"""The Coriolis force."""

from dataclasses import KW_ONLY, dataclass
from functools import partial
from typing import Any

import numpy as np
import ufl
from dolfinx import fem
from ufl import inner
from ufl.core.expr import Expr

from ..data import Datum
from ..domain.periods import is_single_valued
from ..errors import InputError
from ..schemes import Operators
from ..schemes.forms import Forms
from ..schemes.kernels import Kernel, Linear
from ..spaces.calculus import cross
from ..terms import Term
from ..validation import finite_number, is_number
from .planet import Planet, PlanetKernel


@dataclass(frozen=True, eq=False)
class Coriolis(Term[Forms]):
    """The force −f × u of a rotating frame, which does no work.

    Its columns in the history are `energy_coriolis` and `enstrophy_coriolis`. In 2D the history
    also has the `potential_enstrophy`, with its budget.

    Attributes:
        f: In 2D the Coriolis parameter, which points out of the plane. In 3D the vector 2Ω. Either
            may be a NumPy function of x. On a surface f points along the normal N, and three
            numbers stand for 2Ω, so that f = 2Ω·N.
        beta: In 2D, β in f + βy. Unlike a function of x, this may be used on a box that is
            periodic in both directions.
    """

    f: Any
    _: KW_ONLY
    beta: float = 0.0
    name = "coriolis"

    def __post_init__(self) -> None:
        """Check the number."""
        object.__setattr__(self, "beta", finite_number("The Coriolis force's beta", self.beta))

    def form(self, s: Forms) -> ufl.Form:
        """(u × f, v)."""
        return self.fingerprint(s) if s.dim == 3 else self._planet(s).form

    def kernel(self, operators: Operators) -> Kernel:
        """A constant matrix."""
        s = operators.forms
        if s.dim == 2:
            return PlanetKernel(operators, self._planet(s))
        matrix = operators.matrix(self.form(s), s.u)
        return Linear(1.0, velocity=lambda: matrix)

    def fingerprint(self, s: Forms) -> ufl.Form:
        """(u × f, v), with f as the user gave it."""
        f = s.datum(self._datum(s))
        if s.dim == 2:
            f += self._slope(s, self.beta)
        return inner(cross(s.u, f), s.v) * s.dq

    def _planet(self, s: Forms) -> Planet:
        return Planet(s, self._datum(s), self.beta, partial(self._slope, s))

    def _is_axis(self, s: Forms) -> bool:
        """Whether f is the vector 2Ω of a surface that turns."""
        listed = isinstance(self.f, list | tuple) or (
            np.ndim(self.f) == 1 and isinstance(self.f, np.ndarray)
        )
        return s.on_surface and listed and len(self.f) == 3 and all(map(is_number, self.f))

    def _slope(self, s: Forms, beta: float) -> Expr:
        """What is added to the datum: βy in the plane, and 2Ω·N on a surface."""
        if not self._is_axis(s):
            return s.constant(beta) * s.x[1]
        axis = [finite_number("Each part of Coriolis's 2Ω", it) for it in self.f]
        return ufl.dot(fem.Constant(s.mesh, axis), ufl.CellNormal(s.mesh))

    def _datum(self, s: Forms) -> Datum:
        """f, if it is one that can be used."""
        dim, f = len(s.u), 0 if self._is_axis(s) else self.f
        datum = Datum("Coriolis parameter f", f, 1 if s.dim == 2 else 3)
        if s.on_surface and self.beta:
            raise InputError("On a surface Coriolis takes no beta. Give f as a function of x.")
        if dim == 3 and self.beta:
            raise InputError("In 3D Coriolis takes no beta. Give 2Ω as a function of x.")
        if not datum.steady:
            raise InputError(
                "The Coriolis parameter f cannot change in time. Give a number or a function of x "
                "alone, or write the force with Force."
            )
        values = lambda x: datum.sampler(s.mesh.comm, np.pad(x, [(0, 0), (0, 3 - dim)]))(0.0)
        if not is_single_valued(s.mesh, values):
            raise InputError(
                "The Coriolis parameter f is not periodic, and the domain is. For a periodic "
                "β-plane, write Coriolis(f, beta=β)."
            )
        return datum
