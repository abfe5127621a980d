"""Nonlinear solvers on PETSc's SNES, with one test of convergence.

All stop when the correction J⁻¹F(z) is below the tolerance, against the solution, or cannot be
told from round-off. That last correction is then applied.
"""

from collections.abc import Mapping
from math import isclose

import numpy as np
from petsc4py import PETSc

from ..errors import SolverError
from ..linalg import Factorisation, Matrix, Solver, Vector
from ..linalg.condensation import Condensation
from ..linalg.direct import preconditioner
from ..linalg.matrix import make_room
from ..linalg.options import UserOptions
from .stage_preconditioner import StagePreconditioner
from .stages import StageEquations

_Reason = PETSc.SNES.ConvergedReason


class NoConvergenceError(SolverError):
    """The iteration has failed, though each of its linear solves went well."""

    def __init__(self, iterations: int) -> None:
        super().__init__(f"The nonlinear solve did not converge in {iterations} iterations.")


class _Progress:
    """Follows the corrections of one attempt.

    Attributes:
        iterate: The unknowns that had the smallest correction, corrected if they converged.
        count: How many corrections were judged.
        equations: Those to go on with.
        share: The share of the first correction that is enough, though it has not converged.
    """

    def __init__(
        self,
        equations: StageEquations,
        inverse: Solver | StagePreconditioner,
        z: Vector,
        tolerance: float,
    ) -> None:
        self.equations, self._inverse, self._tolerance = equations, inverse, tolerance
        self._near, self.share = False, 0.0
        self.iterate, self.count, self.converged = z, 0, False
        self._least: list[float] = [np.inf]
        self._noise = self._target = np.inf

    def correction(self, z: Vector, refinements: int = 0) -> Vector:
        """J⁻¹F(z)."""
        return self._inverse.solve(self.equations.residual(z), refinements)

    def judge(self, z: Vector, correction: Vector) -> int:
        """PETSc's verdict on an iterate."""
        self.count += 1
        size, least = self.equations.norm(correction), self._least[-1]
        if not size < 1e6 * least:
            return _Reason.DIVERGED_DTOL
        if self._tolerance * least > 1e-3 * self._target or self.count == 1:  # z has moved
            self._target = self._tolerance * self.equations.scale(z)
        self.converged = size <= self._target or (
            0.8 * least < size <= 1e3 * self._noise and self._is_noise(z, size)
        )
        if self.converged:
            # Noise that is a share of z must meet the constraints too, whatever the factors.
            if size > 1e3 * self._target:
                correction = self.correction(z, refinements=3)
            self.iterate = z - correction
            return _Reason.CONVERGED_SNORM_RELATIVE
        self._least.append(min(size, least))
        if size < least:
            self.iterate = z
        if self.count > 1 and not self._near and self._tolerance * size < 1e-3 * self._target:
            self.equations, self._near = self.equations.about(z), True
        return _Reason.CONVERGED_ITS if self.left < self.share else _Reason.ITERATING

    @property
    def left(self) -> float:
        """The smallest correction over the first, short of the one that converged."""
        return self._least[-1] / self._least[1] if len(self._least) > 1 else 1.0

    def is_slower_than(self, iterations: float) -> bool:
        """Whether more than so many are still needed, at the rate of the last four."""
        if len(self._least) < 7:
            return False
        least = self._least[-1]
        return least * (least / self._least[-5]) ** (iterations / 4) > self._target

    def _is_noise(self, z: Vector, size: float) -> bool:
        """Whether the correction changes by a third of itself when the last bits of z do."""
        bits = np.random.default_rng(0).uniform(-2, 2, len(z)) * np.finfo(float).eps
        change = self.equations.residual(z * (1 + bits)) - self.equations.residual(z)
        self._noise = self.equations.norm(self._inverse.solve(change))
        return size <= 3 * self._noise


class Newton:
    """Newton's method, which factorises the whole Jacobian at every iteration.

    Attributes:
        iterations: How many the last solve took.
        factorisations: How many there have been in all.
    """

    _REFINEMENTS = 0

    def __init__(self, tolerance: float, options: Mapping[str, object] | UserOptions) -> None:
        """`options` go to PETSc: those that begin with `snes_` to SNES, the others to KSP."""
        self._tolerance = tolerance
        self._options = options if isinstance(options, UserOptions) else UserOptions(options)
        self._factors: Solver | None = None
        self._slope = 0.0
        self.iterations = self.factorisations = 0

    def solve(self, equations: StageEquations, guess: Vector) -> Vector:
        """The solution near a guess."""
        self.iterations = 0
        return self._newton(equations, guess)

    def linearised(self, equations: StageEquations, z: Vector) -> Vector:
        """One full step from z."""
        self._factorise(equations, z)
        return z - self._inverse(equations).solve(equations.residual(z), self._REFINEMENTS)

    def _jacobian(self, equations: StageEquations, z: Vector) -> Matrix:
        """The matrix to factorise."""
        return equations.jacobian(z)

    def _discard(self) -> None:
        """Free what the next factors will not reuse, to make room for their Jacobian."""
        if isinstance(self._factors, Condensation):
            self._factors.discard()

    def _inverse(self, equations: StageEquations) -> Solver | StagePreconditioner:
        """What turns a residual into a correction."""
        assert self._factors
        return self._factors

    def _invert(self, jacobian: Matrix) -> Solver:
        """New factors, in the place of the last."""
        if isinstance(self._factors, Factorisation):
            self._factors.update(jacobian)
            return self._factors
        self._factors = None  # to make room
        return Factorisation(jacobian, user=self._options)

    def _factorise(self, equations: StageEquations, z: Vector) -> Solver:
        self.factorisations, self._slope = self.factorisations + 1, equations.slope
        try:
            self._discard()
            make_room(equations.comm, z)
            jacobian = self._jacobian(equations, z)
            make_room(equations.comm, z)
            self._factors = self._invert(jacobian)
        except BaseException:
            self._factors = None  # They may be half renewed.
            raise
        return self._factors

    def _progress(self, equations: StageEquations, z: Vector) -> _Progress:
        # Factors that were made for another Δt leave this share of a correction undone.
        undone = abs(self._slope / equations.slope - 1)
        tolerance = self._tolerance / max(1, 10 * undone)
        return _Progress(equations, self._inverse(equations), z, tolerance)

    def _run(self, snes: PETSc.SNES, start: Vector, options: Mapping[str, object]) -> None:
        x = PETSc.Vec().createWithArray(start.copy(), comm=snes.comm)
        try:
            with self._options.applied(snes, options):
                snes.setFromOptions()
                snes.solve(None, x)
            self._options.warn_of_ignored(snes.comm.tompi4py())
        finally:
            snes.setKSP(PETSc.KSP().create(snes.comm))  # or it would take the factors with it
            snes.destroy()
            x.destroy()

    def _newton(self, equations: StageEquations, guess: Vector) -> Vector:
        factors, progress = self._factorise(equations, guess), self._progress(equations, guess)
        assert isinstance(factors, Factorisation)
        snes = PETSc.SNES().create(equations.comm)

        def residual(_: PETSc.SNES, x: PETSc.Vec, f: PETSc.Vec) -> None:
            f.array_w[:] = progress.equations.residual(x.array_r)

        def jacobian(snes: PETSc.SNES, x: PETSc.Vec, *_: PETSc.Mat) -> None:
            if snes.getIterationNumber():
                self._factorise(equations, x.array_r)

        def converged(snes: PETSc.SNES, *_: object) -> int:
            correction = factors.solve(snes.getFunction()[0].array_r)
            return progress.judge(snes.getSolution().array_r.copy(), correction)

        snes.setOptionsPrefix(factors.ksp.getOptionsPrefix())
        snes.setKSP(factors.ksp)
        snes.setFunction(residual, factors.matrix.petsc.createVecLeft())
        snes.setJacobian(jacobian, factors.matrix.petsc)
        snes.setConvergenceTest(converged)
        self._run(snes, guess, {"snes_linesearch_type": "none", "snes_max_it": 25})
        self.iterations += max(progress.count - 1, 1)
        if not progress.converged:
            raise NoConvergenceError(self.iterations)
        return progress.iterate


class Anderson(Newton):
    """Anderson acceleration of z ← z − J⁻¹F(z), with factors of J that are kept over many steps.

    They are renewed when a step takes more iterations than the mean since they were made, counting
    their own cost, and within a step once going on would cost more than that. Counts decide this,
    not clocks, so a run repeats exactly. If fresh factors do not help, Newton's method takes over.
    """

    _FACTORISATION = 30
    """What new factors cost, in solves."""
    _REFINEMENTS = 2
    """Of a linearised step. Rough factors leave noise in it, and a Jacobian made there is slow."""
    _PATIENCE = 45
    _TRIAL = 14
    """The iterations in which factors that were made far from the solution must converge."""
    _APPROACH = 3
    """The old factors' last iterations. New ones last a step longer if made near the solution."""

    def __init__(
        self,
        tolerance: float,
        options: Mapping[str, object],
        *,
        condense: bool = True,
        exact: bool = True,
        stages: int = 1,
    ) -> None:
        """Take the settings. The first solve makes the first factors.

        Args:
            tolerance: That of the correction, against the solution.
            options: For PETSc, as for `Newton`. Any for its KSP rule out a condensation.
            condense: Whether to try a condensation before MUMPS.
            exact: Whether J is the whole derivative. If not, it is renewed once in a step at most,
                and Newton's method has nothing to add.
            stages: The number of stages, if they are to share the factors of one.
        """
        super().__init__(tolerance, options)
        self._condense, self._exact = condense and not self._options.ksp, exact
        self._shared, self._renewal = stages > 1, self._FACTORISATION / stages
        self._spent: list[int] = []
        self._when_fresh, self._last_slope = self._PATIENCE, 0.0
        self._blind = False  # whether the factors were made far from any solution

    def linearised(self, equations: StageEquations, z: Vector) -> Vector:
        """One full step from z. Its factors are kept only if the next solve is quick with them."""
        z, self._blind = super().linearised(equations, z), self._exact
        self._spent.clear()
        return z

    def solve(self, equations: StageEquations, guess: Vector) -> Vector:
        """The solution near a guess."""
        self.iterations, z, spent = 0, guess, self._spent
        stale = spent and spent[-1] * len(spent) > self._renewal + sum(spent)
        # Factors that were made for another Δt, or for an integrator's first steps, are slow.
        settled, self._last_slope = isclose(equations.slope, self._last_slope), equations.slope
        stale = stale or (settled and not isclose(equations.slope, self._slope, rel_tol=0.2))
        renewable, blind, self._blind = True, self._blind and bool(self._factors), False
        if stale and not blind and self._exact and self._factors:
            progress = self._accelerate(equations, z, impatient=True, most=self._APPROACH)
            self.iterations, z = progress.count, progress.iterate
        for attempt in range(-blind, 5):
            trial = attempt < 0
            if renewable and not trial and (blind or stale or attempt or not self._factors):
                self._factorise(equations, z)
                spent.clear()
                renewable = self._exact
            most = self._TRIAL if trial else self._PATIENCE
            progress = self._accelerate(
                equations, z, impatient=renewable and attempt < 2, most=most
            )
            self.iterations += progress.count
            if progress.converged:
                spent.append(progress.count if self._exact else self.iterations)
                self._when_fresh = spent[0]
                return progress.iterate
            if not trial:  # A trial's iterate may be on the way to another root of the equations.
                z = progress.iterate
            del progress  # which holds the factors
        self._factors = None  # They may be those of a wild iterate.
        if not self._exact:
            raise NoConvergenceError(self.iterations)
        newton = Newton(self._tolerance, self._options)
        z = newton.solve(equations, guess)
        self.iterations += newton.iterations
        return z

    def approach(
        self, equations: StageEquations, z: Vector, share: float, most: int, *, renew: bool
    ) -> _Progress:
        """Iterate from z, with new factors or the last, until a share of the correction is left."""
        if renew or not self._factors:
            self._factorise(equations, z)
        return self._accelerate(equations, z, impatient=False, most=most, share=share)

    def _jacobian(self, equations: StageEquations, z: Vector) -> Matrix:
        return equations.mean_jacobian(z) if self._shared else equations.jacobian(z)

    def _inverse(self, equations: StageEquations) -> Solver | StagePreconditioner:
        assert self._factors
        return (
            equations.preconditioner(self._factors, self._slope) if self._shared else self._factors
        )

    def _invert(self, jacobian: Matrix) -> Solver:
        self._blind = False
        condensed = preconditioner(jacobian, self._factors) if self._condense else None
        return condensed or super()._invert(jacobian)

    def _accelerate(
        self,
        equations: StageEquations,
        start: Vector,
        *,
        impatient: bool,
        most: int = _PATIENCE,
        share: float = 0,
    ) -> _Progress:
        progress, weights = self._progress(equations, start), equations.weights()
        snes = PETSc.SNES().create(equations.comm)
        progress.share = share
        latest: list[Vector] = []
        affordable = self._renewal + self._when_fresh

        def correction(_: PETSc.SNES, x: PETSc.Vec, f: PETSc.Vec) -> None:
            z = x.array_r / weights
            latest[:] = z, progress.correction(z)
            f.array_w[:] = weights * latest[1]

        def converged(*_: object) -> int:
            verdict = progress.judge(*latest)
            slow = progress.is_slower_than(affordable if impatient else 10 * self._PATIENCE)
            return verdict or (_Reason.DIVERGED_MAX_IT if slow else _Reason.ITERATING)

        snes.setFunction(correction, PETSc.Vec().createWithArray(start.copy(), comm=equations.comm))
        snes.setConvergenceTest(converged)
        options = {"snes_type": "anderson", "snes_anderson_m": 10, "snes_max_it": most}
        self._run(snes, weights * start, options)
        return progress
