"""The block triangular Jacobian gives Newton's answer, and gives way when a step is too long."""

from unittest import mock

import pytest
from schemes.sample_flows import assert_agree, observed, sample_flow

import dolfinx_enstrophy as de
from dolfinx_enstrophy import solving


def still_segregated(name, dt):
    """Compare four steps with Newton's method, and say whether the small factors served them."""
    with mock.patch.object(solving, "_MANY_ENTRIES", 0):
        runs = [
            de.Simulation(sample_flow(name), dt=dt, elements="de-rham", solver=solver)
            for solver in (None, "newton")
        ]
    for simulation in runs:
        simulation.run(4 * dt, progress=False)
    assert_agree(*map(observed, runs), 1e-9)
    return runs[0]._evolution.stepper._solver.factorisations == 0


@pytest.mark.parametrize("name", ["through-flow", "two holes", "oblique"])
def test_short_steps_need_no_factors_of_the_whole_jacobian(name):
    assert still_segregated(name, 0.01)


def test_nor_do_they_on_three_ranks(on_ranks):
    assert on_ranks(3, still_segregated, "through-flow", 0.01)


def test_the_whole_jacobian_takes_over_from_a_slow_solve():
    with mock.patch("dolfinx_enstrophy.stepping.segregated._SLOW", 2):
        assert not still_segregated("through-flow", 0.01)


def test_it_takes_over_from_a_failed_solve_too():
    failure = de.SolverError("No convergence.")
    with mock.patch("dolfinx_enstrophy.stepping.inexact.Inexact.solve", side_effect=failure):
        assert not still_segregated("through-flow", 0.01)
