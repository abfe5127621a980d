"""Meshes are let go when all ranks can do so together, and not when Python happens to.

There are two reasons. If a communicator is freed while an exception is in flight, as that of a
temporary argument is, mpi4py deadlocks. And in parallel PETSc destroys its objects only when all
ranks ask, which they cannot once the communicator has gone.
"""

import gc
import weakref

from mpi4py import MPI

import numpy as np
from dolfinx.mesh import Mesh
from petsc4py import PETSc

from ..limits import return_free_memory

_MANY_CELLS = 1000
_HELD: list[tuple[weakref.ref, Mesh]] = []


def hold(owner: object, mesh: Mesh) -> None:
    """Keep a mesh until its owner has gone, and a later `tidy` finds that so. Collective."""
    tidy(mesh.comm)
    _HELD.append((weakref.ref(owner), mesh))


def tidy(comm: MPI.Comm) -> None:
    """Free the PETSc objects and the meshes that all these ranks have dropped. Collective."""
    # Meshes on the same ranks were made together, so each rank lists them in the same order.
    ours = [entry for entry in _HELD if entry[1].comm.Compare(comm) in (MPI.IDENT, MPI.CONGRUENT)]
    dropped = np.array([owner() is None for owner, _ in ours], dtype=bool)
    comm.Allreduce(MPI.IN_PLACE, dropped, op=MPI.LAND)
    for _, mesh in ours:
        PETSc.garbage_cleanup(mesh.comm)
    gone = {id(entry) for entry, is_dropped in zip(ours, dropped, strict=True) if is_dropped}
    _HELD[:] = [entry for entry in _HELD if id(entry) not in gone]


def free_memory(mesh: Mesh) -> None:
    """Free what a part of the set-up has left, if the mesh is large enough for that to matter."""
    if mesh.topology.index_map(mesh.topology.dim).size_global > _MANY_CELLS:
        gc.collect()
        PETSc.garbage_cleanup(mesh.comm)
        return_free_memory()
