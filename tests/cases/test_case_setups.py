"""A case's published method gives way to the user's, and its start suits the elements."""

import numpy as np
import pytest

import dolfinx_enstrophy as de
from dolfinx_enstrophy.cases import HillVortex, Wake3D


def parameters(**changes):
    settings = Wake3D().setup().changed(**changes).settings
    return settings.penalty, settings.reduced_penalty, settings.delta


def test_a_published_penalty_goes_with_its_elements_or_scheme_unless_it_is_asked_for():
    assert parameters(elements="de-rham") == (50, 15, 1e-5)
    assert parameters(scheme="meevc") == (50, None, None)
    assert parameters(elements="mardal-tai-winther") == (None, None, None)
    assert parameters(elements="mardal-tai-winther", delta=1e-3) == (None, None, 1e-3)
    with pytest.raises(de.InputError, match="Unknown elements"):
        parameters(elements="other")


def test_the_hill_vortex_of_the_low_order_elements_has_energy_one():
    case = HillVortex()
    flow = case.flow_for(case.setup().changed(cells=3, elements="guzman-neilan"))
    x = (np.indices((60, 60, 60)).reshape(3, -1) + 0.5) / 120 - 0.25
    assert np.mean(flow.initial(x) ** 2) * 3 / 2 / 8 == pytest.approx(1, rel=1e-3)
