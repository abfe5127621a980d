"""When the default solver renews the factors that it keeps from step to step."""

from dataclasses import replace

import numpy as np

import dolfinx_enstrophy as de
from benchmarks.convergence_rates_measures import steady_errors
from dolfinx_enstrophy.schemes.boundary import Kind
from dolfinx_enstrophy.schemes.forms import Forms
from dolfinx_enstrophy.stepping.nonlinear import Anderson, Newton
from symbolic import exact_flow


def eddies(x):
    a, b = 2 * np.pi * x[:2]
    return np.sin(b) + np.cos(a + 2 * b), np.sin(2 * a) - np.cos(a + 2 * b) / 2


def run(dt):
    flow = de.Flow(de.Domain.box(2 * [(0, 1)], 12, periodic="xy"), reynolds=1e3, initial=eddies)
    simulation = de.Simulation(flow, dt=dt, elements="de-rham")
    simulation.run(6 * dt, progress=False)
    return simulation.history["iterations"], simulation._evolution.stepper._solver.factorisations


def test_factors_made_at_rest_do_not_outlast_a_slow_first_step():
    iterations, _ = run(0.015)
    assert iterations[2:].max() < 20  # Those factors take over 35.


def test_they_are_kept_if_the_step_is_so_short_that_they_serve():
    assert run(1e-4)[1] == 1


def test_rough_factors_leave_no_noise_where_the_first_jacobian_is_made(monkeypatch):
    errors = []

    def linearised(solver, equations, z, rough=Anderson.linearised):
        guess, exact = rough(solver, equations, z), Newton(1e-10, {}).linearised(equations, z)
        errors.append(equations.norm(guess - exact) / equations.norm(exact))
        return guess

    monkeypatch.setattr(Anderson, "linearised", linearised)
    run(0.015)
    assert max(errors) < 1e-9


def test_a_long_first_step_finds_the_same_root_as_newtons_method(monkeypatch):
    """With no wall pressure this step has a second root, to which the factors made at rest lead."""
    wall_pressure = Forms.wall_pressure
    monkeypatch.setattr(Forms, "wall_pressure", lambda forms, _: wall_pressure(forms, Kind.NONE))
    exact = exact_flow("open-channel", 10)
    u = exact.solution.u
    exact = replace(exact, solution=replace(exact.solution, p=-u.dot(u) / 2))
    method = {"elements": "scott-vogelius", "degree": 2, "boundary_method": "traction"}
    default, newton = (
        steady_errors(exact, 4, 1, solver=it, **method)["velocity"] for it in ("auto", "newton")
    )
    assert np.isclose(default, newton, rtol=1e-6)
    assert default < 1e-3
