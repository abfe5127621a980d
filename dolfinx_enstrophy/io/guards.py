"""Keeping the ranks together when a file, a user's function or the keyboard stops one of them."""

import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from mpi4py import MPI

from dolfinx_enstrophy.errors import collectively

#: How many seconds a rank whose callback has raised waits for the others, before it ends the job.
PATIENCE = 10.0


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
def users_code(comm: MPI.Comm, before_abort: Callable[[Exception], None]) -> Iterator[None]:
    """Like `collectively`, for a block that may communicate.

    If one rank raises while others wait for it inside the block, no exception can reach them.
    That rank then prints its traceback, calls `before_abort`, and aborts the job.
    """
    private = comm.Dup()  # so that our messages never match the block's
    try:
        with collectively(private):
            try:
                yield
            except Exception as error:
                if not _completes(private.Ibarrier()):
                    try:
                        traceback.print_exc()
                        sys.stderr.flush()
                        before_abort(error)
                    finally:
                        MPI.COMM_WORLD.Abort(1)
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
def deferred_interrupt(comm: MPI.Comm) -> Iterator[Callable[[], None]]:
    """Hold back Ctrl-C, and give a collective function that raises it on every rank.

    A second Ctrl-C is not held back. A handler that the user has set is left alone.
    """
    pressed = False

    def hold(*_: object) -> None:
        nonlocal pressed
        pressed = True
        signal.signal(signal.SIGINT, signal.default_int_handler)

    def raise_if_pressed() -> None:
        if comm.allreduce(pressed, op=MPI.LOR):
            raise KeyboardInterrupt

    ours = (
        threading.current_thread() is threading.main_thread()
        and signal.getsignal(signal.SIGINT) is signal.default_int_handler
    )
    if ours:
        signal.signal(signal.SIGINT, hold)
    try:
        yield raise_if_pressed
    finally:
        if ours:
            signal.signal(signal.SIGINT, signal.default_int_handler)
