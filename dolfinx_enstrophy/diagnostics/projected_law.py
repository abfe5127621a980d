"""The enstrophy law of the upwind scheme in 3D, which needs no solve for a vorticity."""

from ..linalg import Vector
from ..schemes.boundary import Kind
from ..schemes.reconstruction import boundary_vorticity
from ..terms import Instant
from .enstrophy_law import EnstrophyLaw


class ProjectedEnstrophyLaw(EnstrophyLaw):
    """Takes η, which stands for curl ω, from one projection onto divergence-free velocities.

    η has (η, v) = 2Dʰ[u, v] − 2⟨εu·n, v⟩ for every test function v of the momentum equation, and
    on the walls the normal part that the curl of their vorticity has.
    """

    def _prepare(self) -> None:
        problem = self._problem
        self.vorticity, self._walls = None, boundary_vorticity(problem.subspaces, Kind.WALL)
        self._projection = problem.constraints.projection
        self._wall_traction = problem.operators.traction
        self._curl = problem.operators.spaces.curl if self._walls else None

    def with_vorticity(self, at: Instant) -> Instant:
        """A stage with "eta", and with the part of it that the walls give as "wall_eta"."""
        ops, state = self._operators, at["state"]
        moments = ops.state.part(at["stress"], "velocity") - self._wall_traction @ state
        walls = self._curl @ self._walls(state) if self._curl and self._walls else 0 * moments
        eta, _ = self._projection.solve(moments, walls)
        return at.replace(eta=eta, wall_eta=walls)

    def _inner_parts(self, at: Instant, eta_moments: Vector) -> tuple[Vector, Vector]:
        """The parts of η and of u′ that are test functions of the momentum equation."""
        ops, rate = self._operators, at["acceleration"]
        if not ops.boundary.steady:
            rate = self._projection.velocity(ops.mass @ rate)
        return at["eta"] - at["wall_eta"] if self._walls else at["eta"], rate
