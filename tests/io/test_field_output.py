"""Snapshots and pictures hold the fields themselves: jumps, high degrees and seams included."""

import base64
import xml.etree.ElementTree as ET
import zlib

from mpi4py import MPI

import numpy as np
import pytest
from dolfinx import fem
from meshes import box_with_holes, distorted_box

from dolfinx_enstrophy.domain import Domain
from dolfinx_enstrophy.errors import InputError
from dolfinx_enstrophy.io.fields import write_snapshot
from dolfinx_enstrophy.io.section import section

#: The nodes of VTK's cubic triangle, as barycentric coordinates times three.
VTK_CUBIC = [300, 30, 3, 210, 120, 21, 12, 102, 201, 111]


def cubic(x):
    """It is not periodic, so it jumps at a seam."""
    return x[0] ** 3 - 2 * x[0] * x[1] ** 2 + x[1] + x[0] * x[2]


def wind(x):
    return np.stack([x[1] * (1 - x[1]), 0 * x[0] + 2])


def interpolated(domain, element, formula):
    function = fem.Function(fem.functionspace(domain.mesh, element))
    function.interpolate(formula)
    return function


def read_piece(path):
    arrays = {}
    for array in ET.parse(path).iter("DataArray"):
        header_length = 44 if len(array.text) > 32 else 32
        packed = base64.b64decode(array.text[header_length:])
        values = np.frombuffer(packed and zlib.decompress(packed), array.get("type").lower())
        arrays[array.get("Name")] = values.reshape(-1, int(array.get("NumberOfComponents")))
    return arrays


def write_channel(index):
    domain = distorted_box((3, 4), periodic="x")
    fields = {
        'a <"jump">': interpolated(domain, ("DG", 3), cubic),
        "wind": interpolated(domain, ("BDM", 2), wind),
    }
    write_snapshot(index, 7, 0.7, fields)


def areas(sampled):
    a, b, c = np.moveaxis(sampled.points[sampled.triangles], 1, 0)
    return abs(np.linalg.det(np.stack([b - a, c - a], axis=1))) / 2


def test_a_parallel_periodic_snapshot_holds_each_cell_once_with_exact_values(on_ranks, tmp_path):
    on_ranks(3, write_channel, tmp_path / "fields.pvd")
    (entry,) = ET.parse(tmp_path / "fields.pvd").iter("DataSet")
    listing = tmp_path / entry.get("file")
    pieces = [
        read_piece(listing.with_name(p.get("Source"))) for p in ET.parse(listing).iter("Piece")
    ]
    assert (entry.get("timestep"), len(pieces)) == ("0.7", 3)
    weights = np.array([[int(digit) for digit in f"{node:03d}"] for node in VTK_CUBIC]) / 3
    area = 0
    for piece in pieces:
        x = piece["points"].T
        np.testing.assert_allclose(piece['a <"jump">'][:, 0], cubic(x), rtol=0, atol=1e-12)
        np.testing.assert_allclose(piece["wind"][:, :2], wind(x).T, rtol=0, atol=1e-12)
        cells = piece["points"][piece["connectivity"].reshape(-1, 10), :2]
        np.testing.assert_allclose(cells, weights @ cells[:, :3], rtol=0, atol=1e-12)
        area += abs(np.linalg.det(cells[:, 1:3] - cells[:, :1])).sum() / 2
    assert area == pytest.approx(1, abs=1e-12)


def test_a_series_that_is_taken_up_again_has_each_time_once(tmp_path):
    fields = {"f": interpolated(distorted_box((2, 2)), ("DG", 0), cubic)}
    for step in (0, 2, 4, 2, 3):
        write_snapshot(tmp_path / "fields.pvd", step, step / 10, fields)
    entries = ET.parse(tmp_path / "fields.pvd").iter("DataSet")
    assert [entry.get("timestep") for entry in entries] == ["0.0", "0.2", "0.3"]


def test_a_picture_covers_the_fluid_and_neither_holes_nor_seams():
    sampled = section(interpolated(box_with_holes(2, periodic="x"), ("DG", 3), cubic))
    assert areas(sampled).sum() == pytest.approx(5 * 3 - 2, abs=1e-10)
    exact = cubic([*sampled.points.T, 0])
    np.testing.assert_allclose(sampled.values[:, 0], exact, rtol=0, atol=1e-10)


@pytest.mark.parametrize("level", [0, 0.37, 0.5, 1])
@pytest.mark.parametrize("amount", [0, 0.2])
def test_a_slice_covers_its_plane_once_even_along_faces(level, amount):
    function = interpolated(distorted_box((2, 2, 2), amount=amount), ("P", 3), cubic)
    sampled = section(function, ("y", level))
    assert areas(sampled).sum() == pytest.approx(1, abs=1e-10)
    x, z = sampled.points.T
    np.testing.assert_allclose(sampled.values[:, 0], cubic([x, level, z]), rtol=0, atol=1e-8)


@pytest.mark.parametrize("plane", [("y", 2), ("w", 0), "y", ("y", np.nan)])
def test_a_plane_that_is_no_slice_is_refused(plane):
    cube = Domain.box([(0, 1)] * 3, 1, comm=MPI.COMM_SELF)
    with pytest.raises(InputError, match=r"plane|axis"):
        section(interpolated(cube, ("P", 1), cubic), plane)
