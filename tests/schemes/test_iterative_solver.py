"""The solver that factorises nothing, against the direct one."""

import logging

import pytest
from schemes.sample_flows import advanced, assert_agree, observed, worst_residual
from schemes.sample_flows import sample_flow as plane_flow
from schemes.test_three_dimensions import PENALTY, assert_laws_close, flow_of, outcome, sample_flow

import dolfinx_enstrophy as de
from dolfinx_enstrophy import limits
from dolfinx_enstrophy.settings import Settings, resolved

ITERATIVE = (("solver", "iterative"),)
REDUCED = (("delta", 1e-3), ("penalty", 100), ("reduced_penalty", 30))


@pytest.mark.parametrize(
    ("name", "choices"),
    [("torus", ()), ("open cavity", ()), ("tunnel", REDUCED), ("box", (("degree", 2),))],
)
def test_it_gives_the_direct_solvers_flow_and_keeps_the_laws(name, choices):
    direct, iterative = (outcome(name, (*PENALTY, *choices, *solver)) for solver in ((), ITERATIVE))
    assert_laws_close(iterative)
    assert iterative["divergence"].max() < 1e-11
    assert_agree(flow_of(direct), flow_of(iterative), 1e-9)


def stokes_start(solver):
    flow = sample_flow("open tunnel")
    flow = de.Flow(flow.domain, reynolds=1, boundaries=flow.boundaries, initial=de.Stokes())
    simulation = advanced(flow, 1, dt=0.05, degree=1, integrator="euler", solver=solver)
    return {
        "force": simulation.force("hole"),
        "pressure": simulation.probe([[0.5, 0.4, 0.3]], "pressure"),
        "enstrophy": simulation.history["enstrophy"],
    }


def test_on_three_ranks_it_finds_a_viscous_flow_and_its_forces(on_ranks):
    assert_agree(stokes_start("direct"), on_ranks(3, stokes_start, "iterative"), 1e-9)


def channel(solver):
    domain = de.Domain.box(3 * [(0, 1)], cells=6)
    walls = {side: de.FreeSlip() for side in ("bottom", "top", "front", "back")}
    ends = {"left": de.Dirichlet(lambda x: (1 + x[1] * x[2], 0, 0)), "right": de.Traction()}
    flow = de.Flow(domain, reynolds=100, boundaries=walls | ends, initial=de.Stokes())
    simulation = de.Simulation(flow, dt=0.05, degree=1, integrator="euler", solver=solver)
    return {law: simulation.history[law] for law in ("energy", "enstrophy")}


def test_it_converges_when_two_ranks_share_many_facets(on_ranks):
    assert_agree(channel("direct"), on_ranks(2, channel, "iterative"), 1e-9)


@pytest.mark.parametrize(
    ("share", "solver", "chosen"),
    [(0.9, "auto", True), (1.1, "auto", False), (0.9, "direct", False)],
)
def test_it_is_the_default_when_the_factors_would_not_fit(
    monkeypatch, caplog, share, solver, chosen
):
    monkeypatch.setenv(limits.MEMORY_VARIABLE, str(share * limits.factor_estimate(48, 1) / 1e9))
    with caplog.at_level(logging.INFO, "dolfinx_enstrophy"):
        de.Simulation(sample_flow("box"), dt=0.1, degree=1, solver=solver)
    assert ("solved iteratively" in caplog.text) == chosen


@pytest.mark.parametrize(
    ("requested", "need"),
    [
        ({"elements": "guzman-neilan"}, "one of the elements de-rham, de-rham-trimmed"),
        ({"scheme": "meevc"}, "one of the schemes enstrophy, upwind, unstabilised"),
        ({"formulation": "streamfunction"}, "the formulation mixed"),
        ({"boundary_method": "traction"}, "the boundary method vorticity"),
        ({"integrator": "gauss2"}, "an integrator of one stage"),
    ],
)
def test_what_it_cannot_do_is_refused(requested, need):
    with pytest.raises(de.InputError, match=f"iterative solver needs {need}"):
        resolved(Settings(solver="iterative", **requested), sample_flow("box"))


@pytest.mark.parametrize(
    ("name", "choices"), [("torus", {"elements": "de-rham"}), ("duct", {"scheme": "upwind"})]
)
def test_it_serves_two_dimensions(name, choices):
    direct, iterative = (
        advanced(plane_flow(name), solver=it, **choices) for it in ("direct", "iterative")
    )
    assert worst_residual(iterative) < 1e-10
    assert_agree(observed(direct), observed(iterative), 1e-9)


def duct(cells, **settings):
    """A flow with all the defaults, from an inlet to an outlet, at a Courant number of one."""
    domain = de.Domain.box(3 * [(0, 1)], cells)
    inlet = de.Dirichlet(lambda x: (16 * x[1] * (1 - x[1]) * x[2] * (1 - x[2]), 0, 0))
    walls = dict.fromkeys(domain.boundaries, de.NoSlip()) | {"left": inlet, "right": de.Outlet()}
    flow = de.Flow(domain, reynolds=200, boundaries=walls)
    return de.Simulation(flow, dt=1 / cells, solver="iterative", **settings)


def test_the_iterations_hardly_grow_as_the_mesh_is_refined():
    counts = []
    for cells in 3, 6:
        simulation = duct(cells)
        simulation.step()
        counts.append(simulation._evolution.stepper._solver._factors.iterations)
    assert counts[1] < 1.5 * counts[0] < 250


def test_a_loose_tolerance_leaves_the_velocity_free_of_divergence():
    simulation = duct(3, tolerance=1e-5)
    simulation.step()
    assert simulation.history["divergence"][-1] < 1e-12


def test_it_finds_the_direct_solvers_steady_state():
    iterative = duct(3)
    direct = de.Simulation(iterative.flow, dt=0.1, solver="direct")
    for simulation in direct, iterative:
        simulation.steady(progress=False)
    assert iterative.force("bottom") == pytest.approx(direct.force("bottom"), abs=1e-8)
