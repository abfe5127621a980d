"""Runs that use public names alone, so that any release can make them.

    python public_runs.py FUNCTION ARGUMENTS_AS_JSON

It prints the function's result, with the peak memory in GB, as one line of JSON.
"""

import json
import resource
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np

import dolfinx_enstrophy as de
from dolfinx_enstrophy import cases

sys.path.append(str(Path(__file__).resolve().parents[2] / "demos"))
import spectral


def turbulence(cells: int, t_end: float, reference: str, **method: Any) -> dict[str, float]:
    """The processor's seconds with the set-up, the error, and by how much the laws are missed."""
    began, domain = time.process_time(), de.Domain.box([(0, 1), (0, 1)], cells, periodic="xy")
    flow = de.Flow(domain, reynolds=spectral.REYNOLDS, initial=spectral.eddies)
    simulation = de.Simulation(flow, **method)
    simulation.run(t_end, progress=False)
    seconds, exact, history = time.process_time() - began, np.load(reference), simulation.history
    error = simulation.probe(spectral.grid(round(len(exact) ** 0.5))) - exact
    missed = max(
        abs(history[law][-1] - history[law][0] - history["dt"] @ history[f"{law}_viscous"])
        / history[law][0]
        for law in ("energy", "enstrophy")
    )
    error = np.linalg.norm(error) / np.linalg.norm(exact)
    return {"seconds": seconds, "error": error, "missed": missed, "steps": len(history["t"]) - 1}


def case(name: str, steps: int, **changes: Any) -> dict[str, float]:
    """The processor's seconds for the mean of a case's steps but the first."""
    chosen = cases.CASES[name]()
    t_end, times = steps * changes.get("dt", chosen.setup().dt), []
    step = de.Simulation.run

    def run(simulation: de.Simulation, end: float, **options: Any) -> None:
        step(simulation, end, callbacks=[lambda _: times.append(time.process_time())], **options)

    type(chosen).monitors, de.Simulation.run = lambda _: {}, run
    chosen.run(t_end=t_end, progress=False, **changes)
    return {"seconds": float(np.diff(times).mean())}


if __name__ == "__main__":
    result = {"turbulence": turbulence, "case": case}[sys.argv[1]](**json.loads(sys.argv[2]))
    unit = 1 if sys.platform == "darwin" else 1024
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9
    print("\n" + json.dumps(result | {"memory": memory}))
