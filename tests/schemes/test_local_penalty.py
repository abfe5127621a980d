"""The default penalty is coercive on any mesh, is nearly the least that is, and stays local."""

import numpy as np
import pytest
from meshes import annulus, distorted_box
from schemes.sample_flows import POINTS, advanced, walled
from scipy.linalg import cholesky, eigvalsh, inv, null_space

import dolfinx_enstrophy as de
from dolfinx_enstrophy.schemes import penalty


def with_sliver(cells=4, height=1e-5):
    domain = de.Domain.box([(0, 1), (0, 1)], cells)
    x = domain.mesh.geometry.x
    x[np.isclose(x[:, 0], 0.75) & np.isclose(x[:, 1], 1 / cells), 1] = height
    return domain


def bent_ring():
    domain, walls = annulus(1), {"inner": de.Slip(1), "outer": de.NoSlip()}
    return de.Flow(domain, reynolds=1, boundaries=walls)


FLOWS = {
    "distorted": lambda: distorted_box((3, 3), amount=0.3),
    "stretched": lambda: distorted_box((3, 3), bounds=[(0, 1000), (0, 1)]),
    "sliver": with_sliver,
    "tetrahedra": lambda: distorted_box((2, 2, 1), amount=0.15),
    "flat tetrahedra": lambda: distorted_box((2, 1, 2), bounds=[(0, 50), (0, 1), (0, 50)]),
}


def least_eigenvalue(flow, degree):
    """The least of 2Dʰ[u, u] / ‖u‖² among the divergence-free test functions."""
    problem = advanced(flow, 0, scheme="upwind", degree=degree)._evolution._problem
    ops, dense = problem.operators, lambda matrix: matrix.owned_rows().toarray()
    free = dense(problem.constraints.pair[0].basis)
    # A basis not orthonormal in L² would drown the least eigenvalue in a sliver's round-off.
    free = free @ inv(cholesky(free.T @ dense(ops.mass) @ free))
    divergence = dense(ops.divergence) @ free
    basis = free @ null_space(divergence / np.linalg.norm(divergence, axis=1, keepdims=True))
    return eigvalsh(basis.T @ dense(ops.stress @ ops.velocity.T) @ basis)[0]


@pytest.mark.parametrize(
    ("name", "degree"),
    [(name, k) for name in FLOWS for k in ((1, 2) if "tetra" in name else (1, 2, 3))],
)
def test_it_is_coercive_and_a_third_of_it_is_not(name, degree, monkeypatch):
    flow = walled(FLOWS[name](), de.NoSlip(), reynolds=1)
    assert least_eigenvalue(flow, degree) > 0
    if degree > 1:  # At degree 1 so few cells leave too few velocities to show it.
        monkeypatch.setattr(penalty, "_MARGIN", penalty._MARGIN / 3)
        assert least_eigenvalue(flow, degree) < 0


def test_it_is_coercive_on_the_coarsest_bent_cells():
    assert least_eigenvalue(bent_ring(), 2) > 0


def vortex(x, t=0):
    """An exact flow at Re 200."""
    a, b = 2 * x[0] + 1, 2 * x[1]
    return np.exp(-8 * t / 200) * np.array([np.sin(a) * np.cos(b), -np.cos(a) * np.sin(b)])


@pytest.mark.parametrize("scheme", ["enstrophy", "upwind"])
def test_a_sliver_does_not_spoil_the_rest_of_the_mesh(scheme):
    def error(domain, penalty=None):
        flow = walled(domain, de.Dirichlet(vortex), reynolds=200, initial=vortex)
        return np.abs(
            advanced(flow, 5, 0.05, scheme=scheme, penalty=penalty).probe(POINTS)
            - vortex(POINTS.T, 0.25).T
        ).max()

    even = error(de.Domain.box([(0, 1), (0, 1)], 8))
    sliver = with_sliver(8, 1e-4)  # On a thinner one round-off decides the error, and a run warns.
    assert error(sliver) < 1.1 * even
    assert 2 * even < error(sliver, "global")


@pytest.mark.parametrize("scheme", ["enstrophy", "upwind"])
def test_round_off_in_a_slanting_wall_layer_is_not_taken_for_flow_round_a_hole(scheme):
    domain = de.Domain.box([(0, 1), (0, 1)], 8)
    x = domain.mesh.geometry.x
    x[np.isclose(x[:, 1], 1 / 8), 1] = 1e-6
    x[:, 1] += 0.3 * (x[:, 0] - 1) * (1 - x[:, 1])
    flow = walled(domain, de.Dirichlet(vortex), reynolds=200, initial=vortex)
    found = advanced(flow, 2, 0.05, scheme=scheme).probe(POINTS)
    assert found == pytest.approx(vortex(POINTS.T, 0.1).T, abs=1e-3)
