"""Domains from DOLFINx meshes that users bring."""

from mpi4py import MPI

import basix.ufl
import numpy as np
import pytest
import ufl
from dolfinx import mesh
from domain_measures import area, assert_same, integral, nodes, refusals, volume
from meshes import annulus, distorted_box

from dolfinx_enstrophy._backend import with_cell_geometry
from dolfinx_enstrophy.domain import Domain, bend
from dolfinx_enstrophy.errors import InputError

WORLD = MPI.COMM_WORLD
EVERYTHING = {"wall": lambda x: np.full(x.shape[1], True)}
SIDES = {"inlet": lambda x: np.isclose(x[0], 0), **EVERYTHING}


def triangles(x, cells):
    element = basix.ufl.element("Lagrange", "triangle", 1, shape=(len(x[0]),))
    return mesh.create_mesh(WORLD, np.array(cells), ufl.Mesh(element), np.array(x, dtype=float))


def square(**options):
    return mesh.create_unit_square(WORLD, 4, 4, **options)


def tags_by_height(box):
    """All facets, interior ones too: 1 below y = 1/2, 2 above and 3 on top."""
    dim = box.topology.dim
    facets = mesh.locate_entities(box, dim - 1, EVERYTHING["wall"])
    box.topology.create_connectivity(dim - 1, dim)
    y = mesh.compute_midpoints(box, dim - 1, facets)[:, 1]
    return mesh.meshtags(box, dim - 1, facets, (1 + (y > 0.5) + np.isclose(y, 1)).astype(np.int32))


def describe_adoptions():
    description = []
    for mode in (mesh.GhostMode.shared_facet, mesh.GhostMode.none):
        for box in (
            square(ghost_mode=mode),
            mesh.create_unit_cube(WORLD, 2, 2, 2, ghost_mode=mode),
        ):
            names = {"low": 1, "high": [2, 3], "inlet": SIDES["inlet"]}
            domain = Domain(box, names, facet_tags=tags_by_height(box))
            assert (domain.mesh is box) == (mode == mesh.GhostMode.shared_facet or WORLD.size == 1)
            expected = {"low": domain.dim, "high": domain.dim, "inlet": 1}
            assert_same({name: area(domain, name) for name in names}, expected, 1e-13)
            description.append(integral(domain, 1 * ufl.dS(domain.mesh)))

    box = square()
    strips = mesh.locate_entities(box, 2, lambda x: np.abs(x[0] - 0.5) > 0.2)
    pieces = mesh.create_submesh(box, 2, strips)[0]
    assert all("2 disconnected pieces" in m for m in refusals(lambda: Domain(pieces, EVERYTHING)))
    inlet = {"inlet": SIDES["inlet"]}
    assert all("12 untagged facets" in m for m in refusals(lambda: Domain(box, inlet)))
    return description


def test_tags_and_markers_name_the_same_facets_on_one_and_three_ranks(on_ranks):
    serial = describe_adoptions()
    assert_same(on_ranks(3, describe_adoptions), serial, 1e-12)


def test_a_glued_mesh_is_used_as_it_is():
    glued = distorted_box((3, 3), periodic="x").mesh
    domain = Domain(glued, {"floor": lambda x: x[1] < 1e-9, "roof": lambda x: x[1] > 1 - 1e-9})
    assert domain.mesh is glued
    assert area(domain, "floor") == pytest.approx(1, rel=1e-13)
    assert Domain(distorted_box((3, 3), periodic="xy").mesh, {}).boundaries == ()


def test_higher_order_cells_keep_their_shape(caplog):
    ring = annulus(2)
    bent = bend(ring, {"outer": 1.0})
    domain = Domain(bent.mesh, EVERYTHING)
    assert not caplog.text
    assert_same(nodes(domain), nodes(bent))
    assert_same(nodes(domain.straightened()), nodes(ring), 0)


def test_a_flat_mesh_with_z_coordinates_becomes_two_dimensional():
    domain = Domain(triangles([(0, 0, 2), (1, 0, 2), (0, 1, 2)], [(0, 1, 2)]), SIDES)
    assert domain.mesh.geometry.dim == 2
    assert [volume(domain), area(domain, "inlet")] == pytest.approx([0.5, 1], rel=1e-13)


def sector():
    """A quarter of a ring whose two ends are glued."""
    strip = Domain.box([(0, np.pi / 2), (1, 2)], 3, periodic="x").mesh
    angle, radius, _ = strip.geometry.x[strip.geometry.dofmaps[0]].T
    return with_cell_geometry(strip, (radius * np.array([np.cos(angle), np.sin(angle)])).T)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: "mesh.msh", "from_gmsh"),
        (lambda: square(cell_type=mesh.CellType.quadrilateral), "quadrilateral"),
        (lambda: square(dtype=np.float32), "single precision"),
        (lambda: triangles([(0, 0, 0), (1, 1, 1), (2, 2, 2)], [(0, 1, 2)]), "degenerate"),
        (lambda: triangles([(0, 0), (1, 1), (2, 2)], [(0, 1, 2)]), r"degenerate.*\(1, 1\)"),
        (lambda: triangles([(0, 0), (1, 0), (0, 1), (1, 1)], [(0, 1, 2), (0, 1, 3)]), "overlap"),
        (sector, "not rotations"),
    ],
)
def test_an_unusable_mesh_is_refused_with_the_cause(make, cause):
    with pytest.raises(InputError, match=cause):
        Domain(make(), EVERYTHING)


@pytest.mark.parametrize(
    ("boundaries", "tags", "cause"),
    [
        ({1: "wall"}, None, "map names to tags"),
        ({"wall": "1"}, None, "a tag, a list of tags or a marker"),
        ({"wall": 1}, None, "pass `facet_tags`"),
        ({"wall": 7}, tags_by_height, r"'wall' has no facets.*\[1, 2, 3\]"),
        ({"wall": 1}, lambda _: tags_by_height(square()), "another mesh"),
        ({"wall": 1}, lambda box: mesh.meshtags(box, 2, np.arange(2), 1), "dimension 1"),
        ({"wall": lambda x: x[0] > 2}, None, "'wall' has no facets"),
        ({"wall": lambda x: x[0] - 1}, None, "one boolean a point"),
    ],
)
def test_bad_names_are_refused_with_the_cause(boundaries, tags, cause):
    box = square()
    with pytest.raises(InputError, match=cause):
        Domain(box, boundaries, facet_tags=tags and tags(box))
