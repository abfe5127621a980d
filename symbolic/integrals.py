"""Integrals of exact fields, by Gauss rules that are refined until they agree."""

from collections.abc import Callable

import numpy as np

from symbolic.calculus import Scalar, Vector, rate, vector
from symbolic.errors import ExpressionError
from symbolic.laws import Law
from symbolic.numeric import Array, to_numpy
from symbolic.regions import Region
from symbolic.surfaces import LevelSet

ORDERS = {2: (24, 32, 48, 64, 128, 256, 384), 3: (16, 24, 32, 48, 64)}
TOLERANCE = 1e-11


def integrate(
    integrands: Callable[[Array], Array], region: Region, side: str | None = None
) -> Array:
    """The integrals over a region or one side of a function with values of shape (m, n).

    Two rules in turn must agree to `TOLERANCE` times the largest integral of an absolute value.
    """
    previous = None
    for order in ORDERS[region.dim]:
        points, weights = region._rule(order, side)
        with np.errstate(all="ignore"):
            values = integrands(points)
        if not np.isfinite(values).all():
            break
        current, size = values @ weights, (np.abs(values) @ weights).max()
        if previous is not None and np.abs(current - previous).max() <= TOLERANCE * size:
            return current
        previous = current
    raise ExpressionError(
        f"The integrals over {region} do not converge. The fields must be finite and smooth there, "
        f"and {ORDERS[region.dim][-1]} Gauss points in each direction must resolve them."
    )


class Budgets:
    """The terms of some laws as NumPy functions, ready to be integrated at any time."""

    def __init__(self, laws: dict[str, Law]) -> None:
        """Name each term for its law, as in "energy_viscous"."""
        densities: dict[str, Scalar] = {}
        fluxes: dict[str, Vector] = {}
        for name, law in laws.items():
            densities |= {name: law.density, f"{name}_rate": rate(law.density)}
            densities |= {f"{name}_{term}": source for term, source in law.sources.items()}
            fluxes |= {f"{name}_{term}": flux for term, flux in law.fluxes.items()}
        self._laws = laws
        self._density_names, self._flux_names = list(densities), list(fluxes)
        self._densities = to_numpy(vector(*densities.values()))
        self._fluxes = to_numpy(vector(*(entry for flux in fluxes.values() for entry in flux)))

    def integrate(self, region: Region, t: float) -> dict[str, float]:
        """Every term, and for each law the sum of its fluxes as its "boundary" term."""
        inside = integrate(lambda x: self._densities(x, t), region)
        through = np.zeros(len(self._flux_names))
        for side in region.sides:
            through += self._through(region, side, t)
        names = self._density_names + self._flux_names
        terms = dict(zip(names, map(float, [*inside, *through]), strict=True))
        for name, law in self._laws.items():
            terms[f"{name}_boundary"] = sum(terms[f"{name}_{flux}"] for flux in law.fluxes)
        return terms

    def _through(self, region: Region, side: str, t: float) -> Array:
        wall = region.normal(side)
        inside = np.abs(self._densities(region._rule(8).points, t)).max()

        def normal_fluxes(x: Array) -> Array:
            n = wall.normal(x) if isinstance(wall, LevelSet) else np.array(wall)[:, None]
            fluxes = self._fluxes(x, t).reshape(-1, *x.shape)
            # The last row sets the scale for a wall where every flux is round-off.
            return np.vstack([(fluxes * n).sum(axis=1), np.full(x.shape[1], inside)])

        return integrate(normal_fluxes, region, side)[:-1]
