"""The complexes are exact but for the domain's holes, and their spaces as smooth as claimed."""

from mpi4py import MPI  # noqa: F401

import numpy as np
import pytest
import ufl
from dolfinx import fem
from hypothesis import given, settings
from hypothesis import strategies as st
from meshes import box_with_holes, distorted_box
from schemes.sample_flows import advanced, integral, walled

from dolfinx_enstrophy.linalg import assemble_matrix, assign
from dolfinx_enstrophy.spaces import COMPLEXES

SEEDS = st.integers(0, 10**6)
# Each domain with its Betti numbers.
TOPOLOGIES = {
    "box": (lambda seed: distorted_box((2, 3), seed=seed), (1, 0, 0)),
    "channel": (lambda seed: distorted_box((3, 2), periodic="x", seed=seed), (1, 1, 0)),
    "torus": (lambda seed: distorted_box((3, 3), periodic="xy", seed=seed), (1, 2, 1)),
    "two holes": (lambda seed: box_with_holes(1, seed=seed), (1, 2, 0)),
    "holed channel": (lambda seed: box_with_holes(1, periodic="x", holes=1, seed=seed), (1, 2, 0)),
    "holed torus": (lambda seed: box_with_holes(1, periodic="xy", seed=seed), (1, 3, 0)),
}
FAMILIES = [("scott-vogelius", 2), ("de-rham", 1), ("de-rham", 2), ("de-rham", 3)]
FAMILIES += [("de-rham-trimmed", 1), ("de-rham-trimmed", 2)]


def dense(matrix):
    return matrix.owned_rows().toarray()


def rank(matrix):
    values = np.linalg.svd(matrix, compute_uv=False)
    values /= values[0]
    assert not np.any((values > 1e-11) & (values < 1e-6))  # a clear gap
    return np.count_nonzero(values > 1e-9)


def divergence_matrix(spaces):
    u, q = ufl.TrialFunction(spaces.velocity.host), ufl.TestFunction(spaces.pressure.host)
    return dense(assemble_matrix(fem.form(ufl.div(u) * q * ufl.dx)))


def random_function(space, seed):
    coefficients = np.random.default_rng(seed).standard_normal(space.basis.columns)
    return assign(fem.Function(space.host), space.basis @ coefficients)


@pytest.mark.parametrize("topology", TOPOLOGIES)
@pytest.mark.parametrize(("name", "degree"), FAMILIES)
@settings(max_examples=3)
@given(seed=SEEDS)
def test_the_cohomology_has_the_betti_numbers(name, degree, topology, seed):
    make, betti = TOPOLOGIES[topology]
    spaces = COMPLEXES[name].build(make(seed), degree)
    curl, divergence = dense(spaces.curl @ spaces.vorticity.basis), divergence_matrix(spaces)
    assert np.abs(divergence @ curl).max() < 1e-12 * np.abs(divergence).max() * np.abs(curl).max()
    curls, divergences = rank(curl), rank(divergence)
    assert betti == (
        spaces.vorticity.dimension - curls,
        spaces.velocity.dimension - divergences - curls,
        spaces.pressure.dimension - divergences,
    )


@pytest.mark.parametrize(("name", "degree"), FAMILIES)
@settings(max_examples=3)
@given(seed=SEEDS)
def test_the_curl_of_a_vorticity_is_a_velocity(name, degree, seed):
    spaces = COMPLEXES[name].build(TOPOLOGIES["holed channel"][0](seed), degree)
    omega = random_function(spaces.vorticity, seed)
    u = assign(fem.Function(spaces.velocity.host), spaces.curl @ omega.x.array)
    error = u - ufl.curl(omega)
    assert integral(ufl.inner(error, error) * ufl.dx) < 1e-22


@given(seed=SEEDS, topology=st.sampled_from(list(TOPOLOGIES)))
def test_hsieh_clough_tocher_is_c1_with_three_functions_a_vertex_and_one_an_edge(seed, topology):
    domain = TOPOLOGIES[topology][0](seed)
    space = COMPLEXES["scott-vogelius"].build(domain, 2).vorticity
    jump = ufl.jump(ufl.grad(random_function(space, seed)))
    assert integral(ufl.inner(jump, jump) * ufl.dS) < 1e-20
    vertices, edges = (domain.mesh.topology.index_map(dim).size_global for dim in (0, 1))
    assert rank(dense(space.basis)) == space.dimension == 3 * vertices + edges


@given(seed=SEEDS)
def test_hsieh_clough_tocher_reproduces_cubics(seed):
    domain = distorted_box((2, 3), seed=seed, amount=0.3)
    space = COMPLEXES["scott-vogelius"].build(domain, 2).vorticity
    x, y, _ = space.host.tabulate_dof_coordinates().T
    cubics = np.column_stack([x**i * y**j for i in range(4) for j in range(4 - i)])
    basis = dense(space.basis)
    assert np.abs(basis @ np.linalg.lstsq(basis, cubics)[0] - cubics).max() < 1e-12


@pytest.mark.parametrize("degree", [2, 3])
def test_the_lean_velocities_hold_every_divergence_free_field(degree):
    spaces = COMPLEXES["de-rham"].build(TOPOLOGIES["holed channel"][0](1), degree)
    (lean, constants), divergence = spaces.lean_pair(), divergence_matrix(spaces)
    assert rank(dense(lean.basis)) == lean.dimension < spaces.velocity.dimension
    assert rank(divergence @ dense(lean.basis)) == constants.dimension
    assert lean.dimension - constants.dimension == spaces.velocity.dimension - rank(divergence)


def test_splitting_a_subspace_leaves_exactly_the_functions_with_no_trace():
    space = COMPLEXES["scott-vogelius"].build(TOPOLOGIES["two holes"][0](1), 2).vorticity
    form = ufl.TrialFunction(space.host) * ufl.TestFunction(space.host) * ufl.ds
    gram = assemble_matrix(fem.form(form))
    kernel, rest = space.split(gram)
    assert np.abs(dense(gram @ kernel.basis)).max() < 1e-14
    assert rank(dense(gram @ rest.basis)) == rest.dimension
    assert rank(np.hstack([dense(kernel.basis), dense(rest.basis)])) == space.dimension


@pytest.mark.parametrize("topology", TOPOLOGIES)
def test_there_is_one_harmonic_unknown_for_each_independent_loop(topology):
    make, (_, loops, closed) = TOPOLOGIES[topology]
    domain = make(0)
    simulation = advanced(walled(domain, reynolds=1), 0, scheme="unstabilised", elements="de-rham")
    cubics = simulation._evolution.domain.mesh, ("P", 3)
    on_walls = 3 * sum(len(domain.facets(name)) for name in domain.boundaries)
    stream_functions = fem.functionspace(*cubics).dofmap.index_map.size_global - on_walls - closed
    assert simulation._evolution.unknowns == stream_functions + loops
