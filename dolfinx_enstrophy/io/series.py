"""Reading back the snapshots of the fields that a run has stored."""

import base64
import xml.etree.ElementTree as ET
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from dolfinx_enstrophy.errors import InputError, printable

_DIMENSIONS = {69: 2, 71: 3}  # those of VTK's Lagrange triangle and tetrahedron
_TYPES = {"Float64": "<f8", "Int64": "<i8", "UInt8": "u1"}
_HEADER = 44  # the characters of four 64-bit numbers in base 64, which come before the data


def snapshots(index: Path) -> list[tuple[float, Path]]:
    """The time and the file of each snapshot that a .pvd file lists."""
    with _reading(index):
        entries = [it.attrib for it in ET.parse(index).iter("DataSet")]
        return [(float(it["timestep"]), index.parent / it["file"]) for it in entries]


def read_snapshot(path: Path, name: str) -> tuple[int, np.ndarray, np.ndarray]:
    """The dimension of the cells, the positions of all their nodes, and a field at those.

    The arrays are (cells, nodes, components). Triangles that leave the plane z = 0 are a surface.
    """
    with _reading(path):
        root = ET.parse(path)
        stored = [it.attrib["Name"] for it in root.iterfind(".//PPointData/PDataArray")]
        pieces = [path.parent / it.attrib["Source"] for it in root.iter("Piece")]
    if name not in stored:
        raise InputError(
            f"{path} has no field {name!r}, only {printable(', '.join(stored))}. A run stores "
            "those that its `fields` names."
        )
    parts = [part for piece in pieces if (part := _read_piece(piece, name))]
    with _reading(path):
        (dim, *_), *arrays = zip(*parts, strict=True)
        positions, values = map(np.concatenate, arrays)
    components = 3 if positions[..., 2:].any() else dim
    return dim, positions[..., :components], values[..., :components]


def _read_piece(path: Path, name: str) -> tuple[int, np.ndarray, np.ndarray] | None:
    """One rank's part of a snapshot, unless that rank had no cells."""
    with _reading(path):
        arrays = {it.attrib["Name"]: it for it in ET.parse(path).iter("DataArray")}
        if not (arrays["types"].text or "")[_HEADER:]:
            return None
        types = _decoded(arrays["types"])
        dim = _DIMENSIONS[types[0, 0]]
        positions, values = (_decoded(arrays[it]) for it in ("points", name))
        shape = (len(types), len(positions) // len(types), -1)
        return dim, positions.reshape(shape), values.reshape(shape)


def _decoded(array: ET.Element) -> np.ndarray:
    raw = zlib.decompress(base64.b64decode((array.text or "")[_HEADER:]))
    values = np.frombuffer(raw, _TYPES[array.attrib["type"]])
    return values.reshape(-1, int(array.attrib["NumberOfComponents"]))


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"Cannot read {path}: {error.strerror}. Give the folder of a run that stored fields."
        ) from None
    except (ET.ParseError, zlib.error, LookupError, ValueError):
        raise InputError(f"{path} is damaged, or no run wrote it.") from None
