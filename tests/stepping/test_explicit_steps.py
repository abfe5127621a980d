"""Explicit steps: their order, their laws, their limit of stability, and what they refuse."""

import math
import sys
from dataclasses import replace

import numpy as np
import pytest
from meshes import distorted_box
from schemes.sample_flows import POINTS, advanced, drift, sample_flow, worst_residual

import dolfinx_enstrophy as de
from demos import spectral
from dolfinx_enstrophy.stepping import additive
from symbolic import additive as proved


def explicit(flow, t_end, **settings):
    simulation = de.Simulation(flow, integrator="explicit", **settings)
    simulation.run(t_end, progress=False)
    return simulation


def turbulence(cells=8, reynolds=math.inf, **more):
    domain = distorted_box((cells, cells), periodic="xy", seed=2)
    return de.Flow(domain, reynolds=reynolds, initial=spectral.eddies, **more)


def own_share(simulation, law):
    """The most that a step misses a law by, over the quantity."""
    history = simulation.history
    return np.abs(history["dt"] * history[f"{law}_integrator"] / history[law]).max()


def test_the_tables_are_those_whose_order_is_proved():
    for name in ("EXPLICIT", "IMPLICIT", "WEIGHTS"):
        exact = np.array(getattr(proved, name), dtype=float)
        assert getattr(additive, name) == pytest.approx(exact, abs=1e-16)
    assert pytest.approx(additive.EXPLICIT.sum(axis=1), abs=1e-15) == additive.NODES


def test_the_radius_is_that_of_the_largest_stable_half_disc():
    powers = [np.linalg.matrix_power(additive.EXPLICIT, k).sum(axis=1) for k in range(6)]
    growth = np.polynomial.Polynomial([1, *(powers @ additive.WEIGHTS)])
    disc = np.outer(np.linspace(0, 1, 200), np.exp(1j * np.linspace(np.pi / 2, np.pi, 200)))
    assert np.abs(growth(additive.RADIUS * disc)).max() < 1 + 1e-12
    assert np.abs(growth(1.01 * additive.RADIUS * disc)).max() > 1


@pytest.mark.parametrize(
    ("name", "reynolds", "settings"),
    [
        ("torus", 1000, {}),
        ("box", 1000, {"elements": "de-rham"}),
        ("belts", 1000, {"upwind": 0}),
        ("channel", 1000, {"scheme": "meevc"}),
    ],
)
def test_the_error_against_gausss_method_is_of_fourth_order(name, reynolds, settings):
    flow = sample_flow(name, reynolds)
    exact = advanced(flow, 16, 0.0025, integrator="gauss3", **settings).probe(POINTS)
    errors = [
        np.abs(explicit(flow, 0.04, dt=dt, **settings).probe(POINTS) - exact).max()
        for dt in (0.005, 0.0025)
    ]
    assert np.log2(errors[0] / errors[1]) > 3.7


@pytest.mark.parametrize("elements", ["scott-vogelius", "de-rham"])
def test_with_no_viscosity_energy_and_enstrophy_stay_as_they_are(elements):
    history = explicit(turbulence(), 0.5, elements=elements).history
    assert max(drift(history[law]) for law in ("energy", "enstrophy")) < 1e-12
    assert history["rejected"].sum() <= 2


def test_with_viscosity_and_forcing_each_step_keeps_both_laws():
    simulation = explicit(sample_flow("channel", 300), 0.3)
    assert max(own_share(simulation, law) for law in ("energy", "enstrophy")) < 1e-12
    assert worst_residual(simulation) < 1e-12


def test_a_flow_of_one_wavelength_decays_at_its_exact_rate():
    """Its two gradients are all but parallel."""
    cell = lambda x: np.array([np.sin(x[0]) * np.cos(x[1]), -np.cos(x[0]) * np.sin(x[1])])
    domain = de.Domain.box([(0, 2 * np.pi)] * 2, 12, periodic="xy")
    history = explicit(de.Flow(domain, reynolds=50, initial=cell), 2, elements="de-rham").history
    assert history["energy"] == pytest.approx(np.pi**2 * np.exp(-4 * history["t"] / 50), rel=1e-3)


def test_rotation_leaves_the_potential_enstrophy_as_it_is():
    history = explicit(turbulence(terms=[de.Coriolis(0, beta=30)]), 0.2, elements="de-rham").history
    assert max(drift(history[law]) for law in ("energy", "potential_enstrophy")) < 1e-12


@pytest.mark.parametrize("scheme", ["enstrophy", "upwind", "unstabilised", "meevc"])
@pytest.mark.parametrize("reynolds", [1, 1000])
def test_an_open_flow_agrees_with_implicit_steps_whether_viscosity_is_stiff_or_not(
    scheme, reynolds
):
    flow = sample_flow("duct", reynolds)
    ours = explicit(flow, 0.1, dt=0.005, scheme=scheme)
    theirs = advanced(flow, 20, 0.005, integrator="radau2", scheme=scheme)
    assert np.abs(ours.probe(POINTS) - theirs.probe(POINTS)).max() < 1e-3
    assert ours.history["energy_residual"].max() < 1e-10
    assert ours.history["divergence"].max() < 1e-11


def test_a_lid_that_starts_at_once_over_thin_cells_needs_no_short_steps():
    domain = de.Domain.box([(0, 1), (0, 1)], 8)
    domain.mesh.geometry.x[:, 1] = 1 - (1 - domain.mesh.geometry.x[:, 1]) ** 3
    walls = dict.fromkeys(domain.boundaries, de.NoSlip()) | {"top": de.Dirichlet((1, 0))}
    flow = de.Flow(domain, reynolds=10, boundaries=walls)
    ours, steady = explicit(flow, 3, dt=0.02), de.Simulation(flow)
    steady.steady(progress=False)
    assert np.abs(ours.probe(POINTS) - steady.probe(POINTS)).max() < 1e-5
    assert own_share(explicit(replace(flow, initial=de.Stokes()), 0.3, dt=0.02), "energy") < 1e-12


@pytest.mark.parametrize("solver", ["direct", "iterative"])
def test_a_flow_in_3d_agrees_with_implicit_steps(solver):
    domain = de.Domain.box([(0, 1)] * 3, 2)
    walls = dict.fromkeys(domain.boundaries, de.NoSlip())
    walls |= {"left": de.Pressure(1), "right": de.Outlet()}
    flow, middle = de.Flow(domain, reynolds=5, boundaries=walls), [[0.4, 0.45, 0.55]]
    ours = explicit(flow, 0.1, dt=0.02, solver=solver)
    theirs = advanced(flow, 5, 0.02, integrator="radau2")
    assert ours.probe(middle) == pytest.approx(theirs.probe(middle), abs=1e-4)
    assert ours.probe(middle)[0, 0] > 0.05
    assert worst_residual(ours) < 1e-9


def test_the_chosen_step_is_near_the_limit_and_a_longer_one_is_refused():
    flow = turbulence(reynolds=20_000)
    chosen = explicit(flow, 0.4, elements="de-rham", fields_every=de.Every(time=1))
    longer = de.Simulation(
        flow, dt=2 * chosen.history["dt"].max(), integrator="explicit", elements="de-rham"
    )
    with pytest.raises(de.SolverError, match=r"misses the law .* stable up to about"):
        longer.run(0.4, progress=False)
    assert np.all(np.diff(longer.history["enstrophy"]) < 0)
    short = explicit(flow, 0.4, dt=0.002, elements="de-rham")
    assert np.abs(chosen.probe(POINTS) - short.probe(POINTS)).max() < 0.02


def test_a_stratified_fluid_stays_at_rest_and_a_gravity_wave_limits_the_step():
    domain = distorted_box((4, 4), seed=1)
    walls = dict.fromkeys(domain.boundaries, de.FreeSlip())

    def history(tilt, t_end=2, **settings):
        heat = de.Scalar(0, initial=lambda x: 300 + x[1] + tilt * x[0], buoyancy=(0, 400))
        flow = de.Flow(domain, viscosity=0, boundaries=walls, scalars={"T": heat})
        return explicit(flow, t_end, upwind=0, **settings).history

    rest = history(0, 20)
    assert rest["energy"].max() < 1e-16
    assert 0.5 < rest["dt"].max() * math.sqrt(400) / additive.RADIUS < 1
    with pytest.raises(de.SolverError, match="stable up to"):
        history(1e-3, 20, dt=0.25)
    waves = history(1e-3)
    assert drift(waves["energy"] + waves["potential_energy"]) < 1e-13
    assert waves["energy"].max() < 400 * 1e-6 / 24 * 1.001  # all that the tilt makes available


def test_a_step_that_is_unstable_for_a_scalar_alone_is_refused():
    dye = de.Scalar(0, initial=lambda x: np.sin(2 * np.pi * x[0]))
    flow = replace(turbulence(), initial=(1, 0), scalars={"dye": dye})
    with pytest.raises(de.SolverError, match="variance of 'dye'"):
        explicit(flow, 2, dt=0.012, elements="de-rham", scalar_upwind=100)


def stepped(out=None, restart=False, callbacks=()):
    flow, method = turbulence(6, 1000), {"integrator": "explicit", "elements": "de-rham"}
    simulation = de.Simulation(flow, out=out, restart=restart, fields=[], **method)
    simulation.run(0.12, callbacks=callbacks, progress=False)
    return {name: simulation.history[name] for name in ("t", "energy", "enstrophy")}


def test_a_run_takes_the_same_steps_when_it_is_resumed_on_three_ranks(on_ranks, tmp_path):
    with pytest.raises(SystemExit):
        stepped(tmp_path / "run", callbacks=[(de.Every(steps=16), lambda _: sys.exit())])
    resumed = on_ranks(3, stepped, tmp_path / "run", True)
    for name, values in stepped().items():
        assert resumed[name] == pytest.approx(values, rel=1e-9)


@pytest.mark.parametrize(
    ("settings", "words"),
    [({"boundary_method": "traction"}, "traction method"), ({"solver": "newton"}, "Newton")],
)
def test_what_an_explicit_step_cannot_do_is_refused(settings, words):
    with pytest.raises(de.InputError, match=words):
        de.Simulation(sample_flow("no slip"), integrator="explicit", **settings)
