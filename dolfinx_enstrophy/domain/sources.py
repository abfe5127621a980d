"""From a file or a gmsh model to a distributed mesh with named facets."""

import logging
import os
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from mpi4py import MPI

import numpy as np
from dolfinx.mesh import Mesh
from scipy.spatial import KDTree

from dolfinx_enstrophy.domain import checks, simplices
from dolfinx_enstrophy.domain.cells import Cells, NamedFacets, distribute
from dolfinx_enstrophy.domain.curved import order_of, with_order
from dolfinx_enstrophy.domain.exodus_file import read_exodus
from dolfinx_enstrophy.domain.gmsh_mesh import read_model
from dolfinx_enstrophy.domain.meshio_file import FORMATS, read_meshio
from dolfinx_enstrophy.domain.msh_file import read_msh
from dolfinx_enstrophy.domain.options import MeshOptions
from dolfinx_enstrophy.domain.sampling import PointSampler
from dolfinx_enstrophy.domain.surface_warnings import warn_of_creases
from dolfinx_enstrophy.domain.tag_arrays import Piece, tagged_mesh
from dolfinx_enstrophy.domain.tagged_mesh import TaggedMesh
from dolfinx_enstrophy.domain.text import read_bytes
from dolfinx_enstrophy.domain.translation import Translation, translate
from dolfinx_enstrophy.domain.xdmf_file import read_xdmf
from dolfinx_enstrophy.domain.xdmf_shares import NotPlainError, translate_shares
from dolfinx_enstrophy.errors import InputError, collectively, printable
from dolfinx_enstrophy.limits import require_room

_READERS: dict[str, Callable[[Path], list[Piece]]] = {
    **dict.fromkeys((".xdmf", ".xmf"), read_xdmf),
    **dict.fromkeys((".e", ".exo", ".ex2"), read_exodus),
    **dict.fromkeys(FORMATS, read_meshio),
}
# Two edges of a surface lie on each other if they are this near, against its boundary's extent.
_CRACK = 1e-6


def load(
    comm: MPI.Comm, read: Callable[[], TaggedMesh], options: Callable[[], MeshOptions]
) -> tuple[Mesh, NamedFacets, dict[str, str]]:
    """A mesh, its named facets, and what became of its other groups. Collective.

    Args:
        comm: The ranks to share it among.
        read: Reads it. Only rank 0 calls this.
        options: Checks the user's keywords. Only rank 0 calls this.
    """
    summary = None
    with collectively(comm):
        if comm.rank == 0:
            checked = options()
            whole = translate(read(), checked)
            summary = len(whole.cells.index), _without_cells(whole)
    count, empty = comm.bcast(summary)
    share = whole if comm.rank == 0 else empty
    require_room(comm, share.cells.vertices.shape[1] - 1, count)
    mesh, named = distribute(comm, share.cells)
    checks.require_sound(mesh)
    if simplices.is_surface(mesh):
        warn_of_creases(mesh)
    _report_cracks(mesh, share.beyond_rest)
    return mesh, named, share.fates


def load_files(
    comm: MPI.Comm, given: Any, options: Callable[[], MeshOptions]
) -> tuple[Mesh, NamedFacets, dict[str, str]]:
    """As `load`, for the files of `read_files`. Each rank reads its share of a plain XDMF mesh."""
    request = None
    with collectively(comm):
        if comm.rank == 0 and comm.size > 1:
            checked, paths = options(), _paths(given)
            if all(_READERS.get(it.suffix.lower()) is read_xdmf for it in paths):
                request = [it.absolute() for it in paths], checked
    if request := comm.bcast(request):
        with suppress(NotPlainError, InputError):  # `load` says best what is wrong.
            share = translate_shares(comm, *request)
            mesh, named = distribute(comm, share.cells)
            checks.require_sound(mesh)
            checks.require_one_piece(checks.pieces(mesh)[0])
            _report_cracks(mesh, share.beyond_rest)
            return mesh, named, share.fates
    return load(comm, partial(read_files, given), options)


def read_gmsh(source: Any) -> TaggedMesh:
    """The mesh of a gmsh file or model."""
    is_path = isinstance(source, str | os.PathLike)
    return read_msh(Path(os.fsdecode(source))) if is_path else read_model(source)


def _paths(given: Any) -> list[Path]:
    sources = given if isinstance(given, list | tuple) else [given]
    if not sources or not all(isinstance(source, str | os.PathLike) for source in sources):
        raise InputError(
            f"Domain.from_file takes a path or a list of paths, not {given!r}. For a gmsh model, "
            "use Domain.from_gmsh."
        )
    return [Path(os.fsdecode(source)) for source in sources]


def read_files(given: Any) -> TaggedMesh:
    """The mesh of one file, or of a list of files that have the same nodes."""
    paths = _paths(given)
    for path in paths:
        if b"$MeshFormat" in read_bytes(path, most=4096) or path.suffix.lower() in (".msh", ".geo"):
            if len(paths) > 1:
                raise InputError(f"{path} is a gmsh file, which holds a whole mesh. Give it alone.")
            return read_msh(path)
    return tagged_mesh([piece for path in paths for piece in _read_pieces(path)])


def _read_pieces(path: Path) -> list[Piece]:
    """The elements of a file in any format but gmsh's."""
    suffix = path.suffix.lower()
    if suffix not in _READERS:
        raise InputError(
            f"{path} is in no format whose boundaries can be read. Those end in "
            f"{', '.join(['.msh', *_READERS])}. Unpack the file if it is compressed, or "
            "convert it, as with `meshio convert` or gmsh."
        )
    try:
        return _READERS[suffix](path)
    except InputError:
        raise
    except Exception as error:  # The libraries meet a damaged file with errors of every kind.
        cause = printable(f"{type(error).__name__}: {error}".rstrip(": "))[:300]
        raise InputError(
            f"The mesh file {path} is damaged, or uses a part of its format that cannot be read "
            f"({cause}). Save it again, or in another format."
        ) from None


def _without_cells(whole: Translation) -> Translation:
    """The share of a rank that did not read the mesh: the names, and no cells or points."""
    cells = whole.cells
    sides = {name: marks[:0] for name, marks in cells.sides.items()}
    bulges = None if cells.bulges is None else cells.bulges[:0]
    none = Cells(cells.index[:0], cells.vertices[:0], cells.corners[:0], sides, bulges)
    return Translation(none, whole.fates, whole.beyond_rest[:0])


def _report_cracks(mesh: Mesh, beyond_rest: np.ndarray) -> None:
    """Warn if `rest=` makes a wall of facets that have fluid on their other side. Collective."""
    if not mesh.comm.allreduce(len(beyond_rest)):
        return
    if simplices.is_surface(mesh):
        gaps = KDTree(beyond_rest).query(beyond_rest, k=2)[0][:, 1]
        inside = beyond_rest[gaps < _CRACK * np.abs(beyond_rest - beyond_rest[:1]).max(initial=0)]
    else:
        straight = with_order(mesh, 1) if order_of(mesh) > 1 else mesh
        inside = beyond_rest[PointSampler(straight, beyond_rest).found]
    if len(inside):
        logging.getLogger("dolfinx_enstrophy").warning(
            "`rest` makes a boundary of %d facets that have fluid on both sides, one of them at "
            "%s. The cells there do not share their nodes. If that is a plate, put it in a group. "
            "If not, join them (in gmsh: Coherence or BooleanFragments).",
            len(inside),
            simplices.place(inside[0]),
        )
