"""Finite elements whose nodal basis is not the image of one on the reference cell."""

from dataclasses import dataclass
from functools import cached_property
from itertools import groupby

import numpy as np

from .host import Host
from .moments import Entities, Geometry, Moments
from .polynomials import Polynomials


@dataclass(frozen=True)
class Element:
    """A space that Piola's map preserves, and functionals that depend on the physical cell.

    Attributes:
        space: The space, on the reference cell.
        dofs: The degrees of freedom.
        constraints: Functionals that vanish on the element, if it is only part of that space.
        quadrature_degree: That of the rule for all of them.
    """

    space: Polynomials
    dofs: tuple[Moments, ...]
    constraints: tuple[Moments, ...] = ()
    quadrature_degree: int = 6

    @cached_property
    def host(self) -> Host:
        """The Basix custom element that holds the functions, on the cell or on each sub-cell."""
        return Host.of(self.space)

    def nodal_basis(self, geometry: Geometry) -> tuple[np.ndarray, list[tuple[int, int]]]:
        """The basis dual to the degrees of freedom on physical cells.

        Returns:
            Its coefficients in the host, as (cells, coefficients, functions), and the groups that
            the functions come in. A group (dimension, width) has `width` functions for each entity
            of that dimension in turn.
        """
        dimensions = {moments.dimension for moments in self.dofs + self.constraints}
        entities = {d: Entities(geometry, d, self.quadrature_degree) for d in dimensions}

        def table(*group: Moments) -> np.ndarray:
            return np.concatenate([it.of(self.space, entities[it.dimension]) for it in group], 2)

        # A vertex keeps its value and its derivative apart, since they differ in units.
        grouped = groupby(self.dofs, lambda it: (it.dimension, it.derivative and not it.dimension))
        dofs = [(dimension, table(*group)) for (dimension, _), group in grouped]
        tables = [rows for _, rows in dofs] + [table(it) for it in self.constraints]
        rows = [t.reshape(len(t), t.shape[1] * t.shape[2], self.space.size) for t in tables]
        matrices = np.concatenate(rows, axis=1)
        scales = np.linalg.norm(matrices, axis=2, keepdims=True)
        duals = np.linalg.inv(matrices / scales) / scales.mT
        size = sum(block.shape[1] for block in rows[: len(dofs)])
        return self.host.embedding @ duals[..., :size], [(d, rows.shape[2]) for d, rows in dofs]
