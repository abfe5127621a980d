"""The numerical choices, and the rules that complete and check them for a flow."""

from __future__ import annotations

import logging
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any

from ..domain import is_curved
from ..errors import InputError, require_choice
from ..flow import Flow
from ..schemes import FORMULATIONS, SCHEMES
from ..schemes.boundary import Kind, classify
from ..schemes.penalty import coercivity_bound
from ..spaces import COMPLEXES, Complex
from ..stepping import INTEGRATORS
from ..validation import is_number
from .compatibility import check_choices

logger = logging.getLogger("dolfinx_enstrophy")

CHOICES: dict[str, tuple[str, ...]] = {
    "scheme": tuple(SCHEMES),
    "elements": tuple(COMPLEXES),
    "formulation": tuple(FORMULATIONS),
    "integrator": tuple(INTEGRATORS),
    "boundary_method": ("vorticity", "traction"),
    "geometry": ("curved", "faceted"),
    "solver": ("auto", "direct", "iterative", "newton"),
}
_PENALTY_MARGIN = 2
"""The default σ, over the least that is sure to be coercive."""


@dataclass(frozen=True)
class Settings:
    """How a flow is discretised and solved. None leaves a choice to `resolved`."""

    scheme: str | None = None
    elements: str | None = None
    degree: int | None = None
    formulation: str | None = None
    integrator: str | None = None
    boundary_method: str | None = None
    geometry: str | None = None
    solver: str | None = None
    penalty: float | None = None
    reduced_penalty: float | None = None
    delta: float | None = None
    tolerance: float | None = None
    petsc_options: Mapping[str, object] | None = None

    def __post_init__(self) -> None:
        """Check each setting by itself."""
        for name, choices in CHOICES.items():
            if getattr(self, name) is not None:
                require_choice(name.replace("_", " "), getattr(self, name), choices)
        ranges = {
            "degree": ("a whole number from 1", lambda k: k >= 1 and isinstance(k, Integral)),
            "penalty": ("a positive number", lambda sigma: 0 < sigma < math.inf),
            "reduced_penalty": ("a number, zero or more", lambda sigma: 0 <= sigma < math.inf),
            "delta": ("a number, zero or more", lambda delta: 0 <= delta < math.inf),
            "tolerance": ("a number between 0 and 1", lambda tolerance: 0 < tolerance < 1),
        }
        for name, (wanted, valid) in ranges.items():
            value = getattr(self, name)
            if value is not None:
                if not (is_number(value) and valid(value)):
                    raise InputError(f"The {name} must be {wanted}, not {value!r}.")
                object.__setattr__(self, name, int(value) if name == "degree" else float(value))
        options = {} if self.petsc_options is None else self.petsc_options
        if not (isinstance(options, Mapping) and all(isinstance(key, str) for key in options)):
            raise InputError("petsc_options must map names to values: {'snes_monitor': None}.")

    def resolved(self, flow: Flow) -> Resolved:
        """With every choice made but σ, which needs the mesh. Senseless ones are refused."""
        given = {name: value for name, value in vars(self).items() if value is not None}
        chosen, dim = Resolved(**given), flow.domain.dim
        symmetric = set(classify(flow.domain, flow.boundaries).values()) <= {Kind.SYMMETRY}
        paper = chosen.boundary_method == "traction" and chosen.scheme == "enstrophy"
        multipliers = paper and not symmetric
        elements = self.elements or self._suitable_elements(flow, symmetric)
        family = COMPLEXES[elements]
        if dim == 2:
            formulation = "mixed" if multipliers else "streamfunction"
        else:
            auxiliary = family.auxiliary and chosen.scheme == "enstrophy"
            formulation = "reparametrised" if auxiliary else "mixed"
        degrees = family.degrees.get(dim, ())
        suited: dict[str, Any] = {
            "elements": elements,
            "formulation": formulation,
            "degree": degrees[0] if len(degrees) == 1 else 2,
        }
        chosen = Resolved(**(suited | given))
        check_choices(chosen, flow, symmetric=symmetric, multipliers=multipliers)
        return chosen

    def _suitable_elements(self, flow: Flow, symmetric: bool) -> str:
        """The conforming complex between flat free-slip walls, and otherwise the penalty method.

        The latter lets an unresolved boundary layer slip, where the former would oscillate.
        """
        dim = flow.domain.dim
        flat = symmetric and not any(is_curved(flow.domain, name) for name in flow.boundaries)
        penalised = (
            self.degree not in (None, dim)
            or self.scheme == "meevc"
            or (self.penalty, self.reduced_penalty) != (None, None)
            or self.solver == "iterative"
            or (dim == 3 and (self.delta or self.formulation == "streamfunction"))
            or (dim == 3 and self.formulation == "mixed" and self.scheme in (None, "enstrophy"))
        )
        if (
            self.formulation == "reparametrised"
            or self.scheme == "helicity"
            or (flat and not penalised)
        ):
            return "scott-vogelius"
        return "de-rham" if dim == 2 else "de-rham-hybrid"


@dataclass(frozen=True)
class Resolved(Settings):
    """Settings with the defaults filled in."""

    scheme: str = "enstrophy"
    elements: str = "de-rham"
    degree: int = 2
    formulation: str = "streamfunction"
    integrator: str = "midpoint"
    boundary_method: str = "vorticity"
    geometry: str = "curved"
    solver: str = "auto"
    delta: float = 0.0
    tolerance: float = 1e-12

    @property
    def reduction(self) -> float:
        """σ − σ̄."""
        return 0.0 if self.reduced_penalty is None else (self.penalty or 0.0) - self.reduced_penalty

    def with_penalty(self, flow: Flow, spaces: Complex) -> Resolved:
        """With σ chosen, or the user's checked, if any form holds it."""
        if not spaces.penalised:
            return self
        bound = coercivity_bound(spaces.domain.mesh, spaces.degree)
        default = float(math.ceil(round(_PENALTY_MARGIN * bound, 6)))
        penalty = self.penalty or default
        if (self.reduced_penalty or 0) > penalty:
            raise InputError(
                f"The reduced penalty {self.reduced_penalty:g} is above the penalty {penalty:g}."
            )
        if penalty <= bound and flow.domain.comm.rank == 0:
            logger.warning(
                "The penalty %g may be too small: on this mesh the viscous form is only sure to be "
                "coercive above %.3g, and without that a run can blow up. The default is %g.",
                penalty,
                bound,
                default,
            )
        return replace(self, penalty=penalty)
