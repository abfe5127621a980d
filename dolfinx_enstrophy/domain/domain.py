"""A mesh with named boundaries."""

from collections.abc import Mapping, Sequence
from functools import partial
from os import PathLike
from typing import TYPE_CHECKING, Any, Self

from mpi4py import MPI

import numpy as np
from dolfinx.mesh import Mesh, MeshTags

from dolfinx_enstrophy.domain.adoption import Selector, adopt
from dolfinx_enstrophy.domain.box import box_cells
from dolfinx_enstrophy.domain.cells import NamedFacets, distribute
from dolfinx_enstrophy.domain.curved import order_of, with_nodes, with_order
from dolfinx_enstrophy.domain.display import html_picture, html_table
from dolfinx_enstrophy.domain.lifetime import hold
from dolfinx_enstrophy.domain.options import Groups, MeshOptions
from dolfinx_enstrophy.domain.sketch import sketch
from dolfinx_enstrophy.domain.sources import load, load_files, read_gmsh
from dolfinx_enstrophy.domain.sphere import Icosphere
from dolfinx_enstrophy.errors import InputError, collectively, end_job_on_uncaught_errors, printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Domain:
    """A mesh of triangles or tetrahedra, every boundary facet of which has a name.

    A facet may have several names. Periodic sides are glued, so they are not boundary and have
    none. The mesh is connected, unless plates split it. Every way to make a domain is collective.

    Triangles that do not all have the same z are a surface, on which points and velocities have
    three components. Its cells are oriented, with the normal out of a closed surface and on the
    convex side of an open one.

    Args:
        mesh: Any simplicial DOLFINx mesh, which may be glued by translations. It is used as it is,
            unless it lacks shared-facet ghosts, has higher-order cells, is a submesh, or has
            triangles with z coordinates. Then a copy is made, whose walls have the same shape.
        boundaries: Maps each name to a tag, a list of tags, or a marker function of `x`. A marker
            selects the boundary facets at all of whose vertices it is true.
        facet_tags: The tags that `boundaries` refers to. Those of interior facets are left
            out, with a warning.

    Raises:
        InputError: If a name has no facets, a boundary facet has no name, or the mesh is unsound.
    """

    _sphere: Icosphere | None = None

    def __init__(
        self,
        mesh: Mesh,
        boundaries: Mapping[str, Selector],
        *,
        facet_tags: MeshTags | None = None,
    ) -> None:
        self._hold(*adopt(mesh, boundaries, facet_tags))

    @classmethod
    def box(
        cls,
        bounds: Sequence[Sequence[float]],
        cells: int | Sequence[int],
        *,
        periodic: str = "",
        diagonal: str = "left",
        comm: MPI.Comm = MPI.COMM_WORLD,
    ) -> Self:
        """A rectangle or a cuboid.

        Its sides are `left` and `right` (x), `bottom` and `top` (y), `back` and `front` (z).

        Args:
            bounds: A (lower, upper) pair for each axis.
            cells: The number of squares or cubes along each axis, or one number for all.
            periodic: The periodic axes, such as "x" or "xyz". Each needs three cells or more.
            diagonal: How squares are cut: "left" from top left to bottom right, "right" the other
                way, or "crossed" both ways. Cubes are cut into six round their (1, 1, 1) diagonal.
            comm: The ranks that share the mesh. None of them holds all of it.
        """
        return cls._of(*distribute(comm, box_cells(comm, bounds, cells, periodic, diagonal)))

    @classmethod
    def sphere(cls, cells: int, radius: float = 1, *, comm: MPI.Comm = MPI.COMM_WORLD) -> Self:
        """The surface of a sphere about the origin. Points and velocities have three components.

        It is an icosahedron divided into 20 cells² triangles of order 3, whose nodes lie on the
        sphere. It has no boundaries, and its normal points outward.

        Args:
            cells: The number of edges along each edge of the icosahedron.
            radius: The radius of the sphere.
            comm: The ranks that share the mesh. None of them holds all of it.
        """
        sphere = Icosphere(cells, radius)
        domain = cls._of(*distribute(comm, sphere.share(comm)))
        domain._sphere = sphere
        return domain

    @classmethod
    def from_gmsh(
        cls,
        path_or_model: str | PathLike[str] | Any,
        *,
        rest: str | None = None,
        fluid: Groups | None = None,
        plates: Groups | None = None,
        scale: float = 1.0,
        comm: MPI.Comm = MPI.COMM_WORLD,
    ) -> Self:
        """The domain of a gmsh mesh, in the dimension of its cells.

        Physical groups name the boundaries, by their number if they have no name. Periodic pairs
        are glued, and curved cells keep their shape. Where the meaning of a group is in
        doubt, a warning says what became of it. Only rank 0 looks at any argument but `comm`.

        Args:
            path_or_model: A file in MSH format 2.2 or 4.1, which is read without gmsh; or
                `gmsh.model` or `gmsh`, for the current model, which is left as it was.
            rest: A name for whatever boundary is in no group. It may be that of a group.
            fluid: The group or groups of cells to keep. Their interface with the others is a
                boundary.
            plates: The group or groups of interior facets to cut the mesh along. Each becomes a
                boundary with two sides. An empty list says that no interior facet is a wall.
            scale: Multiplies the coordinates: 1e-3 turns millimetres into metres.
            comm: The ranks that share the mesh.

        Raises:
            InputError: If the mesh cannot be read or is unsound, part of its boundary has no
                name, or it has no such group.
        """
        options = partial(MeshOptions, rest, fluid, plates, scale)
        return cls._of(*load(comm, partial(read_gmsh, path_or_model), options))

    @classmethod
    def from_file(
        cls,
        path: str | PathLike[str] | Sequence[str | PathLike[str]],
        *,
        rest: str | None = None,
        fluid: Groups | None = None,
        plates: Groups | None = None,
        scale: float = 1.0,
        comm: MPI.Comm = MPI.COMM_WORLD,
    ) -> Self:
        """The domain of a mesh file, whose tags or groups name the boundaries.

        Args:
            path: A file in the format of gmsh, XDMF, Exodus, VTK, Medit, MED, Netgen, SU2,
                Abaqus, Nastran, UGRID, AVS, STL, OBJ, PLY or OFF, as its suffix says. Or a list of
                files with the same nodes, such as one of cells and one of tagged facets.
            rest: A name for whatever boundary is in no group. It may be that of a group.
            fluid: The group or groups of cells to keep, as in `from_gmsh`.
            plates: The group or groups of interior facets to cut along, as in `from_gmsh`.
            scale: Multiplies the coordinates.
            comm: The ranks that share the mesh. Only rank 0 looks at the other arguments.

        Raises:
            InputError: If the mesh cannot be read or is unsound, part of its boundary has no
                name, or it has no such group.
        """
        options = partial(MeshOptions, rest, fluid, plates, scale)
        return cls._of(*load_files(comm, path, options))

    @property
    def mesh(self) -> Mesh:
        """The DOLFINx mesh, with cells ghosted across facets."""
        return self._mesh

    @property
    def comm(self) -> MPI.Intracomm:
        """The communicator of the mesh."""
        return self._mesh.comm

    @property
    def dim(self) -> int:
        """The dimension of the cells, which is 2 in the plane and on a surface, or else 3."""
        return self._mesh.topology.dim

    @property
    def _components(self) -> int:
        """How many components points and velocities have."""
        return self._mesh.geometry.dim

    @property
    def _is_surface(self) -> bool:
        """Whether the cells are triangles in space."""
        return self._components > self.dim

    @property
    def boundaries(self) -> tuple[str, ...]:
        """The names of the boundaries, the same on every rank."""
        return tuple(self._facets)

    def facets(self, name: str) -> np.ndarray:
        """The local indices of the facets of a boundary that this rank owns, sorted, read-only."""
        if isinstance(name, str) and name in self._facets:
            return self._facets[name]
        listed = printable(", ".join(self._facets))
        closed = "closed surface" if self._is_surface else "fully periodic domain"
        choices = f"Choose from: {listed}." if listed else f"A {closed} has none."
        fate = self._fates.get(name, "") if isinstance(name, str) else ""
        raise InputError(f"Unknown boundary {name!r}. {choices} {fate}".rstrip())

    def straightened(self) -> Self:
        """A copy of the domain with straight cells, so that its walls are polygons. Collective."""
        return self._up_to_order(1)

    def plot(self, axes: "Axes | None" = None) -> "Axes | None":
        """Draw the mesh with its boundaries named. All ranks call this; rank 0 draws.

        Args:
            axes: Matplotlib axes, which for a 3D domain or a surface have `projection="3d"`. By
                default, those of a new pyplot figure.

        Returns:
            The axes on rank 0, and None on the others.
        """
        outlines, drawn = sketch(self._mesh, self._facets), None
        with collectively(self.comm):
            if outlines is not None:
                from dolfinx_enstrophy.domain.drawing import draw_domain

                drawn = draw_domain(axes, outlines)
        return drawn

    def _up_to_order(self, order: int) -> Self:
        """The domain with the same topology and names, whose cells are of at most that order."""
        if order_of(self._mesh) <= order:
            return self
        return self._of(with_order(self._mesh, order), self._facets, self._fates)

    def _for_degree(self, degree: int) -> Self:
        """The domain with geometry of order `degree` + 1 at least, if it is a `sphere`. Collective.

        The topology is the same. Any other domain has no better geometry, and is returned as it is.
        """
        if self._sphere is None or order_of(self._mesh) > degree:
            return self
        nodes = self._sphere.nodes(self._mesh.topology.original_cell_index, degree + 1)
        domain = self._of(with_nodes(self._mesh, nodes), self._facets)
        domain._sphere = self._sphere
        return domain

    def __repr__(self) -> str:
        """The dimension, the number of cells and the names."""
        names = ", ".join(map(repr, self.boundaries)) or "none"
        return f"<Domain: {self._cells_in_words()}, boundaries: {names}>"

    def _repr_html_(self) -> str:
        """For a notebook. One rank alone may ask, so on several it gives only the names."""
        title = f"Domain: {self._cells_in_words()}"
        if self.comm.size > 1 or (outlines := sketch(self._mesh, self._facets)) is None:
            return html_table(title, [[name] for name in self._facets], ["Boundary"])
        from dolfinx_enstrophy.domain.drawing import domain_figure

        rows = [(name, f"{len(facets):,}") for name, facets in self._facets.items()]
        table = html_table(title, rows, ["Boundary", "Facets"] if rows else [])
        return table + html_picture(partial(domain_figure, outlines), "The domain")

    def _cells_in_words(self) -> str:
        count = self._mesh.topology.index_map(self.dim).size_global
        kind = "triangles" if self.dim == 2 else "tetrahedra"
        if (order := order_of(self._mesh)) > 1:
            kind += f" of order {order}"
        return f"{'surface' if self._is_surface else f'{self.dim}D'}, {count:,} {kind}"

    @classmethod
    def _of(cls, mesh: Mesh, named: NamedFacets, fates: Mapping[str, str] | None = None) -> Self:
        """A domain from sound parts, and what became of each group that is not a boundary."""
        domain = cls.__new__(cls)
        domain._hold(mesh, named, fates)
        return domain

    def _hold(self, mesh: Mesh, named: NamedFacets, fates: Mapping[str, str] | None = None) -> None:
        hold(self, mesh)
        end_job_on_uncaught_errors(mesh.comm)
        self._mesh, self._fates = mesh, dict(fates or {})
        self._facets = {name: facets.astype(np.int32) for name, facets in named.items()}
        for facets in self._facets.values():
            facets.flags.writeable = False
