"""The viscous form stays coercive on cells that are strongly curved."""

import numpy as np
import pytest
from scipy.linalg import eigvalsh, null_space

import dolfinx_enstrophy as de
from dolfinx_enstrophy.domain import scratch_model


def thin_ring(edges, radius, order):
    """One layer of cells between the radii 1 and `radius`, with so many edges to a quarter."""
    with scratch_model() as gmsh:
        geo, angles = gmsh.model.geo, np.arange(4) * np.pi / 2
        centre, arcs = geo.addPoint(0, 0, 0), []
        for r in (radius, 1):
            ends = [geo.addPoint(r * np.cos(angle), r * np.sin(angle), 0) for angle in angles]
            arcs.append([geo.addCircleArc(ends[i - 1], centre, ends[i]) for i in range(4)])
        geo.addPlaneSurface([geo.addCurveLoop(loop) for loop in arcs])
        geo.synchronize()
        for arc in np.ravel(arcs):
            gmsh.model.mesh.setTransfiniteCurve(arc, edges + 1)
        gmsh.model.mesh.generate(2)
        gmsh.model.mesh.setOrder(order)
        return de.Domain.from_gmsh(gmsh, rest="walls")


@pytest.mark.parametrize("penalty", ["local", "global"])
@pytest.mark.parametrize("degree", [2, 3])
@pytest.mark.parametrize(("edges", "radius"), [(2, 1.6), (3, 1.17), (5, 1.06)])
def test_the_least_stokes_eigenvalue_is_near_that_of_a_channel(edges, radius, degree, penalty):
    """That is π² over the width squared. With the straight cells' penalty it is negative."""
    flow = de.Flow(thin_ring(edges, radius, degree), reynolds=1, boundaries={"walls": de.NoSlip()})
    problem = de.Simulation(flow, dt=1, degree=degree, penalty=penalty)._evolution._problem
    ops = problem.operators
    free, divergence, stress, mass = (
        it.owned_rows().toarray()
        for it in (
            problem.constraints.pair[0].basis,
            ops.divergence,
            ops.stress @ ops.velocity.T,
            ops.mass,
        )
    )
    basis = free @ null_space(divergence @ free)
    least = eigvalsh(basis.T @ stress @ basis, basis.T @ mass @ basis)[0]
    ratio = least * ((radius - 1) / np.pi) ** 2
    assert ratio > 0.9
    if penalty == "local":  # One σ that suits the worst cell stiffens all the others.
        assert ratio < 2
