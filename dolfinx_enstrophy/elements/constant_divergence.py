"""Brezzi–Douglas–Marini fields whose divergence is constant on each cell."""

from functools import cache

import basix
import basix.ufl
import numpy as np
from scipy.linalg import null_space, orth


@cache
def constant_divergence_bdm(cell: basix.CellType, degree: int) -> basix.ufl._ElementBase:
    """The fields of BDM with constant divergence, as a Basix custom element.

    They hold every divergence-free field of BDM, so with piecewise constant pressures they give
    the same velocity from fewer unknowns. The degrees of freedom are BDM's on the facets, and
    the moments against the divergence-free fields that have no normal trace.
    """
    bdm = basix.create_element(
        basix.ElementFamily.BDM, cell, degree, basix.LagrangeVariant.legendre
    )
    dim = bdm.value_size
    points, weights = basix.make_quadrature(cell, 2 * degree)
    table = bdm.tabulate(1, points)
    divergence = np.einsum("ipfi->pf", table[1:])
    variation = divergence - weights @ divergence / weights.sum()

    def kernel(matrix: np.ndarray) -> np.ndarray:
        return null_space(np.where(abs(matrix) > 1e-10, matrix, 0), rcond=1e-10)

    span = orth(bdm.coefficient_matrix.T @ kernel(variation)).T
    interior = bdm.entity_dofs[dim][0]
    x, moments = [list(entity) for entity in bdm.x], [list(entity) for entity in bdm.M]
    if interior:
        bubbles = np.einsum("pfi,fb->bip", table[0][:, interior], kernel(divergence[:, interior]))
        x[dim] = [points]
        moments[dim] = [np.ascontiguousarray((bubbles * weights)[..., None])]
    return basix.ufl.custom_element(
        cell,
        [dim],
        np.ascontiguousarray(span),
        x,
        moments,
        interpolation_nderivs=0,
        map_type=basix.MapType.contravariantPiola,
        sobolev_space=basix.SobolevSpace.HDiv,
        discontinuous=False,
        embedded_subdegree=1,
        embedded_superdegree=degree,
    )
