"""The tables of the page on ordinary flows."""

import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

import dolfinx_enstrophy as de
from benchmarks.low_order import growth_rate
from benchmarks.ordinary import layers, plane_flows, solid_flows
from benchmarks.ordinary.problem import Ordinary
from benchmarks.ordinary.shedding import coefficients
from dolfinx_enstrophy.cases import TaylorGreen3D, Wake2D
from dolfinx_enstrophy.cases.case import published as paper

type Table = Iterator[list[object]]

PICTURES = Path("runs/ordinary")
_CONVERGED = {"scheme": "upwind", "degree": 4}
"""The method of a converged run, on the medium mesh."""


def cells(simulation: de.Simulation) -> str:
    """How many the mesh has."""
    domain = simulation.flow.domain
    return f"{domain.mesh.topology.index_map(domain.dim).size_global:,}"


def percent(value: float, true: float) -> str:
    """The relative error, with its sign."""
    return f"{100 * (value / true - 1):+.2f}%".replace("-", "−")


def _draw(simulation: de.Simulation, name: str) -> None:
    figure, plane = Figure(figsize=(12, 3.5), layout="constrained"), None
    if simulation.flow.domain.dim == 3:
        plane = "z", float(np.quantile(simulation.flow.domain.mesh.geometry.x[:, 2], 0.3)) + 1e-3
    for axes, field in zip(figure.subplots(1, 2), ("velocity", "vorticity"), strict=True):
        simulation.plot(axes, field, plane=plane)
    PICTURES.mkdir(parents=True, exist_ok=True)
    figure.savefig(PICTURES / f"{name}.png", dpi=80)


def compared(flows: Mapping[str, Ordinary]) -> Table:
    """Each flow's error on both meshes, with the default scheme and with the upwind one."""
    yield [
        "Flow",
        "True value",
        "Cells",
        "Default scheme",
        "Its error",
        "Upwind's error",
        "Warnings",
    ]
    for name, flow in flows.items():
        true, source = flow.known or (flow.run(flow.medium, **_CONVERGED)[0], "converged")
        title = [flow.title, f"{true:.5g} ({source})".replace("-", "−")]
        for mesh, scale in {"coarse": 1, "medium": flow.medium}.items():
            value, simulation = flow.run(scale)
            scheme, health = simulation._evolution.settings.scheme, simulation._evolution.health
            rival = value if scheme == "upwind" else flow.run(scale, scheme="upwind")[0]
            _draw(simulation, f"{name}-{mesh}")
            errors = [percent(it, true) for it in (value, rival)]
            warnings = ", ".join(it["kind"] for it in health.warnings)
            print(row := [*title, cells(simulation), f"`{scheme}`", *errors, warnings], flush=True)
            yield row
            title = ["", ""]


def published() -> Table:
    """Three published benchmarks, with every default, on fine meshes."""
    yield ["Flow", "Cells", "Time step", "Quantity", "Ours", "Published"]
    _, square = plane_flows.FLOWS["open-side"].run(0.5)
    names = "Flux that enters", "Energy flux that leaves"
    found = dict(zip(names, plane_flows.open_side_fluxes(square), strict=True))
    yield from _rows(
        "Braack and Mucha", square, found, dict(zip(names, ("−0.04269", "0.0005318"), strict=True))
    )

    flow = partial(plane_flows.channel_cylinder, mean=1)
    found, channel = coefficients(flow, 0.1, [(1, 0.01, 5), (0.5, 0.005, 1.5), (0.33, 0.0025, 1.6)])
    values = {
        "Peak drag": "3.22 to 3.24",
        "Peak lift": "0.986",
        "Strouhal number": "0.295 to 0.305",
    }
    yield from _rows("Schäfer and Turek, 2D-2", channel, found, values)

    for half_width in (15, 60):
        yield from _open_stream(half_width)


def _open_stream(half_width: float) -> Table:
    flow = partial(plane_flows.open_cylinder, half_width=half_width)
    found, stream = coefficients(flow, 1, [(1, 0.2, 50), (0.36, 0.1, 60)])
    values = {"Mean drag": "1.33 to 1.35", "Lift amplitude": "0.33", "Strouhal number": "0.165"}
    return _rows(
        f"Cylinder in a stream {2 * half_width} diameters wide, Re 100", stream, found, values
    )


def _rows(title: str, simulation: de.Simulation, found: Mapping, published: Mapping) -> Table:
    first = [title, cells(simulation), f"{simulation.history['dt'][1]:g}"]
    _draw(simulation, title.split()[0].lower())
    for name, value in published.items():
        print(row := [*first, name, f"{found[name]:.4g}".replace("-", "−"), value], flush=True)
        yield row
        first = [""] * 3


def orders() -> Table:
    """The velocity's error in L² and its rate, on even meshes and with wall layers."""
    yield ["Dimension", "Re", "Cells a side", "Even mesh", "With layers"]
    for dim, counts in {2: (16, 32), 3: (6, 8)}.items():
        for reynolds in (10, 1e5):
            exact = layers.channel(dim, reynolds)
            errors = [[layers.error(exact, n, thin) for n in counts] for thin in (False, True)]
            entries = [
                f"{fine:.1e} ({np.log(coarse / fine) / np.log(counts[1] / counts[0]):.2f})"
                for coarse, fine in errors
            ]
            yield [dim, f"{reynolds:,.0f}", counts[-1], *entries]


_SOLID_METHODS: dict[str, dict[str, Any]] = {
    "The paper's scheme": {"scheme": "enstrophy", "upwind": 0, "penalty": "global"},
    "With the local penalty": {"scheme": "enstrophy", "upwind": 0},
    "With upwinding too": {"scheme": "enstrophy"},
    "The upwind scheme": {"scheme": "upwind"},
}


def solid_methods() -> Table:
    """What each remedy does for the penalty elements in 3D."""
    yield ["Method", "Growth of noise, in U/h", "Taylor–Green: energy at t = 4", "Sphere: drag"]
    sphere = solid_flows.FLOWS["sphere"]
    for label, method in _SOLID_METHODS.items():
        method = method | {"elements": "de-rham-hybrid"}  # noqa: PLW2901
        vortex = de.Simulation(TaylorGreen3D().flow(3, 1600), dt=0.1, **method)
        vortex.run(4, progress=False)
        drag = "–"
        if method.get("upwind") is None:
            drag = percent(sphere.run(boundary_method="vorticity", **method)[0], sphere.known[0])
        energy = percent(vortex.history["energy"][-1] / np.pi**3, 0.121508)
        print(
            row := [label, f"{growth_rate(np.inf, **method):.2f}".replace("-", "−"), energy, drag]
        )
        yield row


def wall_layers() -> Table:
    """The error of each scheme in the drag of the flat plate with wall layers."""
    yield ["Cells", "`enstrophy`", "`upwind`"]
    plate = plane_flows.FLOWS["plate"]
    for scale in (1, plate.medium):
        runs = [plate.run(scale, scheme=it) for it in ("enstrophy", "upwind")]
        yield [cells(runs[0][1]), *(percent(value, plate.known[0]) for value, _ in runs)]


def bodies() -> Table:
    """The lift of an aerofoil at Re 10⁶ with no wall layers, two chords after a sudden start."""
    yield ["Incidence", "Inviscid theory", "`enstrophy`", "`upwind`"]
    # Wagner's function at four half-chords, and a factor for the thickness of 12%.
    slope = 2 * np.pi * 0.758 * (1 + 0.77 * 0.12)
    for degrees in (4, 7, 10):
        row = [f"{degrees}°", f"{slope * np.radians(degrees):.2f}"]
        for scheme in ("enstrophy", "upwind"):
            flow = plane_flows.aerofoil(1e6, None, 0.7, degrees)
            simulation = de.Simulation(flow, dt=0.05, scheme=scheme)
            simulation.run(2, progress=False)
            row.append(f"{2 * simulation.force('body')[1]:.2f}")
        yield row


def step_times(runs: Sequence[de.Simulation], steps: int) -> np.ndarray:
    """The mean processor time of each run's steps after the first. They take them in turn."""
    seconds = np.zeros((steps, len(runs)))
    for step, which in np.ndindex(seconds.shape):
        began = time.process_time()
        runs[which].step()
        seconds[step, which] = time.process_time() - began
    return seconds[1:].mean(axis=0)


def cost() -> Table:
    """The time of a step on the mesh of `wake-2d`. The two methods take their steps in turn."""
    yield ["Cylinder", "Start", "The paper's method", "The default", "Ratio"]
    wake = Wake2D().flow(10, 1e4)
    sticky = replace(wake, boundaries={**wake.boundaries, "obstacle": de.NoSlip()})
    for label, flow in {"Slips with friction, as in the case": wake, "No slip": sticky}.items():
        for start, speed in {"Rest": 0, "A stream of 0.5": 0.5}.items():
            started = replace(flow, initial=(speed, 0))
            runs = [de.Simulation(started, dt=0.05, **it) for it in (paper().given, {})]
            old, new = step_times(runs, 60)
            print(
                row := [label, start, f"{old:.2f} s", f"{new:.2f} s", f"{new / old:.2f}"],
                flush=True,
            )
            yield row


TABLES = {
    "plane": partial(compared, plane_flows.FLOWS),
    "solid": partial(compared, solid_flows.FLOWS),
    "published": published,
    "orders": orders,
    "solid-methods": solid_methods,
    "wall-layers": wall_layers,
    "bodies": bodies,
    "cost": cost,
}
