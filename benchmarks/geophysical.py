"""Measure rotation, scalars and buoyancy, and write the manual's tables and pictures on them.

    python -m benchmarks.geophysical [SECTION ...]

With no name it measures every section, which takes about half an hour on one core. The cases are
kept in runs/cases, and go on from there.
"""

import math
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import dolfinx_enstrophy as de
from benchmarks.ordinary.tables import Table, cells, percent, step_times
from benchmarks.pages import fill, main, save, table
from dolfinx_enstrophy.cases import CASES, HeatedCavity, KelvinHelmholtz, Wake2D

_STUDIES = {
    "rossby-wave": {"reynolds": math.inf, "unsteady": True, "cells": 16, "dt": 0.25, "t_end": 0.5},
    "stommel-gyre": {"cells": 8},
    "heated-box": {"cells": 8},
    "heated-channel": {"cells": 8},
    "heated-cube": {"cells": 3, "levels": 2, "elements": "de-rham-hybrid"},
}
ONSETS = {
    "free-slip": (de.FreeSlip(), np.pi / np.sqrt(2), 27 * np.pi**4 / 4),
    "no-slip": (de.NoSlip(), 3.11632, 1707.762),
}
"""The plates' condition, the critical wave number and the critical Rayleigh number."""
#: The arguments of each case's `plot`.
_PICTURES: dict[str, dict] = {
    "gyre": {"field": "velocity", "streamlines": True},
    "jets": {"field": "velocity", "component": "x"},
    "double-cascade": {"field": "vorticity"},
    "rayleigh-benard": {"field": "T"},
    "lock-exchange": {"field": "salt"},
    "heated-cavity": {"field": "T", "streamlines": True},
    "rossby-haurwitz": {"view": "map"},
    "galewsky": {"view": "map"},
    "sphere-jets": {"view": "map", "field": "velocity", "component": "east"},
    "torus": {"view": "globe"},
}


def rates() -> Table:
    """The rate of each error between the two finest meshes."""
    yield ["Flow", "Finest cells a side", "Velocity", "Its gradient", "Pressure", "Scalar"]
    for name, options in _STUDIES.items():
        study = de.converge(name, **{"levels": 3, "dt": 0.5} | options)
        found = (study.observed.get(it) for it in ("velocity", "gradient", "pressure", "scalar_T"))
        yield [f"`{name}`", study.cells[-1], *("–" if it is None else f"{it:.2f}" for it in found)]


def growth_rate(
    domain: de.Domain, wall: de.NoSlip | de.FreeSlip, k: float, rayleigh: float
) -> float:
    """The growth rate of the energy of faint rolls of wave number k, at unit depth and Pr 1."""
    start = lambda x: 1 - x[1] + 1e-5 * np.cos(k * x[0]) * np.sin(np.pi * x[1])
    heat = de.Scalar(1, initial=start, boundaries={"bottom": 1, "top": 0}, buoyancy=(0, rayleigh))
    walls = dict.fromkeys(domain.boundaries, wall)
    flow = de.Flow(domain, viscosity=1, boundaries=walls, scalars={"T": heat})
    simulation = de.Simulation(flow, dt=0.05)
    simulation.run(0.8, progress=False)
    return float(np.diff(np.log(simulation.history["energy"][-2:]))[0] / 0.05)


def convection() -> Table:
    """The steady heated cavity, and the Rayleigh numbers at which the growth rate is zero."""
    yield ["Quantity", "Cells", "Ours", "Published", "Error"]
    for rayleigh, nusselt in HeatedCavity.published.items():
        case = HeatedCavity(rayleigh=rayleigh)
        simulation = de.Simulation(case.flow_for(case.setup()), monitors=case.monitors())
        simulation.steady(progress=False)
        found = simulation.history["nusselt"][-1]
        title = f"Nusselt number of the heated cavity, Ra {rayleigh:,.0f}"
        yield [title, cells(simulation), f"{found:.5f}", nusselt, percent(found, nusselt)]
    for name, (wall, k, onset) in ONSETS.items():
        domain = de.Domain.box([(0, 2 * np.pi / k), (0, 1)], (12, 8), periodic="x")
        trials = onset * np.array([0.99, 1.01])
        found = np.interp(
            0, [growth_rate(domain, wall, k, it) for it in trials], trials, np.nan, np.nan
        )
        title = f"Ra at the onset of convection between {name} plates"
        yield [title, 12 * 8 * 2, f"{found:.2f}", f"{onset:.2f}", percent(found, onset)]


def cost() -> Table:
    """The mean time of steps 2 to 40 with a dye and without. The runs take their steps in turn."""
    yield ["Flow", "With no scalar", "With a passive scalar", "Ratio"]
    dye = de.Scalar(1e-4, initial=lambda x: np.tanh(10 * x[1] - 5))
    flows = {
        "kelvin-helmholtz": (KelvinHelmholtz().flow(50, 1e6), 0.1),
        "wake-2d": (replace(Wake2D().flow(10, 1e4), initial=(0.5, 0)), 0.05),
    }
    for name, (flow, dt) in flows.items():
        runs = [de.Simulation(it, dt=dt) for it in (flow, replace(flow, scalars={"dye": dye}))]
        plain, dyed = step_times(runs, 40)
        yield [f"`{name}`", f"{plain:.2f} s", f"{dyed:.2f} s", f"{dyed / plain:.2f}"]


def show_case(name: str) -> None:
    """Run a case, and write its report and its picture."""
    case, folder = CASES[name](), Path("runs/cases", name)
    setup = case.setup()
    simulation = de.Simulation(
        case.flow_for(setup),
        dt=setup.dt,
        adaptive=setup.adaptive,
        out=folder,
        restart=folder.exists(),
        monitors=case.monitors(),
        **vars(setup.settings),
    )
    simulation.run(setup.t_end)
    report = case.report(simulation).items()
    rows = ([label[0].upper() + label[1:], f"{value:.4g}"] for label, value in report)
    fill("geophysical", name, table([["Quantity", "Ours"], *rows]).replace(" -", " −"))
    figure = Figure(figsize=(9, 4.5), layout="compressed")
    projection = {"map": "mollweide", "globe": "3d"}.get(_PICTURES[name].get("view"))
    simulation.plot(figure.add_subplot(projection=projection), **_PICTURES[name])
    save(figure, name)


SECTIONS = {
    "rates": lambda: fill("geophysical", "geophysical-rates", table(rates())),
    "convection": lambda: fill("scalars", "convection", table(convection())),
    "cost": lambda: fill("scalars", "cost", table(cost())),
    **{name: partial(show_case, name) for name in _PICTURES},
}

if __name__ == "__main__":
    main(__doc__, SECTIONS)
