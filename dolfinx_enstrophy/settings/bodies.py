"""Whether a 2D flow passes a body or a step whose boundary layer the mesh is far from resolving."""

from mpi4py import MPI

import numpy as np
from scipy.spatial import ConvexHull

from ..data import Datum
from ..domain import Domain, simplices
from ..flow import Dirichlet, Flow, NoSlip, Stokes, boundary_datum

_UNRESOLVED = 1000
"""The Reynolds number U h/ν of a wall's edges, at which its layer is thirty times thinner."""


def has_unresolved_body(flow: Flow) -> bool:
    """Whether a no-slip wall juts into the fluid, with edges too long for the starting speed."""
    domain, comm = flow.domain, flow.domain.comm
    edges = {it: simplices.facet_corners(domain.mesh, domain.facets(it)) for it in flow.boundaries}
    walls = [edges[name] for name, it in flow.boundaries.items() if isinstance(it, NoSlip)]
    if not walls:
        return False
    ends = np.concatenate(comm.allgather(np.concatenate(walls)))
    jutting = ends if domain._is_surface else _inside_hull(domain, ends)
    if not len(jutting):
        return False
    length = np.linalg.norm(jutting[:, 1] - jutting[:, 0], axis=1).mean()
    return bool(_starting_speed(flow, edges) * length > _UNRESOLVED * flow.kinematic_viscosity)


def _inside_hull(domain: Domain, edges: np.ndarray) -> np.ndarray:
    """The edges, among some, that do not lie on the convex hull of a plane domain."""
    points = domain.mesh.geometry.x
    outermost = points[ConvexHull(points[:, :2]).vertices] if len(points) else points
    outline = np.concatenate(domain.comm.allgather(outermost))[:, :2]
    sides, size = ConvexHull(outline).equations, np.ptp(outline, axis=0).max()
    return edges[(edges.mean(axis=1) @ sides[:, :2].T + sides[:, 2]).max(axis=1) < -1e-6 * size]


def _starting_speed(flow: Flow, edges: dict[str, np.ndarray]) -> float:
    """The greatest speed at t = 0, in the middle of the cells and of the edges of inlets."""
    comm, width, speed = flow.domain.comm, flow.domain._components, 0.0
    data = [
        (boundary_datum(name, it, width), edges[name])
        for name, it in flow.boundaries.items()
        if isinstance(it, Dirichlet)
    ]
    if not isinstance(flow.initial, Stokes):
        initial = Datum("initial velocity", flow.initial, width, once=True)
        data.append((initial, simplices.corners(flow.domain.mesh)))
    for datum, corners in data:
        values = datum.sampler(comm, simplices.as_x(corners.mean(axis=1)).T)(0.0)
        speed = max(speed, np.linalg.norm(values, axis=1).max(initial=0))
    return comm.allreduce(speed, MPI.MAX)
