"""Error against cost for every scheme, for the manual's page on which scheme to use when.

    python -m benchmarks.comparison [smooth] [turbulence] [taylor-green] [shear]

Seconds are the processor's, for the set-up and the steps. A tiny run compiles the forms first.
"""

import time
from collections.abc import Callable, Iterator
from functools import cache

from mpi4py import MPI  # noqa: F401

import numpy as np
import ufl
from dolfinx import fem
from matplotlib.figure import Figure

import dolfinx_enstrophy as de
from benchmarks.pages import fill, main, save, table
from demos import spectral
from dolfinx_enstrophy.cases import KelvinHelmholtz, TaylorGreen3D
from dolfinx_enstrophy.convergence.meshes import mesh_of
from dolfinx_enstrophy.convergence.norms import Sample
from dolfinx_enstrophy.convergence.problem import flow_of
from dolfinx_enstrophy.convergence.runs import simulate
from symbolic import exact_flow

type Method = tuple[str, str]
type Experiment = Callable[..., tuple[de.Simulation, Callable[[], dict[str, float]]]]

PLANE = [
    *((scheme, "de-rham") for scheme in ("enstrophy", "meevc", "upwind", "unstabilised")),
    *((scheme, "scott-vogelius") for scheme in ("enstrophy", "unstabilised")),
]
SOLID = [
    *((scheme, "scott-vogelius") for scheme in ("enstrophy", "helicity", "unstabilised")),
    *((scheme, "de-rham-hybrid") for scheme in ("meevc", "upwind")),
]
_SMOOTH = exact_flow("free-slip-box", 1e4)
_TURBULENCE_END, _POINTS = 0.5, 512
_MORE_CUBES = {"de-rham-hybrid": 1.6}
"""Elements that are cheaper on a cube get more of them, so that the times overlap."""


def curl_enstrophy(simulation: de.Simulation) -> float:
    """½‖curl u‖², with the curl taken within the cells."""
    curl = ufl.curl(simulation.velocity)
    return fem.assemble_scalar(fem.form(ufl.inner(curl, curl) / 2 * ufl.dx))


def smooth(cells: int, steps: int | None = None, **method: str) -> tuple:
    """A manufactured flow at Re 10⁴ until t = 1, on distorted meshes."""
    flow = flow_of(_SMOOTH, mesh_of(_SMOOTH.region, cells))
    run = simulate(flow, 1 if steps is None else 0.01, steps or 8, integrator="gauss2", **method)

    def errors() -> dict[str, float]:
        sample = Sample.of(run)
        found = sample.errors(sample.exact(_SMOOTH, 1), _SMOOTH)
        return {"Error in u": found["velocity"], "Error in ∇u": found["gradient"]}

    return run, errors


@cache
def _resolved() -> np.ndarray:
    fine, coarse = (
        spectral.resolved(_TURBULENCE_END, points) for points in (_POINTS, _POINTS // 2)
    )
    change = fine.reshape(_POINTS, _POINTS, 2)[::2, ::2].reshape(-1, 2) - coarse
    print(f"Halving the reference's points changes it by {np.sqrt(2 * np.mean(change**2)):.1e}.")
    return fine


def turbulence(cells: int, steps: int | None = None, **method: str) -> tuple:
    """Decaying turbulence until t = 0.5, against a Fourier method."""
    domain = de.Domain.box([(0, 1), (0, 1)], cells, periodic="xy")
    flow = de.Flow(domain, reynolds=spectral.REYNOLDS, initial=spectral.eddies)
    run = simulate(flow, _TURBULENCE_END if steps is None else 0.01, steps or 4 * cells, **method)

    def errors() -> dict[str, float]:
        every_fourth = lambda values: values.reshape(_POINTS, _POINTS, 2)[::4, ::4].reshape(-1, 2)
        error = run.probe(every_fourth(spectral.grid(_POINTS))) - every_fourth(_resolved())
        shells = spectral.spectrum(_resolved())
        enstrophy = shells @ (2 * np.pi * np.arange(len(shells))) ** 2
        return {
            "Error in u": np.sqrt(2 * np.mean(error**2)),
            "‖εu‖² / true value": run.history["enstrophy"][-1] / enstrophy,
            "½‖curl u‖² / true value": curl_enstrophy(run) / enstrophy,
        }

    return run, errors


def taylor_green(cells: int, steps: int | None = None, **method: str) -> tuple:
    """The Taylor–Green vortex at Re 1600 until t = 3."""
    run = simulate(
        TaylorGreen3D().flow(cells, 1600), 3 if steps is None else 0.01, steps or 60, **method
    )
    gap = lambda enstrophy: abs(enstrophy / np.pi**3 / TaylorGreen3D.spectral[3] - 1)
    return run, lambda: {
        "Relative error in ‖εu‖²": gap(run.history["enstrophy"][-1]),
        "Relative error in ½‖curl u‖²": gap(curl_enstrophy(run)),
    }


def shear() -> None:
    """Write how each scheme changes the enstrophy of the shear flow."""
    rows = [["Scheme", "Change of ‖εu‖²", "Change of ½‖curl u‖²", "Change of energy", "Seconds"]]
    flow = KelvinHelmholtz().flow(32, 1e6)
    for scheme in ("enstrophy", "meevc", "upwind", "unstabilised"):
        run = de.Simulation(flow, dt=0.1, scheme=scheme)
        first, start = curl_enstrophy(run), time.process_time()
        run.run(10, progress=False)
        seconds, history = time.process_time() - start, run.history
        enstrophy, energy = (history[it][-1] / history[it][0] for it in ("enstrophy", "energy"))
        ratios = enstrophy, curl_enstrophy(run) / first, energy
        changes = (f"{it - 1:+,.3%}".replace("-", "−") for it in ratios)
        rows.append([scheme, *changes, f"{seconds:.0f}"])
    fill("comparison", "shear", table(rows))


def compare(experiment: Experiment, methods: list[Method], sizes: tuple[int, ...]) -> None:
    """Write an experiment's table, and plot its first measure against the time."""
    name, figure = (
        experiment.__name__.replace("_", "-"),
        Figure(figsize=(5.5, 3.8), layout="constrained"),
    )
    axes = figure.add_subplot(xlabel="Seconds", xscale="log", yscale="log")

    def measured(scheme: str, elements: str) -> Iterator[tuple[int, float, dict[str, float]]]:
        experiment(sizes[0] // 2 + 1, steps=1, scheme=scheme, elements=elements)
        factor = _MORE_CUBES.get(elements, 1)
        for cells in (round(factor * it) for it in sizes):
            start = time.process_time()
            try:
                _, errors = experiment(cells, scheme=scheme, elements=elements)
            except de.SolverError:
                yield cells, time.process_time() - start, {}
            else:
                yield cells, time.process_time() - start, errors()

    results = {method: list(measured(*method)) for method in methods}
    measures = list(next(errors for runs in results.values() for *_, errors in runs if errors))
    ends = np.array([[runs[0][1], runs[-1][1]] for runs in results.values()])
    budget = float(f"{np.sqrt(ends[:, 0].max() * ends[:, 1].min()):.1g}")
    rows = [["Scheme", "Elements", "Cells", "Seconds", *measures, f"{measures[0]} at {budget:g} s"]]
    for (scheme, elements), runs in results.items():
        points = np.array([(seconds, it.get(measures[0], np.nan)) for _, seconds, it in runs])
        slope, level = np.polyfit(*np.log(points.T), 1)
        at_budget = f"{np.exp(level) * budget**slope:.2g}"
        for cells, seconds, errors in runs:
            values = (f"{errors[measure]:.3g}" if errors else "fails" for measure in measures)
            rows.append([scheme, elements, cells, f"{seconds:.1f}", *values, at_budget])
            at_budget = ""
        axes.plot(*points.T, "o-", label=f"{scheme}, {elements}")
    axes.set_ylabel(measures[0])
    axes.legend(fontsize="small")
    fill("comparison", name, table(rows))
    save(figure, f"comparison-{name}")


if __name__ == "__main__":
    main(
        __doc__,
        {
            "smooth": lambda: compare(smooth, PLANE, (16, 32)),
            "turbulence": lambda: compare(turbulence, PLANE, (12, 24)),
            "taylor-green": lambda: compare(taylor_green, SOLID, (2, 3)),
            "shear": shear,
        },
    )
