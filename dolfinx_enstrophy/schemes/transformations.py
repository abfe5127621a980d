"""Ways to make a problem cheaper to solve. None of them changes its velocity or its vorticity."""

from dataclasses import replace

from ..linalg import BlockMap, Matrix, Vector
from ..terms import Instant
from .balance import Balance
from .boundary import Kind
from .kernels import Derivative, Integral, Kernel, Linear, Nonlinear, Trials
from .macro_advection import MacroAdvection
from .problem import Blocks, Problem
from .system import System
from .terms import CurlAdvection, KineticGradient


def lean(problem: Problem) -> Problem:
    """Leave out the pressures that the velocity does not depend on."""
    return replace(problem, lean=True)


def without_idle_vorticity(problem: Problem) -> Problem:
    """Leave ω out of the unknowns of a problem with no advection, unless a linear term has it."""
    kernels = problem.momentum.kernels.values()
    needed = any(isinstance(it, Linear) and "vorticity" in it.matrices for it in kernels)
    return problem if needed else replace(problem, definition=None)


def macro(problem: Problem) -> Problem:
    """Take advection on Scott–Vogelius triangles from one tensor for all macro cells."""
    kernel = MacroAdvection(problem.operators, problem.momentum.kernels["advection"])
    return replace(problem, momentum=problem.momentum.with_kernel("advection", kernel))


def static_pressure(problem: Problem) -> Problem:
    """Solve for p in place of P = p + ½|u|², so that advection is −(u·∇)u.

    The derivative of u × ω alone has an indefinite part, which incomplete factors cannot take.
    """
    gradient = Balance.of(problem.operators, [KineticGradient()])
    return replace(problem, momentum=problem.momentum | gradient)


def fuse(problem: Problem) -> Problem:
    """Assemble the compiled parts of advection as one form, in one pass over the facets."""
    advective = problem.momentum.only(lambda term: term.advective).kernels
    forms = {name: it.form for name, it in advective.items() if type(it) is Integral}
    if len(forms) < 2:
        return problem
    (first, *others), kernel = forms, Integral(problem.operators.forms, sum(forms.values()))
    return replace(problem, momentum=problem.momentum.without(*others).with_kernel(first, kernel))


class _Inexact(Nonlinear):
    """One kernel's values with the derivative of another's `form`."""

    def __init__(self, values: Kernel, slopes: Integral) -> None:
        self._values, self._slopes, self.form = values, slopes, slopes.form

    def __call__(self, at: Instant) -> Vector:
        return self._values(at)

    def derivative(self, test: Matrix, trials: Trials) -> Derivative:
        return self._slopes.derivative(test, trials)


def _curl_advection(problem: Problem) -> Integral:
    """Advection by curl u. Its derivative, from UFL, takes the least memory and has no ω in it."""
    ops, jumps = problem.operators, CurlAdvection.jumps
    form = CurlAdvection().form(ops.forms)
    if jumps and not (ops.spaces.conforming or jumps.name in problem.momentum.terms):
        form += jumps.form(ops.forms)
    return Integral(ops.forms, form)


def eliminate(problem: Problem) -> Problem:
    """Leave ω out of the unknowns, and find it from u whenever it is read."""
    momentum = problem.momentum
    kernel = _Inexact(momentum.kernels["advection"], _curl_advection(problem))
    return replace(problem, definition=None, momentum=momentum.with_kernel("advection", kernel))


def segregate(system: System) -> System:
    """Keep ω among the unknowns, but out of the momentum equation's rows of the Jacobian."""
    return system.with_derivative("advection", _curl_advection(system.problem))


def exchange(problem: Problem, blocks: Blocks) -> Blocks:
    """Rewrite the 2D enstrophy scheme so that only one block couples cells across their facets.

    With a penalty, 2Dʰ is in both equations, so a separator of the mesh has a whole layer of cells'
    ψ and ω. But on v = curl χ the viscous term is (curl ω, curl χ), by the vorticity's equation.
    Then 2Dʰ is left in that equation alone, and if it takes the rows of ψ, the layer has no ω. The
    factors are then smaller. Their pivots for ω are viscous, so this needs a moderate viscosity.
    """
    ops, subspaces = problem.operators, problem.subspaces
    # Each basis is some of the nodal functions of one Lagrange space.
    pairs = subspaces[Kind.WALL].potential.space.basis.T @ subspaces[Kind.ANY].interior.basis
    paired = pairs @ pairs.T
    lone_psi, lone_chi = _others(paired), _others(pairs.T @ pairs)
    moves = {
        "stream function": BlockMap({"stream function": lone_psi, "vorticity": pairs}),
        "vorticity": BlockMap({"stream function": pairs.T, "vorticity": lone_chi}),
    }

    def exchanged(test: BlockMap) -> BlockMap:
        kept = BlockMap({name: it for name, it in test.parts.items() if name not in moves})
        return sum((test.parts[name] @ moves[name] for name in moves if name in test.parts), kept)

    ((v, viscous),) = blocks.linear["viscous"]
    curls, state = v.parts["stream function"], blocks.fields["state"]
    by_vorticity = ops.mass @ blocks.fields["vorticity"].mapped(ops.spaces.curl_of)
    if ops.boundary.kinds & ~Kind.SYMMETRY:
        by_vorticity += ops.traction @ state
    if ops.bending:
        by_vorticity -= ops.bending @ state
    linear = blocks.linear | {
        "viscous": [
            (BlockMap({**v.parts, "stream function": curls @ lone_psi}), viscous),
            (BlockMap({"stream function": curls @ paired}), -ops.viscosity * by_vorticity),
        ]
    }
    flow_test = exchanged(v)
    return replace(
        blocks,
        tests={name: flow_test if it is v else it for name, it in blocks.tests.items()},
        linear={
            name: [(exchanged(test), it) for test, it in part] for name, part in linear.items()
        },
        others=[(exchanged(test), it) for test, it in blocks.others],
    )


def _others(projection: Matrix) -> Matrix:
    """The projection onto the coefficients that a diagonal projection leaves out."""
    left_out = (projection.diagonal() == 0).astype(float)
    return Matrix.scaling(projection.comm, left_out).without_zeros()
