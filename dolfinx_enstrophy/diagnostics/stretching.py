"""What is measured in 3D alone: vortex stretching, helicity, and the health of the vorticity."""

import logging

from ufl import avg, curl, dot, grad, inner

from ..linalg import integrate
from ..schemes import Operators
from ..schemes.calculus import cross, strain

logger = logging.getLogger("dolfinx_enstrophy")

TERMS = ("stretching_volume", "stretching_facet", "stretching_defect")
_BREAKDOWN = 10
"""The consistency ratio above which the vorticity no longer stands for curl u."""


class Stretching:
    """Integrals of the velocity and the vorticity that the operators hold."""

    def __init__(self, operators: Operators) -> None:
        """Compile the forms."""
        forms = operators.forms
        u, omega, n = forms.u, forms.omega, forms.n
        degree = sum(field.ufl_element().embedded_superdegree for field in (u, omega, omega))
        dx, ds, dS = forms.dx(degree=degree - 1), forms.ds(degree=degree), forms.dS(degree=degree)
        density = inner(omega, omega) / 2
        helicity = inner(u, curl(u)) / 2 * forms.dx
        if not operators.spaces.conforming:
            helicity += inner(avg(u), avg(cross(u, n))) * forms.dS
        integrals = {
            # The three parts of ∫ u·(ω × curl ω) in `eq:stretching_identity`.
            "stretching_volume": dot(omega, strain(u) * omega) * dx,
            "stretching_facet": 2 * dot(avg(density * n), avg(u)) * dS + density * dot(u, n) * ds,
            "stretching_defect": -dot(omega, grad(dot(u, omega))) * dx,
            "helicity": helicity,
            "vorticity": inner(omega, omega) * forms.dx,
            # For smooth fields this is ‖curl u‖².
            "curl": 2 * forms.strain_energy() - 2 * dot(forms.turning(), u) * forms.ds,
        }
        self._forms = {name: operators.compile(form) for name, form in integrals.items()}
        self._speaks = operators.comm.rank == 0

    def helicity(self) -> float:
        """½(u, curl u)."""
        return integrate(self._forms["helicity"])

    def terms(self) -> dict[str, float]:
        """The parts of the advective term."""
        return {name: integrate(self._forms[name]) for name in TERMS}

    def consistency(self) -> dict[str, float]:
        """‖ω‖², and its ratio to what the strain implies (`fig:vs_3d_sigma_ratio`)."""
        norm, implied = (integrate(self._forms[name]) for name in ("vorticity", "curl"))
        return {"vorticity_norm": norm, "consistency": norm / implied if implied > 0 else 1.0}

    def watch(self, consistency: float, t: float) -> None:
        """Say, once, that the vorticity has broken down."""
        if consistency > _BREAKDOWN and self._speaks:
            self._speaks = False
            logger.warning(
                "At t = %.4g the vorticity has broken down: ‖ω‖² is %.3g times what the strain "
                "implies. Refine the mesh, or with penalty elements try a reduced_penalty of "
                "about 0.3 times the penalty.",
                t,
                consistency,
            )
