"""The schemes on the low-order Stokes complexes. Few kinds of form are compiled, and all reused."""

import math
from dataclasses import replace
from functools import cache, partial

import numpy as np
import pytest
import ufl
from meshes import annulus, distorted_box
from schemes.sample_flows import (
    TAU,
    advanced,
    assert_agree,
    drift,
    eddies,
    integral,
    sample_flow,
    walled,
    worst_residual,
)

import dolfinx_enstrophy as de
from benchmarks.convergence_rates_measures import part_of_cube, rates, steady_errors
from dolfinx_enstrophy.linalg import assign, owned
from dolfinx_enstrophy.settings import Settings, resolved
from dolfinx_enstrophy.stepping import INTEGRATORS
from symbolic import exact_flow

STRONG, WEAK = "guzman-neilan", "mardal-tai-winther"
METHOD = {"scheme": "enstrophy", "boundary_method": "vorticity"}
POINTS = np.array([[0.61, 0.42, 0.3], [0.23, 0.74, 0.8], [0.52, 0.55, 0.1]])


def swirl(x):
    a, b, c = TAU * x[0], TAU * x[1], TAU * x[2]
    return 0.4 + np.sin(c) + np.cos(b + 1) / 2, np.sin(a) + np.cos(c), np.sin(b) + np.cos(a + 2)


def gust(x, t):
    return (1 + t) * (1 + 0.3 * x[1] ** 2), 0.2 * np.sin(5 * t + 1) * (1 + x[0]), 0.1 * x[1]


def duct():
    walls = {
        "left": de.Dirichlet(gust),
        "right": de.Traction(lambda x, t: 0.3 * x[1] * np.cos(2 * t)),
        "top": de.FreeSlip(),
        "bottom": de.Slip(2, lambda x, t: (1 + t, 0, x[0])),
        "back": de.NoSlip(),
        "front": de.Slip(1),
    }
    return de.Flow(distorted_box((2, 2, 2)), reynolds=100, boundaries=walls, initial=swirl)


def ring():
    inner = de.Slip(2, lambda x, t: (-x[1] * (1 + t), x[0] * (1 + t)), shape_operator=-2)
    walls = {"inner": inner, "outer": de.Dirichlet(lambda x, t: (1 + t + x[1], t * x[0]))}
    return de.Flow(annulus(2), reynolds=100, boundaries=walls, initial=eddies)


FLOWS = {
    "two holes": (STRONG, lambda: sample_flow("two holes")),
    "ring": (WEAK, ring),
    "pipe": (
        STRONG,
        lambda: walled(distorted_box((3, 2, 2), periodic="x"), reynolds=100, initial=swirl),
    ),
    "duct": (WEAK, duct),
}


@cache
def run(name, formulation):
    elements, flow = FLOWS[name]
    return advanced(flow(), elements=elements, formulation=formulation, **METHOD)


def seen(simulation):
    points = POINTS[:, : len(simulation.velocity)]
    fields = {name: simulation.probe(points, name) for name in ("velocity", "vorticity")}
    return fields | {name: simulation.history[name] for name in ("energy", "enstrophy")}


@pytest.mark.parametrize("name", FLOWS)
def test_the_budgets_close_and_both_formulations_agree(name):
    runs = run(name, "mixed"), run(name, "streamfunction")
    for simulation in runs:
        assert worst_residual(simulation) < 1e-9
        assert simulation.history["divergence"].max() < 1e-10
        if len(simulation.velocity) == 3:
            assert np.abs(simulation.history["stretching_volume"][1:]).min() > 0.1
            assert simulation.history["stretching_residual"].max() < 1e-9
    assert_agree(*map(seen, runs), 1e-8)


def seen_in_all():
    return [seen(run(name, "mixed")) for name in FLOWS]


def test_three_ranks_agree_with_one(on_ranks):
    for serial, parallel in zip(seen_in_all(), on_ranks(3, seen_in_all), strict=True):
        assert_agree(serial, parallel, 1e-8)


def test_the_direct_scheme_in_3d_has_the_curl_of_the_reparametrised_vorticity():
    direct, other = (run("pipe", formulation) for formulation in ("mixed", "reparametrised"))
    assert_agree(seen(direct), seen(other), 1e-8)

    # The reparametrised η = curl ω needs the velocities and the pressures alone.
    problem, u = other._evolution._solving.system.problem, other.velocity
    operators, constraints = problem.operators, problem.constraints
    eta = constraints.projection.velocity(operators.stress @ (operators.velocity.T @ owned(u)))
    eta = assign(direct.velocity.copy(), eta)
    error = ufl.curl(direct.vorticity) - eta
    assert integral((ufl.inner(error, error) - 1e-16 * ufl.inner(eta, eta)) * ufl.dx) < 0


@pytest.mark.parametrize("integrator", INTEGRATORS)
def test_the_budgets_close_with_every_integrator(integrator):
    assert worst_residual(advanced(ring(), elements=WEAK, integrator=integrator)) < 1e-9


def test_the_euler_equations_keep_energy_and_enstrophy_in_2d():
    simulation = advanced(sample_flow("box", math.inf, forcing=None), 5, elements=STRONG)
    assert max(drift(simulation.history[law]) for law in ("energy", "enstrophy")) < 1e-11


@pytest.mark.parametrize("name", FLOWS)
def test_a_gradient_in_the_forcing_leaves_the_velocity_alone(name):
    """The potential vanishes on the outlets. It is a polynomial, so that its moments are exact."""
    elements, make = FLOWS[name]
    flow = make()
    end, plain = 5 if name == "two holes" else 1, flow.forcing or (lambda x, t: np.zeros((3, 1)))

    def forcing(x, t):
        gradient = [x[1] ** 2, 2 * (x[0] - end) * x[1], 0 * x[2]]
        if name == "pipe":
            gradient = [0 * x[0], x[2] ** 2, 2 * x[1] * x[2]]
        return [1e4 * g + f for g, f in zip(gradient[: flow.domain.dim], plain(x, t), strict=False)]

    forced = replace(flow, forcing=forcing)
    pushed = advanced(forced, elements=elements, formulation="mixed", **METHOD)
    assert_agree(seen(run(name, "mixed")), seen(pushed), 1e-8)


def test_a_linear_flow_is_exact_between_moving_walls_in_3d():
    """U × ω is no gradient here, and the friction law and the wall vorticity are both at work."""
    gradient = np.array([[0.3, 0.5, -0.2], [0, -0.7, 0], [0.9, 0.4, 0.4]])
    u = lambda x: gradient @ x
    friction = (gradient + gradient.T)[:, [1]] / (2 * 3)
    domain = distorted_box((2, 2, 2))
    walls = dict.fromkeys(domain.boundaries, de.Dirichlet(u))
    walls["bottom"] = de.Slip(3, lambda x: u(x) - friction * [[1], [0], [1]])
    flow = de.Flow(
        domain, reynolds=10, boundaries=walls, initial=u, forcing=lambda x: gradient @ u(x)
    )
    assert np.abs(advanced(flow, elements=WEAK).probe(POINTS) - u(POINTS.T).T).max() < 1e-10


@pytest.mark.parametrize(
    ("elements", "flow", "cells", "level"),
    [
        (STRONG, partial(exact_flow, "open-channel"), 4, 2),
        (WEAK, partial(exact_flow, "slip-couette"), 4, 2),
        (STRONG, part_of_cube, 2, 0),
    ],
)
def test_the_velocity_has_second_order_in_l2_and_first_in_h1(elements, flow, cells, level):
    observed = rates(
        *(steady_errors(flow(10), cells, n, elements=elements) for n in (level, level + 1))
    )
    assert observed["velocity"] == pytest.approx(2, abs=0.2)
    assert observed["gradient"] == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize(
    ("name", "requested", "message"),
    [
        ("ring", {"elements": STRONG}, "lock on the curved slip wall 'inner'.*mardal-tai-winther"),
        ("ring", {"penalty": 10}, "weakly conforming and have no penalty"),
        ("duct", {"reduced_penalty": 1}, "have no penalty"),
        ("duct", {"degree": 2}, "no degree 2 in 3D. Choose from: 1"),
        ("duct", {"scheme": "meevc"}, "defined on a de Rham complex"),
        ("pipe", {"scheme": "helicity"}, "is for scott-vogelius"),
        ("pipe", {"elements": WEAK, "formulation": "reparametrised"}, "or guzman-neilan"),
    ],
)
def test_senseless_choices_are_refused(name, requested, message):
    elements, flow = FLOWS[name]
    with pytest.raises(de.InputError, match=message):
        resolved(Settings(**{"elements": elements} | requested), flow())
