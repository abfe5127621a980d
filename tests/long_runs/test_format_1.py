"""Every release opens the files of format 1. The fixtures are never to be written again."""

import hashlib
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
from saved_runs import assert_history, simulation_in, stepped
from test_simulation import rows_of, summary_of

import dolfinx_enstrophy as de
from dolfinx_enstrophy.cli import main
from dolfinx_enstrophy.io import record
from dolfinx_enstrophy.io.folder import read_run
from dolfinx_enstrophy.io.probes import Probes

FIXTURE = Path(__file__).resolve().parents[1] / "fixtures" / "format-1"
COMMAND = ["run", "kelvin-helmholtz", "--cells", "3", "--reynolds", "100", "--fields", "none"]
COMMAND += ["--integrator", "bdf2", "--dt", "0.05", "--set", "amplitude=0.5"]
"""With `--t-end 0.1`, this wrote the fixture."""


def test_the_history_and_the_summary_are_read():
    history, monitors = read_run(FIXTURE)
    assert (history["t"].tolist(), monitors) == ([0, 0.05, 0.1], [])


def test_the_run_goes_on_as_one_of_this_release_does(tmp_path):
    old, new = shutil.copytree(FIXTURE, tmp_path / "old"), tmp_path / "new"
    assert main([*COMMAND, "--t-end", "0.2", "--out", str(old), "--restart"]) == 0
    assert main([*COMMAND, "--t-end", "0.2", "--out", str(new)]) == 0
    assert_history(old, read_run(new)[0])
    for kept, row in zip(rows_of(FIXTURE), rows_of(old), strict=False):
        assert kept.items() <= row.items()


def test_the_checkpoint_is_laid_out_as_the_manual_says():
    content = (FIXTURE / "checkpoint.h5").read_bytes()
    title = b"dolfinx-enstrophy checkpoint\nformat 1\n"
    digest = hashlib.sha256(title + content[512:]).hexdigest().encode()
    assert content[:512].rstrip(b"\0") == title + b"sha256 " + digest + b"\n"
    with h5py.File(FIXTURE / "checkpoint.h5") as file:
        corners, points, values = (
            file[name][()] for name in ("mesh/nodes", "points", "velocity/1")
        )
    x = corners[:, :1] + points @ (corners[:, 1:] - corners[:, :1])
    velocity = de.load_velocity(FIXTURE)
    loaded = Probes(velocity.function_space.mesh).sample(velocity, x.reshape(-1, 2))
    np.testing.assert_allclose(loaded, values.reshape(-1, 2), rtol=0, atol=1e-12)


def test_a_checkpoint_may_lack_columns_and_settings_that_came_later(tmp_path, monkeypatch):
    def write_less(path, domain, levels, history, run, means):
        del run["settings"]["delta"], run["settings"]["adaptive"]["iterations"]
        fewer = {name: column for name, column in history.items() if name != "iterations"}
        write_checkpoint(path, domain, levels, fewer, run, means)

    write_checkpoint = record.write_checkpoint
    same = {"adaptive": de.Adaptive(error=0.1), "checkpoint_every": de.Every(steps=1)}
    with monkeypatch.context() as older_release:
        older_release.setattr(record, "write_checkpoint", write_less)
        stepped(simulation_in(tmp_path, monitors={"old": lambda s: 1}, **same), 1)
    with pytest.raises(de.InputError, match=r"delta was 0\.0"):
        simulation_in(tmp_path, restart=True, delta=0.5, **same)
    stepped(simulation_in(tmp_path, restart=True, monitors={"new": lambda s: 2}, **same), 1)
    history, _ = read_run(tmp_path)
    np.testing.assert_array_equal(history["old"], [1, 1, np.nan])
    np.testing.assert_array_equal(history["new"], [np.nan, np.nan, 2])
    assert np.isnan(history["iterations"]).tolist() == [True, True, False]
    assert summary_of(tmp_path)["settings"]["delta"] == 0


def walled_flow():
    """With `dt=0.05` and the defaults of its release, this wrote the second fixture."""
    walls = {"left": de.Dirichlet(lambda x, t: (1 + t * x[1], 0)), "right": de.Traction(0.5)}
    walls |= {"top": de.NoSlip(), "bottom": de.Slip(2)}
    domain = de.Domain.box([(0, 2), (0, 1)], cells=(3, 2))
    return de.Flow(domain, reynolds=200, boundaries=walls, initial=lambda x: (1, x[0] * x[1]))


@pytest.mark.parametrize("way", ["restart", "restart, naming the method", "new run, naming it"])
def test_a_run_with_walls_goes_on_with_the_method_that_wrote_it(way, tmp_path):
    method = {"scheme": "enstrophy", "boundary_method": "vorticity", "integrator": "midpoint"}
    method = method | {"upwind": 0, "penalty": "global"} if "naming" in way else {}
    if restart := "restart" in way:
        shutil.copytree(FIXTURE.with_name("format-1-walls"), tmp_path / "run")
    simulation = simulation_in(tmp_path / "run", walled_flow(), dt=0.05, restart=restart, **method)
    simulation.run(0.2, progress=False)
    released = {"energy": 1.2500613343809905, "enstrophy_boundary": -48.124852146655414}
    assert {name: simulation.history[name][-1] for name in released} == pytest.approx(
        released, 1e-10
    )
    with pytest.raises(de.InputError, match=r"upwind was 0\.0, and is now 1\.0"):
        simulation_in(tmp_path / "run", walled_flow(), dt=0.05, restart=True, upwind=1)


def test_a_restart_keeps_the_defaults_that_were_chosen(tmp_path):
    simulation_in(tmp_path, walled_flow()).run(0.01, progress=False)
    chosen = {"boundary_method": "nearest", "integrator": "bdf2-damped", "penalty": "local"}
    assert chosen.items() <= summary_of(tmp_path)["settings"].items()
    simulation_in(tmp_path, walled_flow(), restart=True).run(0.04, progress=False)
    assert_history(tmp_path, stepped(simulation_in(None, walled_flow()), 4).history)


def averaged_run(out, restart=False):
    """Stopped by `stepped(..., 6)`, this wrote the third fixture."""
    walls = {"left": de.Dirichlet(lambda x, t: (1e-3 + t * x[1], 0)), "right": de.Outlet(1e5)}
    walls |= {"top": de.NoSlip(), "bottom": de.FreeSlip()}
    domain = de.Domain.box([(0, 2e-3), (0, 1e-3)], cells=(2, 1))
    flow = de.Flow(domain, viscosity=1e-3, density=1000, boundaries=walls)
    often = de.Every(steps=1)
    return de.Simulation(
        flow, out=out, restart=restart, average_from=0.01, fields=[], checkpoint_every=often
    )


def test_a_run_with_units_automatic_steps_and_means_goes_on(tmp_path):
    old = shutil.copytree(FIXTURE.with_name("format-1-means"), tmp_path / "old")
    resumed, unbroken = stepped(averaged_run(old, restart=True), 3), stepped(averaged_run(None), 9)
    assert_history(old, unbroken.history)
    for name in ("velocity", "vorticity", "pressure", "reynolds_stress"):
        found, expected = (it.mean(name).x.array for it in (resumed, unbroken))
        np.testing.assert_allclose(found, expected, atol=1e-9 * abs(expected).max())


def globe_run(out, restart=False):
    """Stopped by `stepped(..., 12)`, this wrote the fixture of a surface."""
    start = lambda x: (1 + x[0] * x[2]) * np.array([-x[1], x[0], 0 * x[2]])
    flow = de.Flow(de.Domain.sphere(1), reynolds=200, initial=start, terms=[de.Coriolis((0, 0, 3))])
    often = de.Every(steps=1)
    method = {} if restart else {"integrator": "explicit"}
    return de.Simulation(
        flow, out=out, restart=restart, fields=[], checkpoint_every=often, **method
    )


def test_a_run_on_a_sphere_with_explicit_steps_goes_on(tmp_path):
    old = shutil.copytree(FIXTURE.with_name("format-1-surface"), tmp_path / "old")
    stepped(globe_run(old, restart=True), 6)
    assert_history(old, stepped(globe_run(None), 18).history)
