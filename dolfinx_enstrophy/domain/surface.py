"""The boundary of a domain as a polygon or a triangulated surface: its kinks and flat parts."""

from dataclasses import dataclass
from functools import cached_property

from mpi4py import MPI

import numpy as np

from dolfinx_enstrophy.domain import curved, lagrange, simplices
from dolfinx_enstrophy.domain.checks import components
from dolfinx_enstrophy.domain.domain import Domain
from dolfinx_enstrophy.domain.exchange import matching
from dolfinx_enstrophy.domain.geodesic import is_geodesic
from dolfinx_enstrophy.domain.simplices import CORNER

# Neighbouring facets whose normals differ by less than this angle are in line.
ROUND_OFF = 1e-9
# So many rings of facets round its own give a rank all that their curvature is fitted to.
_RINGS = 3


def is_curved(domain: Domain, name: str) -> bool:
    """Whether a boundary bulges, or two of its facets meet at between 1e-9 radians and 35 degrees.

    Smaller angles are round-off. Larger ones are corners, which are not curvature. On a surface
    only curvature within the surface counts, so a geodesic is not curved. Collective.
    """
    if domain._is_surface:
        return not is_geodesic(domain, name)
    wall = Surface.of(domain, domain.facets(name))
    turns = ~wall.coplanar & (wall.kinks <= CORNER) & wall.own[wall.neighbours].any(axis=1)
    return has_curved_facets(domain, name) or domain.comm.allreduce(bool(turns.any()), MPI.LOR)


def has_curved_facets(domain: Domain, name: str) -> bool:
    """Whether any facet of a boundary leaves the line or plane of its vertices. Collective.

    On a surface it is whether the cells are curved, and the boundary is not a geodesic.
    """
    mesh, dim, order = domain.mesh, domain.dim, curved.order_of(domain.mesh)
    if order == 1:
        return False
    if domain._is_surface:
        return not is_geodesic(domain, name)
    cells, sides = simplices.facet_cells(mesh, domain.facets(name))
    nodes = mesh.geometry.x[mesh.geometry.dofmaps[0][cells], :dim]
    normals = simplices.outward_normals(nodes[:, : dim + 1])[np.arange(len(cells)), sides]
    heights = np.abs(np.einsum("cni,ci->cn", lagrange.bulges_of(nodes), normals))
    heights *= lagrange.lattice(dim, order).T[sides] == 0
    rounding = curved.NEGLIGIBLE * np.ptp(nodes, axis=1).max(axis=1, keepdims=True)
    return domain.comm.allreduce(bool(np.any(heights > rounding)), MPI.LOR)


def facet_keys(domain: Domain, facets: np.ndarray) -> np.ndarray:
    """Numbers for boundary facets that do not depend on the partition."""
    cells, sides = simplices.facet_cells(domain.mesh, facets)
    return (domain.dim + 1) * domain.mesh.topology.original_cell_index[cells] + sides


@dataclass(frozen=True)
class Surface:
    """A rank's own boundary facets and those near them, in an order that no partition affects.

    Attributes:
        keys: A number for each facet, in ascending order.
        vertices: Global vertex indices, as (facets, dim).
        corners: Their coordinates, as (facets, dim, dim). Across a periodic seam only the
            differences within a facet can be compared.
        normals: Unit normals that point out of the domain, as (facets, dim).
        own: Whether this rank owns each facet.
        comm: The ranks.
    """

    keys: np.ndarray
    vertices: np.ndarray
    corners: np.ndarray
    normals: np.ndarray
    own: np.ndarray
    comm: MPI.Comm

    @classmethod
    def of(cls, domain: Domain, facets: np.ndarray) -> "Surface":
        """Some owned boundary facets, with those of other ranks that are near them. Collective."""
        mesh, dim = domain.mesh, domain.dim
        cells, sides = simplices.facet_cells(mesh, facets)
        local = simplices.reference_entities(dim, dim - 1)[sides]
        corners = simplices.corners(mesh)
        share = (
            facet_keys(domain, facets),
            simplices.global_vertices(mesh)[cells[:, None], local],
            corners[cells[:, None], local],
            simplices.outward_normals(corners[cells])[np.arange(len(cells)), sides],
        )
        near, at_vertices = list(share), [np.repeat(it, dim, axis=0) for it in share]
        for _ in range(_RINGS if domain.comm.size > 1 else 0):
            _, *near = matching(domain.comm, near[1], share[1].ravel(), *at_vertices)
        keys, order = np.unique(near[0], return_index=True)
        vertices, places, normals = (it[order] for it in near[1:])
        return cls(keys, vertices, places, normals, np.isin(keys, share[0]), domain.comm)

    @property
    def dim(self) -> int:
        """The dimension of the domain."""
        return self.normals.shape[1]

    @property
    def local_edges(self) -> np.ndarray:
        """The two local vertices of each edge of a facet. In 2D a facet is its own edge."""
        return np.column_stack(np.triu_indices(self.dim, 1))

    @cached_property
    def edges(self) -> np.ndarray:
        """The vector along each edge of each facet, as (facets, edges, dim)."""
        return np.diff(self.corners[:, self.local_edges], axis=2)[:, :, 0]

    @cached_property
    def midpoints(self) -> np.ndarray:
        """The midpoint of each edge of each facet, as (facets, edges, dim)."""
        return self.corners[:, self.local_edges].mean(axis=2)

    @cached_property
    def neighbours(self) -> np.ndarray:
        """The pairs of facets that meet at a vertex (2D) or an edge (3D), and with no third."""
        ridges = [np.delete(self.vertices, j, axis=1) for j in range(self.dim)]
        rows = np.sort(np.concatenate(ridges), axis=1)
        _, ridge, counts = np.unique(rows, axis=0, return_inverse=True, return_counts=True)
        order = np.argsort(ridge.ravel(), kind="stable")
        paired = order[counts[ridge.ravel()[order]] == 2]
        return np.tile(np.arange(len(self.keys)), self.dim)[paired].reshape(-1, 2)

    @cached_property
    def kinks(self) -> np.ndarray:
        """The angle between the normals of each pair of neighbours."""
        first, second = self.normals[self.neighbours.T]
        chord, diagonal = np.linalg.norm([first - second, first + second], axis=2)
        return 2 * np.arctan2(chord, diagonal)

    @cached_property
    def coplanar(self) -> np.ndarray:
        """Whether the kink between each pair of neighbours is round-off."""
        shortest = np.linalg.norm(self.edges, axis=2).min(axis=1)
        # Small facets far from the origin have normals that are less accurate than ROUND_OFF.
        noise = 16 * np.finfo(float).eps * np.abs(self.corners).max(axis=(1, 2)) / shortest
        return self.kinks <= ROUND_OFF + noise[self.neighbours].sum(axis=1)

    @cached_property
    def flat(self) -> np.ndarray:
        """Whether each facet is in a straight or plane piece that surrounds some vertex.

        The strips of a faceted cylinder are plane too, but they surround no vertex. Collective.
        """
        pairs = self.neighbours[self.coplanar]
        fan, joins = self.fans(pairs)
        # A fan is closed if each of its facets is joined on all its dim - 1 sides.
        sides = (self.dim - 1) * np.bincount(fan.ravel())
        closed = 2 * np.bincount(joins, minlength=len(sides)) == sides
        _, piece = components(len(self.keys), pairs)
        flat = np.isin(piece, piece[closed[fan].any(axis=1)])
        while True:  # A piece may reach across many ranks from the vertex that it surrounds.
            (known,) = matching(self.comm, self.keys, self.keys[flat])
            before, flat = flat, np.isin(piece, piece[np.isin(self.keys, known)])
            if not self.comm.allreduce(bool(np.any(flat != before)), MPI.LOR):
                return flat

    def fans(self, pairs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Group the facets round each vertex into fans, joining only the given neighbours.

        Returns:
            The fan of each vertex of each facet, as (facets, dim), and the fan of each join.
        """
        first, second = self.vertices[pairs.T]
        pair, i, j = np.nonzero(first[:, :, None] == second[:, None, :])
        joins = self.dim * pairs[pair] + np.column_stack([i, j])
        _, fan = components(self.vertices.size, joins)
        return fan.reshape(self.vertices.shape), fan[joins[:, 0]]
