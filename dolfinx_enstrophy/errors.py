"""The two errors that users catch, and the means to raise them on every rank."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from mpi4py import MPI


class InputError(ValueError):
    """A mesh, setting or datum that cannot be used. Raised on every rank."""


class SolverError(RuntimeError):
    """A solve that failed. Raised on every rank, and the last good state is kept."""


def require_choice(what: str, value: object, choices: Iterable[str]) -> None:
    """Refuse a name that is not among the choices, and list them."""
    names = list(choices)
    if not isinstance(value, str) or value not in names:
        raise InputError(f"Unknown {what} {value!r}. Choose from: {', '.join(names)}.")


@contextmanager
def collectively(comm: MPI.Comm) -> Iterator[None]:
    """Raise on every rank an exception that the block raises on any.

    The block must not communicate: a rank that leaves it early would be waited for.
    """
    failure = None
    try:
        yield
    except Exception as error:
        failure = error
    if not comm.allreduce(failure is not None, op=MPI.LOR):
        return
    report: tuple[type[Exception], str] | None
    if failure is None:
        report = None
    elif isinstance(failure, InputError | SolverError):
        report = (type(failure), str(failure))
    else:
        report = (RuntimeError, f"Rank {comm.rank} raised {type(failure).__name__}: {failure}")
    kind, message = next(entry for entry in comm.allgather(report) if entry is not None)
    raise failure or kind(message)
