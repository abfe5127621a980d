"""Peaks and means do not depend on where the steps fall."""

import numpy as np
import pytest

from dolfinx_enstrophy.cases.series import highest, mean_since, peaks

T = np.linspace(0, 3, 61) ** 2


def test_peaks_are_found_between_uneven_steps():
    expected = [(np.pi / 2, 1), (5 * np.pi / 2, 1)]
    np.testing.assert_allclose(peaks(T, np.sin(T)), expected, atol=2e-3)


def test_the_highest_value_may_be_the_last():
    assert highest(T, T + 2 * np.sin(T) * np.exp(-T))[0] == 9


def test_a_mean_starts_between_two_steps():
    assert mean_since(4.5, T, 2 * T) == pytest.approx(13.5, rel=1e-14)
