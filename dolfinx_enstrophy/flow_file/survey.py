"""The groups of a mesh file: how large each is, and where it lies."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from dolfinx_enstrophy.domain import simplices
from dolfinx_enstrophy.domain.options import MeshOptions
from dolfinx_enstrophy.domain.sources import read_files
from dolfinx_enstrophy.domain.translation import translate


@dataclass(frozen=True)
class Group:
    """Some cells or facets.

    Attributes:
        count: How many.
        measure: Their length, area or volume, were they straight.
        low: The least coordinates of their vertices.
        high: The greatest.
        inward: For a flat boundary, the unit normal that points into the fluid.
    """

    count: int
    measure: float
    low: np.ndarray
    high: np.ndarray
    inward: np.ndarray | None = None


@dataclass(frozen=True)
class Survey:
    """What a mesh file holds, with no `fluid` chosen and no plates.

    Attributes:
        dim: The dimension of the cells.
        vertex: The place of a vertex of the cells.
        whole: All the cells.
        regions: The groups of cells.
        boundaries: The groups of facets on the boundary.
        others: The groups of facets that have no part on it.
        inner: The names of those of them that lie in the fluid, and not on periodic sides.
        rest: The name in `boundaries` of the part that is in no group, if there is any.
    """

    dim: int
    vertex: np.ndarray
    whole: Group
    regions: dict[str, Group]
    boundaries: dict[str, Group]
    others: dict[str, Group]
    inner: list[str]
    rest: str | None

    @property
    def components(self) -> int:
        """How many components points and velocities have."""
        return len(self.vertex)


def survey(paths: Sequence[Path]) -> Survey:
    """Read a mesh on this rank alone, and refuse it if no flow could use it."""
    mesh = read_files(list(paths))
    dim, taken = mesh.dim, set(mesh.names.values())
    rest = next(name for n in range(len(taken) + 1) if (name := "rest" + "_" * n) not in taken)
    cells, fates, _ = translate(mesh, MeshOptions(rest, None, [], 1.0))

    def groups(dimension: int) -> dict[str, Group]:
        elements, members = mesh.elements(dimension)
        x = mesh.x[:, : cells.corners.shape[2]]
        return {name: _group(x[elements[rows]]) for name, rows in members.items() if len(rows)}

    boundaries, local = {}, simplices.reference_entities(dim, dim - 1)
    for name, marks in cells.sides.items():
        cell, side = np.nonzero(marks)
        inward = -simplices.outward_normals(cells.corners[cell])[np.arange(len(cell)), side]
        flat = np.ptp(inward, axis=0).max() < 1e-6
        corners = cells.corners[cell[:, None], local[side]]
        boundaries[name] = _group(corners, inward[0].round(6) + 0.0 if flat else None)
    others = {name: group for name, group in groups(dim - 1).items() if name not in boundaries}
    inner = [name for name in others if "inside the fluid" in fates.get(name, "")]
    unnamed = rest if rest in boundaries else None
    whole, vertex = _group(cells.corners), cells.corners[0, 0]
    return Survey(dim, vertex, whole, groups(dim), boundaries, others, inner, unnamed)


def _group(corners: np.ndarray, inward: np.ndarray | None = None) -> Group:
    """The group of simplices whose vertices are given as (simplices, vertices, components)."""
    edges = corners[:, 1:] - corners[:, :1]
    sizes = np.sqrt(abs(np.linalg.det(edges @ edges.mT))) / math.factorial(edges.shape[1])
    low, high = corners.min(axis=(0, 1)), corners.max(axis=(0, 1))
    return Group(len(corners), float(sizes.sum()), low, high, inward)
