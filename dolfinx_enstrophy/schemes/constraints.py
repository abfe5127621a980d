"""What is imposed strongly: the divergence, and the traces on the boundary."""

import logging
from functools import cached_property

import numpy as np
import ufl
from dolfinx import fem

from ..errors import InputError
from ..linalg import Factorisation, Functional, Matrix, Vector
from ..linalg.spare import release, spare
from ..spaces import SaddlePoint, Subspace
from .boundary import Kind
from .operators import Operators
from .solvers import Direct, Pair

logger = logging.getLogger("dolfinx_enstrophy")

_IMBALANCE_LIMIT = 1e-2
"""A larger net flux, against the gross flux, is a mistake in the data and not the mesh's error."""
_IMBALANCE_NOTICE = 1e-6
"""A smaller one, against ∮|g|, is not worth a word."""


class Constraints:
    """The subspaces that satisfy the strong conditions, and a field that meets their data.

    Attributes:
        whole: The kinds of boundary on which the tangential velocity is strong too.
        trace: The Gram matrix of the velocity's strong trace.
        solvers: Makes the linear solvers.
    """

    def __init__(self, operators: Operators, solvers: type[Direct] = Direct) -> None:
        """Fix u·n on every wall, and all of u on Dirichlet walls if the elements can."""
        self._operators, self.solvers = operators, solvers(operators)
        self._kinds = operators.boundary.kinds
        self.whole = Kind.NONE if operators.spaces.penalised else Kind.HELD
        self.trace = self._mismatch(operators.forms.u)
        self._balanced_before = False

    def _split(self, velocity: Subspace, pressure: Subspace) -> tuple[Pair, Subspace]:
        """The free velocities with the pressures that they determine, and the fixed velocities."""
        free, fixed = velocity.split(self.trace)
        return (free, self.pressures(pressure)), fixed

    @cached_property
    def _lean(self) -> tuple[Pair, Subspace]:
        return self._split(*self._operators.spaces.lean)

    @cached_property
    def pair(self) -> Pair:
        """The velocities that have no strong trace, and the pressures that they determine."""
        spaces = self._operators.spaces
        return self._split(spaces.velocity, spaces.pressure)[0] if spaces.lean_pair else self.lean

    @property
    def lean(self) -> Pair:
        """`pair`, or fewer velocities and pressures with the same divergence-free velocities."""
        return self._lean[0]

    @cached_property
    def fixed(self) -> Subspace:
        """Velocities that complement the free ones, one for each trace."""
        return self._lean[1]

    def _mismatch(self, function: fem.Function) -> Matrix:
        """⟨u − g, v⟩ in the strong trace, as a matrix on u or on g.

        A weakly conforming velocity meets a wall as it meets its neighbours: in its moments.
        """
        matrix, forms = self._operators.matrix, self._operators.forms
        if self._operators.spaces.conforming or not self._kinds & self.whole:
            return matrix(forms.mismatch(Kind.WALL, self.whole), function)
        sliding, normal = forms.sliding(self.whole), forms.mismatch(Kind.WALL, Kind.NONE)
        return matrix(normal, function) + matrix(sliding, forms.u).T @ matrix(sliding, function)

    def gram(self, kinds: Kind) -> Matrix:
        """The Gram matrix of the normal velocity on some kinds of boundary."""
        forms = self._operators.forms
        return self._operators.matrix(forms.mismatch(kinds, Kind.NONE), forms.u)

    def pressures(self, space: Subspace) -> Subspace:
        """The pressures that are determined: all but the constant on each closed piece."""
        return space.without_constants(self._operators.boundary.closed)

    def _projection(self, pair: Pair) -> SaddlePoint:
        invert = lambda matrix: self.solvers.projection(matrix, pair)
        return SaddlePoint(self._operators.mass, self._operators.divergence, pair, invert)

    @spare
    def projection(self) -> SaddlePoint:
        """The L² projection onto the free divergence-free velocities."""
        return self._projection(self.lean)

    def release(self) -> None:
        """Drop the projection and what it is made from, until they are next wanted.

        Whatever others hold stays. So does the projection if the walls' data change, since each
        step then lifts those.
        """
        operators = self._operators
        if operators.boundary.steady:
            release(operators.comm, self, "projection")
        release(operators.comm, operators, "divergence")
        if operators.spaces.lean_pair:
            _ = self.fixed  # which is small, and stays
            vars(self).pop("_lean", None)
            vars(operators.spaces).pop("lean", None)

    @cached_property
    def helmholtz(self) -> SaddlePoint:
        """The L² projection again, in the spaces that give the whole of the pressure."""
        return self._projection(self.pair) if self._operators.spaces.lean_pair else self.projection

    @cached_property
    def _traces(self) -> Factorisation:
        return Factorisation(self.fixed.basis.T @ (self.trace @ self.fixed.basis), symmetric=True)

    def on_boundary(self, functional: Vector) -> Vector:
        """The function whose trace has the given moments, and is zero away from the boundary."""
        return self.fixed.basis @ self._traces.solve(self.fixed.basis.T @ functional)

    @cached_property
    def _moments(self) -> Matrix:
        return -1.0 * self._mismatch(self._operators.forms.g)

    def wall_state(self, t: float) -> Vector:
        """A state with the walls' data at a time, whose velocity has their trace and no more."""
        operators = self._operators
        g = operators.boundary.read_velocity(t)
        if not operators.dot(g, g):
            return operators.state.vector()
        for nodes, _, _ in self._closed:
            g = self._balanced(g, t, nodes)
        u = self.on_boundary(self._moments @ g)
        # A trace that is continuous round corners does not keep the flux of the data by itself.
        for _, flux, normal in self._closed:
            u = u - operators.dot(flux, u) * normal
        return operators.state.vector(velocity=u, wall=g)

    @cached_property
    def _closed(self) -> list[tuple[np.ndarray, Vector, Vector]]:
        """For each closed piece: its nodes of g, ∮ v·n, and the least trace on which that is 1."""
        operators, found = self._operators, []
        for piece in operators.boundary.closed:
            flux = operators.divergence.T @ piece.indicator(operators.spaces.pressure.host)
            normal = self.on_boundary(flux)
            normal /= operators.dot(flux, normal)
            found.append((operators.boundary.nodes_of(piece), flux, normal))
        return found

    def lift(self, t: float) -> Vector:
        """A state with the walls' data at a time, whose velocity is divergence-free."""
        return self._steady_lift if self._operators.boundary.steady else self._lift(t)

    @cached_property
    def _steady_lift(self) -> Vector:
        return self._lift(0.0)

    def _lift(self, t: float) -> Vector:
        state = self.wall_state(t)
        u = self._operators.state.part(state, "velocity")
        if self._operators.dot(u, u):
            u[:], _ = self.projection.solve(np.zeros_like(u), boundary=u)
        return state

    @cached_property
    def _normals(self) -> np.ndarray:
        """The normal at each node of g, times the node's share of the boundary."""
        operators, forms = self._operators, self._operators.forms
        moments = Functional(operators.compile(ufl.derivative(forms.flux(), forms.g)))()
        return moments.reshape(-1, len(forms.u))

    def _balanced(self, g: Vector, t: float, piece: np.ndarray) -> Vector:
        """The data, less the net flux that quadrature and facets leave on a closed piece."""
        comm, normals = self._operators.comm, self._normals
        nodes, areas = g.reshape(normals.shape), np.linalg.norm(normals, axis=1)
        fluxes = piece * np.sum(normals * nodes, axis=1)
        sums = [fluxes.sum(), np.abs(fluxes).sum(), (piece * areas) @ np.linalg.norm(nodes, axis=1)]
        net, gross, size = comm.allreduce(np.array(sums))
        if abs(net) > _IMBALANCE_NOTICE * size:
            if abs(net) > _IMBALANCE_LIMIT * gross:
                problem = (
                    "inflow has nowhere to go" if net < 0 else "outflow has nowhere to come from"
                )
                raise InputError(
                    f"The {problem}: at t = {t:.6g} the boundary velocities carry "
                    f"{(gross - net) / 2:.4g} in and {(gross + net) / 2:.4g} out. "
                    "Make the two equal, or give the flow an outlet with Outlet()."
                )
            if comm.rank == 0 and not self._balanced_before:
                logger.warning(
                    "The boundary velocities leave a net flux of %.2g. Their normal parts were "
                    "changed by %.2g%% to remove it.",
                    net,
                    100 * abs(net) / gross,
                )
            self._balanced_before = True
        shares = np.abs(fluxes) * (net / gross if gross else 0)
        return (nodes - (shares / areas**2)[:, None] * normals).ravel()
