"""Signs that a surface is not the smooth one that its flow needs, or was meant to be a volume."""

import logging
import re

import numpy as np
from dolfinx.mesh import Mesh

from dolfinx_enstrophy.domain import curved, lagrange, simplices
from dolfinx_enstrophy.domain.checks import VOLUME_ADVICE
from dolfinx_enstrophy.domain.options import listed

logger = logging.getLogger("dolfinx_enstrophy")

_BOUNDARY_NAME = re.compile(r"inlet|inflow|outlet|outflow|wall|slip|symmetr|bound|obstacle", re.I)


def warn_of_creases(mesh: Mesh) -> None:
    """Warn if the normal of an oriented surface jumps by more than a corner's angle. Collective."""
    cells, sides = simplices.neighbours(simplices.cell_entities(mesh, 1))
    middles = (1 - np.eye(3)[sides.ravel()]) / 2
    _, normals = lagrange.places_and_normals(curved.nodes_of(mesh)[cells.ravel()], middles)
    angles = np.arccos(np.clip(np.vecdot(normals[::2], normals[1::2]), -1, 1))
    sharp = angles > simplices.CORNER
    places = (middles[::2, None] @ simplices.corners(mesh)[cells[:, 0]])[:, 0]
    creases = np.column_stack([np.rint(np.degrees(angles)), places])[sharp]
    sharpest = mesh.comm.allreduce(creases[np.lexsort(creases.T[::-1])[-1:]].tolist())
    if sharpest and mesh.comm.rank == 0:
        angle, *place = max(sharpest)
        logger.warning(
            "The mesh is a surface with a crease of %d° at %s, but the equations are those of a "
            "smooth surface. Refine it there, or give it cells of a higher order. %s",
            angle,
            simplices.place(np.array(place)),
            VOLUME_ADVICE,
        )


def warn_of_lost_volume(groups: list[str], volumes: list[str]) -> None:
    """Warn if a surface's groups of cells look like the boundaries of a volume that was not saved.

    Args:
        groups: The names of the groups of triangles.
        volumes: Those of the file's groups of volumes, which have no cells.
    """
    if volumes or len(groups) > 1 or any(map(_BOUNDARY_NAME.search, groups)):
        logger.warning(
            "The mesh has no tetrahedra, so the flow will be within its surface, though its groups "
            "(%s) look like those of a 3D domain. %s If the surface is meant, say which groups "
            "make it up with `fluid=`.",
            listed(groups + volumes),
            VOLUME_ADVICE,
        )
