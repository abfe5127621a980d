"""Values of a user's DOLFINx `Function` at points, on whatever mesh it lives."""

from collections.abc import Iterator

from mpi4py import MPI

import numpy as np
import scipy
from dolfinx import fem
from dolfinx.mesh import Mesh

from ..domain import PointSampler
from ..errors import InputError

_GAP = 0.2
"""How far a curved wall can lie from a mesh of it, against the longest edge of the cell there."""


def pieces_of(name: str, function: fem.Function) -> Iterator[fem.Function]:
    """The function, or if it is mixed its parts, in the order of its components."""
    element = function.ufl_element()
    if element.is_mixed:
        for index in range(element.num_sub_elements):
            yield from pieces_of(name, function.sub(index))
    elif element.is_quadrature or element.is_real or function.dtype != np.float64:
        raise InputError(
            f"The {name} holds a Function that has no real values of double precision at "
            "arbitrary points. Put its values into a Lagrange or DG Function, or a Constant."
        )
    else:
        yield function


def located(name: str, comm: MPI.Comm, mesh: Mesh, points: np.ndarray) -> PointSampler:
    """Points (n, 3) of the flow's domain, in the mesh of a Function. Collective."""
    dim = mesh.geometry.dim
    if mesh.topology.cell_name() not in ("triangle", "tetrahedron"):
        raise InputError(
            f"The {name} is a Function on {mesh.topology.cell_name()} cells in {dim}D. "
            "It must be on triangles or tetrahedra, such as those of `domain.mesh`."
        )
    x = points[:, :dim].copy()
    locations = PointSampler(mesh, x)
    if dim == mesh.topology.dim and not comm.allreduce(bool(locations.found.all()), MPI.LAND):
        x[~locations.found] = _moved_into(mesh, x[~locations.found])
        locations = PointSampler(mesh, x)
    if not comm.allreduce(bool(locations.found.all()), MPI.LAND):
        raise InputError(f"The {name} is a Function whose mesh misses part of the flow's.")
    return locations


def _moved_into(mesh: Mesh, points: np.ndarray) -> np.ndarray:
    """Points outside a mesh, each moved to a cell that it misses by less than `_GAP`. Collective.

    Two meshes of one curved wall differ by slivers, and so does a mesh from its own bent copy.
    """
    comm, dim = mesh.comm, mesh.geometry.dim
    parts = comm.allgather(points)
    x = np.concatenate(parts)
    nodes = mesh.geometry.x[mesh.geometry.dofmaps[0][: mesh.topology.index_map(dim).size_local]]
    moved, gaps = x, np.full(len(x), np.inf)
    if len(nodes):
        element = mesh.ufl_domain().ufl_coordinate_element().basix_element
        centres = scipy.spatial.KDTree(nodes[..., :dim].mean(axis=1))
        _, nearby = centres.query(x, range(1, min(len(nodes), 4 * 2**dim) + 1))
        for cells in nodes[nearby.T, :, :dim]:
            corners = cells[:, : dim + 1]
            inverses = np.linalg.inv(corners[:, 1:] - corners[:, :1])
            reference = np.einsum("ni,nij->nj", x - corners[:, 0], inverses)
            weights = np.column_stack([1 - reference.sum(axis=1), reference]).clip(min=0)
            shapes = element.tabulate(0, weights[:, 1:] / weights.sum(axis=1, keepdims=True))
            inside = np.einsum("nf,nfi->ni", shapes[0, :, :, 0], cells)
            sizes = np.linalg.norm(corners[:, None] - corners[:, :, None], axis=3).max(axis=(1, 2))
            gap = np.linalg.norm(inside - x, axis=1)
            better = (gap < gaps) & (gap < _GAP * sizes)
            moved, gaps = np.where(better[:, None], inside, moved), np.where(better, gap, gaps)
    splits = np.cumsum([len(part) for part in parts])[:-1]
    offers = np.array(comm.alltoall(np.split(np.column_stack([gaps, moved]), splits)))
    return offers[offers[..., 0].argmin(axis=0), np.arange(len(points)), 1:]
