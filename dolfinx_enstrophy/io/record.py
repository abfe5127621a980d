"""What a run records as it goes: its history, its status, and its folder if it has one."""

import os
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from mpi4py import MPI

from dolfinx_enstrophy.errors import InputError, require_choice
from dolfinx_enstrophy.io.folder import RunFolder, check_folder
from dolfinx_enstrophy.io.guards import writing
from dolfinx_enstrophy.io.history import History
from dolfinx_enstrophy.io.schedule import Every

FIELD_NAMES = ("velocity", "vorticity", "pressure")


@dataclass(frozen=True)
class Output:
    """What the user asks to have recorded. These are keywords of `Simulation`."""

    out: str | os.PathLike[str] | None
    fields: Sequence[str]
    fields_every: Every | None
    monitors: Mapping[str, Callable[[Any], float]]
    metadata: Mapping[str, Any]

    def __post_init__(self) -> None:
        if not isinstance(self.fields, list | tuple):
            raise InputError(f"`fields` must be a list of names, not {self.fields!r}.")
        for name in self.fields:
            require_choice("field", name, FIELD_NAMES)
        if not isinstance(self.fields_every, Every | None):
            raise InputError(
                "`fields_every` must be a schedule, such as Every(steps=10) or Every(time=0.5), "
                f"not {self.fields_every!r}."
            )
        if not isinstance(self.metadata, Mapping):
            raise InputError(f"`metadata` must be a dictionary, not {self.metadata!r}.")
        if not isinstance(self.monitors, Mapping):
            raise InputError("`monitors` must map names of columns to functions of the simulation.")
        for name, monitor in self.monitors.items():
            if not (isinstance(name, str) and name.strip() and name.isprintable()):
                raise InputError(f"A monitor's name must be one line of text, not {name!r}.")
            if not callable(monitor):
                raise InputError(f"The monitor {name!r} must be a function of the simulation.")


class Record:
    """The history and status of a run. Nothing is made on disk before `open`."""

    def __init__(self, output: Output, comm: MPI.Comm) -> None:
        if output.out is not None:
            check_folder(output.out, comm)
        self.output, self._comm = output, comm
        self.folder: RunFolder | None = None
        self._columns: dict[str, list[float]] = {}
        self.history = History(self._columns)
        self.facts: dict[str, Any] = {}
        self.seconds = {"setup": 0.0, "stepping": 0.0, "output": 0.0}
        self.status = "running"

    def open(self, row: Mapping[str, float]) -> None:
        """Start the history with the initial state's row, and take the folder."""
        self._columns.update({name: [] for name in row})
        if self.output.out is not None:
            self.folder = RunFolder(self.output.out, self._comm, self.history)
        self.add(row)
        self.mark("running")

    def add(self, row: Mapping[str, float]) -> None:
        """Add rank 0's row to the history, on every rank and on disk."""
        row = self._comm.bcast(row)
        for name, column in self._columns.items():
            column.append(row[name])
        if self.folder:
            with self.timed("output"):
                self.folder.write_row(row)

    def snapshot(self, state: Any) -> None:
        """Write the fields of the state, which is that of the last row."""
        if self.folder:
            with self.timed("output"):
                step, t = int(self._columns["step"][-1]), self._columns["t"][-1]
                self.folder.write_fields(step, t, state, tuple(self.output.fields))
            self.mark(self.status)

    def conclude(self, state: Any) -> None:
        """Write the last fields and the pictures."""
        self.snapshot(state)
        if self.folder:
            with self.timed("output"):
                self.folder.write_pictures(state.t, state.vorticity, list(self.output.monitors))

    def mark(self, status: str) -> None:
        """Set the status."""
        self.status = status
        with writing(self._comm):
            if self._comm.rank == 0:
                self._summarise(None)

    @contextmanager
    def noting_errors(self) -> Iterator[None]:
        """If the block raises, say so in the summary. This does not communicate."""
        try:
            yield
        except BaseException as error:
            self.note_error(error, writer=self._comm.rank == 0)
            raise

    def note_error(self, error: BaseException, writer: bool = True) -> None:
        """Note from this rank alone why the run stopped, and never hide that error by another."""
        self.status = "failed" if isinstance(error, Exception) else "interrupted"
        if writer:
            with suppress(OSError):
                self._summarise(error)

    @contextmanager
    def timed(self, task: str) -> Iterator[None]:
        """Add the block's wall-clock time to that of the task."""
        started = time.perf_counter()
        try:
            yield
        finally:
            self.seconds[task] += time.perf_counter() - started

    def _summarise(self, error: BaseException | None) -> None:
        if self.folder:
            failed = isinstance(error, Exception)
            self.folder.write_summary(
                {
                    "status": self.status,
                    "error": f"{type(error).__name__}: {error}" if failed else None,
                    "steps": self._columns["step"][-1],
                    "t": self._columns["t"][-1],
                    **self.facts,
                    "ranks": self._comm.size,
                    "seconds": {task: round(seconds, 6) for task, seconds in self.seconds.items()},
                    "fields": self.output.fields,
                    "monitors": list(self.output.monitors),
                    "metadata": self.output.metadata,
                }
            )
