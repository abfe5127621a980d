"""The discrete complexes: vorticity → (curl) → velocity → (div) → pressure."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import basix
import basix.ufl
import numpy as np
import ufl
from dolfinx import fem

from ..domain import Domain, alfeld_split
from ..elements import constant_divergence_bdm
from ..linalg import Matrix
from .c1 import hsieh_clough_tocher
from .cellwise import inclusion
from .subspace import Subspace, owned_size


@dataclass(frozen=True)
class Complex:
    """The spaces 𝕎, 𝕌 and ℙ of `eq:stokes_2d`, without boundary conditions.

    Attributes:
        domain: Where they live.
        degree: The paper's k, which is the degree of the divergence-free velocities.
        vorticity: 𝕎.
        velocity: 𝕌.
        pressure: ℙ.
        lean_pair: Makes smaller spaces for 𝕌 and ℙ with the same divergence-free velocities,
            for when the pressure itself is not wanted.
    """

    domain: Domain
    degree: int
    vorticity: Subspace
    velocity: Subspace
    pressure: Subspace
    lean_pair: Callable[[], tuple[Subspace, Subspace]] | None = None

    @property
    def conforming(self) -> bool:
        """Whether the velocities lie in H¹, so that the strain needs no penalty."""
        return self.velocity.host.ufl_element().sobolev_space == ufl.H1

    @cached_property
    def curl(self) -> Matrix:
        """The curl from 𝕎 to 𝕌, on the hosts' coefficients."""
        return inclusion(self.vorticity.host, self.velocity.host, ufl.curl)

    def curl_of(self, basis: Matrix) -> Matrix:
        """The curls of functions in 𝕎, as sparse as they can be."""
        return (self.curl @ basis).pruned()


def _space(
    domain: Domain, family: str, degree: int, shape: tuple[int, ...] | None = None
) -> Subspace:
    moments = family in ("BDM", "RT")
    variant = basix.LagrangeVariant.legendre if moments else basix.LagrangeVariant.unset
    element = basix.ufl.element(family, domain.mesh.basix_cell(), degree, variant, shape=shape)
    return Subspace.whole(fem.functionspace(domain.mesh, element))


def scott_vogelius(domain: Domain, degree: int) -> Complex:
    """Hsieh–Clough–Tocher → continuous quadratics → linears, on the Alfeld split (`eq:sv_2d`)."""
    split, subcells = alfeld_split(domain)
    return Complex(
        split,
        degree,
        hsieh_clough_tocher(split.mesh, subcells),
        _space(split, "P", degree, (split.dim,)),
        _space(split, "DG", degree - 1),
    )


def de_rham(domain: Domain, degree: int) -> Complex:
    """Lagrange → Brezzi–Douglas–Marini → discontinuous Lagrange (`eq:fedr_poly`)."""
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

    vorticity = _space(domain, "P", degree + 1)
    return Complex(domain, degree, vorticity, velocity, pressure, lean_pair if degree > 1 else None)


def de_rham_trimmed(domain: Domain, degree: int) -> Complex:
    """Lagrange → Raviart–Thomas → discontinuous Lagrange (`eq:fedr_trimmed`)."""
    return Complex(
        domain,
        degree,
        _space(domain, "P", degree + 1),
        _space(domain, "RT", degree + 1),
        _space(domain, "DG", degree),
    )


@dataclass(frozen=True)
class Family:
    """What must be known of a complex before it is built.

    Attributes:
        build: Makes it, from a domain and a degree.
        degrees: The degrees that it has.
        conforming: Whether it is a Stokes complex.
    """

    build: Callable[[Domain, int], Complex]
    degrees: range
    conforming: bool


COMPLEXES = {
    "scott-vogelius": Family(scott_vogelius, range(2, 3), conforming=True),
    "de-rham": Family(de_rham, range(1, 9), conforming=False),
    "de-rham-trimmed": Family(de_rham_trimmed, range(1, 9), conforming=False),
}
