"""Which numerical choices have a meaning together, and for a given flow."""

from collections.abc import Callable, Iterable, Iterator

from ..domain import is_curved, is_geodesic
from ..domain.curved import order_of
from ..errors import InputError
from ..flow import Flow, Outlet, Pressure, Slip
from ..scalar import is_buoyant
from ..schemes import SCHEMES
from ..schemes.table import Scheme
from ..spaces import COMPLEXES
from ..spaces.complexes import Family
from ..stepping import INTEGRATORS
from .choices import Settings


def check_choices(chosen: Settings, flow: Flow, *, symmetric: bool, multipliers: bool) -> None:
    """Refuse the first choice that has no meaning, and say what is valid.

    Args:
        chosen: The choices.
        flow: The flow.
        symmetric: Whether all its walls are flat and slip freely.
        multipliers: Whether the boundary's traction is to be solved for.
    """
    for objections in (
        _to_surface(chosen, flow) if flow.domain._is_surface else (),
        _to_elements(chosen, flow, symmetric),
        _to_scheme(chosen, flow),
        _to_explicit(chosen, multipliers) if INTEGRATORS[chosen.integrator].explicit else (),
        _to_formulation(chosen, flow, symmetric, multipliers),
        to_iteration(chosen, flow) if chosen.solver == "iterative" else (),
    ):
        for objection in objections:
            raise InputError(objection)


def _listed(values: Iterable[object]) -> str:
    return ", ".join(map(str, values))


def _elements(dim: int, suits: Callable[[Family], bool] = lambda _: True) -> str:
    return _listed(name for name, it in COMPLEXES.items() if dim in it.degrees and suits(it))


def _schemes(suits: Callable[[Scheme], bool]) -> str:
    return _listed(name for name, it in SCHEMES.items() if suits(it))


def _is_penalised(family: Family) -> bool:
    return family.penalised


def _to_surface(chosen: Settings, flow: Flow) -> Iterator[str]:
    if not _is_penalised(COMPLEXES[chosen.elements]):
        yield (
            f"The {chosen.elements} elements do not exist on a surface. "
            f"Choose from: {_elements(2, _is_penalised)}."
        )
    if chosen.boundary_method == "traction":
        yield "The traction method is not for surfaces. Leave `boundary_method` out."
    for name, wall in flow.boundaries.items():
        if isinstance(wall, Slip) and wall.shape_operator is not None:
            yield f"On a surface the mesh gives {name!r} its curve. Leave its shape_operator out."
        flat = order_of(flow.domain.mesh) == 1
        if isinstance(wall, Slip) and flat and not is_geodesic(flow.domain, name):
            yield (
                f"The slip wall {name!r} curves within the surface, and a flow that slips along a "
                "polygon does not converge to one that slips along the curve. Mesh the surface "
                "with triangles of order 2 or 3."
            )


def _to_elements(chosen: Settings, flow: Flow, symmetric: bool) -> Iterator[str]:
    dim, family = flow.domain.dim, COMPLEXES[chosen.elements]
    these = f"The {chosen.elements} elements"
    if dim not in family.degrees:
        yield f"{these} do not exist in {dim}D. Choose from: {_elements(dim)}."
    if chosen.degree not in family.degrees[dim]:
        valid = _listed(family.degrees[dim])
        yield f"{these} have no degree {chosen.degree} in {dim}D. Choose from: {valid}."
    for name, wall in flow.boundaries.items() if family.conforming else ():
        if isinstance(wall, Pressure) and is_curved(flow.domain, name):
            yield (
                f"{these} lock on the curved boundary {name!r}: with no tangential velocity on two "
                "facets that meet at an angle, a continuous velocity vanishes at their vertex. "
                f"Choose from: {_elements(dim, lambda it: not it.conforming)}."
            )
        if isinstance(wall, Slip) and (wall.shape_operator or is_curved(flow.domain, name)):
            yield (
                f"{these} lock on the curved slip wall {name!r}: their velocity is continuous, so "
                "u·n = 0 on two facets that meet at an angle stops the fluid at every vertex. "
                f"Choose from: {_elements(dim, lambda it: not it.conforming)}."
            )
    if chosen.needs_penalty and not _is_penalised(family):
        yield (
            f"{these} are {'' if family.conforming else 'weakly '}conforming and have no penalty. "
            f"Leave it out, or choose from: {_elements(dim, _is_penalised)}."
        )
    if chosen.reduced_penalty is not None and chosen.penalty == "local":
        yield 'reduced_penalty stands for σ in σ/h, so the penalty must be a number or "global".'
    if chosen.upwind and family.conforming and not SCHEMES[chosen.scheme].upwind:
        yield (
            f"{these} are continuous, so the upwind term has no jumps to damp. Leave `upwind` out, "
            f"or choose from: {_elements(dim, lambda it: not it.conforming)}."
        )
    if dim == 3 and family.auxiliary:
        these, others = these.lower(), _elements(dim, lambda it: not it.auxiliary)
        if not symmetric:
            yield f"In 3D {these} need free-slip or periodic sides. Choose from: {others}."
        if chosen.delta:
            yield f"In 3D {these} take no delta. Leave it out, or choose from: {others}."


def _to_scheme(chosen: Settings, flow: Flow) -> Iterator[str]:
    dim, family, scheme = flow.domain.dim, COMPLEXES[chosen.elements], SCHEMES[chosen.scheme]
    if not scheme.suits(family, dim):
        others = _elements(dim, lambda it: scheme.suits(it, dim))
        yield (
            f"The {chosen.scheme} scheme {scheme.needs}. "
            + (f"Choose from: {others}. Or choose" if others else "Choose")
            + f" a scheme from: {_schemes(lambda it: it.suits(family, dim))}."
        )
    if not scheme.stable and (chosen.delta or chosen.reduced_penalty is not None):
        yield f"delta and reduced_penalty belong to the enstrophy scheme, not to {chosen.scheme}."
    if chosen.boundary_method == "traction" and not flow.kinematic_viscosity:
        yield (
            "The traction method multiplies the wall pressure by the Reynolds number, "
            "which must be finite. Use the boundary method vorticity."
        )
    if chosen.boundary_method == "traction" and any(
        isinstance(it, Outlet | Pressure) for it in flow.boundaries.values()
    ):
        yield "The traction method has no Outlet or Pressure. Use Traction, or another method."
    if chosen.boundary_method == "nearest" and chosen.delta:
        yield "delta has no part in the nearest vorticity. Use the boundary method vorticity."
    if chosen.boundary_method not in scheme.vorticities:
        methods = _listed(scheme.vorticities)
        yield f"The {chosen.scheme} scheme takes only the boundary method {methods}."


def _to_explicit(chosen: Settings, multipliers: bool) -> Iterator[str]:
    if multipliers:
        yield (
            "The traction method finds the vorticity together with the acceleration, which an "
            "explicit step cannot. Choose another boundary method, or another integrator."
        )
    if chosen.solver == "newton":
        yield "An explicit step has no equations for Newton's method. Leave `solver` out."


def _to_formulation(
    chosen: Settings, flow: Flow, symmetric: bool, multipliers: bool
) -> Iterator[str]:
    family, stable = COMPLEXES[chosen.elements], SCHEMES[chosen.scheme].stable
    if multipliers and chosen.formulation != "mixed":
        yield "The traction method needs the pressure on the walls. Use the formulation mixed."
    if flow.domain.dim == 3 and family.auxiliary:
        valid = "reparametrised" if stable else "mixed"
        if chosen.formulation != valid:
            yield (
                f"In 3D the {chosen.elements} elements have no smooth space for the vorticity or a "
                f"stream function. With the {chosen.scheme} scheme, use the formulation {valid}."
            )
    plain = symmetric and family.conforming and stable and not chosen.delta
    if chosen.formulation == "reparametrised" and not plain:
        yield (
            "The reparametrised formulation is that of the enstrophy scheme on scott-vogelius "
            "or guzman-neilan elements, with flat free-slip or periodic sides and no delta. "
            "Use the formulation streamfunction or mixed."
        )


def to_iteration(chosen: Settings, flow: Flow) -> Iterator[str]:
    """What keeps the iterative solver from a run."""
    one_stage = [name for name, it in INTEGRATORS.items() if it.stages == 1]
    needs = {
        "a domain in the plane or in space, and not a surface": not flow.domain._is_surface,
        f"one of the elements {_elements(flow.domain.dim, _is_penalised)}": _is_penalised(
            COMPLEXES[chosen.elements]
        ),
        f"one of the schemes {_schemes(lambda it: it.iterative)}": SCHEMES[chosen.scheme].iterative,
        "a flow with no buoyancy": not any(map(is_buoyant, flow.scalars.values())),
        "an implicit integrator, for a flow with scalars": not (
            flow.scalars and INTEGRATORS[chosen.integrator].explicit
        ),
        "the formulation mixed": chosen.formulation == "mixed",
        "the boundary method vorticity": chosen.boundary_method == "vorticity"
        or not SCHEMES[chosen.scheme].stable,
        f"an integrator of one stage: {_listed(one_stage)}": chosen.integrator in one_stage,
    }
    for need, met in needs.items():
        if not met:
            yield f"The iterative solver needs {need}. Otherwise choose the solver auto."
