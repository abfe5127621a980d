"""Exact flows, held against finite differences and integrals that are known in closed form."""

import math
import pickle
import re
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import sympy as sp
from scipy.special import jv

from symbolic import (
    CATALOGUE,
    Annulus,
    Box,
    Condition,
    ExactFlow,
    ExpressionError,
    LevelSet,
    ManufacturedScalar,
    ManufacturedSolution,
    exact_flow,
)
from symbolic.calculus import curl, jacobian
from symbolic.numeric import to_numpy

SQUARE = Box([(0, 1), (0, 1)])
REYNOLDS, T = 7.0, 0.3
FORCED = ["free-slip-box", "no-slip-box", "open-channel", "free-slip-cube"]
FORCED += ["heated-box", "heated-channel", "heated-cube"]
from_psi = ManufacturedSolution.from_stream_function


@cache
def flow(name):
    return exact_flow(name, math.inf if name == "hill-vortex" else REYNOLDS)


def inside(name):
    """Points of shape (3, n) where the flow is smooth and not at rest."""
    points = (flow(name)._support or flow(name).region)._rule(4).points
    return np.vstack([points, np.zeros((3 - len(points), points.shape[1]))])


def derivative(function, h=2e-4):
    """A fourth-order difference at zero."""
    return (8 * (function(h) - function(-h)) - function(2 * h) + function(-2 * h)) / (12 * h)


def gradient(field, points, dim):
    """Differences of f(x, T), with the direction on the last axis but one."""
    steps = np.eye(3)[:dim, :, None]
    return np.stack([derivative(lambda h, e=e: field(points + h * e, T)) for e in steps], axis=-2)


def assert_close(found, expected, tolerance):
    np.testing.assert_allclose(found, expected, atol=tolerance * max(1, np.abs(expected).max()))


def other_forces(solution, points, u):
    """Drag, buoyancy and rotation."""
    force = -solution.drag * u
    for name, scalar in solution.scalars.items():
        if scalar.buoyancy is not None:
            force += np.array(scalar.buoyancy, dtype=float) * solution.scalar(name)(points, T)
    if solution.coriolis is not None:
        f = to_numpy(solution.coriolis)(points, T)
        force += f * np.array([u[1], -u[0]]) if solution.dim == 2 else np.cross(u, f, axis=0)
    return force


@pytest.mark.parametrize("name", CATALOGUE)
def test_each_flow_solves_the_equations_by_finite_differences(name):
    solution, points = flow(name).solution, inside(name)
    dim, u = solution.dim, solution.velocity(points, T)
    du = gradient(solution.velocity, points, dim)
    assert_close(solution.velocity_gradient(points, T), du, 1e-8)
    assert np.abs(np.trace(du)).max() < 1e-8 * np.abs(du).max()
    spin = du.swapaxes(0, 1) - du
    omega = spin[0, 1] if dim == 2 else np.array([spin[1, 2], spin[2, 0], spin[0, 1]])
    assert_close(solution.vorticity(points, T), omega, 1e-8)

    diffusion = np.einsum("ijjn->in", gradient(solution.velocity_gradient, points, dim))
    acceleration = derivative(lambda h: solution.velocity(points, T + h))
    acceleration += np.einsum("ijn,jn->in", du, u)
    force = solution.forcing(points, T) - gradient(solution.pressure, points, dim)
    force += other_forces(solution, points, u)
    assert_close(force + diffusion / solution.reynolds, acceleration, 1e-8)


@pytest.mark.parametrize("name", [name for name in CATALOGUE if "heated" in name])
def test_each_scalar_solves_its_equation_by_finite_differences(name):
    solution, points = flow(name).solution, inside(name)
    field, dim = solution.scalar("T"), solution.dim
    slope = lambda x, _: gradient(field, x, dim)
    change = derivative(lambda h: field(points, T + h))
    change += (solution.velocity(points, T) * slope(points, T)).sum(axis=0)
    diffusion = np.trace(gradient(slope, points, dim)) / REYNOLDS
    assert_close(solution.source("T")(points, T) + diffusion, change, 1e-6)
    assert not solution.steady
    assert pickle.loads(pickle.dumps(solution.frozen(T))).steady


def test_stommels_gyre_balances_the_wind_but_for_its_inertia():
    solution = exact_flow("stommel-gyre", math.inf).solution
    torque = to_numpy(curl(solution.f - jacobian(solution.u) * solution.u))
    points = inside("stommel-gyre")
    assert_close(torque(points, 0), -np.pi * np.sin(np.pi * points[1]) / 10, 1e-12)
    assert abs(solution.velocity([[0, 1], [0.3, 0.6]], 0)[0]).max() < 1e-13


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        (lambda: {"coriolis": "t"}, "may depend on x, y only"),
        (lambda: {"coriolis": (0, 0, 1)}, "must be text, a number"),
        (lambda: {"drag": -1}, "at least 0"),
        (lambda: {"scalars": {"T": "x"}}, "must be a ManufacturedScalar"),
        (lambda: {"scalars": {"T": ManufacturedScalar("x", -1)}}, "at least 0"),
        (lambda: {"scalars": {"T": ManufacturedScalar("z", 1)}}, "it has z"),
        (lambda: {"scalars": {"T": ManufacturedScalar("x", 1, (0, 0, 1))}}, "needs 2 components"),
        (lambda: {"scalars": {"T": ManufacturedScalar("x", 1, "0, y")}}, "must be constant"),
    ],
)
def test_a_rotation_or_a_scalar_that_does_not_fit_is_refused(extra, message):
    with pytest.raises(ExpressionError, match=message):
        replace(flow("taylor-green").solution, **extra())


def test_a_scalar_must_have_the_periods_of_its_box():
    torus = flow("taylor-green")
    tilted = replace(torus.solution, scalars={"T": ManufacturedScalar("y", 1)})
    assert tilted.is_periodic(torus.region, "x")
    assert not tilted.is_periodic(torus.region)


@pytest.mark.parametrize("name", [it for it in CATALOGUE if it not in [*FORCED, "stommel-gyre"]])
def test_the_classical_flows_need_no_forcing(name):
    assert np.abs(flow(name).solution.forcing(inside(name), T)).max() < 1e-10


@pytest.mark.parametrize("reynolds", [1, 1e8, math.inf])
@pytest.mark.parametrize("name", ["kovasznay", "taylor-green-moving"])
def test_that_is_so_at_any_reynolds_number(name, reynolds):
    assert np.abs(exact_flow(name, reynolds).solution.forcing(inside(name), T)).max() < 1e-11


@pytest.mark.parametrize("name", FORCED)
def test_the_forced_flows_hide_no_term_of_the_equations(name):
    solution, points = flow(name).solution, inside(name)
    assert np.abs(to_numpy(curl(jacobian(solution.u) * solution.u))(points, T)).max() > 1
    assert np.abs(solution.forcing(points, 0) - solution.forcing(points, 1)).max() > 0.1
    assert 0.5 < np.abs(solution.velocity(points, T)).max() < 2
    assert not solution.p.is_polynomial(*sp.symbols("x y"))


@pytest.mark.parametrize("name", CATALOGUE)
def test_the_integrals_balance_and_the_rates_are_derivatives(name):
    terms = flow(name).integrals(T)
    later, earlier = flow(name).integrals(T + 1e-5), flow(name).integrals(T - 1e-5)
    for law, extra in (("energy", []), ("enstrophy", ["advection"])):
        parts = [terms[f"{law}_{part}"] for part in ["viscous", "forcing", "boundary", *extra]]
        size = max(terms[law], *map(abs, parts))
        assert sum(parts) == pytest.approx(terms[f"{law}_rate"], abs=1e-11 * size)
        assert (later[law] - earlier[law]) / 2e-5 == pytest.approx(sum(parts), abs=1e-8 * size)


def test_integrals_match_closed_forms():
    terms, energy = flow("taylor-green").integrals(T), math.pi**2 * math.exp(-4 * T / REYNOLDS)
    expected = {"energy": 1, "enstrophy": 2, "enstrophy_viscous": -8 / REYNOLDS}
    for name, factor in expected.items():
        assert terms[name] == pytest.approx(factor * energy, rel=1e-12)
    couette = flow("slip-couette").integrals()
    assert couette["enstrophy"] == pytest.approx(1.5 * math.pi, rel=1e-12)
    assert couette["friction"] == pytest.approx(2.25 * math.pi, rel=1e-12)
    assert flow("hill-vortex").integrals()["energy"] == pytest.approx(1, rel=1e-12)


def test_the_terms_that_the_paper_leaves_out_are_not_zero():
    advection = from_psi("x*y^2", reynolds=1).integrals(SQUARE)["enstrophy_advection"]
    assert advection == pytest.approx(4 / 3, rel=1e-12)
    no_slip = flow("no-slip-box").integrals(T)
    assert abs(no_slip["energy_boundary"]) < 1e-12
    assert abs(no_slip["enstrophy_pressure"]) > 0.1


def test_integrals_that_do_not_converge_are_refused():
    with pytest.raises(ExpressionError, match="do not converge"):
        from_psi("sqrt(x)", reynolds=1).integrals(SQUARE)


@pytest.mark.parametrize("name", [name for name in CATALOGUE if "green" not in name])
def test_the_data_of_each_side_meet_its_condition(name):
    problem = flow(name)
    solution, dim = problem.solution, problem.solution.dim
    assert set(problem.conditions) == set(problem.region.sides)
    for side, condition in problem.conditions.items():
        points, wall = problem.region._rule(5, side).points, problem.region.normal(side)
        n = wall.normal(points) if isinstance(wall, LevelSet) else np.array(wall)[:, None]
        u, du = solution.velocity(points, T), solution.velocity_gradient(points, T)
        strain_n = ((du + du.swapaxes(0, 1)) * n).sum(axis=1) / 2
        shear = strain_n - (strain_n * n).sum(axis=0) * n
        data = problem.data(side)(points, T) if problem.data(side) else np.zeros((dim, 1))
        if condition.kind in ("dirichlet", "no-slip"):
            defect = u - data
        elif condition.kind == "traction":
            defect = 2 * strain_n / REYNOLDS + (data - solution.pressure(points, T)) * n
        else:
            defect = [*(shear - condition.friction * (data - u)), ((data - u) * n).sum(axis=0)]
        assert np.abs(defect).max() < 1e-12


def test_the_open_channel_always_flows_in_on_the_left_and_out_on_the_right():
    problem = flow("open-channel")
    for time in np.linspace(0, 2 * np.pi, 20):
        for end in (0, 1):
            points = [np.full(21, end), np.linspace(0, 1, 21)]
            assert problem.solution.velocity(points, time)[0].min() > 0.3
    assert not problem.solution.admits("free-slip", SQUARE, "bottom")


def test_the_couette_walls_turn_rigidly():
    points = np.array([[0.6], [0.8]])
    assert_close(flow("slip-couette").data("inner")(points, 0), [[-1.5], [1.125]], 1e-14)
    assert_close(flow("slip-couette").data("outer")(2 * points, 0), [[0], [0]], 1e-14)


def test_the_hill_vortex_swirls_as_the_paper_says_and_is_at_rest_outside():
    eta, r = 5.763459196894550, np.linspace(0.01, 0.24, 9)
    expected = 4 * eta * r * (jv(1.5, 4 * eta * r) / (4 * r) ** 1.5 - jv(1.5, eta))
    velocity = flow("hill-vortex").solution.velocity
    ratio = velocity([r, 0 * r, 0 * r], 0)[1] / expected
    assert ratio.min() > 0
    assert np.ptp(ratio) < 1e-10 * ratio.min()
    assert np.isfinite(velocity(np.zeros((3, 1)), 0)).all()
    assert np.abs(velocity([[0.15 - 1e-12, 0.3], [0, 0], [0.2, 0]], 0)).max() < 1e-9


@pytest.mark.parametrize(
    ("psi", "kinds"),
    [
        ("x^2*sin(y)", {"no-slip", "slip with friction"}),
        ("x*sin(y)*exp(-t)", {"free-slip", "slip", "traction", "slip with friction"}),
        ("y", {"slip", "traction", "slip with friction"}),
        ("t*y^2", {"slip with friction"}),
        ("1e-20*y^2", {"slip with friction"}),
    ],
)
def test_a_side_admits_the_conditions_that_it_meets_and_no_others(psi, kinds):
    conditions = {kind: kind for kind in ("no-slip", "free-slip", "slip", "traction")}
    conditions["slip with friction"] = Condition("slip", 1.0)
    solution = from_psi(psi, reynolds=1)
    assert {k for k, c in conditions.items() if solution.admits(c, SQUARE, "left")} == kinds


def test_periodicity_needs_the_pressure_and_the_derivatives_too():
    wave = "sin(2*pi*x)*y^2"
    assert from_psi(wave, reynolds=1).is_periodic(SQUARE, "x")
    assert not from_psi(wave, reynolds=1).is_periodic(SQUARE, "xy")
    assert not from_psi(wave, "x", reynolds=1).is_periodic(SQUARE, "x")
    assert not from_psi(wave, "x*(1-x)", reynolds=1).is_periodic(SQUARE, "x")
    assert not from_psi("x^2*(1-x)^3", reynolds=1).is_periodic(SQUARE, "x")


def test_constants_are_broadcast_to_the_documented_shapes():
    solution, points = from_psi("y", 2, reynolds=math.inf), np.zeros((3, 5))
    assert solution.velocity(points, 0).tolist() == [[1] * 5, [0] * 5]
    assert solution.pressure(points, 0).tolist() == [2] * 5
    assert solution.vorticity(points, 0).shape == (5,)
    assert solution.velocity_gradient(points, 0).shape == (2, 2, 5)
    assert solution.forcing(points[:, :0], 0).shape == (2, 0)


def test_typed_functions_have_the_derivatives_of_sympys_own():
    x, y = sp.symbols("x y")
    psi = sp.tanh(x * y) + sp.sinh(x) * sp.cosh(2 * y) + sp.sqrt((x - 2 * y - 3) ** 2 / y)
    typed = from_psi("tanh(x*y) + sinh(x)*cosh(2*y) + sqrt((x - 2*y - 3)^2/y)", reynolds=1)
    points = inside("no-slip-box")
    assert_close(typed.forcing(points, 0), from_psi(psi, reynolds=1).forcing(points, 0), 1e-12)


def test_the_root_of_a_long_integer_is_evaluated():
    pressure = from_psi("y", "sqrt(1e30 + 1)", reynolds=1).pressure(np.zeros((3, 1)), 0)
    assert pressure == pytest.approx(1e15, rel=1e-15)


def test_a_solution_is_a_value_however_it_is_written():
    x, y = sp.symbols("x y", real=True)
    solution = from_psi("x*y^2", "x", reynolds=2)
    solution.velocity(np.zeros((3, 1)), 0)
    same = ManufacturedSolution.from_velocity([2 * x * y, "-y^2"], x, reynolds=2.0)
    assert {solution} == {same} == {pickle.loads(pickle.dumps(solution))}


def test_a_divergence_that_cancels_only_by_trigonometry_is_accepted():
    assert ManufacturedSolution.from_velocity("sin(x)^2, -y*sin(2*x)", reynolds=1).dim == 2


def test_a_frozen_flow_is_steady_and_keeps_the_velocity_of_its_time():
    moving, points = flow("open-channel"), inside("open-channel")
    still = moving.frozen(T).solution
    assert still.steady
    assert not moving.solution.steady
    assert_close(still.velocity(points, 5), moving.solution.velocity(points, T), 1e-14)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: ManufacturedSolution.from_velocity("x, y", reynolds=1), "div u = 2"),
        (lambda: ManufacturedSolution.from_velocity("y + 1e-8*t*x, 0", reynolds=1), "divergence"),
        (lambda: ManufacturedSolution.from_velocity([1], reynolds=1), "2 or 3 components"),
        (lambda: ManufacturedSolution.from_vector_potential("x, y", reynolds=1), "3 components"),
        (lambda: from_psi("x*z", reynolds=1), "it has z"),
        (lambda: from_psi("x", math.nan, reynolds=1), "finite"),
        (lambda: from_psi("x", reynolds=0), "Reynolds"),
        (lambda: from_psi("x", reynolds=math.nan), "Reynolds"),
        (lambda: from_psi("x", reynolds=1).slip_velocity((0, 1), -1), "Friction"),
        (lambda: from_psi("x", reynolds=1).traction_pressure((0, 0)), "normal"),
        (lambda: from_psi("x", reynolds=1).admits("no-slip", SQUARE, "front"), "Unknown side"),
        (lambda: flow("abc").solution.integrals(SQUARE), "is 3D"),
        (lambda: exact_flow("taylor", 1), "Choose from"),
        (lambda: exact_flow("hill-vortex", 100), "Euler"),
        (lambda: Box([(1, 0), (0, 1)]), "low < high"),
        (lambda: Box(SQUARE.bounds, "z"), "periodic"),
        (lambda: Annulus(2, 1), "inner < outer"),
        (lambda: Condition("sticky"), "Choose from"),
        (lambda: ExactFlow(from_psi("x", reynolds=1), SQUARE), "each side"),
        (lambda: ExactFlow(from_psi("x^2", reynolds=1), Box(SQUARE.bounds, "xy")), "not periodic"),
        (
            lambda: ExactFlow(flow("no-slip-box").solution, SQUARE, flow(FORCED[0]).conditions),
            "does not meet a free-slip",
        ),
    ],
)
def test_bad_input_is_refused_with_its_cause(make, cause):
    with pytest.raises(ExpressionError, match=cause):
        make()


def test_the_manual_runs_and_lists_the_catalogue():
    docs = Path(__file__).parents[2] / "docs"
    page = "".join((docs / f"{it}.md").read_text() for it in ("symbolic", "manufactured"))
    assert all(f"`{name}`" in page for name in CATALOGUE)
    exec("\n".join(re.findall(r"(?s)```python\n(.*?)```", page)), {})
