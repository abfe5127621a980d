"""The cell size h of the penalty terms, and the least σ that is sure to keep Dʰ coercive."""

from mpi4py import MPI

import basix
import numpy as np
from dolfinx import fem, mesh

from ..domain.simplices import corners


def diameters(cells: mesh.Mesh) -> fem.Function:
    """Each cell's longest edge."""
    x = corners(cells)
    h = fem.Function(fem.functionspace(cells, ("DG", 0)))
    lengths = np.linalg.norm(x[:, :, None] - x[:, None], axis=3)
    h.x.array[h.function_space.dofmap.list[:, 0]] = lengths.max(axis=(1, 2))
    return h


def coercivity_bound(cells: mesh.Mesh, degree: int) -> float:
    """Above this σ, Dʰ is coercive on velocities of the given degree.

    By Young's inequality it suffices that Σ_F h_F ‖w‖²_F < 2σ ‖w‖²_K on each cell K, for every
    polynomial w of the strain's degree. That is one small eigenvalue problem a cell.
    """
    dim, cell = cells.topology.dim, cells.basix_cell()
    owned = cells.topology.index_map(dim).size_local
    cells.topology.create_connectivity(dim, dim - 1)
    facets = cells.topology.connectivity(dim, dim - 1).array.reshape(-1, dim + 1)
    h = diameters(cells)
    sizes = np.repeat(h.x.array[h.function_space.dofmap.list[:, 0]], dim + 1)
    mean_size = np.bincount(facets.ravel(), sizes) / np.bincount(facets.ravel())

    # |F| / |K| is dim times the slope of the barycentric coordinate that vanishes on F.
    x = corners(cells)[:owned]
    slopes = np.linalg.inv(x[:, 1:] - x[:, :1])
    slopes = np.concatenate([-slopes.sum(axis=2, keepdims=True), slopes], axis=2)
    weights = mean_size[facets[:owned]] * dim * np.linalg.norm(slopes, axis=1)

    points, quadrature = basix.make_quadrature(
        basix.cell.subentity_types(cell)[dim - 1][0], 2 * degree
    )
    means = []
    for facet in basix.geometry(cell)[basix.topology(cell)[dim - 1]]:
        on_facet = facet[0] + points @ (facet[1:] - facet[0])
        basis = basix.tabulate_polynomials(
            basix.PolynomialType.legendre, cell, degree - 1, on_facet
        )
        means.append(basix.cell.volume(cell) * (basis * quadrature) @ basis.T / quadrature.sum())
    largest = np.linalg.eigvalsh(np.einsum("cf,fij->cij", weights, means)).max(initial=0)
    return float(cells.comm.allreduce(largest, MPI.MAX)) / 2
