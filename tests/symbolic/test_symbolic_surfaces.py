"""Level sets give the classical curvatures, to 1e-12."""

import numpy as np
import pytest

from symbolic import ExpressionError, LevelSet

ANGLE, TURN = np.random.default_rng(0).uniform(0, 2 * np.pi, (2, 7))
RING = np.array([np.cos(ANGLE), np.sin(ANGLE), 0 * ANGLE])
AXIS = np.array([[0], [0], [1]])
DIRECTION = np.cos(TURN) * RING + np.sin(TURN) * AXIS
CENTRE = np.array([0.2, -1.0, 3.0])


def curvatures(wall, points):
    return np.linalg.eigvalsh(wall.shape_operator(points).transpose(2, 0, 1))


@pytest.mark.parametrize(
    ("wall", "offset", "normal", "expected"),
    [
        (LevelSet.circle(0.5, CENTRE[:2]), RING / 2, -RING[:2], [-2, 0]),
        (-LevelSet.circle(0.5, CENTRE[:2]), RING / 2, RING[:2], [0, 2]),
        (LevelSet.sphere(0.5, CENTRE), DIRECTION / 2, -DIRECTION, [-2, -2, 0]),
        (LevelSet.cylinder(0.5, CENTRE), RING / 2 + TURN * AXIS, -RING, [-2, 0, 0]),
    ],
)
def test_round_walls_have_curvature_one_over_their_radius(wall, offset, normal, expected):
    points = CENTRE[:, None] + offset
    assert wall.shape_operator(points).shape == (wall.dim, wall.dim, 7)
    np.testing.assert_allclose(wall.normal(points), normal, atol=1e-12)
    np.testing.assert_allclose(curvatures(wall, points), [expected] * 7, atol=1e-12)


def test_a_torus_has_the_curvatures_of_its_two_circles():
    expected = np.sort([-2 + 0 * TURN, -np.cos(TURN) / (2 + np.cos(TURN) / 2), 0 * TURN], axis=0)
    found = curvatures(LevelSet.torus(2, 0.5), 2 * RING + DIRECTION / 2)
    np.testing.assert_allclose(found, expected.T, atol=1e-12)


def test_an_ellipsoid_has_its_gaussian_curvature():
    axes = np.array([[1.0], [2.0], [3.5]])
    points = axes * DIRECTION
    expected = 1 / (axes.prod() * (points**2 / axes**4).sum(axis=0)) ** 2
    found = curvatures(LevelSet.ellipsoid(axes.ravel()), points)
    np.testing.assert_allclose(found[:, 0] * found[:, 1], expected, rtol=1e-12)


def test_a_typed_curve_has_the_curvature_of_its_graph():
    found = LevelSet("y - sin(x)", 2).shape_operator([ANGLE, np.sin(ANGLE)])
    expected = np.sin(ANGLE) / (1 + np.cos(ANGLE) ** 2) ** 1.5
    np.testing.assert_allclose(np.trace(found), expected, atol=1e-12)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: LevelSet.circle(-1), "positive"),
        (lambda: LevelSet.sphere(1, (0, 0)), "3 finite"),
        (lambda: LevelSet.torus(1, 2), "minor < major"),
        (lambda: LevelSet.ellipsoid([1]), "semi-axes"),
        (lambda: LevelSet("x + t", 2), "it has t"),
        (lambda: LevelSet("1", 2), "constant"),
        (lambda: LevelSet("x", 4), "dimension"),
    ],
)
def test_a_bad_wall_is_refused(make, cause):
    with pytest.raises(ExpressionError, match=cause):
        make()
