"""Functions evaluated at points."""

from mpi4py import MPI

import numpy as np
import pytest
from dolfinx import fem
from domain_measures import assert_same
from meshes import annulus, distorted_box

from dolfinx_enstrophy.domain import Domain, PointSampler, bend
from dolfinx_enstrophy.errors import InputError

WORLD = MPI.COMM_WORLD


def interpolant(domain, element, formula):
    function = fem.Function(fem.functionspace(domain.mesh, element))
    function.interpolate(formula)
    function.x.scatter_forward()
    return function


def sample_exactly():
    """Check fields that the spaces hold exactly. The second rank brings no points."""
    rng = np.random.default_rng(WORLD.rank)
    count = 0 if WORLD.rank == 1 else 300
    for domain in (
        Domain.box([(0, 1)] * 2, 1),
        distorted_box((5, 4)),
        distorted_box((2, 3, 2)),
        distorted_box((3, 4), periodic="x", amount=0),
    ):
        dim = domain.dim
        points = np.clip(rng.uniform(-0.2, 1.2, (count, dim)), -1e-13, 1 + 1e-13)
        points[::7, 1] += 1.001
        sampler = PointSampler(domain.mesh, points)
        assert np.array_equal(sampler.found, points[:, 1] < 1.0001)
        formula = lambda x, dim=dim: np.array([x[1] ** 2, 1 - x[1], x[1] ** 2 - 2][:dim])
        expected = np.where(sampler.found, formula(points.T), np.nan).T
        for element in (("BDM", 2), ("N2curl", 2), ("DG", 2, (dim,))):
            assert_same(sampler(interpolant(domain, element, formula)), expected, 1e-12)

    # These circles cross the slivers between the polygons and the bent walls.
    ring = bend(annulus(2), {"inner": None, "outer": None})
    angle = rng.uniform(0, 2 * np.pi, count)
    for radius, inside in ((0.499, False), (0.501, True), (0.999, True), (1.001, False)):
        points = radius * np.column_stack([np.cos(angle), np.sin(angle)])
        sampler = PointSampler(ring.mesh, points)
        assert np.all(sampler.found == inside)
        values = sampler(interpolant(ring, ("Lagrange", 2, (2,)), lambda x: x[:2]))
        assert_same(values[sampler.found], points[sampler.found], 1e-12)

    # A field that jumps at x = 1/2 has the mean of its two sides there, at vertices too.
    square = Domain.box([(0, 1)] * 2, 6)
    step = interpolant(square, ("DG", 0), lambda x: 1.0 * (x[0] > 0.5))
    line = np.column_stack([np.full(11, 0.5), np.arange(1, 12) / 12])
    return PointSampler(square.mesh, line)(step)


def test_fields_are_sampled_exactly_on_one_and_three_ranks(on_ranks):
    for at_the_jump in (sample_exactly(), on_ranks(3, sample_exactly)):
        assert_same(at_the_jump, np.full((11, 1), 0.5), 1e-14)


def test_points_are_found_in_many_batches_on_a_small_mesh_far_from_the_origin():
    domain = distorted_box((4, 4), bounds=[(1e4, 1e4 + 1e-2), (0, 1e-2)])
    points = np.clip(np.random.default_rng(0).uniform(-1e-3, 1.1e-2, (120_000, 2)), 0, 1e-2)
    points[:, 0] = np.nextafter(points[:, 0] + 1e4, 0)
    values = PointSampler(domain.mesh, points)(interpolant(domain, ("P", 1), lambda x: x[1]))
    assert_same(values[:, 0], points[:, 1], 1e-12)


@pytest.mark.parametrize(
    ("points", "cause"),
    [([0.5, 0.5], "shape"), (np.zeros((2, 5)), "shape"), ([[0, np.nan]], "NaN"), ("a", "numbers")],
)
def test_bad_points_are_refused(points, cause):
    with pytest.raises(InputError, match=cause):
        PointSampler(distorted_box((2, 2)).mesh, points)


def test_a_function_on_another_mesh_is_refused():
    sampler = PointSampler(distorted_box((2, 2)).mesh, [(0.5, 0.5)])
    with pytest.raises(InputError, match="not on the mesh"):
        sampler(interpolant(distorted_box((3, 3)), ("P", 1), lambda x: x[0]))
