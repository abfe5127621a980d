"""Naming the boundary of a mesh that the user brings, and rebuilding the mesh if need be."""

import logging
from collections.abc import Callable, Mapping, Sequence

from mpi4py import MPI

import numpy as np
from dolfinx.mesh import Mesh, MeshTags

from dolfinx_enstrophy.domain import checks, simplices
from dolfinx_enstrophy.domain.cells import Cells, NamedFacets, distribute, original_index
from dolfinx_enstrophy.domain.curved import order_of
from dolfinx_enstrophy.domain.orientation import oriented
from dolfinx_enstrophy.domain.surface_warnings import warn_of_creases
from dolfinx_enstrophy.errors import InputError, collectively

type Selector = int | Sequence[int] | Callable[[np.ndarray], np.ndarray]


def adopt(
    mesh: Mesh, boundaries: Mapping[str, Selector], facet_tags: MeshTags | None
) -> tuple[Mesh, NamedFacets]:
    """The mesh to solve on, and its named facets. The arguments are those of `Domain`."""
    checks.require_simplices(mesh)
    embedded = simplices.is_surface(mesh)
    on_surface = embedded and not checks.is_flat(mesh.comm, mesh.geometry.x)
    named = _name_facets(mesh, boundaries, facet_tags)
    checks.require_named(
        mesh, named, "Add a tag or a marker function that covers it to `boundaries`."
    )
    if embedded or order_of(mesh) > 1 or not _has_ghosts(mesh) or original_index(mesh) is None:
        cells = Cells.of(mesh, named, flatten=not on_surface)
        with collectively(mesh.comm):
            checks.require_volume(cells.corners)
            checks.require_finite(mesh.geometry.x)
        if on_surface:
            cells = oriented(mesh.comm, cells)
        mesh, named = distribute(mesh.comm, cells, stay=True)
    checks.require_sound(mesh)
    checks.require_one_piece(checks.pieces(mesh)[0])
    if on_surface:
        warn_of_creases(mesh)
    return mesh, named


def _has_ghosts(mesh: Mesh) -> bool:
    """Whether each rank has the cells on both sides of the facets that it shares."""
    dim = mesh.topology.dim
    cells_of_facet = np.diff(mesh.topology.connectivity(dim - 1, dim).offsets)
    complete = np.all(cells_of_facet[mesh.topology.interprocess_facets()] == 2)
    return mesh.comm.allreduce(bool(complete), op=MPI.LAND)


def _name_facets(
    mesh: Mesh, boundaries: Mapping[str, Selector], facet_tags: MeshTags | None
) -> NamedFacets:
    boundary = simplices.boundary_facets(mesh)
    corners = simplices.facet_corners(mesh, boundary)
    with collectively(mesh.comm):
        if not isinstance(boundaries, Mapping) or not all(isinstance(n, str) for n in boundaries):
            raise InputError(
                "`boundaries` must map names to tags or to marker functions, such as "
                "{'inlet': 1, 'walls': lambda x: x[0] > 0}."
            )
        tags = _boundary_tags(mesh, boundary, facet_tags)
        named = {
            name: boundary[_marked(name, selector, corners)]
            if callable(selector)
            else _tagged(name, selector, tags)
            for name, selector in boundaries.items()
        }
    for name in sorted(named):
        if mesh.comm.allreduce(len(named[name])) > 0:
            continue
        if tags is None or callable(boundaries[name]):
            advice = "Its marker must be true at all vertices of a facet; compare with np.isclose."
        else:
            present = sorted(set(mesh.comm.allreduce(np.unique(tags[1]).tolist())))
            advice = f"The tags on the boundary are {present}."
        raise InputError(f"The boundary {name!r} has no facets. {advice}")
    if facet_tags is not None:
        _report_interior_tags(mesh, boundary, boundaries, facet_tags)
    return {name: named[name] for name in mesh.comm.bcast(list(named))}


def _report_interior_tags(
    mesh: Mesh, boundary: np.ndarray, boundaries: Mapping[str, Selector], facet_tags: MeshTags
) -> None:
    """Warn of each boundary whose tags lie inside the fluid too, unless every facet has a tag."""
    facets = mesh.topology.index_map(mesh.topology.dim - 1)
    owned = facet_tags.indices < facets.size_local
    if mesh.comm.allreduce(int(owned.sum())) >= facets.size_global:
        return
    inside = facet_tags.values[owned & ~np.isin(facet_tags.indices, boundary)]
    for name in sorted(boundaries):
        tags = boundaries[name]
        count = mesh.comm.allreduce(0 if callable(tags) else int(np.isin(inside, tags).sum()))
        if count and mesh.comm.rank == 0:
            logging.getLogger("dolfinx_enstrophy").warning(
                "The boundary %r has %d tagged facets inside the fluid. They are left out, so "
                "fluid passes through them. If they are walls, save the mesh and its tags with "
                "XDMFFile, and read it with Domain.from_file and `plates=` or `fluid=`.",
                name,
                count,
            )


def _boundary_tags(
    mesh: Mesh, boundary: np.ndarray, facet_tags: MeshTags | None
) -> tuple[np.ndarray, np.ndarray] | None:
    """The facets of the boundary that have a tag, and their tags."""
    if facet_tags is None:
        return None
    if not isinstance(facet_tags, MeshTags) or facet_tags.dim != mesh.topology.dim - 1:
        raise InputError(f"`facet_tags` must be MeshTags of dimension {mesh.topology.dim - 1}.")
    if facet_tags.topology.index_map(0) is not mesh.topology.index_map(0):
        raise InputError("`facet_tags` belongs to another mesh. Make the tags on this one.")
    outside = np.isin(facet_tags.indices, boundary)
    return facet_tags.indices[outside], facet_tags.values[outside]


def _tagged(name: str, selector: object, tags: tuple[np.ndarray, np.ndarray] | None) -> np.ndarray:
    wanted = np.asarray(selector)
    if not np.issubdtype(wanted.dtype, np.integer):
        raise InputError(
            f"The boundary {name!r} must be a tag, a list of tags or a marker function of x, "
            f"not {selector!r}."
        )
    if tags is None:
        raise InputError(f"The boundary {name!r} is given by a tag, so pass `facet_tags` too.")
    facets, values = tags
    return np.unique(facets[np.isin(values, wanted)])


def _marked(name: str, marker: Callable, corners: np.ndarray) -> np.ndarray:
    """Whether the marker holds at every vertex of each facet."""
    if len(corners) == 0:
        return np.zeros(0, dtype=bool)
    x = simplices.as_x(corners)
    marks = np.asarray(marker(x))
    if marks.dtype != bool or marks.shape not in ((), x[0].shape):
        raise InputError(
            f"The marker of {name!r} must return one boolean a point, such as "
            f"np.isclose(x[0], 0), but it returned {marks.dtype} of shape {marks.shape}."
        )
    return np.broadcast_to(marks, x[0].shape).reshape(corners.shape[:2]).all(axis=1)
