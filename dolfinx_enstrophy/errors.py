"""The two errors that users catch, and the means to raise them on every rank."""

import sys
import time
import traceback
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from types import TracebackType

from mpi4py import MPI


class InputError(ValueError):
    """A mesh, setting or datum that cannot be used. Raised on every rank."""


class SolverError(RuntimeError):
    """A solve that failed. Raised on every rank, and the last good state is kept."""


def require_choice(what: str, value: object, choices: Iterable[str]) -> None:
    """Refuse a name that is not among the choices, and list them."""
    names = list(choices)
    if not isinstance(value, str) or value not in names:
        listed = printable(", ".join(names))
        raise InputError(f"Unknown {what} {value!r}. Choose from: {listed}.")


def printable(text: str) -> str:
    """The text with its control characters spelt out, so that a terminal obeys none of them."""
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)


@contextmanager
def collectively(comm: MPI.Comm) -> Iterator[None]:
    """Raise on every rank an exception that the block raises on any.

    The block must not communicate: a rank that leaves it early would be waited for.
    """
    failure = None
    try:
        yield
    except BaseException as error:
        failure = error
    if not comm.allreduce(failure is not None, op=MPI.LOR):
        return
    echo = None if failure is None else _echo(failure, comm.rank)
    first = next(entry for entry in comm.allgather(echo) if entry is not None)
    try:
        raise failure or first
    finally:
        del failure, first  # or a cycle would keep all that the traceback refers to


def _echo(error: BaseException, rank: int) -> BaseException:
    """What the other ranks raise."""
    if isinstance(error, InputError | SolverError | KeyboardInterrupt):
        return type(error)(str(error))
    echo = RuntimeError(f"Rank {rank} raised {type(error).__name__}: {error}")
    echo.add_note("".join(traceback.format_tb(error.__traceback__)).rstrip())
    return echo


def end_job_on_uncaught_errors(comm: MPI.Comm) -> None:
    """Make an exception that nothing catches end all ranks, which would otherwise wait for ever.

    This applies only if the communicator is the whole job, and the user has no hook of their own.
    """
    whole = comm.size == MPI.COMM_WORLD.size > 1
    if whole and sys.excepthook is sys.__excepthook__ and not sys.flags.inspect:
        sys.excepthook = _end_job


def _end_job(kind: type[BaseException], error: BaseException, stack: TracebackType | None) -> None:
    world = MPI.COMM_WORLD
    try:
        sys.stdout.flush()
        if world.rank:  # The lowest rank that has an error speaks, and ends the others.
            time.sleep(3 + 7 * world.rank / world.size)
        sys.__excepthook__(kind, error, stack)
    finally:
        abort_job(130 if kind is KeyboardInterrupt else 1)


def abort_job(status: int) -> None:
    """End all ranks, once the launcher has had time to pass on what this one printed."""
    try:
        sys.stdout.flush()
        sys.stderr.flush()
        time.sleep(0.3)
    finally:
        MPI.COMM_WORLD.Abort(status)
