"""A sum of matrices whose pattern is worked out once, against dense arithmetic."""

from mpi4py import MPI

import numpy as np
from scipy import sparse

from dolfinx_enstrophy.linalg import Matrix
from dolfinx_enstrophy.linalg.patterns import Combination


def check_sums():
    comm = MPI.COMM_WORLD
    size, rng = 7 * comm.size, np.random.default_rng(comm.rank)
    masks = [rng.random((7, size)) < share for share in (0.3, 0.5, 0.1, 0)]

    def filled(mask, scale=1):
        values = scale * rng.standard_normal(mask.sum())
        return Matrix.from_rows(comm, sparse.coo_array((values, mask.nonzero()), mask.shape), 7)

    constant = filled(masks[0])
    combination = Combination(constant)
    for scale in 0, 1, 2:  # The first call has only stored zeros to learn the patterns from.
        terms = [(factor, filled(it, scale)) for factor, it in enumerate(masks[1:], 2)]
        expected = sum(a * it.owned_rows().toarray() for a, it in [(1, constant), *terms])
        total = combination(terms).owned_rows()
        assert np.abs(total.toarray() - expected).max() < 1e-14
        assert total.nnz == np.any(masks, axis=0).sum()
    return comm.size


def test_the_sum_is_right_and_keeps_its_pattern():
    check_sums()


def test_it_is_so_on_three_ranks(on_ranks):
    assert on_ranks(3, check_sums) == 3
