"""How much of a user's vectors points out of a surface, and so is dropped."""

import numpy as np

from ..data import Datum
from ..domain import simplices
from ..flow import Flow, Opening, Stokes, boundary_datum
from .measures import Measure, peak

_MIDDLES = np.array([[1 / 2, 1 / 2], [0, 1 / 2], [1 / 2, 0], [1 / 3, 1 / 3]])
"""The middles of the reference triangle's three edges, and its own."""


class NormalParts:
    """Samples a flow's initial velocity, forcing and wall velocities, on each cell or facet."""

    def __init__(self, flow: Flow) -> None:
        mesh, self._comm = flow.domain.mesh, flow.domain.comm
        element = mesh.ufl_domain().ufl_coordinate_element().basix_element
        table = element.tabulate(1, _MIDDLES)[:, None, :, :, 0]
        x, *slopes = table @ mesh.geometry.x[mesh.geometry.dofmaps[0]]
        normals = np.cross(*slopes)
        normals /= np.linalg.norm(normals, axis=2, keepdims=True)
        owned = slice(mesh.topology.index_map(2).size_local), -1
        data = [Datum("forcing", flow.forcing, 3)]
        if not isinstance(flow.initial, Stokes):
            data.append(Datum("initial velocity", flow.initial, 3, once=True))
        places = [(it, x[owned], normals[owned]) for it in data]
        for name, wall in flow.boundaries.items():
            if not isinstance(wall, Opening):
                sides = simplices.facet_cells(mesh, flow.domain.facets(name))
                places.append((boundary_datum(name, wall, 3), x[sides], normals[sides]))
        self._places = [(it, it.sampler(self._comm, at), at, n) for it, at, n in places]

    def __call__(self, t: float) -> list[Measure]:
        """The normal part's share of each datum. One that is steady is measured only once."""
        found = []
        for datum, sample, points, normals in self._places:
            values = sample(t)
            across = np.vecdot(values, normals) ** 2
            part, whole = self._comm.allreduce(np.array([across.sum(), np.sum(values**2)]))
            if part:
                place = peak(self._comm, across, points)[1]
                found.append(Measure("normal", np.sqrt(part / whole), place, datum.name))
        self._places = [it for it in self._places if not it[0].steady]
        return found
