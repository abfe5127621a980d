"""A mesh as gmsh describes it, and its translation to our list of cells."""

import logging
from dataclasses import dataclass, field
from typing import NamedTuple

from mpi4py import MPI

import numpy as np

from dolfinx_enstrophy.domain import checks, simplices
from dolfinx_enstrophy.domain.adoption import report_straightening
from dolfinx_enstrophy.domain.cells import Cells
from dolfinx_enstrophy.errors import InputError


class Simplex(NamedTuple):
    """A type of gmsh element. Its first dim + 1 nodes are its vertices."""

    dim: int
    order: int
    nodes: int


_SIMPLICES = {
    15: (0, 1, 1),
    1: (1, 1, 2),
    8: (1, 2, 3),
    26: (1, 3, 4),
    27: (1, 4, 5),
    28: (1, 5, 6),
    2: (2, 1, 3),
    9: (2, 2, 6),
    21: (2, 3, 10),
    23: (2, 4, 15),
    25: (2, 5, 21),
    20: (2, 3, 9),
    22: (2, 4, 12),
    24: (2, 5, 15),
    4: (3, 1, 4),
    11: (3, 2, 10),
    29: (3, 3, 20),
    30: (3, 4, 35),
    31: (3, 5, 56),
}
_OTHER_SHAPES = {
    "quadrilaterals": (3, 10, 16, 36, 37, 38, 39, 40, 41),
    "hexahedra": (5, 12, 17, 92, 93, 94),
    "prisms": (6, 13, 18, 90, 91),
    "pyramids": (7, 14, 19, 118, 119),
}


def simplex(code: int) -> Simplex:
    """The simplex that gmsh gives this element type. Any other shape is refused."""
    if code in _SIMPLICES:
        return Simplex(*_SIMPLICES[code])
    shapes = (shape for shape, codes in _OTHER_SHAPES.items() if code in codes)
    raise InputError(
        f"The mesh has {next(shapes, f'elements of gmsh type {code}')}, but only triangles and "
        "tetrahedra, of order 5 at most, can be used. Mesh it again without Recombine."
    )


class Block(NamedTuple):
    """Elements of one type, given by their node tags, and the physical groups they are in."""

    kind: Simplex
    nodes: np.ndarray
    groups: tuple[int, ...]


@dataclass
class GmshMesh:
    """What we need of a gmsh file or model.

    Attributes:
        tags: The tag of each node.
        x: The coordinates of each node, as (nodes, 3).
        blocks: The elements.
        names: The name of each physical group that has one, by dimension and number.
        periodic: For each periodic entity, the tags of its nodes and their masters', as (n, 2).
    """

    tags: np.ndarray = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    x: np.ndarray = field(default_factory=lambda: np.zeros((0, 3)))
    blocks: list[Block] = field(default_factory=list)
    names: dict[tuple[int, int], str] = field(default_factory=dict)
    periodic: list[np.ndarray] = field(default_factory=list)

    def to_cells(self) -> Cells:
        """The glued cells, with the names of the groups that have a part on the boundary.

        The cells are sorted by position, and so are the vertices of each. A mesh therefore gives
        the same result however it was numbered and saved.
        """
        blocks = [block for block in self.blocks if len(block.nodes)]
        dim = max((block.kind.dim for block in blocks), default=0)
        if dim < 2:
            raise InputError(
                "The mesh has no triangles or tetrahedra. Generate a 2D or 3D mesh. Once there are "
                "physical groups gmsh saves nothing else, so put the fluid in a Physical Surface "
                "or Volume, or set Mesh.SaveAll = 1 and save in format 4.1."
            )
        report_straightening(MPI.COMM_SELF, max(block.kind.order for block in blocks))
        groups = self._boundary_groups(blocks, dim - 1)
        cells = self._fluid([block for block in blocks if block.kind.dim == dim], groups)
        if dim == 2:
            checks.require_flat(MPI.COMM_SELF, self.x[cells.ravel()])
        checks.require_volume(self.x[cells, :dim])
        cells = _in_spatial_order(cells, self.x[:, :dim])
        vertex, x = self._glued(cells)

        local = simplices.reference_entities(dim, dim - 1)
        facets = cells[:, local].reshape(-1, dim)
        facet = _labels(vertex[facets])
        sharing = np.bincount(facet)[facet]
        if sharing.max() > 2:
            centre = x[facets[np.argmax(sharing)]].mean(axis=0)
            raise InputError(
                f"More than two cells share the facet at {simplices.place(centre)}. Surfaces or "
                "volumes overlap there, or a periodic pair is not on the boundary."
            )
        sides = {name: _among(facets, rows) & (sharing == 1) for name, rows in groups.items()}
        unused = [name for name, marks in sides.items() if not marks.any()]
        if unused:
            logging.getLogger("dolfinx_enstrophy").info(
                "These groups are periodic or inside the fluid, so they are not boundaries: %s.",
                ", ".join(map(repr, unused)),
            )
        sides = {name: marks.reshape(cells.shape) for name, marks in sides.items() if marks.any()}
        return Cells(np.arange(len(cells)), vertex[cells], x[cells], sides)

    def _rows(self, tags: np.ndarray) -> np.ndarray:
        """The rows of `x` that hold the nodes with these tags."""
        missing = ~np.isin(tags, self.tags)
        if missing.any():
            raise InputError(
                f"The mesh is damaged: an element uses node {tags[missing][0]}, which does not "
                "exist. Save it again."
            )
        order = np.argsort(self.tags)
        return order[np.searchsorted(self.tags, tags, sorter=order)]

    def _vertices(self, blocks: list[Block]) -> np.ndarray:
        return self._rows(np.concatenate([b.nodes[:, : b.kind.dim + 1] for b in blocks]))

    def _boundary_groups(self, blocks: list[Block], dim: int) -> dict[str, np.ndarray]:
        """The vertices of the facets of each name, in the order of the groups' numbers."""
        members = [(g, block) for block in blocks if block.kind.dim == dim for g in block.groups]
        named: dict[str, list[Block]] = {}
        for group, block in sorted(members, key=lambda member: member[0]):
            named.setdefault(self.names.get((dim, group)) or str(group), []).append(block)
        return {name: self._vertices(parts) for name, parts in named.items()}

    def _fluid(self, blocks: list[Block], groups: dict[str, np.ndarray]) -> np.ndarray:
        """The cells in physical groups, as gmsh saves them, unless that leaves out a boundary."""
        grouped = [block for block in blocks if block.groups]
        if 0 < len(grouped) < len(blocks):
            cells = self._vertices(grouped)
            if all(np.isin(facets, cells).all() for facets in groups.values()):
                logging.getLogger("dolfinx_enstrophy").warning(
                    "Some cells of the mesh are in no physical group, and are left out."
                )
                return cells
        return self._vertices(blocks)

    def _glued(self, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The vertex number of each node, and coordinates in which periods are exact."""
        x = self.x[:, : cells.shape[1] - 1].copy()
        used = self.tags[np.unique(cells)]
        links = [self._rows(pairs[np.isin(pairs, used).all(axis=1)]) for pairs in self.periodic]
        links = sorted((pairs for pairs in links if len(pairs)), key=len)
        _, label = checks.components(len(x), np.concatenate([cells[:0, :2], *links]))
        # Number the vertices as the cells first meet them, whatever their tags were.
        labels, first = np.unique(label[cells], return_index=True)
        number = np.zeros(len(x), dtype=np.int64)
        number[labels[np.argsort(first)]] = np.arange(len(labels))
        if links:
            checks.require_translations(label[cells], x[cells])
        periods = [np.median(x[pairs[:, 0]] - x[pairs[:, 1]], axis=0) for pairs in links]
        for _ in range(x.shape[1]):  # A master may have a master, once for each direction.
            for pairs, period in zip(links, periods, strict=True):
                x[pairs[:, 0]] = x[pairs[:, 1]] + period
        return number[label], x


def _labels(vertices: np.ndarray) -> np.ndarray:
    """A number for each row, which rows share if they have the same entries in any order."""
    rows = np.sort(vertices, axis=1)
    order = np.lexsort(rows.T)
    labels = np.zeros(len(rows), dtype=np.int64)
    labels[order[1:]] = np.cumsum(np.diff(rows[order], axis=0).any(axis=1))
    return labels


def _among(facets: np.ndarray, members: np.ndarray) -> np.ndarray:
    """Whether each facet is one of the members."""
    among = np.isin(facets, members).all(axis=1)
    labels = _labels(np.concatenate([members, facets[among]]))
    among[among] = np.isin(labels[len(members) :], labels[: len(members)])
    return among


def _in_spatial_order(cells: np.ndarray, x: np.ndarray) -> np.ndarray:
    """Cells sorted by position, without the repeats that format 2.2 makes for each group."""
    used = np.unique(cells)
    lower, extent = x[used].min(axis=0), np.ptp(x[used], axis=0).max()
    # Rounding hides the last digit, which text files lose. An irrational unit avoids ties.
    grid = np.round((x[used] - lower) / extent * (np.pi * 1e7))
    nodes = used[np.lexsort(grid.T[::-1])]
    rank = np.zeros(len(x), dtype=np.int64)
    rank[nodes] = np.arange(len(nodes))
    _, first = np.unique(_labels(rank[cells]), return_index=True)
    return nodes[np.sort(rank[cells[first]], axis=1)]
