"""Curved walls: finding them, estimating their shape operator, and bending the mesh to them."""

import numpy as np
import pytest
from domain_measures import assert_same, nodes, refusals, solid, volume
from meshes import annulus, box_with_holes, distorted_box

from dolfinx_enstrophy.domain import Domain, bend, is_curved
from dolfinx_enstrophy.domain.curvature import estimate_shape_operator
from dolfinx_enstrophy.domain.simplices import reference_entities
from dolfinx_enstrophy.domain.surface import Surface
from dolfinx_enstrophy.errors import InputError

AXES = np.array([1.0, 0.8, 0.7])


def moved(domain, formula):
    """The domain, with every node x (3, n) moved to formula(x)."""
    x = domain.mesh.geometry.x
    x[:, : domain.dim] = np.transpose(formula(x.T))
    return domain


def midpoints_and_shifts(bent):
    """The midpoints that have moved, and how far."""
    x = nodes(bent)
    midpoints = x[:, bent.dim + 1 :]
    shifts = midpoints - x[:, reference_entities(bent.dim, 1)].mean(axis=2)
    return midpoints[shifts.any(axis=2)], shifts[shifts.any(axis=2)]


def rate(coarse, fine):
    return np.log2(np.abs(coarse) / np.abs(fine))


def ellipsoid_cavity(size, axes=AXES):
    def draw(occ):
        ball = [(3, occ.addSphere(0, 0, 0, 1))]
        occ.dilate(ball, 0, 0, 0, *axes)
        occ.cut([(3, occ.addBox(-1.3, -1.2, -1.2, 2.6, 2.4, 2.4))], ball)

    return solid(draw, size)


def wavy_channel(cells):
    box = distorted_box(cells, periodic="x" if len(cells) == 2 else "xz")
    return moved(box, lambda x: (x[0], x[1] + wave(x), x[2])[: box.dim])


def wave(x):
    return 0.03 * np.cos(2 * np.pi * x[0] + 0.3) * np.cos(2 * np.pi * x[2])


def ellipse_curvature(x):
    a, b = AXES[:2]
    return 1 / (a * b) ** 2 / (x[0] ** 2 / a**4 + x[1] ** 2 / b**4) ** 1.5


@pytest.mark.parametrize("given", [True, False])
def test_a_bent_ring_has_its_area_and_radii_to_fourth_order(given):
    errors = []
    for n in (4, 8):
        bent = bend(annulus(n), {"inner": -2 if given else None, "outer": 1.0 if given else None})
        radii = np.linalg.norm(midpoints_and_shifts(bent)[0], axis=1)
        assert len(radii) == 16 * n
        errors.append([volume(bent) - 0.75 * np.pi, np.mean(0.25 - np.abs(radii - 0.75))])
    assert np.all(rate(*errors) > 3.7)


@pytest.mark.parametrize("shape_operator", [None, ellipse_curvature])
def test_a_bent_ellipse_has_its_area_to_fourth_order(shape_operator):
    errors = []
    for n in (4, 8):
        ring = moved(annulus(n), lambda x: AXES[:2, None] * x[:2])
        gain = volume(bend(ring, {"outer": shape_operator})) - volume(ring)
        corners = Surface.of(ring, ring.facets("outer")).corners
        errors.append(np.abs(np.linalg.det(corners)).sum() / 2 + gain - np.pi * AXES[:2].prod())
    assert rate(*errors) > 3.6


def test_the_estimate_is_exact_on_uneven_circles_and_spheres_and_zero_on_the_box_round_them():
    ring = annulus(2)
    for name, curvature in (("inner", -2), ("outer", 1)):
        estimate = estimate_shape_operator(Surface.of(ring, ring.facets(name)))
        assert_same(estimate - curvature * np.eye(2), 0, 1e-11)
    cavity = ellipsoid_cavity(0.35, np.ones(3))
    wall = Surface.of(cavity, cavity.facets("wall"))
    on_sphere = np.linalg.norm(wall.midpoints, axis=2) < 1.1
    assert_same(estimate_shape_operator(wall) + on_sphere[..., None, None] * np.eye(3), 0, 1e-9)


def test_a_ball_so_coarse_that_some_kinks_count_as_corners_is_still_bent():
    ball = solid(lambda occ: occ.addSphere(0, 0, 0, 1), 0.6)
    assert Surface.of(ball, ball.facets("wall")).kinks.max() > np.radians(35)
    straight, bent = (volume(each) - 4 * np.pi / 3 for each in (ball, bend(ball, {"wall": None})))
    assert abs(bent) < abs(straight) / 10


def test_a_bent_ellipsoid_converges_at_better_than_third_order():
    def shape_operator(x):
        on_wall = np.linalg.norm(x.T / AXES, axis=1) < 1.1
        return -np.diag(AXES**-2)[..., None] * on_wall / np.linalg.norm(x.T / AXES**2, axis=1)

    errors = []
    for size in (0.3, 0.15):
        cavity = ellipsoid_cavity(size)
        errors.append([])
        for operator in (None, shape_operator):
            bent = bend(cavity, {"wall": operator})
            distances = np.linalg.norm(midpoints_and_shifts(bent)[0] / AXES, axis=1) - 1
            exact = 2.6 * 2.4 * 2.4 - 4 / 3 * np.pi * AXES.prod()
            errors[-1] += [volume(bent) - exact, np.abs(distances).mean()]
    assert np.all(rate(*errors) > 3.2)


def test_the_rims_of_a_cylinder_move_onto_its_side_and_stay_in_its_caps():
    errors = []
    for size in (0.4, 0.2):
        pipe = solid(lambda occ: occ.addCylinder(0, 0, 0, 0, 0, 0.8, 1), size)
        bent = bend(pipe, {"wall": None})
        midpoints, shifts = midpoints_and_shifts(bent)
        rim = np.abs(midpoints[:, 2] - 0.4) > 0.399
        assert rim.any()
        assert_same(shifts[rim, 2], 0, 1e-14)
        distances = np.linalg.norm(midpoints[:, :2], axis=1) - 1
        errors.append([volume(bent) - 0.8 * np.pi, np.abs(distances).max()])
    assert np.all(rate(*errors) > 3)


@pytest.mark.parametrize("dim", [2, 3])
def test_the_estimate_is_as_good_at_a_periodic_seam_as_elsewhere(dim):
    errors = []
    for n in (12, 24):
        channel = wavy_channel((n, 1, n)[:dim])
        midpoints, _ = midpoints_and_shifts(bend(channel, {"bottom": None}))
        x = np.pad(midpoints, ((0, 0), (0, 3 - dim))).T
        distances = np.abs(x[1] - wave(x))
        seam = np.abs(x[0] - 0.5) > 0.5 - 1 / n
        assert distances[seam].max() < 1.5 * distances[~seam].max()
        errors.append(distances.max())
    assert rate(*errors) > 3


def test_straight_sides_stay_straight_between_rounded_corners():
    rounded = solid(lambda occ: occ.addRectangle(0, 0, 0, 2, 1, roundedRadius=0.3), 0.1, dim=2)
    assert is_curved(rounded, "wall")
    midpoints, _ = midpoints_and_shifts(bend(rounded, {"wall": None}))
    from_centre = np.abs(midpoints - (1, 0.5)) - (0.7, 0.2)
    assert from_centre.min() > 0
    # The sagitta e²/8r is short by e⁴/128r³, which is under 3e-5 here.
    assert_same(np.linalg.norm(from_centre, axis=1), 0.3, 3e-5)


def test_corners_are_not_curvature():
    turn = np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3))).Q
    tilted = moved(distorted_box((2, 2, 2)), lambda x: turn @ x + 1e3)
    for box in (box_with_holes(1), box_with_holes(3), tilted):
        domain = Domain(box.mesh, {"wall": lambda x: True})
        assert not is_curved(domain, "wall")
        assert bend(domain, {"wall": None}) is domain
    ramp = moved(Domain.box([(-1, 1), (0, 1)], 6), lambda x: (x[0], x[1] + 0.2 * np.abs(x[0])))
    assert bend(ramp, {"bottom": None, "top": 0}) is ramp


def describe_bent_meshes():
    description = []
    for domain, name in (
        (annulus(3), "inner"),
        (wavy_channel((5, 2, 5)), "top"),
        (Domain.box([(0, 1)] * 2, 1), "left"),
    ):
        curved = is_curved(domain, name)
        bent = bend(domain, {name: None if curved else 0.5})
        assert np.array_equal(bent.facets(name), domain.facets(name))
        x = nodes(bent)
        local = bent.mesh.geometry.x[bent.mesh.geometry.dofmaps[0], : bent.dim]
        assert_same(local, x[domain.mesh.topology.original_cell_index], 1e-15)  # Ghosts too.
        description.append([curved, x, volume(bent)])
    thin = Domain.box([(0, 1), (0, 0.05)], (1, 4))
    assert all("inside out" in message for message in refusals(lambda: bend(thin, {"top": -1})))
    return description


def bend_a_long_channel():
    """Its floor waves, and so does its roof, but for a stretch that is flat."""
    domain = Domain.box([(0, 12), (0, 1), (0, 1)], (48, 2, 2))
    x = domain.mesh.geometry.x
    x[:, 1] += 0.2 * np.sin(x[:, 0]) * (1 - x[:, 1] * (x[:, 0] > np.pi))
    wall = Surface.of(domain, domain.facets("top"))
    held = max(domain.comm.allgather(len(wall.keys))) / domain.comm.allreduce(wall.own.sum())
    return held, nodes(bend(domain, {"top": None, "bottom": None}))


def test_a_rank_holds_only_its_share_of_a_wall(on_ranks):
    (_, serial), (held, shared) = bend_a_long_channel(), on_ranks(3, bend_a_long_channel)
    assert held < 0.6
    assert_same(shared, serial, 1e-13)


def test_bending_is_the_same_on_one_and_three_ranks(on_ranks):
    serial = describe_bent_meshes()
    assert [curved for curved, *_ in serial] == [True, True, False]
    assert_same(on_ranks(3, describe_bent_meshes), serial, 1e-13)


@pytest.mark.parametrize(
    ("walls", "cause"),
    [
        ({"iner": None}, "inner, outer"),
        ({"inner": np.nan}, "NaN"),
        ({"inner": lambda x: np.where(x[0] > 0, np.inf, 1)}, "NaN or infinite"),
        ({"inner": lambda x: x}, r"\(2, 2, n\).*shape \(3, 16\)"),
        ({"inner": "-2"}, "real number"),
        ({"inner": -20}, "cannot resolve.*Refine"),
    ],
)
def test_a_bad_shape_operator_is_refused_with_the_cause(walls, cause):
    with pytest.raises(InputError, match=cause):
        bend(annulus(2), walls)


def test_a_shape_operator_of_the_wrong_sign_gets_a_warning(caplog):
    bend(annulus(2), {"inner": -2, "outer": 1})
    assert not caplog.text
    bend(annulus(2), {"inner": 2})
    assert "opposite way" in caplog.text
