"""What each scheme and integrator keeps, and what it does not."""

import math
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
import ufl
from meshes import distorted_box
from schemes.sample_flows import (
    advanced,
    combination,
    drift,
    eddies,
    integral,
    sample_flow,
    strain_product,
    walled,
    worst_residual,
)

import dolfinx_enstrophy as de
from dolfinx_enstrophy.cases import KelvinHelmholtz

REFERENCE = Path(__file__).parents[1] / "data" / "kelvin-helmholtz-12-slip.csv"


def inviscid(name):
    return sample_flow(name, math.inf, forcing=None)


def test_the_shear_flow_follows_an_independent_program_and_never_gains_enstrophy():
    simulation = advanced(KelvinHelmholtz().flow(cells=12, reynolds=1e6), steps=100, dt=0.1)
    reference = np.genfromtxt(REFERENCE, delimiter=",", names=True, skip_header=1)
    for name in reference.dtype.names:
        np.testing.assert_allclose(simulation.history[name], reference[name], rtol=0, atol=1e-6)
    assert np.diff(simulation.history["enstrophy"]).max() < 0
    assert worst_residual(simulation) < 1e-9


@pytest.mark.parametrize(
    ("name", "elements", "integrator"),
    [
        ("box", "scott-vogelius", "midpoint"),
        ("channel", "scott-vogelius", "gauss2"),
        ("torus", "scott-vogelius", "gauss3"),
        ("torus", "de-rham", "midpoint"),
    ],
)
def test_energy_and_enstrophy_are_conserved_at_infinite_reynolds(name, elements, integrator):
    simulation = de.Simulation(inviscid(name), dt=0.02, elements=elements, integrator=integrator)
    start = simulation.velocity
    simulation.run(2, progress=False)
    assert drift(simulation.history["energy"]) < 1e-10
    assert drift(simulation.history["enstrophy"]) < 1e-10
    assert np.abs(simulation.velocity.x.array - start.x.array).max() > 0.01  # and it did move


@pytest.mark.parametrize("elements", ["scott-vogelius", "de-rham"])
def test_the_unstabilised_scheme_keeps_energy_and_breaks_the_enstrophy_law(elements):
    history = advanced(inviscid("channel"), 25, scheme="unstabilised", elements=elements).history
    assert drift(history["energy"]) < 1e-10
    assert drift(history["enstrophy"]) > 0.1
    assert history["energy_residual"].max() < 1e-9
    assert history["enstrophy_residual"].max() > 1e-3


@pytest.mark.parametrize("name", ["box", "torus"])
def test_meevc_keeps_energy_and_its_own_enstrophy(name):
    monitors = {"own": lambda simulation: integral(simulation.vorticity**2 / 2 * ufl.dx)}
    history = advanced(inviscid(name), 15, scheme="meevc", monitors=monitors).history
    assert drift(history["energy"]) < 1e-10
    assert drift(history["own"]) < 1e-10
    assert drift(history["enstrophy"]) > 1e-3


@pytest.mark.parametrize("integrator", ["euler", "radau2", "radau3"])
def test_radau_methods_dissipate_energy_and_enstrophy(integrator):
    history = advanced(inviscid("channel"), 6, dt=0.05, integrator=integrator).history
    for law in ("energy", "enstrophy"):
        change = np.diff(history[law])
        assert change.max() < -1e-11
        np.testing.assert_allclose(change, 0.05 * history[f"{law}_integrator"][1:], atol=1e-10)


@pytest.mark.parametrize("product", [lambda u, v: ufl.inner(u, v) * ufl.dx, strain_product])
def test_bdf2_dissipates_its_g_norms_by_the_second_difference(product):
    simulation = de.Simulation(inviscid("channel"), dt=0.05, integrator="bdf2")
    u = [simulation.velocity]
    simulation.run(0.3, callbacks=[lambda now: u.append(now.velocity)], progress=False)

    def square(*terms):
        w = combination(*terms)
        return integral(product(w, w))

    norms = [square((1, new)) + square((2, new), (-1, old)) for old, new in pairwise(u)]
    losses = [square((1, u[n]), (-2, u[n + 1]), (1, u[n + 2])) for n in range(len(u) - 2)]
    assert np.diff(norms).max() < 0
    np.testing.assert_allclose(-np.diff(norms), losses, rtol=0, atol=1e-10 * norms[0])


def test_an_unresolved_no_slip_channel_stays_bounded():
    channel = distorted_box((4, 4), periodic="x")
    simulation = advanced(walled(channel, de.NoSlip(), reynolds=1e6, initial=eddies), 100, dt=0.05)
    history = simulation.history
    assert np.diff(history["energy"]).max() < 0
    assert history["enstrophy"].max() < 3 * history["enstrophy"][0]
    assert worst_residual(simulation) < 1e-9


@pytest.mark.parametrize("formulation", ["streamfunction", "mixed"])
@pytest.mark.parametrize("scheme", ["enstrophy", "unstabilised", "meevc"])
def test_a_stokes_start_is_steady_when_it_is_too_slow_to_advect(scheme, formulation):
    slow = 1e-9
    walls = {
        "left": de.Dirichlet(lambda x: (slow * np.cos(x[1]), 0)),
        "right": de.Traction(lambda x: slow * x[1]),
        "bottom": de.Slip(2),
        "top": de.FreeSlip(),
    }
    forcing = lambda x: slow * np.array(eddies(x))
    data = {"boundaries": walls, "forcing": forcing, "initial": de.Stokes()}
    flow = de.Flow(distorted_box((3, 3)), reynolds=2, **data)
    simulation = advanced(flow, dt=1, scheme=scheme, formulation=formulation, integrator="euler")
    assert drift(simulation.history["enstrophy"]) < 1e-7
