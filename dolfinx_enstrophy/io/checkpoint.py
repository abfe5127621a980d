"""What a checkpoint holds, in terms that no partition and no element's numbering enter.

A velocity or a scalar is stored as its values at reference points of each cell. Those determine it,
on curved cells too, so fitting the basis to them gives back its coefficients to round-off.
"""

import json
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from mpi4py import MPI

import numpy as np
import ufl
from dolfinx import fem
from dolfinx.mesh import Mesh

from dolfinx_enstrophy._backend import with_cell_geometry
from dolfinx_enstrophy.domain import Domain, lagrange, simplices
from dolfinx_enstrophy.domain.cells import Cells, distribute
from dolfinx_enstrophy.domain.exchange import Blocks
from dolfinx_enstrophy.domain.lifetime import hold
from dolfinx_enstrophy.errors import InputError
from dolfinx_enstrophy.io.archive import Reader, new_archive, open_archive
from dolfinx_enstrophy.io.nodal import at_nodes, common_degree, nodal_space
from dolfinx_enstrophy.linalg.assembly import compile_expression
from dolfinx_enstrophy.past import Saved
from dolfinx_enstrophy.spaces.cellwise import cell_dofs

CHECKPOINT = "checkpoint.h5"
#: A node that has moved by less than this part of its cell has only been rounded differently.
_SAME_PLACE = 1e-9
#: How many values of basis functions are tabulated at once.
_BATCH = 2**22


def write_checkpoint(
    path: Path,
    domain: Domain,
    levels: Sequence[Saved],
    history: Mapping[str, np.ndarray],
    run: Mapping[str, Any],
    means: Mapping[str, np.ndarray],
) -> None:
    """Store the domain, the last levels, the history, facts in JSON and any means. Collective."""
    mesh, degree = levels[-1].velocity.function_space.mesh, common_degree([levels[-1].velocity])
    description = {
        **run,
        "boundaries": sorted(domain.boundaries),
        "degree": degree,
        "levels": [{"t": level.t, "walls": level.walls} for level in levels],
        "columns": list(history),
    }
    with new_archive(path, domain.comm) as archive:
        archive.array("description", json.dumps(description, allow_nan=False))
        for number, column in enumerate(history.values()):
            archive.array(f"history/{number}", column)
        archive.table("domain/corners", domain.mesh, simplices.corners(domain.mesh))
        archive.table("domain/sides", domain.mesh, _sides(domain))
        archive.table("mesh/nodes", mesh, _nodes(mesh))
        archive.table("mesh/vertices", mesh, simplices.global_vertices(mesh))
        archive.array("points", nodal_space(mesh, degree).element.interpolation_points)
        for number, level in enumerate(levels):
            archive.table(f"velocity/{number}", mesh, at_nodes(level.velocity, degree))
            for name, scalar in level.scalars.items():
                archive.table(f"scalars/{name}/{number}", mesh, at_nodes(scalar, degree))
        for name, table in means.items():
            archive.table(f"means/{name}", mesh, table)


class Checkpoint:
    """An open checkpoint. Collective.

    Attributes:
        path: Its file.
        description: The facts that it was written with.
    """

    def __init__(self, archive: Reader) -> None:
        self._archive, self.path = archive, archive.path
        self.description: dict[str, Any] = json.loads(archive.array("description"))

    def history(self) -> dict[str, np.ndarray]:
        """The columns, up to its own step."""
        names = self.description["columns"]
        return {name: self._archive.array(f"history/{i}") for i, name in enumerate(names)}

    def require_domain(self, domain: Domain) -> None:
        """Refuse another mesh, or other boundaries."""
        self._require_nodes("domain/corners", domain.mesh, simplices.corners(domain.mesh))
        names, theirs = sorted(domain.boundaries), self.description["boundaries"]
        if names != theirs:
            raise self._other_mesh(f"its boundaries are {theirs}, not {names}")
        sides = _sides(domain)
        stored = self._archive.table("domain/sides", _index(domain.mesh)[: len(sides)])
        for name, differences in zip(names, np.moveaxis(stored != sides, 1, 0), strict=True):
            if domain.comm.allreduce(bool(differences.any()), op=MPI.LOR):
                raise self._other_mesh(f"its boundary {name!r} has other facets")

    def levels(
        self, space: fem.FunctionSpace, scalars: Mapping[str, fem.FunctionSpace]
    ) -> list[Saved]:
        """The stored levels, the latest last, in the spaces that they were written from.

        They have those of the named scalars that were stored.
        """
        self._require_nodes("mesh/nodes", space.mesh, _nodes(space.mesh))
        stored = {it: scalars[it] for it in scalars if it in self.description.get("scalars", {})}
        return [
            Saved(
                level["t"],
                self._fitted(f"velocity/{number}", space),
                tuple(level["walls"]),
                {name: self._fitted(f"scalars/{name}/{number}", it) for name, it in stored.items()},
            )
            for number, level in enumerate(self.description["levels"])
        ]

    def mean(self, name: str, space: fem.FunctionSpace) -> np.ndarray:
        """A stored mean, at the nodes of each cell of the space that it was written from."""
        return self._archive.table(f"means/{name}", _index(space.mesh))

    def velocity(self) -> fem.Function:
        """The latest velocity, in discontinuous Lagrange elements on a mesh of its own."""
        archive = self._archive
        (count, nodes, components), dim = archive.shape("mesh/nodes"), self._dim
        index = Blocks(archive.comm, count).rows
        corners = archive.table("mesh/nodes", index)[:, : dim + 1]
        cells = Cells(index, archive.table("mesh/vertices", index), corners, {})
        mesh, _ = distribute(archive.comm, cells)
        if nodes > dim + 1:
            curved = archive.table("mesh/nodes", _index(mesh))
            mesh = with_cell_geometry(mesh, curved, lagrange.order_of(curved, dim))
        space = nodal_space(mesh, self.description["degree"], (components,))
        velocity = self._fitted(f"velocity/{len(self.description['levels']) - 1}", space)
        hold(velocity, mesh)
        return velocity

    @property
    def _dim(self) -> int:
        """The dimension of the stored cells."""
        return self._archive.shape("mesh/vertices")[1] - 1

    def _fitted(self, name: str, space: fem.FunctionSpace) -> fem.Function:
        mesh, function = space.mesh, fem.Function(space, name="velocity")
        values = self._archive.table(name, _index(mesh))
        basis = compile_expression(
            ufl.TestFunction(space), self._archive.array("points"), mesh.comm
        )
        rows = int(np.prod(values.shape[1:]))
        length = max(_BATCH // rows**2, 1)
        for start in range(0, len(values), length):
            cells = np.arange(start, min(start + length, len(values)), dtype=np.int32)
            q, r = np.linalg.qr(basis.eval(mesh, cells).reshape(len(cells), rows, -1))
            fit = np.linalg.solve(r, q.mT @ values[cells].reshape(len(cells), rows, 1))
            function.x.array[cell_dofs(space, cells)] = fit[..., 0]
        function.x.scatter_forward()
        return function

    def _require_nodes(self, name: str, mesh: Mesh, nodes: np.ndarray) -> None:
        count, width, components = self._archive.shape(name)
        cells = mesh.topology.index_map(mesh.topology.dim).size_global
        there, here = _where(self._dim, components), _where(mesh.topology.dim, mesh.geometry.dim)
        if (count, there) != (cells, here):
            raise self._other_mesh(f"it has {count:,} cells {there}, not {cells:,} {here}")
        if width != nodes.shape[1]:
            raise self._other_mesh(
                "its walls are bent otherwise, or its cells are of another order"
            )
        stored = self._archive.table(name, _index(mesh))
        size = np.ptp(nodes, axis=1).max(axis=1)[:, None, None]
        moved = abs(stored - nodes) > _SAME_PLACE * size + 1e-14 * abs(nodes)
        wrong = moved.any(axis=2)
        for example in mesh.comm.allgather((stored[wrong][:1], nodes[wrong][:1])):
            if len(example[0]):
                theirs, ours = (simplices.place(point[0]) for point in example)
                raise self._other_mesh(f"a cell has a node at {theirs}, not {ours}")

    def _other_mesh(self, difference: str) -> InputError:
        return InputError(
            f"The checkpoint {self.path} is of another mesh: {difference}. Use the same one, or "
            "start a new run from `initial=load_velocity(...)`."
        )


@contextmanager
def open_checkpoint(path: str | os.PathLike[str], comm: MPI.Comm) -> Iterator[Checkpoint]:
    """Open a checkpoint, given as its file or its run's folder. Collective."""
    if not isinstance(path, str | os.PathLike) or not os.fspath(path) or "\0" in os.fspath(path):
        raise InputError(f"A checkpoint is given by the path of its file or folder, not {path!r}.")
    file = Path(path, CHECKPOINT) if comm.bcast(os.path.isdir(path)) else Path(path)  # noqa: PTH112
    with open_archive(file, comm) as archive:
        yield Checkpoint(archive)


def load_velocity(path: str | os.PathLike[str], *, comm: MPI.Comm = MPI.COMM_WORLD) -> fem.Function:
    """The velocity in a checkpoint, for analysis or as the `initial` of a flow on any mesh.

    Args:
        path: The checkpoint, or its run's folder.
        comm: The ranks to share it among.

    Returns:
        A discontinuous Lagrange function on a copy of the run's mesh. It is exact on straight
        cells, and on curved ones at its nodes.

    Raises:
        InputError: If the checkpoint is missing, damaged, or of a newer format.
    """
    with open_checkpoint(path, comm) as checkpoint:
        return checkpoint.velocity()


def _where(dim: int, components: int) -> str:
    return f"in {dim}D" if dim == components else "on a surface"


def _index(mesh: Mesh) -> np.ndarray:
    return np.asarray(mesh.topology.original_cell_index)


def _nodes(mesh: Mesh) -> np.ndarray:
    return mesh.geometry.x[mesh.geometry.dofmaps[0], : mesh.geometry.dim]


def _sides(domain: Domain) -> np.ndarray:
    """For each owned cell and each boundary, bit j says if the facet opposite vertex j is on it."""
    cells = Cells.of(domain.mesh, {name: domain.facets(name) for name in domain.boundaries})
    bits = [cells.sides[name] @ 2 ** np.arange(domain.dim + 1) for name in sorted(cells.sides)]
    return np.array(bits, np.uint8).reshape(len(bits), len(cells.index)).T
