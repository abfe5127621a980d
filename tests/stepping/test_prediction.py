"""The first guess for a step, on sequences whose next term is known."""

from mpi4py import MPI

import numpy as np
import pytest

from dolfinx_enstrophy.linalg.patterns import chunks
from dolfinx_enstrophy.stepping.prediction import MEMORY, predict

CHUNK = next(chunks(10**9, MEMORY)).stop


@pytest.mark.parametrize("size", [0, 100, CHUNK, 2 * CHUNK + 3])
def test_waves_are_continued_whatever_the_length_of_the_vectors(size):
    """Each third of a vector has its own frequency, so the fit must see all of it."""
    places, times = np.arange(size), np.arange(MEMORY + 1.0)
    waves = np.cos(np.outer(times, 0.7 + 3 * places // size) + places)
    guess = predict(MPI.COMM_SELF, list(times[:-1]), list(waves[:-1]), times[-1], 1.0 + places)
    np.testing.assert_allclose(guess, waves[-1], rtol=0, atol=1e-10, strict=True)
