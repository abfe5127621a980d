"""From a flow and a user's wishes to a semi-discrete system and its solver."""

import logging

from .domain import bend
from .flow import Flow
from .schemes import FORMULATIONS, SCHEMES, Operators, System
from .schemes.boundary import curved_slip_walls
from .settings import Resolved, Settings
from .spaces import COMPLEXES, Complex
from .stepping import SOLVERS
from .stepping.nonlinear import Newton

logger = logging.getLogger("dolfinx_enstrophy")


_MANY_VORTICITIES = 30_000


def _eliminates(settings: Resolved, spaces: Complex) -> bool:
    """Whether to iterate on the velocity alone, and find ω from it with constant factors.

    That takes more iterations, but in 3D the factors of the whole Jacobian soon fill the memory.
    """
    if settings.solver != "auto":
        return False
    apart = settings.scheme == "enstrophy" and settings.boundary_method == "vorticity"
    large = spaces.domain.dim == 3 and spaces.vorticity.dimension > _MANY_VORTICITIES
    return bool(spaces.fluxes) or (apart and large)


def discretise(flow: Flow, wishes: Settings) -> tuple[Resolved, System, Newton]:
    """Make every choice that is left open, log it, and assemble."""
    settings = wishes.resolved(flow)
    faceted = settings.geometry == "faceted"
    walls = {} if faceted else curved_slip_walls(flow.domain, flow.boundaries)
    domain = bend(flow.domain, {name: wall.shape_operator for name, wall in walls.items()})
    spaces = COMPLEXES[settings.elements].build(domain, settings.degree)
    settings = settings.with_penalty(flow, spaces)
    system = System(
        Operators(spaces, flow, settings.penalty or 0.0, settings.reduction, faceted),
        SCHEMES[settings.scheme],
        FORMULATIONS[settings.formulation],
        traction=settings.boundary_method == "traction",
        delta=settings.delta,
        lean=settings.solver == "auto",
        eliminate=_eliminates(settings, spaces),
    )
    if domain.comm.rank == 0:
        logger.info(
            "The %s scheme on %s elements of degree %d, as %s: %s unknowns.",
            settings.scheme,
            settings.elements,
            settings.degree,
            settings.formulation,
            f"{system.unknowns:,}",
        )
    solver = SOLVERS[settings.solver](settings.tolerance, settings.petsc_options or {})
    return settings, system, solver
