"""The iterative solver as the mesh is refined."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks.pages import fill, table
from benchmarks.processes import apart

CELLS = {2: (25, 50, 100), 3: (5, 10, 20)}


def _rows(dim: int) -> Iterator[list[object]]:
    yield [
        *("Cells", "Unknowns", "A step", "Per unknown", "Peak memory", "Per unknown"),
        *("GMRES iterations", "‖div u‖", "Largest residual of a budget"),
    ]
    run = partial(apart, "benchmarks.performance.steps:channel", dim=dim, steps=3)
    run(cells=2)  # which compiles the forms
    for cells in CELLS[dim]:
        result = run(cells=cells)
        history, unknowns, later = result["history"], result["unknowns"], result["seconds"][1:]
        seconds, memory = np.mean(later), result["memory"]
        residual = max(history["energy_residual"] + history["enstrophy_residual"])
        yield [
            *(f"{result['cells']:,}", f"{unknowns:,}"),
            *(f"{seconds:.3g} s", f"{1e6 * seconds / unknowns:.0f} µs"),
            *(f"{memory:.3g} GB", f"{1e6 * memory / unknowns:.1f} kB"),
            f"{result['krylov'] / len(later):.0f}",
            *(f"{max(history['divergence']):.0e}", f"{residual:.0e}"),
        ]


SECTIONS = {
    f"channel-{dim}d": lambda dim=dim: fill("large", f"channel-{dim}d", table(_rows(dim)))
    for dim in CELLS
}
