"""From a gmsh file or model, read on one rank, to a distributed mesh with named facets."""

import os
from pathlib import Path
from typing import Any

from mpi4py import MPI

import numpy as np
from dolfinx.mesh import Mesh

from dolfinx_enstrophy.domain import checks
from dolfinx_enstrophy.domain.cells import Cells, NamedFacets, distribute
from dolfinx_enstrophy.domain.gmsh_mesh import Block, GmshMesh, simplex
from dolfinx_enstrophy.domain.gmsh_session import load_gmsh
from dolfinx_enstrophy.domain.msh_file import read_msh
from dolfinx_enstrophy.errors import InputError, collectively


def read_gmsh(comm: MPI.Comm, source: Any) -> tuple[Mesh, NamedFacets]:
    """The mesh of a file or a model, and its named facets. Only rank 0 looks at the source."""
    empty = None
    with collectively(comm):
        if comm.rank == 0:
            is_path = isinstance(source, str | os.PathLike)
            cells = (read_msh(Path(source)) if is_path else _read_model(source)).to_cells()
            sides = {name: marks[:0] for name, marks in cells.sides.items()}
            empty = Cells(cells.index[:0], cells.vertices[:0], cells.corners[:0], sides)
    empty = comm.bcast(empty)
    mesh, named = distribute(comm, cells if comm.rank == 0 else empty)
    checks.require_sound(mesh)
    checks.require_named(
        mesh,
        named,
        f"Put it in a Physical {'Curve' if mesh.topology.dim == 2 else 'Surface'}. If it is in "
        "one, or is periodic, save in format 4.1: format 2.2 loses periodic sides that are in no "
        "group, and with Mesh.SaveAll it loses all groups.",
    )
    return mesh, named


def _read_model(source: Any) -> GmshMesh:
    """Query the current gmsh model, which changes nothing in it."""
    model = getattr(source, "model", source)
    if not hasattr(model, "getPhysicalGroupsForEntity"):
        raise InputError(
            f"Domain.from_gmsh takes the path of a .msh file, or gmsh.model, not {source!r}."
        )
    if not load_gmsh().isInitialized():
        raise InputError("gmsh is not running. Call Domain.from_gmsh before gmsh.finalize().")
    tags, x, _ = model.mesh.getNodes(returnParametricCoord=False)
    mesh = GmshMesh(np.array(tags, dtype=np.int64), np.reshape(x, (-1, 3)))
    for dim, group in model.getPhysicalGroups():
        mesh.names[dim, group] = model.getPhysicalName(dim, group)
    for dim, entity in model.getEntities():
        groups = tuple(abs(int(group)) for group in model.getPhysicalGroupsForEntity(dim, entity))
        codes, _, connections = model.mesh.getElements(dim, entity)
        for code, nodes in zip(codes, connections, strict=True):
            kind = simplex(code)
            mesh.blocks.append(Block(kind, nodes.astype(np.int64).reshape(-1, kind.nodes), groups))
        _, nodes, masters, _ = model.mesh.getPeriodicNodes(dim, entity)
        mesh.periodic.append(np.column_stack([nodes, masters]).astype(np.int64))
    return mesh
