"""From a flow and its settings to the spaces, matrices and equations of a discrete problem."""

import logging
from dataclasses import replace

from .data import Datum
from .diagnostics.budgets import COLUMNS
from .domain import Domain, bend, has_curved_facets
from .flow import Flow, Slip
from .limits import available_memory, factor_estimate
from .scalar import is_buoyant
from .schemes import FORMULATIONS, SCHEMES, Operators, Problem
from .schemes.balance import Balance
from .schemes.boundary import Boundary, Kind, curved_slip_walls
from .schemes.constraints import Constraints
from .schemes.forms import Forms
from .schemes.iterative import Iterative
from .schemes.momentum import momentum_terms
from .schemes.penalty import GlobalPenalty, LocalPenalty
from .schemes.reconstruction import Reconstruction
from .schemes.solvers import Direct
from .schemes.subspaces import BoundarySubspaces
from .settings import Settings, to_iteration
from .spaces import COMPLEXES, Complex
from .stepping import INTEGRATORS
from .stepping.additive import NODES
from .terms.checks import require_free_names
from .transport import Buoyancy, Transport, block_of, declare_scalars

logger = logging.getLogger("dolfinx_enstrophy")


def iterates(settings: Settings, flow: Flow) -> bool:
    """Whether to factorise nothing: by request, or because the factors would not fit."""
    if settings.solver != "auto" or flow.domain.dim == 2 or any(to_iteration(settings, flow)):
        return settings.solver == "iterative"
    cells = flow.domain.mesh.topology.index_map(3).size_global
    return factor_estimate(cells, settings.degree) > available_memory(flow.domain.comm)


def build_spaces(flow: Flow, settings: Settings) -> Complex:
    """The complex, on the flow's domain as its elements can have it."""
    return COMPLEXES[settings.elements].build(_geometry(flow, settings), settings.degree)


def _geometry(flow: Flow, settings: Settings) -> Domain:
    """The flow's own cells, with the slip walls bent that are polygons in place of curves."""
    domain, family = flow.domain, COMPLEXES[settings.elements]
    if domain._is_surface:
        return domain._for_degree(settings.degree)
    own = [name for name in flow.boundaries if has_curved_facets(domain, name)]
    if family.conforming:
        if own and domain.comm.rank == 0:
            logger.warning(
                "The %s elements need straight cells, so the curved boundary %r is made a polygon, "
                "and the error is of second order at best. Leave `elements` out to keep the curve.",
                settings.elements,
                own[0],
            )
        return domain.straightened()
    if family.elements:  # These are of degree 1, and their moments are for cells up to order 2.
        domain = domain._up_to_order(2)
    for name, wall in flow.boundaries.items() if domain.comm.rank == 0 else ():
        if name in own and isinstance(wall, Slip) and wall.shape_operator is not None:
            logger.warning(
                "The mesh has its own curve for %r, so its shape_operator is not used. To use it, "
                "give the flow `domain.straightened()`.",
                name,
            )
    walls = {} if settings.geometry == "faceted" else curved_slip_walls(domain, flow.boundaries)
    return bend(domain, {name: it.shape_operator for name, it in walls.items() if name not in own})


def build_subspaces(flow: Flow, spaces: Complex, settings: Settings) -> BoundarySubspaces:
    """A flow's forms, matrices and boundary conditions on a complex."""
    iterative = iterates(settings, flow)
    if iterative:
        spaces = replace(spaces, lean_pair=None)  # It lacks the continuous velocities.
    boundary = Boundary(
        spaces, flow.domain, flow.boundaries, settings.geometry == "faceted", flow.density
    )
    mesh, local = spaces.domain.mesh, settings.penalty == "local"
    penalty = (
        LocalPenalty(mesh, spaces.degree) if local else GlobalPenalty(mesh, settings.penalty or 0)
    )
    forms = Forms(spaces, boundary, flow.kinematic_viscosity, penalty)
    declare_scalars(forms, flow.scalars, settings.degree)
    integrator = INTEGRATORS[settings.integrator]
    states = 2 * (len(NODES) if integrator.explicit else 1 + integrator.stages)  # of one step
    operators = Operators(forms, settings.reduction, 3 if iterative else states)
    return BoundarySubspaces(operators, Constraints(operators, Iterative if iterative else Direct))


def build_problem(flow: Flow, subspaces: BoundarySubspaces, settings: Settings) -> Problem:
    """A flow's equations, as its scheme states them."""
    operators, scheme = subspaces.operators, SCHEMES[settings.scheme]
    forcing = (
        None if flow.forcing is None else Datum("forcing", flow.forcing, flow.domain._components)
    )
    vectors = {
        block_of(name): it.buoyancy or () for name, it in flow.scalars.items() if is_buoyant(it)
    }
    extra = [Buoyancy(vectors), *flow.terms] if vectors else flow.terms
    terms = momentum_terms(operators, scheme, settings.upwind, forcing, extra)
    own = [term.name for term in terms[: len(terms) - len(flow.terms)]]
    require_free_names(
        flow.terms,
        [*own, "residual", *COLUMNS["enstrophy"], *["curvature"] * flow.domain._is_surface],
    )
    momentum = Balance.of(operators, terms)
    formulation = FORMULATIONS[settings.formulation]
    problem = Problem(subspaces, momentum, formulation)
    walled = operators.boundary.kinds & ~Kind.SYMMETRY  # With no such wall, all methods agree.
    if not (definition := scheme.vorticities[settings.boundary_method if walled else "vorticity"]):
        return problem
    return replace(
        problem,
        definition=formulation.definition or definition,
        reconstruct=Reconstruction(subspaces, definition, settings.delta),
        delta=settings.delta,
        traction=bool(walled and settings.boundary_method == "traction"),
    )


def build_transports(flow: Flow, operators: Operators, settings: Settings) -> list[Transport]:
    """The equation of each of a flow's scalars."""
    return [Transport(operators, *it, settings.scalar_upwind or 0) for it in flow.scalars.items()]
