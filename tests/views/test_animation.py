"""An animation is made from a run's folder alone, and its frames show the stored fields."""

import shutil

import numpy as np
import pytest
from manual import blocks, examples
from matplotlib import colormaps
from pictures import shows_data
from PIL import Image, ImageSequence

import dolfinx_enstrophy as de
from dolfinx_enstrophy.cli import main
from dolfinx_enstrophy.io.series import read_snapshot, snapshots


def accelerate(folder, t_end, restart=False):
    """A uniform stream u = (t, 0) through a torus, stored at each step."""
    flow = de.Flow(de.Domain.box([(0, 2), (0, 1)], 3, periodic="xy"), reynolds=1, forcing=(1, 0))
    every = de.Every(steps=1)
    simulation = de.Simulation(flow, dt=0.25, out=folder, fields_every=every, restart=restart)
    simulation.run(t_end, progress=False)


def accelerate_and_animate(folder):
    accelerate(folder, 0.5)
    with pytest.raises(de.InputError, match="no field 'pressure'"):
        de.animate(folder, "pressure")
    return de.animate(folder, "velocity", out=folder.parent / "half.gif")


@pytest.fixture(scope="module")
def run(tmp_path_factory, on_ranks):
    """A run that began on two ranks, and went on with one and a shorter last step."""
    folder = tmp_path_factory.mktemp("animation") / "run"
    assert len(frames(on_ranks(2, accelerate_and_animate, folder))) == 3
    accelerate(folder, 0.625, restart=True)
    return folder


def frames(path):
    with Image.open(path) as gif:
        return [
            (np.array(it.convert("RGB")), it.info["duration"]) for it in ImageSequence.Iterator(gif)
        ]


def share_of_scale(pixels, colours):
    """Where the colour at the middle of a frame lies on a colour scale, from 0 to 1."""
    colour = pixels[len(pixels) // 2, pixels.shape[1] // 2] / 255
    return np.linalg.norm(colormaps[colours](np.arange(256))[:, :3] - colour, axis=1).argmin() / 255


def test_frames_share_one_scale_and_last_as_long_as_their_times(run, tmp_path):
    images, lengths = zip(*frames(de.animate(run, "velocity", out=tmp_path / "u.gif")), strict=True)
    shares = [share_of_scale(it, "viridis") for it in images]
    np.testing.assert_allclose(shares, [0, 0.4, 0.8, 1], atol=0.02)
    assert lengths == (1500, 1500, 750, 1250)


def test_the_command_shows_a_component_and_spares_an_earlier_file(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "velocity.gif").write_text("mine")
    flags = ["animate", str(run), "--field", "velocity", "--component", "x", "--limit", "1.25"]
    assert main([*flags, "--out", "velocity.gif"]) == main([*flags, "--plane", "z"]) == 2
    assert main(flags) == 0
    assert (tmp_path / "velocity.gif").read_text() == "mine"
    shares = [share_of_scale(it, "RdBu_r") for it, _ in frames(tmp_path / "velocity-2.gif")]
    np.testing.assert_allclose(shares, [0.5, 0.6, 0.7, 0.75], atol=0.02)
    assert main([*flags, "--out", "velocity.gif", "--overwrite"]) == 0
    assert (tmp_path / "velocity.gif").read_bytes() == (tmp_path / "velocity-2.gif").read_bytes()


def test_a_3d_run_is_read_back_exactly_and_sliced(tmp_path):
    domain = de.Domain.box([(0, 1)] * 3, 2)
    shear = lambda x, t: ((1 + t) * x[1], 0 * x[0], 2 + 0 * x[0])
    walls = dict.fromkeys(domain.boundaries, de.Dirichlet(shear))
    flow = de.Flow(domain, reynolds=1, boundaries=walls, initial=shear)
    simulation = de.Simulation(flow, dt=0.5, scheme="upwind", degree=1, out=tmp_path / "run")
    simulation.run(0.5, progress=False)
    _, x, u = read_snapshot(snapshots(tmp_path / "run" / "fields.pvd")[0][1], "velocity")
    np.testing.assert_allclose(u.T, shear(x.T, 0), atol=1e-10)
    keywords = {"component": "x", "plane": ("y", 0.8), "limit": 2}
    path = de.animate(simulation.out, "velocity", out=tmp_path / "u.gif", **keywords)
    assert share_of_scale(frames(path)[0][0], "RdBu_r") == pytest.approx(0.7, abs=0.02)
    assert shows_data(path)


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"folder": "nowhere"}, "Cannot read"),
        ({"folder": None}, "must be a path"),
        ({"field": "speed"}, "only velocity, vorticity"),
        ({"out": "film.mp4"}, r"end in \.gif"),
        ({"out": "nowhere/film.gif"}, "not a folder"),
        ({"seconds": 0}, "positive"),
        ({"limit": float("nan")}, "finite"),
        ({"component": "x"}, "scalar"),
        ({"plane": ("z", 0)}, "2D"),
    ],
)
def test_bad_input_is_refused_and_leaves_no_file(run, tmp_path, monkeypatch, keywords, cause):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(de.InputError, match=cause):
        de.animate(**{"folder": run} | keywords)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "name", ["fields.pvd", "fields/step-000001.pvtu", "fields/step-000002-1.vtu"]
)
def test_a_damaged_or_missing_file_is_named(run, tmp_path, name):
    path = shutil.copytree(run, tmp_path / "run") / name
    path.write_bytes(path.read_bytes()[:-40])
    with pytest.raises(de.InputError, match=f"{name} is damaged"):
        de.animate(tmp_path / "run", out=tmp_path / "film.gif")
    path.unlink()
    with pytest.raises(de.InputError, match=f"Cannot read .*{name}"):
        de.animate(tmp_path / "run", out=tmp_path / "film.gif")


def test_the_manuals_examples_end_in_pictures(run_python, tmp_path):
    job = run_python("-c", examples("docs/pictures.md"), cwd=tmp_path)
    assert job.returncode == 0, job.stderr
    for name in ("streamlines.png", "bottom.png", "cavity.gif", "cavity/monitors.png"):
        assert shows_data(tmp_path / name), name
    (command,) = blocks("docs/pictures.md", "sh")
    job = run_python("-m", "dolfinx_enstrophy", *command.split()[1:], cwd=tmp_path)
    assert job.returncode == 0, job.stderr
    assert shows_data(tmp_path / "velocity.gif")
