"""From a discrete problem to a system that is cheap to solve, its solver, and its stepper."""

from collections.abc import Sequence
from functools import cached_property

from .restoration import LawfulSystem
from .schemes import SCHEMES, Problem, System, transformations
from .schemes.boundary import Kind
from .schemes.iterative import Iterative
from .schemes.unassembled import UnassembledSystem, system_of
from .settings import Settings
from .spaces import Potential
from .stepping import INTEGRATORS, Level, Stepper
from .stepping.additive import Additive
from .stepping.explicit import ExplicitStepper
from .stepping.follower import Follower
from .stepping.implicit import ImplicitStepper
from .stepping.inexact import InexactKrylov
from .stepping.nonlinear import Anderson, Newton
from .stepping.segregated import Segregated
from .transport import Transport

_MANY_VORTICITIES = {False: 30_000, True: 5_000}
"""For broken and for conforming elements. The latter's unknowns have far more neighbours."""
_MANY_ENTRIES = 200_000
"""In a stage's matrix. With more, the factors of all stages together cost more than they save."""
_VISCOUS = 1e7
"""Up to this Reynolds number, viscous pivots leave a preconditioner in single precision good."""


class Solving:
    """The systems of a problem, each made when it is first wanted, and the stepper that suits it.

    Attributes:
        stepper: Takes the steps.
        unknowns: The size of the system of one stage.
        iterative: Whether that is solved with no factors.
    """

    def __init__(
        self,
        problem: Problem,
        transports: Sequence[Transport],
        settings: Settings,
        past: list[Level],
        stirring: float,
    ) -> None:
        """`stirring` is the flow's speed times its length, as far as the start shows them."""
        self._problem, self._transports, self._settings = problem, transports, settings
        self._stirring, integrator = stirring, INTEGRATORS[settings.integrator]
        self.iterative = isinstance(problem.constraints.solvers, Iterative)
        self.stepper: Stepper
        if isinstance(integrator, Additive):
            split = LawfulSystem(problem, transports, SCHEMES[settings.scheme])
            self.stepper, self.unknowns = ExplicitStepper(split, integrator, past), split.unknowns
        else:
            system, followers = self.system, list(self.followers.values())
            solver = build_solver(problem, system, settings)
            self.stepper = ImplicitStepper(system, integrator, solver, past, followers)
            self.unknowns = system.unknowns

    @cached_property
    def system(self) -> System:
        """The nonlinear system of the flow and its buoyant scalars."""
        buoyant = [it for it in self._transports if it.gravity]
        return build_system(self._problem, self._settings, self._stirring, buoyant)

    @cached_property
    def followers(self) -> dict[Transport, Follower]:
        """The system of each passive scalar."""
        passive = (it for it in self._transports if not it.gravity)
        return {it: build_follower(self._problem, it, self._settings) for it in passive}


def build_follower(problem: Problem, transport: Transport, settings: Settings) -> Follower:
    """The system of a scalar that does not act on the flow, with a solver of its own."""
    system = System(problem, transport.carried().blocks(problem.operators))
    unknowns = transport.nodes @ problem.operators.state.pick(transport.symbols.block)
    if settings.solver == "newton":
        return Follower(system, unknowns, Newton(settings.tolerance, {}))
    solver = Anderson(settings.tolerance, {}, stages=_sharing(system, settings))
    return Follower(system, unknowns, solver)


def build_system(
    problem: Problem, settings: Settings, stirring: float, buoyant: Sequence[Transport] = ()
) -> System:
    """The cheapest system that is equivalent to a problem, with the scalars that act on it.

    `stirring` is the flow's speed times its length, as far as the start shows them.
    """
    carried = [it.carried() for it in buoyant]
    if settings.solver == "newton":
        return System(problem, problem.blocks(carried))
    spaces, eliminated = problem.operators.spaces, _eliminates(problem, settings)
    if not problem.traction:
        problem = transformations.lean(problem)
    if spaces.subcells is not None and not (problem.traction or problem.formulation.definition):
        problem = transformations.macro(problem)
    if eliminated:
        problem = transformations.eliminate(problem)
    if isinstance(problem.constraints.solvers, Iterative):
        problem = transformations.static_pressure(problem)
    if not problem.traction:
        problem = transformations.fuse(problem)
    if idle := _has_idle_potential(problem, settings):
        potential = problem.subspaces[Kind.WALL].potential
        assert isinstance(potential, Potential)
        potential.release()
    blocks = problem.blocks(carried)
    if _exchanges(problem, settings, stirring):
        blocks = transformations.exchange(problem, blocks)
    problem.constraints.release()  # to make room for the products of the blocks
    if idle and blocks.fields["eta"].parts:
        spaces.forget_curls()
    return system_of(problem, blocks)


def _has_idle_potential(problem: Problem, settings: Settings) -> bool:
    """Whether neither a step nor its budgets invert the curl.

    That is so in 2D if the budgets' ω is among the unknowns, and its curl is a test function.
    """
    ops = problem.operators
    solved = SCHEMES[settings.scheme].stable and problem.definition and not settings.delta
    return bool(solved and not (ops.spaces.gauge or ops.boundary.kinds & ~Kind.SYMMETRY))


def build_solver(problem: Problem, system: System, settings: Settings) -> Newton:
    """A solver for the steps of a problem's system."""
    if settings.solver == "newton":
        return Newton(settings.tolerance, settings.petsc_options or {})
    if _segregates(system, settings):
        return Segregated(settings.tolerance, transformations.segregate(system))
    return build_anderson(problem, system, settings, _sharing(system, settings))


def _is_large(system: System) -> bool:
    unassembled = isinstance(system, UnassembledSystem)
    return unassembled or system.linear.entries + system.mass.entries > _MANY_ENTRIES


def _sharing(system: System, settings: Settings) -> int:
    """How many stages are to share the factors of one."""
    return INTEGRATORS[settings.integrator].stages if _is_large(system) else 1


def build_anderson(
    problem: Problem, system: System, settings: Settings, stages: int = 1
) -> Anderson:
    """Anderson's iteration for a problem's system, with `stages` that share the factors of one."""
    options = settings.tolerance, settings.petsc_options or {}
    if isinstance(system, UnassembledSystem):
        return InexactKrylov(*options, system.rough_inverse, system.split.solenoidal)
    whole = settings.solver == "newton"
    eliminated = not whole and _eliminates(problem, settings)
    # In 3D the vorticity's own block is singular, which takes MUMPS's pivoting.
    singular = problem.operators.spaces.gauge and SCHEMES[settings.scheme].stable and not eliminated
    exact = not (eliminated and problem.definition)
    return Anderson(*options, condense=not (singular or whole), exact=exact, stages=stages)


def _eliminates(problem: Problem, settings: Settings) -> bool:
    """Whether to iterate on the velocity alone, and find ω from it with constant factors.

    That takes more iterations, but in 3D the factors of the whole Jacobian soon fill the memory.
    """
    spaces = problem.operators.spaces
    apart = SCHEMES[settings.scheme].stable and settings.boundary_method != "traction"
    many = spaces.vorticity.dimension > _MANY_VORTICITIES[spaces.conforming]
    iterative = isinstance(problem.constraints.solvers, Iterative)
    return bool(iterative or spaces.fluxes or (apart and many and spaces.gauge))


def _segregates(system: System, settings: Settings) -> bool:
    """Whether to factorise the equations for ψ and ω apart, which takes upwinding to converge."""
    plane = settings.formulation == "streamfunction" and not system.problem.operators.spaces.gauge
    apart = SCHEMES[settings.scheme].stable and not system.problem.traction
    plain = INTEGRATORS[settings.integrator].stages == 1 and not settings.petsc_options
    return bool(plane and apart and plain and _is_large(system) and settings.upwind)


def _exchanges(problem: Problem, settings: Settings, stirring: float) -> bool:
    """Whether the equations can be written with thinner separators, for smaller factors."""
    ops = problem.operators
    if settings.petsc_options or _VISCOUS * ops.viscosity <= stirring:
        return False
    plain = SCHEMES[settings.scheme].stable and not (
        settings.delta or settings.reduction or settings.upwind
    )
    stream = settings.formulation == "streamfunction" and not ops.spaces.gauge
    return plain and stream and ops.spaces.penalised
