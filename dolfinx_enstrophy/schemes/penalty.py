"""The interior penalty, and the least that is sure to keep the viscous form Dʰ coercive.

Dʰ[u, u] = Σ ‖εu‖² − 2⟨{εu}, J⟩ + η ‖J‖², with the jump J = sym([u] ⊗ n) on each facet.
"""

from mpi4py import MPI

import basix
import numpy as np
import ufl
from dolfinx import fem, mesh
from scipy.linalg import null_space
from ufl.core.expr import Expr

from ..domain.simplices import corners
from ..spaces.curved_traces import shear_bounds
from .cell_shapes import barycentric_slopes, diameters

_MARGIN = 1.1
"""The local penalty, over the least that is sure to be coercive."""
_BATCH = 2**22
"""How many entries the cells' eigenvalue problems may have at a time."""


class GlobalPenalty:
    """η = σ/h with one σ for the whole mesh, where h is the mean of two cells' longest edges.

    Attributes:
        interior: η.
        wall: What multiplies |u − g|² in Nitsche's terms.
    """

    def __init__(self, cells: mesh.Mesh, sigma: float) -> None:
        h, constant = _cellwise(cells, diameters(cells)), fem.Constant(cells, float(sigma))
        self.interior, self.wall = constant / ufl.avg(h), constant / h

    def mean(self, strain: Expr) -> Expr:
        """{εu}: the mean of the two sides."""
        return ufl.avg(strain)


class LocalPenalty:
    """η from the two cells at each facet, so that a thin cell affects only its own facets.

    Each cell K has a least C with Σ_F ‖εu‖²_F / c_F ≤ ‖εu‖²_K, for c_F = C |F|/|K| and the part of
    εu that a jump can meet. With the weights 1/c_F in {εu}, Young's inequality shows that any η
    above c⁺c⁻/(c⁺ + c⁻) is coercive. That is less than the c of the thicker cell.

    Attributes:
        interior: η.
        wall: What multiplies |u − g|² in Nitsche's terms.
    """

    def __init__(self, cells: mesh.Mesh, degree: int) -> None:
        slopes, dim = barycentric_slopes(corners(cells)), cells.topology.dim
        constants = _trace_constants(cells, degree, slopes)
        # |F| and |K| are these determinants over (dim − 1)! and dim!.
        straight = dim * constants * np.abs(np.linalg.det(slopes[:, 1:]))
        self._c = c = _cellwise(cells, np.maximum(straight, shear_bounds(cells, degree)))
        area = ufl.classes.FacetJacobianDeterminant(cells.ufl_domain())
        self.interior = _MARGIN * area("+") * c("+") * c("-") / (c("+") + c("-"))
        self.wall = _MARGIN * area * c / 2

    def mean(self, strain: Expr) -> Expr:
        """{εu}: a mean of the two sides that leans to the thicker cell."""
        c = self._c
        return (c("-") * strain("+") + c("+") * strain("-")) / (c("+") + c("-"))


type Penalty = GlobalPenalty | LocalPenalty


def coercivity_bound(cells: mesh.Mesh, degree: int) -> float:
    """Above this σ, a `GlobalPenalty` is coercive on velocities of the given degree.

    By Young's inequality it suffices that Σ_F h_F ‖w‖²_F < 2σ ‖w‖²_K on each cell K, for every
    polynomial w of the strain's degree. That is one small eigenvalue problem a cell.
    """
    dim = cells.topology.dim
    owned = cells.topology.index_map(dim).size_local
    cells.topology.create_connectivity(dim, dim - 1)
    facets = cells.topology.connectivity(dim, dim - 1).array.reshape(-1, dim + 1)
    sizes = np.repeat(diameters(cells), dim + 1)
    mean_size = np.bincount(facets.ravel(), sizes) / np.bincount(facets.ravel())
    slopes = np.linalg.norm(barycentric_slopes(corners(cells)[:owned]), axis=2)
    weights = mean_size[facets[:owned]] * dim * slopes  # h_F |F|/|K|
    matrices = np.einsum("cf,fij->cij", weights, _facet_means(cells, degree))
    curved = shear_bounds(cells, degree, mean_size[facets])[:owned].max(initial=0)
    largest = np.linalg.eigvalsh(matrices).max(initial=curved)
    return float(cells.comm.allreduce(largest, MPI.MAX)) / 2


def _trace_constants(cells: mesh.Mesh, degree: int, slopes: np.ndarray) -> np.ndarray:
    """Each cell's greatest Σ_F mean_F 2|t·εn|² / mean_K |ε|², among polynomial strains ε."""
    dim, means = cells.topology.dim, _facet_means(cells, degree)
    units = np.eye(dim**2).reshape(-1, dim, dim)
    conditions = np.vstack([(units - units.mT).reshape(dim**2, -1), np.eye(dim).ravel()])
    strains = null_space(conditions).T.reshape(-1, dim, dim)  # symmetric, and with no trace
    normals, size = (
        slopes / np.linalg.norm(slopes, axis=2, keepdims=True),
        len(strains) * len(means[0]),
    )
    constants = [np.zeros(0)]
    for start in range(0, len(normals), count := max(_BATCH // size**2, 1)):
        n = normals[start : start + count]
        shears = np.einsum("aij,cfj->cfai", strains, n)
        shears -= np.einsum("cfaj,cfj,cfi->cfai", shears, n, n)
        matrices = np.einsum("cfab,fij->caibj", 2 * shears @ shears.mT, means, optimize=True)
        constants.append(np.linalg.eigvalsh(matrices.reshape(-1, size, size))[:, -1])
    return np.concatenate(constants)


def _facet_means(cells: mesh.Mesh, degree: int) -> np.ndarray:
    """On each facet, the means of products of the strain's polynomials, orthonormal in the mean."""
    dim, cell = cells.topology.dim, cells.basix_cell()
    points, weights = basix.make_quadrature(
        basix.cell.subentity_types(cell)[dim - 1][0], 2 * degree
    )
    means = []
    for facet in basix.geometry(cell)[basix.topology(cell)[dim - 1]]:
        on_facet = facet[0] + points @ (facet[1:] - facet[0])
        basis = basix.tabulate_polynomials(
            basix.PolynomialType.legendre, cell, degree - 1, on_facet
        )
        means.append(basix.cell.volume(cell) * (basis * weights) @ basis.T / weights.sum())
    return np.array(means)


def _cellwise(cells: mesh.Mesh, values: np.ndarray) -> fem.Function:
    function = fem.Function(fem.functionspace(cells, ("DG", 0)))
    function.x.array[function.function_space.dofmap.list[:, 0]] = values
    return function
