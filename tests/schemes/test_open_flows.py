"""With every default, flows through inlets and outlets are right, and their noise does not grow."""

from dataclasses import replace

from mpi4py import MPI  # noqa: F401

import numpy as np
import pytest
import ufl
from dolfinx import fem
from meshes import distorted_box
from schemes.sample_flows import (
    POINTS,
    advanced,
    assert_agree,
    combination,
    integral,
    observed,
    rotated,
    rotation,
    sample_flow,
    strain_product,
    walled,
    worst_residual,
)
from scipy.sparse.linalg import splu

import dolfinx_enstrophy as de
from benchmarks.ordinary import layers


def stream(x):
    return 1, 0, 0


def parabola(x):
    return 4 * x[1] * (1 - x[1]), 0, 0


def channel(profile, outlet, reynolds, cells=(5, 5), inlet=None):
    domain, velocity = distorted_box(cells), lambda x: profile(x)[: len(cells)]
    walls = dict.fromkeys(domain.boundaries, de.FreeSlip())
    if profile is parabola:
        walls |= dict.fromkeys(("top", "bottom"), de.NoSlip())
    walls |= {"left": inlet or de.Dirichlet(velocity), "right": outlet}
    return de.Flow(domain, reynolds=reynolds, boundaries=walls, initial=velocity)


def growth_rate(flow, **settings):
    """The greatest real part among the eigenvalues of the equations, linearised about the start."""
    evolution = advanced(flow, 1, 1e-3, solver="newton", **settings)._evolution
    system, z = evolution._solving.system, evolution.stepper._recent[-1][0].unknowns
    shifted, mass = system.jacobian(z, system.data(0), 0, 7).owned_rows(), system.mass.owned_rows()
    moving = np.flatnonzero(mass.diagonal())
    inverses = np.linalg.eigvals(splu(shifted.tocsc()).solve(mass[:, moving].toarray())[moving])
    return (7 - 1 / inverses[abs(inverses) > 1e-7]).real.max()


@pytest.mark.parametrize("reynolds", [1, 1e6])
@pytest.mark.parametrize("profile", [stream, parabola])
@pytest.mark.parametrize(
    ("cells", "degree"), [((5, 5), 1), ((5, 5), 2), ((3, 3), 3), ((2, 2, 1), 2)]
)
def test_no_noise_grows_on_a_stream_or_on_poiseuille_flow(cells, degree, profile, reynolds):
    assert growth_rate(channel(profile, de.Outlet(), reynolds, cells), degree=degree) < 0


@pytest.mark.parametrize("reynolds", [1e4, 1e6])
def test_no_noise_grows_on_a_stream_that_a_pressure_lets_in(reynolds):
    """With no wall to hold it back, the stream's own speed is a mode that does not decay."""
    flow = channel(stream, de.Outlet(), reynolds, (8, 8), inlet=de.Pressure(0))
    assert growth_rate(flow) < 1e-9
    assert growth_rate(flow, scheme="enstrophy") > 0.1


def test_noise_grows_with_the_papers_scheme_in_3d_and_it_says_so(caplog):
    flow = de.Flow(distorted_box((3, 3, 3), periodic="xyz"), reynolds=1e6, initial=(1, 0, 0))
    assert growth_rate(flow, degree=1) < 1e-9
    assert not caplog.text
    assert growth_rate(flow, degree=1, scheme="enstrophy", upwind=0) > 0.1
    assert "amplifies noise" in caplog.text


@pytest.mark.parametrize("elements", ["de-rham", "scott-vogelius"])
@pytest.mark.parametrize("ends", ["inlet and outlet", "two pressures"])
def test_poiseuille_flow_passes_oblique_ends_undisturbed(ends, elements):
    turn = rotation(0.5)
    exact = lambda x: turn[:, :1] * parabola(turn.T @ x[:2])[0]
    walls = dict.fromkeys(("top", "bottom"), de.NoSlip())
    if ends == "two pressures":
        walls |= {"left": de.Pressure(3.8), "right": de.Pressure(3)}
    else:
        walls |= {"left": de.Dirichlet(exact), "right": de.Outlet(3)}
    domain, points = rotated(distorted_box((3, 3)), 0.5), POINTS @ turn.T
    flow = de.Flow(domain, reynolds=10, boundaries=walls, initial=de.Stokes())
    simulation = advanced(flow, 3, 0.1, elements=elements)
    assert simulation.probe(points) == pytest.approx(exact(points.T).T, abs=1e-10)
    if elements == "de-rham":  # A continuous velocity shares the force at a corner between sides.
        assert simulation.force("top") @ turn[:, 0] == pytest.approx(0.4, abs=1e-9)
    assert simulation.probe(points, "pressure")[:, 0] == pytest.approx(3.8 - 0.8 * POINTS[:, 0])


@pytest.mark.parametrize("outlet", [de.Outlet(), de.Pressure(0)], ids=["Outlet", "Pressure"])
def test_a_vortex_that_draws_fluid_back_in_still_leaves(outlet):
    def vortex(x):
        swirl = -25 * np.exp(-((x[0] - 0.6) ** 2 + (x[1] - 0.45) ** 2) / 0.03)
        return 1 - swirl * (x[1] - 0.45), swirl * (x[0] - 0.6)

    flow = replace(channel(stream, outlet, 2e4, (7, 7)), initial=vortex)
    simulation = de.Simulation(flow, dt=0.02, monitors={"u": lambda s: s.probe([[1, 0.33]])[0, 0]})
    simulation.run(1.6, progress=False)
    energy = simulation.history["energy"]
    assert simulation.history["u"].min() < 0
    assert energy.max() < 1.05 * energy[0]
    assert energy[-1] == pytest.approx(0.5, rel=0.01)
    assert simulation.history["energy_residual"].max() < 1e-11


@pytest.mark.parametrize("condition", [de.Outlet, de.Pressure, de.Traction])
def test_an_ambient_pressure_changes_nothing_but_the_pressure(condition):
    def seen(ambient):
        inlet, outlet = (
            de.Pressure(lambda x, t: ambient(t) + 0.5),
            condition(lambda x, t: ambient(t)),
        )
        simulation = advanced(channel(parabola, outlet, 100, (3, 3), inlet), 2, 0.25)
        fields = observed(simulation, ["top"])
        fields["pressure"] -= ambient(0.5)
        fields["force on top"] -= [0, ambient(0.5)]
        return fields

    plain, raised = seen(lambda t: 0), seen(lambda t: 2.0**30 * (1 + t))
    assert_agree(plain, raised, 1e-5)  # what is left of the digits, once 2³⁰ is taken away
    assert np.array_equal(plain["velocity"], raised["velocity"])


def test_a_lid_that_starts_at_once_leaves_no_ringing_and_keeps_second_order():
    domain = distorted_box((5, 5))
    walls = dict.fromkeys(domain.boundaries, de.NoSlip()) | {"top": de.Dirichlet((1, 0))}
    flow = de.Flow(domain, reynolds=30, boundaries=walls)
    monitors = {
        "drag": lambda s: s.force("top")[0],
        "p": lambda s: s.probe([[0.9, 0.9]], "pressure"),
    }
    runs = [advanced(flow, n, 0.8 / n, monitors=monitors).history for n in (8, 16, 32, 64)]
    for history in runs:
        assert (np.diff(history["drag"]) > 0).all()
        assert (np.diff(history["energy"]) > 0).all()
        assert np.count_nonzero(np.diff(np.sign(np.diff(history["p"])))) <= 1
    changes = np.diff([history["energy"][-1] for history in runs])
    assert np.log2(changes[1] / changes[2]) > 1.8


def test_the_nearest_vorticity_solves_its_equation_and_its_error_has_no_harmonic_part():
    flow = walled(
        distorted_box((3, 3)), de.NoSlip(), reynolds=100, initial=sample_flow("box").initial
    )
    ours, papers = (advanced(flow, 0, boundary_method=it) for it in ("nearest", "vorticity"))
    omega, u = ours.vorticity, ours.velocity
    mesh, other = u.function_space.mesh, omega.copy()
    other.x.array[:] = papers.vorticity.x.array
    x, n = ufl.SpatialCoordinate(mesh), ufl.FacetNormal(mesh)

    # Both solve one equation inside, so they differ by a discrete harmonic function.
    difference, mu = combination((1, omega), (-1, other)), fem.Function(omega.function_space)
    mu.interpolate(lambda x: x[0] * (1 - x[0]) * x[1] * (1 - x[1]) * np.exp(x[0]))
    assert integral(difference**2 * ufl.dx) > 1
    assert abs(integral(ufl.inner(ufl.grad(difference), ufl.grad(mu)) * ufl.dx)) < 1e-10
    for chi in (difference, x[0] * x[1], x[0] ** 3 - 3 * x[0] * x[1] ** 2):
        weak_curl = ufl.dot(u, ufl.curl(chi)) * ufl.dx + ufl.dot(ufl.perp(n), u) * chi * ufl.ds
        assert abs(integral(omega * chi * ufl.dx) - integral(weak_curl)) < 1e-10


@pytest.mark.parametrize("dim", [2, 3])
def test_the_upwind_scheme_is_the_standard_one_in_conservation_form(dim):
    domain = distorted_box((3, 3) if dim == 2 else (2, 1, 1))
    swirl = lambda x: (np.sin(5 * x[1]), np.cos(4 * x[0] + x[2]), x[0] * x[1])[:dim]
    other = lambda x: (x[1] ** 2 + x[2], np.sin(7 * x[0]), np.cos(3 * x[0]))[:dim]
    flows = [walled(domain, reynolds=50, initial=it) for it in (swirl, other)]
    simulation = advanced(flows[0], 0, scheme="upwind", penalty=60)
    before, v = simulation.velocity, simulation.velocity.copy()
    v.x.array[:] = advanced(flows[1], 0, scheme="upwind").velocity.x.array
    simulation.step()
    u = combination((0.5, before), (0.5, simulation.velocity))
    rate = combination((50, simulation.velocity), (-50, before))

    crossing = ufl.dot(u, ufl.FacetNormal(domain.mesh))("+")
    flux = crossing * ufl.conditional(crossing > 0, u("+"), u("-"))
    advection = ufl.dot(flux, ufl.jump(v)) * ufl.dS(degree=6)
    advection -= ufl.inner(ufl.outer(u, u), ufl.grad(v)) * ufl.dx
    terms = [ufl.dot(rate, v) * ufl.dx, advection, 2 / 50 * strain_product(u, v, 60)]
    values = np.array([*map(integral, terms)])
    assert abs(values.sum()) < 1e-10 * abs(values).min()
    assert simulation.history["energy_upwind"][-1] < 0
    assert worst_residual(simulation) < 1e-10


def seen_with(outlet, **settings):
    flow = sample_flow("oblique")
    flow = replace(flow, boundaries={**flow.boundaries, "right": outlet(lambda x, t: t * x[1])})
    simulation = advanced(flow, 3, **settings)
    assert worst_residual(simulation) < 1e-10
    points = POINTS @ rotation(0.5).T
    return {it: simulation.probe(points, it) for it in ("velocity", "vorticity", "pressure")}


def seen_with_each():
    return [
        seen_with(it, scheme=name) for it in (de.Outlet, de.Pressure) for name in (None, "upwind")
    ]


def test_the_budgets_close_and_neither_the_formulation_nor_the_ranks_matter(on_ranks):
    serial = seen_with_each()
    for ours, theirs in zip(serial, on_ranks(3, seen_with_each), strict=True):
        assert_agree(ours, theirs, 1e-9)
    assert_agree(serial[2], seen_with(de.Pressure, formulation="mixed", solver="newton"), 1e-9)


@pytest.mark.parametrize("reynolds", [10, 1e5])
@pytest.mark.parametrize("scheme", ["enstrophy", "upwind"])
def test_a_channel_converges_at_third_order_and_thin_layers_do_no_harm(scheme, reynolds):
    exact = layers.channel(2, reynolds)
    even, layered = (
        np.array([layers.error(exact, cells, thin, scheme=scheme) for cells in (8, 16)])
        for thin in (False, True)
    )
    assert min(np.log2(even[0] / even[1]), np.log2(layered[0] / layered[1])) > 2.85
    assert (layered < even).all()
