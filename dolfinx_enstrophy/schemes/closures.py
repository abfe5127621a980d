"""How the vorticity follows from the velocity. The schemes differ in nothing else."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ..linalg import Equation, Field, Matrix
from ..spaces import Subspace
from .boundary import Kind
from .constraints import Constraints
from .operators import Operators


@dataclass(frozen=True)
class Context:
    """What a closure is written in terms of.

    Attributes:
        operators: The matrices on the hosts.
        constraints: The subspaces.
        state: The velocity and the wall data, in terms of the unknowns.
        stress: 2Dʰ[u, v] less the boundary's traction, which stands for −2(div εu, v).
        strong: Where the boundary values of ω are imposed.
        delta: δ of `sec:meevc_stabilisation`.
    """

    operators: Operators
    constraints: Constraints
    state: Field
    stress: Field
    strong: Kind = Kind.ANY
    delta: float = 0.0


@dataclass(frozen=True)
class Closure:
    """The vorticity in terms of the unknowns, and the equations that define it.

    Attributes:
        omega: ω.
        equations: The equations.
        curls: The curls of the test functions χ.
    """

    omega: Field = field(default_factory=Field)
    equations: list[Equation] = field(default_factory=list)
    curls: Field = field(default_factory=Field)


def _vorticity(context: Context, strong: Kind) -> tuple[Field, Field, list[Equation]]:
    """ω, the test functions that vanish on `strong`, and the equations for its values there."""
    operators, forms = context.operators, context.operators.forms
    interior, boundary = context.constraints.vorticities(strong)
    chi = Field.unknown("vorticity", interior.basis)
    if not strong & operators.boundary.kinds & ~Kind.SYMMETRY:
        return chi, chi, []
    xi = Field.unknown("boundary vorticity", boundary.basis)
    omega, form = chi + xi, forms.compatibility(strong)
    defect = operators.matrix(form, forms.omega) @ omega + operators.on_state(form) @ context.state
    return omega, chi, [(xi, defect)]


def _weak_curl(context: Context, omega: Field) -> Field:
    """(ω, χ) − (curl u, χ)."""
    from_vorticity, from_state = context.operators.weak_curl
    return from_vorticity @ omega + from_state @ context.state


def _circulation(context: Context, omega: Field, chi: Field) -> list[Equation]:
    """∫ω = ∮u·t with its multiplier (`eq:vorticity_mean`), if nothing else fixes the constant."""
    operators = context.operators
    if context.strong & operators.boundary.kinds or context.delta:
        return []
    size = operators.spaces.vorticity.basis.rows
    constant = Field.unknown(
        "circulation", Matrix.from_columns(operators.comm, size, [np.ones(size)])
    )
    return [(constant, _weak_curl(context, omega)), (chi, operators.weak_curl[0] @ constant)]


def enstrophy(context: Context) -> Closure:
    """(curl ω, curl χ) = 2Dʰ[u, curl χ] (`eq:semidiscrete_2d_a`), plus δ times MEEVC's equation."""
    operators, curl = context.operators, context.operators.spaces.curl_of
    omega, chi, equations = _vorticity(context, context.strong)
    curls = chi.mapped(curl)
    equations.append((curls, operators.mass @ omega.mapped(curl) - context.stress))
    if context.delta:
        equations.append((chi, context.delta * _weak_curl(context, omega)))
    return Closure(omega, equations + _circulation(context, omega, chi), curls)


def reparametrised(context: Context) -> Closure:
    """The same vorticity through η = curl ω, with no C¹ element (`eq:charlie_2d`)."""
    operators, constraints, forms = context.operators, context.constraints, context.operators.forms
    gram = operators.matrix(forms.compatibility(Kind.ANY), forms.omega)
    lagrange, _ = Subspace.whole(operators.spaces.vorticity.host).split(gram)
    omega = Field.unknown("vorticity", lagrange.basis)
    eta = Field.unknown("eta", constraints.free.basis)
    r = Field.unknown("R", constraints.pressures(operators.spaces.pressure).basis)
    laplacian, moments = forms.vorticity_from_curl()
    equations = [
        (omega, operators.matrix(laplacian, forms.omega) @ omega),
        (omega, -1.0 * (operators.matrix(moments, forms.u) @ eta)),
        (eta, operators.mass @ eta - context.stress - operators.divergence.T @ r),
        (r, -1.0 * (operators.divergence @ eta)),
    ]
    return Closure(omega, equations + _circulation(context, omega, omega))


def meevc(context: Context) -> Closure:
    """(ω, χ) = (u, curl χ) (`eq:meevc_semidiscrete_a`). Dirichlet data enter it naturally."""
    omega, chi, equations = _vorticity(context, Kind.ANY & ~Kind.DIRICHLET)
    return Closure(omega, [*equations, (chi, _weak_curl(context, omega))])


@dataclass(frozen=True)
class Scheme:
    """A way to find the vorticity.

    Attributes:
        closure: Its equations. With none, the vorticity is curl u itself.
        curl_viscosity: Whether the viscous term is (curl ω, v) and not 2Dʰ[u, v].
    """

    closure: Callable[[Context], Closure] | None
    curl_viscosity: bool = False


SCHEMES = {
    "enstrophy": Scheme(enstrophy),
    "unstabilised": Scheme(None),
    "meevc": Scheme(meevc, curl_viscosity=True),
}
