"""The regions that exact flows fill, as plain data, with Gauss rules inside and on each side."""

from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

import numpy as np

from symbolic.errors import ExpressionError
from symbolic.inputs import is_finite
from symbolic.numeric import Array
from symbolic.surfaces import LevelSet

BOX_SIDES = ("left", "right", "bottom", "top", "back", "front")


class Rule(NamedTuple):
    """Quadrature points of shape (dim, n), and their weights."""

    points: Array
    weights: Array


@dataclass(frozen=True)
class Box:
    """A rectangle or a cuboid.

    Attributes:
        bounds: The pair (low, high) for each direction.
        periodic: The periodic directions, such as "x" or "xyz".
    """

    bounds: tuple[tuple[float, float], ...]
    periodic: str = ""

    def __post_init__(self) -> None:
        """Refuse an empty box or an unknown direction."""
        try:
            bounds = tuple((float(low), float(high)) for low, high in self.bounds)
        except (TypeError, ValueError):
            bounds = ()
        if len(bounds) not in (2, 3) or not all(-np.inf < a < b < np.inf for a, b in bounds):
            raise ExpressionError(f"A box needs 2 or 3 pairs with low < high: {self.bounds!r}.")
        object.__setattr__(self, "bounds", bounds)
        axes = "xyz"[: self.dim]
        if not isinstance(self.periodic, str) or not set(self.periodic) <= set(axes):
            raise ExpressionError(f"periodic takes letters of {axes!r}, not {self.periodic!r}.")

    @property
    def dim(self) -> int:
        """2 or 3."""
        return len(self.bounds)

    @property
    def sides(self) -> tuple[str, ...]:
        """The names of the sides that are not periodic."""
        faces = enumerate(BOX_SIDES[: 2 * self.dim])
        return tuple(side for i, side in faces if "xyz"[i // 2] not in self.periodic)

    def normal(self, side: str) -> tuple[float, ...]:
        """The outward unit normal of a side."""
        axis, end = self._locate(side)
        return tuple(2.0 * end - 1 if i == axis else 0.0 for i in range(self.dim))

    def _locate(self, side: str) -> tuple[int, int]:
        _require_side(side, self.sides)
        return divmod(BOX_SIDES.index(side), 2)

    def _rule(self, order: int, side: str | None = None) -> Rule:
        factors = [_gauss(low, high, order) for low, high in self.bounds]
        if side is not None:
            axis, end = self._locate(side)
            factors[axis] = _point(self.bounds[axis][end])
        return _product(*factors)


@dataclass(frozen=True)
class Annulus:
    """The region between two circles about the origin, of radii `inner` and `outer`."""

    inner: float
    outer: float

    dim = 2
    sides = ("inner", "outer")

    def __post_init__(self) -> None:
        """Refuse radii that are out of order."""
        if not (is_finite(self.inner) and is_finite(self.outer) and 0 < self.inner < self.outer):
            raise ExpressionError(f"An annulus needs 0 < inner < outer, not {self}.")

    def normal(self, side: str) -> LevelSet:
        """The wall as a level set, which gives its outward normal and its shape operator."""
        _require_side(side, self.sides)
        return LevelSet.circle(self.inner) if side == "inner" else -LevelSet.circle(self.outer)

    def _rule(self, order: int, side: str | None = None) -> Rule:
        if side is None:
            radial = _gauss(self.inner, self.outer, order)
        else:
            _require_side(side, self.sides)
            radial = _point(getattr(self, side))
        (r, angle), weights = _product(radial, _gauss(0, 2 * np.pi, order))
        return Rule(r * np.array([np.cos(angle), np.sin(angle)]), r * weights)


@dataclass(frozen=True)
class Ball:
    """A ball about the origin, for a flow that is at rest outside it."""

    radius: float

    dim = 3
    sides = ("outer",)

    def normal(self, side: str) -> LevelSet:
        """The sphere as a level set."""
        _require_side(side, self.sides)
        return -LevelSet.sphere(self.radius)

    def _rule(self, order: int, side: str | None = None) -> Rule:
        radial = _gauss(0, self.radius, order) if side is None else _point(self.radius)
        (r, height, angle), weights = _product(
            radial, _gauss(-1, 1, order), _gauss(0, 2 * np.pi, order)
        )
        width = np.sqrt(1 - height**2)
        direction = np.array([width * np.cos(angle), width * np.sin(angle), height])
        return Rule(r * direction, r**2 * weights)


type Region = Box | Annulus | Ball


def _require_side(side: str, sides: tuple[str, ...]) -> None:
    if side not in sides:
        choices = ", ".join(sides) or "none, since it is periodic"
        raise ExpressionError(f"Unknown side {side!r}. The region's sides are: {choices}.")


def _gauss(low: float, high: float, order: int) -> Rule:
    nodes, weights = np.polynomial.legendre.leggauss(order)
    return Rule(low + (high - low) * (nodes + 1) / 2, (high - low) * weights / 2)


def _point(position: float) -> Rule:
    return Rule(np.array([position], dtype=float), np.ones(1))


def _product(*factors: Rule) -> Rule:
    grid = np.meshgrid(*(factor.points for factor in factors), indexing="ij")
    weights = reduce(np.multiply.outer, (factor.weights for factor in factors))
    return Rule(np.array([axis.ravel() for axis in grid]), weights.ravel())
