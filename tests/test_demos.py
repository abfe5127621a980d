"""Each demo computes what it says and draws it, at a small size and on two ranks."""

import os
import runpy
import sys
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

from mpi4py import MPI

import numpy as np
import pytest
from matplotlib.figure import Figure
from pictures import empty_panels, shows_data

import dolfinx_enstrophy as de
from demos import spectral

DEMOS = Path(__file__).resolve().parents[1] / "demos"


def last(demo, column):
    return demo.simulation.history[column][-1]


def curve_ends(axes):
    return [line.get_ydata()[-1] for line in axes.lines]


#: For each demo: its flags, a number from its variables, and the bounds that theory gives that.
SMALL = {
    # A symmetric aerofoil's lift is odd in the incidence, and below the inviscid 2πα.
    "aerofoil": (
        "--cells 8 --t-end 0.5 --angles -5 5",
        lambda it: [it.lifts[5], -it.lifts[-5]],
        (0.25, 0.55),
    ),
    "clamped_plate": ("--cells 8", lambda it: max(it.height) / 1.26532e-3, (0.95, 1.05)),
    "convergence": ("--levels 2", lambda it: it.study.observed["velocity"], (2.7, 3.5)),
    "dfg_cylinder": (
        "--cells 20 --degree 2 --t-end 30",
        lambda it: last(it, "drag") / 5.57954,
        (0.95, 1.05),
    ),
    "dipole": ("--cells 4 --degree 2 --t-end 0.008", lambda it: last(it, "energy"), (1.7, 2)),
    # Viscosity alone takes the jet's energy, at 2ν times its enstrophy or a little less.
    "galewsky": (
        "--cells 6 --t-end 0.05",
        lambda it: last(it, "energy_viscous") / last(it, "enstrophy") * -4700 / 2,
        (0.9, 1),
    ),
    # Implicit Euler takes enstrophy that the midpoint rule keeps.
    "hill_steps": (
        "--cells 3 --t-end 0.0005 --levels 1",
        lambda it: np.divide(*curve_ends(it.axes)[::-1]),
        (0.8, 0.9999),
    ),
    "hill_vortex": ("--cells 3 --t-end 0.001", lambda it: last(it, "energy"), (0.9, 1)),
    # The stable scheme's enstrophy cannot rise.
    "kelvin_helmholtz": (
        "--cells 4 --t-end 0.2",
        lambda it: curve_ends(it.right)[0] / it.enstrophy[0],
        (0.999, 1),
    ),
    # A sudden start's friction is of the order of 1/√(Re t) on a perimeter of 3.
    "own_mesh": ("--cells 12 --t-end 0.2", lambda it: last(it, "drag"), (0.1, 1)),
    "reduced_penalty": (
        "--cells 5 --degree 1 --t-end 2 --shares 0.3",
        lambda it: it.ratio,
        (0.3, 3),
    ),
    "spectra": (
        "--cells 4 --t-end 0.03 --points 32",
        lambda it: [it.energies.sum() / last(it, "energy"), 2 * it.reference.sum()],
        (0.95, 1.05),
    ),
    "taylor_green_3d": (
        "--cells 2 --t-end 0.1",
        lambda it: last(it, "energy") / (np.pi**3 / 8),
        (0.9, 1),
    ),
    # At first the force gives the fluid its momentum, less what the cylinder takes.
    "wake_2d": (
        "--cells 2 --t-end 0.1",
        lambda it: last(it, "momentum") / (0.05 * 0.1 * (12 - np.pi / 4)),
        (0.8, 1),
    ),
    # It starts from the steady Stokes flow, so the flux is slow to change.
    "wake_3d": (
        "--cells 5 --degree 1 --t-end 0.2",
        lambda it: last(it, "flux") / it.simulation.history["flux"][0],
        (0.97, 1.01),
    ),
}


def test_no_demo_is_forgotten():
    assert {path.stem for path in DEMOS.glob("*.py")} == SMALL.keys() | {"common", "spectral"}


def run_demo(name, folder):
    """The demo's number, the file of its last picture, and that picture's empty panels."""
    flags, number, _ = SMALL[name]
    os.chdir(folder)
    sys.path.insert(0, str(DEMOS))
    sys.argv = [name, *flags.split()]
    with mock.patch.object(Figure, "savefig", autospec=True, side_effect=Figure.savefig) as saved:
        variables = SimpleNamespace(**runpy.run_path(DEMOS / f"{name}.py", run_name="__main__"))
    if MPI.COMM_WORLD.rank:
        return None
    figure, picture = saved.call_args.args
    files = [picture] if isinstance(picture, str | Path) else list(folder.rglob("*.png"))
    return number(variables), folder / files[0], empty_panels(figure)


@pytest.mark.parametrize("name", SMALL)
def test_a_demo_finds_its_number_and_draws_its_data(on_ranks, tmp_path, name):
    number, picture, empty = on_ranks(2, run_demo, name, tmp_path)
    low, high = SMALL[name][2]
    assert low < np.min(number) <= np.max(number) < high
    assert shows_data(picture)
    assert not empty


def test_empty_axes_do_not_pass_for_a_picture(tmp_path):
    figure = Figure()
    axes = figure.add_subplot(title="Nothing")
    axes.plot([0, 1], [np.nan, np.nan], label="lost")
    axes.legend()
    figure.savefig(tmp_path / "empty.png")
    assert not shows_data(tmp_path / "empty.png")
    assert empty_panels(figure) == ["Nothing"]


def test_the_fourier_reference_agrees_with_the_finite_elements_where_both_resolve_the_flow():
    domain = de.Domain.box([(0, 1), (0, 1)], 24, periodic="xy")
    flow = de.Flow(domain, reynolds=200, initial=spectral.eddies)
    simulation = de.Simulation(flow, dt=0.005, elements="de-rham")
    simulation.run(0.05, progress=False)
    reference, start = spectral.resolved(0.05, 48, 200), spectral.eddies(spectral.grid(48).T).T
    distance = lambda u: np.sqrt(2 * np.mean((u - reference) ** 2))
    assert distance(simulation.probe(spectral.grid(48))) < 0.02 * distance(start)
    assert spectral.spectrum(start).sum() == pytest.approx(0.5)
