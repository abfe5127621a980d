"""Values of fields at the user's points."""

from hashlib import blake2b

import numpy as np
from dolfinx import fem
from dolfinx.mesh import Mesh
from numpy.typing import ArrayLike

from dolfinx_enstrophy.domain.sampling import PointSampler
from dolfinx_enstrophy.domain.simplices import is_surface
from dolfinx_enstrophy.errors import InputError, collectively

#: How many sets of points are remembered.
_REMEMBERED = 16


def outside(mesh: Mesh, point: list[float]) -> str:
    """The start of the refusal of a point that was not found."""
    why = ": it is more than a cell's width from the surface" * is_surface(mesh)
    return f"The point {point} is not in the domain{why}"


class Probes:
    """Evaluates fields at points. It remembers their cells, as monitors ask at every step."""

    def __init__(self, mesh: Mesh) -> None:
        self._mesh = mesh
        self._samplers: dict[bytes, PointSampler] = {}

    def sample(self, function: fem.Function, points: ArrayLike) -> np.ndarray:
        """The function at points, a row each, as (n, components). Collective."""
        comm, listed = self._mesh.comm, np.asarray(points, dtype=object).tolist()
        # A sampler serves the points of all ranks at once, so all of them make up its key.
        key = b"".join(comm.allgather(blake2b(repr(listed).encode()).digest()))
        sampler = self._samplers.pop(key, None) or PointSampler(self._mesh, points)
        with collectively(comm):
            if not sampler.found.all():
                raise InputError(f"{outside(self._mesh, listed[sampler.found.argmin()])}.")
        self._samplers[key] = sampler
        if len(self._samplers) > _REMEMBERED:
            del self._samplers[next(iter(self._samplers))]
        return sampler(function)
