"""Adaptive steps: the estimates against what they estimate, and what follows a failure."""

import json
import math
from itertools import cycle

import numpy as np
import pytest
from test_simulation import channel

import dolfinx_enstrophy as de
from dolfinx_enstrophy.cli import main
from dolfinx_enstrophy.evolution import Evolution
from dolfinx_enstrophy.settings import Settings
from dolfinx_enstrophy.stepping import INTEGRATORS

POINTS = [[0.1, 0.2], [0.6, 0.7], [0.35, 0.45]]


def pushed(force=np.exp, speed=1.0):
    """A uniform stream, whose speed is exactly the integral of the force."""
    return channel(initial=(speed, 0), forcing=lambda x, t: (force(t), 0))


def speed(simulation):
    return simulation.probe(POINTS)[0, 0]


@pytest.mark.parametrize("integrator", INTEGRATORS)
def test_the_error_estimate_is_within_a_fifth_of_the_true_error_of_each_step(integrator):
    adaptive = de.Adaptive(error=0.5, dt_max=0.2)
    flow = pushed(lambda t: np.exp(t) if integrator in ("euler", "bdf2") else 4 * np.exp(4 * t))
    exact = lambda t: np.exp(t if integrator in ("euler", "bdf2") else 4 * t)
    simulation = de.Simulation(flow, dt=0.2, integrator=integrator, adaptive=adaptive)
    for number in range(7 if integrator == "bdf2" else 2):
        before = speed(simulation) - exact(simulation.t)
        simulation.step()
        added = abs(speed(simulation) - exact(simulation.t) - before) / speed(simulation)
        if integrator != "bdf2" or number in (0, 5, 6):  # Between, Euler's error is still growing.
            assert simulation.history["error_estimate"][-1] == pytest.approx(added, rel=0.2)


@pytest.mark.parametrize("integrator", ["midpoint", "radau2"])
def test_the_error_estimate_holds_for_a_nonlinear_flow(integrator):
    coarse = de.Simulation(
        channel(), dt=0.01, integrator=integrator, adaptive=de.Adaptive(error=0.5)
    )
    fine = de.Simulation(channel(), dt=0.005, integrator="gauss3")
    size = math.sqrt(2 * coarse.history["energy"][0])
    coarse.step()
    fine.run(0.01, progress=False)
    grid = (np.indices((60, 60)).reshape(2, -1).T + 0.5) / 60
    error = np.sqrt(np.sum((coarse.probe(grid) - fine.probe(grid)) ** 2) / len(grid))
    assert coarse.history["error_estimate"][-1] == pytest.approx(error / size, rel=0.2)


def test_steps_shorten_for_a_pulse_and_the_error_stays_as_asked():
    pulse = lambda t: 10 / np.cosh(10 * (t - 1)) ** 2
    adaptive = de.Adaptive(error=1e-3, dt_max=0.2)
    simulation = de.Simulation(pushed(pulse), dt=0.1, adaptive=adaptive)
    simulation.run(2, progress=False)
    t, dt, estimates = (simulation.history[name] for name in ("t", "dt", "error_estimate"))
    assert (t[-1], dt.max()) == (2, 0.2)
    assert dt[abs(t - 1) < 0.1].min() < 0.05
    assert simulation.history["rejected"].sum() > 0
    assert estimates.max() <= 1e-3
    assert abs(speed(simulation) - 1 - 2 * np.tanh(10)) < 3 * estimates.sum()


@pytest.mark.parametrize("force", [lambda x, t: (t**2, 0), (0, -3)])
def test_a_fluid_that_starts_or_stays_at_rest_does_not_defeat_the_control(force):
    adaptive = de.Adaptive(error=1e-2, iterations=3)
    simulation = de.Simulation(channel(initial=(0, 0), forcing=force), dt=0.1, adaptive=adaptive)
    simulation.run(0.2, progress=False)
    assert speed(simulation) == pytest.approx(0.2**3 / 3 * callable(force), rel=0.02, abs=1e-12)


@pytest.mark.parametrize("dt", [0.001, 0.02, 0.1])
def test_the_estimated_count_is_within_one_of_newtons_from_the_papers_guess(dt, monkeypatch):
    def linear(comm, times, values, t, weights):
        if len(times) == 1:
            return values[0]
        return values[-1] + (values[-1] - values[-2]) * (t - times[-1]) / (times[-1] - times[-2])

    monkeypatch.setattr("dolfinx_enstrophy.stepping.implicit.predict", linear)
    adaptive = de.Adaptive(iterations=3, dt_min=dt, dt_max=dt)
    simulation = de.Simulation(
        channel(), dt=dt, integrator="bdf2", solver="newton", adaptive=adaptive
    )
    simulation.run(5 * dt, progress=False)
    counted, estimated = (
        simulation.history[name][3:] for name in ("iterations", "newton_estimate")
    )
    assert abs(counted - estimated).max() <= 1


def test_steps_follow_the_papers_rule_whatever_the_solver():
    runs = []
    for solver, dt in [("auto", 0.002), ("newton", 0.002), ("auto", 0.15)]:
        run = de.Simulation(channel(), dt=dt, solver=solver, adaptive=de.Adaptive(iterations=3))
        for _ in range(8):
            run.step()
        runs.append(run.history["dt"].tolist())
        steps, count = run.history["dt"][2:], run.history["newton_estimate"][2:-1]
        factors = np.select([count < 3, count > 3], [1.4, 0.7], 1)
        np.testing.assert_allclose(steps[1:] / steps[:-1], factors, rtol=5e-3)  # three figures
    assert runs[0] == runs[1]
    assert runs[0][1] < runs[0][-1]
    assert runs[2][1] > runs[2][-1]


def test_a_failed_step_is_halved_from_the_untouched_state_until_the_shortest_fails():
    flow = channel(math.inf, forcing=lambda x, t: (1e150 * (t > 0.035) * x[1] ** 2, 0))
    adaptive = de.Adaptive(iterations=3, dt_min=0.01)
    simulation = de.Simulation(flow, dt=0.12, integrator="euler", adaptive=adaptive)
    with pytest.raises(de.SolverError, match=r"from t = 0.03 to 0.04 .* dt_min = 0.01"):
        simulation.run(1, progress=False)
    assert simulation.history["rejected"].tolist() == [0, 2]
    plain = de.Simulation(flow, dt=0.03, integrator="euler")
    plain.step()
    np.testing.assert_allclose(simulation.probe(POINTS), plain.probe(POINTS), rtol=0, atol=1e-10)


def test_bdf2_has_second_order_with_uneven_steps():
    def final(integrator, lengths):
        evolution = Evolution(channel(), Settings(integrator=integrator))
        for t in 0.06 * np.cumsum(lengths) / sum(lengths):
            evolution.advance(t)
        return evolution.velocity.x.array

    exact = final("gauss3", [1] * 4)
    uneven = lambda count: [length for length, _ in zip(cycle([1, 2, 1.4]), range(count))]
    coarse, fine = (np.linalg.norm(final("bdf2", uneven(count)) - exact) for count in (12, 24))
    assert math.log2(coarse / fine) == pytest.approx(2, abs=0.1)


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({}, "criterion"),
        ({"error": 0}, "error"),
        ({"error": math.nan}, "error"),
        ({"iterations": 2.5}, "whole"),
        ({"iterations": 3, "dt_min": "1"}, "dt_min"),
        ({"iterations": 3, "dt_max": 0.01}, "between"),
    ],
)
def test_senseless_control_is_refused(keywords, cause):
    with pytest.raises(de.InputError, match=cause):
        de.Simulation(channel(), dt=0.1, adaptive=de.Adaptive(**keywords))


def test_flags_set_the_control(tmp_path):
    run = ["run", "kelvin-helmholtz", "--cells", "4", "--t-end", "0.2", "--out", str(tmp_path)]
    assert main([*run, "--step-iterations", "3", "--fixed-step"]) == 2
    assert main([*run, "--step-iterations", "3", "--dt-max", "0.2"]) == 0
    chosen = json.loads((tmp_path / "summary.json").read_text())["settings"]["adaptive"]
    assert chosen == {"error": None, "iterations": 3, "dt_min": 1e-4, "dt_max": 0.2}


@pytest.mark.parametrize("solver", ["auto", "newton"])
def test_a_useless_prediction_does_not_fail_the_step(monkeypatch, solver):
    def three_steps():
        simulation = de.Simulation(channel(), dt=0.02, solver=solver)
        simulation.run(0.06, progress=False)
        return simulation.history["enstrophy"]

    expected = three_steps()
    wild = lambda comm, times, values, t, weights: 1e12 * np.cos(np.arange(len(values[-1])))
    monkeypatch.setattr("dolfinx_enstrophy.stepping.implicit.predict", wild)
    assert three_steps() == pytest.approx(expected, rel=1e-10)
