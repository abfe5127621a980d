"""The shear flow is the paper's."""

import numpy as np
import pytest
import sympy as sp

import dolfinx_enstrophy as de
from dolfinx_enstrophy.cases import KelvinHelmholtz


def test_the_initial_state_is_forced_by_the_laplacian_of_the_papers_formula():
    x, y = sp.symbols("x y")
    waves = sp.sin(2 * sp.pi * x) + sp.sin(4 * sp.pi * x) - sp.cos(4 * sp.pi * x)
    formula = [sp.tanh(10 * y - 5), 0.3 * y * (1 - y) * waves]
    exact = sp.lambdify((x, y), [-f.diff(x, 2) - f.diff(y, 2) for f in formula])
    forcing = KelvinHelmholtz(amplitude=0.3).flow(cells=3, reynolds=1e6).initial.flow.forcing
    points = np.random.default_rng(0).random((2, 50))
    np.testing.assert_allclose(forcing(points), exact(*points), rtol=0, atol=1e-11)


def test_the_initial_velocity_is_that_of_the_shear_on_the_walls():
    simulation = de.Simulation(KelvinHelmholtz().flow(cells=4, reynolds=1e6), dt=0.1)
    on_walls = simulation.probe([[0.1, 0], [0.6, 1]])
    np.testing.assert_allclose(on_walls, [[-np.tanh(5), 0], [np.tanh(5), 0]], rtol=0, atol=1e-10)


def test_dirichlet_walls_move_with_the_shear():
    walls = KelvinHelmholtz(walls="dirichlet").flow(cells=3, reynolds=1e6).boundaries
    assert walls["top"].velocity(np.array([0.2, 1])) == (np.tanh(5), 0)
    assert walls["bottom"].velocity(np.array([0.2, 0])) == (-np.tanh(5), 0)


def test_the_traction_method_ends_at_the_enstrophy_of_the_authors_scripts():
    """Theirs is 6.6663119 on 12 × 12 squares (Andrews, Shams and Farrell, on Firedrake)."""
    case = KelvinHelmholtz(walls="dirichlet")
    history = case.run(cells=12, boundary_method="traction", progress=False).history
    assert history["enstrophy"][-1] == pytest.approx(6.6663119, rel=1e-6)
    assert history["enstrophy_residual"].max() < 1e-9
