"""STL, OBJ, PLY and OFF files, made fit for meshio's readers. They hold triangles and no groups."""

import re
from pathlib import Path

from dolfinx_enstrophy.domain.text import read_bytes, with_plain_line_ends
from dolfinx_enstrophy.errors import InputError


def stl_content(path: Path) -> bytes:
    """A binary file as it is, which its length tells, or else its text in lower case."""
    data = read_bytes(path, binary=True)
    if len(data) == 84 + 50 * int.from_bytes(data[80:84], "little"):
        return data
    text = _plain(read_bytes(path)).lower()
    _require(path, text, rb"^endsolid.*\n\Z", "does not end in endsolid, or at its last triangle")
    return text


def obj_content(path: Path) -> bytes:
    """The places of the vertices, and the faces. meshio fails on most files' normals."""
    text = _plain(re.sub(rb"#[^\r\n]*|\\\r?\n", b" ", read_bytes(path)))
    return b"\n".join(re.findall(rb"(?m)^v \S+ \S+ \S+|^[vf] .*", text))


def off_content(path: Path) -> bytes:
    """The text without comments or the colours of faces. meshio waits for ever on no counts."""
    text = _plain(re.sub(rb"#[^\r\n]*", b"", read_bytes(path)))
    found = _require(path, text, rb"\AOFF\s*(\d+) (\d+) \d+\n", "has no OFF and counts at its top")
    *vertices, rest = text[found.end() :].split(b"\n", int(found[1]))
    if re.search(rb"(?m)^(?!3 )\d", rest):
        raise InputError(f"{path} has faces that are not triangles. Mesh it again with those.")
    faces = re.findall(rb"(?m)^3 \S+ \S+ \S+", rest)
    return b"\n".join([b"OFF", b"%b %b 0" % found.groups(), *vertices, *faces, b""])


def ply_content(path: Path) -> bytes:
    """The file with a plain header. Text is read in double precision, whatever that says."""
    data = read_bytes(path)
    end = _require(path, data, rb"end_header[ \t]*(\r\n|\r|\n)", "has no end_header").end()
    header, body = _plain(data[:end]), data[end:]
    header = re.sub(rb"(?m)^(comment|obj_info)\b.*\n", b"", header)
    header = re.sub(rb"(?m) vertex_index$", b" vertex_indices", header)
    if b"format ascii" not in header:
        return header + body
    return re.sub(rb"property float(32)? ", b"property double ", header) + _plain(body)


def _plain(text: bytes) -> bytes:
    """Lines that are not blank, with one space between their words."""
    spaced = re.sub(rb"[ \t]+", b" ", with_plain_line_ends(text))
    return re.sub(rb" ?\n\s*", b"\n", spaced + b"\n").lstrip()


def _require(path: Path, text: bytes, pattern: bytes, fault: str) -> re.Match[bytes]:
    if not (found := re.search(pattern, text, re.MULTILINE)):
        raise InputError(f"The mesh file {path} is truncated or damaged: it {fault}.")
    return found
