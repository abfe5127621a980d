"""The table [mesh]: a mesh file and what its parts mean, a box, or a sphere."""

from pathlib import Path
from typing import Any

from mpi4py import MPI

from dolfinx_enstrophy.domain import Domain, checks, simplices
from dolfinx_enstrophy.domain.sources import read_files
from dolfinx_enstrophy.errors import InputError, collectively

from .entries import Entry, advice, shown

_FILE_KEYS = ("file", "rest", "fluid", "plates", "scale")
_BOX_KEYS = ("box", "cells", "periodic", "diagonal")
_SPHERE_KEYS = ("sphere", "radius")
KEYS = (*_FILE_KEYS, *_BOX_KEYS, *_SPHERE_KEYS)


def read_domain(table: Entry, comm: MPI.Comm) -> Domain:
    """The domain that the table describes. Collective."""
    given = table.table(KEYS)
    own = next((it for it in (_FILE_KEYS, _BOX_KEYS, _SPHERE_KEYS) if it[0] in given), None)
    if own is None:
        raise table.error(
            'Give file = "channel.msh", or box = [[0, 1], [0, 1]] with cells = 16, or sphere = 8.'
        )
    for name, entry in given.items():
        if name not in own:
            raise entry.error(f"This key does not go with mesh.{own[0]}. Leave one out.")
    if "sphere" in given:
        return _sphere(given, comm)
    return _from_file(given, comm) if "file" in given else _box(table, comm)


def _sphere(given: dict[str, Entry], comm: MPI.Comm) -> Domain:
    cells = given["sphere"]
    if cells.whole() < 1:
        raise cells.wrong("the number of edges along each edge of an icosahedron, from 1 on")
    radius = given["radius"].positive() if "radius" in given else 1.0
    with cells.blamed({"radius=": given.get("radius", cells)}):
        return Domain.sphere(cells.whole(), radius, comm=comm)


def _box(table: Entry, comm: MPI.Comm) -> Domain:
    given = table.table(required=["cells"])
    ranges = given["box"].items("a list of ranges, such as [[0, 2], [0, 1]]")
    bounds = [[end.number() for end in it.items("a range such as [0, 1]", 2)] for it in ranges]
    counts = [it.whole() for it in given["cells"].one_or_more()]
    options: dict[str, Any] = {}
    if (periodic := given.get("periodic")) and periodic.value != "":
        options["periodic"] = periodic.text()
    if diagonal := given.get("diagonal"):
        options["diagonal"] = diagonal.choice("diagonal", ("left", "right", "crossed"))
    cells = counts if isinstance(given["cells"].value, list) else counts[0]
    phrases = {name: given[name] for name in reversed(_BOX_KEYS[1:]) if name in given}
    with given["box"].blamed(phrases):
        domain = Domain.box(bounds, cells, comm=comm, **options)
    with given["box"].blamed(), collectively(comm):
        checks.require_volume(simplices.corners(domain.mesh))
    return domain


def _from_file(given: dict[str, Entry], comm: MPI.Comm) -> Domain:
    paths = [it.path() for it in given["file"].one_or_more()]
    options: dict[str, Any] = {}
    if rest := given.get("rest"):
        options["rest"] = rest.text()
    if scale := given.get("scale"):
        options["scale"] = scale.positive()
    for name in ("fluid", "plates"):
        if name in given:
            options[name] = [_group(it) for it in given[name].one_or_more()]
    phrases = {"`fluid`": "fluid", "`plates`": "plates", "The plate ": "plates", "scale=": "scale"}
    with given["file"].blamed({it: given[key] for it, key in phrases.items() if key in given}):
        try:
            return Domain.from_file(paths, comm=comm, **options)
        except InputError as error:
            if "takes groups of" in str(error):
                _require_groups(given, paths, comm)
            raise


def _group(entry: Entry) -> str | int:
    if type(entry.value) not in (str, int):
        raise entry.wrong("the name or the number of a group")
    return entry.value


def _require_groups(given: dict[str, Entry], paths: list[Path], comm: MPI.Comm) -> None:
    """Refuse a name that no group of the mesh has, with the nearest that it could be."""
    with collectively(comm):
        if comm.rank == 0:
            mesh = read_files(paths)
            for key, dim in (("fluid", mesh.dim), ("plates", mesh.dim - 1)):
                groups = mesh.elements(dim)[1]
                for it in given[key].one_or_more() if key in given else []:
                    if isinstance(it.value, str) and it.value not in {
                        *groups,
                        *mesh.names.values(),
                    }:
                        raise it.error(
                            f"The mesh has no group {shown(it.value)}. {advice(it.value, groups)}"
                        )
