"""Spaces of differential forms that are polynomial on the reference cell, or on its Alfeld split.

A form of degree 0 is a scalar, one of degree dim − 1 is a velocity, and one of degree 1 in 3D is a
vorticity. The derivative is the gradient, the curl or the divergence accordingly.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import basix
import basix.ufl
import numpy as np
from basix.polynomials import tabulate_polynomial_set
from scipy.linalg import null_space, orth, qr

CELLS = {1: basix.CellType.interval, 2: basix.CellType.triangle, 3: basix.CellType.tetrahedron}
_RANK = 1e-9
"""Singular values below this share of the largest are round-off."""


def vertices(dim: int) -> np.ndarray:
    """Those of the reference simplex."""
    return np.eye(dim + 1, dim, -1)


def barycentric(points: np.ndarray) -> np.ndarray:
    """The barycentric coordinates of points of the reference simplex."""
    return np.column_stack([1 - points.sum(axis=1), points])


def quadrature(corners: np.ndarray, degree: int) -> tuple[np.ndarray, np.ndarray]:
    """Points and weights for the mean over a simplex, which may be a single point."""
    if len(corners) == 1:
        return corners, np.ones(1)
    points, weights = basix.make_quadrature(CELLS[len(corners) - 1], degree)
    return barycentric(points) @ corners, weights / weights.sum()


def piola(jacobians: np.ndarray, form: int) -> np.ndarray:
    """The matrices that take a form's reference values to its physical ones."""
    if form == 0:
        return np.ones((*jacobians.shape[:-2], 1, 1))
    if form == jacobians.shape[-1] - 1:
        return jacobians / np.linalg.det(jacobians)[..., None, None]
    return np.linalg.inv(jacobians).mT


def _orthonormal(degree: int, points: np.ndarray) -> np.ndarray:
    """Basix's orthonormal polynomials and their derivatives, as (1 + dim, polynomials, points)."""
    cell, points = CELLS[points.shape[1]], np.ascontiguousarray(points)
    return tabulate_polynomial_set(cell, basix.PolysetType.standard, degree, 1, points)


@dataclass(frozen=True)
class Polynomials:
    """A basis of a space of forms. In every table the last axis runs over it.

    Attributes:
        form: The degree of the forms.
        degree: That of the polynomials.
        pieces: The corners of the cell or of its sub-cells. Sub-cell j has the vertices other than
            the j-th, in order, and then the barycentre.
        coefficients: In each piece's orthonormal polynomials, as (pieces, components,
            polynomials, functions).
    """

    form: int
    degree: int
    pieces: np.ndarray
    coefficients: np.ndarray

    @classmethod
    def complete(cls, dim: int, form: int, degree: int, *, split: bool = False) -> Polynomials:
        """All forms up to a polynomial degree, with no continuity between sub-cells."""
        corners = vertices(dim)
        cones = [np.vstack([np.delete(corners, j, 0), corners.mean(0)]) for j in range(dim + 1)]
        pieces = np.array(cones if split else [corners])
        shape = (len(pieces), dim if form else 1, _orthonormal(degree, corners).shape[1])
        return cls(form, degree, pieces, np.eye(np.prod(shape)).reshape(*shape, -1))

    @classmethod
    def spanned(
        cls,
        dim: int,
        form: int,
        degree: int,
        *parts: Callable[[np.ndarray], np.ndarray],
        split: bool = False,
    ) -> Polynomials:
        """The span of some forms, given by their tables (points, components, functions)."""
        space = cls.complete(dim, form, degree, split=split)
        points, weights = basix.make_quadrature(CELLS[dim], 2 * degree)
        duals = _orthonormal(degree, points)[0] * weights
        tables = [
            np.concatenate([part(barycentric(points) @ piece) for part in parts], axis=2)
            for piece in space.pieces
        ]
        moments = np.einsum("mp,spcf->scmf", duals, tables)
        return space._combined(orth(moments.reshape(space.size, -1), _RANK))

    @property
    def dim(self) -> int:
        """The dimension of the cell."""
        return self.pieces.shape[2]

    @property
    def size(self) -> int:
        """The dimension of the space."""
        return self.coefficients.shape[-1]

    def _combined(self, combinations: np.ndarray) -> Polynomials:
        return replace(self, coefficients=self.coefficients @ combinations)

    def where(self, *conditions: np.ndarray) -> Polynomials:
        """The subspace on which some tables vanish."""
        rows = np.vstack([table.reshape(-1, self.size) for table in conditions])
        return self._combined(null_space(np.linalg.qr(rows, mode="r"), _RANK))

    def jet(self, points: np.ndarray, piece: int | None = None) -> np.ndarray:
        """Values and partial derivatives, as (1 + dim, points, components, functions).

        They are those of the given piece, or by default of one that holds the point.
        """
        if piece is None:
            holder = barycentric(points).argmin(axis=1) % len(self.pieces)
            table = np.empty((1 + self.dim, len(points), self.coefficients.shape[1], self.size))
            for j in np.unique(holder):
                table[:, holder == j] = self.jet(points[holder == j], j)
            return table
        origin, *others = self.pieces[piece]
        inverse = np.linalg.inv(others - origin)
        table = _orthonormal(self.degree, (points - origin) @ inverse)
        table[1:] = np.tensordot(inverse, table[1:], axes=1)
        return np.tensordot(table, self.coefficients[piece], axes=(1, 1))

    def values(self, points: np.ndarray) -> np.ndarray:
        """As (points, components, functions)."""
        return self.jet(points)[0]

    def derivative(self, points: np.ndarray) -> np.ndarray:
        """The exterior derivative, likewise."""
        d = self.jet(points)[1:].swapaxes(0, 1)  # d[:, i, j] is ∂ᵢ of component j
        if self.form == self.dim - 1:
            return np.trace(d, axis1=1, axis2=2)[:, None]
        if self.form == 1:
            return d[:, [1, 2, 0], [2, 0, 1]] - d[:, [2, 0, 1], [1, 2, 0]]
        return d[:, :, 0] if self.dim == 3 else np.stack([d[:, 1, 0], -d[:, 0, 0]], axis=1)

    def host(self) -> tuple[basix.ufl._ElementBase, np.ndarray]:
        """The smallest discontinuous Basix element that holds the space on every piece.

        Its degrees of freedom are components at points, chosen for a well-conditioned basis.

        Returns:
            The element, and the space's coefficients in it, piece after piece.
        """
        dim, components = self.dim, self.coefficients.shape[1]
        back = np.linalg.inv(piola((self.pieces[:, 1:] - self.pieces[:, :1]).mT, self.form))
        pulled = np.einsum("sij,sjmf->simf", back, self.coefficients)
        span = orth(np.hstack(pulled.reshape(len(pulled), -1, self.size)), _RANK)

        rule = basix.QuadratureType.gauss_jacobi
        points, _ = basix.make_quadrature(CELLS[dim], 2 * self.degree, rule)
        sampling = np.kron(np.eye(components), _orthonormal(self.degree, points)[0].T)
        size = span.shape[1]
        bias = np.linspace(1.01, 1, len(sampling))  # so that round-off never breaks a tie
        chosen = np.sort(qr((sampling @ span).T * bias, pivoting=True, mode="r")[1][:size])
        component, point = np.divmod(chosen, len(points))
        functionals = np.zeros((size, components, size, 1))
        functionals[np.arange(size), component, np.arange(size)] = 1

        counts = [len(entities) for entities in basix.topology(CELLS[dim])[:-1]]
        maps = {0: basix.MapType.identity, dim - 1: basix.MapType.contravariantPiola}
        element = basix.ufl.custom_element(
            CELLS[dim],
            [dim] if self.form else [],
            np.ascontiguousarray(span.T),
            [*([np.zeros((0, dim))] * count for count in counts), [points[point]]],
            [*([np.zeros((0, components, 0, 1))] * count for count in counts), [functionals]],
            interpolation_nderivs=0,
            map_type=maps.get(self.form, basix.MapType.covariantPiola),
            sobolev_space=basix.SobolevSpace.L2,
            discontinuous=True,
            embedded_subdegree=0,
            embedded_superdegree=self.degree,
        )
        return element, np.vstack(sampling[chosen] @ pulled.reshape(len(pulled), -1, self.size))
