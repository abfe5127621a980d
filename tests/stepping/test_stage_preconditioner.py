"""Stages that share the factors of one, against the factors of them all."""

from types import SimpleNamespace
from unittest import mock

from mpi4py import MPI

import numpy as np
import pytest
from schemes.sample_flows import advanced, assert_agree, observed, sample_flow, worst_residual

from dolfinx_enstrophy import solving
from dolfinx_enstrophy.linalg import Matrix
from dolfinx_enstrophy.stepping import INTEGRATORS, Level
from dolfinx_enstrophy.stepping.nonlinear import Newton
from dolfinx_enstrophy.stepping.stage_preconditioner import StagePreconditioner, mean_slope

BOUNDS = {"gauss2": 0.19, "radau2": 0.19, "gauss3": 0.35, "radau3": 0.35}


@pytest.mark.parametrize("integrator", BOUNDS)
def test_every_mode_contracts_and_the_stiffest_at_once(integrator):
    """A wave is the real matrix [[0, y], [−y, 0]], and the worst modes are waves."""
    zero = np.zeros(1)
    plan = INTEGRATORS[integrator].plan([Level(0, zero, zero)], 0.1, zero, lambda _: zero)
    d, mass = plan.differentiation, Matrix.identity(MPI.COMM_SELF, 2)

    def contraction(y):
        wave = np.array([[0, y], [-y, 0]])
        one = np.linalg.inv(mean_slope(d) * np.eye(2) + wave)
        rough = StagePreconditioner(SimpleNamespace(solve=lambda rhs, _: one @ rhs), mass, d)
        whole = np.kron(d, np.eye(2)) + np.kron(np.eye(len(d)), wave)
        return np.abs(1 - np.linalg.eigvals([rough.solve(column) for column in whole.T])).max()

    assert 0.1 < max(map(contraction, np.geomspace(0.1, 1e4, 200))) < BOUNDS[integrator]
    assert contraction(1e9) < 1e-6


def check_agreement(flow, **settings):
    with (
        mock.patch.object(solving, "_MANY_ENTRIES", 0),
        mock.patch.object(Newton, "_newton", side_effect=AssertionError("Newton took over")),
    ):
        shared = advanced(sample_flow(flow), 3, **settings)
    evolution = shared._evolution
    assert evolution.stepper._solver._factors.matrix.shape[0] == evolution.unknowns
    whole = advanced(sample_flow(flow), 3, solver="newton", **settings)
    assert_agree(observed(shared), observed(whole), 1e-9)
    assert worst_residual(shared) < 1e-10
    return shared.history["divergence"].max()


@pytest.mark.parametrize("integrator", BOUNDS)
@pytest.mark.parametrize("formulation", ["streamfunction", "mixed"])
def test_the_answer_is_that_of_newtons_method(integrator, formulation):
    assert check_agreement("duct", integrator=integrator, formulation=formulation) < 1e-12


def check_on_ranks():
    return max(check_agreement(flow, integrator="gauss2") for flow in ("belts", "two cells"))


def test_so_it_is_on_three_ranks(on_ranks):
    assert on_ranks(3, check_on_ranks) < 1e-12
