"""The physical problem: a domain, a fluid, data and boundary conditions."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from types import MappingProxyType
from typing import Any

from mpi4py import MPI

import numpy as np
from dolfinx import mesh

from .data import Datum
from .domain import Domain
from .domain.display import html_of_fields
from .errors import InputError
from .scalar import Flux, Scalar, ScalarData, checked_scalars
from .terms import Term
from .validation import finite_number, is_number, positive_number


@dataclass(frozen=True)
class Dirichlet:
    """The velocity is given: u = g.

    Attributes:
        velocity: The given velocity g.
    """

    velocity: Any


class NoSlip(Dirichlet):
    """A wall at rest that the fluid sticks to: u = 0."""

    def __init__(self) -> None:
        super().__init__(0)


@dataclass(frozen=True)
class Slip:
    """A wall with friction: u·n = g·n and t·εu·n = γ t·(g − u) for tangents t.

    Attributes:
        friction: γ, an inverse length. The slip length is 1/(2γ).
        velocity: The wall's velocity g. Its normal part is a flow through the wall.
        shape_operator: ∇n of the smooth wall, with n pointing out of the fluid. A number κ stands
            for κI, and is −1/r round a ball of radius r. A function of x gives κ or the matrix.
            If omitted it is estimated from the mesh.
    """

    friction: float
    velocity: Any = None
    shape_operator: Any = None

    def __post_init__(self) -> None:
        """Check the numbers."""
        if not (is_number(self.friction) and 0 <= self.friction < math.inf):
            raise InputError(
                f"The friction must be a finite number, zero or more, not {self.friction!r}. "
                "For infinite friction use NoSlip or Dirichlet."
            )
        shape = self.shape_operator
        if not (shape is None or callable(shape) or (is_number(shape) and math.isfinite(shape))):
            raise InputError(
                f"The shape operator must be a finite number or a function of x, not {shape!r}."
            )


class FreeSlip(Slip):
    """A wall at rest with no friction: u·n = 0 and t·εu·n = 0."""

    def __init__(self, shape_operator: Any = None) -> None:
        """Take the wall's shape operator, as `Slip` does."""
        super().__init__(0.0, None, shape_operator)


@dataclass(frozen=True)
class Traction:
    """An open boundary with no shear: 2μ εu·n − p n = −p₀ n.

    Developed flow is disturbed near it, and fluid that enters through it brings energy without
    bound. `Outlet` has neither fault.

    Attributes:
        pressure: The pressure p₀ outside.
    """

    pressure: Any = 0


@dataclass(frozen=True)
class Outlet:
    """The do-nothing condition μ ∂u/∂n − p n = −p₀ n + ½ρ min(u·n, 0) u.

    Developed flow leaves through it undisturbed. The last term, of Braack and Mucha, takes away the
    energy of any fluid that comes back in.

    Attributes:
        pressure: The pressure p₀ outside.
    """

    pressure: Any = 0


@dataclass(frozen=True)
class Pressure:
    """The static pressure is given, and the tangential velocity is zero. Fluid may enter or leave.

    Attributes:
        pressure: The static pressure.
    """

    pressure: Any


Opening = Traction | Outlet | Pressure
Condition = Dirichlet | Slip | Opening


@dataclass(frozen=True)
class Stokes:
    """An initial velocity: the steady Stokes flow of a problem, with its data at t = 0.

    Attributes:
        flow: That problem, on the same domain. By default, the flow that this starts.
    """

    flow: Flow | None = None

    def __post_init__(self) -> None:
        """Check the type."""
        if not (self.flow is None or isinstance(self.flow, Flow)):
            raise InputError(f"Stokes takes a Flow, not {self.flow!r}.")


def boundary_datum(name: str, condition: Condition, dim: int) -> Datum:
    """The velocity or the pressure that a condition prescribes."""
    if isinstance(condition, Opening):
        return Datum(f"pressure on {name!r}", condition.pressure, 1)
    return Datum(f"velocity on {name!r}", condition.velocity, dim)


@dataclass(frozen=True, eq=False)
class Flow:
    """An incompressible flow: ∂ₜu + u·∇u + ∇p/ρ = 2ν div εu + f and div u = 0, with ν = μ/ρ.

    Give `viscosity` and `density` in any consistent units, or `reynolds` for ρ = 1 and ν = 1/Re.

    Data are constants, NumPy functions f(x) or f(x, t), or UFL expressions, such as a DOLFINx
    Constant or Function. Those may be changed between steps. On a surface, vectors have three
    components, and their part along its normal is dropped.

    Attributes:
        domain: Where the fluid is.
        reynolds: The inverse of the viscosity. `math.inf` gives the Euler equations.
        viscosity: The dynamic viscosity μ, in place of `reynolds`. It may be zero.
        density: ρ, which goes with `viscosity`. Pressures, given and found, and forces include it.
        boundaries: A condition for each named boundary.
        initial: The velocity at t = 0, or `Stokes()`. It is projected in L² onto the
            divergence-free fields that have the right flux through the boundary. Rest by default.
        forcing: The body force f, per unit mass.
        terms: More forces per unit mass, such as `Drag`, `Coriolis` or `Force`, which may depend
            on the velocity. Each has its own columns in the budgets.
        scalars: The fields that the flow carries, by their names, such as `{"T": Scalar(0.01)}`.
    """

    domain: Domain
    _: KW_ONLY
    reynolds: float | None = None
    viscosity: float | None = None
    density: float = 1.0
    boundaries: Mapping[str, Condition] = None  # type: ignore[assignment]
    initial: Any = None
    forcing: Any = None
    terms: Sequence[Term] = ()
    scalars: Mapping[str, Scalar] = None  # type: ignore[assignment]

    def __post_init__(self) -> None:
        """Check everything that can be checked without a discretisation."""
        if not isinstance(self.domain, Domain):
            raise InputError("A Flow needs a Domain. Wrap a mesh in Domain(mesh, boundaries).")
        self._check_fluid()
        boundaries = {} if self.boundaries is None else self.boundaries
        if not isinstance(boundaries, Mapping):
            raise InputError("`boundaries` must map names to conditions: {'top': FreeSlip(), ...}.")
        object.__setattr__(self, "boundaries", MappingProxyType(dict(boundaries)))
        object.__setattr__(self, "scalars", checked_scalars(self.scalars, self.domain._components))
        self._check_conditions()
        self._check_data()
        if not (
            isinstance(self.terms, list | tuple) and all(isinstance(it, Term) for it in self.terms)
        ):
            raise InputError(f"`terms` must be a list such as [Drag(0.1)], not {self.terms!r}.")
        object.__setattr__(self, "terms", tuple(self.terms))

    @property
    def kinematic_viscosity(self) -> float:
        """ν, which is μ/ρ or 1/Re."""
        return 1 / self.reynolds if self.reynolds else (self.viscosity or 0) / self.density

    def _check_fluid(self) -> None:
        density = positive_number("The density", self.density)
        object.__setattr__(self, "density", density)
        if self.reynolds is not None:
            if self.viscosity is not None or density != 1:
                raise InputError("Give either `reynolds`, or `viscosity` and `density`, not both.")
            if not (is_number(self.reynolds) and self.reynolds > 0):
                raise InputError(
                    f"The Reynolds number must be positive or infinite, not {self.reynolds!r}."
                )
        elif self.viscosity is None:
            raise InputError(
                "A Flow needs its `viscosity`, or its Reynolds number must be positive."
            )
        elif (viscosity := finite_number("The viscosity", self.viscosity)) < 0:
            raise InputError(f"The viscosity must be zero or more, not {self.viscosity!r}.")
        else:
            object.__setattr__(self, "viscosity", viscosity)

    def _repr_html_(self) -> str:
        return html_of_fields(self)

    def _check_conditions(self) -> None:
        """Each facet of the boundary needs one condition. Names may overlap."""
        domain = self.domain
        for name, condition in self.boundaries.items():
            domain.facets(name)  # refuses an unknown name
            if not isinstance(condition, Condition):
                raise InputError(
                    f"The condition on {name!r} must be Dirichlet(...), NoSlip(), Slip(...), "
                    f"FreeSlip(), Outlet(), Pressure(...) or Traction(), not {condition!r}."
                )
        for name, scalar in self.scalars.items():
            _holders(domain, scalar.boundaries, _equal_or_same, f"conditions for {name!r}")
        holder = _holders(domain, self.boundaries, _same, "conditions")
        bare = [
            repr(name)
            for name in domain.boundaries
            if domain.comm.allreduce(bool((holder[domain.facets(name)] < 0).any()), MPI.LOR)
        ]
        if bare:
            raise InputError(
                f"Every boundary needs a condition, and there is none on {', '.join(bare)}."
            )

    def _check_data(self) -> None:
        """Try the data at the middle of each cell or facet."""
        domain, dim, width = self.domain, self.domain.dim, self.domain._components
        cells = np.arange(domain.mesh.topology.index_map(dim).size_local, dtype=np.int32)
        trials = [(Datum("forcing", self.forcing, width), dim, cells)]
        if self.initial is Stokes:
            raise InputError("The initial velocity is the class Stokes. Write Stokes().")
        if not isinstance(self.initial, Stokes):
            trials.append((Datum("initial velocity", self.initial, width), dim, cells))
        elif (self.initial.flow or self).domain is not domain:
            raise InputError("A Stokes flow can only start a flow on the same Domain.")
        elif not (self.initial.flow or self).kinematic_viscosity:
            raise InputError("A Stokes flow needs a viscosity, or a finite Reynolds number.")
        for name, condition in self.boundaries.items():
            trials.append((boundary_datum(name, condition, width), dim - 1, domain.facets(name)))
        for data in map(ScalarData.of, self.scalars, self.scalars.values()):
            trials += [(it, dim, cells) for it in (data.initial, data.source) if it]
            sides = (data.values | data.fluxes).items()
            trials += [(it, dim - 1, domain.facets(name)) for name, it in sides]
        for datum, dimension, entities in trials:
            midpoints = mesh.compute_midpoints(domain.mesh, dimension, entities)
            datum.sampler(domain.comm, midpoints)(0.0)


def flow_data(flow: Flow) -> list[Datum]:
    """The forcing, what each boundary condition prescribes, and the like for each scalar."""
    dim = flow.domain._components
    on_boundaries = (boundary_datum(name, it, dim) for name, it in flow.boundaries.items())
    scalars = (it for named in flow.scalars.items() for it in ScalarData.of(*named).lasting)
    return [Datum("forcing", flow.forcing, dim), *on_boundaries, *scalars]


def straightened(flow: Flow) -> Flow:
    """A copy of a flow, on straight cells."""

    def moved(flow: Flow) -> Flow:
        other = flow.initial.flow if isinstance(flow.initial, Stokes) else None
        return replace(flow, domain=domain, initial=Stokes(moved(other)) if other else flow.initial)

    domain = flow.domain.straightened()
    return flow if domain is flow.domain else moved(flow)


def _holders(
    domain: Domain, conditions: Mapping[str, Any], same: Callable[[Any, Any], bool], what: str
) -> np.ndarray:
    """The number of each owned facet's condition, or −1. Names that overlap must have the same."""
    holder = np.full(domain.mesh.topology.index_map(domain.dim - 1).size_local, -1)
    given = list(conditions.items())
    for number, (name, condition) in enumerate(given):
        facets = domain.facets(name)
        for other in sorted(set().union(*domain.comm.allgather(set(holder[facets]) - {-1}))):
            if not same(condition, given[other][1]):
                raise InputError(
                    f"The boundaries {given[other][0]!r} and {name!r} overlap and have "
                    f"different {what}. Give the part that they share one condition."
                )
        holder[facets] = number
    return holder


def _equal_or_same(first: Any, second: Any) -> bool:
    """Whether two conditions of a scalar are equal values, or equal fluxes."""
    if isinstance(first, Flux) and isinstance(second, Flux):
        first, second = first.flux, second.flux
    return _equal(first, second)


def _equal(first: Any, second: Any) -> bool:
    """Whether two data are equal numbers, or lists of such and of identical functions."""
    if isinstance(first, list | tuple) and isinstance(second, list | tuple):
        return len(first) == len(second) and all(map(_equal, first, second))
    if callable(first) or callable(second):
        return first is second
    return np.array_equal(first, second)


def _same(first: Condition, second: Condition) -> bool:
    """Whether two conditions are of one kind, with equal numbers and identical functions."""
    ours, theirs = vars(first), vars(second)
    alike = type(first) is type(second) or not isinstance(first, Opening)
    return (
        alike
        and ours.keys() == theirs.keys()
        and all(value is theirs[key] or _equal(value, theirs[key]) for key, value in ours.items())
    )
