"""The boundary as a mesh of its own, which carries the conditions' kinds and data."""

from collections.abc import Callable, Mapping
from enum import Flag, auto

from mpi4py import MPI

import basix
import basix.ufl
import numpy as np
from dolfinx import fem, mesh

from ..data import Datum, Watch
from ..domain import Domain, has_curved_facets, is_curved, is_geodesic
from ..domain.bending import facet_shape_operators
from ..domain.pieces import Piece, pieces_of
from ..flow import (
    Condition,
    Dirichlet,
    NoSlip,
    Opening,
    Outlet,
    Pressure,
    Slip,
    Traction,
    boundary_datum,
)
from ..linalg import Vector, owned
from ..spaces import Complex


class Kind(Flag):
    """How a part of the boundary is treated."""

    NONE = 0
    DIRICHLET = auto()
    SLIP = auto()
    SYMMETRY = auto()
    """Flat free slip, where ω × n = 0."""
    TRACTION = auto()
    DO_NOTHING = auto()
    PRESSURE = auto()
    OUTLET = TRACTION | DO_NOTHING | PRESSURE
    """Wherever a pressure is given."""
    HELD = DIRICHLET | PRESSURE
    """Wherever the tangential velocity is given."""
    WALL = DIRICHLET | SLIP | SYMMETRY
    """Wherever u·n is given."""
    ANY = WALL | OUTLET


_KINDS = {
    Dirichlet: Kind.DIRICHLET,
    Traction: Kind.TRACTION,
    Outlet: Kind.DO_NOTHING,
    Pressure: Kind.PRESSURE,
}


def curved_slip_walls(domain: Domain, conditions: Mapping[str, Condition]) -> dict[str, Slip]:
    """The slip walls whose facets are curved, or whose given or estimated curvature is not zero."""
    if domain._is_surface:
        slip = {name: it for name, it in conditions.items() if isinstance(it, Slip)}
        return {name: it for name, it in slip.items() if not is_geodesic(domain, name)}
    return {
        name: wall
        for name, wall in conditions.items()
        if isinstance(wall, Slip)
        and (
            is_curved(domain, name)
            if wall.shape_operator is None
            else wall.shape_operator != 0 or has_curved_facets(domain, name)
        )
    }


def classify(domain: Domain, conditions: Mapping[str, Condition]) -> dict[str, Kind]:
    """The kind of each named boundary."""
    curved = curved_slip_walls(domain, conditions)

    def kind(name: str, condition: Condition) -> Kind:
        if isinstance(condition, Slip):
            free = condition.friction == 0 and condition.velocity is None
            return Kind.SYMMETRY if free and name not in curved else Kind.SLIP
        return next(it for known, it in _KINDS.items() if isinstance(condition, known))

    return {name: kind(name, condition) for name, condition in conditions.items()}


def _once(sample: Callable[[float], np.ndarray]) -> Callable[[float], np.ndarray]:
    """The sampler of a steady datum, which is asked once."""
    values = sample(0.0)
    return lambda _: values


class Boundary:
    """Functions on the boundary's facets, so that no form depends on how it is divided.

    Attributes:
        maps: Relate the boundary's mesh to the domain's, for the form compiler.
        cells: For each of the domain's names, its facets as cells of that mesh.
        kind_of: The kind of each named boundary.
        kinds: Every kind that occurs.
        pieces: The connected pieces of the domain.
        closed: The pieces that have no outlet.
        crossed: Whether fluid may cross any part.
        holds_back: Whether any wall resists a sliding fluid.
        smooth: One, but for zero on slip walls that are polygons in place of curves.
        friction: γ, which is zero away from slip walls.
        velocity: The wall velocity g, discontinuous between facets.
        pressure: The outlets' pressure p₀ less its least value, over ρ, discontinuous too.
        density: ρ, which the user's pressures and forces include and the equations' do not.
        data: What `velocity` is read from.
        steady: Whether all of that is constant in time.
        checks: Each refuses a datum that has changed though it is read only once.
        shape_operator: The curvature of slip walls that their facets lack, if there is any.
    """

    def __init__(
        self,
        spaces: Complex,
        given: Domain,
        conditions: Mapping[str, Condition],
        faceted: bool,
        density: float = 1.0,
    ) -> None:
        """Build the mesh. `given` is the user's domain, before it was split or bent."""
        domain, dim, width, self._comm = spaces.domain, given.dim, given._components, given.comm
        degree = spaces.degree + (3 if dim == 2 else 1)  # that of the data, which are dear in 3D
        facets = mesh.exterior_facet_indices(domain.mesh.topology)
        self.mesh, to_facets, _, _ = mesh.create_submesh(domain.mesh, dim - 1, facets)
        self.maps, self.density = [to_facets], density
        self.cells = {
            name: to_facets.sub_topology_to_topology(domain.facets(name), inverse=True)
            for name in domain.boundaries
        }
        self.kind_of = classify(given, conditions)
        self.kinds = Kind(sum({kind.value for kind in self.kind_of.values()}))
        self.pieces = pieces_of(domain)
        self.closed = self.pieces_without(Kind.OUTLET)

        self.crossed = any(
            isinstance(wall, Opening) or not (wall.velocity is None or isinstance(wall, NoSlip))
            for wall in conditions.values()
        )

        self._constants = fem.functionspace(self.mesh, ("DG", 0))
        slip = {name: wall for name, wall in conditions.items() if isinstance(wall, Slip)}
        curved = curved_slip_walls(given, conditions)
        self.holds_back = Kind.DIRICHLET in self.kinds or any(it.friction for it in slip.values())
        unbent = [name for name in slip if faceted or name not in curved]
        polygons = [name for name in unbent if not given._is_surface and is_curved(given, name)]
        self.smooth = self.piecewise({name: name not in polygons for name in conditions})
        self.friction = self.piecewise({name: wall.friction for name, wall in slip.items()})
        self.velocity, self.pressure = (
            fem.Function(fem.functionspace(self.mesh, self._element(degree, shape)))
            for shape in ((width,), None)
        )
        self.shape_operator = None
        if faceted and curved:
            tensors = fem.functionspace(self.mesh, ("DG", 0, (dim, dim)))
            self.shape_operator = fem.Function(tensors)
            for name, wall in curved.items():
                nodes = tensors.dofmap.list[self.cells[name], 0]
                values = facet_shape_operators(domain, name, wall.shape_operator)
                self.shape_operator.x.array.reshape(-1, dim, dim)[nodes] = values
        self.data: list[Datum] = []
        self.checks: list[Callable[[], None]] = []
        self._sources: list[tuple[fem.Function, np.ndarray, Callable[[float], np.ndarray]]] = []
        for name, condition in conditions.items():
            datum = boundary_datum(name, condition, width)
            function = self.pressure if isinstance(condition, Opening) else self.velocity
            self.attach(function, name, datum)
            if function is self.velocity:
                self.data.append(datum)
        self.steady = all(datum.steady for datum in self.data)

    def attach(self, function: fem.Function, name: str, datum: Datum) -> None:
        """Have `read` fill a function of the boundary's mesh with a datum, on a named boundary."""
        space = function.function_space
        nodes = space.dofmap.list[self.cells[name]].ravel()
        points = space.tabulate_dof_coordinates()[nodes]
        sample = datum.sampler(self._comm, points)
        self.checks.append(Watch(datum, self._comm, points).require_unchanged)
        self._sources.append((function, nodes, _once(sample) if datum.steady else sample))

    def _element(self, degree: int, shape: tuple[int] | None) -> basix.ufl._ElementBase:
        variant = basix.LagrangeVariant.gl_centroid
        return basix.ufl.element("DG", self.mesh.basix_cell(), degree, variant, shape=shape)

    def piecewise(self, values: Mapping[str, float]) -> fem.Function:
        """A function that has a given value on each of some named boundaries, and else zero."""
        function = fem.Function(self._constants)
        for name, value in values.items():
            function.x.array[self._constants.dofmap.list[self.cells[name]]] = value
        return function

    def pieces_without(self, kinds: Kind) -> list[Piece]:
        """The pieces of the domain that have no boundary of those kinds. Collective."""
        names = [name for name, kind in self.kind_of.items() if kind & kinds]
        return [piece for piece in self.pieces if not piece.touches(names)]

    def nodes_of(self, piece: Piece) -> np.ndarray:
        """Whether each owned node of the wall velocity is on the boundary of a piece."""
        dofmap = self.velocity.function_space.dofmap
        marks = np.zeros(dofmap.index_map.size_local, dtype=bool)
        for name, cells in self.cells.items():
            marks[dofmap.list[cells[piece.facets[name]]]] = True
        return marks

    def on(self, kinds: Kind) -> fem.Function:
        """One on the facets of those kinds, and zero on the others."""
        return self.piecewise({name: 1 for name, kind in self.kind_of.items() if kind & kinds})

    def read_velocity(self, t: float) -> Vector:
        """The coefficients of the wall velocity at a time."""
        self.read(self.velocity, t)
        return owned(self.velocity).copy()

    def read_pressure(self, t: float) -> float:
        """Set `pressure` for a time, and give the ambient pressure that was taken from it, over ρ.

        A constant pressure moves no fluid, and its round-off could swamp the differences that do.
        """
        nodes = self.read(self.pressure, t)
        least = self._comm.allreduce(self.pressure.x.array[nodes].min(initial=np.inf), MPI.MIN)
        self.pressure.x.array[nodes] -= least
        self.pressure.x.array[nodes] /= self.density
        return least / self.density if least < np.inf else 0.0

    def read(self, function: fem.Function, t: float) -> np.ndarray:
        """Fill a function with the user's data, and give the nodes that have any."""
        sources = [(nodes, sample) for target, nodes, sample in self._sources if target is function]
        for nodes, sample in sources:
            function.x.array.reshape(-1, function.x.block_size)[nodes] = sample(t)
        return np.concatenate([np.zeros(0, int), *(nodes for nodes, _ in sources)])
