"""The lowest-order conforming Stokes complex, on the Alfeld split.

In 2D it is reduced Hsieh–Clough–Tocher → Guzmán–Neilan → constants, and in 3D linear Lagrange →
Hu–Zhang–Zhang → Guzmán–Neilan → constants.

Piola's map does not keep a bubble normal to its facet. So the spaces on the reference cell have
bubbles in every direction, and each physical cell removes its own tangential ones. Inner products
are those of the regular simplex, so that nothing depends on how a cell's vertices are numbered.
"""

from collections.abc import Iterator
from functools import cache
from itertools import combinations

import numpy as np
from scipy.linalg import orth

from .element import Element
from .moments import (
    Moments,
    circulations,
    components,
    flux,
    tangential_bubbles,
    value,
    varying_circulations,
)
from .polynomials import Polynomials, barycentric, quadrature, vertices


def _faces(corners: np.ndarray, dimension: int) -> list[np.ndarray]:
    return [np.array(face) for face in combinations(corners, dimension + 1)]


def _edge_vectors(corners: np.ndarray) -> np.ndarray:
    return np.array([end - start for start, end in _faces(corners, 1)])


def _rule(space: Polynomials, *simplices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A rule on some simplices of one size, that is exact for products of the space's functions."""
    rules = [quadrature(corners, 2 * space.degree) for corners in simplices]
    return np.vstack([x for x, _ in rules]), np.hstack([weights for _, weights in rules])


def _without_trace(space: Polynomials, corners: np.ndarray) -> Polynomials:
    """The functions that vanish on the boundary of a simplex."""
    return space.where(space.values(_rule(space, *_faces(corners, len(corners) - 2))[0]))


def _continuous(dim: int, form: int, degree: int) -> Polynomials:
    """Piecewise polynomials with no jump. Of a vorticity in 3D that is asked tangentially."""
    space, corners = Polynomials.complete(dim, form, degree, split=True), vertices(dim)

    def jumps() -> Iterator[np.ndarray]:
        for i, j in combinations(range(dim + 1), 2):
            between = np.vstack([np.delete(corners, [i, j], axis=0), corners.mean(axis=0)])
            points, _ = _rule(space, between)
            jump = space.jet(points, i)[0] - space.jet(points, j)[0]
            yield _edge_vectors(between) @ jump if (dim, form) == (3, 1) else jump

    return space.where(*jumps())


@cache
def _velocities(dim: int) -> Polynomials:
    """Linear fields, and facet bubbles that are extended with constant divergence."""
    space, corners = _continuous(dim, dim - 1, dim), vertices(dim)
    points, weights = _rule(space, *space.pieces)
    space = space.where(np.diff(space.derivative(points), axis=0))
    if dim == 2:
        return space
    x, _ = _rule(space, *_faces(corners, 1))
    space = space.where(space.values(x) - np.tensordot(barycentric(x), space.values(corners), 1))

    # Six divergence-free fields have no trace. Of the extensions, take that of least gradient.
    def gradient(fields: Polynomials) -> np.ndarray:
        slopes = np.vstack([-np.ones(dim), np.eye(dim)])
        return slopes @ np.tensordot(_edge_vectors(corners), fields.jet(points)[1:], axes=1)

    inside = gradient(_without_trace(space, corners))
    return space.where(
        np.einsum("p,epig,epif->gf", weights, inside, gradient(space), optimize=True)
    )


def _potentials(dim: int) -> Polynomials:
    """Forms whose curls are those velocities, with no gradients but those of linear functions."""
    space, velocities = _continuous(dim, dim - 2, dim + 1), _velocities(dim)
    points, _ = _rule(velocities, *velocities.pieces)
    curls = space.derivative(points).reshape(-1, space.size)
    allowed = orth(velocities.values(points).reshape(-1, velocities.size))
    space = space.where(curls - allowed @ (allowed.T @ curls))
    if dim == 2:
        return space

    # On each edge and face, and in the cell, they are orthogonal to the gradients of its bubbles.
    # A tangential trace then depends only on the normal curl there and on the edges' circulations.
    scalars = _continuous(dim, 0, space.degree + 1)

    def products(corners: np.ndarray) -> np.ndarray:
        x, weights = _rule(space, *(space.pieces if len(corners) > dim else [corners]))
        along = _edge_vectors(corners)
        gradients = along @ _without_trace(scalars, corners).derivative(x)
        return np.tensordot(gradients.T * weights, along @ space.values(x), axes=([2, 1], [0, 1]))

    return space.where(*(products(face) for d in (1, 2, 3) for face in _faces(vertices(dim), d)))


@cache
def guzman_neilan(dim: int) -> tuple[Element, ...]:
    """The elements of the complex, in order. Their sizes are 9, 9, 1 or 4, 18, 16, 1."""

    def lagrange(degree: int, dimension: int) -> Element:
        whole = Polynomials.complete(dim, 0, degree)
        space = Polynomials.spanned(dim, 0, degree, whole.values, split=True)
        return Element(space, (Moments(dimension, value),))

    at_vertices, sliding = Moments(0, components), Moments(dim - 1, tangential_bubbles)
    curl, no_sliding, potentials = (
        at_vertices.of_derivative,
        sliding.of_derivative,
        _potentials(dim),
    )
    tail = (
        Element(_velocities(dim), (at_vertices, Moments(dim - 1, flux)), (sliding,)),
        lagrange(0, dim),
    )
    if dim == 2:
        return Element(potentials, (Moments(0, value), curl), (no_sliding,)), *tail

    # Six more gradients, constrained away again, give a basis that the half-turns permute.
    parts = potentials.values, Polynomials.complete(dim, 0, 2).derivative
    padded = Polynomials.spanned(dim, 1, potentials.degree, *parts, split=True)
    constraints = no_sliding, Moments(1, varying_circulations)
    return lagrange(1, 0), Element(padded, (Moments(1, circulations), curl), constraints), *tail
