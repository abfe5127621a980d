"""The force that scalars exert on the fluid, in the Boussinesq approximation."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import ufl
from dolfinx import fem

from ..linalg import BlockMap
from ..schemes import Operators
from ..schemes.forms import Forms
from ..schemes.kernels import Kernel, Linear
from ..terms import Term


@dataclass(frozen=True, eq=False)
class Buoyancy(Term[Forms]):
    """Σ (T b, v), for the vector b of each block T of the state that has one."""

    vectors: Mapping[str, Sequence[float]]
    name, couples = "buoyancy", True

    def form(self, s: Forms) -> ufl.Form:
        """Σ (T b, v)."""
        forces = (s.carried[it] * fem.Constant(s.mesh, b) for it, b in self.vectors.items())
        return sum(ufl.inner(it, s.v) for it in forces) * s.dq

    def kernel(self, operators: Operators) -> Kernel:
        """One matrix, which acts on the state."""
        form, carried = self.form(operators.forms), operators.forms.carried
        parts = {block: operators.matrix(form, carried[block]) for block in self.vectors}
        matrix = operators.state.matrix(BlockMap(parts))
        return Linear(1.0, symmetric=True, state=lambda: matrix)
