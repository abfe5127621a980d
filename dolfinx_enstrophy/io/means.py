"""Means of the fields over time, and the covariance of the velocity."""

import math
from collections.abc import Callable, Mapping

import numpy as np
from dolfinx import fem

from dolfinx_enstrophy.errors import InputError, require_choice
from dolfinx_enstrophy.evolution import FLOW_FIELDS, Evolution
from dolfinx_enstrophy.io.nodal import common_degree, copy_to_nodes, nodal_space
from dolfinx_enstrophy.validation import finite_number

STRESS = "reynolds_stress"

type _Values = dict[str, np.ndarray]


def agreed_start(given: object, now: float, stored: float | None = None) -> float | None:
    """When the averaging starts, given the user's `average_from` and that of a resumed run."""
    if given is None or (start := finite_number("The time average_from", given)) == stored:
        return stored
    if stored is not None and stored < now:
        raise InputError(
            f"The run has been averaged from t = {stored:g}, so average_from cannot become "
            f"{start:g}. Give what it had. A new run with other means can `start` from it."
        )
    if start < now:
        raise InputError(
            f"average_from = {start:g} is in the past: the simulation is at t = {now:g}."
        )
    return start


class Means:
    """Integrates by the trapezium rule, so that each state counts for the time that it stands for.

    Fields are kept at nodes of each cell, of a degree that holds the velocity's square. Products
    are taken about the running mean, so that a small fluctuation keeps its digits (West, 1979).

    Attributes:
        start: The time from which the means are taken.
        names: Those of the fields, and last that of the Reynolds stress.
    """

    def __init__(self, evolution: Evolution, start: float) -> None:
        self._evolution, self.start = evolution, start
        self.names = (*FLOW_FIELDS, *evolution.scalars, STRESS)
        self._copies: dict[str, fem.Function] = {}
        self._means: _Values = {}
        self._last: tuple[float, _Values] | None = None

    @property
    def begun(self) -> bool:
        """Whether any time has been averaged over."""
        return self._evolution.t > self.start

    def before(self, t: float) -> None:
        """Make ready for a step to a time."""
        if t > self.start and self._last is None:
            self._last = self._evolution.t, self._sample()

    def after(self) -> None:
        """Count the step that has just been taken, or the part of it that follows the start."""
        if self._last is None or not self.begun:
            self._last = None
            return
        (before, old), now, new = self._last, self._evolution.t, self._sample()
        if before < self.start:
            share, before = (self.start - before) / (now - before), self.start
            old = {name: it + share * (new[name] - it) for name, it in old.items()}
        half = (now - before) / 2
        self._add(old, half / (before - self.start + half))
        self._add(new, half / (now - self.start))
        self._last = now, new

    def forget(self) -> None:
        """Note that the state has been replaced, with no time passing."""
        self._last = None

    def function(self, name: str) -> fem.Function:
        """A mean field, or the Reynolds stress, in discontinuous Lagrange elements."""
        require_choice("mean field", name, self.names)
        if not self.begun:
            raise InputError(
                f"There is no mean yet: average_from is {self.start:g}, and the simulation is at "
                f"t = {self._evolution.t:g}. Run it further."
            )
        function = fem.Function(self._space(name), name=name)
        function.x.array[:] = self._means[name].ravel()
        return function

    def tables(self) -> _Values:
        """The means at each cell's nodes, as (cells, nodes, components), for a checkpoint."""
        return {name: it[self._space(name).dofmap.list] for name, it in self._means.items()}

    def restore(self, table: Callable[[str, fem.FunctionSpace], np.ndarray]) -> None:
        """Take up the means that a checkpoint's tables hold."""
        for name in self.names if self.begun else ():
            space = self._space(name)
            self._means[name] = np.empty((space.dofmap.list.size, space.dofmap.bs))
            self._means[name][space.dofmap.list] = table(name, space)

    def _add(self, values: Mapping[str, np.ndarray], share: float) -> None:
        """Add a state that makes up some share of the time so far."""
        means = self._means
        gaps = {name: it - means.get(name, 0) for name, it in values.items()}
        products = np.einsum("ni,nj->nij", gaps["velocity"], gaps["velocity"])
        products = products.reshape(len(products), math.prod(products.shape[1:]))
        means[STRESS] = (1 - share) * (means.get(STRESS, 0) + share * products)
        means |= {name: means.get(name, 0) + share * gap for name, gap in gaps.items()}

    def _space(self, name: str) -> fem.FunctionSpace:
        if name not in self._copies:
            field = self._evolution.field("velocity" if name == STRESS else name)
            degree = common_degree([field]) * (2 if name in ("velocity", STRESS) else 1)
            shape = field.ufl_shape * (2 if name == STRESS else 1)
            self._copies[name] = fem.Function(nodal_space(field.function_space.mesh, degree, shape))
        return self._copies[name].function_space

    def _sample(self) -> _Values:
        values = {}
        for name in self.names[:-1]:
            components = self._space(name).dofmap.bs
            copy_to_nodes(self._copies[name], self._evolution.field(name))
            values[name] = self._copies[name].x.array.reshape(-1, components).copy()
        return values
