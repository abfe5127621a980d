"""The equations with thin separators, against Newton's method on the paper's own."""

from unittest import mock

from mpi4py import MPI

import pytest
from meshes import distorted_box
from schemes.sample_flows import advanced, assert_agree, eddies, observed, sample_flow, walled

import dolfinx_enstrophy as de
from dolfinx_enstrophy import solving
from dolfinx_enstrophy.schemes import transformations
from dolfinx_enstrophy.stepping.nonlinear import Newton

FLOWS = ["torus", "channel", "no slip", "belts", "two holes", "ring", "two cells"]


def check(name, reynolds=100, **settings):
    settings |= {"elements": "de-rham", "upwind": 0}
    with mock.patch.object(transformations, "exchange", wraps=transformations.exchange) as exchange:
        theirs = advanced(sample_flow(name, reynolds), solver="newton", **settings)
        assert not exchange.called
        with mock.patch.object(Newton, "_newton", side_effect=AssertionError("Newton took over")):
            ours = advanced(sample_flow(name, reynolds), **settings)
        assert exchange.called
    assert_agree(observed(ours), observed(theirs), 1e-9)


@pytest.mark.parametrize("name", FLOWS)
def test_the_flow_is_the_same(name):
    check(name)


@pytest.mark.parametrize("integrator", ["bdf2", "gauss2"])
def test_so_it_is_where_the_pivots_are_smallest(integrator):
    with mock.patch.object(solving, "_VISCOUS", 1e8):  # The flow's speed is over one.
        check("belts", 1e7, integrator=integrator, degree=3)


def check_on_ranks():
    for name in ("torus", "two holes", "two cells"):
        check(name)
    return MPI.COMM_WORLD.size


def test_so_it_is_on_three_ranks(on_ranks):
    assert on_ranks(3, check_on_ranks) == 3


def test_the_factors_are_a_quarter_smaller_at_least():
    def size():
        flow = walled(distorted_box((16, 16)), de.NoSlip(), reynolds=100, initial=eddies)
        factors = advanced(
            flow, 1, boundary_method="vorticity", upwind=0
        )._evolution.stepper._solver._factors
        return factors._fronts.entries

    with mock.patch.object(solving, "_VISCOUS", 1):
        thick = size()
    assert size() < 0.75 * thick
