"""Each demo ends in its picture, at a small size."""

import re
from pathlib import Path

import pytest
from matplotlib.image import imread

DEMOS = Path(__file__).resolve().parents[1] / "demos"
SMALL = {
    "dfg_cylinder": "--cells 12 --degree 2 --variant unsteady --t-end 0.05",
    "dipole": "--cells 2 --degree 2 --t-end 0.008",
    "hill_vortex": "--cells 3 --t-end 0.001",
    "own_mesh": "--cells 12 --t-end 0.1",
    "taylor_green_3d": "--cells 1 --t-end 0.1",
    "wake_2d": "--cells 2 --t-end 0.1",
    "wake_3d": "--cells 5 --degree 1 --t-end 0.2",
}
ON_TWO_RANKS = {"own_mesh", "taylor_green_3d", "wake_2d"}


def test_no_demo_is_forgotten():
    tested_elsewhere = {"clamped_plate", "common", "convergence", "kelvin_helmholtz"}
    assert {path.stem for path in DEMOS.glob("*.py")} == SMALL.keys() | tested_elsewhere


@pytest.mark.parametrize("name", SMALL)
def test_a_demo_ends_in_a_picture(run_python, tmp_path, name):
    ranks = 2 if name in ON_TWO_RANKS else None
    job = run_python(DEMOS / f"{name}.py", *SMALL[name].split(), ranks=ranks, cwd=tmp_path)
    assert job.returncode == 0, job.stderr
    (picture,) = re.findall("The picture is (.*)", job.stdout)
    assert imread(picture).std() > 0.05
