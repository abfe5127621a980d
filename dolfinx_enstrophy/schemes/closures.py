"""How the vorticity follows from the velocity. The schemes differ in nothing else."""

from collections.abc import Callable
from dataclasses import dataclass, field

import ufl

from ..linalg import Equation, Field, Matrix
from ..spaces import Subspace
from ..spaces.cellwise import inclusion
from .boundary import Kind
from .gauge import Gauges
from .operators import Operators


@dataclass(frozen=True)
class Context:
    """What a closure is written in terms of.

    Attributes:
        gauges: The subspaces.
        state: The velocity and the wall data, in terms of the unknowns.
        stress: 2Dʰ[u, v] less the boundary's traction, which stands for −2(div εu, v).
        strong: Where the boundary values of ω are imposed.
        delta: δ of `sec:meevc_stabilisation`.
    """

    gauges: Gauges
    state: Field
    stress: Field
    strong: Kind = Kind.ANY
    delta: float = 0.0

    @property
    def operators(self) -> Operators:
        """The matrices on the hosts."""
        return self.gauges.operators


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


def wall_values(gauges: Gauges, state: Field, strong: Kind) -> tuple[Field, list[Equation]]:
    """The part of ω that has a trace on `strong`, if it needs one, and its equations."""
    operators, forms, gauge = gauges.operators, gauges.operators.forms, gauges[strong]
    if not (gauge.boundary and strong & operators.boundary.kinds & ~Kind.SYMMETRY):
        return Field(), []
    xi, form = (
        Field.unknown("boundary vorticity", gauge.boundary.basis),
        forms.compatibility(strong),
    )
    return xi, [(xi, operators.matrix(form, forms.omega) @ xi + operators.on_state(form) @ state)]


def _vorticity(context: Context, strong: Kind) -> tuple[Field, Field, list[Equation]]:
    """ω, the test functions that vanish on `strong`, and the equations for its values there."""
    chi = Field.unknown("vorticity", context.gauges[strong].interior.basis)
    xi, equations = wall_values(context.gauges, context.state, strong)
    return chi + xi, chi, equations


def _weak_curl(context: Context, omega: Field) -> Field:
    """(ω, χ) − (curl u, χ)."""
    from_vorticity, from_state = context.operators.weak_curl
    return from_vorticity @ omega + from_state @ context.state


def _curl_free_part(context: Context, omega: Field, chi: Field) -> list[Equation]:
    """(ω, μ) = (curl u, μ) for curl-free μ, with the multipliers ∇α and λ.

    That is `eq:semidiscrete_3d_bcs_a` and `eq:circulation_3d`, or in 2D `eq:vorticity_mean`.
    """
    mu = Field.unknowns("vorticity's", context.gauges[context.strong].kernel())
    if not mu.parts:
        return []
    return [(mu, _weak_curl(context, omega)), (chi, context.operators.weak_curl[0] @ mu)]


def enstrophy(context: Context) -> Closure:
    """(curl ω, curl χ) = 2Dʰ[u, curl χ] (`eq:semidiscrete_3d_b`, `eq:semidiscrete_2d_a`).

    δ adds a multiple of MEEVC's equation, which then does the multipliers' work.
    """
    operators, curl, stress = context.operators, context.operators.spaces.curl_of, context.stress
    if operators.softening:
        stress -= operators.softening @ context.state
    omega, chi, equations = _vorticity(context, context.strong)
    curls = chi.mapped(curl)
    equations.append((curls, operators.mass @ omega.mapped(curl) - stress))
    if context.delta:
        equations.append((chi, context.delta * _weak_curl(context, omega)))
    else:
        equations += _curl_free_part(context, omega, chi)
    return Closure(omega, equations, curls)


def _solenoidal(
    context: Context, name: str, velocities: Subspace, pressures: Subspace, moments: Field
) -> tuple[Field, list[Equation]]:
    """The divergence-free field with the given moments, and its equations."""
    operators = context.operators
    eta, r = Field.unknown(name, velocities.basis), Field.unknown("R", pressures.basis)
    return eta, [
        (eta, operators.mass @ eta - moments - operators.divergence.T @ r),
        (r, -1.0 * (operators.divergence @ eta)),
    ]


def reparametrised(context: Context) -> Closure:
    """The same ω through η = curl ω, with no smooth 𝕎 (`eq:charlie_3d`, `eq:charlie_2d`)."""
    operators, constraints = context.operators, context.gauges.constraints
    forms, spaces = operators.forms, operators.spaces
    pressures = constraints.pressures(spaces.pressure)
    eta, equations = _solenoidal(context, "eta", constraints.free, pressures, context.stress)

    # η must be a curl. In a periodic box it is so by itself, as the harmonic fields have no strain.
    harmonic = context.gauges[Kind.ANY].potential.harmonic.fields
    if any(map(operators.is_strained, harmonic)):
        h = Field.unknown(
            "flux", Matrix.from_columns(operators.comm, operators.mass.rows, harmonic)
        )
        equations += [(h, operators.mass @ eta), (eta, operators.mass @ h)]

    # The host of 𝕎 takes its place, if it belongs to a de Rham complex.
    host = spaces.vorticity.host
    rough = spaces.vorticity if host.ufl_element().discontinuous else Subspace.whole(host)
    gram = operators.matrix(forms.compatibility(Kind.ANY), forms.omega)
    omega = Field.unknown("vorticity", rough.split(gram)[0].basis)
    curl_curl, moments = forms.vorticity_from_curl()
    defect = (
        operators.matrix(curl_curl, forms.omega) @ omega - operators.matrix(moments, forms.u) @ eta
    )
    return Closure(omega, [*equations, (omega, defect), *_curl_free_part(context, omega, omega)])


def meevc(context: Context) -> Closure:
    """(ω, χ) = (u, curl χ) (`eq:meevc_semidiscrete_a`). Dirichlet data enter it naturally."""
    omega, chi, equations = _vorticity(context, Kind.ANY & ~Kind.DIRICHLET)
    return Closure(omega, [*equations, (chi, _weak_curl(context, omega))])


def helicity(context: Context) -> Closure:
    """ω is curl u, projected onto the divergence-free velocities (`eq:rebholz_semidiscrete`)."""
    operators, forms, spaces = context.operators, context.operators.forms, context.operators.spaces
    curl = operators.matrix(ufl.inner(ufl.curl(forms.u), forms.v) * forms.dx, forms.u)
    pressures = spaces.pressure if operators.boundary.kinds else spaces.pressure.without_constant()
    moments = curl @ (operators.velocity @ context.state)
    omega, equations = _solenoidal(context, "vorticity", spaces.velocity, pressures, moments)
    return Closure(inclusion(spaces.velocity.host, spaces.vorticity.host) @ omega, equations)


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
    "helicity": Scheme(helicity),
}
