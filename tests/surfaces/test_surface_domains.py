"""Spheres and other surfaces: their shape, their orientation, and their nearest points."""

import logging

from mpi4py import MPI

import numpy as np
import pytest
from dolfinx import fem
from meshes import cap, shuffled, surface_mesh, torus

from dolfinx_enstrophy.domain import (
    Domain,
    PointSampler,
    alfeld_split,
    bend,
    curved,
    is_curved,
    is_geodesic,
    lagrange,
    simplices,
)
from dolfinx_enstrophy.domain.box import box_cells
from dolfinx_enstrophy.errors import InputError

EVERYWHERE = {"rim": lambda x: np.isfinite(x[0])}


def places_and_normals(domain, at=(0.2, 0.3, 0.5)):
    """At one point of each cell, ghosts too, of all ranks."""
    nodes = np.concatenate(domain.comm.allgather(curved.nodes_of(domain.mesh)))
    return lagrange.places_and_normals(nodes, np.tile(at, (len(nodes), 1)))


def patch(shape, cells=(6, 6), periodic="", order=3):
    """The DOLFINx mesh of a function of two coordinates, each from −1 to 1."""
    box = box_cells(MPI.COMM_SELF, [(-1, 1)] * 2, cells, periodic, "left")
    nodes = np.stack(shape(*np.moveaxis(lagrange.straight(box.corners, order), 2, 0)), axis=2)
    return surface_mesh(box.vertices, nodes)


def directions(count, seed=0):
    points = np.random.default_rng(seed).normal(size=(count, 3))
    return points / np.linalg.norm(points, axis=1, keepdims=True)


def feet(domain, points):
    """Where the points are probed, or NaN."""
    position = fem.Function(fem.functionspace(domain.mesh, ("P", 3, (3,))))
    position.interpolate(lambda x: x)
    return PointSampler(domain.mesh, points)(position)


@pytest.mark.parametrize("cells", [1, 2, 5])
def test_a_sphere_is_a_closed_icosahedron_with_its_nodes_on_the_sphere(cells):
    domain = Domain.sphere(cells, radius=6.371e6)
    topology, x = domain.mesh.topology, domain.mesh.geometry.x
    assert (domain.dim, domain._components, domain.boundaries) == (2, 3, ())
    assert [topology.index_map(it).size_global / cells**2 for it in (1, 2)] == [30, 20]
    assert len(x) == 10 * (3 * cells) ** 2 + 2
    np.testing.assert_allclose(np.linalg.norm(x, axis=1), 6.371e6, rtol=1e-15)
    assert repr(domain).startswith(f"<Domain: surface, {20 * cells**2} triangles of order 3")


@pytest.mark.parametrize("degree", [2, 3])
def test_the_spheres_normal_converges_at_the_order_of_its_cells(degree):
    def error(cells):
        x, normals = places_and_normals(Domain.sphere(cells)._for_degree(degree))
        return np.linalg.norm(np.cross(x, normals)) / cells

    assert np.log2(error(6) / error(12)) > degree + 1 - 0.1


def test_only_a_sphere_gets_better_cells_and_they_keep_their_vertices():
    sphere = Domain.sphere(2)
    straight = sphere.straightened()
    assert sphere._for_degree(2) is sphere
    assert straight._for_degree(3) is straight
    for domain, order in ((sphere._for_degree(4), 5), (straight, 1)):
        assert curved.order_of(domain.mesh) == order
        assert np.array_equal(simplices.corners(domain.mesh), simplices.corners(sphere.mesh))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        *(((cells,), "positive integer") for cells in (0, 2.0, True, "3")),
        ((10**5,), "too many cells"),
        ((2, -1), "radius` must be positive"),
        ((2, 1e200), "too large or too small"),
    ],
)
def test_an_impossible_sphere_is_refused(arguments, cause):
    with pytest.raises(InputError, match=cause):
        Domain.sphere(*arguments)


def check_orientations():
    def from_ring(x):
        return x - 2 * x * [1, 1, 0] / np.hypot(x[:, :1], x[:, 1:2])

    def opened(shape, **how):
        return Domain(patch(shape, **how), EVERYWHERE)

    tube = lambda a, b: (np.cos(np.pi * a), np.sin(np.pi * a), b)
    for domain, side in [
        (Domain.sphere(2), lambda x: x),
        (torus(8, 6, distort=0.2), from_ring),
        (cap(2), lambda x: x),
        (opened(lambda a, b: (a, b, (a**2 + b**2) / 4)), lambda x: [0, 0, -1]),
        (opened(tube, periodic="x"), lambda x: x * [1, 1, 0]),
        (opened(lambda a, b: (a, b, (a**2 - b**2) / 4)), lambda x: [0, 0, 1]),
        (opened(lambda a, b: (a, 0 * a, b)), lambda x: [0, 1, 0]),
    ]:
        expected = np.sort(places_and_normals(domain, [1 / 3] * 3)[0] @ [1, 2, 4])
        for it in (domain, shuffled(domain, 1), shuffled(domain, 2)):
            x, normals = places_and_normals(it, [1 / 3] * 3)
            assert np.vecdot(normals, side(x)).min() > 0.5
            assert abs((x @ [1, 2, 4])[:, None] - expected).min(axis=1).max() < 1e-13
            for name in it.boundaries:
                assert np.array_equal(it.facets(name), simplices.boundary_facets(it.mesh))


def test_the_normal_takes_the_documented_side_however_the_cells_were_given():
    check_orientations()


def check_refusals():
    def mobius(a, b):
        ring = 2 + b * np.cos(np.pi * a / 2) / 2
        return ring * np.cos(np.pi * a), ring * np.sin(np.pi * a), b * np.sin(np.pi * a / 2) / 2

    def joined(corners):
        vertices = simplices.place_labels(corners.reshape(-1, 3)).reshape(-1, 3)
        return surface_mesh(vertices, corners)

    strip = box_cells(MPI.COMM_SELF, [(-1, 1)] * 2, (24, 2), "", "left").corners
    ball = simplices.corners(Domain.sphere(2, comm=MPI.COMM_SELF).mesh)
    for mesh, cause in [
        (joined(np.stack(mobius(strip[..., 0], strip[..., 1]), 2)), r"cannot be oriented.*\(\d"),
        (joined(np.concatenate([ball, ball + 3])), "2 disconnected pieces"),
    ]:
        with pytest.raises(InputError, match=cause):
            Domain(mesh, EVERYWHERE if "oriented" in cause else {})


def test_a_surface_with_one_side_or_two_pieces_is_refused():
    check_refusals()


def test_what_is_for_the_plane_is_refused_by_name():
    with pytest.raises(InputError, match=r"Alfeld split.*surface"):
        alfeld_split(cap(1))
    with pytest.raises(InputError, match=r"surface a wall is not bent.*'rim'"):
        bend(cap(1), {"rim": None})
    with pytest.raises(InputError, match="A closed surface has none"):
        Domain.sphere(1).facets("walls")


def test_a_crease_gets_a_warning_and_a_coarse_smooth_surface_does_not(caplog):
    with caplog.at_level(logging.WARNING):
        shuffled(Domain.sphere(1))
        assert not caplog.text
        Domain(patch(lambda a, b: (a, b, abs(a))), EVERYWHERE)
    assert "crease of 90° at (0, " in caplog.text


def check_geodesics():
    def on_cylinder(slant):
        """Four helices, which meet at corners, with uneven edges."""

        def shape(a, b):
            a, b = a + 0.1 * a**2, b + 0.2 * b**2
            return np.cos(a + b / 2), np.sin(a + b / 2), b - a / 3 + slant * a**2

        return shape

    for order in (1, 2, 3):
        for domain, expected in [
            (cap(6, np.pi / 2, order), True),
            (cap(6, np.radians(80), order), False),
            (Domain(patch(on_cylinder(0), (12, 12), order=order), EVERYWHERE), True),
            (Domain(patch(on_cylinder(0.2), (12, 12), order=order), EVERYWHERE), False),
        ]:
            assert is_geodesic(domain, "rim") == expected
            assert is_curved(domain, "rim") != expected


def test_equators_and_helices_are_geodesics_and_their_neighbours_are_not():
    check_geodesics()


def check_feet():
    """A point on the normal through a cell's point is probed there, on either side."""
    for domain in (Domain.sphere(3, radius=1e-3), torus(12, 8, distort=0.3), cap(3)):
        x, normals = places_and_normals(domain)
        size = np.ptp(x)
        heights = np.random.default_rng(0).uniform(-0.02, 0.02, (len(x), 1)) * size
        mine = slice(domain.comm.rank, None, domain.comm.size)
        for points in (x, x + heights * normals):
            np.testing.assert_allclose(feet(domain, points[mine]), x[mine], atol=1e-10 * size)


def test_a_point_near_a_surface_is_probed_at_its_nearest_point():
    check_feet()


def test_the_nearest_point_is_found_among_cells_of_very_different_sizes():
    graded = lambda a, b: (np.sinh(5 * a) / 74, b, np.sinh(5 * a) ** 2 / 74**2 / 2)
    domain = Domain(patch(graded, (14, 5), order=1), EVERYWHERE)
    points = np.random.default_rng(1).uniform([-1.1, -1.1, -0.2], [1.1, 1.1, 0.6], (400, 3))
    distances = np.linalg.norm(feet(domain, points) - points, axis=1)
    everywhere = lagrange.barycentric(2, 20) @ simplices.corners(domain.mesh)
    least = np.linalg.norm(everywhere.reshape(-1, 1, 3) - points, axis=2).min(axis=0)
    found = ~np.isnan(distances)
    assert 100 < found.sum() < 380
    assert np.all(distances[found] <= least[found] + 1e-12)


def test_a_point_further_than_a_cells_width_is_not_found():
    sphere, rays = Domain.sphere(6), directions(50)
    for radius, found in ((0, False), (0.75, False), (0.85, True), (1.15, True), (1.25, False)):
        assert np.all(PointSampler(sphere.mesh, radius * rays).found == found)
    with pytest.raises(InputError, match=r"shape \(n, 3\)"):
        PointSampler(sphere.mesh, [(1, 0)])


def check_all():
    for check in (check_orientations, check_refusals, check_geodesics, check_feet):
        check()
    return MPI.COMM_WORLD.size


def test_surfaces_are_the_same_on_three_ranks(on_ranks):
    assert on_ranks(3, check_all) == 3
