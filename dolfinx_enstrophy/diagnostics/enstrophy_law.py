"""The enstrophy law: the momentum equation tested with η = curl ω, and ω's equation with u′."""

from collections import defaultdict

from ..linalg import Operator, Vector
from ..schemes import Problem
from ..schemes.balance import Balance
from ..schemes.boundary import Kind
from ..schemes.problem import OUTLET_STRESS
from ..schemes.reconstruction import Reconstruction
from ..schemes.table import Scheme
from ..schemes.terms import Advection, JumpAdvection, Viscosity
from ..schemes.vorticity import enstrophy
from ..terms import Instant, Term

BOUNDARY_PARTS = ("boundary_term_shear", "boundary_term_pressure", "boundary_term_remainder")
"""The columns whose sum is `enstrophy_boundary`."""


class EnstrophyLaw:
    """The law for the enstrophy scheme's ω, whichever scheme gave the velocity.

    If the scheme is not `balanced`, the terms are those that the enstrophy scheme would have, and
    the residual is the enstrophy that the scheme makes by itself.

    Attributes:
        vorticity: Finds that ω from a state, if the law uses one.
    """

    def __init__(self, problem: Problem, scheme: Scheme) -> None:
        self._problem, self._operators, self._scheme = problem, problem.operators, scheme
        own = problem.reconstruct if scheme.stable else None
        self.vorticity: Operator | None = own or Reconstruction(problem.subspaces, enstrophy)
        self._momentum = problem.momentum.without("pressure")
        if not scheme.balanced:
            terms = Balance.of(self._operators, [Advection(), Viscosity()])
            self._momentum = self._momentum.without(JumpAdvection.name) | terms
        boundary = self._operators.boundary
        self._sealed = boundary.steady and not (problem.traction or boundary.kinds & Kind.OUTLET)
        self._prepare()

    def _prepare(self) -> None:
        """Make what the law needs while the projection is at hand, and no Jacobian takes room."""
        if self._sealed:
            _ = self._problem.subspaces[self._problem.strong].potential.harmonic

    def with_vorticity(self, at: Instant) -> Instant:
        """A stage with the law's ω, and with its curl as "eta"."""
        if "eta" in at:  # Only the enstrophy scheme's own equations give it.
            return at
        assert self.vorticity
        omega = at["vorticity"] if self._scheme.stable else self.vorticity(at["state"])
        return at.replace(vorticity=omega, eta=self._operators.spaces.curl @ omega)

    def rates(self, at: Instant, forces: dict[Term, Vector]) -> dict[str, float]:
        """The columns at a stage, given the moments of the terms that were solved for."""
        problem, ops = self._problem, self._operators
        eta, rate, nu, dot = at["eta"], at["acceleration"], ops.viscosity, ops.dot
        forces = forces if self._scheme.balanced else self._momentum.moments(at)
        rates: dict[str, float] = defaultdict(float)
        for term, force in forces.items():
            if "enstrophy" in term.laws:
                rates[f"enstrophy_{term.column}"] += dot(force, eta)

        # By the vorticity's equation, this defect vanishes on the curls of its test functions.
        eta_moments, traction = ops.mass @ eta, self._traction(at, forces)
        defect = ops.state.part(at["stress"], "velocity") - traction - eta_moments
        eta_inner, rate_inner = self._inner_parts(at, eta_moments)
        rates["enstrophy_viscous"] = -nu * dot(eta, eta_moments)
        if ops.bending:
            rates["enstrophy_curvature"] = nu * dot(ops.bending @ at["state"], eta)
        rates["enstrophy_harmonic"] = dot(defect, rate - rate_inner)
        if problem.delta:
            mismatch = ops.weak_curl[0] @ at["vorticity"] + ops.weak_curl[1] @ at["state"]
            chi = problem.subspaces[problem.strong].potential.invert(rate_inner - nu * eta_inner)
            rates["enstrophy_delta"] = problem.delta * dot(mismatch, chi)
        if ops.penalty_reduction:
            softer = ops.penalty_reduction @ at["state"]
            rates["enstrophy_reduced_penalty"] = dot(softer, rate_inner - nu * eta_inner)

        moving_walls = dot(*(ops.state.part(at[it], "wall") for it in ("rate", "stress")))
        normal_stress = rates["enstrophy_boundary"] + self._reaction(at, eta_inner)
        parts = {
            "boundary_term_shear": dot(traction, rate) + moving_walls,
            "boundary_term_pressure": normal_stress - nu * dot(traction, eta),
            "boundary_term_remainder": -nu * dot(defect, eta - eta_inner),
        }
        return rates | parts | {"enstrophy_boundary": sum(parts.values())}

    def _traction(self, at: Instant, forces: dict[Term, Vector]) -> Vector:
        """2⟨εu·n, v⟩, from the velocity or from the traction method's multipliers."""
        if not self._problem.traction:
            return self._operators.traction @ at["state"]
        outlets = sum(force for term, force in forces.items() if term.name in OUTLET_STRESS)
        return at["wall_stress"] + outlets / self._operators.viscosity

    def _reaction(self, at: Instant, eta_inner: Vector) -> float:
        """⟨2ν n·εu·n − P, η·n⟩: the normal stress that the boundary exerts, as for its force.

        The equation is summed afresh. Were the columns' own moments used, an error in them would
        cancel here, and not show in the residual.
        """
        ops = self._operators
        if self._problem.traction:
            return ops.dot(at["wall_reaction"], at["eta"])
        if eta_inner is at["eta"]:
            return 0.0
        return -ops.dot(self._momentum.total(at), at["eta"] - eta_inner)

    def _inner_parts(self, at: Instant, eta_moments: Vector) -> tuple[Vector, Vector]:
        """The projections of η and of u′ onto the curls of the test functions of ω's equation."""
        problem, ops = self._problem, self._operators
        potential, kinds = problem.subspaces[problem.strong].potential, ops.boundary.kinds
        if self._sealed:
            rate = potential.harmonic.remove(at["acceleration"])  # u′ has no trace
        else:
            rate = potential.curl_part(ops.mass @ at["acceleration"])
        return potential.curl_part(eta_moments) if kinds & ~Kind.SYMMETRY else at["eta"], rate
