"""From a flow and a user's wishes to a semi-discrete system and its solver."""

import logging
from dataclasses import replace

from .domain import bend
from .flow import Flow
from .limits import available_memory, factor_estimate
from .schemes import FORMULATIONS, SCHEMES, Operators, System
from .schemes.boundary import curved_slip_walls
from .schemes.solvers import Direct, Iterative
from .settings import Resolved, Settings, to_iteration
from .spaces import COMPLEXES, Complex
from .stepping import INTEGRATORS
from .stepping.nonlinear import Anderson, Inexact, Newton

logger = logging.getLogger("dolfinx_enstrophy")


_MANY_VORTICITIES = {False: 30_000, True: 5_000}
"""For broken and for conforming elements. The latter's unknowns have far more neighbours."""
_MANY_ENTRIES = 200_000
"""In a stage's matrix. With more, the factors of all stages together cost more than they save."""
_VISCOUS = 1e7
"""Up to this Reynolds number, viscous pivots leave a preconditioner in single precision good."""


def _iterates(settings: Resolved, flow: Flow) -> bool:
    """Whether to factorise nothing: by request, or because the factors would not fit."""
    if settings.solver != "auto" or any(to_iteration(settings, flow)):
        return settings.solver == "iterative"
    cells = flow.domain.mesh.topology.index_map(3).size_global
    return factor_estimate(cells, settings.degree) > available_memory(flow.domain.comm)


def _eliminates(settings: Resolved, spaces: Complex) -> bool:
    """Whether to iterate on the velocity alone, and find ω from it with constant factors.

    That takes more iterations, but in 3D the factors of the whole Jacobian soon fill the memory.
    """
    if settings.solver == "newton":
        return False
    apart = settings.scheme == "enstrophy" and settings.boundary_method == "vorticity"
    many = spaces.vorticity.dimension > _MANY_VORTICITIES[spaces.conforming]
    return bool(spaces.fluxes) or (apart and many and spaces.domain.dim == 3)


def _exchanges(settings: Resolved, spaces: Complex, flow: Flow) -> bool:
    """Whether the equations can be written with thinner separators, for smaller factors."""
    if settings.solver == "newton" or settings.petsc_options or flow.reynolds > _VISCOUS:
        return False
    plain = settings.scheme == "enstrophy" and not (settings.delta or settings.reduction)
    stream = settings.formulation == "streamfunction" and flow.domain.dim == 2
    return plain and stream and spaces.penalised


def discretise(flow: Flow, wishes: Settings) -> tuple[Resolved, System, Newton]:
    """Make every choice that is left open, log it, and assemble."""
    settings = wishes.resolved(flow)
    faceted = settings.geometry == "faceted"
    walls = {} if faceted else curved_slip_walls(flow.domain, flow.boundaries)
    domain = bend(flow.domain, {name: wall.shape_operator for name, wall in walls.items()})
    spaces = COMPLEXES[settings.elements].build(domain, settings.degree)
    settings = settings.with_penalty(flow, spaces)
    if iterative := _iterates(settings, flow):
        spaces = replace(spaces, lean_pair=None)  # It lacks the continuous velocities.
    solvers = Iterative if iterative else Direct
    system = System(
        Operators(spaces, flow, settings.penalty or 0.0, settings.reduction, faceted, solvers),
        SCHEMES[settings.scheme],
        FORMULATIONS[settings.formulation],
        traction=settings.boundary_method == "traction",
        delta=settings.delta,
        lean=settings.solver != "newton",
        eliminate=iterative or _eliminates(settings, spaces),
        exchange=_exchanges(settings, spaces, flow),
    )
    if domain.comm.rank == 0:
        logger.info(
            "The %s scheme on %s elements of degree %d, as %s: %s unknowns%s.",
            settings.scheme,
            settings.elements,
            settings.degree,
            settings.formulation,
            f"{system.unknowns:,}",
            ", solved iteratively" * iterative,
        )
    options = settings.tolerance, settings.petsc_options or {}
    if iterative:
        return settings, system, Inexact(*options, system.iterative_inverse)
    if settings.solver == "newton":
        return settings, system, Newton(*options)
    # In 3D the vorticity's own block is singular, which takes MUMPS's pivoting.
    singular = domain.dim == 3 and settings.scheme == "enstrophy" and not system.eliminated
    many = system.linear.entries + system.mass.entries > _MANY_ENTRIES
    solver = Anderson(
        *options,
        condense=not singular,
        exact=not system.eliminated,
        succession=INTEGRATORS[settings.integrator].stages if many else 1,
    )
    return settings, system, solver
