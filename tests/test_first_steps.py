"""What a newcomer does first: import the package, run the demo, and copy the examples."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from conftest import ENVIRONMENT
from manual import blocks, examples
from pictures import shows_data

ROOT = Path(__file__).resolve().parents[1]


def installed_wheel(run_python, folder):
    """Build a wheel from a copy of the sources, and install it alone. Give the folder it is in."""
    source, site = folder / "source", folder / "site"
    for name in ("dolfinx_enstrophy", "symbolic"):
        shutil.copytree(ROOT / name, source / name)
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    alone = ["--no-deps", "--no-index", "--no-cache-dir", "--disable-pip-version-check"]
    job = run_python("-m", "pip", "wheel", *alone, "--no-build-isolation", source, cwd=folder)
    assert job.returncode == 0, job.stdout + job.stderr
    job = run_python("-m", "pip", "install", *alone, "--target", site, *folder.glob("*.whl"))
    assert job.returncode == 0, job.stdout + job.stderr
    return site


def test_the_readme_goes_from_a_gmsh_file_to_a_drag_curve_with_an_installed_wheel(
    run_python, tmp_path
):
    """Its commands and its edit are as printed. The drag is that of Schäfer and Turek's 2D-1."""
    site, work = installed_wheel(run_python, tmp_path), tmp_path / "work"
    (work / "demos").mkdir(parents=True)
    shutil.copy(ROOT / "demos" / "cylinder.geo", work / "demos")
    programs = os.pathsep.join([str(site / "bin"), str(Path(sys.executable).parent), os.defpath])
    environment = ENVIRONMENT | {"PYTHONPATH": str(site), "PATH": programs}

    def shell(block):
        for words in map(shlex.split, block.splitlines()):
            job = subprocess.run(
                words, cwd=work, env=environment, capture_output=True, text=True, check=False
            )
            assert job.returncode == 0, job.stdout + job.stderr
        return job

    where = "python -c 'import dolfinx_enstrophy.flow_file as it; print(it.__file__)'"
    assert Path(shell(where).stdout.strip()).is_relative_to(site)
    init, run = (it for it in blocks("README.md", "sh") if "cylinder" in it)
    shell(init)
    (edit,) = blocks("README.md", "diff")
    text = (work / "cylinder.toml").read_text("utf-8")
    for old, new in zip(*(re.findall(f"(?m)^[{sign}](.*)", edit) for sign in "-+"), strict=True):
        assert text.count(old) == 1
        text = text.replace(old, new)
    (work / "cylinder.toml").write_text(text, "utf-8")
    assert "Warning" not in shell(run).stderr

    folder = work / "runs" / "cylinder"
    drag = np.genfromtxt(folder / "diagnostics.csv", delimiter=",", names=True)["force_cylinder_x"]
    assert len(drag) > 10
    assert drag[-1] == pytest.approx(5.57953523 * 0.2**2 * 0.1 / 2, rel=0.01)
    assert shows_data(folder / "monitors.png")


def test_the_tutorial_ends_in_a_drag_curve_and_a_picture_within_25_lines(run_python, tmp_path):
    job = run_python("-c", examples("docs/tutorial.md"), cwd=tmp_path)
    assert job.returncode == 0, job.stderr
    assert len(blocks("docs/tutorial.md", "python")[-1].splitlines()) < 25
    history = np.genfromtxt(tmp_path / "obstacle" / "diagnostics.csv", delimiter=",", names=True)
    assert history["drag"][-1] > 0
    for picture in ("history", "vorticity"):
        assert shows_data(tmp_path / "obstacle" / f"{picture}.png")


def test_the_readme_example_runs_and_its_enstrophy_falls(run_python, tmp_path):
    job = run_python("-c", examples("README.md"), cwd=tmp_path)
    assert job.returncode == 0, job.stderr
    first, last = map(float, job.stdout.split())
    assert 0 < last < first
    assert (tmp_path / "shear" / "vorticity.png").exists()


def test_the_demo_ends_in_a_picture_and_spares_an_earlier_one(run_python, tmp_path):
    (earlier := tmp_path / "runs" / "demo-1").mkdir(parents=True)
    demo = ROOT / "demos" / "kelvin_helmholtz.py"
    job = run_python(demo, "--cells", 4, "--t-end", 0.2, cwd=tmp_path)
    assert job.returncode == 0, job.stderr
    (picture,) = re.findall("The picture is (.*)", job.stdout)
    assert shows_data(picture)
    assert not any(earlier.iterdir())


@pytest.mark.parametrize(
    ("stand_in", "cause"), [("None", "cannot load"), ("NS(__version__='0.10.0')", "found 0.10.0")]
)
def test_without_the_right_dolfinx_two_lines_say_how_to_get_it(run_python, stand_in, cause):
    prelude = (
        f"import sys; from types import SimpleNamespace as NS; sys.modules['dolfinx'] = {stand_in}"
    )
    job = run_python("-c", f"{prelude}; import dolfinx_enstrophy")
    problem, fix = job.stderr.splitlines()[-2:]
    assert cause in problem
    assert "[binary]" in fix


@pytest.mark.parametrize(
    ("setting", "limited"), [("", True), ("os.environ['OMP_NUM_THREADS'] = '2'", False)]
)
def test_blas_has_one_thread_unless_the_user_chose(run_python, setting, limited):
    script = f"""
import os
for name in [name for name in os.environ if name.endswith("_NUM_THREADS")]:
    del os.environ[name]
{setting}
import numpy, threadpoolctl
threadpoolctl.threadpool_limits(2)
import dolfinx_enstrophy
print(max(pool["num_threads"] for pool in threadpoolctl.threadpool_info()))
"""
    assert run_python("-c", script).stdout.strip() == ("1" if limited else "2")


def test_h5py_works_after_petsc_has_made_its_symbols_global(run_python, tmp_path):
    """`dolfinx.fem.petsc` does that wherever Numba is installed."""
    script = """
import ctypes
from mpi4py import MPI
from dolfinx.fem import petsc
ctypes.CDLL(str(petsc.get_petsc_lib()), ctypes.RTLD_GLOBAL)
import dolfinx_enstrophy, h5py
h5py.File("numbers.h5", "w")["three"] = 3
print(h5py.File("numbers.h5")["three"][()])
"""
    assert run_python("-c", script, cwd=tmp_path).stdout.strip() == "3"
