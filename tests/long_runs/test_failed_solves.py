"""A solve that fails says what to try, and leaves the last good state in memory and on disk."""

import numpy as np
import pytest
from saved_runs import saved_step, simulation_in, stepped
from test_simulation import snapshot_times, summary_of

import dolfinx_enstrophy as de
from dolfinx_enstrophy.io.folder import RunFolder
from dolfinx_enstrophy.stepping.stages import StageEquations

RESIDUAL, JACOBIAN = StageEquations.residual, StageEquations.jacobian
POINTS = [[0.11, 0.23], [0.97, 0.61]]


@pytest.fixture(autouse=True)
def no_slow_pictures(monkeypatch):
    monkeypatch.setattr(RunFolder, "write_pictures", lambda *_: None)


def assert_fails_safely(simulation, advice):
    t, velocity, steps = simulation.t, simulation.probe(POINTS), simulation.history["step"][-1]
    with pytest.raises(de.SolverError, match=advice) as caught:
        simulation.run(1)
    summary = summary_of(simulation.out)
    assert (summary["status"], summary["error"]) == ("failed", f"SolverError: {caught.value}")
    assert simulation.t == summary["t"] == snapshot_times(simulation.out)[-1] == t
    assert saved_step(simulation.out) == steps
    np.testing.assert_array_equal(simulation.probe(POINTS), velocity)
    loaded = simulation_in(None, start=simulation.out)
    np.testing.assert_allclose(loaded.probe(POINTS), velocity, rtol=0, atol=1e-12)


@pytest.mark.parametrize("solver", ["auto", "newton"])
@pytest.mark.parametrize(
    ("method", "fault", "advice"),
    [
        ("residual", lambda *given: np.abs(RESIDUAL(*given)) + 1, "not converge.*smaller time"),
        ("residual", lambda *given: np.nan * RESIDUAL(*given), "smaller time step"),
        ("jacobian", lambda *given: 0.0 * JACOBIAN(*given), "singular.*Check the mesh"),
    ],
    ids=["no solution", "NaN", "singular"],
)
def test_a_failed_solve_loses_nothing(tmp_path, monkeypatch, solver, method, fault, advice):
    unbroken = stepped(simulation_in(None, solver=solver), 3)
    simulation = stepped(simulation_in(tmp_path, solver=solver), 2)
    with monkeypatch.context() as broken:
        broken.setattr(StageEquations, method, fault)
        if method == "jacobian":  # so that the factors that were kept do not serve
            broken.setattr(StageEquations, "residual", lambda *given: 1e3 * RESIDUAL(*given) + 1e9)
        assert_fails_safely(simulation, advice)
    simulation.step()
    np.testing.assert_allclose(simulation.probe(POINTS), unbroken.probe(POINTS), rtol=0, atol=1e-9)


def test_too_little_memory_for_the_factors_is_named(tmp_path):
    one_megabyte = {"mat_mumps_icntl_23": 1}
    simulation = simulation_in(tmp_path, integrator="gauss3", petsc_options=one_megabyte)
    assert_fails_safely(simulation, "too little memory.*fewer cells")
