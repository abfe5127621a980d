"""Compare the estimate by which large problems are refused with the memory that a step takes.

    python benchmarks/memory_estimate.py [DIM/CELLS/ELEMENTS/DEGREE/INTEGRATOR/SCHEME[/SOLVER] ...]

Each problem is a box between free-slip walls, in a process of its own. What it takes is the growth
of the peak resident memory from a tiny mesh, which compiles the forms, to the given one. The exit
status is 1 if an estimate is above that, as a problem that fits could then be refused.
"""

import resource
import subprocess
import sys

PROBLEMS = (
    "2/60/de-rham/1/midpoint/unstabilised",
    "2/12/de-rham/4/midpoint/unstabilised",
    "2/30/scott-vogelius/2/midpoint/unstabilised",
    "2/30/scott-vogelius/2/midpoint/enstrophy",
    "2/60/de-rham/1/explicit/enstrophy",
    "2/12/de-rham/4/explicit/enstrophy",
    "2/30/scott-vogelius/2/explicit/enstrophy",
    "3/4/de-rham-hybrid/2/explicit/upwind",
    "3/7/de-rham-hybrid/1/midpoint/unstabilised",
    "3/4/de-rham-hybrid/2/midpoint/enstrophy",
    "3/3/scott-vogelius/3/midpoint/unstabilised",
    "3/3/scott-vogelius/3/midpoint/enstrophy",
    "2/60/de-rham/2/midpoint/upwind/iterative",
    "3/10/de-rham-hybrid/1/midpoint/upwind/iterative",
    "3/6/de-rham-hybrid/2/midpoint/upwind/iterative",
)


def measure(problem: str) -> int:
    """Take a step, and print the estimate and the need."""
    import dolfinx_enstrophy as de
    from dolfinx_enstrophy.evolution import needed_memory
    from dolfinx_enstrophy.settings import Settings

    dim, cells, elements, degree, integrator, scheme, *solver = problem.split("/")
    method = {"elements": elements, "degree": int(degree), "integrator": integrator}
    method["solver"] = solver[0] if solver else "direct"
    peaks = []
    for count in (1, int(cells)):
        domain = de.Domain.box([(0, 1)] * int(dim), count)
        walls = dict.fromkeys(domain.boundaries, de.FreeSlip())
        swirl = lambda x: (x[1], -x[0], x[0])[: int(dim)]
        flow = de.Flow(domain, reynolds=100, boundaries=walls, initial=swirl)
        de.Simulation(flow, dt=1e-4, scheme=scheme, **method).step()
        peaks.append(1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
    taken, estimate = peaks[1] - peaks[0], needed_memory(flow, Settings(scheme=scheme, **method))
    print(f"{problem:45} takes {taken / 1e6:6.0f} MB; the estimate is {estimate / taken:.2f} of it")
    return int(estimate > taken)


if __name__ == "__main__":
    problems = sys.argv[1:] or PROBLEMS
    if len(problems) == 1:
        sys.exit(measure(problems[0]))
    sys.exit(max(subprocess.call([sys.executable, __file__, problem]) for problem in problems))
