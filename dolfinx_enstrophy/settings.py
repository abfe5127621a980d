"""The numerical choices, and the rules that complete and check them for a flow."""

from __future__ import annotations

import logging
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from numbers import Integral

from .domain import is_curved
from .errors import InputError, require_choice
from .flow import Flow, Slip, is_number
from .schemes import FORMULATIONS, SCHEMES
from .schemes.boundary import Kind, classify
from .schemes.penalty import coercivity_bound
from .spaces import COMPLEXES, Complex
from .stepping import INTEGRATORS, SOLVERS

logger = logging.getLogger("dolfinx_enstrophy")

CHOICES: dict[str, tuple[str, ...]] = {
    "scheme": tuple(SCHEMES),
    "elements": tuple(COMPLEXES),
    "formulation": tuple(FORMULATIONS),
    "integrator": tuple(INTEGRATORS),
    "boundary_method": ("vorticity", "traction"),
    "solver": tuple(SOLVERS),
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
    solver: str | None = None
    penalty: float | None = None
    delta: float | None = None
    tolerance: float | None = None
    petsc_options: Mapping[str, object] | None = None

    def __post_init__(self) -> None:
        """Check each setting by itself."""
        for name, choices in CHOICES.items():
            if getattr(self, name) is not None:
                require_choice(name.replace("_", " "), getattr(self, name), choices)
        ranges = {
            "degree": ("a whole number from 1", lambda k: isinstance(k, Integral) and k >= 1),
            "penalty": ("a positive number", lambda sigma: 0 < sigma < math.inf),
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
        if flow.domain.dim != 2:
            raise InputError("Only two-dimensional flows can be simulated so far.")
        chosen = Resolved(
            **{name: value for name, value in vars(self).items() if value is not None}
        )
        symmetric = set(classify(flow.domain, flow.boundaries).values()) <= {Kind.SYMMETRY}
        paper = chosen.boundary_method == "traction" and chosen.scheme == "enstrophy"
        multipliers = paper and not symmetric
        chosen = replace(
            chosen,
            elements=self.elements or chosen._suitable_elements(flow, symmetric),
            formulation=self.formulation or ("mixed" if multipliers else "streamfunction"),
        )
        chosen._check_elements(flow)
        chosen._check_methods(flow, symmetric, multipliers)
        return chosen


@dataclass(frozen=True)
class Resolved(Settings):
    """Settings with the defaults filled in."""

    scheme: str = "enstrophy"
    elements: str = "de-rham"
    degree: int = 2
    formulation: str = "streamfunction"
    integrator: str = "midpoint"
    boundary_method: str = "vorticity"
    solver: str = "auto"
    delta: float = 0.0
    tolerance: float = 1e-12

    def _suitable_elements(self, flow: Flow, symmetric: bool) -> str:
        """The conforming complex between flat free-slip walls, and otherwise the penalty method.

        The latter lets an unresolved boundary layer slip, where the former would oscillate.
        """
        flat = symmetric and not any(is_curved(flow.domain, name) for name in flow.boundaries)
        penalised = self.degree != 2 or self.scheme == "meevc" or self.penalty is not None
        conforming = self.formulation == "reparametrised" or (flat and not penalised)
        return "scott-vogelius" if conforming else "de-rham"

    def _check_elements(self, flow: Flow) -> None:
        family = COMPLEXES[self.elements]
        others = " or ".join(name for name, other in COMPLEXES.items() if not other.conforming)
        if self.degree not in family.degrees:
            raise InputError(
                f"The {self.elements} elements have no degree {self.degree}. "
                f"Choose from: {', '.join(map(str, family.degrees))}."
            )
        if not family.conforming:
            return
        for name, wall in flow.boundaries.items():
            if isinstance(wall, Slip) and (wall.shape_operator or is_curved(flow.domain, name)):
                raise InputError(
                    f"The {self.elements} elements lock on the curved slip wall {name!r}: their "
                    "velocity is continuous, so u·n = 0 on two facets that meet at an angle stops "
                    f"the fluid at every vertex. Use the elements {others}."
                )
        if self.scheme == "meevc":
            raise InputError(f"The meevc scheme is defined on the elements {others}.")
        if self.penalty is not None:
            raise InputError(
                f"The {self.elements} elements are conforming and have no penalty. "
                f"Leave it out, or use the elements {others}."
            )

    def _check_methods(self, flow: Flow, symmetric: bool, multipliers: bool) -> None:
        if self.delta and self.scheme != "enstrophy":
            raise InputError(f"delta belongs to the enstrophy scheme, not to {self.scheme}.")
        if self.boundary_method == "traction":
            if math.isinf(flow.reynolds):
                raise InputError(
                    "The traction method multiplies the wall pressure by the Reynolds number, "
                    "which must be finite. Use the boundary method vorticity."
                )
            if self.scheme == "meevc":
                raise InputError("The meevc scheme takes only the boundary method vorticity.")
        if multipliers and self.formulation != "mixed":
            raise InputError(
                "The traction method needs the pressure on the walls. Use the formulation mixed."
            )
        if self.formulation == "reparametrised":
            conforming = COMPLEXES[self.elements].conforming
            if not symmetric or not conforming or self.scheme != "enstrophy" or self.delta:
                raise InputError(
                    "The reparametrised formulation is that of the enstrophy scheme on "
                    "scott-vogelius elements, with flat free-slip or periodic sides and no delta. "
                    "Use the formulation streamfunction or mixed."
                )

    def with_penalty(self, flow: Flow, spaces: Complex) -> Resolved:
        """With σ chosen, or the user's checked, if any form holds it."""
        if spaces.conforming:
            return self
        bound = coercivity_bound(spaces.domain.mesh, spaces.degree)
        default = float(math.ceil(round(_PENALTY_MARGIN * bound, 6)))
        if self.penalty is None:
            return replace(self, penalty=default)
        if self.penalty <= bound and flow.domain.comm.rank == 0:
            logger.warning(
                "The penalty %g may be too small: on this mesh the viscous form is only sure to be "
                "coercive above %.3g, and without that a run can blow up. The default is %g.",
                self.penalty,
                bound,
                default,
            )
        return self
