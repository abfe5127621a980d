"""Objects that are dropped are freed, and dropping them never blocks."""

import gc
import weakref
from pathlib import Path
from unittest import mock

from mpi4py import MPI

import numpy as np
import pytest
from dolfinx import fem

import dolfinx_enstrophy as de
from dolfinx_enstrophy.linalg import Matrix
from dolfinx_enstrophy.linalg.spare import release, spare
from dolfinx_enstrophy.schemes.constraints import Constraints
from dolfinx_enstrophy.schemes.solvers import Direct
from dolfinx_enstrophy.spaces import Harmonics, complexes

TYPOS = """
import dolfinx_enstrophy as de

box = lambda: de.Domain.box([(0, 1)] * 2, 4, periodic="x")
walls = {"bottom": de.FreeSlip(), "top": de.FreeSlip()}
flow = lambda: de.Flow(box(), reynolds=1, boundaries=walls)
for typo in (
    lambda: de.Flow(box(), reynold=1),
    lambda: de.Simulation(flow(), dtt=1),
    lambda: de.Simulation(flow(), dt=1).run(typo=1),
    lambda: de.Simulation(flow(), dt=1).velocity.typo,
    lambda: box().typo,
):
    try:
        typo()
    except (TypeError, AttributeError):
        print("raised")
"""


def test_a_typo_raises_even_if_it_drops_the_last_reference_to_a_mesh(run_python):
    job = run_python("-c", TYPOS)
    assert (job.returncode, job.stdout.split(), job.stderr) == (0, ["raised"] * 5, "")


def test_memory_is_flat_over_steps_and_over_simulations(run_python):
    script = Path(__file__).resolve().parents[1] / "benchmarks" / "memory.py"
    job = run_python(script, "--steps", 100, "--simulations", 10, ranks=2)
    assert job.returncode == 0, job.stdout + job.stderr
    assert job.stdout.count("PETSc objects") == 2


@pytest.mark.parametrize(
    "method", [{}, {"scheme": "upwind"}, {"integrator": "explicit"}, {"scheme": "unstabilised"}]
)
def test_the_projection_is_made_once_and_kept_only_if_steps_need_it(method):
    box = de.Domain.box([(0, 1)] * 3, 3, periodic="xyz")
    flow = de.Flow(box, reynolds=10, initial=lambda x: (1 + 0 * x[0], 0, 0))
    made, make = [], Constraints._projection

    def watched(*arguments):
        made.append(weakref.ref(projection := make(*arguments)))
        return projection

    with mock.patch.object(Constraints, "_projection", watched):
        settings = {"scheme": "enstrophy", "elements": "de-rham", "degree": 1} | method
        simulation = de.Simulation(flow, dt=0.01, **settings)
        simulation.step()
    gc.collect()
    assert len(made) == 1
    assert (made[0]() is not None) == ("upwind" in method.values() or "integrator" in method)


def watch(monkeypatch, owner, name):
    """A list that gets a weak reference to each result of a function, or to its first part."""
    made, make = [], getattr(owner, name)

    def watched(*arguments):
        result = make(*arguments)
        made.append(weakref.ref(result[0] if isinstance(result, tuple) else result))
        return result

    monkeypatch.setattr(owner, name, watched)
    return made


def shear_layer(wall=de.FreeSlip, **method):
    box = de.Domain.box([(0, 1)] * 2, 6, periodic="x")
    initial = lambda x: (np.tanh(4 * x[1] - 2), np.sin(2 * np.pi * x[0]) * x[1] * (1 - x[1]))
    walls = dict.fromkeys(box.boundaries, wall())
    flow = de.Flow(box, reynolds=100, boundaries=walls, initial=initial)
    settings = {"scheme": "enstrophy", "elements": "scott-vogelius"} | method
    return de.Simulation(flow, dt=0.01, **settings)


@pytest.mark.parametrize(
    ("method", "idle"),
    [
        ({}, True),
        ({"formulation": "mixed"}, True),
        ({"delta": 1e-3}, False),
        ({"scheme": "unstabilised"}, False),
        ({"integrator": "explicit"}, False),
        ({"wall": de.NoSlip}, False),
    ],
)
def test_the_set_up_keeps_what_steps_need_and_no_more(monkeypatch, method, idle):
    """What it dropped and a step needed would be made a second time."""
    curls, pairs = (watch(monkeypatch, complexes, it) for it in ("inclusion", "condensed_pair"))
    simulation = shear_layer(**method)
    simulation.step()
    gc.collect()
    potentials = simulation._evolution._problem.subspaces._made.values()
    factorised = any("_inverse" in vars(it.potential) for it in potentials)
    assert (len(curls), len(pairs), pairs[0]()) == (1, 1, None)
    assert (curls[0]() is None, factorised) == (idle, not idle)


def test_fields_that_need_what_was_dropped_are_right_and_make_it_once(monkeypatch):
    with mock.patch("dolfinx_enstrophy.solving._has_idle_potential", return_value=False):
        whole = shear_layer()
    solvers, lean = watch(monkeypatch, Direct, "curl_curl"), shear_layer()
    for _ in range(2):
        whole.step()
        lean.step()
        for name in "vorticity", "pressure":
            ours, theirs = (getattr(it, name).x.array for it in (lean, whole))
            np.testing.assert_allclose(ours, theirs, rtol=0, atol=1e-11)
    assert [it() is not None for it in solvers] == [False, True]


def check_spare():
    class Owner:
        @spare
        def large(self):
            return Matrix.identity(comm, 2)

    comm, owner = MPI.COMM_WORLD, Owner()
    held = owner.large
    release(comm, owner, "large")
    assert owner.large is held
    release(comm, owner, "large")
    first, held = weakref.ref(held), held if comm.rank else None
    assert comm.rank or first() is None
    assert owner.large is not held  # on any rank, or the others would wait for rank 0
    return comm.size


def test_a_released_attribute_is_made_again_unless_every_rank_holds_it(on_ranks):
    assert on_ranks(2, check_spare) == 2


def test_output_leaves_no_field_waiting_for_the_cycle_collector(tmp_path):
    flow = de.Flow(de.Domain.box([(0, 1)] * 2, 3, periodic="xy"), reynolds=1, initial=(1, 0))
    every = {"fields_every": de.Every(steps=1), "checkpoint_every": de.Every(steps=1)}
    simulation = de.Simulation(flow, dt=1, scheme="unstabilised", out=tmp_path / "run", **every)

    def fields_after_a_step():
        simulation.step()
        return sum(type(thing) is fem.Function for thing in gc.get_objects())

    gc.disable()
    try:
        assert fields_after_a_step() == fields_after_a_step()
    finally:
        gc.enable()


def holders_of_a_vector_that_ten_dropped_matrices_held():
    identity = Matrix.identity(MPI.COMM_WORLD, 3)
    witness = identity.petsc.createVecLeft()
    for _ in range(10):
        (2 * identity).petsc.compose("witness", witness)
    Matrix.identity(MPI.COMM_WORLD, 3)
    return witness.getRefCount()


def test_dropped_matrices_do_not_pile_up_on_several_ranks(on_ranks):
    assert on_ranks(2, holders_of_a_vector_that_ten_dropped_matrices_held) == 1


def test_an_outlet_does_not_make_a_dense_field_for_each_of_its_unknowns():
    domain = de.Domain.box([(0, 1)] * 2, 6)
    ends = {"left": de.Dirichlet((1, 0)), "right": de.Outlet()}
    flow = de.Flow(
        domain, reynolds=10, boundaries=dict.fromkeys(domain.boundaries, de.FreeSlip()) | ends
    )
    spy = mock.patch.object(Harmonics, "__init__", autospec=True, side_effect=Harmonics.__init__)
    with spy as search:
        de.Simulation(flow, dt=0.1).step()
    assert sum(len(call.args[0].fields) for call in search.call_args_list) <= 1
