"""The forms as matrices and vectors on the host spaces, each assembled when first needed.

A *state* y is a velocity u followed by the wall velocity g. The enstrophy is quadratic in the two
together, so a time integrator that treats them alike keeps the laws while the walls move.
"""

import weakref
from collections.abc import Callable, Sequence
from functools import cached_property, reduce
from operator import add

import numpy as np
import ufl
from dolfinx import fem, mesh

from ..data import Datum
from ..flow import Flow
from ..linalg import (
    Field,
    Functional,
    Layout,
    Matrix,
    Vector,
    assemble_matrix,
    assign,
    compile_form,
    dot,
    owned,
)
from ..spaces import Complex
from ..spaces.cellwise import inclusion
from .advection import Advection
from .boundary import Boundary, Kind
from .forms import Forms
from .load import Load
from .solvers import Direct


class Nonlinearity:
    """A form that is assembled in the time loop, at the state that `Operators.hold` was given."""

    def __init__(self, form: ufl.Form, maps: Sequence[mesh.EntityMap]) -> None:
        """It is compiled when it is first wanted, and so are its derivatives."""
        self._form, self._maps = form, maps

    @cached_property
    def assemble(self) -> Functional:
        """Gives its values on the owned test functions."""
        return Functional(compile_form(self._form, self._maps))

    def linearisation(
        self, test: Matrix, trials: dict[fem.Function, Matrix]
    ) -> Callable[[], Matrix]:
        """What assembles `test` times its derivative, given the functions in terms of unknowns."""
        parts = [
            (compile_form(ufl.derivative(self._form, function), self._maps), trials[function])
            for function in self._form.coefficients()
            if function in trials
        ]
        return lambda: reduce(add, (test @ (assemble_matrix(a) @ trial) for a, trial in parts))


type Term = Advection | Nonlinearity


class Operators:
    """One flow on one complex.

    Attributes:
        velocity: Takes u out of a state.
        wall_velocity: Takes g out of a state.
        forcing: (f(t), v).
        solvers: Makes the linear solvers.
    """

    def __init__(
        self,
        spaces: Complex,
        flow: Flow,
        penalty: float,
        reduction: float = 0.0,
        faceted: bool = False,
        solvers: type[Direct] = Direct,
    ) -> None:
        """Set up the forms, with σ = `penalty`, σ − σ̄ = `reduction`, and walls perhaps unbent."""
        self.spaces, self.flow, self.comm = spaces, flow, spaces.domain.comm
        self.solvers = solvers(weakref.proxy(self))
        self.viscosity, self._reduction = 1 / flow.reynolds, reduction
        spare = 3 if spaces.domain.dim == 2 else 1  # degrees for the data, which are dear in 3D
        self.boundary = Boundary(spaces.domain, flow, spaces.degree + spare, faceted)
        self.forms = Forms(spaces, self.boundary, penalty)
        sizes = {"u": len(owned(self.forms.u)), "g": len(owned(self.forms.g))}
        self._state = Layout(self.comm, sizes)
        self.velocity, self.wall_velocity = (
            self._state.matrix(Field({name: Matrix.identity(self.comm, size)}))
            for name, size in sizes.items()
        )
        datum = Datum("forcing", flow.forcing, flow.domain.dim)
        self._load = None if flow.forcing is None else Load(spaces, datum)

    def compile(self, form: ufl.Form) -> fem.Form:
        """Compile a form that may hold functions of the boundary's mesh."""
        return compile_form(form, self.boundary.maps)

    def matrix(self, form: ufl.Form, function: fem.Function) -> Matrix:
        """The matrix of a form that is linear in a function."""
        return assemble_matrix(self.compile(ufl.derivative(form, function))).without_zeros()

    def on_state(self, form: ufl.Form) -> Matrix:
        """The matrix of a form that is linear in the state."""
        parts = {"u": self.matrix(form, self.forms.u)}
        if self.boundary.kinds & (Kind.DIRICHLET | Kind.SLIP):  # elsewhere g is zero
            parts["g"] = self.matrix(form, self.forms.g)
        return self._state.matrix(Field(parts))

    def hold(self, state: Vector, vorticity: Vector | None = None) -> None:
        """Give values to the functions in the forms."""
        size = self.velocity.rows
        assign(self.forms.u, state[:size])
        assign(self.forms.g, state[size:])
        if vorticity is not None:
            assign(self.forms.omega, vorticity)

    def dot(self, a: Vector, b: Vector) -> float:
        """A functional's value on a function."""
        return dot(self.comm, a, b)

    def forcing(self, t: float) -> Vector:
        """(f(t), v)."""
        return self._load(t) if self._load else np.zeros(self.velocity.rows)

    def forget(self) -> None:
        """Read the user's forcing afresh."""
        if self._load:
            self._load.forget()

    @cached_property
    def mass(self) -> Matrix:
        """(u, v)."""
        return self.matrix(self.forms.mass(), self.forms.u)

    @cached_property
    def divergence(self) -> Matrix:
        """(div u, q)."""
        return self.matrix(self.forms.divergence(), self.forms.u)

    @cached_property
    def stress(self) -> Matrix:
        """2Dʰ[u, v] with the walls' terms, from a state: the enstrophy's derivative in u."""
        return self.on_state(ufl.derivative(self.forms.enstrophy(), self.forms.u))

    @cached_property
    def wall_stress(self) -> Matrix:
        """The enstrophy's derivative in g, from a state."""
        forms, coupling = self.forms, (self.stress @ self.wall_velocity.T).T
        parts = {"u": coupling}
        if self.boundary.kinds & (Kind.DIRICHLET | Kind.SLIP):
            parts["g"] = self.matrix(ufl.derivative(forms.enstrophy(), forms.g), forms.g)
        return self._state.matrix(Field(parts))

    @cached_property
    def traction(self) -> Matrix:
        """The boundary's part of `stress`, from a state: about 2⟨εu·n, v⟩."""
        return self.on_state(self.forms.traction())

    def interior_stress(self, state: Field) -> Field:
        """`stress` less `traction`, for the test functions of the vorticity's equation."""
        idle = not self.boundary.kinds & ~Kind.SYMMETRY  # there the traction does no work on them
        return self.stress @ state if idle else self.stress @ state - self.traction @ state

    @cached_property
    def softening(self) -> Matrix | None:
        """2(Dʰ − D̄ʰ)[u, v] of `sec:penalty_sigma`, from a state, if the penalty is reduced."""
        if not self._reduction:
            return None
        return self._reduction * (self.matrix(self.forms.jumps(), self.forms.u) @ self.velocity)

    def is_strained(self, u: Vector) -> bool:
        """Whether a velocity has more enstrophy than round-off gives it."""
        stress = self.stress @ self.velocity.T
        return self.dot(u, stress @ u) > 1e-12 * self.dot(stress.diagonal(), u**2)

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
    def advection(self) -> Advection:
        """(u × ω, v)."""
        return Advection(self.forms.u, self.forms.omega, self.forms.cubic)

    @cached_property
    def broken_curl(self) -> tuple[fem.FunctionSpace, Matrix]:
        """A space that holds curl u within straight cells, and the matrix that gives it from u."""
        host, shape = self.spaces.velocity.host, self.forms.omega.ufl_shape
        degree = host.ufl_element().embedded_superdegree - 1
        curls = fem.functionspace(host.mesh, ("DG", degree, shape))
        return curls, inclusion(host, curls, ufl.curl)

    def plain_advection(self, *, dense: bool) -> list[Term]:
        """The parts of (u × curl u, v). Dense products are quicker, but take more memory."""
        forms, cells = self.forms, self.spaces.domain.mesh
        terms: list[Term] = []
        if dense and cells.ufl_domain().is_piecewise_linear_simplex_domain():
            degree = forms.u.ufl_element().embedded_superdegree
            terms.append(Advection(forms.u, self.broken_curl, 3 * degree - 1))
        else:
            terms.append(Nonlinearity(forms.plain_advection(), self.boundary.maps))
        if not self.spaces.conforming:
            terms.append(Nonlinearity(forms.jump_advection(), self.boundary.maps))
        return terms

    @cached_property
    def inflow(self) -> Nonlinearity | None:
        """⟨|g·n| (u − g), v⟩, if fluid may enter where its tangential velocity is held weakly."""
        weak = self.boundary.kinds & Kind.DIRICHLET and not self.spaces.conforming
        return Nonlinearity(self.forms.inflow(), self.boundary.maps) if weak else None

    @cached_property
    def outflow(self) -> Nonlinearity | None:
        """⟨½|u|² + p₀, v·n⟩, if there is an outlet."""
        outlets = self.boundary.kinds & Kind.OUTLET
        return Nonlinearity(self.forms.outflow(), self.boundary.maps) if outlets else None

    def crossing(self, t: float) -> tuple[Vector, Vector]:
        """The inflow and outflow terms, for the state held and the outlets' pressure at a time."""
        self.boundary.read(self.boundary.pressure, t)
        zero = np.zeros(self.velocity.rows)
        inflow, outflow = (
            term.assemble() if term else zero for term in (self.inflow, self.outflow)
        )
        return inflow, outflow
