"""From elements with arrays of tags, as most formats have them, to elements in groups."""

import logging
import re
from dataclasses import dataclass, field
from math import comb
from pathlib import Path
from typing import NamedTuple

import numpy as np
from dolfinx.io.utils import cell_perm_vtk
from dolfinx.mesh import CellType

from dolfinx_enstrophy.domain import lagrange
from dolfinx_enstrophy.domain.tagged_mesh import Block, Simplex, TaggedMesh
from dolfinx_enstrophy.errors import InputError

# The arrays in which meshio and gmsh put the groups, and those that number something else.
_TAGS = re.compile(r"gmsh:physical|CellEntityIds|\w+:(ref|tag|index|material)")
_NOT_TAGS = re.compile(r"gmsh:(?!physical).*|vtk[A-Z].*")
_MOST_VALUES = 1000
_HIGHEST_ORDER = 10
_SHAPE = re.compile(r"(?:vtk_lagrange_)?(vertex|line|curve|triangle|tetra)(?:hedron)?\d*")
_DIMENSIONS = {"vertex": 0, "line": 1, "curve": 1, "triangle": 2, "tetra": 3}
# Cells of order 1 or 2 that also list the centres of their faces or of themselves.
_WITH_CENTRES = {(2, 4), (2, 7), (3, 5), (3, 8), (3, 11), (3, 14), (3, 15)}
_OTHER_SHAPES = {
    "quad": "quadrilaterals",
    "hexahedron": "hexahedra",
    "wedge": "prisms",
    "pyramid": "pyramids",
}


class Elements(NamedTuple):
    """Elements of one type, as meshio names it, with their nodes and a value in each array."""

    shape: str
    nodes: np.ndarray
    arrays: dict[str, np.ndarray]


@dataclass
class Piece:
    """What a file holds, or one grid of it.

    Attributes:
        path: The file.
        points: The nodes, which the elements count from zero, as (n, 2) or (n, 3).
        elements: The elements.
        names: The name of each tag that has one, by dimension and value.
        periodic: Nodes and their periodic masters, as (n, 2) for each period.
    """

    path: Path
    points: np.ndarray
    elements: list[Elements]
    names: dict[tuple[int, int], str] = field(default_factory=dict)
    periodic: list[np.ndarray] = field(default_factory=list)


def simplex_of(shape: str, nodes: int) -> Simplex:
    """The simplex with this name and number of nodes. Nodes beyond a whole order are dropped."""
    if not (found := _SHAPE.fullmatch(shape.lower())):
        known = (name for key, name in _OTHER_SHAPES.items() if key in shape.lower())
        raise InputError(
            f"The mesh has {next(known, f'elements of type {shape!r}')}, but only triangles and "
            "tetrahedra can be used. Mesh it again with those."
        )
    dim = _DIMENSIONS[found[1]]
    if nodes <= dim:
        raise InputError(f"The mesh is damaged: a {found[1]} has {nodes} nodes. Save it again.")
    orders = range(1, _HIGHEST_ORDER + 1 if dim > 1 else 2)
    order = max(order for order in orders if comb(order + dim, dim) <= nodes)
    if dim > 1 and nodes != comb(order + dim, dim) and (dim, nodes) not in _WITH_CENTRES:
        raise InputError(
            f"The mesh has cells of type {shape!r} with {nodes} nodes, whose places are not known. "
            "Save it with complete Lagrange cells, or of order 1."
        )
    return Simplex(dim, order, comb(order + dim, dim))


def _in_gmsh_order(kind: Simplex, nodes: np.ndarray) -> np.ndarray:
    """The kept nodes of elements that list them as VTK does, which meshio follows."""
    nodes = nodes[:, : kind.nodes].astype(np.int64)
    if kind.order == 1:
        return nodes
    cell = CellType.triangle if kind.dim == 2 else CellType.tetrahedron
    ours, gmsh = (it(kind.dim, kind.order) for it in (lagrange.lattice, lagrange.gmsh_lattice))
    return nodes[:, np.asarray(cell_perm_vtk(cell, kind.nodes))[lagrange.positions(ours, gmsh)]]


def tagged_mesh(pieces: list[Piece]) -> TaggedMesh:
    """The mesh of pieces that have the same nodes, with a group for each value of its tags."""
    x = _points(pieces[0])
    mesh = TaggedMesh(np.arange(len(x)), x)
    arrays: dict[int, dict[str, list[tuple[Block, np.ndarray]]]] = {}
    for piece in pieces:
        if not np.array_equal(_points(piece), x, equal_nan=True):
            where = " and ".join(dict.fromkeys([str(pieces[0].path), str(piece.path)]))
            raise InputError(f"The meshes in {where} have different nodes. Give one mesh.")
        mesh.names |= piece.names
        mesh.periodic += piece.periodic
        for shape, nodes, values in piece.elements:
            if not nodes.size:
                continue
            if nodes.ndim != 2 or not _is_whole(nodes):
                raise InputError(f"The elements in {piece.path} are damaged. Save it again.")
            kind = simplex_of(shape, nodes.shape[1])
            block = Block(kind, _in_gmsh_order(kind, nodes), ())
            mesh.blocks.append(block)
            for name, array in values.items():
                arrays.setdefault(kind.dim, {}).setdefault(name, []).append((block, array))
    for dim, candidates in arrays.items():
        _add_groups(mesh, dim, _tags_among(candidates))
    return mesh


def _points(piece: Piece) -> np.ndarray:
    """The nodes of a piece, with three coordinates in double precision."""
    points = np.asarray(piece.points)
    if points.ndim != 2 or not 1 <= points.shape[1] <= 3 or points.dtype.kind not in "iuf":
        raise InputError(f"The mesh file {piece.path} has no nodes, or they are damaged.")
    with np.errstate(invalid="ignore"):
        return np.pad(points.astype(float), [(0, 0), (0, 3 - points.shape[1])])


def _is_whole(array: np.ndarray) -> bool:
    if array.dtype.kind == "f":
        return bool(np.all(np.abs(array) < 2**53) and np.all(array == array.round()))
    return array.dtype.kind in "iu"


def holds_tags(name: str, array: np.ndarray) -> bool:
    """Whether an array is sure to hold tags, if it has few values and there is no other."""
    return array.dtype.kind in "iu" and not _NOT_TAGS.fullmatch(name)


def _tags_among(
    arrays: dict[str, list[tuple[Block, np.ndarray]]],
) -> dict[str, list[tuple[Block, np.ndarray]]]:
    """The arrays that hold tags: the format's own, or else all that have few, whole values."""
    whole = {
        name: [(block, array.ravel().astype(np.int64)) for block, array in parts]
        for name, parts in arrays.items()
        if not _NOT_TAGS.fullmatch(name)
        and all(array.size == len(block.nodes) and _is_whole(array) for block, array in parts)
    }
    if known := {name: parts for name, parts in whole.items() if _TAGS.fullmatch(name)}:
        return known
    integers = {name: whole[name] for name in whole if arrays[name][0][1].dtype.kind != "f"}
    tags = {}
    for name, parts in (integers or whole).items():
        count = len(np.unique(np.concatenate([array for _, array in parts])))
        if count <= _MOST_VALUES:
            tags[name] = parts
        else:
            logging.getLogger("dolfinx_enstrophy").warning(
                "The array %r has %d different values, so it is not taken for tags.", name, count
            )
    return tags


def _add_groups(
    mesh: TaggedMesh, dim: int, tags: dict[str, list[tuple[Block, np.ndarray]]]
) -> None:
    """Add a group for each value but −1, or none if all are 0 and that has no name.

    If there are several arrays, each group is called by both its array and its value: "inlet=1".
    """
    numbers: dict[str, int] = {}
    for name, parts in tags.items():
        if not any(array.any() for _, array in parts) and (dim, 0) not in mesh.names:
            continue
        for block, array in parts:
            order = np.argsort(array, kind="stable")
            values, starts = np.unique(array[order], return_index=True)
            for value, rows in zip(values.tolist(), np.split(order, starts[1:]), strict=True):
                if value == -1:
                    continue
                number = value
                if len(tags) > 1:
                    number = numbers.setdefault(f"{name}={value}", 2**63 + len(numbers))
                    mesh.names[dim, number] = f"{name}={value}"
                mesh.blocks.append(Block(block.kind, block.nodes[rows], (number,)))
