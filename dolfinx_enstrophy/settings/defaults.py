"""The choices that suit a flow, for the settings that a user leaves open."""

import math
from dataclasses import replace
from typing import Any

from ..domain import is_curved
from ..errors import InputError
from ..flow import Flow
from ..forces import Coriolis
from ..scalar import is_buoyant
from ..schemes import SCHEMES, Problem
from ..schemes.boundary import Kind, classify
from ..schemes.cell_shapes import aspect_ratio
from ..schemes.penalty import coercivity_bound
from ..spaces import COMPLEXES, Complex
from ..spaces.complexes import Family
from ..validation import is_number
from .bodies import has_unresolved_body
from .choices import DEFAULTS, Settings
from .compatibility import check_choices
from .stream import has_fast_stream

_PENALTY_MARGIN = 2
"""The global σ, over the least that is sure to be coercive."""
_THIN = 10
"""Cells that are this many times as long as they are high are taken for wall layers."""


def resolved(requested: Settings, flow: Flow) -> Settings:
    """With every choice made but a global σ, which needs the mesh. Senseless ones are refused."""
    dim, kinds = flow.domain.dim, Kind.NONE
    for kind in classify(flow.domain, flow.boundaries).values():
        kinds |= kind
    symmetric = not kinds & ~Kind.SYMMETRY
    elements = requested.elements or _suitable_elements(requested, flow, symmetric)
    family = COMPLEXES[elements]
    chosen = Settings(
        **DEFAULTS | suitable_method(requested, kinds, flow, family) | requested.given
    )
    stable = SCHEMES[chosen.scheme].stable
    multipliers = chosen.boundary_method == "traction" and stable and not symmetric
    if dim == 2:
        formulation = "mixed" if multipliers or chosen.solver == "iterative" else "streamfunction"
    else:
        formulation = "reparametrised" if family.auxiliary and stable else "mixed"
    degrees = family.degrees.get(dim, ())
    degree = degrees[0] if len(degrees) == 1 else 2
    spaces: dict[str, Any] = {"elements": elements, "formulation": formulation, "degree": degree}
    chosen = Settings(**spaces | chosen.given)
    check_choices(chosen, flow, symmetric=symmetric, multipliers=multipliers)
    return chosen


def suitable_method(asked: Settings, kinds: Kind, flow: Flow, family: Family) -> dict[str, Any]:
    """The scheme, boundary method, upwind weight and integrator for these walls and elements."""
    walled, jumps = kinds & ~Kind.SYMMETRY, not family.conforming
    sticky_or_open = kinds & (Kind.DIRICHLET | Kind.OUTLET)
    about_omega = asked.boundary_method or asked.delta or asked.reduced_penalty is not None
    name = asked.scheme or (
        "upwind" if jumps and not about_omega and _has_poor_omega(flow, kinds) else "enstrophy"
    )
    scheme, bounded = SCHEMES[name], flow.domain.dim == 2 and not walled  # by the enstrophy law
    nearest = scheme.stable and sticky_or_open and not (asked.delta or asked.solver == "iterative")
    # A scalar's sides start as suddenly as a wall does, and buoyancy passes its ringing on.
    stiff = any(
        it.diffusivity and (it.boundaries or is_buoyant(it)) for it in flow.scalars.values()
    )
    smoothing = 1.0 if asked.upwind is None else asked.upwind
    return {
        "scalar_upwind": smoothing if flow.scalars else None,
        "scheme": name,
        "boundary_method": "nearest" if nearest else "vorticity",
        "upwind": float(jumps and not bounded) if scheme.upwind is None else scheme.upwind,
        "integrator": "bdf2-damped" if walled or stiff else "midpoint",
    }


def _has_poor_omega(flow: Flow, kinds: Kind) -> bool:
    """Whether the upwind scheme measures better than the enstrophy scheme.

    It does in 3D, where fluid may enter by a `Pressure`, on wall layers, and at unresolved bodies.
    """
    if flow.domain.dim == 3 or kinds & Kind.PRESSURE:
        return True
    layered = kinds & (Kind.DIRICHLET | Kind.OUTLET) and aspect_ratio(flow.domain.mesh) > _THIN
    return bool(layered or has_unresolved_body(flow))


def _suitable_elements(chosen: Settings, flow: Flow, symmetric: bool) -> str:
    """The conforming complex between flat free-slip walls, and otherwise the penalty method.

    The latter lets an unresolved boundary layer slip, where the former would oscillate.
    """
    dim, scheme = flow.domain.dim, SCHEMES[chosen.scheme or "enstrophy"]
    conforming, penalised = "scott-vogelius", "de-rham" if dim == 2 else "de-rham-hybrid"
    if flow.domain._is_surface:
        return penalised
    flat = symmetric and not any(is_curved(flow.domain, name) for name in flow.boundaries)
    needs_penalty = (
        chosen.degree not in (None, dim)
        or not scheme.suits(COMPLEXES[conforming], dim)
        or chosen.needs_penalty
        or chosen.upwind
        or chosen.solver == "iterative"
        or (dim == 3 and (chosen.delta or chosen.formulation == "streamfunction"))
        or (dim == 3 and chosen.formulation == "mixed" and scheme.stable)
    )
    if chosen.formulation == "reparametrised" or not scheme.suits(COMPLEXES[penalised], dim):
        return conforming
    left_open = chosen.given.keys().isdisjoint({"scheme", "degree", "boundary_method"})
    if not flat or needs_penalty or (dim == 3 and left_open and has_fast_stream(flow)):
        return penalised
    return conforming


def with_penalty(chosen: Settings, spaces: Complex) -> Settings:
    """With the penalty "local", or a σ that is found or given, or None if no form holds it."""
    if not spaces.penalised:
        return replace(chosen, penalty=None)
    if chosen.penalty in (None, "local") and chosen.reduced_penalty is None:
        return replace(chosen, penalty="local")
    penalty = chosen.penalty
    if not isinstance(penalty, float):
        bound = coercivity_bound(spaces.domain.mesh, spaces.degree)
        penalty = float(math.ceil(round(_PENALTY_MARGIN * bound, 6)))
    if (chosen.reduced_penalty or 0) > penalty:
        raise InputError(
            f"The reduced penalty {chosen.reduced_penalty:g} is above the penalty {penalty:g}."
        )
    return replace(chosen, penalty=penalty)


def risks(chosen: Settings, problem: Problem) -> dict[str, str]:
    """The ways in which these settings are known to let a run go wrong, each with its remedy."""
    spaces, boundary, found = problem.operators.spaces, problem.operators.boundary, {}
    if isinstance(chosen.penalty, float):
        bound = coercivity_bound(spaces.domain.mesh, spaces.degree)
        if chosen.penalty <= bound:
            found["penalty"] = (
                f"The penalty {chosen.penalty:g} may be too small: on this mesh the viscous form "
                f"is only sure to be coercive above {bound:.3g}. The default is safe."
            )
    turning = problem.momentum.terms.get(Coriolis.name)
    if (
        problem.operators.forms.on_surface
        and isinstance(turning, Coriolis)
        and is_number(turning.f)
    ):
        found["rotation"] = (
            "One number is a constant f, and that is not a surface's rotation. For a rotation "
            "with the angular velocity Ω about z, give Coriolis((0, 0, 2 * Ω))."
        )
    if problem.reconstruct and not chosen.upwind:
        if spaces.gauge and not spaces.conforming and SCHEMES[chosen.scheme].stable:
            found["method"] = (
                "In 3D the enstrophy scheme with no upwind term amplifies noise on these elements, "
                "even in a uniform stream. Leave `scheme` and `upwind` out for a safe method."
            )
        elif boundary.crossed:
            found["method"] = (
                "With no upwind term, noise can grow at inlets, outlets and moving walls. Leave "
                "`elements` and `upwind` out for a safe method."
            )
    return found
