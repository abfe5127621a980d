"""Flows on surfaces agree with the equations in coordinates, to 1e-10."""

import math
import pickle

import numpy as np
import pytest
import sympy as sp

from symbolic import ExpressionError, LevelSet, SurfaceFlow
from symbolic.calculus import partial, t, vector, x, y, z
from symbolic.numeric import to_numpy

ANGLES = np.random.default_rng(0).uniform([[0], [-1.4]], [[6], [1.4]], (2, 9))
BALL = -LevelSet.sphere(1.5)


def ring(major, minor):
    """A torus in the angles x round the axis and y round the tube, or for major = 0 a sphere."""
    rho = major + minor * sp.cos(y)
    return vector(rho * sp.cos(x), rho * sp.sin(x), minor * sp.sin(y))


ON_BALL = to_numpy(ring(0, 1.5))(ANGLES, 0)


def in_coordinates(flow, chart, harmonic):
    """u, ω and the forcing from Christoffel symbols, with no normal and no curvature."""
    axes, two = (x, y), range(2)
    on = dict(zip((x, y, z), chart, strict=True))
    psi, p, coriolis = (it.xreplace(on) for it in (flow.psi, flow.p, flow.coriolis))
    basis = chart.jacobian(axes)
    g = sp.simplify(basis.T * basis)
    inverse, area = sp.diag(1 / g[0, 0], 1 / g[1, 1]), sp.sqrt(g[0, 0] * g[1, 1])
    gamma = [sp.simplify(inverse * basis.T * basis.diff(it)) for it in axes]

    def turned(covector):
        return vector(covector[1], -covector[0]) / area

    def gradient(scalar):
        return vector(*(partial(scalar, it) for it in axes))

    u = turned(gradient(psi)) + harmonic
    lower = g * u
    slope = sp.ImmutableMatrix.hstack(*(partial(u, axes[j]) + gamma[j] * u for j in two))
    stress = (slope * inverse + inverse * slope.T) / flow.reynolds
    force = partial(u, t) + slope * u + inverse * gradient(p) - coriolis * turned(lower)
    for j in two:
        force -= partial(area * stress[:, j], axes[j]) / area + gamma[j] * stress[:, j]
    omega = (partial(lower[1], x) - partial(lower[0], y)) / area
    return {"velocity": basis * u, "vorticity": omega, "forcing": basis * force, "pressure": p}


@pytest.mark.parametrize("shape", ["sphere", "torus", "ellipsoid"])
def test_the_fields_are_those_of_the_equations_in_coordinates(shape):
    harmonic = vector(0, 0)
    if shape == "sphere":
        flow, chart = SurfaceFlow.sphere(2, reynolds=3), ring(0, 2)
    elif shape == "torus":
        flow, chart, rho = SurfaceFlow.torus(5, 2, reynolds=3), ring(5, 2), 5 + 2 * sp.cos(y)
        harmonic = 3 * vector(sp.cos(t) / rho**2, -(1 + sp.sin(t)) / (4 * rho))
    else:
        egg, chart = -LevelSet.ellipsoid((1, 1, 2)), sp.diag(1, 1, 2) * ring(0, 1)
        flow = SurfaceFlow(egg, "x*z*cos(t) + y", "x*y", reynolds=3, coriolis="z + x")
    points = to_numpy(chart)(ANGLES, 0)
    for name, expected in in_coordinates(flow, chart, harmonic).items():
        found = getattr(flow, name)(points, 0.7)
        np.testing.assert_allclose(found, to_numpy(expected)(ANGLES, 0.7), rtol=0, atol=1e-10)
        assert np.abs(getattr(flow, name)(points + 1e-6, 0.7) - found).max() < 1e-4


@pytest.mark.parametrize(("degree", "harmonic"), [(1, "x"), (3, "x*y*z")])
def test_a_spherical_harmonic_decays_at_its_rate_with_no_forcing(degree, harmonic):
    eigenvalue = degree * (degree + 1) / 1.5**2
    psi = f"{harmonic} * exp({2 - degree * (degree + 1)} * t / 1.5^2 / 4)"
    flow = SurfaceFlow(BALL, psi, reynolds=4)
    pressure = -(flow.u.dot(flow.u) + eigenvalue * flow.psi**2) / 2
    flow = SurfaceFlow(BALL, psi, pressure, reynolds=4)
    assert np.abs(flow.forcing(ON_BALL, 0.7)).max() < 1e-10
    np.testing.assert_allclose(flow.curvature(ON_BALL, 0), 1 / 1.5**2)


@pytest.mark.parametrize(("m", "axis", "reynolds"), [(4, (0, 0, 1), math.inf), (1, (1, -2, 2), 5)])
def test_the_rossby_haurwitz_wave_needs_no_forcing(m, axis, reynolds):
    wave = SurfaceFlow.rossby_haurwitz(
        1.5, axis=axis, rotation=3, wave_number=m, zonal=0.5, amplitude=2, reynolds=reynolds
    )
    assert np.abs(wave.forcing(ON_BALL, 0.7)).max() < 1e-10
    height = axis @ ON_BALL / (1.5 * np.linalg.norm(axis))
    np.testing.assert_allclose(wave.coriolis_parameter(ON_BALL, 0), 6 * height)


def test_the_rossby_haurwitz_wave_has_the_classical_vorticity_and_speed():
    wave, (longitude, latitude) = SurfaceFlow.rossby_haurwitz(1.5), ANGLES
    speed = (4 * 7 - 2 * 9.29) / 30
    pattern = np.cos(latitude) ** 4 * np.cos(4 * (longitude - speed * 0.7))
    expected = np.sin(latitude) * (2 - 30 * pattern)
    np.testing.assert_allclose(wave.vorticity(ON_BALL, 0.7), expected, rtol=0, atol=1e-10)


def test_a_frozen_flow_keeps_the_fields_of_its_time_and_can_be_pickled():
    flow = SurfaceFlow(BALL, "x*y*t", "z*t", reynolds=1, extra_velocity="-y*t, x*t, 0")
    expected = flow.velocity(ON_BALL, 0.5), flow.pressure(ON_BALL, 0.5)
    frozen = pickle.loads(pickle.dumps(flow)).frozen(0.5)
    np.testing.assert_allclose(frozen.velocity(ON_BALL, 3), expected[0], atol=1e-10)
    np.testing.assert_allclose(frozen.pressure(ON_BALL, 3), expected[1], atol=1e-10)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: SurfaceFlow(LevelSet.circle(1), "x", reynolds=1), "LevelSet in 3D"),
        (lambda: SurfaceFlow(BALL, "x", reynolds=0), "Reynolds"),
        (lambda: SurfaceFlow(BALL, "x", reynolds=1, coriolis="t"), "it has t"),
        (lambda: SurfaceFlow(BALL, 0, reynolds=1, extra_velocity="-y, x"), "3 components"),
        (lambda: SurfaceFlow(BALL, 0, reynolds=1, extra_velocity="1, 0, 0"), "not tangent"),
        (lambda: SurfaceFlow(BALL, 0, reynolds=1, extra_velocity="-x*y, x*x, 0"), "divergence"),
        (
            lambda: SurfaceFlow(LevelSet("1 + x^2", 3), 0, reynolds=1, extra_velocity="0, 1, 0"),
            "No point",
        ),
        (lambda: SurfaceFlow.rossby_haurwitz(axis=(0, 0, 0)), "axis"),
        (lambda: SurfaceFlow.rossby_haurwitz(wave_number=2.5), "wave number"),
        (lambda: SurfaceFlow.rossby_haurwitz(rotation=math.nan), "finite"),
    ],
)
def test_a_bad_flow_is_refused(make, cause):
    with pytest.raises(ExpressionError, match=cause):
        make()
