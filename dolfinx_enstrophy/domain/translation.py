"""From a mesh as a file describes it to our list of cells: chosen, sorted, glued, named and cut."""

from dataclasses import replace
from typing import NamedTuple

from mpi4py import MPI

import numpy as np

from dolfinx_enstrophy.domain import checks, simplices
from dolfinx_enstrophy.domain.cells import Cells
from dolfinx_enstrophy.domain.naming import name_facets
from dolfinx_enstrophy.domain.options import MeshOptions
from dolfinx_enstrophy.domain.orientation import oriented
from dolfinx_enstrophy.domain.plates import cut_along
from dolfinx_enstrophy.domain.regions import regions
from dolfinx_enstrophy.domain.surface_warnings import warn_of_lost_volume
from dolfinx_enstrophy.domain.tagged_mesh import TaggedMesh
from dolfinx_enstrophy.errors import InputError

# How far beyond a facet fluid is looked for, in heights of its cell.
_STEP_OUTSIDE = 1e-5


class Translation(NamedTuple):
    """A whole mesh, ready to be shared out.

    Attributes:
        cells: Its cells, with the names of its boundaries.
        fates: For each group that is not a boundary, a sentence on what became of it.
        beyond_rest: A point just outside each facet that only `rest=` names, as (n, components).
            On a surface it is the middle of that facet.
    """

    cells: Cells
    fates: dict[str, str]
    beyond_rest: np.ndarray


def translate(mesh: TaggedMesh, options: MeshOptions) -> Translation:
    """The cells of the fluid, with the names of the groups that have a part on its boundary.

    The cells are sorted by position, and so are the vertices of each. A mesh therefore gives the
    same result however it was numbered and saved, and whatever solid was saved with it.
    """
    dim = mesh.dim
    if dim < 2:
        advice = (
            " Once there are physical groups gmsh saves nothing else, so put the fluid in a "
            "Physical Surface or Volume, or set Mesh.SaveAll = 1 and save in format 4.1."
        )
        raise InputError(
            "The mesh has no triangles or tetrahedra. Generate a 2D or 3D mesh."
            + advice * mesh.from_gmsh
        )
    parts = regions(mesh, options)
    checks.require_finite(mesh.x[parts.fluid])
    surface = dim == 2 and not checks.is_flat(MPI.COMM_SELF, mesh.x[parts.fluid.ravel()])
    if surface and options.plates:
        raise InputError(f"`plates` cannot cut a surface. {checks.SURFACE_ADVICE}")
    components = dim + surface
    checks.require_volume(mesh.x[parts.fluid, :components])
    nodes = _in_spatial_order(parts.fluid, mesh.x[:, :components])
    vertex, x = _glued(mesh, nodes, components)
    vertices, corners = vertex[nodes], x[nodes]

    facets = simplices.facet_labels(vertices)
    checks.require_manifold(facets, corners)
    count, _ = checks.components(len(nodes), simplices.neighbours(facets)[0])
    advice = ", by giving it a group and choosing that with `fluid=`,"
    checks.require_one_piece(count, advice, surface=surface)
    naming = name_facets(mesh, parts._replace(fluid=nodes), facets, options, surface=surface)
    with np.errstate(over="ignore", invalid="ignore"):
        bulges = mesh.bulges(nodes, components)
    if bulges is not None:
        checks.require_finite(bulges)
    cells = Cells(np.arange(len(nodes)), vertices, corners, naming.sides, bulges)
    if naming.cut.any():
        cells = cut_along(cells, naming.cut)

    outside = beyond(corners, naming.unnamed, 0 if surface else _STEP_OUTSIDE)
    cells = _scaled(cells, options.scale)
    if surface:
        cells = oriented(MPI.COMM_SELF, cells)
        _report_groups_of_surface(mesh, options, naming.fates)
    return Translation(cells, naming.fates, options.scale * outside)


def beyond(corners: np.ndarray, marks: np.ndarray, step: float = _STEP_OUTSIDE) -> np.ndarray:
    """A point just outside each marked facet of some cells, by a step in heights of its cell."""
    cell, side = np.nonzero(marks)
    opposite = corners[cell, side]
    centres = (corners[cell].sum(axis=1) - opposite) / (corners.shape[1] - 1)
    return centres + step * (centres - opposite)


def _report_groups_of_surface(
    mesh: TaggedMesh, options: MeshOptions, fates: dict[str, str]
) -> None:
    """Tell a user who meant to save a volume: in a warning, and in the fates of the groups."""
    groups = list(mesh.elements(2)[1])
    for name in fates.keys() & groups:
        fates[name] = f"{name!r} is a group of the cells themselves. {checks.SURFACE_ADVICE}"
    if options.fluid is None:
        warn_of_lost_volume(groups, [mesh.name(*group) for group in mesh.names if group[0] == 3])


def _scaled(cells: Cells, scale: float) -> Cells:
    if scale == 1:
        return cells
    with np.errstate(over="ignore"):
        corners = scale * cells.corners
    try:
        checks.require_volume(corners)
    except InputError:
        raise InputError(f"With scale={scale:g}, the mesh is too large or too small.") from None
    bulges = None if cells.bulges is None else scale * cells.bulges
    return replace(cells, corners=corners, bulges=bulges)


def _glued(mesh: TaggedMesh, cells: np.ndarray, components: int) -> tuple[np.ndarray, np.ndarray]:
    """The vertex number of each node, and coordinates in which periods are exact."""
    x = mesh.x[:, :components].copy()
    used = mesh.tags[np.unique(cells)]
    links = [mesh.rows(pairs[np.isin(pairs, used).all(axis=1)]) for pairs in mesh.periodic]
    links = sorted((pairs for pairs in links if len(pairs)), key=len)
    if links and components == cells.shape[1]:
        raise InputError(
            f"The mesh has periodic sides, as at {simplices.place(x[links[-1][0, 0]])}, but those "
            f"of a surface cannot be glued. {checks.SURFACE_ADVICE}"
        )
    _, label = checks.components(len(x), np.concatenate([cells[:0, :2], *links]))
    # Number the vertices as the cells first meet them, whatever their tags were.
    labels, first = np.unique(label[cells], return_index=True)
    number = np.zeros(len(x), dtype=np.int64)
    number[labels[np.argsort(first)]] = np.arange(len(labels))
    if links:
        checks.require_translations(label[cells], x[cells])
    periods = [np.median(x[pairs[:, 0]] - x[pairs[:, 1]], axis=0) for pairs in links]
    for _ in range(x.shape[1]):  # A master may have a master, once for each direction.
        for pairs, period in zip(links, periods, strict=True):
            x[pairs[:, 0]] = x[pairs[:, 1]] + period
    return number[label], x


def on_grid(x: np.ndarray, lower: np.ndarray, extent: float) -> np.ndarray:
    """Points to sort by, without the last digit, which text files lose. The unit avoids ties."""
    return np.round((x - lower) / extent * (np.pi * 1e7))


def _in_spatial_order(cells: np.ndarray, x: np.ndarray) -> np.ndarray:
    """Cells sorted by position, each with its vertices sorted by position."""
    used = np.unique(cells)
    lower, extent = x[used].min(axis=0), np.ptp(x[used], axis=0).max()
    nodes = used[np.lexsort(on_grid(x[used], lower, extent).T[::-1])]
    rank = np.zeros(len(x), dtype=np.int64)
    rank[nodes] = np.arange(len(nodes))
    order = np.argsort(simplices.labels(rank[cells]))
    return nodes[np.sort(rank[cells[order]], axis=1)]
