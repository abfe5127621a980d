"""Where each group of facets lies, and so which boundary it names."""

import logging
from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np

from dolfinx_enstrophy.domain import simplices
from dolfinx_enstrophy.domain.checks import SURFACE_ADVICE
from dolfinx_enstrophy.domain.options import MeshOptions, chosen, other_groups
from dolfinx_enstrophy.domain.regions import Regions, lost_groups
from dolfinx_enstrophy.domain.tagged_mesh import TaggedMesh
from dolfinx_enstrophy.errors import InputError

logger = logging.getLogger("dolfinx_enstrophy")

NO_REST = "No part of the boundary was left for `rest`."
_EMBED = (
    "Mesh them together with the cells (in gmsh: Embed or BooleanFragments), and save those cells."
)


class Place(IntEnum):
    """Where a facet lies. One that is astray is a side of no cell."""

    ASTRAY = 0
    SOLID = 1
    BOUNDARY = 2
    INSIDE = 3
    SEAM = 4


@dataclass
class Naming:
    """Marks on the facet opposite each vertex of each cell of the fluid, as (cells, dim + 1).

    Attributes:
        cut: Whether the facet is on a plate.
        unnamed: Whether it is on the boundary, and in no group.
        sides: For each boundary, whether the facet is on it.
        fates: For each other group, a sentence on what became of it.
    """

    cut: np.ndarray
    unnamed: np.ndarray
    sides: dict[str, np.ndarray] = field(default_factory=dict)
    fates: dict[str, str] = field(default_factory=dict)


def name_facets(
    mesh: TaggedMesh, cells: Regions, glued: np.ndarray, options: MeshOptions, *, surface: bool
) -> Naming:
    """Name the boundary and the plates, and warn of each group that is not wholly used.

    Args:
        mesh: Has the groups.
        cells: Its cells.
        glued: A number for each facet of each cell of the fluid, which periodic images share.
        options: The user's keywords.
        surface: Whether the cells are triangles in space.
    """
    facet, solid, groups = _numbered(mesh, cells)
    place = np.full(1 + max(a.max(initial=0) for a in (facet, solid, *groups.values())), 0)
    outside = np.bincount(glued.ravel())[glued] == 1
    shared = np.bincount(facet.ravel())[facet] == 2
    place[solid] = Place.SOLID
    place[facet] = np.select([outside, shared], [Place.BOUNDARY, Place.INSIDE], Place.SEAM)

    def marks(*members: np.ndarray) -> np.ndarray:
        """Whether each facet of each cell is among the members, or is glued to one that is."""
        among = np.isin(facet, np.concatenate([np.arange(0), *members]))
        return np.isin(glued, glued[among])

    plates = chosen("plates", options.plates or (), mesh, mesh.dim - 1, groups)
    for name in plates:
        _require_plate(mesh, name, place[groups[name]])
    if "0" in groups and "0" not in plates and _is_filler(groups, place):
        del groups["0"]
    cut = marks(*(groups[name] for name in plates)) & ~outside
    place[facet[cut]] = Place.BOUNDARY

    naming = Naming(cut, outside & ~marks(*groups.values()), fates=other_groups(mesh, mesh.dim - 1))
    for name, members in groups.items():
        counts = np.bincount(place[members], minlength=len(Place))
        fate = _report(mesh, name, counts, options, surface)
        if counts[Place.BOUNDARY]:
            naming.sides[name] = marks(members) & (outside | cut)
        else:
            naming.fates[name] = fate
    if not naming.unnamed.any():
        if options.rest is not None:
            naming.fates.setdefault(options.rest, NO_REST)
    elif options.rest is not None:
        naming.sides[options.rest] = naming.unnamed | naming.sides.get(options.rest, False)
    else:
        on_solid = int(np.isin(facet[naming.unnamed], solid).sum())
        raise _unnamed(mesh, cells, naming.unnamed, on_solid, surface)
    return naming


def _numbered(
    mesh: TaggedMesh, cells: Regions
) -> tuple[np.ndarray, np.ndarray, dict[str, np.ndarray]]:
    """One numbering of the facets of the fluid's cells, of the solid's, and of each group."""
    dim = mesh.dim
    elements, members = mesh.elements(dim - 1)
    local = simplices.reference_entities(dim, dim - 1)
    fluid, solid = (part[:, local].reshape(-1, dim) for part in cells)
    labels = simplices.labels(np.concatenate([fluid, solid, elements]))
    of_fluid, of_solid, of_element = np.split(labels, np.cumsum([len(fluid), len(solid)]))
    groups = {name: np.unique(of_element[rows]) for name, rows in members.items()}
    return of_fluid.reshape(cells.fluid.shape), of_solid, groups


def _is_filler(groups: dict[str, np.ndarray], place: np.ndarray) -> bool:
    """Whether 0 stands for no group, as it does in a file that gives every facet a number."""
    inside = np.flatnonzero(place == Place.INSIDE)
    listed = np.isin(inside, np.concatenate(list(groups.values()))).all()
    return bool(listed and np.isin(inside, groups["0"]).any())


def _require_plate(mesh: TaggedMesh, name: str, places: np.ndarray) -> None:
    """Refuse a plate along which the mesh cannot be cut."""
    if not len(places):
        raise InputError(f"The plate {name!r} has no facets. {lost_groups(mesh)}")
    if astray := np.sum(places == Place.ASTRAY):
        raise InputError(f"The plate {name!r} has {astray} facets that bound no cell. {_EMBED}")
    if np.all(places == Place.SOLID):
        raise InputError(f"The plate {name!r} lies among cells that are not fluid.")


def _report(
    mesh: TaggedMesh, name: str, counts: np.ndarray, options: MeshOptions, surface: bool
) -> str:
    """Log what became of the facets of a group that are no boundary, given how many lie where."""
    used, total = counts[Place.BOUNDARY], counts.sum()
    settled = options.plates == () or (options.plates is not None and not used)
    cut = f"To make walls of them, pass plates=[{name!r}]; if there is no plate, plates=[]."
    if surface:
        cut = "A surface cannot have plates. If they are no wall, pass plates=[]."
    solid = "If they bound a solid, choose the other cells with `fluid=`."
    fates = {
        Place.INSIDE: (f"inside the fluid, which passes through them. {cut} {solid}", not settled),
        Place.SEAM: (f"on periodic sides, which are glued. {cut}", used and not settled),
        Place.ASTRAY: (f"apart from the cells, so they are left out. {_EMBED}", True),
        Place.SOLID: ("among cells that are not fluid, so they are left out.", False),
    }
    told = [
        (f"{counts[place]} of the {total} facets of the group {name!r} lie {text}", in_doubt)
        for place, (text, in_doubt) in fates.items()
        if counts[place]
    ]
    if not total:
        told = [(f"The group {name!r} has no facets. {lost_groups(mesh)}", True)]
    for sentence, in_doubt in told:
        logger.log(logging.WARNING if in_doubt else logging.INFO, "%s", sentence)
    return " ".join(sentence for sentence, _ in told)


def _unnamed(
    mesh: TaggedMesh, cells: Regions, marks: np.ndarray, on_solid: int, surface: bool
) -> InputError:
    """The refusal of the marked facets, which have no name. So many of them touch a solid."""
    dim = mesh.dim
    facets = cells.fluid[:, simplices.reference_entities(dim, dim - 1)][marks]
    midpoints = mesh.x[facets, : dim + surface].mean(axis=1)
    example = simplices.place(midpoints[np.lexsort(midpoints.T[::-1])[0]])
    solid = f" {on_solid} lie against cells that are not fluid." if on_solid else ""
    advice = "tag it in the file. If the tags are in a second file, give a list of both paths."
    if mesh.from_gmsh:
        advice = (
            f"put it in a Physical {'Curve' if dim == 2 else 'Surface'}. If it is in one, or is "
            "periodic, save in format 4.1: format 2.2 loses periodic sides that are in no group, "
            "and with Mesh.SaveAll it loses all groups."
        )
    return InputError(
        f"Part of the boundary has no name: {len(facets)} untagged facets, one of them at "
        f"{example}.{solid} Name it with `rest=`, as in rest='walls', or {advice}"
        + f" {SURFACE_ADVICE}"
        * surface
    )
