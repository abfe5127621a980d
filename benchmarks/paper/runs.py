"""Each simulation that the paper reports, and how to make or resume one."""

import json
import shutil
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from mpi4py import MPI  # noqa: F401

import numpy as np
import ufl
from dolfinx import fem
from matplotlib.figure import Figure

import dolfinx_enstrophy as de
from benchmarks.paper.remeshed import RemeshedWake
from dolfinx_enstrophy.cases import HillVortex, KelvinHelmholtz, Wake2D, Wake3D
from dolfinx_enstrophy.cases.case import Case, Setup
from dolfinx_enstrophy.io.guards import replace_atomically

WAKE_SCHEMES = ("enstrophy", "meevc", "unstabilised")
HILL_SCHEMES = ("enstrophy", "helicity", "unstabilised")
SWEEP = {share: f"sphere-sigma-{share}" for share in (0, 0.03, 0.1, 0.3, 0.5, 1)}
"""The run for each of the paper's values of σ̄/σ."""
SWEEP[0.3] = "sphere-bdf2-enstrophy"
RESULT = "result.json"

#: The cells, the steps and the degree of each case in the quick mode.
_QUICK = {
    KelvinHelmholtz: {"cells": 8, "t_end": 1},
    HillVortex: {"cells": 3, "t_end": 0.004},
    Wake2D: {"cells": 2, "t_end": 1},
    **{wake: {"cells": 5, "degree": 1, "t_end": 0.4} for wake in (Wake3D, RemeshedWake)},
}


@dataclass(frozen=True)
class Run:
    """A case, its changes from the published set-up, and the top of its speed's colour scale."""

    case: Case
    changes: dict[str, Any] = field(default_factory=dict)
    speed: float | None = None

    def setup(self, quick: bool) -> Setup:
        """What is run."""
        setup = self.case.setup().changed(
            **self.changes | (_QUICK[type(self.case)] if quick else {})
        )
        # A run that needs steps forty times shorter than the others has failed.
        return replace(setup, adaptive=setup.adaptive and replace(setup.adaptive, dt_min=0.005))


def _runs() -> Iterator[tuple[str, Run]]:
    for walls in ("slip", "dirichlet"):
        for scheme in ("enstrophy", "unstabilised"):
            changes = {"scheme": scheme, "boundary_method": "traction"}
            yield f"shear-{walls}-{scheme}", Run(KelvinHelmholtz(walls=walls), changes, 1.2)
        faint = KelvinHelmholtz(walls=walls, amplitude=1e-5)
        yield f"shear-{walls}-faint", Run(faint, {"scheme": "unstabilised", "t_end": 4})
    for scheme in WAKE_SCHEMES:
        yield f"cylinder-{scheme}", Run(Wake2D(), {"scheme": scheme}, 5)
    hill = HillVortex(orders="truncated")
    for integrator in ("euler", "midpoint"):
        for scheme in HILL_SCHEMES:  # The paper's peaks are those of twice the step that it prints.
            changes = {"scheme": scheme, "integrator": integrator, "dt": 2e-3}
            yield f"hill-{integrator}-{scheme}", Run(hill, changes)
    changes = {"scheme": "unstabilised", "integrator": "euler", "t_end": 0.15}
    yield "hill-euler-printed-step", Run(hill, changes)
    for integrator in ("bdf2", "midpoint"):
        for scheme in WAKE_SCHEMES:
            changes = {"scheme": scheme, "integrator": integrator}
            if (scheme, integrator) == ("meevc", "bdf2"):  # The paper fails at t = 5.2.
                changes["t_end"] = 12
            yield f"sphere-{integrator}-{scheme}", Run(Wake3D(), changes, 1.5)
        t_end = 7 if integrator == "bdf2" else 50
        changes = {"scheme": "meevc", "integrator": integrator, "t_end": t_end}
        yield f"sphere-{integrator}-remeshed", Run(RemeshedWake(), changes)
    for share, name in SWEEP.items():
        if "sigma" in name:
            t_end = 2.2 if share == 1 else 10  # By then it diverges, at 25 s a step.
            yield name, Run(Wake3D(), {"reduced_penalty": 50 * share, "t_end": t_end})
    yield "sphere-sigma-multipliers", Run(Wake3D(), {"delta": 0, "t_end": 10})
    for scheme in WAKE_SCHEMES[::2]:  # The paper's curves last cross at t = 28.
        changes = {"scheme": scheme, "integrator": "bdf2", "t_end": 30}
        yield f"sphere-remeshed-{scheme}", Run(RemeshedWake(), changes)


RUNS = dict(_runs())


def _on_cylinder(simulation: de.Simulation) -> float:
    """γ‖u‖² on the cylinder."""
    u = simulation.velocity
    x = ufl.SpatialCoordinate(u.function_space.mesh)
    near = ufl.conditional(ufl.dot(x, x) < 0.5, Wake2D.friction, 0)
    return fem.assemble_scalar(fem.form(near * ufl.dot(u, u) * ufl.ds))


def _circulation(simulation: de.Simulation) -> float:
    return fem.assemble_scalar(fem.form(simulation.vorticity * ufl.dx))


def make(name: str, folder: str, quick: bool) -> dict[str, Any]:
    """Run to the end, or to a failure, from the checkpoint if there is one."""
    run, out, start = RUNS[name], Path(folder, name), time.process_time()
    case, setup = run.case, run.setup(quick)
    monitors = dict(case.monitors())
    if isinstance(case, Wake2D):
        monitors["friction"] = (de.Every(steps=5), _on_cylinder)
    if isinstance(case, KelvinHelmholtz):
        monitors["circulation"] = (de.Every(steps=10), _circulation)
    resumed = (out / "checkpoint.h5").exists()
    if out.exists() and not resumed:  # It was stopped before its first step.
        shutil.rmtree(out)
    simulation = de.Simulation(
        case.flow_for(setup),
        dt=setup.dt,
        adaptive=setup.adaptive,
        out=out,
        fields=[],
        checkpoint_every=de.Every(seconds=60),
        restart=resumed,
        monitors=monitors,
        **vars(setup.settings),
    )
    clock = out / "seconds.txt"
    before = float(clock.read_text()) if clock.exists() else 0.0
    seconds = lambda: before + time.process_time() - start
    callbacks = [(de.Every(seconds=60), lambda _: clock.write_text(f"{seconds():.1f}"))]
    stops = {"half": setup.t_end / 2} if isinstance(case, Wake2D) else {}
    failed = True
    try:
        with suppress(de.SolverError):
            for label, t in (stops | {"end": setup.t_end}).items():
                if simulation.t <= t:
                    simulation.run(t, callbacks=callbacks, progress=False)
                    _draw(simulation, run.speed, out / f"speed-{label}.png")
            failed = False
    finally:
        clock.write_text(f"{seconds():.1f}")
    result = {"failed": failed, "seconds": round(seconds(), 1)}
    replace_atomically(out / RESULT, json.dumps(result).encode())
    return result


def _draw(simulation: de.Simulation, limit: float | None, path: Path) -> None:
    if limit:
        long = np.ptp(simulation.flow.domain.mesh.geometry.x[:, 0]) > 2
        figure = Figure(figsize=(7, 2.4) if long else (4.4, 3.7), layout="constrained")
        simulation.plot(figure.add_subplot(), "velocity", limit=limit)
        figure.savefig(path, dpi=100)
