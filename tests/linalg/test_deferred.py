"""Matrices that are kept as factors or in blocks, against dense arithmetic."""

from mpi4py import MPI

import numpy as np
import ufl
from dolfinx import fem
from scipy import sparse

import dolfinx_enstrophy as de
from dolfinx_enstrophy.linalg import Deferred, Matrix, assemble_matrix, compile_form
from dolfinx_enstrophy.linalg.blocked import assemble_blocked, block_size
from dolfinx_enstrophy.linalg.picks import picks
from dolfinx_enstrophy.linalg.preconditioners import incomplete

COMM = MPI.COMM_WORLD


def share(array):
    return np.array_split(array, COMM.size)[COMM.rank]


def distributed(dense):
    return Matrix.from_rows(COMM, sparse.csr_array(share(dense)), len(share(dense.T)))


def whole(matrix):
    return np.vstack(COMM.allgather(matrix.assembled().owned_rows().toarray()))


def check_deferred():
    random = np.random.default_rng(0).standard_normal
    dense = [random(it) for it in ((5, 7), (7, 7), (7, 6), (7, 6), (5, 6))]
    left, core, first, second, other = map(distributed, dense)

    def formula(left, core, first, second, other):
        return (
            other + left @ (2.0 * (core @ first) + core @ second) + -3.0 * (left @ core.T @ first)
        )

    deferred, exact = formula(left, Deferred.of(core), first, second, other), formula(*dense)
    assert isinstance(deferred, Deferred)
    for ours, theirs in (deferred, exact), (deferred.T, exact.T):
        x = random(theirs.shape[1])
        np.testing.assert_allclose(ours @ share(x), share(theirs @ x), atol=1e-12)
        np.testing.assert_allclose(whole(ours), theirs, atol=1e-12)
    np.testing.assert_array_equal(whole(core), dense[1])

    nothing = Deferred.of(core) @ distributed(0 * dense[2])
    assert not whole(nothing).any()
    assert not (nothing @ share(np.ones(6))).any()

    # A product that cancels is not computed, so not even a core of NaN leaves a trace.
    spoilt = Deferred.of(distributed(np.nan * dense[1])) @ first
    rest = spoilt + Deferred.of(core) @ second + -1.0 * spoilt
    np.testing.assert_allclose(whole(rest), dense[1] @ dense[3], atol=1e-12)


def check_blocked():
    mesh = de.Domain.box([(0, 1), (0, 2)], 4, periodic="x").mesh
    space = fem.functionspace(mesh, ("BDM", 2))
    u, v = ufl.TrialFunction(space), ufl.TestFunction(space)
    form = compile_form(u[0] * v[1] * ufl.dx + ufl.inner(ufl.jump(u), ufl.jump(v)) * ufl.dS)
    blocked = assemble_blocked(form, space)
    assert blocked.petsc.getBlockSize() == block_size(space) == 3
    np.testing.assert_allclose(whole(blocked), whole(assemble_matrix(form)), atol=1e-12)

    form = compile_form(ufl.inner(ufl.jump(u), ufl.jump(v)) * ufl.dS)
    halved, entries = assemble_blocked(form, space).halved(), assemble_matrix(form)
    x = np.random.default_rng(COMM.rank).standard_normal(entries.columns)
    np.testing.assert_allclose(whole(halved), whole(entries), atol=1e-12)
    np.testing.assert_allclose(halved.T @ x, entries @ x, atol=1e-11)


def check_picks():
    """Some entries are taken twice, and some never."""
    random = np.random.default_rng(0)
    for numbers in random.integers(7, size=9), np.arange(0):
        ours, exact = picks(COMM, share(numbers), len(share(np.arange(7)))), np.eye(7)[numbers]
        for matrix, dense in (ours, exact), (ours.T, exact.T):
            x = random.standard_normal(dense.shape[1])
            np.testing.assert_allclose(matrix @ share(x), share(dense @ x), atol=1e-14, strict=True)
            np.testing.assert_array_equal(whole(matrix), dense)


def check_all():
    check_deferred()
    check_picks()
    check_blocked()
    return COMM.size


def test_deferred_products_are_the_products():
    check_deferred()


def test_blocks_hold_the_same_entries():
    check_blocked()


def test_picks_act_as_rows_of_the_identity():
    check_picks()


def test_all_on_three_ranks(on_ranks):
    assert on_ranks(3, check_all) == 3


def test_incomplete_factors_with_no_fill_to_drop_invert_the_shifted_matrix():
    dense = np.diag([4.0, -5, 6, 7]) + np.eye(4, k=1) - 2 * np.eye(4, k=-1)
    solve = incomplete(matrix := distributed(dense), shift=0.5)
    shifted = dense + 0.5 * np.diag(abs(np.diag(dense)))
    np.testing.assert_allclose(solve(shifted @ np.arange(4)), np.arange(4), atol=1e-14)
    np.testing.assert_allclose(whole(matrix), dense)


def check_overlap():
    """Each rank solves with one more layer of a tridiagonal matrix, and keeps its own part."""
    for size in (2, 10):  # The first leaves a rank with no rows.
        dense = 4 * np.eye(size) + np.eye(size, k=1) - 2 * np.eye(size, k=-1)
        rhs, owned = np.cos(np.arange(size)), share(np.arange(size))
        near, expected = dense[owned].any(axis=0), np.zeros(size)
        expected[near] = np.linalg.solve(dense[np.ix_(near, near)], rhs[near])
        solve = incomplete(distributed(dense), shift=0)
        np.testing.assert_allclose(solve(rhs[owned]), expected[owned], atol=1e-14)
    return COMM.size


def test_the_ranks_incomplete_factors_overlap(on_ranks):
    assert on_ranks(3, check_overlap) == 3
