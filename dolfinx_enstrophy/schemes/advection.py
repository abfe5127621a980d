"""The term (u × ω, v) and its derivative, by dense products over all cells at once."""

from collections.abc import Iterator
from functools import cached_property
from itertools import starmap

import basix
import numpy as np
from dolfinx import fem

from ..linalg import Deferred, Matrix, Vector
from ..linalg.patterns import Scatter, cell_blocks, chunks
from ..spaces.reference import Reference, jacobians, push_forward
from ..terms import Instant
from .kernels import Derivative, Nonlinear, Trials

_NUMBERS = 8
"""About how many are worked on at each quadrature point."""


def cross_product(u: np.ndarray, omega: np.ndarray) -> np.ndarray:
    """The product u × ω, with the components first."""
    product = np.empty_like(u)
    if len(u) == 2:
        np.multiply(u[1], omega[0], out=product[0])
        np.multiply(u[0], -omega[0], out=product[1])
        return product
    for i in range(3):
        np.subtract(u[i - 2] * omega[i - 1], u[i - 1] * omega[i - 2], out=product[i])
    return product


class DenseAdvection(Nonlinear):
    """(u × ω, v).

    If u = P û, v = P v̂ and ω = Q ω̂, it is the integral of (û × Hω̂)·v̂ over the reference cell.
    H is |det J| det P P⁻¹Q in 3D, and |det J| det P in 2D.
    """

    def __init__(
        self,
        velocities: fem.FunctionSpace,
        vorticities: fem.FunctionSpace,
        degree: int,
        curl: Matrix | None = None,
    ) -> None:
        """Tabulate for a quadrature rule of a degree. With `curl`, ω is that matrix times u."""
        cells = velocities.mesh
        rule = basix.make_quadrature(cells.basix_cell(), degree)
        self._u, self._omega = Reference(velocities, *rule), Reference(vorticities, *rule)
        self._curl = curl

        jacobian = jacobians(cells, rule[0])
        p, q = push_forward(velocities, jacobian), push_forward(vorticities, jacobian)
        metric = (
            np.abs(np.linalg.det(jacobian))[..., None, None] * np.linalg.det(p)[..., None, None]
        )
        if cells.topology.dim == 3:
            metric = metric * np.linalg.solve(p, q)
        self._metric = np.ascontiguousarray(metric.transpose(2, 3, 0, 1))
        self._points = len(rule[0])

    @cached_property
    def _factors(self) -> list[tuple[Reference, Matrix, str]]:
        """For u and for ω: the space, what gathers its coefficients, and their field's name."""
        gather, curl = self._omega.gather, self._curl
        second = (gather @ Deferred.of(curl), "velocity") if curl else (gather, "vorticity")
        return [(self._u, self._u.gather, "velocity"), (self._omega, *second)]

    def _vorticity(self, coefficients: np.ndarray, cells: slice) -> np.ndarray:
        """Hω̂."""
        values, metric = self._omega.values(coefficients[..., cells]), self._metric[..., cells]
        total = metric[:, 0] * values[0]
        for i in range(1, len(values)):
            total += metric[:, i] * values[i]
        return total

    def _fields(self, at: Instant) -> Iterator[tuple[slice, np.ndarray, np.ndarray]]:
        """Some cells at a time, with û and Hω̂ there."""
        u, omega = (
            (gather @ at[name]).reshape(space.shape) for space, gather, name in self._factors
        )
        for cells in chunks(u.shape[-1], _NUMBERS * self._points):
            yield cells, self._u.values(u[..., cells]), self._vorticity(omega, cells)

    def __call__(self, at: Instant) -> Vector:
        """The term's values on the host's test functions."""
        moments = np.empty(self._u.shape)
        for cells, u, omega in self._fields(at):
            moments[..., cells] = self._u.moments(cross_product(u, omega))
        return self._u.gather.T @ moments.ravel()

    def derivative(self, test: Matrix, trials: Trials) -> Derivative:
        """What assembles the derivative of `test` times the term in the unknowns."""

        def blocks(space: Reference, matrix: Matrix) -> tuple[np.ndarray, np.ndarray]:
            copies, functions, cells = space.shape
            columns, dense = cell_blocks(matrix, copies * functions, cells)
            return columns, np.moveaxis(dense, 0, -1).reshape(dense.shape[1], *space.shape).copy()

        (first, velocities), (second, vorticities) = (
            blocks(space, (gather @ trials[name]).assembled())
            for space, gather, name in self._factors
        )
        height, count = self._u.shape[0] * self._u.shape[1], self._u.shape[2]
        rows, tests = cell_blocks(self._u.gather @ test.T, height, count)
        columns = np.hstack([first, second])
        scatter = Scatter(test, rows, columns)

        def matrices(cells: slice, u: np.ndarray, omega: np.ndarray) -> tuple[slice, np.ndarray]:
            moments = np.empty((columns.shape[1], *self._u.shape[:2], u.shape[-1]))
            for j, du in enumerate(velocities):
                moments[j] = self._u.moments(cross_product(self._u.values(du[..., cells]), omega))
            for j, change in enumerate(vorticities, len(velocities)):
                moments[j] = self._u.moments(cross_product(u, self._vorticity(change, cells)))
            return cells, tests[cells] @ moments.reshape(len(moments), height, u.shape[-1]).T.copy()

        return lambda at: scatter(starmap(matrices, self._fields(at)))
