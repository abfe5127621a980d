"""Boxes, their periodic gluing, and the Alfeld split."""

from mpi4py import MPI

import numpy as np
import pytest
import ufl
from dolfinx import fem
from domain_measures import area, assert_same, integral, nodes, volume
from meshes import annulus, box_with_holes, distorted_box

from dolfinx_enstrophy.domain import Domain, alfeld_split
from dolfinx_enstrophy.errors import InputError

SQUARE, CUBE = [(0, 1)] * 2, [(0, 1)] * 3


def euler_characteristic(domain):
    topology = domain.mesh.topology
    for dim in range(domain.dim):
        topology.create_entities(dim)
    return sum((-1) ** d * topology.index_map(d).size_global for d in range(domain.dim + 1))


def normal_jump(domain):
    """The squared jump in the normal part of an arbitrary H(div) field, seams included."""
    u = fem.Function(fem.functionspace(domain.mesh, ("BDM", 1)))
    u.x.array[:] = np.random.default_rng(0).uniform(-1, 1, u.x.array.size)
    u.x.scatter_forward()
    return integral(domain, ufl.jump(u, ufl.FacetNormal(domain.mesh)) ** 2 * ufl.dS)


@pytest.mark.parametrize("dim", [2, 3])
def test_each_side_of_a_box_lies_where_its_name_says(dim):
    bounds = np.array([(-1, 1), (2, 5), (0, 0.5)])[:dim]
    domain = Domain.box(bounds, (2, 3, 1)[:dim])
    assert domain.boundaries == ("left", "right", "bottom", "top", "back", "front")[: 2 * dim]
    lengths = np.diff(bounds).ravel()
    assert volume(domain) == pytest.approx(lengths.prod(), rel=1e-13)
    for number, name in enumerate(domain.boundaries):
        axis, end = divmod(number, 2)
        facets = domain.facets(name)
        assert facets.dtype == np.int32
        assert np.all(np.diff(facets) > 0)
        vertices = domain.mesh.topology.connectivity(dim - 1, 0).array.reshape(-1, dim)[facets]
        assert np.all(domain.mesh.geometry.x[vertices, axis] == bounds[axis, end])
        assert area(domain, name) == pytest.approx(lengths.prod() / lengths[axis], rel=1e-13)


@pytest.mark.parametrize(
    ("bounds", "diagonal", "count", "shared"),
    [
        (SQUARE, "left", 2, {(0, 1), (1, 0)}),
        (SQUARE, "right", 2, {(0, 0), (1, 1)}),
        (SQUARE, "crossed", 4, {(0.5, 0.5)}),
        (CUBE, "left", 6, {(0, 0, 0), (1, 1, 1)}),
    ],
)
def test_the_cells_of_one_square_or_cube_share_its_diagonal(bounds, diagonal, count, shared):
    cells = nodes(Domain.box(bounds, 1, diagonal=diagonal))
    assert len(cells) == count
    assert set.intersection(*(set(map(tuple, cell)) for cell in cells)) == shared


@pytest.mark.parametrize(
    ("make", "characteristic", "names"),
    [
        (lambda: distorted_box((3, 4), periodic="x"), 0, ("bottom", "top")),
        (lambda: Domain.box(SQUARE, 3, periodic="xy", diagonal="crossed"), 0, ()),
        (lambda: distorted_box((3, 1, 3), periodic="xz"), 0, ("bottom", "top")),
        (lambda: distorted_box((3, 3, 3), periodic="xyz"), 0, ()),
        (lambda: annulus(2), 0, ("inner", "outer")),
        (lambda: box_with_holes(1, periodic="xy"), -2, ("hole1", "hole2")),
    ],
)
def test_gluing_gives_the_right_topology_and_continuous_fluxes(make, characteristic, names):
    domain = make()
    for each in (domain, alfeld_split(domain)[0]):
        assert each.boundaries == names
        assert euler_characteristic(each) == characteristic
        assert normal_jump(each) < 1e-20


def test_the_holes_of_the_test_mesh_are_unit_squares():
    domain = box_with_holes(2)
    assert volume(domain) == pytest.approx(13, rel=1e-13)
    assert [area(domain, name) for name in domain.boundaries] == pytest.approx([3, 3, 5, 5, 4, 4])


def describe_splits():
    """Check the split cell by cell, and return what must not depend on the ranks."""
    description = []
    for domain in (
        Domain.box(SQUARE, 1),
        distorted_box((5, 4), periodic="x"),
        distorted_box((3, 2, 2), periodic="x"),
    ):
        dim = domain.dim
        split, children = alfeld_split(domain)
        owned = split.mesh.topology.index_map(dim).size_local
        assert children.dtype == np.int32
        assert sorted(children.ravel()) == list(range(owned))
        macro, micro = (d.mesh.geometry.x[d.mesh.geometry.dofmaps[0]] for d in (domain, split))
        macro = macro[: len(children)]
        for j in range(dim + 1):
            assert_same(micro[children[:, j], :dim], np.delete(macro, j, axis=1), 0)
            assert_same(micro[children[:, j], dim], macro.mean(axis=1), 1e-15)
        assert normal_jump(split) < 1e-20
        areas = {name: area(split, name) for name in split.boundaries}
        assert_same(areas, dict.fromkeys(domain.boundaries, 1.0), 1e-13)
        description.append([nodes(domain), nodes(split), integral(split, 1 * ufl.dS(split.mesh))])
    return description


def test_boxes_and_splits_are_the_same_on_one_and_three_ranks(on_ranks):
    serial = describe_splits()
    assert_same(on_ranks(3, describe_splits), serial, 1e-12)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"bounds": [0, 1]}, "pair for each"),
        ({"bounds": [(0, 0), (1, 1)]}, "not two corners"),
        ({"bounds": [(0, np.nan), (0, 1)]}, "finite"),
        ({"cells": 0}, "positive integer"),
        ({"cells": 2.5}, "positive integer"),
        ({"cells": (2, 2, 2)}, "or 2 of them"),
        ({"cells": 10**12}, "too many"),
        ({"periodic": "z"}, "letters from 'xy'"),
        ({"periodic": True}, "string"),
        ({"periodic": "y", "cells": (3, 2)}, "at least 3 cells.* 2 in y"),
        ({"diagonal": "up"}, "left, right, crossed"),
        ({"diagonal": "crossed", "bounds": CUBE}, "six tetrahedra"),
    ],
)
def test_a_bad_box_is_refused_with_the_cause(arguments, cause):
    with pytest.raises(InputError, match=cause):
        Domain.box(**{"bounds": SQUARE, "cells": 3, **arguments})


def test_a_wrong_name_and_the_summary_list_the_real_names():
    domain = Domain.box(SQUARE, 3, periodic="x", comm=MPI.COMM_SELF)
    assert repr(domain) == "<Domain: 2D, 18 triangles, boundaries: 'bottom', 'top'>"
    with pytest.raises(InputError, match=r"'left'.*bottom, top"):
        domain.facets("left")
