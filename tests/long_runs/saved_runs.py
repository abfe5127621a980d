"""Small runs with folders, and ways to look at those."""

from mpi4py import MPI

import numpy as np
from test_simulation import channel, rows_of

import dolfinx_enstrophy as de
from dolfinx_enstrophy.io.checkpoint import open_checkpoint


def simulation_in(folder, flow=None, **keywords):
    return de.Simulation(flow or channel(), **{"dt": 0.01, "out": folder, **keywords})


def stepped(simulation, steps):
    for _ in range(steps):
        simulation.step()
    return simulation


def abandon(folder, steps, flow=None, **keywords):
    """Leave a run as a kill between two steps would. Its checkpoint is of an even step."""
    often = {"checkpoint_every": de.Every(steps=2), "fields_every": de.Every(steps=1)}
    return dict(stepped(simulation_in(folder, flow, **often | keywords), steps).history)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def saved_step(folder):
    with open_checkpoint(folder, MPI.COMM_WORLD) as checkpoint:
        return checkpoint.description["steps"]


def assert_history(folder, expected):
    """The file has each row once, with the expected times, energy and enstrophy to 1e-9."""
    for name in ("step", "t", "energy", "enstrophy"):
        column = [float(row[name]) for row in rows_of(folder)]
        np.testing.assert_allclose(column, expected[name], rtol=1e-9, atol=0)
