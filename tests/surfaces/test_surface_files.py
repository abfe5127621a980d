"""Surfaces from gmsh and from files, volumes saved without their cells, and flow files."""

import logging
import re
from pathlib import Path

import meshio
import numpy as np
import pytest
from dolfinx import fem

from dolfinx_enstrophy import cli
from dolfinx_enstrophy.domain import (
    Domain,
    PointSampler,
    curved,
    lagrange,
    scratch_model,
    simplices,
)
from dolfinx_enstrophy.domain.roundness import sphere_of
from dolfinx_enstrophy.errors import InputError
from dolfinx_enstrophy.io.folder import RunFolder, read_run

FORMATS = {
    "text.stl": {"binary": False},
    "binary.stl": {"binary": True},
    "text.ply": {"binary": False},
    "binary.ply": {},
    "text.obj": {},
    "text.off": {},
    "binary.vtu": {},
}
SPIN = """
[mesh]
sphere = 1
radius = 2

[flow]
viscosity = 0.01
initial = [0, "-z", "y"]

[run]
dt = 0.1
t_end = 0.1

[output]
probes = { spot = [0, 1.26, 1.68] }
"""


@pytest.fixture
def gmsh():
    with scratch_model() as session:
        session.option.setNumber("Mesh.MeshSizeMin", 0.5)
        session.option.setNumber("Mesh.MeshSizeMax", 0.5)
        yield session


@pytest.fixture
def in_a_folder_without_pictures(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(RunFolder, "write_pictures", lambda *_: None)


def meshed(gmsh, groups=(), order=1):
    """The model with a mesh of its surfaces, and groups given as (dimension, tags, name)."""
    gmsh.model.occ.synchronize()
    for dim, tags, name in groups:
        gmsh.model.addPhysicalGroup(dim, tags, name=name)
    gmsh.model.mesh.generate(2)
    gmsh.model.mesh.setOrder(order)
    return gmsh.model


def saved_ball(path, keep=slice(None), fin=False):
    """A straight sphere whose cells face either way, each with vertices of its own in an OBJ."""
    corners = simplices.corners(Domain.sphere(3).mesh)
    corners[::2] = corners[::2, ::-1]
    if fin:
        corners = np.concatenate([corners, corners[:1] * [[1], [1], [2]]])
    x, cells = np.unique(corners[keep].reshape(-1, 3), axis=0, return_inverse=True)
    if path.suffix == ".obj":
        x, cells = x[cells], np.arange(len(cells))
    triangles = [("triangle", cells.reshape(-1, 3).astype(np.int32))]
    meshio.write_points_cells(path, x, triangles, **FORMATS[path.name])
    return path


def assert_is_the_ball(domain):
    corners, expected = (simplices.corners(it.mesh) for it in (domain, Domain.sphere(3)))
    assert np.linalg.det(corners).min() > 0
    assert np.linalg.det(corners).sum() == pytest.approx(np.linalg.det(expected).sum(), rel=1e-6)
    assert domain.boundaries == ()


@pytest.mark.parametrize("name", FORMATS)
def test_each_format_gives_the_surface_with_its_normal_outward(name, tmp_path, caplog):
    with caplog.at_level(logging.WARNING):
        assert_is_the_ball(Domain.from_file(saved_ball(tmp_path / name)))
    assert not caplog.text


@pytest.mark.parametrize("name", [it for it in FORMATS if it.startswith("text")])
def test_text_may_have_windows_line_ends_tabs_and_blank_lines(name, tmp_path):
    path = saved_ball(tmp_path / name)
    path.write_text(path.read_text().replace(" ", "\t ").replace("\n", " \r\n\r\n"), "utf-16")
    assert_is_the_ball(Domain.from_file(path))


@pytest.mark.parametrize("name", FORMATS)
@pytest.mark.parametrize("share", [0.001, 0.5, 0.99])
def test_a_truncated_file_is_refused(name, share, tmp_path):
    path = saved_ball(tmp_path / name)
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    with pytest.raises(InputError):
        Domain.from_file(path)


def test_an_open_surface_needs_a_name_for_its_rim(tmp_path):
    path = saved_ball(tmp_path / "text.stl", keep=slice(1, None))
    with pytest.raises(InputError, match=r"3 untagged facets.*rest=.*mesh the volume"):
        Domain.from_file(path)
    assert len(Domain.from_file(path, rest="hole").facets("hole")) == 3


def test_three_cells_at_an_edge_are_refused_with_the_place(tmp_path):
    with pytest.raises(InputError, match=r"More than two cells .* at \(\S+, \S+, \S+\).*branch"):
        Domain.from_file(saved_ball(tmp_path / "text.off", fin=True))


def test_a_seam_whose_sides_nearly_meet_gets_a_warning(tmp_path, caplog):
    path = saved_ball(tmp_path / "text.obj")
    mesh = meshio.read(path)
    mesh.points[0] *= 1 + 1e-7
    mesh.write(path)
    Domain.from_file(path, rest="seam")
    assert "4 facets that have fluid on both sides" in caplog.text


def test_a_flat_file_is_a_plane_domain(tmp_path):
    (tmp_path / "flat.obj").write_text("v 0 0 2\nv 1 0 2\nv 0 1 2\nvn 0 0 1\nf 1//1 2//1 3//1\n")
    assert Domain.from_file(tmp_path / "flat.obj", rest="walls")._components == 2


def centre_and_radii(path):
    domain = Domain.from_gmsh(path, scale=2)
    nodes = curved.nodes_of(domain.mesh)
    x, normals = lagrange.places_and_normals(nodes, np.full((len(nodes), 3), 1 / 3))
    centre, radius = sphere_of(domain.comm, nodes[: domain.mesh.topology.index_map(2).size_local])
    heights = domain.comm.allreduce(np.vecdot(x - centre, normals).tolist())
    return [*centre, radius, min(heights), max(heights)]


def read_on_ranks(folder):
    """The ball's centre and radii, after a probe in a mesh that leaves some ranks no cell."""
    mesh = Domain.from_file(folder / "one.obj", rest="rim").mesh
    field = fem.Function(fem.functionspace(mesh, ("BDM", 2)))
    field.x.array[:] = 1
    ((u, v, w),) = PointSampler(mesh, [(0.3, 0.3, 1)])(field)
    assert w == pytest.approx(u + 2 * v)
    assert abs(w) > 0.1
    return centre_and_radii(folder / "ball.msh")


def test_gmshs_sphere_keeps_its_curved_cells_and_faces_out(gmsh, tmp_path, caplog, on_ranks):
    gmsh.model.occ.addSphere(1, 2, 3, 1.5)
    model = meshed(gmsh, [(2, [1], "air")], order=3)
    model.mesh.reverse()
    gmsh.write(str(tmp_path / "ball.msh"))
    (tmp_path / "one.obj").write_text("v 0 0 0\nv 1 0 1\nv 0 1 2\nf 1 2 3\n")
    with caplog.at_level(logging.WARNING):
        found = centre_and_radii(model)
    assert not caplog.text
    np.testing.assert_allclose(found, [2, 4, 6, 3, 3, 3], rtol=1e-3)
    on_three = on_ranks(3, read_on_ranks, tmp_path)
    np.testing.assert_allclose(on_three, found, rtol=1e-12)


def test_the_groups_of_curves_name_the_rims_of_a_turned_tube(gmsh):
    gmsh.model.occ.addCylinder(0, 0, 0, 0, 0, 1, 1)
    model = meshed(gmsh, [(2, [1], "film"), (1, [1], "top"), (1, [3], "bottom"), (1, [2], "seam")])
    domain = Domain.from_gmsh(model, plates=[])
    for name, height in (("top", 1), ("bottom", 0)):
        assert np.all(simplices.facet_corners(domain.mesh, domain.facets(name))[..., 2] == height)
    with pytest.raises(InputError, match="`plates` cannot cut a surface"):
        Domain.from_gmsh(model, plates=["seam"])
    model.mesh.clear()
    model.mesh.setPeriodic(1, [1], [3], (np.eye(4) + np.eye(4, k=1) * [0, 0, 0, 1]).ravel())
    with pytest.raises(InputError, match=r"periodic sides.*surface cannot be glued"):
        Domain.from_gmsh(meshed(gmsh))


@pytest.mark.parametrize("solid", ["box", "ball"])
def test_a_volume_that_was_saved_without_its_cells_is_told_so(gmsh, solid, tmp_path, caplog):
    if solid == "box":
        gmsh.model.occ.addBox(0, 0, 0, 2, 1, 1)
        meshed(gmsh, [(2, [1], "west"), (2, [2, 3, 4, 5, 6], "walls")])
    else:
        gmsh.model.occ.addSphere(0, 0, 0, 2)
        meshed(gmsh, [(2, [1], "walls")])
    gmsh.write(str(tmp_path / "solid.msh"))
    domain = Domain.from_gmsh(tmp_path / "solid.msh")
    assert "no tetrahedra" in caplog.text
    assert ("crease of 90°" in caplog.text) == (solid == "box")
    with pytest.raises(InputError, match=r"'walls' is a group of the cells.*mesh the volume"):
        domain.facets("walls")
    caplog.clear()
    Domain.from_gmsh(tmp_path / "solid.msh", fluid=["walls"], rest="rim")
    assert "no tetrahedra" not in caplog.text


@pytest.mark.usefixtures("in_a_folder_without_pictures")
def test_a_flow_file_runs_on_a_sphere():
    Path("spin.toml").write_text(SPIN)
    assert cli.main(["run", "spin.toml", "--cells", "3"]) == 0
    history = read_run(Path("runs/spin"))[0]
    velocity = [history[f"spot_{it}"][-1] for it in "uvw"]
    np.testing.assert_allclose(velocity, [0, -1.6, 1.2], atol=5e-3)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('[0, "-z", "y"]', "[0, 1]", "flow.initial: .* 3 numbers .* is a surface"),
        ("1.26, 1.68", "6, 8", "output.probes.spot: .* cell's width"),
        ("sphere = 1", "sphere = 0", "mesh.sphere: .* icosahedron"),
        ("radius = 2", "radius = -2", "mesh.radius: .* positive"),
        ("radius = 2", "cells = 2", "mesh.cells: .* not go with mesh.sphere"),
    ],
)
def test_a_flow_file_that_does_not_suit_a_sphere_is_refused(old, new, cause, tmp_path, capsys):
    (tmp_path / "spin.toml").write_text(SPIN.replace(old, new))
    assert cli.main(["run", str(tmp_path / "spin.toml")]) != 0
    assert re.search(cause, " ".join(capsys.readouterr().err.split()))


@pytest.mark.usefixtures("in_a_folder_without_pictures")
def test_the_draft_for_a_surface_runs_once_it_is_filled_in(gmsh):
    gmsh.model.occ.addSphere(0, 0, 0, 1)
    meshed(gmsh, order=3)
    gmsh.write("ball.msh")
    assert cli.main(["init", "ball.msh"]) == 0
    draft = Path("ball.toml").read_text()
    assert "z from -1 to 1" in draft
    draft = re.sub(r"# (probes|forcing|initial|dt)", r"\1", draft.replace('= "?"', "= 0.01"))
    Path("ball.toml").write_text(draft.replace("initial = [0, 0, 0]", 'initial = ["-y", "x", 0]'))
    assert cli.main(["run", "ball.toml"]) == 0
    history = read_run(Path("runs/ball"))[0]
    assert history["energy"][-1] == pytest.approx(4 * np.pi / 3, rel=1e-3)
    assert "spot_w" in history
