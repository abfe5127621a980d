"""The table [output]: forces, fluxes and probes, as columns of the history."""

from collections.abc import Iterator
from functools import partial

from dolfinx_enstrophy.flow import Flow
from dolfinx_enstrophy.io.schedule import Every
from dolfinx_enstrophy.simulation import Monitor, Simulation

from .data import Data
from .entries import Entry, toml
from .expressions import POSITION, VELOCITY
from .run_table import schedule

KEYS = ("forces", "fluxes", "probes", "every")


def read_monitors(table: Entry, flow: Flow) -> dict[str, tuple[Every, Monitor]]:
    """The monitors that the table asks for, by the names of their columns."""
    given = table.table(KEYS)
    every = schedule(given["every"]) if "every" in given else Every(steps=1)
    monitors: dict[str, tuple[Every, Monitor]] = {}
    for entry, column, monitor in _columns(given, flow):
        if not column.isprintable():
            raise entry.error("A column's name must be one line of text that can be printed.")
        if column in monitors:
            raise entry.error(f"The column {toml(column)} is asked for twice. Keep one.")
        monitors[column] = every, partial(_measure, entry, monitor)
    if "every" in given and not monitors:
        raise given["every"].error("There are no forces, fluxes or probes to measure.")
    return monitors


def _columns(given: dict[str, Entry], flow: Flow) -> Iterator[tuple[Entry, str, Monitor]]:
    domain, data = flow.domain, Data(flow.domain)
    for entry in given["forces"].one_or_more() if "forces" in given else []:
        name = data.boundary(entry, entry.value)
        for i, axis in enumerate(POSITION[: domain._components]):
            yield entry, f"force_{name}_{axis}", partial(_force, name, i)
    for entry in given["fluxes"].one_or_more() if "fluxes" in given else []:
        name = data.boundary(entry, entry.value)
        yield entry, f"flux_{name}", partial(_flux, name, None)
        for scalar in flow.scalars:
            yield entry, f"flux_{name}_{scalar}", partial(_flux, name, scalar)
    for name, entry in given["probes"].table().items() if "probes" in given else []:
        point = data.point(entry)
        for i, component in enumerate(VELOCITY[: domain._components]):
            yield entry, f"{name}_{component}", partial(_probe, point, "velocity", i)
        yield entry, f"{name}_p", partial(_probe, point, "pressure", 0)
        for scalar in flow.scalars:
            yield entry, f"{name}_{scalar}", partial(_probe, point, scalar, 0)


def _measure(entry: Entry, monitor: Monitor, simulation: Simulation) -> float:
    with entry.blamed():
        return monitor(simulation)


def _force(boundary: str, component: int, simulation: Simulation) -> float:
    return simulation.force(boundary)[component]


def _flux(boundary: str, scalar: str | None, simulation: Simulation) -> float:
    return simulation.flux(boundary, scalar)


def _probe(point: list[float], field: str, component: int, simulation: Simulation) -> float:
    return simulation.probe([point], field)[0, component]
