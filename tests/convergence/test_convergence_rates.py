"""The solver against exact solutions, on distorted meshes. Rates are held to 0.2."""

import math

import pytest

import dolfinx_enstrophy as de
from benchmarks.convergence_rates import (
    COMPLEXES,
    budget_errors,
    change_by_gradient,
    exact_budget,
    force_errors,
    rates,
    steady_errors,
    unsteady_run,
)
from dolfinx_enstrophy.convergence.meshes import mesh_of
from dolfinx_enstrophy.convergence.norms import Sample
from dolfinx_enstrophy.convergence.problem import exact_problem, flow_of
from dolfinx_enstrophy.convergence.runs import simulate
from dolfinx_enstrophy.stepping import INTEGRATORS
from symbolic import exact_flow

MARGIN = 0.2
PENALTY_COMPLEXES = COMPLEXES[1:]


def steady_rates(exact, level, walls=None, **method):
    meshes = (mesh_of(exact.region, 4, n) for n in (level - 1, level))
    return rates(*(steady_errors(exact, mesh, walls, **method) for mesh in meshes))


def assert_at_least(observed, **expected):
    assert all(observed[name] > rate - MARGIN for name, rate in expected.items()), observed


def four_walls(reynolds):
    """No slip on the left, a sliding wall on the right, friction below and free slip above."""
    psi = "x * sin(pi*x) * (sin(pi*y) + y * (1 - y)^3) / 3"
    walls = {"left": "no-slip", "right": "dirichlet", "bottom": "slip:2", "top": "free-slip"}
    return exact_problem(psi, reynolds, "cos(pi*x) * exp(y) / 4", conditions=walls)


@pytest.mark.parametrize("reynolds", [1, 1e4])
def test_scott_vogelius_has_third_order_with_every_vertex_moved(reynolds):
    exact = exact_flow("free-slip-box", reynolds)
    meshes = (mesh_of(exact.region, cells) for cells in (16, 32))
    errors = (steady_errors(exact, mesh, elements="scott-vogelius") for mesh in meshes)
    assert_at_least(rates(*errors), velocity=3, gradient=2, pressure=2, vorticity=2)


@pytest.mark.parametrize(("elements", "k"), PENALTY_COMPLEXES)
def test_the_penalty_method_has_its_full_order_between_walls_of_every_kind(elements, k):
    observed = steady_rates(four_walls(10), 3 if k == 1 else 2, elements=elements, degree=k)
    assert_at_least(observed, velocity=k + 1, gradient=k, pressure=k, vorticity=k)


def test_scott_vogelius_has_third_order_with_inflow_and_outflow():
    """The pressure's rate at this Reynolds number needs a finer mesh: see docs/verification.md."""
    observed = steady_rates(exact_flow("open-channel", 10), 3, elements="scott-vogelius")
    assert_at_least(observed, velocity=3, gradient=2, vorticity=2)


@pytest.mark.parametrize("method", ["vorticity", "traction"])
@pytest.mark.parametrize(("elements", "k"), PENALTY_COMPLEXES)
def test_the_penalty_method_has_order_k_with_inflow_and_outflow(elements, k, method):
    """In H¹. In L² the velocity does not reach order k + 1: see docs/verification.md."""
    choices = {"elements": elements, "degree": k, "boundary_method": method}
    observed = steady_rates(exact_flow("open-channel", 10), 2, **choices)
    assert_at_least(observed, gradient=k, pressure=k, vorticity=k)


@pytest.mark.parametrize("elements", ["scott-vogelius", "de-rham"])
def test_the_traction_method_has_third_order_when_viscosity_dominates(elements):
    observed = steady_rates(four_walls(0.1), 2, elements=elements, boundary_method="traction")
    assert_at_least(observed, velocity=3, vorticity=2)


@pytest.mark.parametrize(("elements", "k"), COMPLEXES)
def test_the_error_at_reynolds_1e5_is_within_three_times_that_at_10(elements, k):
    for make in (four_walls, lambda reynolds: exact_flow("open-channel", reynolds)):
        mesh = mesh_of(make(10).region, 4, 1)
        low, high = (
            steady_errors(make(reynolds), mesh, elements=elements, degree=k)["velocity"]
            for reynolds in (10, 1e5)
        )
        assert high < 3 * low


@pytest.mark.parametrize("integrator", INTEGRATORS)
def test_each_integrator_has_its_order_with_a_forcing_that_changes(integrator):
    keywords = {"integrator": integrator, "cells": 2, "levels": 3, "dt": 0.25}
    study = de.converge("free-slip-box", refine="time", **keywords)
    order = INTEGRATORS[integrator].order
    assert study.observed["velocity"] == pytest.approx(order, abs=MARGIN), study


@pytest.mark.parametrize(("integrator", "order"), [("euler", 1), ("midpoint", 2)])
def test_the_order_in_time_holds_against_an_exact_flow_with_moving_walls(integrator, order):
    """The spaces hold this flow and its Bernoulli pressure, so every error is the integrator's."""
    u, v = "(2 + sin(t)) * y + x * cos(2*t)", "x * exp(-t) - y * cos(2*t)"
    exact = exact_problem(f"{u}, {v}", 100, conditions="slip:2")
    flow = flow_of(exact, mesh_of(exact.region, 2))
    samples = (Sample.of(simulate(flow, 1, steps, integrator=integrator)) for steps in (20, 40))
    observed = rates(*(sample.errors(sample.exact(exact, 1), exact) for sample in samples))
    assert observed["velocity"] == pytest.approx(order, abs=MARGIN)


@pytest.mark.parametrize("formulation", ["streamfunction", "mixed"])
@pytest.mark.parametrize("elements", ["scott-vogelius", "de-rham"])
def test_a_large_gradient_in_the_forcing_changes_the_velocity_by_round_off(elements, formulation):
    """By 1e-13 of the gradient, where a method that is not pressure-robust would give h³."""
    assert change_by_gradient(1e6, elements=elements, formulation=formulation) < 1e-13 * 1e6


@pytest.mark.parametrize("name", ["free-slip-box", "open-channel"])
def test_each_budget_term_converges_to_its_exact_integral(name):
    """At first order or better over two refinements, and to 2% of the largest term of its law."""
    exact = exact_flow(name, 100)
    terms = exact_budget(exact)
    coarse, fine = (budget_errors(unsteady_run(exact, level), terms) for level in (0, 2))
    for term, error in fine.items():
        law = term.partition("_")[0]
        assert error < max(coarse[term] / 4, 1e-10), term
        assert error < 0.02 * max(abs(value) for key, value in terms.items() if law in key), term


def test_forces_converge_to_the_integral_of_the_traction_at_second_order():
    exact = exact_flow("open-channel", 10)
    errors = (force_errors(unsteady_run(exact, level), exact) for level in (1, 2))
    coarse, fine = (math.hypot(*sides.values()) for sides in errors)
    assert math.log2(coarse / fine) > 2 - MARGIN
    assert fine < 1e-3


@pytest.mark.parametrize("walls", [None, {"shape_operator": None}], ids=["given", "estimated"])
@pytest.mark.parametrize(("scheme", "order"), [("enstrophy", 3), ("meevc", 2)])
def test_slip_couette_flow_converges_on_curved_walls(scheme, order, walls):
    observed = steady_rates(exact_flow("slip-couette", 1), 2, walls, scheme=scheme)
    assert_at_least(observed, velocity=order, gradient=2, pressure=2, vorticity=2)


@pytest.mark.parametrize(("scheme", "stuck"), [("enstrophy", "vorticity"), ("meevc", "velocity")])
def test_without_curvature_slip_couette_flow_goes_to_the_wrong_flow(scheme, stuck):
    """One field keeps an error of order one, and the velocity's is a hundred times too large."""
    exact = exact_flow("slip-couette", 1)
    meshes = [mesh_of(exact.region, 4, level) for level in (1, 2)]
    coarse, fine = (steady_errors(exact, m, {"shape_operator": 0}, scheme=scheme) for m in meshes)
    assert fine[stuck] > max(0.9 * coarse[stuck], 1)
    assert fine["velocity"] > 100 * steady_errors(exact, meshes[1], scheme=scheme)["velocity"]
