"""Users' data, in any of the forms that they may take, as values at points."""

import inspect
from collections.abc import Callable
from typing import Any

from mpi4py import MPI

import numpy as np
from dolfinx import fem

from .domain import PointSampler
from .errors import InputError, collectively


def _takes_time(function: Callable[..., Any], name: str) -> bool:
    """Whether a function is f(x, t). An optional second argument is the time if it is so named."""
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):
        return False

    def accepts(count: int) -> bool:
        try:
            signature.bind(*range(count))
        except TypeError:
            return False
        return True

    if not (accepts(1) or accepts(2)):
        raise InputError(f"The {name} must be a function f(x) or f(x, t), not f{signature}.")
    return accepts(2) and (not accepts(1) or list(signature.parameters)[1:2] in (["t"], ["time"]))


class Datum:
    """A constant, a DOLFINx Function or Constant, or a NumPy function f(x) or f(x, t).

    Attributes:
        name: What messages call it.
        components: How many it must have.
        live: Whether it is a DOLFINx object, which its owner may change between steps.
        steady: Whether its values can never change.
    """

    def __init__(self, name: str, value: Any, components: int) -> None:
        """Take a datum. None stands for zero."""
        self.name, self.components = name, components
        self._value = 0.0 if value is None else value
        self.live = isinstance(value, fem.Function | fem.Constant)
        self._timed = callable(value) and not self.live and _takes_time(value, name)
        self.steady = not (self.live or self._timed)

    def sampler(self, comm: MPI.Comm, points: np.ndarray) -> Callable[[float], np.ndarray]:
        """A collective function of time that gives the values, of shape (points, components)."""
        value = self._value
        if isinstance(value, fem.Function):
            mesh = value.function_space.mesh
            locations = PointSampler(mesh, points[:, : mesh.geometry.dim])
            if not comm.allreduce(bool(locations.found.all()), MPI.LAND):
                raise InputError(
                    f"The {self.name} is a Function whose mesh misses part of the flow's."
                )

        def sample(t: float) -> np.ndarray:
            values = locations(value).T if isinstance(value, fem.Function) else None
            with collectively(comm):
                if not len(points):
                    return np.zeros((0, self.components))
                return self._checked(
                    self._evaluate(points, t) if values is None else values, points, t
                )

        return sample

    def _evaluate(self, points: np.ndarray, t: float) -> Any:
        if isinstance(self._value, fem.Constant):
            return self._value.value
        if not callable(self._value):
            return self._value
        try:
            return self._value(points.T.copy(), t) if self._timed else self._value(points.T.copy())
        except Exception as error:
            raise InputError(
                f"The {self.name} raised {type(error).__name__}: {error}. "
                "It is called with an array x of shape (3, n), and must use NumPy's functions."
            ) from error

    def _checked(self, values: Any, points: np.ndarray, t: float) -> np.ndarray:
        """The values as an array, if they are real and finite and of the right shape."""
        try:
            if np.isscalar(values) or getattr(values, "ndim", None) == 0:
                parts = [values] * (self.components if values == 0 else 1)
            elif self.components == 1 and len(values) == len(points):
                parts = [np.squeeze(values)]
            else:
                parts = list(values)
            array = np.column_stack([np.broadcast_to(part, len(points)) for part in parts])
        except (TypeError, ValueError):
            array = np.empty((0, 0))
        if array.shape[1] != self.components or array.dtype.kind not in "biuf":
            wanted = (
                "a scalar" if self.components == 1 else f"a vector of {self.components} components"
            )
            raise InputError(
                f"The {self.name} has the wrong shape or type. It must be {wanted}, "
                "each a real number or an array like x[0]."
            )
        bad = ~np.isfinite(array).all(axis=1)
        if bad.any():
            where = ", ".join(f"{coordinate:.4g}" for coordinate in points[bad.argmax()])
            when = "" if self.steady else f" and t = {t:.6g}"
            raise InputError(f"The {self.name} is NaN or infinite at x = ({where}){when}.")
        return array.astype(float)
