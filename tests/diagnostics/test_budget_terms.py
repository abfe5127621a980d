"""Each column of the budgets is the integral that it names, and an error in any of them shows."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
import ufl
from schemes.sample_flows import advanced, sample_flow, worst_residual

import dolfinx_enstrophy as de
from dolfinx_enstrophy.convergence.meshes import mesh_of
from dolfinx_enstrophy.convergence.problem import exact_problem, flow_of
from dolfinx_enstrophy.diagnostics import Ledger
from dolfinx_enstrophy.diagnostics.enstrophy_law import EnstrophyLaw
from dolfinx_enstrophy.schemes.kernels import Integral

FIELDS = {
    "no slip": ("(1 + t) * 40 * (x*y*(1 - x)*(1 - y))^2 * exp(x)", "10 * x^2 * exp(y)", None),
    "moving walls": ("(1 + t) * sin(2*x + 1) * exp(y) / 3", "cos(x + 2*y)", "dirichlet"),
}


@cache
def exact_flow(name):
    psi, pressure, conditions = FIELDS[name]
    return exact_problem(psi, 5, pressure, conditions=conditions)


def errors(name, level, **settings):
    """Each column less its true value, over the largest of those."""
    exact = exact_flow(name)
    flow = flow_of(exact, mesh_of(exact.region, 4, level))
    history, true = advanced(flow, 6, 0.05, degree=3, **settings).history, exact.integrals(0.3)
    true |= {"boundary_term_shear": true["enstrophy_strain"], "boundary_term_remainder": 0}
    true |= {"boundary_term_pressure": true["enstrophy_pressure"], "enstrophy_harmonic": 0}
    columns = [it for it in history if "_" in it and it in true]
    size = lambda column: max(
        abs(true[it]) for it in columns if ("energy" in it) == ("energy" in column)
    )
    assert len(columns) == 11
    assert abs(true["boundary_term_pressure"]) > 0.02 * size("enstrophy")
    return {it: abs(history[it][-1] - true[it]) / size(it) for it in columns}


@pytest.mark.parametrize("settings", [{}, {"scheme": "upwind"}, {"boundary_method": "vorticity"}])
@pytest.mark.parametrize("name", FIELDS)
def test_the_walls_shear_and_pressure_converge_and_their_remainder_vanishes(name, settings):
    coarse, fine = (errors(name, level, **settings) for level in (0, 2))
    assert max(fine.values()) < 2e-3, fine
    assert fine["boundary_term_remainder"] < coarse["boundary_term_remainder"] / 8


def test_a_wrong_shear_on_the_walls_shows_in_its_column_and_in_the_remainder(monkeypatch):
    traction = EnstrophyLaw._traction
    monkeypatch.setattr(EnstrophyLaw, "_traction", lambda *given: 1.2 * traction(*given))
    assert errors("moving walls", 2)["boundary_term_shear"] > 2e-2
    assert worst_residual(advanced(sample_flow("no slip"))) > 1e-4


def open_flow():
    flow = sample_flow("oblique")
    walls = {**flow.boundaries, "right": de.Outlet(lambda x: x[1]), "top": de.NoSlip()}
    return replace(flow, boundaries=walls, terms=[de.Drag(1)])


TERMS = ["inertia", "advection", "viscous", "upwind", "forcing", "drag"]
TERMS += ["inflow", "kinetic head", "outlet pressure", "outlet shear", "backflow"]


@pytest.mark.parametrize(
    ("flow", "name"),
    [(lambda: sample_flow("no slip"), it) for it in ("advection", "upwind", "forcing")]
    + [(open_flow, it) for it in TERMS],
)
def test_a_force_planted_in_one_terms_column_shows_even_if_it_is_a_gradient(
    flow, name, monkeypatch
):
    def planting(ledger, problem, *others, make=Ledger.__init__):
        make(ledger, problem, *others)
        s, kernel = problem.operators.forms, problem.momentum.kernels[name]
        planted = Integral(s, 10 * s.x[0] * ufl.dot(ufl.as_vector([1, 0]), s.v) * s.dx)
        ledger._momentum = ledger._momentum.with_kernel(name, lambda at: kernel(at) + planted(at))

    assert worst_residual(advanced(flow(), 1)) < 1e-11
    monkeypatch.setattr(Ledger, "__init__", planting)
    assert worst_residual(advanced(flow(), 1)) > 1e-5


def test_the_boundarys_column_is_the_sum_of_its_parts():
    history = advanced(open_flow()).history
    parts = [history[f"boundary_term_{it}"] for it in ("shear", "pressure", "remainder")]
    assert np.abs(parts)[:, 1:].min() > 0
    assert history["enstrophy_boundary"] == pytest.approx(sum(parts), rel=1e-12)
