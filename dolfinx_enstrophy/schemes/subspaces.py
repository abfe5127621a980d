"""The subspaces of 𝕎 that boundary conditions make, their curls, and the kernel of the curl."""

from dataclasses import replace
from functools import cached_property

import ufl
from dolfinx import fem

from ..domain.pieces import Piece
from ..errors import InputError
from ..linalg import Deferred, Functional, Matrix, Solver, Vector, assign
from ..spaces import AuxiliaryPotential, Harmonics, Potential, Subspace
from .boundary import Kind
from .constraints import Constraints
from .operators import Operators


class BoundarySubspace:
    """The functions of 𝕎 whose tangential trace vanishes on some kinds of boundary.

    Attributes:
        interior: The functions with no such trace.
        boundary: A complement of `interior`, on which the trace is one-to-one.
    """

    def __init__(self, operators: Operators, constraints: Constraints, kinds: Kind) -> None:
        """Split 𝕎. Everything else is made when it is first wanted."""
        self._operators, self._constraints, self._kinds = operators, constraints, kinds
        self._spaces, forms = operators.spaces, operators.forms
        self.interior, self.boundary = self._spaces.vorticity, None
        if kinds:
            gram = operators.matrix(forms.compatibility(kinds), forms.omega)
            whole = self._spaces.vorticity
            if self._spaces.subcells is not None:  # That basis is too large to copy.
                whole = replace(whole, basis=Deferred.of(whole.basis))
            self.interior, self.boundary = whole.split(gram)

    @cached_property
    def _floating(self) -> list[Piece]:
        """The pieces of the domain on which no boundary fixes a constant: all of them, or none."""
        pieces = self._operators.boundary.pieces_without(self._kinds)
        if pieces and self._kinds:
            raise InputError(
                "Plates split the domain, and these settings need the same kinds of boundary on "
                "every piece. Use the default scheme, or solve on each piece by itself."
            )
        return pieces

    @cached_property
    def potential(self) -> Potential | AuxiliaryPotential:
        """The inverse of the curl, for velocities with no strong trace on those kinds."""
        spaces, constraints, space = self._spaces, self._constraints, self.interior
        if not spaces.gauge:
            space = space.without_constants(self._floating)
        if (self._kinds | self._operators.boundary.kinds & Kind.PRESSURE) & constraints.whole:
            space, _ = space.split(constraints.trace, spaces.curl_of(space.basis))
        mass, solvers = self._operators.mass, constraints.solvers
        if spaces.fluxes:
            return AuxiliaryPotential(spaces, mass, space, constraints.projection)
        return Potential(spaces, mass, space, lambda: constraints.projection, solvers.curl_curl)

    def kernel(self) -> dict[str, Matrix]:
        """A basis of the curl-free functions, in blocks: gradients, and harmonic forms."""
        comm, size = self._operators.comm, self.interior.basis.rows
        if not self._spaces.gauge:
            constants = [piece.indicator(self.interior.host) for piece in self._floating]
            return {"harmonic": Matrix.from_columns(comm, size, constants)}
        harmonic = Matrix.from_columns(comm, size, self._harmonic.fields)
        return {"gradient": self.gradients(), "harmonic": harmonic}

    def gradients(self) -> Matrix:
        """A basis of the gradients among the functions, in 3D."""
        return (self._spaces.gradient @ self._scalars.basis).pruned()

    def fixed(self, omega: Vector) -> Vector:
        """The function with the same curl that is orthogonal to the curl-free ones."""
        if not self._spaces.gauge:
            return omega - sum(self._operators.dot(mean, omega) * it for it, mean in self._means)
        return self._harmonic.remove(self._without_gradient(omega))

    @cached_property
    def _means(self) -> list[tuple[Vector, Vector]]:
        """In 2D, each free constant on a piece, and the functional that gives the mean there."""
        ops, found = self._operators, []
        areas = Functional(ops.compile(ops.forms.chi * ops.forms.dx))()
        for inside in (piece.indicator(self.interior.host) for piece in self._floating):
            found.append((inside, inside * areas / ops.dot(inside, areas)))
        return found

    @cached_property
    def _scalars(self) -> Subspace:
        """𝔸, with the same boundary condition and with no constant."""
        whole = self._spaces.gauge
        assert whole
        if self._floating:
            return whole.without_constants(self._floating)
        operators, alpha = self._operators, fem.Function(whole.host)
        trace = operators.boundary.on(self._kinds) * alpha * ufl.TestFunction(whole.host)
        return whole.split(operators.matrix(trace * operators.forms.ds, alpha))[0]

    @cached_property
    def _poisson(self) -> tuple[Matrix, Solver]:
        """The matrix of (ω, ∇β), and a solver for that of (∇α, ∇β)."""
        operators, basis = self._operators, self._scalars.basis
        omega, alpha = operators.forms.omega, fem.Function(self._scalars.host)
        beta, dx = ufl.grad(ufl.TestFunction(self._scalars.host)), operators.forms.dx
        moments = basis.T @ operators.matrix(ufl.inner(omega, beta) * dx, omega)
        laplacian = operators.matrix(ufl.inner(ufl.grad(alpha), beta) * dx, alpha)
        return moments, self._constraints.solvers.laplacian(basis.T @ laplacian @ basis)

    def _without_gradient(self, omega: Vector) -> Vector:
        moments, solver = self._poisson
        return omega - self._spaces.gradient @ (self._scalars.basis @ solver.solve(moments @ omega))

    @cached_property
    def _harmonic(self) -> Harmonics:
        """The curl-free functions that are orthogonal to the gradients."""
        operators, basis = self._operators, self.potential.space.basis
        omega = fem.Function(self.interior.host)
        moments = Functional(operators.compile(ufl.inner(omega, operators.forms.chi) * ufl.dx))

        def mass(coefficients: Vector) -> Vector:
            assign(omega, coefficients)
            return moments()

        def remainder(chi: Vector) -> Vector:
            return self._without_gradient(self.potential.curl_free_part(chi))

        return Harmonics(mass, basis, remainder)


class BoundarySubspaces:
    """A `BoundarySubspace` for each choice of kinds, made once."""

    def __init__(self, operators: Operators, constraints: Constraints) -> None:
        self.operators, self.constraints = operators, constraints
        self._made: dict[Kind, BoundarySubspace] = {}

    def __getitem__(self, kinds: Kind) -> BoundarySubspace:
        """The subspace for those of the kinds that the flow has."""
        kinds &= self.operators.boundary.kinds
        if kinds not in self._made:
            self._made[kinds] = BoundarySubspace(self.operators, self.constraints, kinds)
        return self._made[kinds]
