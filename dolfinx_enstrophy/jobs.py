"""What `dolfinx-enstrophy run` does with a named case, or with a flow file."""

import logging
import math
import os
import re
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any

from mpi4py import MPI

from dolfinx_enstrophy.cases import CASES
from dolfinx_enstrophy.cases.case import assignments_of, parse_case
from dolfinx_enstrophy.errors import InputError, collectively
from dolfinx_enstrophy.flags import ADAPTIVE_FLAGS, METHOD_FLAGS, step_control
from dolfinx_enstrophy.flow import Flow
from dolfinx_enstrophy.io.checkpoint import CHECKPOINT, Checkpoint, open_checkpoint
from dolfinx_enstrophy.io.folder import FirstFree, check_folder
from dolfinx_enstrophy.io.restart import require_same
from dolfinx_enstrophy.io.schedule import as_typed, deadline, end_of_run
from dolfinx_enstrophy.limits import require_steps
from dolfinx_enstrophy.simulation import Simulation
from dolfinx_enstrophy.stepping.automatic import controller

WORLD = MPI.COMM_WORLD
#: The keywords that say nothing to a steady solve.
_IN_TIME = ("dt", "adaptive", "average_from")


class Job(ABC):
    """A run that a command asks for. Every method is collective.

    Attributes:
        name: What the user called it.
        t_end: Its end time, or None if it is to find a steady state.
    """

    def __init__(
        self, name: str, home: Path, own: Mapping[str, Any], flags: Mapping[str, Any]
    ) -> None:
        """Lay the flags over the job's own keywords.

        Args:
            name: What the user called it.
            home: The first of its numbered folders, for when none is given.
            own: Keywords of `Simulation`, and `t_end` or `steady`.
            flags: Those that were given, by the names of the same keywords or of adaptive steps.
        """
        self.name, self._home = name, home
        own, flags = dict(own), dict(flags)
        for pair in (("steady", "t_end"), ("overwrite", "restart")):
            if all(it in flags for it in pair):
                first, second = (it.replace("_", "-") for it in pair)
                raise InputError(f"--{first} contradicts --{second}. Keep one.")
            if any(it in flags for it in pair):
                own = {key: value for key, value in own.items() if key not in pair}
        control = {key: flags.pop(flag) for flag, key in ADAPTIVE_FLAGS.items() if flag in flags}
        fixed = flags.pop("fixed_step", False)
        self._keywords = keywords = own | flags
        keywords["adaptive"] = step_control(own.get("adaptive"), control, fixed)
        if fixed and "dt" not in keywords:
            raise InputError("--fixed-step needs a step. Give --dt.")
        self.t_end: float | None = keywords.pop("t_end", None)
        if keywords.pop("steady", False):
            self.t_end = None

    def prepare(self) -> Simulation:
        """Check all that can be checked, make the mesh, and take the folder."""
        with collectively(WORLD):
            deadline()
        keywords, folder = self._keywords, self._checked_folder()
        resumed = keywords.get("restart") and WORLD.bcast(Path(folder, CHECKPOINT).exists())
        t = 0.0
        if (source := folder if resumed else keywords.get("start")) is not None:
            with self._blamed(None if resumed else "start"), open_checkpoint(source, WORLD) as it:
                t = it.description["t"]
                if resumed:
                    self._require_same(it)
        with self._blamed("adaptive"):
            control = controller(keywords.get("dt"), keywords["adaptive"])
        with self._blamed("t_end"):
            self._require_reachable(t, control.longest)
        flow, own = self._build()
        with self._blamed():
            simulation = Simulation(flow, **keywords | own | {"out": folder})
        if self.t_end is not None and keywords.get("average_from", -math.inf) >= self.t_end:
            _warn("The run ends before average_from has passed, so it takes no means.")
        return simulation

    def finish(self, simulation: Simulation) -> None:
        """Run to the end time, or find the steady state."""
        with self._blamed():
            if self.t_end is None:
                simulation.steady()
            else:
                simulation.run(self.t_end)

    @abstractmethod
    def report(self, simulation: Simulation) -> Mapping[str, float]:
        """The numbers to print at the end, by their descriptions."""

    @abstractmethod
    def _build(self) -> tuple[Flow, dict[str, Any]]:
        """The flow, and the `monitors` and `metadata` of its simulation."""

    @abstractmethod
    def _require_same(self, checkpoint: Checkpoint) -> None:
        """Refuse to go on from the checkpoint of another job."""

    def _blamed(self, key: str | None = None) -> AbstractContextManager[None]:
        """Say in an InputError from the block where its cause was given."""
        return nullcontext()

    def _checked_folder(self) -> Any:
        restart, overwrite = (self._keywords.get(it, False) for it in ("restart", "overwrite"))
        out = self._keywords.get("out")
        folder = self._default_folder(restart, overwrite) if out is None else out
        with self._blamed("out"):
            check_folder(folder, WORLD, restart, overwrite)
        return folder

    def _default_folder(self, restart: bool, overwrite: bool) -> Path | FirstFree:
        home = self._home
        if not (restart or overwrite):
            return FirstFree(home)
        numbered = re.compile(rf"{re.escape(home.stem)}-\d+{re.escape(home.suffix)}")
        if WORLD.bcast(any(numbered.fullmatch(it.name) for it in home.parent.glob("*"))):
            verb = "restart" if restart else "overwrite"
            raise InputError(
                f"There are several runs of {self.name}. Say which to {verb}, with --out."
            )
        return home

    def _require_reachable(self, t: float, longest_step: float) -> None:
        """Refuse an end time that is before the start t, or too many steps after it."""
        dt = self._keywords.get("dt")
        if self.t_end is not None:
            end_of_run(self.t_end, as_typed(t), as_typed(dt or abs(self.t_end) or 1))
            require_steps(self.t_end - t, longest_step)

    def _warn_of_idle(self, labels: Sequence[str]) -> None:
        """Name what was given for steps in time, if a steady state is sought instead."""
        if self.t_end is None and labels:
            _warn(f"A steady solve takes no steps in time, and has no use for {', '.join(labels)}.")


class CaseJob(Job):
    """A named case, as published but for the flags."""

    def __init__(self, name: str, assignments: Sequence[str], flags: Mapping[str, Any]) -> None:
        self._case = parse_case(CASES[name], assignments)
        changes = flags.keys() & {"cells", "reynolds", "dt", "t_end", *METHOD_FLAGS}
        self._setup = setup = self._case.setup().changed(**{it: flags[it] for it in changes})
        own = {"dt": setup.dt, "adaptive": setup.adaptive, "t_end": setup.t_end}
        others = {key: it for key, it in flags.items() if key not in ("cells", "reynolds")}
        super().__init__(name, Path("runs", name), own | vars(setup.settings), others)
        self._metadata = {"case": name, "cells": setup.cells, "parameters": vars(self._case)}
        self._warn_of_idle(_idle_flags(flags))

    def report(self, simulation: Simulation) -> Mapping[str, float]:
        """The case's own numbers, which are those of a run in time, or else its monitors."""
        if self.t_end is None:
            return {name: simulation.history[name][-1] for name in self._case.monitors()}
        return self._case.report(simulation)

    def _build(self) -> tuple[Flow, dict[str, Any]]:
        own = {"monitors": self._case.monitors(), "metadata": self._metadata}
        return self._case.flow_for(self._setup), own

    def _require_same(self, checkpoint: Checkpoint) -> None:
        def flat(facts: Mapping[str, Any]) -> dict[str, Any]:
            return {key: facts.get(key) for key in ("case", "cells")} | facts.get("parameters", {})

        require_same(checkpoint, flat(self._metadata), flat(checkpoint.description["metadata"]))


class FileJob(Job):
    """A flow file, whose keys the flags replace."""

    def __init__(self, name: str, assignments: Sequence[str], flags: Mapping[str, Any]) -> None:
        from dolfinx_enstrophy.flow_file import FlowFile

        path, flags = Path(name), dict(flags)
        sizes = {key: flags.pop(key, None) for key in ("cells", "reynolds")}
        self._file = file = FlowFile(path, WORLD, assignments_of(assignments), **sizes)
        self._from_file = file.keywords.keys() - flags.keys()
        super().__init__(name, path.parent / "runs" / path.stem, file.keywords, flags)
        if self.t_end is None and not (flags.get("steady") or file.keywords.get("steady")):
            raise file.key("t_end").error("This key is missing. Give it, or steady = true.")
        idle = [f"run.{it}" for it in _IN_TIME if it in file.keywords and "steady" not in flags]
        self._warn_of_idle(idle + _idle_flags(flags))

    def prepare(self) -> Simulation:
        """Do what any job does, and put a copy of the file in the run's folder."""
        simulation = super().prepare()
        assert simulation.out is not None
        self._file.keep_copy(simulation.out)
        return simulation

    def report(self, simulation: Simulation) -> Mapping[str, float]:
        """What the file's monitors are at the end."""
        return {name: measure(simulation) for name, (_, measure) in self._file.monitors.items()}

    def _checked_folder(self) -> Any:
        folder = super()._checked_folder()
        if self._keywords.get("overwrite"):
            self._file.require_room_for_copy(Path(folder))
        return folder

    def _build(self) -> tuple[Flow, dict[str, Any]]:
        file = self._file
        return file.flow, {"monitors": file.monitors, "metadata": file.metadata}

    def _require_same(self, checkpoint: Checkpoint) -> None:
        self._file.require_same(checkpoint.description["metadata"])

    def _blamed(self, key: str | None = None) -> AbstractContextManager[None]:
        return (
            self._file.key(key).blamed() if key and key in self._from_file else self._file.blamed()
        )


def job_for(name: str, assignments: Sequence[str], flags: Mapping[str, Any]) -> Job:
    """The job of a case's name or a file's path, with the flags that were given."""
    if name in CASES:
        return CaseJob(name, assignments, flags)
    if name.lower().endswith(".toml") or WORLD.bcast(os.path.isfile(name)):  # noqa: PTH113
        return FileJob(name, assignments, flags)
    raise InputError(f"Unknown case {name!r}. Give a flow file, or one of: {', '.join(CASES)}.")


def _warn(message: str) -> None:
    if WORLD.rank == 0:
        logging.getLogger("dolfinx_enstrophy").warning(message)


def _idle_flags(flags: Mapping[str, Any]) -> list[str]:
    idle = flags.keys() & {*_IN_TIME, *ADAPTIVE_FLAGS, "fixed_step"}
    return [f"--{name.replace('_', '-')}" for name in sorted(idle)]
