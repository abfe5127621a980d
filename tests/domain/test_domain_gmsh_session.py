"""The user's gmsh session is left as it was."""

import signal
import sys

import numpy as np
import pytest
from domain_measures import assert_same, nodes, solid

from dolfinx_enstrophy.domain import Domain, load_gmsh, scratch_model
from dolfinx_enstrophy.errors import InputError


def disc():
    return solid(lambda occ: occ.addDisk(0, 0, 0, 50, 50), 20, dim=2)


@pytest.fixture
def session():
    """A user's session, with two models, a view and some options, and no mesh yet."""
    gmsh = load_gmsh()
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    gmsh.model.add("mine")
    gmsh.model.occ.addRectangle(0, 0, 0, 1, 1)
    gmsh.model.occ.synchronize()
    gmsh.model.addPhysicalGroup(1, [1, 2, 3, 4], name="wall")
    gmsh.model.add("another")
    gmsh.model.setCurrent("mine")
    gmsh.option.setNumber("Mesh.MeshSizeFactor", 7 / 3)
    gmsh.option.setString("General.DefaultFileName", "mine.geo")
    gmsh.option.setColor("Mesh.Color.Nodes", 1, 2, 3)
    gmsh.view.option.setNumber(gmsh.view.add("view"), "NbIso", 3)
    yield gmsh
    gmsh.finalize()


def state(gmsh, folder):
    gmsh.write(str(folder / "state.opt"))
    lines = (folder / "state.opt").read_text().splitlines()
    return [
        [line for line in lines if "(read-only)" not in line],
        gmsh.option.getNumber("General.BoundingBoxSize"),
        gmsh.option.getNumber("Mesh.MeshSizeFactor"),
        gmsh.model.list(),
        gmsh.model.getCurrent(),
        gmsh.model.getPhysicalGroups(),
        [part.tolist() for part in gmsh.model.mesh.getNodes()],
    ]


def test_reading_and_scratch_work_are_silent_and_leave_the_session_alone(session, tmp_path, capfd):
    session.model.mesh.generate(2)
    session.write(str(tmp_path / "mine.msh"))
    before, expected = state(session, tmp_path), nodes(Domain.from_gmsh(session))
    capfd.readouterr()
    Domain.from_gmsh(session.model)
    with pytest.raises(InputError):
        Domain.from_gmsh(tmp_path / "mine.msh")
    with pytest.raises(ZeroDivisionError):
        solid(lambda occ: 1 / 0, 1)
    disc()
    assert capfd.readouterr() == ("", "")
    assert state(session, tmp_path) == before
    session.model.mesh.clear()
    session.model.mesh.generate(2)
    assert_same(nodes(Domain.from_gmsh(session)), expected)


def test_a_scratch_mesh_does_not_depend_on_the_users_options(request):
    expected = nodes(disc())
    request.getfixturevalue("session")
    assert np.array_equal(nodes(disc()), expected)


def test_gmsh_is_stopped_again_and_interrupts_still_work():
    handler = signal.getsignal(signal.SIGINT)
    with scratch_model() as gmsh, pytest.raises(InputError, match="Generate"):
        Domain.from_gmsh(gmsh)
    assert not gmsh.isInitialized()
    assert signal.getsignal(signal.SIGINT) is handler
    with pytest.raises(InputError, match=r"before gmsh\.finalize"):
        Domain.from_gmsh(gmsh.model)
    with pytest.raises(InputError, match="takes the path"):
        Domain.from_gmsh(None)


@pytest.mark.parametrize(
    ("failure", "advice"), [("ImportError", "pip install gmsh"), ("OSError", "libglu1-mesa")]
)
def test_a_gmsh_that_cannot_load_says_what_to_install(failure, advice, tmp_path, monkeypatch):
    (tmp_path / "gmsh.py").write_text(f"raise {failure}('absent')")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "gmsh", raising=False)
    with pytest.raises(InputError, match=advice):
        load_gmsh()
