"""Each demo ends in its picture, at a small size and on two ranks."""

import re
from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread

import dolfinx_enstrophy as de
from demos import spectral

DEMOS = Path(__file__).resolve().parents[1] / "demos"
SMALL = {
    "clamped_plate": "--cells 4",
    "convergence": "--levels 2",
    "dfg_cylinder": "--cells 12 --degree 2 --variant unsteady --t-end 0.05",
    "dipole": "--cells 2 --degree 2 --t-end 0.008",
    "hill_steps": "--cells 3 --t-end 0.0005 --levels 1",
    "hill_vortex": "--cells 3 --t-end 0.001",
    "kelvin_helmholtz": "--cells 4 --t-end 0.2",
    "own_mesh": "--cells 12 --t-end 0.1",
    "reduced_penalty": "--cells 5 --degree 1 --t-end 0.2 --shares 0.3",
    "spectra": "--cells 4 --t-end 0.03 --points 32",
    "taylor_green_3d": "--cells 1 --t-end 0.1",
    "wake_2d": "--cells 2 --t-end 0.1",
    "wake_3d": "--cells 5 --degree 1 --t-end 0.2",
}


def test_no_demo_is_forgotten():
    assert {path.stem for path in DEMOS.glob("*.py")} == SMALL.keys() | {"common", "spectral"}


@pytest.mark.parametrize("name", SMALL)
def test_a_demo_ends_in_a_picture(run_python, tmp_path, name):
    job = run_python(DEMOS / f"{name}.py", *SMALL[name].split(), ranks=2, cwd=tmp_path)
    assert job.returncode == 0, job.stderr
    (picture,) = re.findall("The picture is (.*)", job.stdout)
    assert imread(tmp_path / picture).std() > 0.05


def test_the_fourier_reference_agrees_with_the_finite_elements_where_both_resolve_the_flow():
    domain = de.Domain.box([(0, 1), (0, 1)], 24, periodic="xy")
    flow = de.Flow(domain, reynolds=200, initial=spectral.eddies)
    simulation = de.Simulation(flow, dt=0.005, elements="de-rham")
    simulation.run(0.05, progress=False)
    reference, start = spectral.resolved(0.05, 48, 200), spectral.eddies(spectral.grid(48).T).T
    distance = lambda u: np.sqrt(2 * np.mean((u - reference) ** 2))
    assert distance(simulation.probe(spectral.grid(48))) < 0.02 * distance(start)
    assert spectral.spectrum(start).sum() == pytest.approx(0.5)
