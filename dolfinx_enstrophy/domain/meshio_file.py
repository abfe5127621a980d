"""Reads, through meshio, the formats in which it finds tags on the boundary, and those of surfaces.

meshio is given a copy of the file, in a private folder. In the copy the line ends are plain, and
each name of a group is replaced by a number: meshio drops the names of some formats, keeps one of
several groups that have the same name, and reads names in the machine's own encoding.
"""

import io
import logging
import re
from collections.abc import Callable
from contextlib import redirect_stderr
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import h5py
import numpy as np

from dolfinx_enstrophy.domain import triangle_files
from dolfinx_enstrophy.domain.checks import require_finite
from dolfinx_enstrophy.domain.simplices import place_labels
from dolfinx_enstrophy.domain.tag_arrays import Elements, Piece
from dolfinx_enstrophy.domain.text import decoded, read_bytes, with_plain_line_ends
from dolfinx_enstrophy.errors import InputError, printable

logger = logging.getLogger("dolfinx_enstrophy")

_NETGEN = re.compile(
    r"dimension|points|(surface|volume)elements\w*|edgesegments(gi2?)?|identification(s|types)"
)
_NETGEN_PERIODIC = 2


def read_meshio(path: Path) -> list[Piece]:
    """The one piece of a file whose suffix is in `FORMATS`."""
    import meshio  # It is slow to import, and most runs do not need it.

    module, read = FORMATS[path.suffix.lower()]
    with TemporaryDirectory() as folder, redirect_stderr(io.StringIO()) as remarks:
        copy = Path(folder, path.name.lower())
        piece = read(_Job(path, copy, getattr(meshio, module).read))
    if remark := " ".join(remarks.getvalue().split()):
        logger.warning("meshio remarks on %s: %s", path, printable(remark))
    return [piece]


class _Job(NamedTuple):
    """The user's file, the place for its copy, and meshio's reader of its format."""

    path: Path
    copy: Path
    reader: Callable[[str], Any]

    def text(self) -> str:
        """The file as text, with plain line ends and no blank line."""
        text = decoded(self.path, with_plain_line_ends(read_bytes(self.path)))
        return re.sub(r"\s*\n", "\n", text + "\n").lstrip("\n")

    def read(self, content: str | bytes) -> Any:
        """What meshio makes of a copy with this content."""
        ascii_only = content.encode("ascii", "replace") if isinstance(content, str) else content
        self.copy.write_bytes(ascii_only)
        return self.reader(str(self.copy))

    def piece(self, mesh: Any) -> Piece:
        """The elements of meshio's mesh, with all its arrays."""
        elements = [
            Elements(b.type, np.asarray(b.data), {k: v[i] for k, v in mesh.cell_data.items()})
            for i, b in enumerate(mesh.cells)
        ]
        return Piece(self.path, mesh.points, elements)

    def piece_of_sets(self, mesh: Any, sets: list[tuple[str, int, np.ndarray]]) -> Piece:
        """The elements of meshio's mesh, in groups given by a name, a block and rows of that."""
        piece = Piece(self.path, mesh.points, [Elements(b.type, b.data, {}) for b in mesh.cells])
        numbers: dict[str, int] = {}
        for name, index, rows in sets:
            if len(rows):
                block, number = mesh.cells[index], numbers.setdefault(name, len(numbers) + 1)
                tags = {"set:index": np.full(len(rows), number)}
                piece.elements.append(Elements(block.type, block.data[rows], tags))
                piece.names[block.dim, number] = name
        return piece


def _numbered(pattern: str, text: str) -> tuple[str, list[str]]:
    """Replace each name, the pattern's second group, by a number from 1 on. Return the names."""
    names = []

    def number(found: re.Match[str]) -> str:
        names.append(found[2].strip().strip('"'))
        return f"{found[1]}{len(names)}"

    return re.sub(pattern, number, text, flags=re.MULTILINE | re.IGNORECASE), names


def _binary(job: _Job) -> Piece:
    return job.piece(job.read(read_bytes(job.path, binary=True)))


def _text(job: _Job) -> Piece:
    return job.piece(job.read(job.text()))


def _ugrid(job: _Job) -> Piece:
    """A second suffix, such as the lb8 of wing.lb8.ugrid, says that the file is binary.

    Text is made binary, or meshio would round the coordinates to single precision.
    """
    if re.search(r"\.l?[br][48]l?\.ugrid$", job.copy.name):
        return _binary(job)
    numbers = np.array(job.text().split(), dtype="<f8")
    counts, x, elements = np.split(numbers, [7, 7 + 3 * int(numbers[0])])
    with np.errstate(invalid="raise"):
        data = counts.astype("<i8").tobytes() + x.tobytes() + elements.astype("<i8").tobytes()
    return job.piece(job._replace(copy=job.copy.with_suffix(".lb8l.ugrid")).read(data))


def _vtk(job: _Job) -> Piece:
    data = read_bytes(job.path)
    if re.search(rb"[\r\n]\s*ASCII\s*[\r\n]", data[:1024], re.IGNORECASE):
        data = with_plain_line_ends(data)
    return job.piece(job.read(data))


def _vtu(job: _Job) -> Piece:
    data = read_bytes(job.path)
    if len(re.findall(rb"<Piece\b", data)) > 1:
        raise InputError(f"{job.path} is in several pieces. Merge them, and save it as one.")
    return job.piece(
        job.read(re.sub(rb"\A\s*<\?xml[^>]*utf-?(16|32)[^>]*>", b"", data, flags=re.I))
    )


def _medit(job: _Job) -> Piece:
    """In version 1 meshio would round the coordinates to single precision."""
    text = re.sub(r"MeshVersionFormatted\s+\d", "MeshVersionFormatted 2", job.text())
    return job.piece(job.read(re.sub(r"(?m)^[ \t]*([A-Z][a-z]+)[ \t]+(\d+)$", r"\1\n\2", text)))


def _su2(job: _Job) -> Piece:
    text, names = _numbered(r"^[ \t]*(MARKER_TAG)[ \t]*=(.*)", job.text())
    mesh = job.read(text.replace("MARKER_TAG", "MARKER_TAG="))
    piece = job.piece(mesh)
    piece.names = {(mesh.points.shape[1] - 1, i + 1): name for i, name in enumerate(names)}
    return piece


def _abaqus(job: _Job) -> Piece:
    """Sets of elements are the groups. meshio needs each block of elements to be a set too."""
    text = job.text()
    if re.search(r"(?im)^\*INCLUDE\b", text) or len(re.findall(r"(?im)^\*NODE *(,|$)", text)) > 1:
        raise InputError(f"{job.path} has several parts or includes a file. Save it as one part.")
    if re.search(r"(?im)^\*SURFACE *,", text):
        logger.warning("The surfaces in %s are not read. Only sets of elements are.", job.path)
    text = re.sub(r"(?im)^(\*ELEMENT *,(?!.*ELSET *=).*)", r"\1, ELSET=", text)
    text, names = _numbered(r"^(\*EL(?:EMENT|SET) *,.*?\bELSET *=)([^,\n]*)", text)
    mesh = job.read(text)
    for block in mesh.cells:
        if block.type == "line3":  # Abaqus lists the middle node second.
            block.data = block.data[:, [0, 2, 1]]
    sets = [
        (name, index, rows)
        for number, name in enumerate(names, 1)
        for index, rows in enumerate(mesh.cell_sets[str(number)])
        if name
    ]
    return job.piece_of_sets(mesh, sets)


def _nastran(job: _Job) -> Piece:
    """Properties are the groups. meshio waits for ever on a file that ends at BEGIN BULK."""
    text = job.text()
    if not re.search(r"(?m)^ENDDATA", text):
        raise InputError(f"The mesh file {job.path} is truncated: it has no ENDDATA.")
    bulk = re.split(r"(?m)^[ \t]*BEGIN BULK.*\n", text)[-1]
    mesh = job.read(f"BEGIN BULK\n{bulk}ENDDATA\n")
    if np.any(mesh.point_data.get("nastran:ref", 0)) or re.search(r"(?im)^INCLUDE\b", bulk):
        raise InputError(f"{job.path} has local coordinates or includes a file. Save it without.")
    return job.piece(mesh)


def _netgen(job: _Job) -> Piece:
    """Only the nodes, elements and periods go to meshio, which refuses newer sections."""
    text = re.sub(r"(?m)^[ \t]*#.*\n", "", job.text())
    if not re.search(r"(?m)^endmesh", text):
        raise InputError(f"The mesh file {job.path} is truncated: it has no endmesh.")
    sections = dict(re.findall(r"(?m)^([a-z]\w+)\n((?:[ \t]*[-\d].*\n)+)", text))
    dim = int(sections["dimension"])
    names = {
        (dim - codimension, int(number)): name
        for codimension, section in enumerate(("materials", "bcnames"))
        for number, name in re.findall(r"(?m)^(\d+)[ \t]+(.+)", sections.get(section, ""))
    }
    if dim == 2 and (segments := sections.get("edgesegmentsgi3")):
        # Each row has two nodes first, and last the index of its edge, which holds the name.
        count, _, body = segments.partition("\n")
        rows = np.array(body.split()).reshape(int(count), 7)[:, [6, 6, 0, 1]].astype(int)
        rows[:, 0] += 1
        sections["edgesegments"] = "\n".join([count, *map(" ".join, rows.astype(str)), ""])
        edges = sections["edgedescriptors"].splitlines()[1:]
        names |= {(1, n): edges[n - 1].split(maxsplit=8)[8] for n in np.unique(rows[:, 0]).tolist()}
    known = "".join(f"{key}\n{body}" for key, body in sections.items() if _NETGEN.fullmatch(key))
    mesh = job.read(f"mesh3d\n{known}endmesh\n")
    piece = job.piece(mesh)
    piece.names = names
    if mesh.info:
        links, kinds = mesh.info["netgen:identifications"], mesh.info["netgen:identificationtypes"]
        periods = np.flatnonzero(np.ravel(kinds) == _NETGEN_PERIODIC) + 1
        piece.periodic = [links[links[:, 2] == period, :2] - 1 for period in periods]
    return piece


def _med(job: _Job) -> Piece:
    """Each element is in one family, and each family in some groups.

    The families are taken out of the file. meshio fails on one in no group, or named in UTF-8.
    """
    job.copy.write_bytes(read_bytes(job.path, binary=True))
    families = {}
    with h5py.File(job.copy, "r+") as file:
        for lists in file["FAS"].values():
            for family in lists.get("ELEME", {}).values():
                rows = family["GRO/NOM"][()] if "GRO" in family else []
                names = [decoded(job.path, row.tobytes().partition(b"\0")[0]) for row in rows]
                families[int(family.attrs["NUM"])] = [name.strip() for name in names]
            for key in {"ELEME", "NOEUD"} & set(lists):
                del lists[key]
    mesh = job.reader(str(job.copy))
    sets = [
        (name, index, np.flatnonzero(tags == number))
        for number, names in sorted(families.items(), key=lambda family: abs(family[0]))
        for name in names
        for index, tags in enumerate(mesh.cell_data.get("cell_tags", []))
    ]
    return job.piece_of_sets(mesh, sets)


def _triangles(content: Callable[[Path], bytes], job: _Job) -> Piece:
    """A format with no groups. Nodes that coincide are joined, as programs repeat them at seams."""
    with np.errstate(over="ignore"):  # meshio takes some of an STL file's text for a count.
        mesh = job.read(content(job.path))
    if not mesh.cells:
        raise InputError(f"The mesh file {job.path} has no triangles. Save it again.")
    x = np.asarray(mesh.points, dtype=float)
    require_finite(x)
    if any(block.data.min() < 0 or block.data.max() >= len(x) for block in mesh.cells):
        raise InputError(f"A face in {job.path} has a vertex that is not numbered in the file.")
    _, first, same = np.unique(place_labels(x), return_index=True, return_inverse=True)
    return Piece(job.path, x[first], [Elements(b.type, same[b.data], {}) for b in mesh.cells])


FORMATS: dict[str, tuple[str, Callable[[_Job], Piece]]] = {
    ".vtk": ("vtk", _vtk),
    ".vtu": ("vtu", _vtu),
    ".mesh": ("medit", _medit),
    ".meshb": ("medit", _binary),
    ".med": ("med", _med),
    ".vol": ("netgen", _netgen),
    ".su2": ("su2", _su2),
    ".inp": ("abaqus", _abaqus),
    ".bdf": ("nastran", _nastran),
    ".nas": ("nastran", _nastran),
    ".fem": ("nastran", _nastran),
    ".ugrid": ("ugrid", _ugrid),
    ".avs": ("avsucd", _text),
    ".stl": ("stl", partial(_triangles, triangle_files.stl_content)),
    ".obj": ("obj", partial(_triangles, triangle_files.obj_content)),
    ".ply": ("ply", partial(_triangles, triangle_files.ply_content)),
    ".off": ("off", partial(_triangles, triangle_files.off_content)),
}
"""For each suffix, meshio's module and the function that reads the file with it."""
