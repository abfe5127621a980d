"""A run that cannot be trusted says so once, with the place, and a sound one stays quiet."""

import json
from dataclasses import replace

import numpy as np
import pytest
from meshes import box_with_holes, distorted_box
from schemes.sample_flows import eddies, walled
from schemes.test_local_penalty import vortex, with_sliver
from schemes.test_open_flows import channel, parabola, stream

import dolfinx_enstrophy as de


def warned(flow, t_end, dt, **settings):
    """The warnings of a run, by their kinds."""
    simulation = de.Simulation(flow, dt=dt, **settings)
    simulation.run(t_end, progress=False)
    return {it["kind"]: it for it in simulation._evolution.health.warnings}


def cavity(reynolds):
    domain = distorted_box((6, 6))
    walls = dict.fromkeys(domain.boundaries, de.NoSlip()) | {"top": de.Dirichlet((1, 0))}
    return de.Flow(domain, reynolds=reynolds, boundaries=walls)


def blown_in(outlet):
    """Fluid is sucked out on the left, so it must enter through the outlet."""
    return replace(channel(stream, outlet, 100, inlet=de.Dirichlet((-1, 0))), initial=(-1, 0))


SOUND = {
    "rest": lambda: walled(distorted_box((3, 3)), de.NoSlip(), reynolds=1e6, forcing=(0, -9.8)),
    "stream": lambda: channel(stream, de.Outlet(), np.inf),
    "Poiseuille": lambda: channel(parabola, de.Outlet(101325), 1e6),
    "sudden inflow": lambda: replace(channel(parabola, de.Outlet(), 100), initial=None),
    "pressures": lambda: replace(
        channel(parabola, de.Pressure(0), 10, inlet=de.Pressure(1)), initial=None
    ),
    "forced": lambda: walled(
        distorted_box((3, 3), periodic="x"), de.NoSlip(), reynolds=20, forcing=(1, 0)
    ),
    "friction": lambda: walled(
        distorted_box((6, 6), periodic="x"), de.Slip(100), reynolds=300, initial=(1, 0)
    ),
    "cavity": lambda: cavity(100),
    "eddies": lambda: de.Flow(distorted_box((6, 6), periodic="xy"), reynolds=100, initial=eddies),
}


@pytest.mark.parametrize("name", SOUND)
def test_a_sound_run_stays_quiet(name, caplog):
    assert not warned(SOUND[name](), 1.5, 0.05)
    assert not caplog.text


@pytest.mark.parametrize("scheme", ["enstrophy", "upwind"])
def test_a_cell_so_thin_that_round_off_spoils_the_flow_is_named(scheme):
    def found(height):
        flow = walled(with_sliver(8, height), de.Dirichlet(vortex), reynolds=200, initial=vortex)
        return warned(flow, 0.25, 0.05, scheme=scheme)

    assert not found(1e-4)
    assert found(2e-6)["thin cell"]["place"] == pytest.approx([0.75, 0], abs=0.05)


def test_an_unresolved_boundary_layer_is_named_once_and_kept_across_a_restart(tmp_path, caplog):
    for t_end in (0.5, 1):
        warned(cavity(1e6), t_end, 0.1, out=tmp_path, fields=[], restart=t_end == 1)
    (warning,) = json.loads((tmp_path / "summary.json").read_text("utf-8"))["warnings"]
    assert (warning["kind"], warning["t"], warning["place"][1]) == ("wall", 0.5, pytest.approx(1))
    assert caplog.text.count("boundary layer on 'top'") == 1
    assert warning["message"] in caplog.text


def test_a_loop_of_steps_is_warned_too_once_the_symptom_has_lasted(caplog):
    flow = replace(
        channel(stream, de.Outlet(), 1e6),
        boundaries=channel(parabola, de.Outlet(), 1).boundaries | {"left": de.Dirichlet((1, 0))},
    )
    simulation = de.Simulation(flow, dt=0.05)
    for step in range(30):
        assert step > 10 or not caplog.text
        simulation.step()
    assert "boundary layer" in caplog.text


def rough(x):
    bump = np.exp(-((x[0] - 0.7) ** 2 + (x[1] - 0.3) ** 2) / 0.01)
    return bump * np.sin(40 * x[1]), bump * np.cos(35 * x[0])


@pytest.mark.parametrize(
    ("kind", "settings"),
    [("dissipation", {"scheme": "upwind"}), ("vorticity", {"elements": "de-rham", "penalty": 300})],
)
def test_an_unresolved_eddy_is_found_where_it_is(kind, settings):
    found = warned(
        walled(distorted_box((8, 8)), reynolds=1e6, initial=rough), 0.01, 0.002, **settings
    )
    assert found[kind]["place"] == pytest.approx([0.7, 0.3], abs=0.15)


def test_growth_that_the_data_cannot_supply_is_reported():
    flow = walled(distorted_box((3, 3)), de.NoSlip(), reynolds=300, initial=eddies)
    assert {"penalty", "growth"} <= warned(
        flow, 1.5, 0.02, scheme="unstabilised", penalty=0.1
    ).keys()


def test_ringing_is_reported():
    found = warned(cavity(10), 1, 0.1, integrator="midpoint")
    assert "bdf2-damped" in found["ringing"]["message"]
    assert found["ringing"]["place"][1] > 0.8


def backflow():
    return warned(blown_in(de.Outlet()), 0.1, 0.05)["backflow"]


def test_backflow_is_reported_alike_on_any_number_of_ranks_but_not_with_pressure(on_ranks):
    for found in (backflow(), on_ranks(2, backflow)):
        assert "'right', 100% is coming in" in found["message"]
        assert found["place"][0] == pytest.approx(1)
    assert not warned(blown_in(de.Pressure(0)), 0.1, 0.05)


@pytest.mark.parametrize(
    ("flow", "dt", "cause"),
    [
        (lambda: blown_in(de.Traction()), 0.01, "likely cause.*outlet 'right'.*Traction is not"),
        (lambda: cavity(100), 1, r"crosses up to \d+ cells in it. Try a smaller time step"),
        (lambda: cavity(100), 0.001, "Courant number is only.*check the data"),
    ],
)
def test_a_failed_solve_names_its_likely_cause(flow, dt, cause, monkeypatch):
    simulation = de.Simulation(flow(), dt=dt)
    simulation.step()
    unsolvable = lambda system, z, data, t: np.abs(system.linear @ z) * 1e3 + 1e3 * np.abs(z) + 1e6
    monkeypatch.setattr("dolfinx_enstrophy.schemes.System.nonlinear", unsolvable)
    with pytest.raises(de.SolverError, match=cause):
        simulation.step()


@pytest.mark.parametrize("holed", [False, True])
def test_enstrophy_that_a_hole_makes_between_free_slip_walls_is_reported(holed):
    domain = box_with_holes(2, holes=1) if holed else distorted_box((6, 6), bounds=[(0, 3)] * 2)
    swirl = lambda x: (np.sin(2 * x[1]) + np.cos(x[0] * x[1]), np.cos(3 * x[0]))
    simulation = de.Simulation(walled(domain, de.FreeSlip(), reynolds=1e6, initial=swirl), dt=0.1)
    simulation.run(2, progress=False)
    enstrophy, warnings = simulation.history["enstrophy"], simulation._evolution.health.warnings
    assert (enstrophy[-1] > 1.01 * enstrophy[0]) == holed
    assert ("holes" in [it["kind"] for it in warnings]) == holed
