"""A mesh as a file describes it: nodes, and elements in numbered groups."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dolfinx_enstrophy.domain import lagrange, simplices
from dolfinx_enstrophy.errors import InputError


class Simplex(NamedTuple):
    """A type of element, and how many nodes are kept of it: in gmsh's order, vertices first."""

    dim: int
    order: int
    nodes: int


class Block(NamedTuple):
    """Elements of one type, given by their node tags, and the numbers of the groups they are in."""

    kind: Simplex
    nodes: np.ndarray
    groups: tuple[int, ...]


@dataclass
class TaggedMesh:
    """What every reader returns. It is filled in first, and only then asked about.

    Attributes:
        tags: The tag of each node.
        x: The coordinates of each node, as (nodes, 3).
        blocks: The elements. One that is in several groups may be listed once for each.
        names: The name of each group that has one, by dimension and number.
        periodic: For each periodic entity, the tags of its nodes and their masters', as (n, 2).
        from_gmsh: Whether gmsh's conventions hold. It saves no cell that is outside all groups.
    """

    tags: np.ndarray = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    x: np.ndarray = field(default_factory=lambda: np.zeros((0, 3)))
    blocks: list[Block] = field(default_factory=list)
    names: dict[tuple[int, int], str] = field(default_factory=dict)
    periodic: list[np.ndarray] = field(default_factory=list)
    from_gmsh: bool = False

    @cached_property
    def dim(self) -> int:
        """The highest dimension of any element."""
        return max((block.kind.dim for block in self.blocks if len(block.nodes)), default=0)

    def name(self, dim: int, number: int) -> str:
        """What a group is called: its name, or else its number."""
        return self.names.get((dim, number)) or str(number)

    def elements(self, dim: int) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        """The elements of a dimension, and the groups of them in the order of their numbers.

        Returns:
            The rows of `x` that hold each element's vertices, as (elements, dim + 1), and the
            indices of the elements of each name. A name that no element bears has none.
        """
        blocks = [block for block in self.blocks if block.kind.dim == dim and len(block.nodes)]
        ends = np.cumsum([len(block.nodes) for block in blocks])
        members = [(number, np.arange(0)) for other, number in self.names if other == dim]
        for block, end in zip(blocks, ends, strict=True):
            members += [(number, np.arange(end - len(block.nodes), end)) for number in block.groups]
        groups: dict[str, list[np.ndarray]] = {}
        for number, indices in sorted(members, key=lambda member: member[0]):
            groups.setdefault(self.name(dim, number), []).append(indices)
        vertices = [np.zeros((0, dim + 1), np.int64), *(b.nodes[:, : dim + 1] for b in blocks)]
        return (
            self.rows(np.concatenate(vertices)),
            {name: np.concatenate(parts) for name, parts in groups.items()},
        )

    def bulges(self, cells: np.ndarray, components: int) -> np.ndarray | None:
        """The bulges of cells that are given by the rows of their vertices, in any order.

        There are none if all are of order 1. Cells of a lower order than others are raised to it.
        """
        dim = self.dim
        blocks = [block for block in self.blocks if block.kind.dim == dim and len(block.nodes)]
        order = max(block.kind.order for block in blocks)
        if order == 1:
            return None
        vertices, _ = self.elements(dim)
        label = simplices.labels(np.concatenate([vertices, cells]))
        element = np.zeros(label.max() + 1, dtype=np.int64)
        element[label[: len(vertices)]] = np.arange(len(vertices))
        element = element[label[len(vertices) :]]
        own = (self._nodes(block, components) for block in blocks)
        nodes = np.concatenate([lagrange.resampled(it, order, dim) for it in own])
        points = lagrange.lattice(dim, order)
        turned = points @ (cells[:, :, None] == vertices[element][:, None, :])
        return lagrange.bulges_of(nodes[element[:, None], lagrange.positions(points, turned)], dim)

    def _nodes(self, block: Block, components: int) -> np.ndarray:
        """The cells' nodes in Basix's order. An incomplete triangle gets its inner nodes."""
        dim, order, width = block.kind
        x = self.x[self.rows(block.nodes), :components]
        listed = lagrange.gmsh_lattice(dim, order)
        nodes = lagrange.straight(x[:, : dim + 1], order)
        nodes[:, lagrange.positions(lagrange.lattice(dim, order), listed[:width])] = x
        if width < len(listed):
            return lagrange.blended(nodes, np.zeros((len(x), dim + 1), dtype=bool))
        return nodes

    def rows(self, tags: np.ndarray) -> np.ndarray:
        """The rows of `x` that hold the nodes with these tags."""
        missing = ~np.isin(tags, self.tags)
        if missing.any():
            raise InputError(
                f"The mesh is damaged: an element uses node {tags[missing][0]}, which does not "
                "exist. Save it again."
            )
        order = np.argsort(self.tags)
        return order[np.searchsorted(self.tags, tags, sorter=order)]
