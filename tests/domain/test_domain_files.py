"""Every format gives the same domain, however it was saved, or else a clear refusal."""

import re
import shutil
from unittest import mock

from mpi4py import MPI

import h5py
import meshio
import numpy as np
import pytest
from dolfinx import io, mesh
from domain_measures import area, assert_same, facet_midpoints, nodes, refusals, volume
from hypothesis import given, settings
from hypothesis import strategies as st
from mesh_files import FILES, NAMED, NAMES, TEXT, save_all

from dolfinx_enstrophy import Domain, InputError
from dolfinx_enstrophy.domain import sources
from dolfinx_enstrophy.limits import MEMORY_VARIABLE

WORLD = MPI.COMM_WORLD


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    """For each dimension, a folder that has the channel in every format."""
    folders = {dim: tmp_path_factory.mktemp(f"saved{dim}") for dim in (2, 3)}
    for dim, folder in folders.items():
        save_all(folder, dim)
    return folders


def describe(path, **keywords):
    domain = Domain.from_file(path, **keywords)
    return [nodes(domain), facet_midpoints(domain)]


@pytest.mark.parametrize(
    ("dim", "name"), [(d, f) for d in (2, 3) for f in FILES if (d, f) != (2, "text.ugrid")]
)
def test_each_format_gives_the_same_cells_and_boundaries(saved, dim, name, caplog, capfd):
    cells, facets = describe(saved[dim] / name)
    expected = Domain.from_gmsh(saved[dim] / "41.msh")
    # meshio writes 12 digits in VTU, and gmsh 9 in Nastran's format.
    tolerance = {"text.vtu": 1e-11, "gmsh.bdf": 1e-8}.get(name, 1e-13)
    assert_same(cells, nodes(expected), tolerance)
    for number, label in NAMES.items():
        ours = facets[label if name.endswith(NAMED) else str(number)]
        assert_same(ours, facet_midpoints(expected)[label], tolerance)
    assert not caplog.text
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("name", TEXT)
def test_line_ends_and_byte_order_marks_change_nothing(saved, name, tmp_path):
    text, expected = (saved[3] / name).read_text("utf-8"), describe(saved[3] / name)
    path = tmp_path / f"mon café {name.upper()}"
    for encoding, ending in [("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("utf-8", "\r")]:
        path.write_text(text, encoding, newline=ending)
        assert_same(describe(path), expected, 0)


WORDS = [
    b"0",
    b"-1",
    b"1",
    b"3",
    b"0.5",
    b"1e308",
    b"nan",
    b"9" * 11,
    b"9" * 30,
    b"",
    b"\xff",
    b"x",
]


@st.composite
def damage(draw, data):
    """The bytes cut short, or with a word, a line or a byte changed, dropped or repeated."""
    if (kind := draw(st.sampled_from([rb"\S+", rb".+\n?", rb"(?s).", None]))) is None:
        return data[: draw(st.integers(0, len(data)))]
    start, end = draw(st.sampled_from([found.span() for found in re.finditer(kind, data)]))
    if kind == rb"(?s).":
        return data[:start] + draw(st.binary(min_size=1, max_size=1)) + data[end:]
    return data[:start] + draw(st.sampled_from([*WORDS, 2 * data[start:end]])) + data[end:]


@pytest.mark.parametrize("name", FILES)
@settings(max_examples=25)
@given(data=st.data())
def test_a_damaged_file_loads_or_gets_an_input_error(saved, name, data):
    folder = saved[3 if name == "text.ugrid" else data.draw(st.sampled_from([2, 3]))]
    path = folder / f"damaged-{name}"
    path.write_bytes(data.draw(damage((folder / name).read_bytes())))
    keywords = data.draw(st.sampled_from([{}, {"rest": "rest"}, {"plates": 9, "fluid": 1}]))
    try:
        domain = Domain.from_file(path, **keywords)
    except InputError:
        return
    named = np.concatenate([domain.facets(boundary) for boundary in domain.boundaries])
    assert np.array_equal(np.unique(named), mesh.exterior_facet_indices(domain.mesh.topology))


@pytest.mark.parametrize("name", FILES)
def test_the_limits_on_size_hold_for_every_format(saved, name, monkeypatch):
    monkeypatch.setenv(MEMORY_VARIABLE, "1e-6")
    with pytest.raises(InputError, match="GB of memory"):
        Domain.from_file(saved[3] / name)
    monkeypatch.setattr("dolfinx_enstrophy.limits.MOST_CELLS", 10)
    with pytest.raises(InputError, match="too many cells"):
        Domain.from_file(saved[3] / name)


def test_an_array_of_too_many_cells_is_refused_before_it_is_read(saved, tmp_path):
    for name in ("hdf.xdmf", "hdf.h5"):
        shutil.copy(saved[3] / name, tmp_path)
    with h5py.File(tmp_path / "hdf.h5", "r+") as file:
        del file["data1"]
        file.create_dataset("data1", (10**12, 4), "i8", chunks=(1, 4))
    with pytest.raises(InputError, match="too many cells"):
        Domain.from_file(tmp_path / "hdf.xdmf")
    (tmp_path / "hdf.h5").unlink()
    with pytest.raises(InputError, match=r"Cannot read.*hdf\.h5"):
        Domain.from_file(tmp_path / "hdf.xdmf")


def test_the_periodic_pairs_of_netgen_are_glued(saved, tmp_path):
    x = meshio.gmsh.read(saved[2] / "41.msh").points
    left, right = (np.flatnonzero(x[:, 0] == end) for end in (0, 2))
    pairs = zip(*(1 + side[np.argsort(x[side, 1])] for side in (left, right)), strict=True)
    links = "".join(f"{master} {image} 2\n" for master, image in pairs)
    section = f"identifications\n{len(left)}\n{links}identificationtypes\n2\n 1 2\nendmesh"
    text = (saved[2] / "text.vol").read_text("utf-8").replace("endmesh", section)
    (tmp_path / "periodic.vol").write_text(text, "utf-8")
    assert Domain.from_file(tmp_path / "periodic.vol").boundaries == ("walls",)


def save_with_dolfinx(path, dim, filler=False):
    """The unit box. Facets: 0 at x = 0, 5 at x = 1/4 below y = 1/2. Cells: 2 beyond x = 3/4."""
    box = (
        mesh.create_unit_square(WORLD, 4, 4) if dim == 2 else mesh.create_unit_cube(WORLD, 4, 2, 2)
    )
    box.topology.create_connectivity(dim - 1, dim)
    tags = {}
    for entity_dim in (dim - 1, dim):
        entities = mesh.locate_entities(box, entity_dim, lambda x: x[0] < 2)
        x, y, _ = mesh.compute_midpoints(box, entity_dim, entities).T
        values = 1 + (x > 0.75)
        if entity_dim < dim:
            plate = np.isclose(x, 0.25) & (y < 0.5)
            values = np.select([x < 1e-9, plate], [3 * filler, 5], 0 if filler else -1)
        kept = values >= 0
        tags[entity_dim] = mesh.meshtags(box, entity_dim, entities[kept], np.int32(values[kept]))
        tags[entity_dim].name = f"tags{entity_dim}"
    with io.XDMFFile(WORLD, path, "w") as file:
        file.write_mesh(box)
        for marks in tags.values():
            file.write_meshtags(marks, box.geometry)
    return box, tags[dim - 1]


def read_what_dolfinx_saves(folder):
    result = []
    for dim in (2, 3):
        save_with_dolfinx(path := folder / f"{dim}.xdmf", dim)
        domain = Domain.from_file(path, rest="walls", fluid=1, plates=5, scale=2)
        measures = {name: area(domain, name) / 2 ** (dim - 1) for name in domain.boundaries}
        assert_same(measures, {"0": 1, "5": 1, "walls": 1 + 1.5 * (dim - 1)}, 1e-13)
        assert volume(domain) == pytest.approx(0.75 * 2**dim, rel=1e-13)
        assert all("group of" in m for m in refusals(lambda d=domain: d.facets("2")))
        assert all("`rest=`" in m for m in refusals(lambda p=path: Domain.from_file(p)))
        result.append(nodes(domain))
    return result


def test_tags_from_dolfinx_take_every_keyword_on_one_and_three_ranks(tmp_path, on_ranks):
    serial = read_what_dolfinx_saves(tmp_path)
    assert_same(on_ranks(3, read_what_dolfinx_saves, tmp_path), serial, 0)


def save_plain(path, dim, stray=False):
    """The unit box of one region, with the tag 7 at x = 0, and 2 at y = 0 or astray at x = 1/2."""
    box = (
        mesh.create_unit_square(WORLD, 6, 5) if dim == 2 else mesh.create_unit_cube(WORLD, 4, 2, 3)
    )
    box.topology.create_connectivity(dim - 1, dim)
    marked = lambda x: np.isclose(x[0], 0) | np.isclose(*((x[0], 0.5) if stray else (x[1], 0)))
    facets = mesh.locate_entities(box, dim - 1, marked)
    values = np.where(mesh.compute_midpoints(box, dim - 1, facets)[:, 0] < 1e-9, 7, 2)
    cells = mesh.locate_entities(box, dim, lambda x: x[0] < 2)
    with io.XDMFFile(WORLD, path, "w") as file:
        file.write_mesh(box)
        for entity_dim, entities, tags in (dim - 1, facets, values), (dim, cells, 0 * cells + 4):
            marks = mesh.meshtags(box, entity_dim, entities, np.int32(tags))
            marks.name = f"tags{entity_dim}"
            file.write_meshtags(marks, box.geometry)


def read_plain_meshes(folder):
    result = []
    for dim in (2, 3):
        save_plain(path := folder / f"{dim}.xdmf", dim)
        with mock.patch("dolfinx_enstrophy.domain.sources.load", wraps=sources.load) as whole:
            domain = Domain.from_file(path, rest="walls", scale=2)
            assert whole.called == (WORLD.size == 1)
        assert domain.boundaries == ("2", "7", "walls")
        assert all("group of" in m for m in refusals(lambda d=domain: d.facets("4")))
        assert all("`rest=`" in m for m in refusals(lambda p=path: Domain.from_file(p)))
        numbers = domain.mesh.geometry.input_global_indices
        x = np.concatenate(WORLD.allgather(np.column_stack([numbers, domain.mesh.geometry.x])))
        result += [nodes(domain), np.unique(x, axis=0)]
        result.append(facet_midpoints(domain))

        save_plain(path := folder / f"stray{dim}.xdmf", dim, stray=True)
        domain = Domain.from_file(path, rest="walls")
        assert all("inside the fluid" in m for m in refusals(lambda d=domain: d.facets("2")))
    return result


def test_ranks_read_their_own_shares_of_a_plain_mesh_and_get_the_same(tmp_path, on_ranks):
    serial = read_plain_meshes(tmp_path)
    assert_same(on_ranks(3, read_plain_meshes, tmp_path), serial, 0)


def test_zero_is_no_group_where_every_facet_has_a_number(tmp_path, caplog):
    save_with_dolfinx(tmp_path / "all.xdmf", 2, filler=True)
    domain = Domain.from_file(tmp_path / "all.xdmf", rest="walls", fluid=[1, 2], plates=[5])
    assert_same({n: area(domain, n) for n in domain.boundaries}, {"3": 1, "5": 1, "walls": 3})
    assert not caplog.text


def test_tags_inside_a_dolfinx_mesh_are_left_out_with_a_warning(tmp_path, caplog):
    box, tags = save_with_dolfinx(tmp_path / "box.xdmf", 2)
    Domain(box, {"inlet": 0, "all": lambda x: x[0] < 2}, facet_tags=tags)
    assert not caplog.text
    Domain(box, {"inlet": [0, 5], "all": lambda x: x[0] < 2}, facet_tags=tags)
    assert re.search(r"'inlet' has 2 tagged facets inside.*`plates=`", caplog.text)


SQUARE = np.array([(0, 0), (1, 0), (1, 1), (0, 1)], dtype=float)
HALVES, SIDES = [(0, 1, 2), (0, 2, 3)], [(0, 1), (1, 2), (2, 3), (3, 0)]


def save(path, shape, elements, points=SQUARE, **arrays):
    data = {name: [np.array(values)] for name, values in arrays.items()}
    meshio.Mesh(points, [(shape, elements)], cell_data=data).write(path)
    return path


def test_cells_and_facets_may_be_in_two_files_with_the_same_nodes(tmp_path):
    cells = save(tmp_path / "mesh.xdmf", "triangle", HALVES)
    facets = save(tmp_path / "facets.xdmf", "line", SIDES, name_to_read=[1, 2, 2, 2])
    domain = Domain.from_file([cells, facets])
    assert_same({name: area(domain, name) for name in domain.boundaries}, {"1": 1, "2": 3})
    with pytest.raises(InputError, match="list of both paths"):
        Domain.from_file(cells)
    with pytest.raises(InputError, match="different nodes"):
        Domain.from_file([cells, save(facets, "line", SIDES, SQUARE[::-1], tags=[1, 2, 2, 2])])


def test_several_arrays_of_tags_are_told_apart_and_fields_are_not_tags(tmp_path):
    cells = save(tmp_path / "mesh.xdmf", "triangle", HALVES, speed=[0.5, 1.5])
    arrays = {"kind": [1, 1, 2, 2], "lid": [-1, -1, 1, -1], "gmsh:geometrical": [1, 2, 3, 4]}
    domain = Domain.from_file([cells, save(tmp_path / "facets.xdmf", "line", SIDES, **arrays)])
    lengths = {name: area(domain, name) for name in domain.boundaries}
    assert_same(lengths, {"kind=1": 2, "kind=2": 2, "lid=1": 1})


def test_cells_with_no_tag_are_kept_with_a_warning_outside_gmsh(tmp_path, caplog):
    path = save(tmp_path / "mesh.xdmf", "triangle", HALVES, region=[4, -1])
    assert volume(Domain.from_file(path, rest="walls")) == pytest.approx(1, rel=1e-13)
    assert re.search(r"taken for fluid.*`fluid=`", caplog.text)
    assert volume(Domain.from_file(path, rest="walls", fluid=4)) == pytest.approx(0.5, rel=1e-13)


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("mesh.step", "solid", r"no format.*\.xdmf"),
        ("mesh.vtu", " \n", "empty"),
        ("mesh.bdf", "BEGIN BULK\n", "truncated"),
        ("mesh.inp", "*INCLUDE, INPUT=other.inp\n", "includes a file"),
        ("mesh.xdmf", "<Xdmf><Domain/></Xdmf>", "no mesh"),
        ("mesh.xdmf", "<Xdmf><Domain>", "damaged"),
    ],
)
def test_an_unusable_file_is_refused_with_the_cause(name, text, cause, tmp_path):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=cause):
        Domain.from_file(tmp_path / name)


def test_other_shapes_and_other_things_than_paths_are_refused(tmp_path):
    with pytest.raises(InputError, match="quadrilaterals"):
        Domain.from_file(save(tmp_path / "mesh.xdmf", "quad", [(0, 1, 2, 3)]))
    for path in (None, [], 3, tmp_path, "a\0b.vtk"):
        with pytest.raises(InputError, match=r"takes a path|Cannot read"):
            Domain.from_file(path)
