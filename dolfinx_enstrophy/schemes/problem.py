"""The unknowns and equations of a discrete flow, in named blocks, before a solver sees them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import reduce
from operator import or_

from ..linalg import BlockMap, Equation, Matrix
from .balance import Balance
from .boundary import Kind
from .constraints import Constraints
from .formulations import Formulation
from .kernels import Kernel, Linear
from .operators import Operators
from .reconstruction import Reconstruction
from .solvers import Pair
from .subspaces import BoundarySubspaces
from .vorticity import Context, Definition, VorticityEquations

OUTLET_STRESS = ("kinetic head", "outlet pressure")
"""The terms that, with P, make an outlet's normal viscous stress 2ν n·εu·n = P − ½|u|² − p₀."""


@dataclass(frozen=True)
class Blocks:
    """Equations in blocks of unknowns. The blocks "data" and "rate" are known parts of a state.

    Attributes:
        fields: Each field of an `Instant`, in terms of the blocks.
        kernels: What evaluates each term.
        tests: The test functions of each term.
        norms: The Gram matrix of each block of the state that is solved for.
        linear: Each linear term, as equations.
        others: The constraints, and the vorticity's equations.
    """

    fields: dict[str, BlockMap]
    kernels: dict[str, Kernel]
    tests: dict[str, BlockMap]
    norms: dict[str, Matrix]
    linear: dict[str, list[Equation]] = field(default_factory=dict)
    others: list[Equation] = field(default_factory=list)

    def __or__(self, other: "Blocks") -> "Blocks":
        """The equations of both. Where they share a field, the second's stands."""
        names = "fields", "kernels", "tests", "norms", "linear"
        joined = {it: getattr(self, it) | getattr(other, it) for it in names}
        return Blocks(**joined, others=self.others + other.others)


@dataclass(frozen=True)
class Carried:
    """A block of the state that has a balance of its own, as a scalar has.

    Attributes:
        name: That of the block.
        balance: Its terms. The linear ones act on the "state" and on its "rate".
        mass: Its mass matrix.
        weight: The multiple of that in which its errors are measured.
        basis: From its unknowns, which are also those of its test functions, to its coefficients.
    """

    name: str
    balance: Balance
    mass: Matrix
    weight: float
    basis: Matrix

    def unknowns(self, operators: Operators) -> BlockMap:
        """The block's part of the state."""
        return BlockMap.unknown(self.name, operators.state.pick(self.name).T @ self.basis)

    def blocks(self, operators: Operators, state: BlockMap | None = None) -> Blocks:
        """The block's equations in a state's unknowns. By default the other blocks are data."""
        whole = Matrix.identity(operators.comm, operators.state.size)
        own = BlockMap.unknown(self.name, self.basis)
        state = state or self.unknowns(operators) + BlockMap({"data": whole})
        fields = {"state": state, "rate": BlockMap({"rate": whole}), self.name: own}
        kernels = {f"{self.name}: {name}": it for name, it in self.balance.kernels.items()}
        tests = dict.fromkeys(kernels, own)
        norms = {self.name: self.weight * self.mass}
        return Blocks(fields, kernels, tests, norms, _linear(kernels, own, fields))


def _linear(
    kernels: dict[str, Kernel], test: BlockMap, fields: dict[str, BlockMap]
) -> dict[str, list[Equation]]:
    linear = {name: it for name, it in kernels.items() if isinstance(it, Linear)}
    return {name: kernel.equations(test, fields) for name, kernel in linear.items()}


@dataclass(frozen=True)
class Problem:
    """A momentum equation, the spaces that it is posed in, and the definition of its vorticity.

    Attributes:
        subspaces: The subspaces of the complex that the boundary conditions make.
        momentum: The momentum equation.
        formulation: Which unknowns stand for the velocity.
        definition: The equations that are solved for ω together with u, if any are.
        reconstruct: Finds the scheme's ω from a state alone, if it has one.
        delta: δ, the weight of (ω − curl u, χ) in the vorticity's equation.
        traction: Whether the walls' traction is an unknown of both equations, as in the paper.
        lean: Whether a mixed formulation leaves out the pressures that u does not depend on.
    """

    subspaces: BoundarySubspaces
    momentum: Balance
    formulation: Formulation
    definition: Definition | None = None
    reconstruct: Reconstruction | None = None
    delta: float = 0.0
    traction: bool = False
    lean: bool = False

    @property
    def operators(self) -> Operators:
        """The matrices on the host spaces."""
        return self.subspaces.operators

    @property
    def constraints(self) -> Constraints:
        """The strong conditions on the velocity."""
        return self.subspaces.constraints

    @property
    def pair(self) -> Pair:
        """The velocities and pressures of a mixed formulation."""
        return self.constraints.lean if self.lean else self.constraints.pair

    @property
    def strong(self) -> Kind:
        """The kinds of boundary on which the test functions of the vorticity's equation vanish."""
        return Kind.SYMMETRY if self.traction else Kind.ANY

    def blocks(self, carried: Sequence[Carried] = ()) -> Blocks:
        """Write the linear terms, the constraints and the vorticity's equations in blocks.

        Those blocks of the state that are `carried` are solved for too. The others are known.
        """
        ops, constraints = self.operators, self.constraints
        unknowns = self.formulation.unknowns(self.subspaces, lambda: self.pair)
        v, p, nu = unknowns.velocity, unknowns.pressure, ops.viscosity
        known = BlockMap({"data": ops.velocity @ unknowns.state.parts["data"]})
        fields = {"velocity": v + known, "pressure": p}
        fields["state"] = sum((it.unknowns(ops) for it in carried), unknowns.state)
        fields |= {"acceleration": BlockMap({"rate": ops.velocity}), "psi": unknowns.psi}

        linear: dict[str, list[Equation]] = {}
        if self.traction:  # Its multiplier is μ = Re (σ + P n), which stays of order one.
            tangent, _ = ops.spaces.velocity.split(constraints.gram(Kind.SYMMETRY))
            mu = BlockMap.unknown("traction", tangent.split(constraints.trace)[1].basis)
            on_walls, v = constraints.trace @ mu, v + mu
            fields["wall_stress"] = on_walls + (1 / nu) * (self._pressure_on(Kind.OUTLET) @ p)
            fields["wall_reaction"] = nu * on_walls - self._pressure_on(Kind.WALL) @ p
            linear["traction"] = [(v, nu * on_walls)]

        vorticity = VorticityEquations()
        if self.definition:
            state, walls = unknowns.state, fields.get("wall_stress")
            stress = ops.stress @ state - walls if walls else ops.interior_stress(state)
            context = Context(self.subspaces, state, stress, self.strong, self.delta)
            vorticity = self.definition(context)
        fields |= {"vorticity": vorticity.omega, "eta": vorticity.eta}

        tests = dict.fromkeys(self.momentum.terms, v)
        if self.traction:
            tests |= dict.fromkeys(tests.keys() & OUTLET_STRESS, v - (1 / nu) * vorticity.curls)
        kernels, others = dict(self.momentum.kernels), [*unknowns.equations, *vorticity.equations]
        linear |= _linear(kernels, v, fields)
        flow = Blocks(fields, kernels, tests, {"velocity": ops.mass}, linear, others)
        return reduce(or_, (it.blocks(ops, fields["state"]) for it in carried), flow)

    def _pressure_on(self, kinds: Kind) -> Matrix:
        ops = self.operators
        return ops.matrix(ops.forms.wall_pressure(kinds), ops.forms.p)
