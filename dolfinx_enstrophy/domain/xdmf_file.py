"""Reads the grids of an XDMF file: a mesh, and the tags that stand beside it.

DOLFINx writes each set of tags as a grid of its own. meshio reads only files with one grid, and
DOLFINx must be told each grid's name and reads on all ranks together, where a damaged file cannot
be refused. So the XML is walked here, and the arrays are read with h5py.
"""

import math
import re
import xml.etree.ElementTree as ET
from collections.abc import Callable
from pathlib import Path

import h5py
import numpy as np

from dolfinx_enstrophy.domain.tag_arrays import Elements, Piece
from dolfinx_enstrophy.domain.text import decoded, read_bytes
from dolfinx_enstrophy.errors import InputError
from dolfinx_enstrophy.limits import MOST_CELLS, require_cells

# meshio's name for each type of topology, and its nodes unless the file says otherwise.
_SHAPES = {
    "polyvertex": ("vertex", 1),
    "polyline": ("line", 2),
    "edge_3": ("line", 3),
    "triangle": ("triangle", 3),
    "triangle_6": ("triangle", 6),
    "tri_6": ("triangle", 6),
    "triangle_10": ("triangle", 10),
    "tetrahedron": ("tetra", 4),
    "tetrahedron_10": ("tetra", 10),
    "tet_10": ("tetra", 10),
    "tetrahedron_20": ("tetra", 20),
}
# No array of a mesh that is accepted has more entries for each cell than this.
_MOST_ENTRIES = 20


type Share = Callable[[int], slice] | None
"""Gives the rows to read of a table of some length."""


def read_xdmf(path: Path, share: Share = None) -> list[Piece]:
    """A piece for each grid. A series in time is used, at its start, only if there is no other.

    With a `share`, every array must be an HDF5 table with a row for each node or element.
    """
    text = re.sub(r"\A\s*(<\?xml[^>]*>)?", "", decoded(path, read_bytes(path)))
    root = ET.fromstring(text)
    grids = [grid for grid in root.findall("Domain/Grid") if grid.find("Topology") is not None]
    grids = grids or root.findall("Domain/Grid[@CollectionType='Temporal']/Grid[Topology]")[:1]
    geometries = [grid.find("Geometry") for grid in grids]
    shared = next((geometry for geometry in geometries if geometry is not None), None)
    if shared is None or root.find("Domain/Grid[@CollectionType='Spatial']") is not None:
        raise InputError(f"{path} has no mesh, or has one in several parts. Save it as one grid.")
    points = _points(path, shared, share)
    pieces = []
    for grid, geometry in zip(grids, geometries, strict=True):
        # Grids of tags refer to the mesh's geometry, and have none of their own.
        own = geometry is not None and geometry is not shared and len(geometry)
        mine = _points(path, geometry, share) if geometry is not None and own else points
        pieces.append(Piece(path, mine, _elements(path, grid, share), _names(grid)))
    return pieces


def _points(path: Path, geometry: ET.Element, share: Share) -> np.ndarray:
    kind = geometry.get("GeometryType", geometry.get("Type", "XYZ")).upper()
    if kind not in ("XY", "XYZ"):
        raise ValueError(f"its geometry is of type {kind}, and not XY or XYZ")
    return _table(_array(path, geometry, share), len(kind), share)


def _table(values: np.ndarray, width: int, share: Share) -> np.ndarray:
    if share and values.shape[1:] != (width,):
        raise ValueError("a table has no row for each of its items")
    return values.reshape(-1, width)


def _elements(path: Path, grid: ET.Element, share: Share) -> list[Elements]:
    """The elements of a grid, with the arrays that have a value for each."""
    (topology,) = grid.findall("Topology")
    kind = topology.get("TopologyType", topology.get("Type", "")).lower()
    nodes = _array(path, topology, share) - int(topology.get("BaseOffset", 0))
    if kind == "mixed" and not share:
        from meshio.xdmf.common import translate_mixed_cells

        blocks = [(block.type, block.data) for block in translate_mixed_cells(nodes.ravel())]
    else:
        shape, width = _SHAPES.get(kind, (kind, 1))
        blocks = [(shape, _table(nodes, int(topology.get("NodesPerElement", width)), share))]
    counts = [len(rows) for _, rows in blocks]
    arrays = {}
    for attribute in grid.findall("Attribute[@Center='Cell']"):
        name, values = attribute.get("Name", ""), _array(path, attribute, share)
        if attribute.get("AttributeType", "Scalar") == "Scalar":
            if values.size != sum(counts):
                raise ValueError(f"{name!r} has {values.size} values for {sum(counts)} elements")
            arrays[name] = np.split(values.ravel(), np.cumsum(counts)[:-1])
    return [
        Elements(shape, rows, {name: parts[i] for name, parts in arrays.items()})
        for i, (shape, rows) in enumerate(blocks)
    ]


def _names(grid: ET.Element) -> dict[tuple[int, int], str]:
    """The names of tags, which meshio may have written as a map in an Information element."""
    texts = [entry.text or "" for entry in grid.findall("Information")]
    maps = [ET.fromstring(text) for text in texts if "<map " in text]
    return {
        (int(entry.attrib["dim"]), int(entry.text or "")): entry.attrib["key"]
        for entries in maps
        for entry in entries
    }


def _array(path: Path, parent: ET.Element, share: Share) -> np.ndarray:
    """The values of an element's first DataItem, whose size is checked before they are read."""
    item = parent.find("DataItem")
    if item is None or "Reference" in item.attrib:
        raise ValueError(f"a {parent.tag} does not hold its own data")
    text, form = (item.text or "").strip(), item.get("Format", "XML")
    if form == "XML" and not share:
        integers = item.get("NumberType", item.get("DataType")) in ("Int", "UInt")
        values = np.array(text.split(), dtype=np.longlong if integers else float)
    elif form == "HDF":
        name, _, key = text.rpartition(":")
        read_bytes(path.parent / name, most=8, binary=True)  # Refuses a file that is missing.
        with h5py.File(path.parent / name, "r", locking=False) as file:
            if file[key].size > _MOST_ENTRIES * MOST_CELLS:
                require_cells(file[key].size)
            if parent.tag == "Topology" and file[key].ndim == 2:
                require_cells(len(file[key]))
            if share:
                return _rows(file[key], item, share)
            values = file[key][()]
    else:
        raise ValueError(f"its data are in the format {form}, and not in HDF or XML")
    announced = math.prod(map(int, item.get("Dimensions", str(values.size)).split()))
    if values.size != announced:
        raise ValueError(f"a {parent.tag} announces {announced} numbers and holds {values.size}")
    return values


def _rows(table: h5py.Dataset, item: ET.Element, share: Callable[[int], slice]) -> np.ndarray:
    """A share of a table that has the shape which its item announces."""
    announced = tuple(map(int, item.attrib["Dimensions"].split()))
    if announced[0] != len(table) or math.prod(announced) != table.size:
        raise ValueError("a table has another shape than is announced")
    return table[share(len(table))]
