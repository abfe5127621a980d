"""Every example of the manual runs."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from conftest import ENVIRONMENT
from manual import ROOT, blocks, examples
from pictures import shows_data

SCRIPTS = [
    *("architecture", "boundaries", "cases", "data", "elements", "long-runs", "means"),
    *("rotation", "scalars", "steady", "surfaces", "terms", "units"),
]
COMMANDS = ["clusters", "convergence", "long-runs", "running", "tutorial"]
ELSEWHERE = {
    "python": {
        *("convergence", "manufactured", "mesh-files", "meshes"),
        *("pictures", "running", "symbolic", "tutorial"),
    },
    "sh": {"install", "pictures"},
    "toml": {"flow-file", "tutorial"},
}
"""Pages whose examples have a test of their own. Of `install`, only the wheel's is run."""
MESH_FILES = """
import dolfinx_enstrophy as de
import dolfinx.io, gmsh, numpy as np
from mpi4py import MPI

gmsh.initialize()
gmsh.option.setNumber("General.Terminal", 0)
gmsh.open("{geometry}")
gmsh.model.mesh.generate(2)
gmsh.write("cylinder.msh")
mesh = dolfinx.mesh.create_rectangle(MPI.COMM_WORLD, [(0, 0), (2.2, 1)], (4, 2))
sides = dolfinx.mesh.locate_entities_boundary(mesh, 1, lambda x: x[0] > -1)
x = dolfinx.mesh.compute_midpoints(mesh, 1, sides).T
values = np.select([x[0] == 0, x[1] == 0, x[1] == 1], [1, 3, 4], 2).astype(np.int32)
tags = dolfinx.mesh.meshtags(mesh, 1, sides, values)
for name in ("channel", "mesh", "facets"):
    with dolfinx.io.XDMFFile(mesh.comm, name + ".xdmf", "w") as file:
        file.write_mesh(mesh)
        if name != "mesh":
            file.write_meshtags(tags, mesh.geometry)
"""


def test_no_page_with_an_example_is_forgotten():
    pages = {it.stem: it.read_text("utf-8") for it in (ROOT / "docs").glob("*.md")}
    here = {"python": SCRIPTS, "sh": COMMANDS}
    for language, others in ELSEWHERE.items():
        found = {name for name, text in pages.items() if f"```{language}\n" in text}
        assert found == others | {*here.get(language, ())}


@pytest.mark.parametrize("page", SCRIPTS)
def test_a_page_s_script_runs(run_python, tmp_path, page):
    job = run_python("-c", examples(f"docs/{page}.md"), cwd=tmp_path)
    assert job.returncode == 0, job.stderr


def test_the_script_on_running_ends_in_a_picture(run_python, tmp_path):
    job = run_python("-c", examples("docs/running.md"), cwd=tmp_path)
    assert job.returncode == 0, job.stderr
    assert shows_data(tmp_path / "speed.png")


def test_the_examples_on_meshes_read_their_files(run_python, tmp_path):
    files = MESH_FILES.format(geometry=ROOT / "demos" / "cylinder.geo")
    script = [files, examples("docs/meshes.md"), examples("docs/mesh-files.md"), "print(domain)"]
    job = run_python("-c", "\n".join(script), cwd=tmp_path)
    assert job.returncode == 0, job.stderr
    assert "of order 3" in job.stdout


def shell(script, folder):
    path = os.pathsep.join([str(Path(sys.executable).parent), ENVIRONMENT["PATH"]])
    environment = ENVIRONMENT | {"PATH": path}
    job = subprocess.run(
        ["bash", "-ec", script], cwd=folder, env=environment, capture_output=True, check=False
    )
    assert job.returncode == 0, job.stdout + job.stderr


@pytest.mark.parametrize("page", COMMANDS)
def test_a_page_s_commands_run(tmp_path, page):
    script = "".join(blocks(f"docs/{page}.md", "sh"))
    shutil.copytree(ROOT / "demos", tmp_path / "demos")
    if page == "tutorial":
        (tmp_path / "cavity.toml").write_text(blocks("docs/tutorial.md", "toml")[0])
    if page == "convergence":
        script = re.sub(r"(?m)(?<=\S)$", " --levels 3", script)
    if page == "clusters":  # The second job resumes the first. Both share the tests' forms.
        script = 2 * re.sub(r"export XDG_CACHE_HOME.*", "", script)
    shell(script, tmp_path)
    assert list(tmp_path.rglob("*.csv"))


def test_make_knows_the_readme_s_targets():
    (targets,) = (it for it in blocks("README.md", "sh") if it.startswith("make"))
    shell(targets.replace("make ", "make -n "), ROOT)
