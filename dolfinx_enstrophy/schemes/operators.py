"""The forms as matrices and vectors on the host spaces, each assembled when first needed.

A *state* y has two blocks: the "velocity" u, and the velocity g of the "wall". The enstrophy is
quadratic in the two together, so an integrator that treats them alike keeps the laws as walls move.
Each scalar that the flow carries adds a block.
"""

from functools import cached_property

import numpy as np
import ufl
from dolfinx import fem

from ..linalg import (
    BlockMap,
    Deferred,
    Layout,
    Matrix,
    Vector,
    assemble_matrix,
    compile_form,
    dot,
    integrate,
    owned,
)
from ..linalg.blocked import Blocked, assemble_blocked, block_size
from ..linalg.matrix import Remembered
from ..linalg.spare import spare
from ..spaces.calculus import curl
from ..spaces.cellwise import inclusion
from ..spaces.traces import Traces
from .boundary import Kind
from .forms import Forms

ROUND_OFF = 100 * np.finfo(float).eps


class Operators:
    """The matrices of some forms.

    Attributes:
        state: The blocks of a state.
        velocity: Takes u out of a state.
    """

    def __init__(self, forms: Forms, reduction: float = 0.0, states: int = 3) -> None:
        """Assemble nothing yet.

        Args:
            forms: The forms.
            reduction: The share 1 − σ̄/σ of the penalty that the vorticity's equation lacks.
            states: For how many states the slopes of energy and enstrophy are kept.
        """
        self.forms, self.spaces, self.boundary = forms, forms.spaces, forms.boundary
        self.comm, self.viscosity = self.spaces.domain.comm, float(forms.nu.value)
        blocks = {"velocity": forms.u, "wall": forms.g, **forms.carried}
        self._reduction, self._states = reduction, states
        self.state = Layout(self.comm, {name: len(owned(it)) for name, it in blocks.items()})
        self.velocity = self.state.pick("velocity")
        self._momenta = Remembered(self.comm, lambda u: self.mass @ u, self._states)

    def compile(self, form: ufl.Form) -> fem.Form:
        """Compile a form that may hold functions of the boundary's mesh."""
        return compile_form(form, self.boundary.maps)

    def matrix(self, form: ufl.Form, function: fem.Function) -> Matrix:
        """The matrix of a form that is linear in a function."""
        return assemble_matrix(self.compile(ufl.derivative(form, function))).without_zeros()

    def across_facets(self, form: ufl.Form, *, symmetric: bool = True) -> Matrix:
        """The matrix in u of a form that ties each cell's velocity to its neighbours'."""
        u = self.forms.u
        compiled, host = self.compile(ufl.derivative(form, u)), u.function_space
        if self.spaces.penalised:
            matrix = assemble_blocked(compiled, host)
        else:
            matrix = Blocked.of(assemble_matrix(compiled), block_size(host))
        return matrix.halved() if symmetric else matrix

    def on_state(self, form: ufl.Form, in_u: Matrix | None = None) -> Matrix:
        """The matrix of a form that is linear in the state. Its part in u may be given."""
        parts = {"velocity": in_u or self.matrix(form, self.forms.u)}
        if self.boundary.kinds & (Kind.DIRICHLET | Kind.SLIP):  # elsewhere g is zero
            parts["wall"] = self.matrix(form, self.forms.g)
        return self.state.matrix(BlockMap(parts))

    def dot(self, a: Vector, b: Vector) -> float:
        """A functional's value on a function."""
        return dot(self.comm, a, b)

    @cached_property
    def volume(self) -> float:
        """The domain's area or volume."""
        return integrate(self.compile(ufl.as_ufl(1.0) * self.forms.dx))

    @property
    def length(self) -> float:
        """The side of a square or cube of the domain's volume."""
        return self.volume ** (1 / self.spaces.domain.dim)

    @cached_property
    def mass(self) -> Matrix:
        """(u, v)."""
        matrix, host = self.matrix(self.forms.mass(), self.forms.u), self.spaces.velocity.host
        # The components of a continuous velocity are orthogonal, so their blocks would be diagonal.
        return Blocked.of(matrix, block_size(host) // host.dofmap.bs).halved()

    @spare
    def divergence(self) -> Matrix:
        """(div u, q)."""
        return self.matrix(self.forms.divergence(), self.forms.u)

    @cached_property
    def pressure_force(self) -> Matrix:
        """(P, div v) − ⟨P, v·n⟩ on the walls."""
        walls = self.matrix(self.forms.wall_pressure(Kind.WALL), self.forms.p)
        return Deferred.of(self.divergence.T) + -1.0 * walls

    @cached_property
    def strain(self) -> Matrix:
        """The part of `stress` that acts on u."""
        return self.across_facets(ufl.derivative(self.forms.dissipation(), self.forms.u))

    @cached_property
    def stress(self) -> Matrix:
        """2Dʰ[u, v] with the walls' terms, from a state: the dissipation's derivative in u."""
        form = ufl.derivative(self.forms.dissipation(), self.forms.u)
        return self.on_state(form, Deferred.of(self.strain)).remembering(self._states)

    @cached_property
    def wall_stress(self) -> Matrix:
        """The enstrophy's derivative in g, from a state."""
        forms, parts = (
            self.forms,
            {"velocity": (self.stress @ self.state.pick("wall").T).assembled().T},
        )
        if self.boundary.kinds & (Kind.DIRICHLET | Kind.SLIP):
            parts["wall"] = self.matrix(ufl.derivative(forms.dissipation(), forms.g), forms.g)
        return self.state.matrix(BlockMap(parts))

    @cached_property
    def bending(self) -> Matrix | None:
        """2(κu, v), from a state, on a surface. With `stress` it is the enstrophy's derivative."""
        if self.forms.curvature is None:
            return None
        form = ufl.derivative(self.forms.bending(), self.forms.u)
        return (self.matrix(form, self.forms.u) @ self.velocity).remembering(self._states)

    def energy_slope(self, state: Vector) -> Vector:
        """The derivative of the energy at a state."""
        return self.state.vector(velocity=self._momenta(self.state.part(state, "velocity")))

    def enstrophy_slope(self, state: Vector) -> Vector:
        """The derivative of the enstrophy at a state."""
        in_u = self.stress @ state + self.bending @ state if self.bending else self.stress @ state
        return self.state.vector(velocity=in_u, wall=self.wall_stress @ state)

    def round_off(self, law: str, state: Vector) -> float:
        """The error with which a state's "energy" or "enstrophy" can be summed."""
        return ROUND_OFF * self.dot(self._diagonals[law], self.state.part(state, "velocity") ** 2)

    @cached_property
    def _diagonals(self) -> dict[str, Vector]:
        return {"energy": self.mass.diagonal(), "enstrophy": self.strain.diagonal()}

    @cached_property
    def traction(self) -> Matrix:
        """The boundary's part of `stress`, from a state: about 2⟨εu·n, v⟩."""
        return self.on_state(self.forms.traction())

    def interior_stress(self, state: BlockMap) -> BlockMap:
        """`stress` and `bending` less `traction`, which stand for (curl ω, v)."""
        stress = self.stress @ state + self.bending @ state if self.bending else self.stress @ state
        idle = not self.boundary.kinds & ~Kind.SYMMETRY  # there the traction does no work on curls
        return stress if idle else stress - self.traction @ state

    @cached_property
    def penalty_reduction(self) -> Matrix | None:
        """2(Dʰ − D̄ʰ)[u, v], from a state, if the penalty is reduced.

        It is kept as that difference, so that `stress` less this takes one product and not two.
        """
        if not self._reduction:
            return None
        forms = self.forms
        reduced = ufl.derivative(forms.dissipation(), forms.u) - self._reduction * forms.jumps()
        whole, softer = map(Deferred.of, (self.strain, self.across_facets(reduced)))
        return (whole + -1.0 * softer) @ self.velocity

    def is_strained(self, u: Vector) -> bool:
        """Whether a velocity has more enstrophy than round-off gives it."""
        state = self.state.vector(velocity=u)
        return self.dot(u, self.stress @ state) > 50 * self.round_off("enstrophy", state)

    @cached_property
    def normal_stress(self) -> Matrix:
        """2⟨n·εu·n, v·n⟩."""
        return self.matrix(self.forms.normal_stress(), self.forms.u)

    @cached_property
    def weak_curl(self) -> tuple[Matrix, Matrix]:
        """The two parts of (ω, χ) − (curl u, χ): from ω, and from a state."""
        form = self.forms.weak_curl()
        return self.matrix(form, self.forms.omega), self.on_state(form)

    @cached_property
    def broken_curl(self) -> tuple[fem.FunctionSpace, Matrix]:
        """A space that holds curl u within straight cells, and the matrix that gives it from u."""
        host, shape = self.spaces.velocity.host, self.forms.omega.ufl_shape
        degree = host.ufl_element().embedded_superdegree - 1
        curls = fem.functionspace(host.mesh, ("DG", degree, shape))
        return curls, inclusion(host, curls, curl)

    @cached_property
    def traces(self) -> Traces:
        """The velocities on both sides of the inner facets, if the cells are straight."""
        return Traces(self.spaces.velocity.host)
