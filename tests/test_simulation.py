"""What a user of `Simulation` sees: time, history, callbacks, failures and the run's folder."""

import csv
import json
import math
import os
import signal
import xml.etree.ElementTree as ET

from mpi4py import MPI

import basix.ufl
import numpy as np
import pytest
import ufl
from dolfinx.mesh import create_mesh
from matplotlib.figure import Figure
from pictures import shows_data

import dolfinx_enstrophy as de
from dolfinx_enstrophy.io import guards


def channel(reynolds=100, **data):
    domain = de.Domain.box([(0, 1), (0, 1)], 4, periodic="x")
    data.setdefault("initial", lambda x: (np.cos(np.pi * x[1]), np.sin(2 * np.pi * x[0])))
    walls = {"bottom": de.FreeSlip(), "top": de.FreeSlip()}
    return de.Flow(domain, reynolds=reynolds, boundaries=walls, **data)


def summary_of(folder):
    return json.loads((folder / "summary.json").read_text(), parse_constant=pytest.fail)


def rows_of(folder):
    with (folder / "diagnostics.csv").open() as file:
        return list(csv.DictReader(file))


def snapshot_times(folder):
    return [
        float(entry.get("timestep")) for entry in ET.parse(folder / "fields.pvd").iter("DataSet")
    ]


def test_runs_land_on_their_end_times_and_go_on_from_there():
    simulation, every_step, scheduled = de.Simulation(channel(), dt=0.1), [], []
    simulation.step()
    callbacks = [
        lambda s: every_step.append(s.t),
        (de.Every(time=0.2), lambda s: scheduled.append(s.t)),
    ]
    for t_end in (0.3, 0.1 * 3, 0.52):
        simulation.run(t_end, callbacks=callbacks)
    assert simulation.history["t"].tolist() == [0, 0.1, 0.2, 0.3, 0.4, 0.46, 0.52]
    assert simulation.history["dt"].tolist() == [0, 0.1, 0.1, 0.1, 0.1, 0.06, 0.06]
    assert (every_step, scheduled) == ([0.2, 0.3, 0.4, 0.46, 0.52], [0.2, 0.4])
    assert "t = 0.52 (step 6" in repr(simulation)
    for t_end in (0.5, math.nan, math.inf, "1", 1e300):
        with pytest.raises(de.InputError, match="time"):
            simulation.run(t_end)
    with pytest.raises(de.InputError, match="callback"):
        simulation.run(1, callbacks=[(5, print)])


def test_the_folder_holds_the_history_the_summary_the_fields_and_the_pictures(tmp_path):
    simulation = de.Simulation(
        channel(math.inf),
        dt=0.01,
        out=tmp_path,
        fields=["velocity", "pressure"],
        fields_every=de.Every(steps=2),
        monitors={"u, at a point": lambda s: s.probe([[0.3, 0.4]])[:, 0]},
    )
    seen = []
    simulation.run(
        0.05, callbacks=[lambda s: seen.append((len(rows_of(s.out)), summary_of(s.out)["status"]))]
    )
    assert seen == [(rows, "running") for rows in range(2, 7)]
    for name, column in simulation.history.items():
        assert [float(row[name]) for row in rows_of(tmp_path)] == column.tolist()
    assert simulation.history["u, at a point"][-1] == simulation.probe([[0.3, 0.4]])[0, 0]

    summary = summary_of(tmp_path)
    assert (summary["format"], summary["status"], summary["t"]) == (1, "done", 0.05)
    assert summary["settings"]["reynolds"] == "inf"
    assert summary["settings"]["formulation"] == "streamfunction"
    assert min(summary["unknowns"], summary["seconds"]["setup"], summary["seconds"]["stepping"]) > 0
    assert snapshot_times(tmp_path) == [0, 0.02, 0.04, 0.05]
    assert b'Name="pressure"' in (tmp_path / "fields" / "step-000005-0.vtu").read_bytes()
    assert all(shows_data(tmp_path / name) for name in ("history.png", "vorticity.png"))

    with pytest.raises(de.InputError, match="not empty"):
        de.Simulation(channel(), dt=0.1, out=tmp_path)
    assert summary_of(tmp_path) == summary


def test_probes_and_plots_show_a_known_flow():
    simulation = de.Simulation(channel(initial=(2, 0)), dt=0.1)
    points = [[0, 0], [0.3, 0.7], [1, 0.5]]
    np.testing.assert_allclose(simulation.probe(points), [[2, 0]] * 3, rtol=0, atol=1e-10)
    np.testing.assert_allclose(simulation.probe(points, "vorticity"), [[0]] * 3, rtol=0, atol=1e-8)
    axes = simulation.plot(Figure().add_subplot(), "velocity")
    np.testing.assert_allclose(axes.collections[0].get_array(), 2, rtol=0, atol=1e-10)
    with pytest.raises(de.InputError, match=r"\[0.5, 1.5\] is not in the domain"):
        simulation.probe([[0.5, 0.5], [0.5, 1.5]])
    with pytest.raises(de.InputError, match="Unknown field"):
        simulation.probe(points, "temperature")


def test_the_enstrophies_of_two_halves_add_up():
    simulation = de.Simulation(channel(), dt=0.01)
    simulation.step()
    halves = [simulation.enstrophy(lambda x, s=s: s * (x[1] - 0.5) > 0) for s in (1, -1)]
    assert sum(halves) == pytest.approx(simulation.history["enstrophy"][-1], rel=1e-10)
    assert min(halves) > 0


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"dt": 0}, "dt"),
        ({"dt": math.nan}, "dt"),
        ({"scheme": "downwind"}, "downwind"),
        ({"fields": "velocity"}, "list"),
        ({"fields": ["speed"]}, "speed"),
        ({"fields_every": 10}, "Every"),
        ({"monitors": {"energy": lambda s: 1}}, "already"),
        ({"monitors": {"two\nlines": lambda s: 1}}, "one line"),
        ({"monitors": {"pair": lambda s: (1, 2)}}, "one number"),
        ({"monitors": {"number": 1}}, "function"),
    ],
)
def test_bad_input_is_refused_and_makes_no_folder(tmp_path, keywords, cause):
    with pytest.raises(de.InputError, match=cause):
        de.Simulation(channel(), **{"dt": 0.1, **keywords}, out=tmp_path / "run")
    assert not any(tmp_path.iterdir())


def one_cell(dim, last):
    element = basix.ufl.element("P", ("triangle", "tetrahedron")[dim - 2], 1, shape=(dim,))
    corners = np.vstack([np.zeros(dim), np.eye(dim)])
    mesh = create_mesh(MPI.COMM_SELF, np.arange(dim + 1)[None], ufl.Mesh(element), corners)
    sides = {f"wall {i}": lambda x, i=i: np.isclose(x[i], 0) for i in range(dim)}
    boundaries = {**dict.fromkeys(sides, de.NoSlip()), "last": last}
    domain = de.Domain(mesh, {**sides, "last": lambda x: np.isclose(x.sum(axis=0), 1)})
    forcing = lambda x: (x[1], 0, 0)[:dim]
    return de.Flow(domain, reynolds=10, boundaries=boundaries, forcing=forcing)


@pytest.mark.parametrize(
    ("dim", "elements", "degree"),
    [(2, "de-rham", 2), (2, "de-rham-trimmed", 1), (2, "scott-vogelius", 2), (3, "de-rham", 1)],
)
def test_one_cell_is_refused_if_closed_and_runs_if_open(tmp_path, dim, elements, degree):
    settings = {"dt": 0.1, "elements": elements, "degree": degree}
    with pytest.raises(de.InputError, match="Refine the mesh"):
        de.Simulation(one_cell(dim, de.NoSlip()), **settings, out=tmp_path / "run")
    assert not any(tmp_path.iterdir())
    simulation = de.Simulation(one_cell(dim, de.Traction()), **settings)
    simulation.step()
    assert simulation.history["energy"][-1] > 1e-12


def test_a_failed_solve_leaves_the_last_good_state_in_memory_and_on_disk(tmp_path):
    flow = channel(math.inf, forcing=lambda x, t: (1e150 * (t > 0.02) * x[1] ** 2, 0))
    simulation = de.Simulation(flow, dt=0.01, out=tmp_path, fields_every=de.Every(steps=100))
    with pytest.raises(de.SolverError):
        simulation.run(1)
    summary = summary_of(tmp_path)
    assert (summary["status"], summary["t"], simulation.t) == ("failed", 0.02, 0.02)
    assert summary["error"].startswith("SolverError")
    assert snapshot_times(tmp_path) == [0, 0.02]


def stop_in_several_ways(folder):
    """Stop a run from the last rank alone, and gather what each rank saw."""
    comm = MPI.COMM_WORLD
    culprit, seen = comm.rank == comm.size - 1, []
    monitors = {"m": lambda s: 1 / (not (culprit and s.t == 0.01))}
    simulation = de.Simulation(channel(), dt=0.01, out=folder, monitors=monitors)

    def interrupt(_):
        if culprit:
            os.kill(os.getpid(), signal.SIGINT)

    for callbacks in ([], [lambda s: 1 / (not culprit)], [interrupt], []):
        try:
            simulation.run(0.04, callbacks=callbacks)
            raised = None
        except (Exception, KeyboardInterrupt) as error:
            raised = repr(error)
        comm.barrier()
        seen.append((raised, simulation.t, summary_of(folder)["status"]))
        comm.barrier()
    return comm.gather((seen, dict(simulation.history), simulation.probe([[0.1, 0.2], [0.9, 0.8]])))


def test_one_rank_stops_all_and_the_run_then_goes_on_as_if_unbroken(on_ranks, tmp_path):
    unbroken = de.Simulation(channel(), dt=0.01)
    unbroken.run(0.04)
    for seen, history, probed in on_ranks(2, stop_in_several_ways, tmp_path):
        errors, times, statuses = zip(*seen, strict=True)
        assert all("ZeroDivisionError" in error for error in errors[:2])
        assert errors[2:] == ("KeyboardInterrupt()", None)
        assert times == (0.01, 0.02, 0.03, 0.04)
        assert statuses == ("failed", "failed", "interrupted", "done")
        np.testing.assert_array_equal(history["m"], [1, np.nan, 1, 1, 1])
        np.testing.assert_allclose(history["enstrophy"], unbroken.history["enstrophy"], rtol=1e-8)
        np.testing.assert_allclose(probed, unbroken.probe([[0.1, 0.2], [0.9, 0.8]]), atol=1e-8)


def raise_while_the_other_rank_waits(folder):
    guards.PATIENCE = 0.5

    def callback(simulation):
        if MPI.COMM_WORLD.rank == 1:
            raise ValueError("only here")
        simulation.probe([[0.5, 0.5]])

    de.Simulation(channel(), dt=0.01, out=folder).run(1, callbacks=[callback])


def test_an_exception_that_cannot_reach_the_other_ranks_ends_the_job(on_ranks, tmp_path):
    with pytest.raises(pytest.fail.Exception, match=r"(?s)failed on 2 ranks.*only here"):
        on_ranks(2, raise_while_the_other_rank_waits, tmp_path)
    summary = summary_of(tmp_path)
    assert (summary["status"], summary["error"]) == ("failed", "ValueError: only here")


def test_the_walls_bear_the_weight_of_a_fluid_at_rest():
    simulation = de.Simulation(channel(initial=(0, 0), forcing=(0, -3)), dt=0.1)
    simulation.step()
    total = simulation.force("bottom") + simulation.force("top")
    np.testing.assert_allclose(total, [0, -3], rtol=0, atol=1e-9)
