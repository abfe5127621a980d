"""The largest problems that are accepted, so that a slip of the keyboard is refused at once."""

import ctypes
import math
import os
from contextlib import suppress
from pathlib import Path

from mpi4py import MPI

from dolfinx_enstrophy.errors import InputError, collectively

MOST_CELLS = 10**8
MOST_STEPS = 10**7
MEMORY_VARIABLE = "DOLFINX_ENSTROPHY_MEMORY"
DIRECT, EXPLICIT, ITERATIVE = 0.35, 0.1, 0.1
"""The least shares of `memory_estimate` that runs take, by how they solve.

They lie below what benchmarks/memory_estimate.py finds, so that no problem that fits is refused.
"""
_FACTORS = 1200.0
"""With this the estimate is well above what `wake-3d` takes, and a duct of 16³ cubes."""
_SMALL_FACTORS = 1e8
"""Factors of fewer bytes are made with no check."""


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


def memory_estimate(dim: int, cells: int, degree: int = 1, *, split: bool = False) -> float:
    """The scale of the bytes that a simulation needs. The defaults are those of the cheapest.

    Matrices and their factors grow with the square of a cell's velocity unknowns, and factors
    faster than the number of cells, which is left out.

    Args:
        dim: The dimension.
        cells: How many the mesh has.
        degree: That of the velocity.
        split: Whether the velocity is continuous on split cells, and so needs no facet terms.
    """
    unknowns = dim * math.comb(degree + dim, dim)
    return cells * unknowns**2 * (100.0 * (dim + 1) if split else 300.0 * dim)


def factor_estimate(cells: int, degree: int) -> float:
    """About the bytes that a penalty method takes in 3D with direct solvers, on a cube.

    Nested dissection stores some multiple of the square of the first separator, which is a layer
    of cells.
    """
    separator = cells ** (2 / 3) * math.comb(degree + 2, 2)
    return memory_estimate(3, cells, degree) + _FACTORS * separator**2


def available_memory(comm: MPI.Comm) -> float:
    """The bytes that the machines of these ranks have. Collective."""
    with collectively(comm):
        stated = _stated_memory()
    machines = dict(comm.allgather((MPI.Get_processor_name(), _machine_memory())))
    return comm.bcast(stated) or sum(machines.values())


def require_room(comm: MPI.Comm, dim: int, cells: int) -> None:
    """Refuse a mesh on which nothing could be simulated, before it is made. Collective."""
    require_cells(cells)
    require_memory(comm, cells, ITERATIVE * memory_estimate(dim, cells))


def require_memory(comm: MPI.Comm, cells: int, needed: float) -> None:
    """Refuse a problem that the machines of these ranks cannot hold. Collective."""
    _require(comm, needed, f"Simulating on {cells:,} cells")


def require_factors(comm: MPI.Comm, unknowns: int, size: float) -> None:
    """Refuse factors of some bytes on this rank, if the memory in use leaves no room for them."""
    if comm.allreduce(size) > _SMALL_FACTORS:
        needed = comm.allreduce(size + _memory_in_use())
        _require(comm, needed, f"With the factors of a matrix of {unknowns:,} unknowns, the run")


def _require(comm: MPI.Comm, needed: float, what: str) -> None:
    available = available_memory(comm)
    if needed > available:
        raise InputError(
            f"{what} would take over {needed / 1e9:,.1f} GB of memory, and "
            f"there are {available / 1e9:,.1f} GB. Use fewer cells, a lower degree or more "
            f"machines. To try anyway, set the environment variable {MEMORY_VARIABLE}=inf."
        )


def _memory_in_use() -> float:
    """The bytes that this process holds and shares with no other, or zero if that is unknown."""
    with suppress(OSError):
        _, resident, shared, *_ = map(int, Path("/proc/self/statm").read_text().split())
        return (resident - shared) * os.sysconf("SC_PAGE_SIZE")
    return 0


def return_free_memory() -> None:
    """Hand the heap's free pages back to the system, where the C library can."""
    with suppress(AttributeError, OSError):
        ctypes.CDLL(None).malloc_trim(0)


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
