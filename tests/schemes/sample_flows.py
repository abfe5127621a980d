"""Small flows that between them meet every kind of boundary, and ways to run and compare them."""

from mpi4py import MPI

import numpy as np
import ufl
from dolfinx import fem
from meshes import annulus, box_with_holes, distorted_box

import dolfinx_enstrophy as de
from dolfinx_enstrophy.discretisation import build_problem, build_spaces, build_subspaces
from dolfinx_enstrophy.settings import Settings, resolved, with_penalty

TAU = 2 * np.pi
POINTS = np.array([[0.61, 0.42], [0.23, 0.74], [0.52, 0.55], [0.11, 0.87]])
"""Inside every domain here."""


def eddies(x):
    """A periodic field with a mean flow and no symmetry."""
    a, b = TAU * x[0], TAU * x[1]
    return (
        0.4 + np.sin(a) * np.cos(b) + 0.5 * np.cos(b + 1),
        0.2 - np.cos(a) * np.sin(b) + 0.6 * np.sin(a + 2),
    )


def stirring(x, t):
    """A periodic force with a mean."""
    return 0.3 + np.cos(3 * t) * np.sin(TAU * x[1]), (1 + t) * np.cos(TAU * x[0]) - 0.2


def walled(domain, wall=None, **data):
    """The flow with one condition, by default free slip, on every boundary."""
    return de.Flow(
        domain, boundaries=dict.fromkeys(domain.boundaries, wall or de.FreeSlip()), **data
    )


def rotation(angle):
    return np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])


def rotated(domain, angle):
    """The domain, turned in place about the origin."""
    x = domain.mesh.geometry.x
    x[:, :2] = x[:, :2] @ rotation(angle).T
    return domain


def _gust(x, t):
    """Divergence-free, so that it may be given on all of a boundary."""
    return (1 + t) * (1 + 0.3 * x[1] ** 2), 0.2 * np.sin(5 * t + 1) * (1 + x[0])


def _belt(x, t):
    return (1 + np.sin(4 * t)) * (1 + 0.3 * np.cos(TAU * x[0])), 0


def _duct(**walls):
    outlet = de.Traction(lambda x, t: 0.3 * x[1] * np.cos(2 * t))
    return {"left": de.Dirichlet(_gust), "right": outlet, **walls}


def _square(periodic=""):
    return distorted_box((3, 3), periodic=periodic, seed=1)


_LAYOUTS = {
    "box": (_square, de.FreeSlip()),
    "channel": (lambda: _square("x"), de.FreeSlip()),
    "torus": (lambda: _square("xy"), {}),
    "no slip": (_square, de.NoSlip()),
    "through-flow": (_square, de.Dirichlet(_gust)),
    "belts": (lambda: _square("x"), {"top": de.Slip(3, _belt), "bottom": de.Dirichlet(_belt)}),
    "duct": (_square, _duct(top=de.FreeSlip(), bottom=de.Slip(2, _belt))),
    "oblique": (lambda: rotated(_square(), 0.5), _duct(top=de.Slip(1), bottom=de.NoSlip())),
    "two holes": (
        lambda: box_with_holes(1),
        _duct(top=de.FreeSlip(), bottom=de.NoSlip(), hole1=de.NoSlip(), hole2=de.Slip(1)),
    ),
    "free holes": (lambda: box_with_holes(1, periodic="x"), de.FreeSlip()),
    "ring": (
        lambda: annulus(2),
        {
            "inner": de.Slip(2, lambda x, t: (-x[1] * (1 + t), x[0] * (1 + t)), -2),
            "outer": de.FreeSlip(),
        },
    ),
    "two cells": (
        lambda: de.Domain.box([(0, 1), (0, 1)], 1),
        _duct(top=de.FreeSlip(), bottom=de.Slip(2, _belt)),
    ),
}


def sample_flow(name, reynolds=100, forcing=stirring):
    make, walls = _LAYOUTS[name]
    domain = make()
    walls = walls if isinstance(walls, dict) else dict.fromkeys(domain.boundaries, walls)
    return de.Flow(domain, reynolds=reynolds, boundaries=walls, initial=eddies, forcing=forcing)


def advanced(flow, steps=2, dt=0.02, **settings):
    simulation = de.Simulation(flow, dt=dt, **settings)
    for _ in range(steps):
        simulation.step()
    return simulation


def observed(simulation, boundaries=()):
    """All that a user can read, and that should depend on neither the solver nor the ranks."""
    seen = {name: simulation.probe(POINTS, name) for name in ("velocity", "vorticity", "pressure")}
    seen |= {f"force on {name}": simulation.force(name) for name in boundaries}
    return seen | {name: simulation.history[name] for name in ("energy", "enstrophy")}


def differences(ours, theirs):
    """The largest difference in each entry, against the larger of its size and one."""
    assert ours.keys() == theirs.keys()
    return {
        name: float(np.abs(ours[name] - theirs[name]).max() / max(np.abs(ours[name]).max(), 1))
        for name in ours
    }


def assert_agree(ours, theirs, tolerance):
    gaps = differences(ours, theirs)
    assert not {name: gap for name, gap in gaps.items() if not gap < tolerance}


def worst_residual(simulation):
    return np.max([simulation.history[f"{law}_residual"] for law in ("energy", "enstrophy")])


def drift(values):
    return np.abs(values / values[0] - 1).max()


def integral(form):
    return MPI.COMM_WORLD.allreduce(fem.assemble_scalar(fem.form(form)))


def combination(*terms):
    """The function Σ a f, from pairs (a, f)."""
    result = fem.Function(terms[0][1].function_space)
    result.x.array[:] = sum(factor * function.x.array for factor, function in terms)
    return result


def strain_product(u, v, penalty=None):
    """(εu, εv), or with a penalty the interior penalty form Dʰ[u, v]."""
    strain_u, strain_v = ufl.sym(ufl.grad(u)), ufl.sym(ufl.grad(v))
    form = ufl.inner(strain_u, strain_v) * ufl.dx
    if penalty is None:
        return form
    mesh = u.ufl_function_space().ufl_domain()
    n, h = ufl.FacetNormal(mesh), ufl.avg(ufl.CellDiameter(mesh))
    jump_u, jump_v = (ufl.sym(ufl.outer(ufl.jump(w), n("+"))) for w in (u, v))
    consistency = ufl.inner(ufl.avg(strain_u), jump_v) + ufl.inner(ufl.avg(strain_v), jump_u)
    return form + (penalty / h * ufl.inner(jump_u, jump_v) - consistency) * ufl.dS


def problem_of(flow, **requested):
    settings = resolved(Settings(**requested), flow)
    spaces = build_spaces(flow, settings)
    settings = with_penalty(settings, spaces)
    return build_problem(flow, build_subspaces(flow, spaces, settings), settings)
