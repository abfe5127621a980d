"""How large the shear on the facets of a curved cell can be, against the strain within it.

Piola's map makes the strain a rational function there, so the constants of straight cells fail.
"""

import basix
import basix.ufl
import numpy as np
import ufl
from dolfinx import fem
from dolfinx.mesh import Mesh
from scipy.linalg import null_space

from ..domain import curved, lagrange
from ..linalg.assembly import compile_expression
from .calculus import strain
from .reference import squared_up

_BATCH = 2**22
"""How many values of strains are tabulated at a time."""
_FLOOR = 1e-8
"""This share of the greatest squared strain is added to all, since rigid motions have none."""


def shear_bounds(mesh: Mesh, degree: int, lengths: np.ndarray | None = None) -> np.ndarray:
    """Each cell's greatest Σ_F ∫_F 2w |t·εn|² / ∫_K |ε|², among divergence-free velocities.

    Ghosts are included, and a straight cell gets zero. Collective.

    Args:
        mesh: The cells.
        degree: That of the velocities.
        lengths: The weight w on each facet of each cell. By default w is one over the facet's
            Jacobian determinant.
    """
    dim, cell, bounds = (
        mesh.topology.dim,
        mesh.basix_cell(),
        np.zeros(len(mesh.geometry.dofmaps[0])),
    )
    if curved.order_of(mesh) == 1:
        return bounds
    # Neither rule has a negative weight. A triangle's default does not depend on its first vertex.
    rule = basix.QuadratureType.gauss_jacobi if dim == 3 else basix.QuadratureType.default
    (inside, weights), (on_facet, facet_weights) = (
        basix.make_quadrature(it, 2 * degree + 2, rule)
        for it in (cell, basix.cell.subentity_types(cell)[dim - 1][0])
    )
    facets = basix.geometry(cell)[basix.topology(cell)[dim - 1]]
    around = facets[:, :1] + on_facet @ (facets[:, 1:] - facets[:, :1])
    points = np.concatenate([inside, around.reshape(-1, dim)])
    element = basix.ufl.element(
        "BDM", cell, degree, basix.LagrangeVariant.legendre, discontinuous=True
    )
    solenoidal = null_space(
        np.einsum("ipfi->pf", element.basix_element.tabulate(1, inside)[1:]), 1e-10
    )
    velocities, width = ufl.TestFunction(fem.functionspace(mesh, element)), mesh.geometry.dim
    strains, inverses = (
        compile_expression(it, points, mesh.comm)
        for it in (strain(velocities), ufl.JacobianInverse(mesh))
    )
    slopes = np.vstack([-np.ones(dim), np.eye(dim)])

    def bound(cells: np.ndarray) -> np.ndarray:
        e, inverse = strains.eval(mesh, cells) @ solenoidal, inverses.eval(mesh, cells)
        volume, within = 1 / np.abs(np.linalg.det(squared_up(inverse.mT))), len(inside)
        rim = (len(cells), dim + 1, len(on_facet))
        n = np.einsum("fi,cfpij->cfpj", slopes, inverse[:, within:].reshape(*rim, dim, width))
        size = np.linalg.norm(n, axis=3)
        n /= size[..., None]
        shear = np.einsum("cfpija,cfpj->cfpia", e[:, within:].reshape(*rim, width, width, -1), n)
        shear -= np.einsum("cfpi,cfpj,cfpja->cfpia", n, n, shear, optimize=True)
        w = np.broadcast_to(2 * facet_weights, rim)
        if lengths is not None:
            w = w * lengths[cells, :, None] * size * volume[:, within:].reshape(rim)
        energies, modes = np.linalg.eigh(_gram(e[:, :within], weights * volume[:, :within]))
        modes /= np.sqrt(energies + _FLOOR * energies[:, -1:])[:, None]
        return np.linalg.eigvalsh(modes.mT @ _gram(shear, w) @ modes)[:, -1]

    nodes = curved.nodes_of(mesh)
    bulge, extent = np.abs(lagrange.bulges_of(nodes, dim)), np.ptp(nodes, axis=1).max(axis=1)
    bent = np.flatnonzero(bulge.max(axis=(1, 2)) > curved.NEGLIGIBLE * extent).astype(np.int32)
    count = max(_BATCH // (len(points) * width**2 * element.dim), 1)
    for start in range(0, len(bent), count):
        bounds[bent[start : start + count]] = bound(bent[start : start + count])
    return bounds


def _gram(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Each cell's weighted products of the functions that the last axis counts."""
    roots = np.sqrt(weights).reshape(weights.shape + (1,) * (values.ndim - weights.ndim))
    rows = (roots * values).reshape(len(values), -1, values.shape[-1])
    return rows.mT @ rows
