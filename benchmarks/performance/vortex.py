"""The Taylor–Green vortex at Re 1600 through its transition, against a spectral run."""

import time
from typing import Any

import numpy as np
from matplotlib.figure import Figure

import dolfinx_enstrophy as de
from benchmarks.pages import fill, save, table
from benchmarks.processes import apart
from dolfinx_enstrophy.cases import CASES

REYNOLDS, CUBES = 1600, 21
SPECTRAL = {
    2: (0.123917, 0.56605),
    4: (0.121508, 1.65296),
    6: (0.113581, 4.42476),
    8: (0.098290, 8.29834),
    9: (0.086404, 10.28377),
    10: (0.074479, 9.01746),
    12: (0.054442, 6.68873),
    15: (0.036439, 3.46548),
}
"""The energy and enstrophy per volume, by time, in the High-Order CFD Workshop's 512³ run."""


def run(cubes: int) -> dict[str, Any]:
    """The history by the iterative solver, with the processor's seconds."""
    began, flow = time.process_time(), CASES["taylor-green-3d"]().flow(cubes, REYNOLDS)
    simulation = de.Simulation(flow, dt=0.1, scheme="upwind", solver="iterative", tolerance=1e-7)
    simulation.run(max(SPECTRAL))
    history = {name: column.tolist() for name, column in simulation.history.items()}
    return {"history": history, "seconds": time.process_time() - began}


def report(result: dict[str, Any]) -> None:
    """Write the table and the plot of a run."""
    history = {name: np.array(column) for name, column in result["history"].items()}
    t, dt = history["t"], history["dt"]
    energy, enstrophy = (history[name] / np.pi**3 for name in ("energy", "enstrophy"))
    middles, lost = (t - dt / 2)[1:], -np.diff(energy) / dt[1:]
    times, (their_energy, their_enstrophy) = list(SPECTRAL), np.transpose(list(SPECTRAL.values()))
    their_lost = 2 * their_enstrophy / REYNOLDS
    rows = {
        "Energy, ours": (np.interp(times, t, energy), ".4f"),
        "Energy, spectral": (their_energy, ".4f"),
        "Rate of its loss, ours": (np.interp(times, middles, lost), ".5f"),
        "Rate of its loss, spectral": (their_lost, ".5f"),
        "Enstrophy, ours": (np.interp(times, t, enstrophy), ".2f"),
        "Enstrophy, spectral": (their_enstrophy, ".2f"),
    }
    body = [[name, *(format(it, form) for it in row)] for name, (row, form) in rows.items()]
    peak = lost.argmax()
    upwind = -history["energy_upwind"][peak + 1] / np.pi**3 / lost[peak]
    notes = (
        f"Our loss peaks at {lost[peak]:.5f}, at t = {middles[peak]:.2f}, and {upwind:.0%} of it "
        f"is the upwind term's. The run takes {result['seconds'] / 60:.0f} minutes and "
        f"{result['memory']:.1f} GB."
    )
    fill("large", "vortex", f"{table([['t', *times], *body])}\n\n{notes}")

    figure = Figure(figsize=(5, 3.6), layout="constrained")
    axes = figure.add_subplot(xlabel="t", ylabel="Rate of loss of energy, per volume")
    axes.plot(middles, lost, label="Ours, in all")
    axes.plot(t, 2 * enstrophy / REYNOLDS, "--", label="Ours, by viscosity")
    axes.plot(times, their_lost, "ko", label="Spectral, 512³")
    axes.legend()
    save(figure, "large-vortex")


SECTIONS = {"vortex": lambda: report(apart("benchmarks.performance.vortex:run", cubes=CUBES))}
