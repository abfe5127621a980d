"""The largest problems that are accepted, so that a slip of the keyboard is refused at once."""

import math
import os
from contextlib import suppress
from pathlib import Path

from mpi4py import MPI

from dolfinx_enstrophy.errors import InputError, collectively

MOST_CELLS = 10**8
MOST_STEPS = 10**7
MEMORY_VARIABLE = "DOLFINX_ENSTROPHY_MEMORY"


def require_steps(span: float, dt: float) -> None:
    """Refuse a run of too many steps."""
    if span / dt > MOST_STEPS * (1 + 1e-9):
        raise InputError(
            f"The end time is {span / dt:.3g} time steps away, and a run takes at most "
            f"{MOST_STEPS:,}. Raise the step, or end sooner."
        )


def require_cells(cells: int) -> None:
    """Refuse a mesh of too many cells."""
    if cells > MOST_CELLS:
        raise InputError(f"That is too many cells: a mesh has at most {MOST_CELLS:,}.")


def memory_estimate(
    dim: int,
    cells: int,
    degree: int = 1,
    *,
    split: bool = False,
    stages: int = 1,
    mixed: bool = False,
) -> float:
    """The bytes that a simulation needs at its peak. The defaults are those of the cheapest.

    The assembled matrices grow with the square of the unknowns in a cell. The factors of n
    unknowns, ordered by nested dissection, grow as n log n in 2D and as n^(4/3) in 3D.

    Args:
        dim: The dimension.
        cells: How many the mesh has.
        degree: That of the velocity.
        split: Whether each cell is split at its barycentre.
        stages: The integrator's, which are solved for together.
        mixed: Whether the pressure is among the unknowns.
    """
    local = dim * math.comb(degree + dim, dim)
    pieces = cells * (dim + 1 if split else 1)
    unknowns = cells * local * (2 if split else 1)
    matrices = 150 * pieces * local**2
    factors = 30 * unknowns * math.log2(unknowns) if dim == 2 else 400 * unknowns ** (4 / 3)
    return (matrices + factors) * (1 + 0.25 * (stages**2 - 1)) * (1.5 if mixed else 1)


def require_memory(comm: MPI.Comm, cells: int, needed: float) -> None:
    """Refuse a problem that the machines of these ranks cannot hold. Collective."""
    with collectively(comm):
        stated = _stated_memory()
    machines = dict(comm.allgather((MPI.Get_processor_name(), _machine_memory())))
    available = comm.bcast(stated) or sum(machines.values())
    if needed > available:
        raise InputError(
            f"Simulating on {cells:,} cells would take some {needed / 1e9:,.3g} GB of memory, and "
            f"there are {available / 1e9:,.3g} GB. Use fewer cells, a lower degree or more "
            f"machines. To try anyway, set the environment variable {MEMORY_VARIABLE}=inf."
        )


def _stated_memory() -> float | None:
    if not (text := os.environ.get(MEMORY_VARIABLE)):
        return None
    with suppress(ValueError):
        if float(text) > 0:
            return 1e9 * float(text)
    raise InputError(f"{MEMORY_VARIABLE} must be a number of gigabytes, or inf, not {text!r}.")


def _machine_memory(root: Path = Path("/")) -> float:
    """The physical memory, or less if a container or a batch system allows less."""
    limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    with suppress(OSError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            if controllers in ("", "memory"):
                name = "memory.limit_in_bytes" if controllers else "memory.max"
                for folder in (own := Path(group.lstrip("/")), *own.parents):
                    with suppress(OSError, ValueError):  # absent, or "max"
                        file = root / "sys/fs/cgroup" / controllers / folder / name
                        limits.append(int(file.read_text()))
    return min(limits)
