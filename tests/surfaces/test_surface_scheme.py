"""The scheme on surfaces, against exact flows and against the plane."""

import logging
import math

from mpi4py import MPI

import basix
import numpy as np
import pytest
import ufl
from dolfinx import fem
from meshes import cap, shuffled, surface_mesh, torus
from schemes.sample_flows import drift

import dolfinx_enstrophy as de
from dolfinx_enstrophy.domain import curved, simplices
from dolfinx_enstrophy.spaces.gaussian_curvature import gaussian_curvature
from dolfinx_enstrophy.spaces.reference import physical_points
from symbolic import SurfaceFlow

AXIS = np.array([1, 2, 2]) / 3


def run(flow, t_end, **settings):
    simulation = de.Simulation(flow, **settings)
    simulation.run(t_end, progress=False)
    return simulation


def error(simulation, exact, field="velocity"):
    """The relative error in the mean square, at quadrature points of the cells."""
    function = getattr(simulation, field)
    mesh = function.function_space.mesh
    degree = simulation.velocity.ufl_element().degree
    points, _ = basix.make_quadrature(mesh.basix_cell(), 2 * degree + 2)
    x = physical_points(mesh, points)
    ours = function.eval(x, np.repeat(np.arange(len(x) // len(points)), len(points)))
    theirs = np.reshape(exact(x.T, simulation.t), (-1, len(x))).T
    if field == "pressure":
        ours, theirs = ours - ours.mean(), theirs - theirs.mean()
    return np.linalg.norm(ours - theirs) / np.linalg.norm(theirs)


def rate(simulations, exact, field="velocity"):
    return np.log2(np.divide(*(error(it, exact, field) for it in simulations)))


def residuals(simulation):
    return {k: v.max() for k, v in simulation.history.items() if k.endswith("_residual")}


def forced(domain, exact, **more):
    data = {"initial": exact.velocity, "forcing": exact.forcing}
    return de.Flow(domain, reynolds=exact.reynolds, **data, **more)


def eddies(x):
    """∇ψ × x for a ψ with no symmetry."""
    slope = np.array(
        [3 * np.cos(3 * x[0] + x[1]) * x[2], np.cos(3 * x[0] + x[1]) * x[2] + x[0], x[1]]
    )
    return np.cross(slope + np.array([x[1], x[2], np.sin(3 * x[0] + x[1])]), x, axis=0) / 2


def turning(x, t=0):
    return np.cross(AXIS[:, None], x, axis=0)


@pytest.mark.parametrize(
    ("make", "characteristic"),
    [
        (lambda: de.Domain.sphere(3, 7), 2),
        (lambda: de.Domain.sphere(3).straightened(), 2),
        (lambda: torus(8, 5, distort=0.3), 0),
    ],
)
def test_the_curvature_adds_up_as_gauss_and_bonnet_say(make, characteristic):
    kappa = gaussian_curvature(make().mesh)
    total = MPI.COMM_WORLD.allreduce(fem.assemble_scalar(fem.form(kappa * ufl.dx(degree=8))))
    assert total == pytest.approx(2 * np.pi * characteristic, abs=1e-6)


def test_the_curvature_of_a_torus_and_of_a_cap_is_right_at_each_point():
    kappa = gaussian_curvature(torus(40, 20).mesh)
    ring = np.hypot(*kappa.function_space.tabulate_dof_coordinates().T[:2])
    assert kappa.x.array == pytest.approx((ring - 2) / ring, abs=0.06)
    assert gaussian_curvature(cap(8).mesh).x.array == pytest.approx(1, abs=0.06)


def test_the_rossby_haurwitz_wave_converges_at_third_order_about_any_axis_at_any_radius():
    exact = SurfaceFlow.rossby_haurwitz(6e6, axis=AXIS)
    flows = (
        de.Flow(
            de.Domain.sphere(cells, 6e6),
            reynolds=math.inf,
            initial=exact.velocity,
            terms=[de.Coriolis(2 * 9.29 * AXIS)],
        )
        for cells in (4, 8)
    )
    simulations = [run(it, 0.3, dt=0.02, integrator="explicit") for it in flows]
    assert rate(simulations, exact.velocity) > 2.8
    assert rate(simulations, exact.pressure, "pressure") > 1.8


@pytest.mark.parametrize("shape", ["sphere", "torus", "cap"])
def test_a_manufactured_flow_converges_at_third_order_and_its_budgets_close(shape):
    exact = (SurfaceFlow.torus if shape == "torus" else SurfaceFlow.sphere)(reynolds=10)
    domains = {
        "sphere": map(de.Domain.sphere, (3, 6)),
        "torus": (torus(2 * cells, cells, distort=0.2) for cells in (6, 12)),
        "cap": map(cap, (4, 8)),
    }
    walls = {"rim": de.Dirichlet(exact.velocity)} if shape == "cap" else {}
    flows = (forced(it, exact, boundaries=walls) for it in domains[shape])
    simulations = [run(it, 0.2, dt=0.05, integrator="radau2") for it in flows]
    assert rate(simulations, exact.velocity) > 2.8
    assert rate(simulations, exact.vorticity, "vorticity") > 1.8
    assert max(residuals(simulations[1]).values()) < 1e-10
    assert simulations[1].history["divergence"].max() < 1e-11
    assert not simulations[1]._evolution.health.warnings


@pytest.mark.parametrize("scheme", ["upwind", "unstabilised", "meevc"])
def test_the_other_schemes_converge_too(scheme):
    exact = SurfaceFlow.sphere(reynolds=10)
    flows = (forced(de.Domain.sphere(cells), exact) for cells in (2, 4))
    simulations = [run(it, 0.1, dt=0.02, scheme=scheme) for it in flows]
    assert rate(simulations, exact.velocity) > 2.8
    assert residuals(simulations[1])["energy_residual"] < 1e-10


@pytest.mark.parametrize("integrator", ["midpoint", "explicit"])
def test_energy_and_potential_enstrophy_stay_for_a_thousand_steps(integrator):
    earth = de.Coriolis(lambda x: 5 * x[2])
    flow = de.Flow(de.Domain.sphere(2), reynolds=math.inf, initial=eddies, terms=[earth])
    history = run(flow, 10, dt=0.01, integrator=integrator).history
    assert max(drift(history[law]) for law in ("energy", "potential_enstrophy")) < 1e-10
    assert drift(history["enstrophy"]) > 1e-2


def test_viscosity_leaves_a_rigid_rotation_all_but_alone():
    flows = (de.Flow(de.Domain.sphere(cells), reynolds=1, initial=turning) for cells in (2, 4))
    simulations = [run(it, 1, dt=0.25) for it in flows]
    coarse, fine = (drift(it.history["energy"]) for it in simulations)
    assert fine < min(coarse / 12, 1e-3)
    assert simulations[1].history["enstrophy"][0] == pytest.approx(8 * np.pi / 3, rel=1e-3)


def test_a_free_slip_rim_leaves_a_rotation_about_its_axis_alone():
    spin = lambda x, t=0: np.array([-x[1], x[0], 0 * x[0]])
    flow = de.Flow(cap(6), reynolds=1, boundaries={"rim": de.FreeSlip()}, initial=spin)
    simulation = run(flow, 1, dt=0.25)
    assert error(simulation, spin) < 1e-3
    assert error(simulation, lambda x, t: 2 * x[2], "vorticity") < 1e-2


@pytest.mark.parametrize("degree", [2, 3])
def test_a_harmonic_decays_at_the_rate_of_its_degree(degree):
    slope, radius = np.polynomial.Legendre.basis(degree).deriv(), 3
    start = lambda x: slope(AXIS @ x / radius) * turning(x)
    flow = de.Flow(de.Domain.sphere(6, radius), viscosity=0.5, initial=start)
    energy = run(flow, 0.2, dt=0.05).history["energy"]
    exact = 0.5 * (degree * (degree + 1) - 2) / radius**2
    assert np.log(energy[0] / energy[-1]) / 0.4 == pytest.approx(exact, rel=3e-3)


def test_viscosity_can_raise_the_enstrophy_on_a_torus_at_the_rate_that_is_proved():
    def start(x):
        return (1 - 0.2 * (np.hypot(x[0], x[1]) - 2)) * np.array([-x[1], x[0], 0 * x[0]])

    history = run(de.Flow(torus(32, 16), viscosity=1, initial=start), 1e-3, dt=1e-3).history
    gain = history["enstrophy_viscous"][1] + history["enstrophy_curvature"][1]
    assert gain == pytest.approx(2 * np.pi**2 * 0.2 * (8 - 23 * 0.2), rel=0.02)


def test_a_channel_that_is_rolled_up_has_the_flow_of_the_flat_one():
    flat = de.Domain.box([(0, 2), (0, 1)], (10, 5))
    rolled = lambda x, y: np.stack([np.sin(x), y, np.cos(x)], axis=-1)
    nodes = curved.nodes_of(curved.with_order(flat.mesh, 3))
    mesh = surface_mesh(simplices.global_vertices(flat.mesh), rolled(nodes[..., 0], nodes[..., 1]))
    sides = {
        "left": lambda x: np.isclose(x[0], 0),
        "right": lambda x: np.isclose(x[2], np.cos(2)),
        "bottom": lambda x: np.isclose(x[1], 0),
        "top": lambda x: np.isclose(x[1], 1),
    }
    points, found = np.array([[0.5, 0.33], [1.3, 0.71], [1.93, 0.47]]), []
    for domain, at in (flat, points), (de.Domain(mesh, sides), rolled(*points.T)):
        inflow = lambda x, at=at: (x[1] * (2 - x[1]), x[1] * (1 - x[1]), 0)[: at.shape[1]]
        walls = {"left": de.Dirichlet(inflow), "right": de.Outlet(1)}
        walls |= {"bottom": de.NoSlip(), "top": de.FreeSlip()}
        dye = de.Scalar(0.1, boundaries={"left": 1})
        flow = de.Flow(domain, reynolds=20, boundaries=walls, scalars={"dye": dye})
        simulation = run(flow, 1, dt=0.1, penalty=40)
        scalars = (simulation.probe(at, it)[:, 0] for it in ("pressure", "dye"))
        found.append([simulation.probe(at)[:, 1], *scalars, 3 * [simulation.force("bottom")[1]]])
        assert max(residuals(simulation).values()) < 1e-9
    assert np.array(found[1]) == pytest.approx(np.array(found[0]), abs=1e-3)


def stirred_history(seed=None):
    domain = de.Domain.sphere(3) if seed is None else shuffled(de.Domain.sphere(3), seed)
    terms = [de.Coriolis((0, 0, 4)), de.RandomForcing(math.sqrt(20), 0.3)]
    dye = de.Scalar(0.01, initial=lambda x: x[0])
    flow = de.Flow(domain, reynolds=100, initial=eddies, terms=terms, scalars={"dye": dye})
    history = run(flow, 0.3, dt=0.05).history
    names = "energy", "enstrophy", "potential_enstrophy", "dye_variance", "energy_stirring"
    return np.array([history[it] for it in names])


def test_flipped_and_renumbered_cells_give_the_same_history_on_one_rank_and_on_three(on_ranks):
    history = stirred_history()
    assert stirred_history(1) == pytest.approx(history, rel=1e-11)
    assert on_ranks(3, stirred_history, 2) == pytest.approx(history, rel=1e-11)


def test_stirring_gives_its_power_to_the_harmonics_of_its_wavenumber():
    stirring = de.RandomForcing(math.sqrt(5 * 6) / 2, 1e-3)
    simulation = run(de.Flow(de.Domain.sphere(5, 2), viscosity=0.1, terms=[stirring]), 6, dt=0.5)
    _, energies = simulation.spectrum()
    assert energies[5] > 0.95 * energies.sum()
    assert simulation.history["energy_stirring"][-1] == pytest.approx(1e-3, rel=0.03)
    with pytest.raises(de.InputError, match="No wave near"):
        de.Simulation(de.Flow(de.Domain.sphere(2), viscosity=1, terms=[de.RandomForcing(0.5, 1)]))


def test_a_rigid_rotation_carries_a_dye_round_and_keeps_its_integral_and_variance():
    blob = lambda x: np.exp(3 * x[0])
    flow = de.Flow(
        de.Domain.sphere(5),
        viscosity=0,
        initial=lambda x: (-x[1], x[0], 0),
        scalars={"dye": de.Scalar(0, initial=blob)},
    )
    simulation = run(flow, np.pi / 2, dt=np.pi / 64, scalar_upwind=0)
    assert simulation.probe([[0, 1, 0]], "dye")[0, 0] == pytest.approx(np.exp(3), rel=0.01)
    assert max(drift(simulation.history[f"dye_{it}"]) for it in ("integral", "variance")) < 1e-11


def test_a_datum_s_normal_part_is_dropped_with_a_warning_if_it_is_large(caplog):
    def warnings(**data):
        caplog.clear()
        with caplog.at_level(logging.WARNING):
            simulation = run(de.Flow(de.Domain.sphere(3), reynolds=100, **data), 0.6, dt=0.1)
        return simulation, [it.getMessage() for it in caplog.records]

    simulation, (message,) = warnings(initial=lambda x: turning(x) + x)
    assert "initial velocity" in message
    assert error(simulation, turning) < 1e-2
    assert "forcing" in warnings(forcing=lambda x, t: turning(x) + 3 * t * x)[1][0]
    assert not warnings(initial=lambda x: turning(x) + 0.01 * x)[1]


def test_one_number_for_f_changes_only_the_pressure_and_the_run_says_so(caplog):
    flows = (
        de.Flow(de.Domain.sphere(2), reynolds=100, initial=eddies, terms=terms)
        for terms in ([], [de.Coriolis(7)])
    )
    plain, turned = (run(it, 0.2, dt=0.05).probe([AXIS]) for it in flows)
    assert turned == pytest.approx(plain, abs=1e-10)
    assert caplog.text.count("not a surface's rotation") == 1


def test_a_torque_against_a_drag_has_a_rigid_rotation_for_its_steady_state():
    flow = de.Flow(de.Domain.sphere(3), reynolds=10, forcing=turning, terms=[de.Drag(2)])
    simulation = de.Simulation(flow, formulation="mixed")
    simulation.steady(progress=False)
    assert error(simulation, lambda x, t: turning(x) / 2) < 5e-3


def test_a_function_on_the_surface_is_a_datum():
    domain = de.Domain.sphere(3)
    start = fem.Function(fem.functionspace(domain.mesh, ("P", 3, (3,))))
    start.interpolate(turning)
    simulation = de.Simulation(de.Flow(domain, reynolds=1, initial=start))
    assert error(simulation, turning) < 5e-3
    assert simulation.live("velocity").copy().eval(*first_middle(domain)) == pytest.approx(
        turning(first_middle(domain)[0].T).ravel(), abs=5e-3
    )


def first_middle(domain):
    return physical_points(domain.mesh, np.full((1, 2), 1 / 3))[:1], [0]


def test_on_the_sphere_velocities_of_degree_3_are_of_fourth_order():
    exact = SurfaceFlow.sphere(reynolds=10)
    flows = (forced(de.Domain.sphere(cells), exact) for cells in (4, 8))
    assert rate([run(it, 0.01, dt=0.005, degree=3) for it in flows], exact.velocity) > 3.7


@pytest.mark.parametrize(
    ("flow", "settings", "words"),
    [
        ({}, {"elements": "scott-vogelius"}, "scott-vogelius elements do not exist on a surface"),
        ({}, {"boundary_method": "traction"}, "traction method is not for surfaces"),
        ({}, {"scheme": "helicity"}, "helicity"),
        ({}, {"solver": "iterative"}, "iterative solver needs a domain in the plane or in space"),
        ({}, {"geometry": "faceted"}, "slips along a polygon"),
        ({"terms": [de.Coriolis(0, beta=1)]}, {}, "takes no beta"),
        ({"boundaries": {"rim": de.FreeSlip(1)}}, {}, "shape_operator"),
        ({"initial": (1, 0)}, {}, "3 components"),
    ],
)
def test_what_does_not_apply_on_a_surface_is_refused_by_name(flow, settings, words):
    data = {"boundaries": {"rim": de.FreeSlip()}} | flow
    with pytest.raises(de.InputError, match=words):
        de.Simulation(de.Flow(cap(4), reynolds=1, **data), **settings)
