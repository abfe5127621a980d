"""Keeping the ranks together when a file, a user's function or a signal stops one of them."""

import os
import signal
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from mpi4py import MPI

from dolfinx_enstrophy.errors import abort_job, collectively

#: How many seconds a rank whose callback has raised waits for the others, before it ends the job.
PATIENCE = 10.0

#: The signals that end a run in good order, and what Python does with each by default.
_DEFAULT_HANDLERS: dict[int, Any] = {
    signal.SIGINT: signal.default_int_handler,
    signal.SIGTERM: signal.SIG_DFL,
}


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Make an OSError from the block name a file, as that of a full disk does not."""
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from None


@contextmanager
def draft_of(path: Path) -> Iterator[Path]:
    """Give a file to write, which takes the place of `path` once it is whole and on the disk."""
    draft = path.with_name(f".{path.name}.part")
    try:
        with naming(path):
            yield draft
            with draft.open("r+b") as file:
                os.fsync(file.fileno())
            draft.replace(path)
    finally:
        with suppress(OSError):
            draft.unlink()


def replace_atomically(path: Path, content: bytes) -> None:
    """Write a file so that a reader finds the old content or the new, never a part."""
    with draft_of(path) as draft:
        draft.write_bytes(content)


@contextmanager
def writing(comm: MPI.Comm) -> Iterator[None]:
    """Like `collectively`, but an OSError on one rank is that same OSError on all."""
    failure = None
    with collectively(comm):
        try:
            yield
        except OSError as error:
            failure = error
    for reported in comm.allgather(failure):
        if reported is not None:
            raise failure or reported


@contextmanager
def users_code(
    comm: MPI.Comm, before_abort: Callable[[BaseException], None] = lambda _: None
) -> Iterator[None]:
    """Like `collectively`, for a block that may communicate.

    If one rank raises while others wait for it inside the block, no exception can reach them.
    That rank then prints its traceback, calls `before_abort`, and aborts the job.
    """
    if comm.size == 1:
        yield
        return
    private = comm.Dup()  # so that our messages never match the block's
    try:
        with collectively(private):
            try:
                yield
            except BaseException as error:
                if not _completes(private.Ibarrier()):
                    try:
                        traceback.print_exc()
                        before_abort(error)
                    finally:
                        abort_job(1)
                raise
            private.Ibarrier().Wait()
    finally:
        private.Free()


def _completes(request: MPI.Request) -> bool:
    deadline = time.monotonic() + PATIENCE
    while not request.Test():
        if time.monotonic() > deadline:
            return False
        time.sleep(0.001)
    return True


@contextmanager
def deferred_signals(comm: MPI.Comm) -> Iterator[Callable[[], BaseException | None]]:
    """Hold back Ctrl-C and SIGTERM, and give a collective function that says what to raise.

    A second Ctrl-C is not held back. A second SIGTERM is, as batch systems and launchers both
    send one. A handler that the user has set is left alone.
    """
    received = 0

    def hold(number: int, _: object) -> None:
        nonlocal received
        received = max(received, number)
        if number == signal.SIGINT:
            signal.signal(signal.SIGINT, signal.default_int_handler)

    def pending() -> BaseException | None:
        number = comm.allreduce(received, op=MPI.MAX)
        if number == signal.SIGINT:
            return KeyboardInterrupt()
        return SystemExit(128 + number) if number else None

    main = threading.current_thread() is threading.main_thread()
    ours = [n for n, usual in _DEFAULT_HANDLERS.items() if main and signal.getsignal(n) == usual]
    for number in ours:
        signal.signal(number, hold)
    try:
        yield pending
    finally:
        for number in ours:
            signal.signal(number, _DEFAULT_HANDLERS[number])
