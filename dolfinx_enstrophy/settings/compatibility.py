"""Which numerical choices have a meaning together, and for a given flow."""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING

from ..domain import is_curved
from ..errors import InputError
from ..flow import Flow, Slip
from ..spaces import COMPLEXES, Conformity
from ..spaces.complexes import Family

if TYPE_CHECKING:
    from .choices import Resolved


def check_choices(chosen: "Resolved", flow: Flow, *, symmetric: bool, multipliers: bool) -> None:
    """Refuse the first choice that has no meaning, and say what is valid.

    Args:
        chosen: The choices.
        flow: The flow.
        symmetric: Whether all its walls are flat and slip freely.
        multipliers: Whether the boundary's traction is to be solved for.
    """
    for objections in (
        _to_elements(chosen, flow, symmetric),
        _to_scheme(chosen, flow),
        _to_formulation(chosen, flow, symmetric, multipliers),
        to_iteration(chosen, flow) if chosen.solver == "iterative" else (),
    ):
        for objection in objections:
            raise InputError(objection)


def _listed(values: Iterable[object]) -> str:
    return ", ".join(map(str, values))


def _elements(dim: int, suits: Callable[[Family], bool] = lambda _: True) -> str:
    return _listed(name for name, it in COMPLEXES.items() if dim in it.degrees and suits(it))


def _is_penalised(family: Family) -> bool:
    return family.conformity is Conformity.PENALTY


def _to_elements(chosen: "Resolved", flow: Flow, symmetric: bool) -> Iterator[str]:
    dim, family = flow.domain.dim, COMPLEXES[chosen.elements]
    these = f"The {chosen.elements} elements"
    if dim not in family.degrees:
        yield f"{these} do not exist in {dim}D. Choose from: {_elements(dim)}."
    if chosen.degree not in family.degrees[dim]:
        valid = _listed(family.degrees[dim])
        yield f"{these} have no degree {chosen.degree} in {dim}D. Choose from: {valid}."
    for name, wall in flow.boundaries.items() if family.conforming else ():
        if isinstance(wall, Slip) and (wall.shape_operator or is_curved(flow.domain, name)):
            yield (
                f"{these} lock on the curved slip wall {name!r}: their velocity is continuous, so "
                "u·n = 0 on two facets that meet at an angle stops the fluid at every vertex. "
                f"Choose from: {_elements(dim, lambda it: not it.conforming)}."
            )
    if (chosen.penalty, chosen.reduced_penalty) != (None, None) and not _is_penalised(family):
        yield (
            f"{these} are {'' if family.conforming else 'weakly '}conforming and have no penalty. "
            f"Leave it out, or choose from: {_elements(dim, _is_penalised)}."
        )
    if dim == 3 and family.auxiliary:
        these, others = these.lower(), _elements(dim, lambda it: not it.auxiliary)
        if not symmetric:
            yield f"In 3D {these} need free-slip or periodic sides. Choose from: {others}."
        if chosen.delta:
            yield f"In 3D {these} take no delta. Leave it out, or choose from: {others}."


def _to_scheme(chosen: "Resolved", flow: Flow) -> Iterator[str]:
    dim, family = flow.domain.dim, COMPLEXES[chosen.elements]
    if chosen.scheme == "meevc" and not _is_penalised(family):
        yield (
            "The meevc scheme is defined on a de Rham complex. "
            f"Choose from: {_elements(dim, _is_penalised)}."
        )
    if chosen.scheme == "helicity" and not (dim == 3 and family.auxiliary):
        yield (
            "The helicity scheme is for scott-vogelius elements in 3D, whose vorticities include "
            "the velocities. Otherwise choose from: enstrophy, unstabilised, meevc."
        )
    if chosen.scheme != "enstrophy" and (chosen.delta or chosen.reduced_penalty is not None):
        yield f"delta and reduced_penalty belong to the enstrophy scheme, not to {chosen.scheme}."
    if chosen.boundary_method == "traction" and math.isinf(flow.reynolds):
        yield (
            "The traction method multiplies the wall pressure by the Reynolds number, "
            "which must be finite. Use the boundary method vorticity."
        )
    if chosen.boundary_method == "traction" and chosen.scheme == "meevc":
        yield "The meevc scheme takes only the boundary method vorticity."


def _to_formulation(
    chosen: "Resolved", flow: Flow, symmetric: bool, multipliers: bool
) -> Iterator[str]:
    family, stable = COMPLEXES[chosen.elements], chosen.scheme == "enstrophy"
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


def to_iteration(chosen: "Resolved", flow: Flow) -> Iterator[str]:
    """What keeps the iterative solver from a run."""
    needs = {
        "three dimensions, since in two the factors are small": flow.domain.dim == 3,
        f"one of the elements {_elements(3, _is_penalised)}": _is_penalised(
            COMPLEXES[chosen.elements]
        ),
        "the scheme enstrophy or unstabilised": chosen.scheme in ("enstrophy", "unstabilised"),
        "the formulation mixed": chosen.formulation == "mixed",
        "the boundary method vorticity": chosen.boundary_method == "vorticity",
        "an integrator of one stage: midpoint, euler or bdf2": chosen.integrator
        in ("midpoint", "euler", "bdf2"),
    }
    for need, met in needs.items():
        if not met:
            yield f"The iterative solver needs {need}. Otherwise choose the solver auto."
