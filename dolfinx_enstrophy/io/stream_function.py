"""The stream function of a divergence-free velocity in 2D, whose contours are its streamlines."""

import numpy as np
from dolfinx import fem
from scipy.sparse import coo_array, csgraph, eye_array, vstack
from scipy.sparse.linalg import spsolve

from dolfinx_enstrophy.domain import lagrange
from dolfinx_enstrophy.domain.simplices import place_labels
from dolfinx_enstrophy.io.nodal import at_nodes, common_degree, nodal_space, node_positions
from dolfinx_enstrophy.io.section import Section, boundary_sides, nodal_section


def stream_function(velocity: fem.Function) -> tuple[Section, float] | None:
    """Sample ψ, with u = (∂ψ/∂y, −∂ψ/∂x), on rank 0; the other ranks get None. Collective.

    Returns:
        A section whose values are ψ and then u. And the largest jump of ψ between cells, which is
        zero unless a hole gives or takes fluid.
    """
    mesh, degree = velocity.function_space.mesh, common_degree([velocity])
    positions = node_positions(nodal_space(mesh, degree))[..., :2]
    u = at_nodes(velocity, degree)
    psi = _within_cells(positions, u, degree)
    positions, u = (lagrange.resampled(it, degree + 1) for it in (positions, u))
    offsets, jump = None, 0.0
    if parts := mesh.comm.gather((positions[:, :3], psi[:, :3])):
        constants, jump = _constants(*map(np.concatenate, zip(*parts, strict=True)))
        offsets = np.split(constants, np.cumsum([len(corners) for corners, _ in parts])[:-1])
    psi += mesh.comm.scatter(offsets)[:, None]
    values = np.concatenate([psi[..., None], u], axis=2)
    sampled = nodal_section(mesh.comm, 2, positions, values, None, on_boundary=boundary_sides(mesh))
    return None if sampled is None else (sampled, jump)


def _within_cells(positions: np.ndarray, u: np.ndarray, degree: int) -> np.ndarray:
    """Each cell's ψ, up to a constant, at the nodes of one degree more.

    Along a reference coordinate ξ, ∂ψ/∂ξ = u × ∂x/∂ξ. Piola's map makes that a polynomial on
    curved cells too, so the fit is exact.
    """
    element = lagrange.element(2, degree)
    along = (
        element.tabulate(1, element.points)[1:, ..., 0] @ (positions - positions[:, :1])[:, None]
    )
    slopes = u[:, None, :, 0] * along[..., 1] - u[:, None, :, 1] * along[..., 0]
    gradient = lagrange.element(2, degree + 1).tabulate(1, element.points)[1:, ..., 0]
    fit = np.linalg.pinv(gradient.reshape(-1, gradient.shape[2]), rcond=1e-10)
    return slopes.reshape(len(u), fit.shape[1]) @ fit.T


def _constants(corners: np.ndarray, psi: np.ndarray) -> tuple[np.ndarray, float]:
    """What to add to each cell's ψ so that cells agree at vertices, and the jump that is left.

    The cells and the places of their vertices make a graph, and ψ is carried along a tree of it.
    A periodic seam is two places, so ψ may differ across it.
    """
    count = len(psi)
    vertices = count + place_labels(corners.reshape(-1, 2))
    size, cells = vertices.max() + 1, np.repeat(np.arange(count), 3)
    links = coo_array((np.arange(1, 3 * count + 1), (cells, vertices)), shape=(size, size))
    tree = csgraph.minimum_spanning_tree(links).data.astype(int) - 1
    _, roots = np.unique(csgraph.connected_components(links, directed=False)[1], return_index=True)
    unit = eye_array(size, format="csr")
    equations = vstack([unit[vertices[tree]] - unit[cells[tree]], unit[roots]], format="csc")
    levels = spsolve(equations, np.concatenate([psi.ravel()[tree], np.zeros(len(roots))]))
    jump = abs(levels[vertices] - levels[cells] - psi.ravel()).max()
    return levels[:count], float(jump if jump > 1e-6 * np.ptp(levels) else 0)
