"""Choices that must not change the answer: formulations, solvers, ranks, axes and units."""

from functools import cache

from mpi4py import MPI

import numpy as np
import pytest
from meshes import distorted_box
from schemes.sample_flows import (
    POINTS,
    advanced,
    assert_agree,
    eddies,
    observed,
    rotated,
    rotation,
    sample_flow,
    worst_residual,
)

import dolfinx_enstrophy as de

ELEMENTS = ["scott-vogelius", "de-rham"]
FREE = ["box", "channel", "torus"]
FORMULATIONS = ["streamfunction", "mixed", "reparametrised"]
# Each is a flow, elements, a formulation and a boundary method.
ON_TWO_RANKS = [
    (name, "scott-vogelius", form, "vorticity") for name in FREE for form in FORMULATIONS
]
ON_THREE_RANKS = [
    *ON_TWO_RANKS,
    ("two holes", "de-rham", "streamfunction", "vorticity"),
    ("two holes", "scott-vogelius", "mixed", "traction"),
    ("through-flow", "scott-vogelius", "streamfunction", "vorticity"),
    ("ring", "de-rham", "mixed", "vorticity"),
    ("two cells", "scott-vogelius", "streamfunction", "vorticity"),
    ("two cells", "de-rham", "mixed", "vorticity"),
    ("two cells", "de-rham", "mixed", "traction"),
]


@cache
def outcome(name, elements, formulation="streamfunction", method="vorticity", solver="auto"):
    flow = sample_flow(name, reynolds=10 if method == "traction" else 100)
    simulation = advanced(
        flow, elements=elements, formulation=formulation, boundary_method=method, solver=solver
    )
    assert worst_residual(simulation) < 1e-9
    return observed(simulation, flow.boundaries)


@pytest.mark.parametrize("formulation", FORMULATIONS[1:])
@pytest.mark.parametrize("name", FREE)
def test_the_three_formulations_agree(name, formulation):
    ours, theirs = (
        outcome(name, "scott-vogelius", form, "vorticity")
        for form in (formulation, FORMULATIONS[0])
    )
    assert_agree(ours, theirs, 1e-8)


@pytest.mark.parametrize("elements", ELEMENTS)
@pytest.mark.parametrize("name", ["through-flow", "belts", "oblique", "two holes", "free holes"])
def test_stream_functions_miss_no_velocity_of_the_mixed_formulation(name, elements):
    assert_agree(outcome(name, elements, "mixed"), outcome(name, elements), 1e-8)


@pytest.mark.parametrize("formulation", FORMULATIONS[:2])
def test_the_trimmed_complex_gives_the_same_flow(formulation):
    full, trimmed = (
        outcome("two holes", "de-rham"),
        outcome("two holes", "de-rham-trimmed", formulation),
    )
    same = ["velocity", "vorticity", "energy", "enstrophy"]  # its pressures have a degree more
    assert_agree(*({name: seen[name] for name in same} for seen in (full, trimmed)), 1e-8)


@pytest.mark.parametrize(("name", "elements"), [("channel", ELEMENTS[0]), ("oblique", ELEMENTS[1])])
def test_newtons_method_finds_the_same_solution(name, elements):
    assert_agree(outcome(name, elements, solver="newton"), outcome(name, elements), 1e-9)


def outcomes(choices):
    return {choice: outcome(*choice) for choice in choices}


def outcomes_with_idle_ranks():
    holes, pair = sample_flow("two holes").domain, sample_flow("two cells").domain
    assert 0 in MPI.COMM_WORLD.allgather(len(holes.facets("left")))
    assert 0 in MPI.COMM_WORLD.allgather(pair.mesh.topology.index_map(2).size_local)
    return outcomes(ON_THREE_RANKS)


def test_two_ranks_agree_with_one(on_ranks):
    serial = outcomes(ON_TWO_RANKS)
    for choice, seen in on_ranks(2, outcomes, ON_TWO_RANKS).items():
        assert_agree(seen, serial[choice], 1e-8)


def test_three_ranks_agree_with_one_though_some_own_no_inlet_or_no_cell(on_ranks):
    serial = outcomes(ON_THREE_RANKS)
    for choice, seen in on_ranks(3, outcomes_with_idle_ranks).items():
        assert_agree(seen, serial[choice], 1e-8)


def in_other_units(elements, formulation, closed, length=1.0, speed=1.0, angle=0.0):
    """One flow, described in other units and axes, and its results converted back."""
    turn = rotation(angle)

    def converted(field):
        return lambda x: speed * turn @ np.array(field(turn.T @ x[:2] / length))

    domain = rotated(distorted_box((3, 3), bounds=[(0, length)] * 2), angle)
    walls = {
        "left": de.Dirichlet(converted(lambda x: (x[1] * (2 - x[1]), 0 * x[1]))),
        "right": de.Traction(0.3 * speed**2),
        "bottom": de.Slip(2 / length),
        "top": de.FreeSlip(),
    }
    if closed:
        walls |= {"left": de.FreeSlip(), "right": de.NoSlip()}
    flow = de.Flow(
        domain, reynolds=50 / (length * speed), boundaries=walls, initial=converted(eddies)
    )
    simulation = advanced(
        flow, dt=0.02 * length / speed, elements=elements, formulation=formulation
    )
    points = length * POINTS @ turn.T
    assert 0 < worst_residual(simulation) < 1e-9
    return {
        "velocity": simulation.probe(points) @ turn / speed,
        "vorticity": simulation.probe(points, "vorticity") * length / speed,
        "pressure": simulation.probe(points, "pressure") / speed**2,
        "force": simulation.force("bottom") @ turn / (length * speed**2),
        "enstrophy": simulation.history["enstrophy"] / speed**2,
    }


@pytest.mark.parametrize(("formulation", "closed"), [("streamfunction", False), ("mixed", True)])
@pytest.mark.parametrize("elements", ELEMENTS)
def test_units_and_axes_do_not_matter(elements, formulation, closed):
    plain = in_other_units(elements, formulation, closed)
    for change in ({"length": 1e-4, "angle": 0.7}, {"length": 1e4, "speed": 1e-3, "angle": 1e-7}):
        assert_agree(in_other_units(elements, formulation, closed, **change), plain, 1e-8)
