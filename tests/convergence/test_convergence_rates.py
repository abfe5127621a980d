"""The solver against exact solutions, on distorted meshes. Rates are held to 0.2."""

import functools
import math

import pytest

import dolfinx_enstrophy as de
from benchmarks import convergence_rates_measures as measures
from benchmarks.convergence_rates_measures import COMPLEXES, SHAPE_OPERATORS, rates, steady_errors
from dolfinx_enstrophy.convergence.meshes import mesh_of
from dolfinx_enstrophy.convergence.norms import Sample
from dolfinx_enstrophy.convergence.problem import exact_problem, flow_of
from dolfinx_enstrophy.convergence.runs import simulate
from symbolic import exact_flow

MARGIN = 0.2
ORDERS = {"euler": 1, "midpoint": 2, "bdf2": 2, "radau2": 3, "gauss2": 4, "radau3": 5, "gauss3": 6}

named = functools.cache(exact_flow)


@functools.cache
def errors(name, reynolds, level, shape="given", **method):
    """On 4 × 4 cells, refined."""
    return steady_errors(named(name, reynolds), 4, level, SHAPE_OPERATORS[shape], **method)


def observed(name, reynolds, level, **method):
    return rates(*(errors(name, reynolds, n, **method) for n in (level - 1, level)))


def assert_at_least(found, **expected):
    assert all(found[name] > rate - MARGIN for name, rate in expected.items()), found


@pytest.mark.parametrize("reynolds", [1, 1e4])
def test_scott_vogelius_has_third_order_with_every_vertex_moved(reynolds):
    exact = named("free-slip-box", reynolds)
    pair = (steady_errors(exact, cells, elements="scott-vogelius") for cells in (8, 16))
    assert_at_least(rates(*pair), velocity=3, gradient=2, pressure=2, vorticity=2)


@pytest.mark.parametrize(("elements", "k"), COMPLEXES[1:])
def test_the_penalty_method_has_its_order_with_an_inlet_an_outlet_and_slip_walls(elements, k):
    found = observed("open-channel", 10, 3 if k == 1 else 1, elements=elements, degree=k)
    assert_at_least(found, velocity=k + 1, gradient=k, pressure=k)


def test_the_penalty_method_has_its_order_between_no_slip_walls():
    found = observed("no-slip-box", 10, 2, elements="de-rham", degree=2)
    assert_at_least(found, velocity=3, gradient=2, pressure=2, vorticity=2)


def test_scott_vogelius_has_third_order_with_an_inlet_an_outlet_and_slip_walls():
    """The pressure's rate needs 64 × 64 cells, which the benchmark has."""
    found = observed("open-channel", 10, 2, elements="scott-vogelius", degree=2)
    assert_at_least(found, velocity=3, gradient=2, vorticity=2)


def test_the_jumps_of_the_normal_velocity_do_not_cost_an_order_where_fluid_crosses_a_curve():
    exact = measures.through_annulus(10, "dirichlet")
    pair = (steady_errors(exact, 4, level, elements="de-rham") for level in (0, 1))
    assert_at_least(rates(*pair), velocity=3, gradient=2, pressure=2)


@pytest.mark.parametrize(("elements", "k"), COMPLEXES)
def test_the_error_at_reynolds_1e5_is_within_three_times_that_at_10(elements, k):
    level, method = 2 if k == 1 else 1, {"elements": elements, "degree": k}
    low, high = (errors("open-channel", reynolds, level, **method) for reynolds in (10, 1e5))
    assert high["velocity"] < 3 * low["velocity"]


def test_the_traction_method_has_the_order_of_its_wall_pressure():
    found = observed("open-channel", 10, 2, elements="de-rham", boundary_method="traction")
    assert_at_least(found, velocity=2, gradient=2, pressure=2, vorticity=2)


def test_the_penalty_method_has_its_order_in_a_duct_with_every_kind_of_side():
    exact = measures.open_duct(10)
    pair = (steady_errors(exact, 2, level, elements="de-rham-hybrid") for level in (0, 1))
    assert_at_least(rates(*pair), velocity=3, gradient=2, pressure=2, vorticity=2)


@pytest.mark.parametrize(("integrator", "order"), ORDERS.items())
def test_each_integrator_has_its_order_with_a_forcing_that_changes(integrator, order):
    sizes = {"cells": 2, "levels": 2, "dt": 0.125 if order > 2 else 0.03125}
    study = de.converge(named("free-slip-box", 100), refine="time", integrator=integrator, **sizes)
    assert study.observed["velocity"] == pytest.approx(order, abs=MARGIN), study
    assert study.expected["velocity"] == order


@pytest.mark.parametrize("integrator", ["euler", "midpoint"])
def test_the_order_in_time_holds_against_an_exact_flow_with_moving_walls(integrator):
    """The spaces hold this velocity, so every error in it is the integrator's."""
    u, v = "(2 + sin(t)) * y + x * cos(2*t)", "x * exp(-t) - y * cos(2*t)"
    exact = exact_problem(f"{u}, {v}", 100, conditions="slip:2")
    flow = flow_of(exact, mesh_of(exact.region, 2))
    samples = (Sample.of(simulate(flow, 0.5, steps, integrator=integrator)) for steps in (10, 20))
    found = rates(*(sample.errors(sample.exact(exact, 0.5), exact) for sample in samples))
    assert found["velocity"] == pytest.approx(ORDERS[integrator], abs=MARGIN)


@pytest.mark.parametrize("elements", ["scott-vogelius", "de-rham"])
def test_a_large_gradient_in_the_forcing_changes_the_velocity_by_round_off(elements):
    """By 1e-13 of the gradient, where a method that is not pressure-robust would give h³."""
    assert measures.change_by_gradient(1e6, elements=elements) < 1e-13 * 1e6


@functools.cache
def unsteady(name, level):
    return measures.unsteady_run(named(name, 100), 4, level)


@pytest.mark.parametrize("name", ["free-slip-box", "open-channel"])
def test_each_budget_term_converges_to_its_exact_integral(name):
    """At first order or better over two refinements, and to 2% of the largest term of its law."""
    terms = measures.exact_budget(named(name, 100))
    coarse, fine = (measures.budget_errors(unsteady(name, level), terms) for level in (0, 2))
    for term, error in fine.items():
        law = term.partition("_")[0]
        assert error < max(coarse[term] / 4, 1e-10), term
        assert error < 0.02 * max(abs(value) for key, value in terms.items() if law in key), term


def test_forces_converge_to_the_integral_of_the_traction_at_second_order():
    exact = named("open-channel", 100)
    sides = (measures.force_errors(unsteady("open-channel", level), exact) for level in (0, 2))
    coarse, fine = (math.hypot(*each.values()) for each in sides)
    assert math.log(coarse / fine, 4) > 2 - MARGIN


@pytest.mark.parametrize("shape", ["given", "estimated"])
def test_slip_couette_flow_has_third_order_on_curved_walls(shape):
    found = observed("slip-couette", 1, 1, shape=shape)
    assert_at_least(found, velocity=3, gradient=2, pressure=2, vorticity=2)


def test_slip_couette_flow_has_first_order_on_faceted_walls():
    assert_at_least(observed("slip-couette", 1, 1, geometry="faceted"), velocity=1, vorticity=1)


def test_without_curvature_slip_couette_flow_goes_to_the_wrong_vorticity():
    """The error tends to that of the harmonic function with the wrong wall values. To 10%."""
    wrong = measures.vorticity_error_without_curvature()
    coarse, fine = (errors("slip-couette", 1, level, shape="zero") for level in (0, 1))
    assert abs(fine["vorticity"] - wrong) < min(abs(coarse["vorticity"] - wrong) / 2, wrong / 10)
    assert fine["velocity"] > 100 * errors("slip-couette", 1, 1, shape="given")["velocity"]


def test_without_curvature_meevc_goes_to_the_wrong_velocity():
    """Its viscous term is curl ω, so the wrong wall vorticity moves the fluid."""
    coarse, fine = (errors("slip-couette", 1, n, shape="zero", scheme="meevc") for n in (0, 1))
    assert fine["velocity"] > max(0.9 * coarse["velocity"], 1)
    assert errors("slip-couette", 1, 1, scheme="meevc")["velocity"] < 0.01


def errors_with_each_boundary():
    """On three ranks some own no part of a side, or of a circle."""
    return [
        errors("open-channel", 10, 1, elements="scott-vogelius", degree=2),
        errors("open-channel", 1e5, 1, elements="de-rham", degree=2),
        errors("open-channel", 10, 1, elements="de-rham-trimmed", degree=3),
        errors("no-slip-box", 10, 1, elements="de-rham", degree=2),
        errors("slip-couette", 1, 0, shape="given"),
        errors("slip-couette", 1, 0, shape="estimated"),
    ]


def test_three_ranks_find_the_errors_of_one(on_ranks):
    """To 1e-9, of fields of size one."""
    parallel = on_ranks(3, errors_with_each_boundary)
    for three, one in zip(parallel, errors_with_each_boundary(), strict=True):
        assert three == pytest.approx(one, abs=1e-9)
