"""Inverses of the curl."""

from collections.abc import Callable
from functools import cached_property, partial

import numpy as np
import ufl
from dolfinx import fem
from scipy import sparse

from ..linalg import Deferred, Matrix, Operator, Solver, Vector
from ..linalg.direct import semidefinite, unrefined
from .cellwise import inclusion
from .complexes import Complex
from .hodge import Harmonics, SaddlePoint
from .subspace import Subspace, owned_size


class Potential:
    """Solves (curl ψ, curl χ) = F(curl χ) in a subspace of 𝕎.

    In 2D the curl must be one-to-one there. In 3D ψ comes with an arbitrary curl-free part.

    Attributes:
        space: The subspace.
    """

    def __init__(
        self,
        spaces: Complex,
        mass: Matrix,
        space: Subspace,
        projection: Callable[[], SaddlePoint],
        invert: Callable[[Matrix, Subspace], Solver],
    ) -> None:
        """Take the velocities' mass matrix, their projection, and a solver."""
        self.space, self._spaces, self._mass = space, spaces, mass
        self._projection, self._invert = projection, invert

    @property
    def curls(self) -> Matrix:
        """The curls of the subspace's basis."""
        return self._spaces.curl_of(self.space.basis)

    @cached_property
    def _inverse(self) -> Operator:
        solver = self._invert(self.curls.T @ Deferred.of(self._mass) @ self.curls, self.space)
        return partial(solver.solve, refinements=1) if self._spaces.gauge else unrefined(solver)

    def release(self) -> None:
        """Drop the factors, until they are next wanted. The harmonic fields stay."""
        vars(self).pop("_inverse", None)

    def _solve(self, functional: Vector) -> Vector:
        return self._inverse(self.curls.T @ functional)

    def curl_part(self, functional: Vector) -> Vector:
        """The field curl ψ."""
        return self.curls @ self._solve(functional)

    def solve(self, functional: Vector) -> Vector:
        """ψ."""
        return self.space.basis @ self._solve(functional)

    def invert(self, curl: Vector) -> Vector:
        """The ψ whose curl is nearest to a velocity."""
        return self.solve(self._mass @ curl)

    def curl_free_part(self, psi: Vector) -> Vector:
        """What is left of a function of the subspace when one with its curl is taken away."""
        return psi - self.invert(self._spaces.curl @ psi)

    @cached_property
    def harmonic(self) -> Harmonics:
        """The divergence-free velocities that are orthogonal to the curls."""

        def remainder(u: Vector) -> Vector:
            u = self._projection().velocity(self._mass @ u)
            return u - self.curl_part(self._mass @ u)

        return _harmonic_velocities(self._mass, remainder, projects=True)


def _harmonic_velocities(mass: Matrix, operator: Operator, *, projects: bool) -> Harmonics:
    normalised = Matrix.scaling(mass.comm, 1 / np.sqrt(mass.diagonal()))
    return Harmonics(lambda u: mass @ u, normalised, operator, projects=projects)


class AuxiliaryPotential:
    """Inverts the curl where 𝕎 only belongs to a de Rham complex with more velocities.

    Curls are told from other divergence-free velocities by their fluxes. A potential is built up
    from the degrees of freedom of that complex: first those on edges and then on faces, which fix
    the normal component of its curl, and then those inside the cells. Only the edges' circulations
    are coupled globally, so this costs far less than a curl–curl problem of high degree.
    """

    def __init__(
        self, spaces: Complex, mass: Matrix, space: Subspace, projection: SaddlePoint
    ) -> None:
        """Factorise, given the velocities' mass matrix and their divergence-free projection."""
        self.space, self._mass, self._projection = space, mass, projection
        host, fluxes = space.host, spaces.fluxes
        assert fluxes
        self._as_fluxes = inclusion(spaces.velocity.host, fluxes)
        self._curl = inclusion(host, fluxes, ufl.curl)
        comm = host.mesh.comm
        edges, faces, cell = host.ufl_element().entity_dofs[1:]
        flux_faces, flux_cell = fluxes.ufl_element().entity_dofs[2:]
        # Gradients can set every moment on an edge but the first, so the others are left at zero.
        free = space.basis @ np.ones(space.basis.columns)
        edge = Matrix.selection(comm, free * _marks(host, [dofs[0] for dofs in edges]))
        self._net = Matrix.selection(comm, _marks(fluxes, [dofs[0] for dofs in flux_faces])).T
        self._stokes = self._net @ self._curl @ edge
        self._circulations = semidefinite(self._stokes.T @ self._stokes)
        on_faces, inside = (
            _entitywise_inverse(self._curl, (fluxes, rows), (host, columns))
            for rows, columns in ((flux_faces, faces), (flux_cell, cell))
        )
        self._local = (on_faces + inside + -1.0 * (inside @ self._curl @ on_faces)).pruned()
        self._whitney = (edge + -1.0 * (self._local @ (self._curl @ edge))).pruned()

    def _circulate(self, fluxes: Vector) -> Vector:
        """Circulations along the edges that give each face its net flux, by Stokes's theorem."""
        return self._circulations.solve(self._stokes.T @ (self._net @ fluxes), refinements=1)

    def _fit(self, fluxes: Vector) -> Vector:
        return self._whitney @ self._circulate(fluxes) + self._local @ fluxes

    def curl_part(self, functional: Vector, refinements: int = 1) -> Vector:
        """The field curl ψ."""
        return self.harmonic.remove(self._projection.velocity(functional, refinements))

    def solve(self, functional: Vector) -> Vector:
        """ψ."""
        return self.invert(self.curl_part(functional, refinements=0))

    def invert(self, curl: Vector) -> Vector:
        """A ψ with the given curl."""
        return self._fit(self._as_fluxes @ curl)

    def curl_free_part(self, psi: Vector) -> Vector:
        """What is left of a function of the subspace when one with its curl is taken away."""
        return psi - self._fit(self._curl @ psi)

    @cached_property
    def harmonic(self) -> Harmonics:
        """The divergence-free velocities that are orthogonal to the curls among them."""

        def representer(u: Vector) -> Vector:
            """The flux that no potential accounts for, read as a functional on the velocities."""
            fluxes = self._as_fluxes @ self._projection.velocity(self._mass @ u)
            unmet = self._net.T @ (self._net @ fluxes - self._stokes @ self._circulate(fluxes))
            return self._projection.velocity(size * (self._as_fluxes.T @ unmet))

        # That operator is about as large as the identity once it is given the right units.
        ones = np.ones(self._mass.rows)
        comm, flux = self._mass.comm, self._net @ (self._as_fluxes @ ones)
        size = comm.allreduce(ones @ (self._mass @ ones)) / comm.allreduce(flux @ flux)
        return _harmonic_velocities(self._mass, representer, projects=False)


def _entitywise_inverse(
    matrix: Matrix, *sides: tuple[fem.FunctionSpace, list[list[int]]]
) -> Matrix:
    """The pseudo-inverse of a matrix's blocks on faces, or on cells.

    Args:
        matrix: It maps between two spaces.
        sides: For its rows and its columns, the space and each entity's numbers in a cell.
    """
    rows, columns = (space.dofmap.list[:, dofs].reshape(-1, len(dofs[0])) for space, dofs in sides)
    numbers, first = np.unique(rows.min(axis=1), return_index=True)
    own = first[numbers < matrix.rows]
    i, j = np.broadcast_arrays(rows[own, :, None], columns[own, None, :])
    start = matrix.petsc.getOwnershipRangeColumn()[0]
    blocks = matrix.owned_rows()[i.ravel(), j.ravel() + start] if len(own) else np.zeros(0)
    inverses = np.linalg.pinv(blocks.reshape(i.shape), rtol=1e-9).mT
    entries = (inverses.ravel(), (j.ravel(), i.ravel()))
    return Matrix.block_diagonal(
        matrix.comm, sparse.coo_array(entries, shape=(matrix.columns, matrix.rows))
    )


def _marks(space: fem.FunctionSpace, local_dofs: list[int] | np.ndarray) -> Vector:
    """One at the owned coefficients that have one of the given numbers in some cell."""
    marks = np.zeros(space.dofmap.index_map.size_local + space.dofmap.index_map.num_ghosts)
    marks[space.dofmap.list[:, local_dofs]] = 1
    return marks[: owned_size(space)]
