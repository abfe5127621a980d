"""The equations by which each scheme defines its vorticity from the velocity."""

from collections.abc import Callable
from dataclasses import dataclass, field

import ufl

from ..linalg import BlockMap, Deferred, Equation, Matrix
from ..spaces import Subspace
from ..spaces.cellwise import inclusion
from .boundary import Kind
from .operators import Operators
from .subspaces import BoundarySubspaces


@dataclass(frozen=True)
class Context:
    """What the vorticity's equations are written in terms of.

    Attributes:
        subspaces: The subspaces of the complex that the boundary conditions make.
        state: The velocity and the wall data, in terms of the unknowns.
        stress: 2Dʰ[u, v] less the boundary's traction, which stands for −2(div εu, v).
        strong: Where the boundary values of ω are imposed.
        delta: δ, the weight of (ω − curl u, χ).
    """

    subspaces: BoundarySubspaces
    state: BlockMap
    stress: BlockMap
    strong: Kind = Kind.ANY
    delta: float = 0.0

    @property
    def operators(self) -> Operators:
        """The matrices on the hosts."""
        return self.subspaces.operators


@dataclass(frozen=True)
class VorticityEquations:
    """The vorticity in terms of the unknowns, and the equations that define it.

    Attributes:
        omega: ω.
        equations: The equations.
        curls: The curls of the test functions χ.
        eta: curl ω, if the equations have it anyway.
    """

    omega: BlockMap = field(default_factory=BlockMap)
    equations: list[Equation] = field(default_factory=list)
    curls: BlockMap = field(default_factory=BlockMap)
    eta: BlockMap = field(default_factory=BlockMap)


type Definition = Callable[[Context], VorticityEquations]


def wall_values(
    subspaces: BoundarySubspaces, state: BlockMap, strong: Kind
) -> tuple[BlockMap, list[Equation]]:
    """The part of ω that has a trace on `strong`, if it needs one, and its equations."""
    operators, traces = subspaces.operators, subspaces[strong].boundary
    if not (traces and strong & operators.boundary.kinds & ~Kind.SYMMETRY):
        return BlockMap(), []
    xi, forms = BlockMap.unknown("boundary vorticity", traces.basis), operators.forms
    form = forms.compatibility(strong)
    return xi, [(xi, operators.matrix(form, forms.omega) @ xi + operators.on_state(form) @ state)]


def _vorticity(context: Context, strong: Kind) -> tuple[BlockMap, BlockMap, list[Equation]]:
    """ω, the test functions that vanish on `strong`, and the equations for its values there."""
    chi = BlockMap.unknown("vorticity", context.subspaces[strong].interior.basis)
    xi, equations = wall_values(context.subspaces, context.state, strong)
    return chi + xi, chi, equations


def _weak_curl(context: Context, omega: BlockMap) -> BlockMap:
    """(ω, χ) − (curl u, χ)."""
    from_vorticity, from_state = context.operators.weak_curl
    return from_vorticity @ omega + from_state @ context.state


def _curl_free_part(context: Context, omega: BlockMap, chi: BlockMap) -> list[Equation]:
    """(ω, μ) = (curl u, μ) for curl-free μ, with the multipliers ∇α and λ."""
    mu = BlockMap.unknowns("vorticity's", context.subspaces[context.strong].kernel())
    if not mu.parts:
        return []
    return [(mu, _weak_curl(context, omega)), (chi, context.operators.weak_curl[0] @ mu)]


def viscous_equation(context: Context, omega: BlockMap) -> BlockMap:
    """(curl ω, v) − 2Dʰ[u, v], less the boundary's traction and with any reduced penalty."""
    operators, stress = context.operators, context.stress
    if operators.penalty_reduction:
        stress -= operators.penalty_reduction @ context.state
    return Deferred.of(operators.mass) @ omega.mapped(operators.spaces.curl_of) - stress


def enstrophy(context: Context) -> VorticityEquations:
    """(curl ω, curl χ) = 2Dʰ[u, curl χ], the weak form of curl² ω = curl³ u.

    δ adds a multiple of MEEVC's equation, which then does the multipliers' work.
    """
    omega, chi, equations = _vorticity(context, context.strong)
    curls = chi.mapped(curl_of := context.operators.spaces.curl_of)
    equations.append((curls, viscous_equation(context, omega)))
    if context.delta:
        equations.append((chi, context.delta * _weak_curl(context, omega)))
    else:
        equations += _curl_free_part(context, omega, chi)
    return VorticityEquations(omega, equations, curls, omega.mapped(curl_of))


def _solenoidal(
    context: Context, name: str, velocities: Subspace, pressures: Subspace, moments: BlockMap
) -> tuple[BlockMap, list[Equation]]:
    """The divergence-free field with the given moments, and its equations."""
    operators = context.operators
    eta, r = BlockMap.unknown(name, velocities.basis), BlockMap.unknown("R", pressures.basis)
    return eta, [
        (eta, operators.mass @ eta - moments - operators.divergence.T @ r),
        (r, -1.0 * (operators.divergence @ eta)),
    ]


def reparametrised(context: Context) -> VorticityEquations:
    """The enstrophy scheme's ω through the velocity η = curl ω, with no smooth space for ω."""
    operators, constraints = context.operators, context.subspaces.constraints
    forms, spaces = operators.forms, operators.spaces
    eta, equations = _solenoidal(context, "eta", *constraints.pair, context.stress)

    # η must be a curl. In a periodic box it is so by itself, as the harmonic fields have no strain.
    harmonic = context.subspaces[Kind.ANY].potential.harmonic.fields
    if any(map(operators.is_strained, harmonic)):
        h = BlockMap.unknown(
            "flux", Matrix.from_columns(operators.comm, operators.mass.rows, harmonic)
        )
        equations += [(h, operators.mass @ eta), (eta, operators.mass @ h)]

    # The host of 𝕎 takes its place, if it belongs to a de Rham complex.
    host = spaces.vorticity.host
    rough = spaces.vorticity if host.ufl_element().discontinuous else Subspace.whole(host)
    gram = operators.matrix(forms.compatibility(Kind.ANY), forms.omega)
    omega = BlockMap.unknown("vorticity", rough.split(gram)[0].basis)
    curl_curl, moments = forms.vorticity_from_curl()
    defect = (
        operators.matrix(curl_curl, forms.omega) @ omega - operators.matrix(moments, forms.u) @ eta
    )
    return VorticityEquations(
        omega, [*equations, (omega, defect), *_curl_free_part(context, omega, omega)]
    )


def meevc(context: Context) -> VorticityEquations:
    """(ω, χ) = (u, curl χ). Dirichlet data enter it naturally."""
    omega, chi, equations = _vorticity(context, Kind.ANY & ~Kind.DIRICHLET)
    return VorticityEquations(omega, [*equations, (chi, _weak_curl(context, omega))])


def helicity(context: Context) -> VorticityEquations:
    """ω is curl u, projected onto the divergence-free velocities."""
    operators, forms, spaces = context.operators, context.operators.forms, context.operators.spaces
    curl = operators.matrix(ufl.inner(ufl.curl(forms.u), forms.v) * forms.dx, forms.u)
    pressures = spaces.pressure.without_constants(operators.boundary.pieces_without(Kind.ANY))
    moments = curl @ (operators.velocity @ context.state)
    omega, equations = _solenoidal(context, "vorticity", spaces.velocity, pressures, moments)
    return VorticityEquations(
        inclusion(spaces.velocity.host, spaces.vorticity.host) @ omega, equations
    )
