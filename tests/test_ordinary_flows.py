"""The benchmark's ordinary flows come out right on their coarse meshes, or else say why not."""

import pytest

import dolfinx_enstrophy as de
from benchmarks.ordinary import plane_flows, solid_flows

FLOWS = plane_flows.FLOWS | solid_flows.FLOWS
#: From `python -m benchmarks.ordinary`: the upwind scheme of degree 4, on the medium mesh.
CONVERGED = {"slow-cavity": -0.20516, "jet": 0.54775, "square": 1.9407, "step": 4.885}
CONVERGED |= {"junction": 0.23113, "bend": 1.2881, "aerofoil": 0.31447, "layered-aerofoil": 0.35882}
#: The error that a flow may have, where that is not 1%. With an unresolved layer it must warn.
ALLOWED = {"sphere": 0.03, "plate": 0.02, "cavity": 0.25, "bare-plate": 0.7}
#: Curl ω magnifies round-off in the plate's thin cells, to 5e-9 with Newton's method too.
ROUND_OFF = {"plate": 3e-8}
WARNINGS = {
    "open-side": ["backflow"],
    "jet": ["backflow"],
    "cavity": ["wall"],
    "bare-plate": ["wall"],
}


@pytest.mark.parametrize("name", FLOWS)
def test_the_defaults_give_the_true_value_and_warn_only_with_cause(name):
    flow = FLOWS[name]
    value, simulation = flow.run()
    true = flow.known[0] if flow.known else CONVERGED[name]
    assert value == pytest.approx(true, rel=ALLOWED.get(name, 0.01))
    assert [it["kind"] for it in simulation._evolution.health.warnings] == WARNINGS.get(name, [])
    assert simulation.history["energy_residual"].max() < 1e-9
    assert simulation.history["enstrophy_residual"].max() < ROUND_OFF.get(name, 1e-9)


def test_a_violent_first_step_is_solved_from_shorter_ones(monkeypatch):
    flow = plane_flows.aerofoil(1e6, None, 0.7, degrees=10)
    simulation = de.Simulation(flow, dt=0.2)
    simulation.step()
    assert simulation.history["energy_residual"][-1] < 1e-9

    def give_up(*_):
        raise de.SolverError("The whole step did not converge.")

    monkeypatch.setattr("dolfinx_enstrophy.stepping.implicit.ImplicitStepper._continued", give_up)
    with pytest.raises(de.SolverError, match="whole step"):
        de.Simulation(flow, dt=0.2).step()
