"""Fields that the flow carries, such as a temperature or a dye."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from types import MappingProxyType
from typing import Any

import numpy as np

from .data import Datum
from .errors import InputError
from .validation import finite_number

#: The names of the other fields and of the history's columns, and the beginnings of more of those.
_TAKEN = re.compile(
    "velocity|vorticity|pressure|reynolds_stress|step|t|dt|divergence|iterations|helicity|rejected"
    "|consistency|courant|vorticity_norm|(error|newton)_estimate|(stretching|boundary_term)_.*"
    "|(potential_)?(energy|enstrophy)(_.*)?"
)
_OWN_COLUMNS = "_(min|max|(integral|variance)(_.*)?)"


@dataclass(frozen=True)
class Flux:
    """The diffusive flux of a scalar into the fluid is given: κ ∂T/∂n = q, with n pointing out.

    Attributes:
        flux: The flux q, which adds to the scalar if it is positive. For a heat flux in W/m²,
            divide by ρ cₚ.
    """

    flux: Any


@dataclass(frozen=True, eq=False)
class Scalar:
    """A field T that obeys ∂ₜT + u·∇T = κ ΔT + s. Its data take the same forms as a `Flow`'s.

    Attributes:
        diffusivity: κ, which may be zero.
        initial: T at t = 0. It is projected in L², which keeps its integral.
        boundaries: For some of the named boundaries, the value of T or a `Flux`. The others have
            no diffusive flux. Give a value wherever fluid enters.
        source: The source s.
        buoyancy: A vector b, if T is to push the fluid with the force T b per unit mass. For a
            temperature it is −αg, with the expansion coefficient α and gravity g. With an
            outlet, let T be zero in the fluid outside, whose weight the outlet does not bear.
    """

    diffusivity: float
    _: KW_ONLY
    initial: Any = 0
    boundaries: Mapping[str, Any] = None  # type: ignore[assignment]
    source: Any = None
    buoyancy: Sequence[float] | None = None

    def __post_init__(self) -> None:
        """Check everything that can be checked without a domain."""
        if (diffusivity := finite_number("The diffusivity", self.diffusivity)) < 0:
            raise InputError(f"The diffusivity must be zero or more, not {self.diffusivity!r}.")
        sides = {} if self.boundaries is None else self.boundaries
        if not isinstance(sides, Mapping):
            raise InputError(
                "A scalar's `boundaries` must map names to values or fluxes: "
                "{'left': 1, 'top': Flux(0.5)}."
            )
        if Flux in map(type, sides.values()) and not diffusivity:
            raise InputError("A Flux is diffusive, so its scalar needs a diffusivity above zero.")
        object.__setattr__(self, "diffusivity", diffusivity)
        object.__setattr__(self, "boundaries", MappingProxyType(dict(sides)))
        if (buoyancy := self.buoyancy) is not None:
            parts = buoyancy.tolist() if isinstance(buoyancy, np.ndarray) else buoyancy
            if not isinstance(parts, list | tuple):
                raise InputError(f"The buoyancy must be a vector such as (0, 1), not {buoyancy!r}.")
            vector = tuple(finite_number("Each part of the buoyancy", it) for it in parts)
            object.__setattr__(self, "buoyancy", vector)


def is_buoyant(scalar: Scalar) -> bool:
    """Whether a scalar acts on the flow."""
    return any(scalar.buoyancy or ())


@dataclass(frozen=True)
class ScalarData:
    """The data of a scalar of some name. `values` and `fluxes` are by the boundaries' names."""

    initial: Datum
    source: Datum | None
    values: dict[str, Datum]
    fluxes: dict[str, Datum]

    @classmethod
    def of(cls, name: str, scalar: Scalar) -> "ScalarData":
        """Name each datum for messages."""
        values, fluxes = {}, {}
        for side, given in scalar.boundaries.items():
            if isinstance(given, Flux):
                fluxes[side] = Datum(f"flux of {name!r} on {side!r}", given.flux, 1)
            else:
                values[side] = Datum(f"value of {name!r} on {side!r}", given, 1)
        source = None if scalar.source is None else Datum(f"source of {name!r}", scalar.source, 1)
        initial = Datum(f"initial value of {name!r}", scalar.initial, 1, once=True)
        return cls(initial, source, values, fluxes)

    @property
    def lasting(self) -> list[Datum]:
        """The data that act after the start: the source, and the boundaries' values and fluxes."""
        return [*filter(None, [self.source]), *self.values.values(), *self.fluxes.values()]


def checked_scalars(scalars: object, dim: int) -> Mapping[str, Scalar]:
    """A read-only copy of a flow's scalars, if their names are free and their shapes right."""
    scalars = {} if scalars is None else scalars
    if not (
        isinstance(scalars, Mapping) and all(isinstance(it, Scalar) for it in scalars.values())
    ):
        raise InputError(f"`scalars` must be such as {{'T': Scalar(0.01)}}, not {scalars!r}.")
    for name in scalars:
        if not (isinstance(name, str) and re.fullmatch(r"\w+", name)):
            raise InputError(
                f"A scalar's name must be letters, digits and underscores, not {name!r}."
            )
    for name, scalar in scalars.items():
        if _TAKEN.fullmatch(name) or any(re.fullmatch(it + _OWN_COLUMNS, name) for it in scalars):
            raise InputError(
                f"The name {name!r} is taken by a field or a column of the history. Give the "
                "scalar another."
            )
        if scalar.buoyancy is not None and len(scalar.buoyancy) != dim:
            raise InputError(
                f"The buoyancy of {name!r} must have {dim} components, as the domain's points do, "
                f"not {len(scalar.buoyancy)}."
            )
    return MappingProxyType(dict(scalars))
