"""What is read from a field on a surface: values, files, pictures and the spectrum."""

from unittest import mock

from mpi4py import MPI

import numpy as np
import pytest
import ufl
from dolfinx import fem
from matplotlib.figure import Figure
from meshes import cap, shuffled, surface_mesh, torus
from pictures import new_axes, shows_data, texts
from PIL import Image
from scipy.special import sph_harm_y

import dolfinx_enstrophy as de
from dolfinx_enstrophy.diagnostics.spherical_spectrum import spherical_spectrum
from dolfinx_enstrophy.domain import Domain, PointSampler, curved, simplices
from dolfinx_enstrophy.domain.roundness import compass
from dolfinx_enstrophy.errors import InputError
from dolfinx_enstrophy.io.field_plots import Scale, draw_field
from dolfinx_enstrophy.io.fields import write_snapshot
from dolfinx_enstrophy.io.folder import RunFolder
from dolfinx_enstrophy.io.nodal import at_nodes, nodal_space, node_positions
from dolfinx_enstrophy.io.section import scalar_of, section
from dolfinx_enstrophy.io.series import read_snapshot, snapshots

SCALE = Scale(-1, 1, "gray")
AXIS = np.array([2, -1, 2]) / 3
POINTS = np.array([(0.6, 0, 0.8), (0, -1, 0), (-0.48, 0.6, -0.64)])


def interpolated(domain, formula, shape=()):
    function = fem.Function(nodal_space(domain.mesh, 3, shape))
    function.interpolate(formula)
    return function


def moved(domain, motion):
    nodes = motion(curved.nodes_of(domain.mesh))
    return Domain(surface_mesh(simplices.global_vertices(domain.mesh), nodes), {})


@pytest.mark.parametrize("family", ["BDM", "N2curl"])
def test_a_tangent_field_is_probed_and_stored_with_all_three_components(family, tmp_path):
    mesh = shuffled(torus(6, 5, distort=0.2)).mesh
    field, space = fem.Function(fem.functionspace(mesh, (family, 2))), nodal_space(mesh, 3)
    field.x.array[:] = np.random.default_rng(0).normal(size=len(field.x.array))
    both = ufl.as_vector([*ufl.SpatialCoordinate(mesh), *field])
    table = fem.Expression(both, space.element.interpolation_points).eval(mesh, np.arange(60))
    x, expected = np.split(table, 2, axis=2)
    np.testing.assert_allclose(at_nodes(field, 3), expected, atol=1e-11)
    np.testing.assert_allclose(PointSampler(mesh, x[:, -1])(field), expected[:, -1], atol=1e-11)
    write_snapshot(tmp_path / "fields.pvd", 0, 0, {"u": field})
    dim, *stored = read_snapshot(snapshots(tmp_path / "fields.pvd")[0][1], "u")
    assert dim == 2
    np.testing.assert_allclose(stored, [node_positions(space), expected], atol=1e-11)


def harmonic(degree, order, *, turned=True):
    """∇Y or n × ∇Y on the unit sphere, for the real part Y of a harmonic with ∫ Y² = 1."""

    def field(x):
        colatitude, longitude = np.arctan2(np.hypot(x[0], x[1]), x[2]), np.arctan2(x[1], x[0])
        colatitude = np.clip(colatitude, 1e-8, np.pi - 1e-8)
        slopes = sph_harm_y(degree, order, colatitude, longitude + 0.3, diff_n=1)[1].real
        up, east, north = compass(np.pi / 2 - colatitude, longitude)
        gradient = slopes[:, 1:] / np.sin(colatitude)[:, None] * east - slopes[:, :1] * north
        return np.sqrt(1 + (order > 0)) * (np.cross(up, gradient) if turned else gradient).T

    return field


def test_each_harmonic_has_its_energy_at_its_degree():
    parts = {1: harmonic(1, 0), 2: harmonic(2, 1, turned=False), 4: harmonic(4, 3)}
    parts[5] = harmonic(5, 5)
    velocity = interpolated(Domain.sphere(5), lambda x: sum(it(x) for it in parts.values()), (3,))
    degrees, energies = spherical_spectrum(velocity, 41)
    assert np.array_equal(degrees, np.arange(20))
    expected = degrees * (degrees + 1) / 2 * np.isin(degrees, list(parts))
    np.testing.assert_allclose(energies, expected, rtol=1e-3, atol=1e-5)


def test_a_sphere_is_known_by_its_shape_wherever_it_is():
    centre = np.array([5, -7, 100])
    domain = moved(Domain.sphere(3), lambda x: centre + 3 * x)
    velocity = interpolated(domain, lambda x: harmonic(2, 1)(x - centre[:, None]), (3,))
    energies = spherical_spectrum(velocity, None)[1]
    np.testing.assert_allclose([energies[2], energies.sum()], 3**2 * 3, rtol=1e-3)


@pytest.mark.parametrize(
    "make",
    [
        lambda: torus(6, 4),
        lambda: cap(3, 2.5),
        lambda: moved(Domain.sphere(2), lambda x: x * [1, 1, 0.99]),
        lambda: Domain.sphere(1).straightened(),
    ],
    ids=["torus", "cap", "spheroid", "icosahedron"],
)
def test_other_surfaces_have_no_spectrum_and_no_map(make):
    field = interpolated(make(), lambda x: x, (3,))
    with pytest.raises(InputError, match="spectrum needs a whole sphere"):
        spherical_spectrum(field, None)
    with pytest.raises(InputError, match="map needs a whole sphere"):
        draw_field(None, section(field, triangles=100), "u", 0, SCALE, "map")


def test_a_map_shows_each_value_at_its_latitude_and_longitude():
    formula = lambda x: x[0] * x[1] + x[1] / 2 + x[2] ** 3
    axes = Figure().add_subplot(projection="hammer")
    draw_field(axes, section(interpolated(Domain.sphere(3), formula)), "T", 0, SCALE)
    (grid,) = axes.collections
    corners = np.asarray(grid.get_coordinates())
    longitudes, latitudes = np.moveaxis(corners[1:, 1:] + corners[:-1, :-1], 2, 0) / 2
    expected = formula(np.moveaxis(compass(latitudes, longitudes)[0], 2, 0))
    np.testing.assert_allclose(grid.get_array(), expected, atol=3e-3)


def test_a_vector_has_parts_to_the_east_and_the_north():
    wind = interpolated(Domain.sphere(2), lambda x: np.stack([-x[1], x[0], 2 + 0 * x[0]]), (3,))
    sampled = section(wind, triangles=500)
    cosine = np.hypot(*sampled.points[:, :2].T)
    for bearing, speed in (("east", 1), ("north", 2)):
        values = scalar_of(sampled, "wind", bearing)[0].values[:, 0]
        np.testing.assert_allclose(values, speed * cosine, atol=3e-3)


def test_a_globe_shows_the_side_that_faces_the_viewer():
    sampled = section(interpolated(Domain.sphere(2), lambda x: x[0]), triangles=2000)
    for azimuth, grey in ((0, 255), (180, 0)):
        axes = new_axes(3)
        axes.view_init(0, azimuth)
        draw_field(axes, sampled, "T", 0, SCALE)
        axes.figure.draw_without_rendering()
        assert abs(255 * axes.collections[0].get_facecolor()[-1, 0] - grey) < 5


def test_the_picture_of_a_surface_has_its_cells_and_hides_the_far_part_of_its_rim():
    domain, lengths = cap(4, 2.0), []
    for elevation in (-80, 10, 80):
        axes = new_axes(3)
        axes.view_init(elevation, 10)
        assert "rim" in texts(domain.plot(axes).figure)
        cells, *rim = axes.collections
        assert len(cells.get_paths()) == 96
        lengths.append(sum(len(it.get_segments()) for it in rim))
    assert lengths[0] == 24 > lengths[1] > lengths[2] == 0
    assert "<img" in Domain.sphere(1, comm=MPI.COMM_SELF)._repr_html_()


def test_axes_that_do_not_suit_the_view_are_refused():
    sampled = section(interpolated(Domain.sphere(1), lambda x: x[0]), triangles=100)
    for axes, view, cause in [
        (new_axes(), None, 'projection="mollweide"'),
        (new_axes(), "globe", 'projection="3d"'),
        (new_axes(3), "map", 'projection="mollweide"'),
        (new_axes(3), "atlas", "Unknown view"),
    ]:
        with pytest.raises(InputError, match=cause):
            draw_field(axes, sampled, "T", 0, SCALE, view)


def rotation(domain=None, initial=lambda x: np.cross(AXIS, x.T).T, **how):
    """A rigid rotation about a slanting axis, which is a steady flow."""
    flow = de.Flow(domain or Domain.sphere(3), reynolds=100, initial=initial)
    return de.Simulation(flow, dt=0.1, **how)


@pytest.fixture(scope="module")
def spun(tmp_path_factory):
    out = tmp_path_factory.mktemp("sphere") / "run"
    simulation = rotation(out=out, average_from=0, fields_every=de.Every(steps=2))
    simulation.run(0.2, progress=False)
    return simulation


def test_a_run_on_a_sphere_is_probed_and_averaged(spun):
    for field in ("velocity", spun.mean(), spun.live("velocity")):
        values = spun.probe(1.1 * POINTS, field)
        np.testing.assert_allclose(values, np.cross(AXIS, POINTS), atol=5e-3)
    np.testing.assert_allclose(spun.probe(POINTS, "vorticity")[:, 0], 2 * POINTS @ AXIS, atol=0.05)
    with pytest.raises(InputError, match=r"\[0, 0, 2\] is not in the domain.*cell's width"):
        spun.probe([(0, 0, 2)])


def test_a_rotation_has_all_its_energy_at_degree_one(spun):
    energies = spun.spectrum()[1]
    np.testing.assert_allclose([energies[1], energies.sum()], spun.history["energy"][-1], rtol=2e-4)


def test_a_run_on_a_sphere_draws_itself(spun, tmp_path):
    assert shows_data(spun.out / "vorticity.png")
    axes = spun.plot(new_axes(3), "velocity", component="east")
    assert "Velocity to the east at t = 0.2" in texts(axes.figure)
    for view in ("map", "globe"):
        path = de.animate(
            spun.out, "velocity", component="z", view=view, out=tmp_path / f"{view}.gif"
        )
        with Image.open(path) as gif:
            assert (gif.width > 1.5 * gif.height) == (view == "map")
            assert (np.ptp(np.asarray(gif.convert("RGB")), axis=2) > 20).mean() > 0.1


def test_what_a_surface_lacks_is_refused_by_name(spun):
    for call, cause in [
        (lambda: spun.plot(streamlines=True), "Streamlines are not drawn on a surface"),
        (lambda: spun.plot(plane=("z", 0)), "slice of a 3D flow"),
        (lambda: spun.plot_wall("rim"), "wall's profile .* surface"),
        (spun.spectral_fluxes, "Spectral fluxes .* surface"),
        (lambda: spun.spectrum(5000), "from 4 to 1280"),
        (lambda: rotation(Domain.sphere(2), start=spun.out), "180 cells on a surface, not 80"),
    ]:
        with pytest.raises(InputError, match=cause):
            call()


def test_a_stored_velocity_starts_a_flow_on_another_sphere(spun):
    finer = rotation(shuffled(Domain.sphere(4)), initial=de.load_velocity(spun.out))
    np.testing.assert_allclose(finer.probe(POINTS), np.cross(AXIS, POINTS), atol=5e-3)


@mock.patch.object(RunFolder, "write_pictures", mock.Mock())
def waves_until(t_end, **how):
    """An unsteady flow's velocities, mean and stress at the points, and its spectrum."""
    initial = lambda x: harmonic(2, 1)(x) + harmonic(3, 2)(x)
    simulation = rotation(initial=initial, average_from=0, **how)
    velocities = [simulation.probe(POINTS)]
    simulation.run(
        t_end, callbacks=[lambda it: velocities.append(it.probe(POINTS))], progress=False
    )
    means = [
        simulation.probe(POINTS, simulation.mean(it)) for it in ("velocity", "reynolds_stress")
    ]
    return np.array(velocities), *means, simulation.spectrum(20)[1]


def resumed(out):
    return waves_until(0.4, out=out, restart=True)


def test_a_run_and_its_means_go_on_from_a_checkpoint_on_three_ranks(on_ranks, tmp_path):
    velocities, mean, stress, spectrum = waves_until(0.4)
    weights = np.array([1, 2, 2, 2, 1]) / 8
    gaps = velocities - np.tensordot(weights, velocities, 1)
    expected = np.einsum("t,tpi,tpj->pij", weights, gaps, gaps).reshape(-1, 9)
    np.testing.assert_allclose(stress, expected, atol=1e-4 * abs(expected).max())
    waves_until(0.2, out=tmp_path / "run")
    later = on_ranks(3, resumed, tmp_path / "run")
    for ours, theirs in zip(later, (velocities[2:], mean, stress, spectrum), strict=True):
        np.testing.assert_allclose(ours, theirs, atol=1e-9)
