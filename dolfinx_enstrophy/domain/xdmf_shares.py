"""Reads an XDMF mesh on all ranks together, each its share, if the mesh is a plain one.

A plain mesh has straight cells of one region, and tags on its boundary alone. It gets the same
cells and numbers as `translate` gives it. Any other is left to that, which explains what it finds.
"""

from functools import partial
from pathlib import Path

from mpi4py import MPI

import numpy as np

from dolfinx_enstrophy.domain import checks, simplices
from dolfinx_enstrophy.domain.cells import Cells
from dolfinx_enstrophy.domain.exchange import Blocks, Route, ranking
from dolfinx_enstrophy.domain.naming import NO_REST
from dolfinx_enstrophy.domain.options import MeshOptions, other_groups
from dolfinx_enstrophy.domain.tag_arrays import Piece, holds_tags, simplex_of
from dolfinx_enstrophy.domain.tagged_mesh import TaggedMesh
from dolfinx_enstrophy.domain.translation import Translation, beyond, on_grid
from dolfinx_enstrophy.domain.xdmf_file import read_xdmf
from dolfinx_enstrophy.errors import collectively
from dolfinx_enstrophy.limits import require_room

_MOST_TAGS = 1000


class NotPlainError(Exception):
    """The mesh is not a plain one. Every rank raises this together."""


def _require(comm: MPI.Comm, plain: object) -> None:
    if not comm.allreduce(bool(plain), MPI.LAND):
        raise NotPlainError


def translate_shares(comm: MPI.Comm, paths: list[Path], options: MeshOptions) -> Translation:
    """This rank's share of the cells of a plain mesh. Collective."""
    _require(comm, options.fluid is None and not options.plates)
    pieces, fits = [], True
    try:
        rows = partial(_share, comm)
        pieces = [piece for path in paths for piece in read_xdmf(path, rows)]
        kinds = [simplex_of(it.shape, it.nodes.shape[1]) for p in pieces for it in p.elements]
    except Exception:  # Rank 0 will meet the same, and say what it is.
        fits = False
    _require(comm, fits and kinds and all(it.order == 1 for it in kinds))
    dim = max(it.dim for it in kinds)
    _require(comm, dim > 1 and all(it.dim >= dim - 1 for it in kinds))
    x, nodes = _points(comm, pieces, dim)
    listed, labelled, regions = _elements(comm, pieces, dim + 1, nodes.length)
    require_room(comm, dim, comm.allreduce(len(listed)) // (1 + bool(regions)))
    index, cells = _in_spatial_order(comm, listed, nodes, x)
    _require(comm, len(regions) <= 1 and (not regions or _covers(comm, index, labelled)))
    corners = nodes.fetch(x, cells.ravel()).reshape(*cells.shape, dim)

    facets, tags, numbers = _elements(comm, pieces, dim, nodes.length)
    outside, tag = _tags_of_sides(comm, cells, facets[tags > 0], tags[tags > 0])
    named = TaggedMesh(names={key: it for piece in pieces for key, it in piece.names.items()})
    groups = [*((dim - 1, it) for it in numbers), *((dim, it) for it in regions)]
    named.names |= {it: named.name(*it) for it in groups}
    _require(comm, len(set(named.names.values())) == len(named.names) == len(groups))
    sides = {named.name(dim - 1, it): tag == it for it in numbers}
    fates, unnamed = other_groups(named, dim - 1), outside & (tag == 0)
    if comm.allreduce(bool(unnamed.any()), MPI.LOR):
        _require(comm, options.rest)
        sides[str(options.rest)] = unnamed | sides.get(str(options.rest), False)
    elif options.rest is not None:
        fates.setdefault(options.rest, NO_REST)
    with collectively(comm), np.errstate(over="ignore"):
        checks.require_volume(corners := options.scale * corners)
    own = Blocks(comm, comm.allreduce(len(cells))).rows
    points = np.concatenate(comm.gather(beyond(corners, unnamed)) or [corners[:0, 0]])
    return Translation(Cells(own, _as_met(comm, cells, own), corners, sides), fates, points)


def _share(comm: MPI.Comm, length: int) -> slice:
    """This rank's rows of a table, as `Blocks` deals them."""
    return slice(length * comm.rank // comm.size, length * (comm.rank + 1) // comm.size)


def _points(comm: MPI.Comm, pieces: list[Piece], dim: int) -> tuple[np.ndarray, Blocks]:
    """This rank's block of the nodes that all pieces have, and who holds the others."""
    x = pieces[0].points
    same = all(np.array_equal(it.points, x) for it in pieces) and x.dtype.kind == "f"
    _require(comm, same and x.shape[1] >= dim and np.all(np.abs(x) < checks.LARGEST))
    _require(comm, x.shape[1] == dim or checks.is_flat(comm, x))
    return x[:, :dim].astype(float), Blocks(comm, comm.allreduce(len(x)))


def _elements(
    comm: MPI.Comm, pieces: list[Piece], width: int, nodes: int
) -> tuple[np.ndarray, np.ndarray, list[int]]:
    """The elements with so many nodes, the tag of each or else zero, and all ranks' tags."""
    blocks = [it for piece in pieces for it in piece.elements if it.nodes.shape[1] == width]
    arrays = [(name, array) for it in blocks for name, array in it.arrays.items()]
    _require(comm, len(arrays) <= 1 and all(holds_tags(*it) and np.all(it[1] > 0) for it in arrays))
    rows = np.concatenate([np.zeros((0, width), int), *(it.nodes for it in blocks)])
    _require(comm, rows.dtype.kind == "i" and np.all((rows >= 0) & (rows < nodes)))
    values = (next(iter(it.arrays.values()), np.zeros(len(it.nodes))) for it in blocks)
    tags = np.concatenate([rows[:0, 0], *(it.astype(np.int64) for it in values)])
    numbers = sorted(set(comm.allreduce(np.unique(tags)[: _MOST_TAGS + 2].tolist())) - {0})
    _require(comm, len(numbers) <= _MOST_TAGS)
    return rows, tags, numbers


def _in_spatial_order(
    comm: MPI.Comm, cells: np.ndarray, nodes: Blocks, x: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each listed cell's place in `translate`'s order, and this rank's block of cells in that."""
    used = nodes.store(cells.ravel(), np.ones(cells.size, bool))
    lower = np.min(comm.allgather(x[used].min(axis=0, initial=np.inf)), axis=0)
    upper = np.max(comm.allgather(x[used].max(axis=0, initial=-np.inf)), axis=0)
    _require(comm, np.all(lower < upper))
    place = np.zeros(len(x), np.int64)
    grid = on_grid(x[used], lower, (upper - lower).max())
    place[used] = ranking(comm, np.column_stack([grid, nodes.rows[used]]))
    places = nodes.fetch(place, cells.ravel()).reshape(cells.shape)
    index = ranking(comm, np.sort(places, axis=1)[:, ::-1])
    table = Blocks(comm, comm.allreduce(int(index.max(initial=-1)), MPI.MAX) + 1)
    return index, table.store(index, np.take_along_axis(cells, places.argsort(axis=1), axis=1))


def _covers(comm: MPI.Comm, index: np.ndarray, tags: np.ndarray) -> bool:
    """Whether every cell is listed with a tag."""
    table = Blocks(comm, comm.allreduce(int(index.max(initial=-1)), MPI.MAX) + 1)
    return comm.allreduce(bool(table.store(index[tags > 0], tags[tags > 0]).all()), MPI.LAND)


def _tags_of_sides(
    comm: MPI.Comm, cells: np.ndarray, facets: np.ndarray, tags: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For the facet opposite each vertex of each cell, whether it is a boundary's, and its tag."""
    dim = facets.shape[1]
    sides = cells[:, simplices.reference_entities(dim, dim - 1)].reshape(-1, dim)
    rows = np.concatenate([sides, facets])
    route = Route(comm, rows.min(axis=1) % comm.size)
    label, tag = simplices.labels(route.send(rows)), route.send(np.pad(tags, (len(sides), 0)))
    size = label.max(initial=0) + 1
    neighbours, marks = (np.bincount(label[it], minlength=size) for it in (tag == 0, tag > 0))
    _require(comm, neighbours.max() <= 2 and np.all((marks == 0) | (marks * neighbours == 1)))
    found = np.zeros(size, np.int64)
    found[label[tag > 0]] = tag[tag > 0]
    answers = route.reply(np.column_stack([neighbours == 1, found])[label])[: len(sides)]
    return answers[:, 0].reshape(cells.shape) > 0, answers[:, 1].reshape(cells.shape)


def _as_met(comm: MPI.Comm, cells: np.ndarray, index: np.ndarray) -> np.ndarray:
    """The cells, with their vertices numbered in the order in which the cells first meet them."""
    turns = (cells.shape[1] * index[:, None] + np.arange(cells.shape[1])).ravel()
    route = Route(comm, cells.ravel() % comm.size)
    distinct, node = np.unique(route.send(cells.ravel()), return_inverse=True)
    first = np.full(len(distinct), np.iinfo(np.int64).max)
    np.minimum.at(first, node, route.send(turns))
    return route.reply(ranking(comm, first[:, None])[node]).reshape(cells.shape)
