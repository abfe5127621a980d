"""Times the steps of one simulation. Each function here is called in a process of its own."""

import tempfile
import time
from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack
from functools import wraps
from typing import Any
from unittest import mock

from mpi4py import MPI

import numpy as np
from petsc4py import PETSc

import dolfinx_enstrophy as de
from benchmarks.convergence_rates_measures import open_duct
from dolfinx_enstrophy.cases import CASES
from dolfinx_enstrophy.cases.case import published
from dolfinx_enstrophy.convergence.meshes import mesh_of
from dolfinx_enstrophy.convergence.problem import flow_of
from dolfinx_enstrophy.diagnostics import Ledger
from dolfinx_enstrophy.io.record import Record
from dolfinx_enstrophy.linalg.krylov import Krylov

WORLD = MPI.COMM_WORLD
_SUMS = ("VecNorm", "VecDot", "VecMDot", "VecReduceComm")
"""PETSc's events that sum over all ranks."""


def timed(simulation: de.Simulation, steps: int) -> dict[str, Any]:
    """Take some steps, and say what they took."""
    totals: Counter[str] = Counter()

    def clocked(method: Callable) -> Callable:
        @wraps(method)
        def call(*arguments: Any) -> Any:
            start = time.perf_counter()
            result = method(*arguments)
            totals["budgets"] += time.perf_counter() - start
            return result

        return call

    def counted(
        solver: Krylov, rhs: np.ndarray, refinements: int = 0, solve: Callable = Krylov.solve
    ) -> np.ndarray:
        before, solution = solver.iterations, solve(solver, rhs, refinements)
        totals["krylov"] += solver.iterations - before
        return solution

    PETSc.Log.begin()
    seconds = []
    with ExitStack() as stack:
        stack.enter_context(mock.patch.object(Ledger, "after", clocked(Ledger.after)))
        stack.enter_context(mock.patch.object(Record, "add", clocked(Record.add)))
        stack.enter_context(mock.patch.object(Krylov, "solve", counted))
        for step in range(steps):
            if step == 1:  # The first also sets up what the budgets need.
                totals.clear()
            start = time.perf_counter()
            simulation.step()
            seconds.append(time.perf_counter() - start)
    log = lambda event: PETSc.Log.Event(event).getPerfInfo()
    return {
        "seconds": seconds,
        "unknowns": simulation._evolution.unknowns,
        "history": {name: column.tolist() for name, column in simulation.history.items()},
        "messages": log("SNESSolve")["numMessages"],
        "bytes": log("SNESSolve")["messageLength"],
        "sums": sum(log(event)["count"] for event in _SUMS),
        **totals,
    }


def case(name: str, steps: int, *, factors: str = "own", **changes: Any) -> dict[str, Any] | None:
    """A case's first steps, with their history written but none of the case's own monitors.

    With the `factors` "mumps" or "cholmod", that library takes the place of the condensation.
    CHOLMOD leaves the matrices that are not positive definite to MUMPS.
    """
    if factors != "own":
        mock.patch("dolfinx_enstrophy.linalg.direct._can_order", return_value=False).start()
    if factors == "cholmod":
        from benchmarks.peers.cholmod import factorise

        mock.patch("dolfinx_enstrophy.linalg.direct.Factorisation", factorise).start()
    began = time.perf_counter()
    chosen = CASES[name]()
    setup = chosen.setup().changed(**changes)
    with tempfile.TemporaryDirectory() as folder:
        simulation = de.Simulation(
            chosen.flow_for(setup),
            dt=setup.dt,
            adaptive=setup.adaptive,
            out=WORLD.bcast(folder),
            fields=[],
            checkpoint_every=de.Every(steps=10**6),
            **vars(setup.settings),
        )
        result = {"setup": time.perf_counter() - began} | timed(simulation, steps)
        WORLD.Barrier()
    return result if WORLD.rank == 0 else None


def duct(cells: int, steps: int) -> dict[str, Any] | None:
    """A manufactured flow through a duct at Re 100, by the iterative solver, with Δt = h/4."""
    exact = open_duct(100).frozen(1)
    flow = flow_of(exact, mesh_of(exact.region, cells))
    method = published(degree=1, integrator="euler", solver="iterative").given
    simulation = de.Simulation(flow, dt=0.25 / cells, **method)
    result, spaces = timed(simulation, steps), simulation._evolution._operators.spaces
    fields = (spaces.gauge, spaces.vorticity, spaces.velocity, spaces.pressure)
    result["fields"] = sum(space.dimension for space in fields)
    return result if WORLD.rank == 0 else None


def channel(dim: int, cells: int, steps: int) -> dict[str, Any] | None:
    """From an inlet to an outlet at Re 200, by the iterative solver and otherwise the defaults.

    The channel is 2.1 long, with `cells` across it, and the Courant number is 0.9.
    """
    sides = (round(2.1 * cells), cells, cells)[:dim]
    domain = de.Domain.box([(0, 2.1), (0, 1), (0, 1)][:dim], sides)
    inlet = lambda x: (1.5 * np.prod(4 * x[1:dim] * (1 - x[1:dim]), axis=0), 0, 0)[:dim]
    ends = {"left": de.Dirichlet(inlet), "right": de.Outlet()}
    walls = dict.fromkeys(domain.boundaries, de.NoSlip()) | ends
    flow = de.Flow(domain, reynolds=200, boundaries=walls)
    simulation = de.Simulation(flow, dt=0.6 / cells, scheme="upwind", solver="iterative")
    result = timed(simulation, steps) | {"cells": domain.mesh.topology.index_map(dim).size_global}
    return result if WORLD.rank == 0 else None
