"""A domain's picture of itself, and the pictures of flows round plates and on curved cells."""

import numpy as np
import pytest
from drawings import channel_with_plates
from matplotlib.colors import to_hex
from meshes import box_with_holes, hollow_box
from numpy.testing import assert_allclose
from pictures import new_axes, pieces, shows_data, streamlines, texts, wall_force
from round_meshes import couette_flow, draw_ball, draw_ring, made

import dolfinx_enstrophy as de
from dolfinx_enstrophy.domain import scratch_model
from dolfinx_enstrophy.domain.sketch import sketch
from dolfinx_enstrophy.io.series import read_snapshot, snapshots


def lines_by_name(axes):
    """The lines that have the colour of each entry of the legend."""
    legend, drawn = axes.get_legend(), axes.collections[1:]
    lines = {to_hex(it.get_color()[0]): np.array(it.get_segments()) for it in drawn}
    entries = zip(legend.get_texts(), legend.legend_handles, strict=True)
    return {text.get_text(): lines[to_hex(handle.get_color())] for text, handle in entries}


def with_plates(*segments):
    with scratch_model() as gmsh:
        return de.Domain.from_gmsh(channel_with_plates(gmsh, *segments, size=0.2), plates="plate")


def check_a_periodic_domain():
    domain = box_with_holes(2, periodic="x")
    with pytest.raises(de.InputError, match="2D axes"):
        domain.plot(new_axes(3))
    if axes := domain.plot(new_axes()):
        lines = lines_by_name(axes)
        assert list(lines) == [*domain.boundaries, "(periodic)"]
        assert [it.get_text() for it in axes.texts] == list(domain.boundaries)
        assert_allclose(abs(lines["hole2"] - [3.5, 1.5]).max(axis=2), np.full((8, 2), 0.5))
        assert_allclose(lines["top"][..., 1], np.full((10, 2), 3))
        assert sorted(np.rint(lines["(periodic)"][:, 0, 0])) == [0] * 6 + [5] * 6
        assert len(axes.collections[0].get_paths()) == 104


def check_curved_cells():
    """Couette flow has circles for streamlines, and the shears 8/3 and 2/3 on its walls."""
    ring = made(draw_ring, 0.5, 3)
    simulation = de.Simulation(couette_flow(ring), dt=0.1, degree=3)
    for name, radius, shear in (("inner", 1, 8 / 3), ("outer", 2, 2 / 3)):
        profile = simulation.wall(name)
        assert profile["ds"].sum() == pytest.approx(2 * np.pi * radius, rel=1e-4)
        angles = np.unwrap(np.arctan2(*profile["x"].T[::-1])) * (1 if radius == 2 else -1)
        assert np.ptp(radius * angles - profile["s"]) < 1e-3
        assert_allclose(profile["shear"], shear, rtol=0.01)
    axes, own = simulation.plot(new_axes(), streamlines=6), ring.plot(new_axes())
    if axes:
        # Samples 0.06 apart are joined by straight lines, which errs by 0.06² max|ψ″| / 8 in ψ.
        psi = [(4 * np.log(r := np.hypot(*it.T)) - r**2 / 2) / 3 for it in streamlines(axes)]
        assert [np.ptp(it) < 0.06**2 * 5 / 3 / 8 for it in psi] == [True] * 6
        assert_allclose(np.linalg.norm(lines_by_name(own)["outer"], axis=2), 2, rtol=1e-4)
        assert lines_by_name(own)["outer"].shape[1] > 4


def check_a_source():
    """Its stream function is the angle, which has no single value. Each ray must be whole."""
    ring, source = made(draw_ring, 0.5, 3), lambda x: x[:2] / (x[0] ** 2 + x[1] ** 2)
    walls = dict.fromkeys(ring.boundaries, de.Dirichlet(source))
    flow = de.Flow(ring, reynolds=1, boundaries=walls, initial=source)
    if axes := de.Simulation(flow, dt=0.1, degree=3).plot(new_axes(), streamlines=10):
        rays = {}
        for line in streamlines(axes):
            ways = (line @ [1, 1j]) / np.hypot(*line.T)
            assert abs(ways - ways[0]).max() < 1e-3
            nearest = next((it for it in rays if abs(it - ways[0]) < 0.01), ways[0])
            rays[nearest] = rays.get(nearest, 0) + np.ptp(np.hypot(*line.T))
        assert len(rays) > 5
        assert_allclose(list(rays.values()), 1, atol=1e-3)
        assert_allclose(np.diff(np.sort(np.angle(list(rays)))), 2 * np.pi / len(rays), atol=1e-3)


def check_a_plate_between_two_streams():
    """Below it the stream is twice as fast, so the shears are 8 and 16 over the Reynolds number."""
    inflow = lambda x: (16 * (x[1] % 0.5) * (0.5 - x[1] % 0.5) * (1 + (x[1] < 0.5)), 0 * x[0])
    walls = {"inlet": de.Dirichlet(inflow), "outlet": de.Outlet()}
    walls |= {"walls": de.NoSlip(), "plate": de.NoSlip()}
    flow = de.Flow(with_plates((0, 0.5, 2, 0.5)), reynolds=8, boundaries=walls, initial=inflow)
    simulation = de.Simulation(flow, dt=0.1)
    profile = simulation.wall("plate")
    for side, piece in zip((1, 2), pieces(profile), strict=True):
        assert_allclose(piece["normal"][:, 1], 2 * side - 3)
        assert_allclose(piece["shear"], side, rtol=1e-9)
        assert_allclose(piece["pressure"], 4 * side * (2 - piece["s"]), rtol=1e-8)
    assert_allclose(wall_force(profile), simulation.force("plate"), rtol=1e-9)


def check_a_plate_across_a_stream():
    inflow = de.Dirichlet(lambda x: (4 * x[1] * (1 - x[1]), 0 * x[0]))
    walls = {"inlet": inflow, "outlet": de.Outlet(), "walls": de.NoSlip(), "plate": de.NoSlip()}
    domain = with_plates((1, 0.2, 1, 0.7))
    flow = de.Flow(domain, reynolds=1, boundaries=walls, initial=de.Stokes())
    simulation = de.Simulation(flow, dt=0.1)
    (loop,) = pieces(simulation.wall("plate"))
    assert_allclose(loop["x"][:, 1], 0.7 - abs(loop["s"] - 0.5))
    assert_allclose(loop["normal"][:, 0], np.sign(0.5 - loop["s"]))
    assert loop["pressure"][loop["s"] < 0.5].min() > loop["pressure"][loop["s"] > 0.5].max()
    assert wall_force(loop)[1] == pytest.approx(simulation.force("plate")[1], rel=1e-9)
    if axes := simulation.plot(new_axes(), "velocity", streamlines=True):
        assert len(streamlines(axes)) == 24
        for line in streamlines(axes):
            assert_allclose(sorted(line[[0, -1], 0]), [0, 2], atol=1e-12)
            (crossing,) = np.flatnonzero(np.diff(line[:, 0] > 1))
            assert not 0.2 < line[crossing : crossing + 2, 1].mean() < 0.7
        outline = np.array(axes.collections[1].get_segments())
        assert np.linalg.norm(np.diff(outline, axis=1), axis=2).sum() == pytest.approx(7)


CHECKS = [
    check_a_periodic_domain,
    check_curved_cells,
    check_a_source,
    check_a_plate_between_two_streams,
    check_a_plate_across_a_stream,
]


def check_all():
    for check in CHECKS:
        check()


@pytest.mark.parametrize("check", CHECKS)
def test_a_picture_has_the_exact_data(check):
    check()


def test_so_it_has_on_three_ranks(on_ranks):
    on_ranks(3, check_all)


def test_names_stay_text_and_a_small_boundary_shows_on_a_larger_one():
    names = {"_top": lambda x: x[1] == 1, r"$\all{$": lambda x: x[0] > -1}
    axes = de.Domain(de.Domain.box([(0, 1), (0, 1)], 3).mesh, names).plot(new_axes())
    assert [texts(axes.figure).count(name) for name in names] == [2, 2]
    assert [len(it.get_segments()) for it in axes.collections[1:]] == [12, 3]


def test_a_body_inside_a_3d_domain_shows_through_its_walls(tmp_path):
    domain = hollow_box()
    axes = domain.plot(new_axes(3))
    assert [it.get_text() for it in axes.texts] == list(domain.boundaries)
    for text in axes.texts:
        text.set_visible(False)
    axes.figure.savefig(tmp_path / "box.png")
    assert shows_data(tmp_path / "box.png")
    faces = axes.collections[-1].get_facecolor()
    assert np.bincount(faces[:, 3] == 1).tolist() == [3 * 18 + 6, 3 * 18 + 6]


def test_a_ball_is_drawn_round():
    ball = made(draw_ball, 0.7, 2)
    outlines, _ = sketch(ball.mesh, {"wall": ball.facets("wall")}).boundaries["wall"]
    assert outlines.shape[1] > 10
    assert_allclose(np.linalg.norm(outlines, axis=2), 1, atol=5e-3)


def test_stored_fields_keep_their_curved_cells_for_an_animation(tmp_path):
    flow = couette_flow(made(draw_ring, 0.5, 2))
    de.Simulation(flow, dt=0.1, out=tmp_path / "run").run(0.1, progress=False)
    _, x, _ = read_snapshot(snapshots(tmp_path / "run" / "fields.pvd")[-1][1], "vorticity")
    assert np.linalg.norm(x, axis=2).min() == pytest.approx(1, abs=1e-4)
    assert shows_data(de.animate(tmp_path / "run", "velocity", out=tmp_path / "ring.gif"))
