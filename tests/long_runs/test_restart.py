"""A run goes on from its checkpoint as if unbroken, and only if it is the same run."""

import dataclasses
import time
from pathlib import Path

import numpy as np
import pytest
from saved_runs import abandon, assert_history, contents, saved_step, simulation_in, stepped
from test_simulation import channel, snapshot_times, summary_of

import dolfinx_enstrophy as de

ROOT = Path(__file__).resolve().parents[2]
POINTS = [[0.11, 0.23], [0.97, 0.61], [0.4, 0.45]]
COVERING = [
    "channel/scott-vogelius/midpoint/iterations",
    "channel/scott-vogelius/gauss2/fixed",
    "channel/scott-vogelius/radau3/fixed",
    "obstacle/de-rham/bdf2/error",
    "obstacle/de-rham/gauss3/fixed",
    "channel/de-rham-trimmed/radau2/fixed",
    "slab/de-rham-hybrid/euler/fixed",
]


@pytest.fixture(scope="module")
def killed(tmp_path_factory):
    """A run at step 3 with a checkpoint of step 2, which no test may change."""
    folder = tmp_path_factory.mktemp("killed")
    abandon(folder, 3)
    before = contents(folder)
    yield folder
    assert contents(folder) == before


def test_each_integrator_and_complex_resumes_on_other_ranks_to_1e_9(run_python):
    job = run_python(ROOT / "benchmarks/restarts.py", *COVERING, "--ranks", 2, 1, timeout=1200)
    assert job.returncode == 0, job.stdout + job.stderr
    assert f"{len(COVERING)} runs" in job.stdout


def test_a_run_survives_sigkill(run_python):
    job = run_python(ROOT / "benchmarks/kills.py", "--kills", 3, timeout=900)
    assert job.returncode == 0, job.stdout + job.stderr
    assert "3 kills" in job.stdout


def test_what_follows_the_checkpoint_is_written_once_and_the_end_can_be_extended(tmp_path):
    expected = stepped(simulation_in(None, integrator="bdf2", tolerance=1e-13), 6).history
    abandon(tmp_path, 3, integrator="bdf2", tolerance=1e-13)
    with (tmp_path / "diagnostics.csv").open("a") as file:
        file.write("4,0.04,0.0")
    resumed = simulation_in(tmp_path, integrator="bdf2", restart=True)
    assert resumed.t == 0.02
    resumed.run(0.04)
    stepped(simulation_in(tmp_path, integrator="bdf2", restart=True), 2)
    assert_history(tmp_path, expected)
    assert snapshot_times(tmp_path) == [0, 0.01, 0.02, 0.03, 0.04]
    assert summary_of(tmp_path)["settings"]["tolerance"] == 1e-13
    with pytest.raises(de.InputError, match="Another run has written"):
        resumed.step()


def test_checkpoints_follow_steps_simulated_time_and_wall_time(tmp_path):
    every = de.Every(steps=5, time=0.03, seconds=1e6)
    simulation = simulation_in(tmp_path / "a", checkpoint_every=every)
    assert [saved_step(stepped(simulation, 1).out) for _ in range(7)] == [0, 0, 3, 3, 5, 6, 6]
    simulation = simulation_in(tmp_path / "b", checkpoint_every=de.Every(seconds=0.1))
    time.sleep(0.1)
    assert saved_step(stepped(simulation, 1).out) == 1


def test_a_snapshot_that_an_error_prevented_is_written_on_resuming(tmp_path):
    with pytest.raises(ZeroDivisionError):
        abandon(tmp_path, 2, monitors={"m": lambda s: 1 / (s.t != 0.01)})
    assert (saved_step(tmp_path), snapshot_times(tmp_path)) == (1, [0])
    abandon(tmp_path, 1, restart=True)
    assert snapshot_times(tmp_path) == [0, 0.01, 0.02]


def box(bounds=((0, 1), (0, 1)), cells=4, **keywords):
    domain = de.Domain.box(bounds, cells, **{"periodic": "x", **keywords})
    return de.Flow(domain, reynolds=100, boundaries=dict.fromkeys(domain.boundaries, de.FreeSlip()))


def with_top(wall):
    return dataclasses.replace(channel(), boundaries={"bottom": de.FreeSlip(), "top": wall})


def upside_down():
    sides = {"top": lambda x: x[1] < 0.1, "bottom": lambda x: x[1] > 0.9}
    return dataclasses.replace(channel(), domain=de.Domain(channel().domain.mesh, sides))


@pytest.mark.parametrize(
    ("flow", "keywords", "cause"),
    [
        (channel, {"dt": 0.02}, "dt was 0.01, and is now 0.02"),
        (channel, {"integrator": "euler", "scheme": "meevc"}, "scheme was .*; integrator was"),
        (channel, {"elements": "de-rham"}, "elements was 'scott-vogelius'"),
        (channel, {"adaptive": de.Adaptive(error=0.1)}, "adaptive was None"),
        (channel, {"monitors": {"energy": lambda s: 1}}, "already has a column"),
        (lambda: channel(np.inf), {}, "reynolds was 100.0, and is now 'inf'"),
        (lambda: with_top(de.NoSlip()), {}, "the condition on 'top' was"),
        (lambda: box(cells=5), {}, "32 cells in 2D, not 50"),
        (lambda: box(diagonal="right"), {}, "a node at"),
        (lambda: box([(0, 1), (0, 1.001)]), {}, "a node at"),
        (lambda: box(periodic=""), {}, "its boundaries are"),
        (upside_down, {}, "'bottom' has other facets"),
    ],
)
def test_a_setting_or_a_mesh_that_differs_is_named_and_refused(killed, flow, keywords, cause):
    with pytest.raises(de.InputError, match=cause):
        simulation_in(killed, flow(), restart=True, **keywords)


def test_other_wall_velocities_are_refused(tmp_path):
    lid = lambda speed: with_top(de.Slip(1, velocity=(speed, 0)))
    abandon(tmp_path, 0, lid(1), degree=1)
    with pytest.raises(de.InputError, match="boundary velocities at t = 0 differ"):
        simulation_in(tmp_path, lid(1.001), restart=True)


def test_there_must_be_a_run_to_restart(tmp_path):
    (tmp_path / "diagnostics.csv").write_text("step,t,dt,energy\n0,0,0,1\n1,1,1,1\n")
    before = contents(tmp_path)
    for folder in (tmp_path, tmp_path / "typo", None):
        with pytest.raises(de.InputError, match=r"no checkpoint|`out`"):
            simulation_in(folder, restart=True)
    assert contents(tmp_path) == before


def test_a_checkpoint_gives_its_fields_and_starts_other_runs(killed):
    original = stepped(simulation_in(None), 2)
    same = de.Simulation(channel(), dt=0.5, integrator="radau2", start=killed)
    assert same.history["t"].tolist() == [0.02]
    for field in ("velocity", "vorticity", "pressure"):
        expected = original.probe(POINTS, field)
        np.testing.assert_allclose(same.probe(POINTS, field), expected, rtol=0, atol=1e-9)

    velocity = de.load_velocity(killed / "checkpoint.h5")
    copy = de.Simulation(channel(initial=velocity), dt=0.01)
    np.testing.assert_allclose(copy.probe(POINTS), original.probe(POINTS), rtol=0, atol=1e-9)
    finer = de.Simulation(dataclasses.replace(box(cells=7), initial=velocity), dt=0.01)
    assert finer.history["energy"][0] == pytest.approx(original.history["energy"][-1], rel=1e-2)
