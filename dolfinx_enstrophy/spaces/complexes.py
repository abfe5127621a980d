"""The discrete complexes: gauge → (grad) → vorticity → (curl) → velocity → (div) → pressure."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property, partial
from typing import Any
from weakref import WeakKeyDictionary

import basix
import basix.ufl
import numpy as np
import ufl
from dolfinx import fem

from ..domain import Domain, alfeld_split
from ..elements import Element, constant_divergence_bdm, guzman_neilan, mardal_tai_winther
from ..linalg import Matrix
from .c1 import hsieh_clough_tocher
from .calculus import curl
from .cellwise import inclusion
from .gluing import glued
from .macro import condensed_pair
from .subspace import Subspace, owned_size


class Conformity(Enum):
    """How the tangential velocity is held together across facets. The normal one never jumps."""

    STRONG = auto()
    """The velocity is continuous."""
    WEAK = auto()
    """The velocity's moments against the rigid motions of each facet are continuous."""
    PENALTY = auto()
    """Only an interior penalty holds the tangential velocity together."""


@dataclass(frozen=True)
class Complex:
    """The spaces 𝔸 → 𝕎 → 𝕌 → ℙ, joined by grad, curl and div, without boundary conditions.

    Attributes:
        domain: Where they live.
        degree: The highest degree of the divergence-free velocities.
        vorticity: 𝕎.
        velocity: 𝕌.
        pressure: ℙ.
        gauge: 𝔸, in 3D.
        fluxes: If 𝔸 and 𝕎 only belong to a larger de Rham complex, the space
            that follows them there. It holds 𝕌.
        lean_pair: Makes smaller spaces for 𝕌 and ℙ with the same divergence-free velocities,
            for when the pressure itself is not wanted.
        conformity: That of 𝕌.
        subcells: For Scott–Vogelius triangles, the three cells of each owned macro cell.
    """

    domain: Domain
    degree: int
    vorticity: Subspace
    velocity: Subspace
    pressure: Subspace
    gauge: Subspace | None = None
    fluxes: fem.FunctionSpace | None = None
    lean_pair: Callable[[], tuple[Subspace, Subspace]] | None = None
    conformity: Conformity = Conformity.PENALTY
    subcells: np.ndarray | None = None

    @property
    def conforming(self) -> bool:
        """Whether the velocities lie in H¹."""
        return self.conformity is Conformity.STRONG

    @property
    def penalised(self) -> bool:
        """Whether the strain needs a penalty."""
        return self.conformity is Conformity.PENALTY

    @cached_property
    def lean(self) -> tuple[Subspace, Subspace]:
        """What `lean_pair` makes, or else 𝕌 and ℙ."""
        return self.lean_pair() if self.lean_pair else (self.velocity, self.pressure)

    @cached_property
    def curl(self) -> Matrix:
        """The curl from 𝕎 to 𝕌, on the hosts' coefficients."""
        return inclusion(self.vorticity.host, self.velocity.host, curl)

    @cached_property
    def gradient(self) -> Matrix:
        """The gradient from 𝔸 to 𝕎, on the hosts' coefficients."""
        assert self.gauge
        return inclusion(self.gauge.host, self.vorticity.host, ufl.grad)

    @cached_property
    def _curls(self) -> WeakKeyDictionary[Matrix, Matrix]:
        return WeakKeyDictionary()

    def curl_of(self, basis: Matrix) -> Matrix:
        """The curls of functions in 𝕎, as sparse as they can be. They last as long as the basis."""
        if basis not in self._curls:
            self._curls[basis] = (self.curl @ basis).pruned()
        return self._curls[basis]

    def forget_curls(self) -> None:
        """Drop `curl` and all that `curl_of` keeps, until they are next wanted."""
        for name in "curl", "_curls":
            vars(self).pop(name, None)


def _space(
    domain: Domain, family: str, degree: int, shape: tuple[int, ...] | None = None
) -> Subspace:
    moments = family in ("N1curl", "N2curl", "BDM", "RT")
    variant = basix.LagrangeVariant.legendre if moments else basix.LagrangeVariant.unset
    element = basix.ufl.element(family, domain.mesh.basix_cell(), degree, variant, shape=shape)
    return Subspace.whole(fem.functionspace(domain.mesh, element))


def _head(domain: Domain, degree: int, *, trimmed: bool) -> dict[str, Any]:
    """The spaces of a de Rham complex that come before velocities of a degree."""
    if domain.dim == 2:
        return {"vorticity": _space(domain, "P", degree + 1)}
    return {
        "gauge": _space(domain, "P", degree + (1 if trimmed else 2)),
        "vorticity": _space(domain, "N1curl" if trimmed else "N2curl", degree + 1),
    }


def scott_vogelius(domain: Domain, degree: int) -> Complex:
    """Continuous velocities and discontinuous pressures on the Alfeld split.

    In 2D Hsieh–Clough–Tocher comes before them. In 3D the polynomial de
    Rham complex stands in for the smooth spaces.
    """
    split, subcells = alfeld_split(domain)
    if domain.dim == 2:
        smooth = hsieh_clough_tocher(split.mesh, subcells)
        head: dict[str, Any] = {"vorticity": smooth, "subcells": subcells}
    else:
        head = _head(split, degree, trimmed=False) | {"fluxes": _space(split, "BDM", degree).host}
    velocity, pressure = _space(split, "P", degree, (split.dim,)), _space(split, "DG", degree - 1)
    lean = partial(condensed_pair, velocity.host, pressure.host, subcells)
    head |= {"lean_pair": lean, "conformity": Conformity.STRONG}
    return Complex(split, degree, velocity=velocity, pressure=pressure, **head)


def de_rham(domain: Domain, degree: int, *, trimmed_head: bool = False) -> Complex:
    """BDM velocities. In 3D a trimmed head has Nédélec vorticities of the first kind."""
    velocity, pressure = _space(domain, "BDM", degree), _space(domain, "DG", degree - 1)

    def lean_pair() -> tuple[Subspace, Subspace]:
        element = constant_divergence_bdm(domain.mesh.basix_cell(), degree)
        lean, constants = fem.functionspace(domain.mesh, element), _space(domain, "DG", 0).host
        fluxes, cells = owned_size(lean), owned_size(constants)
        return (
            Subspace(velocity.host, inclusion(lean, velocity.host), np.ones(fluxes, int)),
            Subspace(
                pressure.host, inclusion(constants, pressure.host), np.ones(cells, int), cells
            ),
        )

    head, lean = _head(domain, degree, trimmed=trimmed_head), lean_pair if degree > 1 else None
    return Complex(domain, degree, velocity=velocity, pressure=pressure, lean_pair=lean, **head)


def de_rham_trimmed(domain: Domain, degree: int) -> Complex:
    """Raviart–Thomas velocities."""
    velocity, pressure = _space(domain, "RT", degree + 1), _space(domain, "DG", degree)
    head = _head(domain, degree, trimmed=True)
    return Complex(domain, degree, velocity=velocity, pressure=pressure, **head)


@dataclass(frozen=True)
class Family:
    """What must be known of a complex before it is built.

    Attributes:
        build: Makes it, from a domain and a degree.
        degrees: The paper's k that it has, in each dimension that it has. The velocities hold all
            polynomials of that degree.
        conformity: That of its velocities.
        auxiliary: Whether in 3D a de Rham complex stands in for its 𝔸 and 𝕎.
        elements: Its elements in a dimension, if all of them are this package's own.
    """

    build: Callable[[Domain, int], Complex]
    degrees: Mapping[int, range]
    conformity: Conformity = Conformity.PENALTY
    auxiliary: bool = False
    elements: Callable[[int], tuple[Element, ...]] | None = None

    @property
    def conforming(self) -> bool:
        """Whether its velocities lie in H¹. Every such complex lives on the Alfeld split."""
        return self.conformity is Conformity.STRONG

    @property
    def penalised(self) -> bool:
        """Whether the strain of its velocities needs a penalty."""
        return self.conformity is Conformity.PENALTY


def _lowest_order(elements: Callable[[int], tuple[Element, ...]], conformity: Conformity) -> Family:
    """The complex of some elements whose velocities are linear but for bubbles."""

    def build(domain: Domain, _: int) -> Complex:
        made = elements(domain.dim)
        home, spaces = glued(domain, made)
        names = ("gauge", "vorticity", "velocity", "pressure")[-len(spaces) :]
        named: dict[str, Any] = dict(zip(names, spaces, strict=True))
        return Complex(home, made[-2].space.degree, conformity=conformity, **named)

    return Family(build, {2: range(1, 2), 3: range(1, 2)}, conformity, elements=elements)


COMPLEXES = {
    "scott-vogelius": Family(
        scott_vogelius, {2: range(2, 3), 3: range(3, 4)}, Conformity.STRONG, auxiliary=True
    ),
    "de-rham": Family(de_rham, {2: range(1, 9), 3: range(1, 5)}),
    "de-rham-trimmed": Family(de_rham_trimmed, {2: range(1, 9), 3: range(1, 5)}),
    "de-rham-hybrid": Family(partial(de_rham, trimmed_head=True), {3: range(1, 5)}),
    "mardal-tai-winther": _lowest_order(mardal_tai_winther, Conformity.WEAK),
    "guzman-neilan": _lowest_order(guzman_neilan, Conformity.STRONG),
}
