"""Flows that the spaces hold exactly, so that pressures and forces must be exact too."""

import math

import numpy as np
import pytest
import ufl
from meshes import distorted_box
from schemes.sample_flows import (
    POINTS,
    advanced,
    integral,
    sample_flow,
    walled,
    worst_residual,
)

import dolfinx_enstrophy as de

pytestmark = pytest.mark.parametrize("elements", ["scott-vogelius", "de-rham"])
X, Y = POINTS.T


def assert_close(actual, expected, tolerance=1e-10):
    np.testing.assert_allclose(np.squeeze(actual), expected, rtol=0, atol=tolerance)


def parabola(x):
    return 4 * x[1] * (1 - x[1]), 0 * x[1]


@pytest.mark.parametrize("wall", [de.FreeSlip(), de.NoSlip()], ids=["slip", "no slip"])
def test_gravity_leaves_a_fluid_at_rest(elements, wall):
    flow = walled(distorted_box((3, 3)), wall, reynolds=1e6, forcing=(0, -10))
    simulation = advanced(flow, 3, elements=elements)
    assert simulation.history["energy"].max() < 1e-26
    assert worst_residual(simulation) < 1e-9
    assert_close(simulation.probe(POINTS, "pressure"), 5 - 10 * Y)
    assert_close(simulation.force("bottom"), [0, -5])
    assert_close(simulation.force("left"), [0, 0])


@pytest.mark.parametrize("formulation", ["streamfunction", "mixed"])
def test_a_large_gradient_force_moves_nothing(elements, formulation):
    def gradient(x):
        return 1e6 * np.exp(x[0]) * np.sin(x[1]), 1e6 * np.exp(x[0]) * np.cos(x[1])

    flow = walled(distorted_box((3, 3)), reynolds=1e6, forcing=gradient)
    simulation = advanced(flow, 3, elements=elements, formulation=formulation)
    assert_close(simulation.probe(POINTS), 0, 1e-9)
    assert worst_residual(simulation) < 1e-9


def test_a_uniform_flow_on_the_torus_accelerates_with_the_mean_force(elements):
    torus = distorted_box((3, 3), periodic="xy")
    flow = de.Flow(torus, reynolds=math.inf, initial=(1, 2), forcing=lambda x, t: (2 * t, -1))
    simulation = advanced(flow, 3, dt=0.1, elements=elements)
    assert_close(simulation.probe(POINTS) - [1.09, 1.7], 0)
    assert_close(simulation.probe(POINTS, "pressure"), 0)
    assert np.abs(simulation.history["enstrophy"]).max() < 1e-10
    assert worst_residual(simulation) < 1e-9


@pytest.mark.parametrize("method", ["vorticity", "traction"])
@pytest.mark.parametrize("steps", [0, 2])
def test_an_accelerating_plug_flow_has_a_linear_pressure(elements, method, steps):
    walls = {
        "left": de.Dirichlet(lambda x, t: (1 + 3 * t + t**2, 0)),
        "right": de.Traction(lambda x, t: 2 + t),
        "top": de.FreeSlip(),
        "bottom": de.FreeSlip(),
    }
    flow = de.Flow(distorted_box((3, 3)), reynolds=10, boundaries=walls, initial=(1, 0))
    simulation = advanced(flow, steps, dt=0.1, elements=elements, boundary_method=method)
    t = simulation.t
    assert_close(simulation.probe(POINTS) - [1 + 3 * t + t**2, 0], 0)
    assert_close(simulation.probe(POINTS, "pressure"), 2 + t + (3 + 2 * t) * (1 - X), 1e-7)
    assert_close(simulation.force("left"), [-5 - 3 * t, 0], 1e-7)
    assert_close(simulation.force("right"), [2 + t, 0])
    assert worst_residual(simulation) < 1e-9


@pytest.mark.parametrize("initial", [parabola, de.Stokes()], ids=["given", "Stokes"])
def test_poiseuille_flow_has_its_pressure_and_forces(elements, initial):
    # The projection of ½|u|², which is quartic, cancels between P and p.
    flow = walled(distorted_box((3, 3)), de.Dirichlet(parabola), reynolds=10, initial=initial)
    simulation = advanced(flow, elements=elements)
    assert_close(simulation.probe(POINTS), np.transpose(parabola(POINTS.T)))
    assert_close(simulation.probe(POINTS, "vorticity"), 8 * Y - 4)
    assert_close(simulation.probe(POINTS, "pressure"), 0.8 * (0.5 - X))
    assert_close(sum(map(simulation.force, flow.boundaries)), 0)


def test_a_driven_channel_hands_its_forcing_to_the_walls(elements):
    channel = distorted_box((3, 3), periodic="x")
    flow = walled(channel, de.NoSlip(), reynolds=10, forcing=(0.8, 0), initial=de.Stokes())
    simulation = advanced(flow, elements=elements)
    assert_close(simulation.probe(POINTS), np.transpose(parabola(POINTS.T)))
    assert_close(simulation.probe(POINTS, "pressure"), 0)
    for wall in ("top", "bottom"):
        assert_close(simulation.force(wall), [0.4, 0])


def test_slip_couette_flow_has_the_slip_length_of_its_friction(elements):
    walls = {"bottom": de.Slip(2), "top": de.Slip(1, (1.75, 0))}  # slip lengths of ¼ and ½
    channel = distorted_box((3, 3), periodic="x")
    flow = de.Flow(channel, reynolds=5, boundaries=walls, initial=de.Stokes())
    simulation = advanced(flow, elements=elements)
    assert_close(simulation.probe(POINTS), np.column_stack([Y + 0.25, 0 * Y]))
    assert_close(simulation.probe(POINTS, "vorticity"), -1)
    assert_close(simulation.force("bottom"), [0.2, 0])
    assert_close(simulation.force("top"), [-0.2, 0])


def test_the_enstrophy_of_a_region_is_its_integral_there(elements):
    channel = de.Domain.box([(0, 1), (0, 1)], (3, 4), periodic="x")
    simulation = advanced(
        walled(channel, de.NoSlip(), reynolds=1, initial=parabola), 0, elements=elements
    )
    assert_close(simulation.enstrophy(lambda x: x[1] < 0.25), 7 / 6)  # ∫ ½ (4 − 8y)² dy
    assert_close(simulation.enstrophy(lambda x: x[1] > 2), 0)


def test_the_enstrophies_of_two_regions_add_up(elements):
    simulation = advanced(sample_flow("duct"), 1, elements=elements)
    parts = [
        simulation.enstrophy(lambda x: x[0] < 0.4),
        simulation.enstrophy(lambda x: x[0] >= 0.4),
    ]
    assert min(parts) > 0
    assert sum(parts) == pytest.approx(simulation.history["enstrophy"][-1], rel=1e-11)


def test_a_lid_driven_cavity_stays_divergence_free_with_a_mean_pressure_of_zero(elements):
    box = distorted_box((4, 4))
    walls = dict.fromkeys(box.boundaries, de.NoSlip()) | {"top": de.Dirichlet((1, 0))}
    simulation = advanced(de.Flow(box, reynolds=100, boundaries=walls), 5, elements=elements)
    u, p = simulation.velocity, simulation.pressure
    assert integral(ufl.div(u) ** 2 * ufl.dx) < 1e-24
    assert simulation.history["energy"][-1] > 1e-3
    assert abs(integral(p * ufl.dx)) < 1e-12 < 1e-3 < np.ptp(p.x.array)
    assert worst_residual(simulation) < 1e-9
