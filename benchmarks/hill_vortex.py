"""Time a step of the Hill vortex with the default solver and with Newton's method.

    python benchmarks/hill_vortex.py [--cells 5]

Each takes two steps of implicit Euler in a process of its own, and the second is timed. That is
the default's worst, as its first guess has no history yet. The exit status is 1 if it is less than
five times as fast, or if the two disagree. Newton's method needs 16 GB, or 8 GB with `--cells 4`.
"""

import argparse
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context


def measure(cells: int, solver: str) -> tuple[float, float, list[float]]:
    """The CPU seconds of the second step, the peak memory in GB, and the state after it."""
    from dolfinx_enstrophy.cases import HillVortex

    simulation = HillVortex().run(
        cells=cells, integrator="euler", solver=solver, t_end=1e-3, progress=False
    )
    start = time.process_time()
    simulation.step()
    seconds = time.process_time() - start
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9
    print(f"{solver}: {seconds:.3g} s a step, {memory:.3g} GB\n{simulation}", flush=True)
    names = ("energy", "enstrophy", "helicity")
    return seconds, memory, [simulation.history[name][-1] for name in names]


def main() -> int:
    """Run both, and compare."""
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--cells", type=int, default=5, help="cubes along a side")
    cells = parser.parse_args().cells
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        default, newton = pool.map(measure, [cells] * 2, ["auto", "newton"])
    speed_up = newton[0] / default[0]
    gap = max(abs(ours / theirs - 1) for ours, theirs in zip(default[2], newton[2], strict=True))
    print(f"{speed_up:.3g} times as fast, in 1/{newton[1] / default[1]:.2g} of the memory.")
    print(f"Energy, enstrophy and helicity differ by at most {gap:.1e}.")
    return int(not (speed_up >= 5 and gap < 1e-8))


if __name__ == "__main__":
    sys.exit(main())
