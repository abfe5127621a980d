"""What is measured in 3D alone: vortex stretching, helicity, and the health of the vorticity."""

from dolfinx import fem
from ufl import TestFunction, as_vector, avg, curl, div, dot, grad, inner

from ..schemes import Operators
from ..schemes.kernels import Integral
from ..spaces.calculus import cross, strain
from ..terms import Instant

TERMS = ("stretching_volume", "stretching_facet", "stretching_defect")


class Stretching:
    """Integrals of a velocity and its vorticity.

    Attributes:
        helicity: ½(u, curl u).
    """

    def __init__(self, operators: Operators, with_curl: bool) -> None:
        """`with_curl` takes curl u within each cell for the vorticity."""
        forms = operators.forms
        u, n, k = forms.u, forms.n, forms.degree
        omega, degree = (
            (curl(u), 3 * k - 2) if with_curl else (forms.omega, 2 * forms.cubic - 3 * k)
        )
        dx = forms.dx(degree=max(degree - 1, 1))
        density = inner(omega, omega) / 2
        helicity = inner(u, curl(u)) / 2 * forms.dx
        if not operators.spaces.conforming:
            helicity += inner(avg(u), avg(cross(u, n))) * forms.dS
        # These three are the parts of ∫ u·(ω × curl ω).
        volume, defect = dot(omega, strain(u) * omega), -dot(omega, grad(dot(u, omega)))
        facet = div(density * u)  # The flux of ½|ω|² out of a cell, by the divergence theorem.
        # For smooth fields, ‖curl u‖² is twice the enstrophy less this.
        walls = 2 * (forms.wall_enstrophy() + dot(forms.turning(), u)) * forms.ds
        self.helicity, self._walls = Integral(forms, helicity), Integral(forms, walls)

        # One kernel for the cells' integrals evaluates u and ω once.
        cells = TestFunction(fem.functionspace(forms.mesh, ("DG", 0, (4,))))
        together = dot(as_vector([volume, facet, defect, 2 * density]), cells) * dx
        self._cells, self._comm = Integral(forms, together), operators.comm

    def measures(self, at: Instant, enstrophy: float) -> dict[str, float]:
        """The parts of the advective term, and ‖ω‖² and its ratio to what an enstrophy implies."""
        *parts, norm = self._comm.allreduce(self._cells(at).reshape(-1, 4).sum(axis=0))
        implied = 2 * enstrophy - self._walls.number(at)
        return {
            **dict(zip(TERMS, parts, strict=True)),
            "vorticity_norm": norm,
            "consistency": norm / implied if implied > 0 else 1.0,
        }
