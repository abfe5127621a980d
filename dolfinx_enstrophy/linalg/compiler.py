"""Sharing FFCx's cache with other runs, which may be compiling, or may have been killed at it.

FFCx marks a form as being compiled by creating its C file, and whoever finds that file waits. So
a run that is killed there blocks all later ones. We also hold a lock, which the system releases
when a process dies: a C file that is unfinished while we hold its lock has been abandoned.
"""

import fcntl
import re
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from mpi4py import MPI

from dolfinx import jit

_BRIEFLY, _PATIENTLY = {"timeout": 2}, {"timeout": 300}


def compiled[T](comm: MPI.Comm, signature: str, compile_: Callable[[dict[str, int]], T]) -> T:
    """Call a function of DOLFINx's `jit_options`, clearing what a killed run left. Collective."""
    with ExitStack() as stack:
        if not comm.bcast(comm.rank == 0 and stack.enter_context(_locked(signature))):
            return compile_(_PATIENTLY)
        try:
            return compile_(_BRIEFLY)
        except (TimeoutError, RuntimeError) as error:  # DOLFINx raises the latter in parallel
            message = comm.bcast(str(error))
            abandoned = re.search(r"timed out.*remove (.*libffcx_\w+\.c)\)", message)
            if not abandoned and "cache load failed" not in message:  # as on a slow network disk
                raise
        if abandoned and comm.rank == 0:
            Path(abandoned[1]).unlink(missing_ok=True)
        return compile_(_PATIENTLY)


@contextmanager
def _locked(signature: str) -> Iterator[bool]:
    """Wait for the signature's byte of one file, and say whether the file system could lock it."""
    folder = jit.get_options()["cache_dir"]
    with ExitStack() as stack:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            file = stack.enter_context((folder / "dolfinx-enstrophy.lock").open("ab"))
            fcntl.lockf(file, fcntl.LOCK_EX, 1, zlib.crc32(signature.encode()) // 2)
            held = True
        except OSError:
            held = False
        yield held
