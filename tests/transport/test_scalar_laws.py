"""What a scalar keeps, and the budgets of what it does not."""

import math

import numpy as np
import pytest
from meshes import annulus, distorted_box
from scalar_flows import eddies, heated_duct, stepped, stirred_dye, walls

import dolfinx_enstrophy as de
from dolfinx_enstrophy.stepping import INTEGRATORS


def drift(column):
    return np.ptp(column) / abs(column[0])


def residuals(history):
    names = [it for it in history if it.endswith("_residual") and "stretching" not in it]
    return {name: history[name].max() for name in names}


@pytest.mark.parametrize("elements", ["scott-vogelius", "de-rham"])
def test_the_integral_and_the_variance_last_a_thousand_steps(elements):
    simulation = stepped(stirred_dye(), 0.01, 1000, elements=elements, scalar_upwind=0)
    assert drift(simulation.history["T_integral"]) < 1e-10
    assert drift(simulation.history["T_variance"]) < 1e-10
    assert np.ptp(simulation.history["T_max"]) > 0.1


def test_the_default_keeps_the_integral_and_only_lowers_the_variance():
    history = stepped(stirred_dye(), 0.02, 100).history
    assert drift(history["T_integral"]) < 1e-12
    assert (np.diff(history["T_variance"]) < 0).all()
    assert abs(history["T_variance_boundary"]).max() < 1e-13


def test_kinetic_and_potential_energy_are_exchanged_exactly():
    history = stepped(stirred_dye(buoyancy=(0.3, 4)), 0.02, 100).history
    assert np.ptp(history["energy"]) > 0.01
    assert np.ptp(history["energy"] + history["potential_energy"]) < 1e-11
    assert np.allclose(history["energy_buoyancy"], -history["potential_energy_buoyancy"], 0, 1e-12)


def test_a_passive_scalar_leaves_the_flow_as_it_was():
    dyed = stirred_dye()
    plain = de.Flow(dyed.domain, reynolds=math.inf, boundaries=dyed.boundaries, initial=eddies)
    first, second = (stepped(it, 0.05, 5).velocity.x.array for it in (dyed, plain))
    assert abs(first - second).max() < 1e-13


def sloping_basin():
    domain = distorted_box((6, 4))
    x = domain.mesh.geometry.x
    x[:, 1] += (1 - x[:, 1]) * (0.5 * x[:, 0] + 0.1 * np.sin(7 * x[:, 0]))
    return domain


@pytest.mark.parametrize("diffusivity", [0, 0.01])
@pytest.mark.parametrize("wall", [de.NoSlip(), de.FreeSlip(0)], ids=["no slip", "free slip"])
def test_a_stratified_fluid_rests_over_a_sloping_bottom(wall, diffusivity, caplog):
    domain = sloping_basin()
    layers = lambda x: 10 + 3 * x[1] + (0 if diffusivity else 2 * x[1] ** 2)
    scalar = de.Scalar(
        diffusivity, initial=layers, boundaries=walls(domain, layers), buoyancy=(0, 9)
    )
    flow = de.Flow(domain, reynolds=1e4, boundaries=walls(domain, wall), scalars={"T": scalar})
    simulation = stepped(flow, 0.1, 20, elements="de-rham")
    free_fall = 9 * 15 * 2  # the speed that the force would give with no pressure against it
    assert abs(simulation.velocity.x.array).max() < 1e-13 * free_fall
    assert not caplog.text


@pytest.mark.parametrize("integrator", INTEGRATORS)
def test_every_budget_closes_with_every_integrator(integrator):
    history = stepped(heated_duct(), 0.05, 8, integrator=integrator).history
    assert len(found := residuals(history)) == 8
    assert max(found.values()) < 1e-10, found
    assert history["T_integral_source"][-1] > 0.1


@pytest.mark.parametrize(
    "settings",
    [{"solver": "newton"}, {"formulation": "mixed"}, {"scheme": "upwind"}, {"degree": 1}],
    ids=str,
)
def test_every_budget_closes_with_other_methods(settings):
    assert max(residuals(stepped(heated_duct(), 0.1, 3, **settings).history).values()) < 1e-10


def test_the_fluxes_through_the_sides_are_what_the_integral_changes_by():
    simulation = stepped(heated_duct(), 0.1, 3, integrator="euler")
    history, sides = simulation.history, simulation.flow.domain.boundaries
    for name, source in {"T": 0.3 * 2, "dye": 0}.items():
        change = np.diff(history[f"{name}_integral"])[-1] / 0.1
        assert change == pytest.approx(source - sum(simulation.flux(it, name) for it in sides))
    assert simulation.flux("bottom", "T") == pytest.approx(-2 / 9)


def test_the_budgets_close_on_curved_walls():
    domain = annulus(12)
    scalar = de.Scalar(0.02, initial=lambda x: x[0], boundaries={"inner": 1}, buoyancy=(0, 3))
    flow = de.Flow(
        domain, reynolds=50, boundaries=walls(domain, de.FreeSlip()), scalars={"T": scalar}
    )
    history = stepped(flow, 0.1, 4).history
    assert max(residuals(history).values()) < 1e-10
    assert np.allclose(history["energy_buoyancy"], -history["potential_energy_buoyancy"], 0, 1e-12)


def test_the_budgets_close_in_three_dimensions():
    domain = distorted_box((2, 2, 2))
    scalars = {
        "T": de.Scalar(0.1, initial=0.5, boundaries={"left": 1, "right": 0}, buoyancy=(0, 0, 5)),
        "dye": de.Scalar(0, initial=lambda x: x[2]),
    }
    boundaries, terms = walls(domain, de.NoSlip()), [de.Coriolis((0, 1, 2))]
    flow = de.Flow(domain, reynolds=10, boundaries=boundaries, scalars=scalars, terms=terms)
    history = stepped(flow, 0.1, 3).history
    assert max(residuals(history).values()) < 1e-10
    assert abs(history["energy_coriolis"]).max() < 1e-13 * history["energy_buoyancy"].max()
    assert drift(history["dye_integral"]) < 1e-12
