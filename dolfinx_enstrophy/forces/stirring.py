"""A random force in a band of wave numbers, whose power is held at a given rate."""

import math
from dataclasses import dataclass
from functools import lru_cache
from numbers import Integral

import numpy as np
import ufl
from dolfinx import fem

from ..errors import InputError
from ..linalg import Functional, Matrix, Vector, assign, compile_form, integrate
from ..schemes import Operators
from ..schemes.forms import Forms
from ..schemes.kernels import Derivative, Kernel, Nonlinear, Trials
from ..terms import Instant, Term
from ..validation import positive_number
from .surface_waves import surface_waves
from .waves import waves_near

_REACH = 6
"""How many random numbers on each side of a time enter the signal there. The next weighs 1e-16."""
_FLOOR = 0.1
"""The power is held once ‖u‖² in the band is well above this share of the input in a time τ."""
_NODES = 3
"""The fewest nodes of the elements, on cells of mean size, that a wavelength may have."""


@dataclass(frozen=True, eq=False)
class RandomForcing(Term[Forms]):
    """A random force that stirs a band of wave numbers, and puts in energy at a given rate.

    It is a sum of waves whose amplitudes wander smoothly in time, and of just so much of
    the velocity's own part in those waves that its power is the rate. The amplitudes are a
    function of the seed and the time alone. Its columns are `energy_stirring` and
    `enstrophy_stirring`.

    Attributes:
        wavenumber: The middle of the band: 2π over the wavelength. On a sphere of radius R it is
            √(l(l + 1))/R for the harmonics of degree l.
        rate: That at which it adds to the history's `energy`, ½‖u‖². For a rate ε per unit mass,
            give ε times the domain's area or volume.
        seed: A whole number that picks the waves and their amplitudes.
    """

    wavenumber: float
    rate: float
    seed: int = 0
    name = "stirring"

    def __post_init__(self) -> None:
        """Check the numbers."""
        positive_number("The stirring's wavenumber", self.wavenumber)
        positive_number("The stirring's rate", self.rate)
        seed = self.seed
        if isinstance(seed, bool) or not (isinstance(seed, Integral) and 0 <= seed < 2**53):
            raise InputError(f"The seed must be a whole number from 0 to 2**53, not {seed!r}.")

    def form(self, s: Forms) -> ufl.Form:
        """Σ cⱼ (φⱼ, v), for the waves φⱼ."""
        band = _Band(self, s)
        if s.on_surface:
            force = fem.Function(s.u.function_space)
            s.variable(force, lambda at: assign(force, band.amplitudes(at) @ band.waves))
            return ufl.inner(force, s.v) * s.dx
        c = fem.Constant(s.mesh, np.zeros(len(band.waves)))
        s.variable(c, lambda at: np.copyto(c.value, band.amplitudes(at)))
        waves = (_wave(s, fem.Constant(s.mesh, it)) for it in band.waves)
        return sum(c[j] * it for j, it in enumerate(waves)) * s.dq

    def kernel(self, operators: Operators) -> Kernel:
        """A dense product with the waves' moments."""
        return _Band(self, operators.forms)

    def fingerprint(self, s: Forms) -> dict[str, float]:
        """The parameters."""
        return {name: float(value) for name, value in vars(self).items()}


def _wave(s: Forms, numbers: fem.Constant) -> ufl.core.expr.Expr:
    """cos(k·x + θ) a·v, for the numbers k, a and θ in a row."""
    dim = len(s.u)
    phase = sum(numbers[i] * s.x[i] for i in range(dim)) + numbers[2 * dim]
    return ufl.cos(phase) * sum(numbers[dim + i] * s.v[i] for i in range(dim))


@lru_cache(maxsize=64)
def _draw(seed: int, knot: int, count: int) -> np.ndarray:
    return np.random.default_rng([seed, 1, knot + _REACH]).standard_normal(count)


class _Band(Nonlinear):
    """The force Σ cⱼ φⱼ with c = g(t) + α m, where mⱼ = (φⱼ, u), and α makes c·m the rate.

    The time τ over which g changes is the turnover time (ε k²)^(−1/3) of the stirred eddies, or
    1/(νk²) if that is shorter. α is of the order of 1/τ, so the Jacobian leaves the term out.

    Attributes:
        waves: The numbers of each wave φⱼ, or on a surface its coefficients. Its norm is about one.
    """

    def __init__(self, term: RandomForcing, s: Forms) -> None:
        self._term, self._comm, k, dim = term, s.mesh.comm, term.wavenumber, s.dim
        volume = integrate(compile_form(ufl.as_ufl(1.0) * s.dx))
        cells = s.mesh.topology.index_map(dim).size_global
        spacing = (math.factorial(dim) * volume / cells) ** (1 / dim) / s.spaces.degree
        if k * spacing * _NODES > 2 * math.pi:
            raise InputError(
                f"The mesh is too coarse to stir at the wavenumber {k:g}. The most that it holds "
                f"is {2 * math.pi / _NODES / spacing:.3g}."
            )
        self._time = 1 / max((term.rate / volume * k**2) ** (1 / 3), float(s.nu.value) * k**2)
        if s.on_surface:
            self.waves, self._moments = surface_waves(s, k, int(term.seed))
            return
        self.waves = waves_near(s.mesh, k, int(term.seed))
        self.waves[:, dim:-1] *= math.sqrt(2 / volume)
        numbers = fem.Constant(s.mesh, self.waves[0].copy())
        moments, rows = Functional(compile_form(_wave(s, numbers) * s.dq)), []
        for wave in self.waves:
            numbers.value = wave
            rows.append(moments())
        self._moments = np.array(rows)

    def amplitudes(self, at: Instant) -> np.ndarray:
        """The waves' amplitudes. Their random part is a sum of Gaussians in time."""
        rate, tau, count = self._term.rate, self._time, len(self.waves)
        knots = np.arange(1 - _REACH, 1 + _REACH) + math.floor(at.t / tau)
        heights = [_draw(int(self._term.seed), int(it), count) for it in knots]
        # By itself, on a fluid with no dynamics of its own, this would have the mean power `rate`.
        g = (
            math.sqrt(2 * rate / (math.pi * tau * count))
            * np.exp(-((at.t / tau - knots) ** 2))
            @ heights
        )
        m = self._comm.allreduce(self._moments @ at["velocity"])
        return g + (rate - g @ m) / math.hypot(m @ m, _FLOOR * rate * tau) * m

    def __call__(self, at: Instant) -> Vector:
        """The term's values on the host's test functions."""
        return self.amplitudes(at) @ self._moments

    def derivative(self, test: Matrix, trials: Trials) -> Derivative:
        """A zero matrix, since the Jacobian leaves the stirring out."""
        zero = Matrix.scaling(self._comm, np.zeros(test.rows)).without_zeros()
        return lambda _: zero
