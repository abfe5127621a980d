"""When the default solver renews the factors that it keeps from step to step."""

import numpy as np

import dolfinx_enstrophy as de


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
    assert iterations[2:].max() < iterations[1] / 2


def test_they_are_kept_if_the_step_is_so_short_that_they_serve():
    assert run(1e-4)[1] == 1
