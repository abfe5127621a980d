"""A flow checks itself when it is made."""

import logging
import math

import numpy as np
import pytest
from meshes import distorted_box
from schemes.sample_flows import advanced, walled

import dolfinx_enstrophy as de


@pytest.fixture(scope="module")
def box():
    return distorted_box((3, 3))


@pytest.fixture(scope="module")
def overlapping(box):
    return de.Domain(box.mesh, {"all": lambda x: x[0] < 2, "lid": lambda x: x[1] > 0.99})


@pytest.mark.parametrize("reynolds", [0, -1, math.nan, -math.inf, "100", None, True, 1j])
def test_the_reynolds_number_must_be_positive(box, reynolds):
    with pytest.raises(de.InputError, match="Reynolds number must be positive"):
        walled(box, reynolds=reynolds)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda box: de.Flow(box.mesh, reynolds=1), "needs a Domain"),
        (lambda box: de.Flow(box, reynolds=1), "none on 'left', 'right', 'bottom', 'top'"),
        (lambda box: de.Flow(box, reynolds=1, boundaries=de.NoSlip()), "must map names"),
        (lambda box: de.Flow(box, reynolds=1, boundaries={"tpo": de.NoSlip()}), "'tpo'.*top"),
        (lambda box: walled(box, de.NoSlip, reynolds=1), r"must be Dirichlet\(...\), NoSlip\(\)"),
        (lambda box: walled(box, de.Dirichlet(1), reynolds=1), "velocity on 'left' has the wrong"),
        (lambda box: walled(box, de.Traction((1, 0)), reynolds=1), "pressure on 'left' has the"),
        (lambda box: walled(box, de.Slip(1, (math.inf, 0)), reynolds=1), "NaN or infinite"),
        (lambda box: walled(box, reynolds=1, forcing=lambda x: math.sin(x[0])), "NumPy's"),
        (lambda box: walled(box, reynolds=1, initial=de.Stokes), r"Write Stokes\(\)"),
        (lambda box: walled(box, reynolds=math.inf, initial=de.Stokes()), "finite Reynolds"),
        (lambda box: advanced(walled(box, reynolds=1, initial=de.Stokes())), "holds the fluid"),
        (lambda _: de.Stokes("flow"), "takes a Flow"),
        (lambda _: de.Slip(-1), "friction"),
        (lambda _: de.Slip(math.inf), "use NoSlip"),
        (lambda _: de.FreeSlip(math.nan), "shape operator"),
    ],
)
def test_a_mistake_is_named(box, make, message):
    with pytest.raises(de.InputError, match=message):
        make(box)


def test_a_stokes_flow_must_share_the_domain(box):
    elsewhere = walled(distorted_box((2, 2)), de.NoSlip(), reynolds=1)
    with pytest.raises(de.InputError, match="same Domain"):
        walled(box, reynolds=1, initial=de.Stokes(elsewhere))


@pytest.mark.parametrize("lid", [de.FreeSlip(), de.Dirichlet((1, 0)), de.Dirichlet(np.sin)])
def test_overlapping_boundaries_may_not_disagree(overlapping, lid):
    with pytest.raises(de.InputError, match="'all' and 'lid' overlap"):
        de.Flow(overlapping, reynolds=1, boundaries={"all": de.NoSlip(), "lid": lid})


def test_a_facet_with_two_names_counts_once(overlapping):
    def run(names):
        walls = {name: de.Slip(2, (0, 0)) for name in names}
        flow = de.Flow(overlapping, reynolds=10, boundaries=walls, forcing=lambda x: (x[1], 0))
        simulation = advanced(flow)
        return [*simulation.history["enstrophy"], *simulation.force("lid")]

    assert run(["all", "lid"]) == pytest.approx(run(["all"]), rel=1e-10)


def test_a_flow_keeps_the_conditions_that_it_checked(box):
    walls = dict.fromkeys(box.boundaries, de.NoSlip())
    flow = de.Flow(box, reynolds=1, boundaries=walls)
    walls.clear()
    assert tuple(flow.boundaries) == box.boundaries


def test_a_small_net_flux_is_removed_with_a_warning(box, caplog):
    walls = dict.fromkeys(box.boundaries, de.FreeSlip())
    walls |= {"left": de.Dirichlet((1, 0)), "right": de.Dirichlet((1.002, 0))}
    with caplog.at_level(logging.WARNING, "dolfinx_enstrophy"):
        simulation = advanced(de.Flow(box, reynolds=1, boundaries=walls))
    assert caplog.text.count("net flux of 0.002") == 1
    assert simulation.history["divergence"].max() < 1e-12


def test_inflow_that_starts_later_with_nowhere_to_go_is_refused_then(box):
    walls = dict.fromkeys(box.boundaries, de.NoSlip())
    walls["left"] = de.Dirichlet(lambda x, t: (max(t - 0.03, 0), 0))
    simulation = advanced(de.Flow(box, reynolds=1, boundaries=walls), 1)
    with pytest.raises(de.InputError, match=r"nowhere to go: at t = 0\.04"):
        simulation.step()
    assert simulation.t == 0.02
