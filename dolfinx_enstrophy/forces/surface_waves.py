"""Random divergence-free waves near a wave number, on a surface."""

import numpy as np
import ufl
from dolfinx import fem

from ..errors import InputError
from ..linalg import (
    BlockMap,
    Functional,
    Layout,
    Matrix,
    assemble_matrix,
    compile_form,
    dot,
    factorise,
)
from ..schemes.forms import Forms

_COUNT = 48
_WIDTH, _PASSES = 0.3, 4
"""The filter's width δ, as a share of k², and its power. It halves waves 7% away from k."""
_FAINT = 1e-3
"""If the filter leaves less than this share of the plane waves, the band holds no wave."""


def surface_waves(s: Forms, wavenumber: float, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """The coefficients and the moments of velocities whose norms are about one, a row for each.

    Each is curl ψ, for a random plane wave of space that is filtered on the surface. The filter
    multiplies an eigenfunction of −Δ with the eigenvalue λ by (1 + (λ − k²)²/δ²)⁻⁴. ψ vanishes on
    any boundary. Nothing depends on how the cells are numbered.
    """

    def matrix(form: ufl.Form, function: fem.Function) -> Matrix:
        return assemble_matrix(compile_form(ufl.derivative(form, function)))

    space, comm, square = s.spaces.vorticity, s.mesh.comm, wavenumber**2
    if s.boundary.kind_of:
        space, _ = space.split(matrix(s.omega * s.chi * s.ds, s.omega))
    curls, velocity_mass = s.spaces.curl_of(space.basis), matrix(s.mass(), s.u)
    mass = space.basis.T @ matrix(s.omega * s.chi * s.dx, s.omega) @ space.basis
    shifted = 1 / (_WIDTH * square) * (curls.T @ (velocity_mass @ curls) + -square * mass)
    a, b = (BlockMap.unknown(it, Matrix.identity(comm, mass.rows)) for it in "ab")
    equations = [(a, mass @ a - shifted @ b), (b, shifted @ a + mass @ b)]
    layout = Layout.of(comm, equations)
    factors = factorise(layout.assemble(equations))

    numbers = fem.Constant(s.mesh, np.zeros(4))
    phase = sum(numbers[i] * it for i, it in enumerate(s.x)) + numbers[3]
    plane_wave = Functional(compile_form(ufl.cos(phase) * s.chi * s.dq))
    area = dot(comm, *2 * [np.sqrt(np.abs(plane_wave()))])
    rng, velocities = np.random.default_rng([seed, 0]), []
    for direction, angle in zip(rng.standard_normal((_COUNT, 3)), rng.random(_COUNT), strict=True):
        numbers.value = [
            *1.15 * wavenumber * direction / np.linalg.norm(direction),
            2 * np.pi * angle,
        ]
        moments = space.basis.T @ plane_wave()
        for _ in range(_PASSES):
            psi = layout.part(factors.solve(layout.vector(a=moments)), "a")
            moments = mass @ psi
        velocities.append(curls @ psi)
    waves, tested = np.array(velocities), np.array([velocity_mass @ it for it in velocities])
    norms = np.sqrt(comm.allreduce(np.vecdot(waves, tested)))[:, None]
    if norms.max() < _FAINT * wavenumber * np.sqrt(area):
        raise InputError(
            f"No wave near the wavenumber {wavenumber:g} fits the surface. On a sphere of radius "
            "R, the harmonics of degree l have the wavenumber √(l(l + 1))/R."
        )
    size = np.sqrt(np.mean(norms**2))
    return waves / size, tested / size
