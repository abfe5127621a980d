"""Basix custom elements that hold a space of polynomials on each of its pieces.

They are discontinuous, and Piola's map takes them to physical cells, curved ones too.
"""

from dataclasses import dataclass

import basix
import basix.ufl
import numpy as np
from scipy.linalg import orth, polar, qr

from .polynomials import CELLS, RANK, Polynomials, orthonormal, piola


@dataclass(frozen=True)
class Host:
    """An element for DOLFINx to assemble on.

    Attributes:
        element: The Basix element.
        embedding: The space's coefficients in it, piece after piece.
        shared: If the pieces have the same coefficients, in which order each has them. The
            embedding then gives those of the first alone.
    """

    element: basix.ufl._ElementBase
    embedding: np.ndarray
    shared: np.ndarray | None = None

    @classmethod
    def of(cls, space: Polynomials) -> "Host":
        """The smallest one."""
        jacobians = (space.pieces[:, 1:] - space.pieces[:, :1]).mT
        back = np.linalg.inv(piola(jacobians, space.form))
        pulled = np.einsum("sij,sjmf->simf", back, space.coefficients)
        pulled = pulled.reshape(len(pulled), -1, space.size)
        return (_shared if space.form and len(pulled) == 4 else _separate)(space, pulled)


def _separate(space: Polynomials, pulled: np.ndarray) -> Host:
    """Each piece has its own coefficients: components at points, chosen for a good basis."""
    span = orth(np.hstack([*pulled]), RANK)
    size, components = span.shape[1], space.coefficients.shape[1]
    points, _ = basix.make_quadrature(
        CELLS[space.dim], 2 * space.degree, basix.QuadratureType.gauss_jacobi
    )
    sampling = np.kron(np.eye(components), orthonormal(space.degree, points)[0].T)
    bias = np.linspace(1.01, 1, len(sampling))  # so that round-off never breaks a tie
    chosen = np.sort(qr((sampling @ span).T * bias, pivoting=True, mode="r")[1][:size])
    component, point = np.divmod(chosen, len(points))
    functionals = np.zeros((size, components, size))
    functionals[np.arange(size), component, np.arange(size)] = 1
    return Host(
        _custom(space, span, points[point], functionals), np.vstack(sampling[chosen] @ pulled)
    )


def _shared(space: Polynomials, pulled: np.ndarray) -> Host:
    """The four sub-cells of a tetrahedron share their coefficients, which quarters every matrix.

    That needs a basis that the half-turns only permute, and whose functions are independent on one
    sub-cell. It is made of any few moments taken on each sub-cell in turn, and orthonormalised.
    """
    size, components = space.size, space.coefficients.shape[1]
    whole, triangle = np.linalg.qr(np.vstack([*pulled]))
    pieces = whole.reshape(pulled.shape)
    moments = np.random.default_rng(0).standard_normal((size // 4, pulled.shape[1]))
    rotation, _ = polar(np.vstack(moments @ pieces))
    basis = pieces[0] @ rotation.T

    points, weights = basix.make_quadrature(CELLS[3], 2 * space.degree)
    projection = np.linalg.pinv(basis).reshape(size, components, -1)
    functionals = projection @ (orthonormal(space.degree, points)[0] * weights)
    orders = np.arange(size).reshape(4, -1)[np.arange(4)[:, None] ^ np.arange(4)]
    return Host(
        _custom(space, orth(basis), points, functionals),
        rotation @ triangle,
        orders.reshape(4, size),
    )


def _custom(
    space: Polynomials, span: np.ndarray, points: np.ndarray, functionals: np.ndarray
) -> basix.ufl._ElementBase:
    """An element, from a span of orthonormal polynomials and weights at points."""
    dim, components = space.dim, functionals.shape[1]
    counts = [len(entities) for entities in basix.topology(CELLS[dim])[:-1]]
    maps = {0: basix.MapType.identity, dim - 1: basix.MapType.contravariantPiola}
    return basix.ufl.custom_element(
        CELLS[dim],
        [dim] if space.form else [],
        np.ascontiguousarray(span.T),
        [*([np.zeros((0, dim))] * count for count in counts), [points]],
        [
            *([np.zeros((0, components, 0, 1))] * count for count in counts),
            [np.ascontiguousarray(functionals[..., None])],
        ],
        interpolation_nderivs=0,
        map_type=maps.get(space.form, basix.MapType.covariantPiola),
        sobolev_space=basix.SobolevSpace.L2,
        discontinuous=True,
        embedded_subdegree=0,
        embedded_superdegree=space.degree,
    )
