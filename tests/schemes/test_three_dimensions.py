"""The laws, the stretching identity and the equivalent choices, on distorted tetrahedra."""

import math
from functools import cache
from unittest.mock import patch

import numpy as np
import pytest
import ufl
from meshes import distorted_box, hollow_box
from schemes.sample_flows import (
    TAU,
    advanced,
    assert_agree,
    combination,
    differences,
    drift,
    integral,
    problem_of,
    walled,
    worst_residual,
)

import dolfinx_enstrophy as de
from dolfinx_enstrophy import solving
from dolfinx_enstrophy.cases.meshing import Ball, graded_box
from dolfinx_enstrophy.diagnostics.stretching import Stretching
from dolfinx_enstrophy.linalg import owned
from dolfinx_enstrophy.schemes.kernels import Integral
from dolfinx_enstrophy.terms import Instant

POINTS = np.array([[0.61, 0.42, 0.3], [0.23, 0.74, 0.85], [0.9, 0.55, 0.52]])
DOMAINS = {
    "box": lambda: distorted_box((2, 2, 2), seed=1),
    "torus": lambda: distorted_box((3, 3, 3), periodic="xyz", seed=1),
    "cavity": hollow_box,
    "tunnel": lambda: hollow_box(tunnel=True),
}
CONFORMING = (("elements", "scott-vogelius"),)
PENALTY = (
    ("elements", "de-rham-hybrid"),
    ("degree", 1),
    ("scheme", "enstrophy"),
    ("boundary_method", "vorticity"),
)
STRETCHING = ["stretching_volume", "stretching_facet", "stretching_defect"]


def swirl(x):
    """A periodic field with helicity, a mean flow and no symmetry."""
    a, b, c = TAU * x
    return (
        0.3 + np.sin(c) + 0.7 * np.cos(b + 1),
        0.8 * np.sin(a + 2) + np.cos(c) - 0.2,
        0.7 * np.sin(b + 1) + 0.8 * np.cos(a + 2) + 0.4 * np.cos(a + b),
    )


def stirring(x, t):
    return 0.3 + np.cos(3 * t) * np.sin(TAU * x[1]), t * np.cos(TAU * x[2]), np.sin(TAU * x[0])


def _every_wall(domain):
    """A duct with each kind of boundary, and data that change."""
    return dict.fromkeys(domain.boundaries, de.NoSlip()) | {
        "left": de.Dirichlet(lambda x, t: ((1 + t) * (1 + 0.1 * x[1] * x[2]), 0.2 * t, 0.1)),
        "right": de.Traction(lambda x, t: 0.3 * x[1] * np.cos(2 * t)),
        "top": de.FreeSlip(),
        "back": de.Slip(2, lambda x, t: (1 + np.sin(4 * t), 0.1 * x[0], 0)),
    }


def sample_flow(name, reynolds=100):
    """By the name of a domain, with free slip unless "open" comes before it."""
    domain = DOMAINS[name.removeprefix("open ")]()
    data = {"reynolds": reynolds, "initial": swirl, "forcing": stirring}
    if name.startswith("open"):
        return de.Flow(domain, boundaries=_every_wall(domain), **data)
    return walled(domain, **data)


@cache
def outcome(name, choices):
    """The history and the fields after two steps."""
    settings = dict(choices)
    flow = sample_flow(name, 3 if settings.get("boundary_method") == "traction" else 100)
    simulation = advanced(flow, dt=0.005, **settings)
    fields = {field: simulation.probe(POINTS, field) for field in ("velocity", "vorticity")}
    return dict(simulation.history) | fields


def flow_of(seen):
    names = ["velocity", "vorticity", "energy", "enstrophy", "helicity", *STRETCHING]
    return {name: seen[name] for name in names}


def assert_laws_close(history):
    for residual in ("energy_residual", "enstrophy_residual", "stretching_residual"):
        assert 0 < history[residual].max() < 1e-9
    assert history["divergence"].max() < 1e-10
    advection = history["enstrophy_advection"]
    assert np.abs(advection).max() > 1e-3
    assert sum(history[name] for name in STRETCHING) == pytest.approx(advection, rel=1e-9)


@pytest.mark.parametrize("elements", [CONFORMING, PENALTY], ids=["conforming", "penalty"])
@pytest.mark.parametrize("name", DOMAINS)
def test_both_laws_and_the_stretching_identity_close(name, elements):
    assert_laws_close(outcome(name, elements))


@pytest.mark.parametrize("with_curl", [False, True])
def test_the_facets_part_of_stretching_is_the_flux_through_them(with_curl):
    ops = problem_of(walled(DOMAINS["box"](), reynolds=1), elements="de-rham", degree=2).operators
    s, rng = ops.forms, np.random.default_rng(0)
    u, omega = (rng.standard_normal(len(owned(it))) for it in (s.u, s.omega))
    at = Instant(ops.state, 0.0, state=ops.state.vector(velocity=u), vorticity=omega)
    vorticity = ufl.curl(s.u) if with_curl else s.omega
    flux = ufl.inner(vorticity, vorticity) / 2 * ufl.dot(s.u, s.n)
    exact = Integral(s, (flux("+") + flux("-")) * s.dS(degree=8) + flux * s.ds(degree=8))
    found = Stretching(ops, with_curl).measures(at, 1.0)["stretching_facet"]
    assert found == pytest.approx(exact.number(at), rel=1e-11)


@pytest.mark.parametrize("method", ["nearest", "vorticity", "traction"])
@pytest.mark.parametrize("name", ["open cavity", "open tunnel"])
def test_they_close_with_every_kind_of_boundary(name, method):
    assert_laws_close(outcome(name, (*PENALTY, ("boundary_method", method))))


def test_they_close_round_a_sphere_with_a_reduced_penalty_and_delta():
    ball = Ball((0, 0, 0), 0.5)
    domain = graded_box([(-1, 1)] * 3, lambda x: 0.28 + 2 * ball.distance(x), obstacle=ball)
    walls = dict.fromkeys(domain.boundaries, de.FreeSlip()) | {"obstacle": de.Slip(2, None, -2)}
    flow = de.Flow(domain, reynolds=100, boundaries=walls, initial=lambda x: swirl(x / 4))
    settings = {"geometry": "faceted", "penalty": 60, "reduced_penalty": 18, "delta": 1}
    history = advanced(flow, **dict(PENALTY), **settings).history
    assert_laws_close(history)
    for defect in ("enstrophy_reduced_penalty", "enstrophy_delta"):
        assert np.abs(history[defect]).max() > 1e-6 * history["enstrophy"].max()


@pytest.mark.parametrize("name", ["torus", "open cavity", "open tunnel"])
@pytest.mark.parametrize(
    "choice",
    [("elements", "de-rham-trimmed"), ("formulation", "streamfunction"), ("solver", "newton")],
    ids=lambda choice: choice[1],
)
def test_equivalent_choices_give_the_same_flow(name, choice):
    assert_agree(flow_of(outcome(name, (*PENALTY, choice))), flow_of(outcome(name, PENALTY)), 1e-8)


@pytest.mark.parametrize("name", ["torus", "open cavity", "open tunnel"])
def test_the_upwind_schemes_budgets_close_by_either_solver(name):
    direct, iterative = (
        outcome(name, (("degree", 1), ("solver", it))) for it in ("direct", "iterative")
    )
    for history in direct, iterative:
        assert max(history[f"{law}_residual"].max() for law in ("energy", "enstrophy")) < 1e-9
        assert history["energy_upwind"][-1] < 0
    assert_agree(flow_of(direct), flow_of(iterative), 1e-9)


def test_the_full_complex_keeps_the_laws():
    assert_laws_close(outcome("tunnel", (*PENALTY, ("elements", "de-rham"))))


def test_eliminating_the_vorticity_changes_nothing():
    with patch.object(solving, "_MANY_VORTICITIES", (0, 0)):
        eliminated = outcome.__wrapped__("open cavity", PENALTY)
    assert_laws_close(eliminated)
    assert_agree(flow_of(eliminated), flow_of(outcome("open cavity", PENALTY)), 1e-8)


def test_the_conforming_scheme_is_the_papers_six_field_system():
    flow = walled(distorted_box((1, 1, 2), seed=2), reynolds=100, initial=swirl)
    ours, papers = (advanced(flow, solver=solver) for solver in ("auto", "newton"))
    assert papers.history["iterations"].max() < 6
    columns = ["energy", "enstrophy", *STRETCHING]
    assert_agree(*({name: run.history[name] for name in columns} for run in (ours, papers)), 1e-9)


def test_a_small_delta_agrees_with_the_multipliers_to_four_figures():
    ours, theirs = (outcome("cavity", (*PENALTY, ("delta", delta))) for delta in (1e-5, 0))
    gaps = differences(flow_of(ours), flow_of(theirs))
    assert 0 < max(gaps.values()) < 1e-4


ON_THREE_RANKS = [
    ("tunnel", CONFORMING),
    ("torus", PENALTY),
    ("open cavity", (*PENALTY, ("formulation", "streamfunction"))),
    ("open tunnel", (*PENALTY, ("boundary_method", "traction"))),
    ("open tunnel", (("degree", 1),)),
]


def outcomes():
    return [flow_of(outcome(*choice)) for choice in ON_THREE_RANKS]


def test_three_ranks_agree_with_one(on_ranks):
    serial = outcomes()
    for theirs, ours in zip(on_ranks(3, outcomes), serial, strict=True):
        assert_agree(theirs, ours, 1e-8)


@pytest.mark.parametrize("integrator", ["midpoint", "gauss2", "gauss3"])
def test_gauss_methods_keep_energy_at_infinite_reynolds(integrator):
    flow = walled(DOMAINS["box"](), reynolds=math.inf, initial=swirl)
    history = advanced(flow, 4, 0.005, integrator=integrator, upwind=0, **dict(PENALTY)).history
    assert drift(history["energy"]) < 1e-10
    assert drift(history["enstrophy"]) > 1e-4


def test_the_helicity_scheme_alone_keeps_helicity():
    flow = de.Flow(DOMAINS["torus"](), reynolds=math.inf, initial=swirl)
    kept = advanced(flow, 2, 0.01, scheme="helicity").history
    assert drift(kept["helicity"]) < 1e-10
    assert drift(kept["energy"]) < 1e-10
    plain = advanced(flow, 2, 0.01, scheme="unstabilised").history
    assert drift(plain["energy"]) < 1e-10
    assert drift(plain["helicity"]) > 1e-7


@pytest.mark.parametrize("scheme", ["meevc", "unstabilised"])
def test_the_comparison_schemes_keep_only_the_energy_law(scheme):
    history = outcome("open tunnel", (*PENALTY, ("scheme", scheme)))
    assert history["energy_residual"].max() < 1e-9
    assert history["enstrophy_residual"].max() > 1e-5


def test_enstrophy_is_made_by_the_stretching_of_the_fields_that_users_see():
    simulation = advanced(walled(DOMAINS["box"](), reynolds=math.inf, initial=swirl), 1)
    before = simulation.velocity, simulation.vorticity
    simulation.step()
    after = simulation.velocity, simulation.vorticity
    u, omega = (combination((0.5, a), (0.5, b)) for a, b in zip(before, after, strict=True))
    made = integral(ufl.inner(ufl.cross(u, omega), ufl.curl(omega)) * ufl.dx(degree=10))
    assert worst_residual(simulation) < 1e-9
    assert np.diff(simulation.history["enstrophy"])[-1] == pytest.approx(0.02 * made, rel=1e-8)


def test_a_vorticity_that_breaks_down_is_reported_once(caplog):
    history = advanced(sample_flow("box"), 2, 1e-4, penalty=3000, **dict(PENALTY)).history
    assert history["consistency"].min() > 10
    assert caplog.text.count("vorticity has broken down") == 1


@pytest.mark.parametrize(
    ("requested", "valid"),
    [
        ({"elements": "scott-vogelius", "degree": 2}, "Choose from: 3"),
        ({"elements": "scott-vogelius", "reduced_penalty": 5}, "de-rham-hybrid"),
        ({"scheme": "helicity", "elements": "de-rham"}, "enstrophy, upwind, unstabilised, meevc"),
    ],
)
def test_a_choice_with_no_meaning_is_refused_with_those_that_have_one(requested, valid):
    with pytest.raises(de.InputError, match=valid):
        de.Simulation(sample_flow("box"), dt=0.1, **requested)
