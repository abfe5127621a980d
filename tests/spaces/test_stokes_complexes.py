"""The low-order Stokes complexes on meshes: continuity, cohomology, and Korn's inequality."""

from itertools import pairwise
from pathlib import Path

from mpi4py import MPI

import numpy as np
import pytest
import ufl
from dolfinx import fem
from hypothesis import given, settings
from meshes import annulus, distorted_box
from scipy.linalg import lstsq
from spaces.test_complex_exactness import (
    SEEDS,
    TOPOLOGIES,
    dense,
    divergence_matrix,
    random_function,
    rank,
)

import dolfinx_enstrophy as de
from benchmarks.low_order import korn_constant
from dolfinx_enstrophy.domain import bend
from dolfinx_enstrophy.linalg import Matrix, assign
from dolfinx_enstrophy.spaces import COMPLEXES

NAMES = ["guzman-neilan", "mardal-tai-winther"]
DOMAINS = TOPOLOGIES | {
    "cube": (lambda seed: distorted_box((2, 2, 2), seed=seed), (1, 0, 0, 0)),
    "duct": (lambda seed: distorted_box((3, 2, 1), periodic="x", seed=seed), (1, 1, 0, 0)),
    "slab": (lambda seed: distorted_box((3, 3, 1), periodic="xy", seed=seed), (1, 2, 1, 0)),
}


@pytest.mark.parametrize("topology", DOMAINS)
@pytest.mark.parametrize("name", NAMES)
def test_each_derivative_maps_into_the_next_space_with_the_betti_numbers(name, topology):
    make, betti = DOMAINS[topology]
    spaces = COMPLEXES[name].build(make(len(topology)), 1)
    chain = [spaces.vorticity, spaces.velocity, spaces.pressure]
    hosts = [dense(spaces.curl), divergence_matrix(spaces)]
    if spaces.gauge:
        chain, hosts = [spaces.gauge, *chain], [dense(spaces.gradient), *hosts]
    bases = [space.basis.owned_rows() for space in chain]

    maps = []
    for host, source, target in zip(hosts[:-1], bases, bases[1:], strict=False):
        image = host @ source
        maps.append(lstsq(target.toarray(), image, lapack_driver="gelsy")[0])
        assert np.abs(target @ maps[-1] - image).max() < 1e-10 * np.abs(image).max()
    maps.append(bases[-1].T @ (hosts[-1] @ bases[-2]))
    for first, second in pairwise(maps):
        assert np.abs(second @ first).max() < 1e-10 * np.abs(second).max() * np.abs(first).max()
    ranks = [0, *map(rank, maps), 0]
    assert betti == tuple(it.dimension - ranks[i] - ranks[i + 1] for i, it in enumerate(chain))


def jumps(spaces, seed):
    """How far random functions are from their continuity, and from more than is claimed."""
    mesh, dim = spaces.domain.mesh, spaces.domain.dim
    n, x = ufl.FacetNormal(mesh)("+"), ufl.SpatialCoordinate(mesh)("+")
    u, omega = (random_function(space, seed) for space in (spaces.velocity, spaces.vorticity))
    curl = assign(fem.Function(u.function_space), spaces.curl @ omega.x.array)
    square = lambda field: ufl.inner(field, field)
    claims = square(ufl.dot(ufl.jump(u), n))
    if dim == 2:
        claims += square(ufl.jump(omega))
    else:
        alpha = random_function(spaces.gauge, seed)
        gradient = assign(fem.Function(omega.function_space), spaces.gradient @ alpha.x.array)
        claims += square(ufl.cross(ufl.jump(omega), n)) + square(ufl.jump(alpha))
        claims += square((gradient - ufl.grad(alpha))("+"))
    claims += square((curl - ufl.curl(omega))("+"))

    # Each cell sums over some of its facets, so for a random velocity no two can cancel.
    a = ufl.TestFunction(fem.functionspace(mesh, ("DG", 0, (8,))))("+")
    spin = ufl.as_matrix([[(i - j) * a[2 + i + j] for j in range(dim)] for i in range(dim)])
    motion = ufl.as_vector([a[i] for i in range(dim)]) + spin * x
    dS = ufl.dS(degree=8 if dim == 3 else 14)
    parts = ufl.inner(ufl.jump(u), motion) + a[6] * claims + a[7] * square(ufl.jump(u))
    found = np.abs(fem.assemble_vector(fem.form(parts * dS)).array.reshape(-1, 8)).max(axis=0)
    return max(found[:6].max(), np.sqrt(found[6])), np.sqrt(found[7])


@pytest.mark.parametrize("topology", ["holed channel", "duct"])
@pytest.mark.parametrize("name", NAMES)
@settings(max_examples=3)
@given(seed=SEEDS)
def test_the_spaces_are_as_continuous_as_they_claim(name, topology, seed):
    claimed, velocity = jumps(COMPLEXES[name].build(DOMAINS[topology][0](seed), 1), seed)
    assert claimed < 1e-10
    assert velocity < 1e-10 if name == "guzman-neilan" else velocity > 0.1


def test_weak_continuity_holds_on_curved_cells():
    ring = bend(annulus(2), {"inner": -2.0, "outer": 1.0})
    assert jumps(COMPLEXES["mardal-tai-winther"].build(ring, 1), 0)[0] < 1e-10


@pytest.mark.parametrize("cells", [[(3, 3), (6, 6), (12, 12)], [(2, 2, 2), (3, 3, 3), (4, 4, 4)]])
def test_korns_constant_for_the_broken_strain_does_not_decay_under_refinement(cells):
    """A smooth field that is tangential to flat walls has ‖εu‖² ≥ ½‖∇u‖²."""
    constants = [korn_constant(distorted_box(counts)) for counts in cells]
    assert 0.1 < min(constants) <= max(constants) <= 0.5
    assert constants[-1] > 0.8 * constants[0]


def clamped_sizes(name):
    domain = distorted_box((3, 2, 2))
    names = ["left", "top"]
    spaces = de.stokes_complex(domain, name, zero_on=names)
    host, basis = spaces[2][0], Matrix(spaces[2][1])
    u = assign(fem.Function(host), basis @ np.random.default_rng(0).random(basis.columns))
    x, n = ufl.SpatialCoordinate(host.mesh), ufl.FacetNormal(host.mesh)
    held = ufl.conditional(ufl.Or(x[0] < 1e-9, x[1] > 1 - 1e-9), 1, 0)
    leak = fem.assemble_scalar(fem.form(held * ufl.dot(u, n) ** 2 * ufl.ds(degree=6)))
    return [matrix.getSize()[1] for _, matrix in spaces], MPI.COMM_WORLD.allreduce(leak)


def test_clamping_removes_the_functions_of_the_named_boundaries_on_any_number_of_ranks(on_ranks):
    """Of 36 vertices, 139 edges and 176 faces, two sides have 18, 37 and 20."""
    vertices, edges, faces = 36 - 18, 139 - 37, 176 - 20
    for sizes, leak in clamped_sizes(NAMES[0]), on_ranks(3, clamped_sizes, NAMES[0]):
        assert sizes == [vertices, 3 * vertices + edges, 3 * vertices + faces, 72]
        assert leak < 1e-24


@pytest.mark.parametrize(
    ("arguments", "zero_on", "message"),
    [
        (("de-rham",), (), "mardal-tai-winther, guzman-neilan"),
        ((NAMES[0],), "rim", "Unknown boundary 'rim'"),
        ((NAMES[0],), ["left", 3], "Unknown boundary"),
    ],
)
def test_unknown_names_are_refused(arguments, zero_on, message):
    with pytest.raises(de.InputError, match=message):
        de.stokes_complex(distorted_box((2, 2)), *arguments, zero_on=zero_on)


def test_the_demo_finds_the_deflection_of_a_clamped_plate(run_python, tmp_path):
    """Timoshenko and Woinowsky-Krieger's series gives 0.00126 at the centre."""
    demo = Path(__file__).parents[2] / "demos" / "clamped_plate.py"
    job = run_python(demo, cwd=tmp_path)
    assert job.returncode == 0, job.stderr
    assert float(job.stdout.splitlines()[0].split()[-1][:-1]) == pytest.approx(0.00126, abs=1e-5)
    assert (tmp_path / "clamped-plate.png").stat().st_size > 10_000
