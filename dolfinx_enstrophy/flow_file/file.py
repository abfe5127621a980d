"""A whole flow file: its tables, its parameters, and what ties a run to it."""

import keyword
import os
import re
from collections.abc import Mapping
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

from mpi4py import MPI

from dolfinx_enstrophy.errors import InputError, collectively
from dolfinx_enstrophy.io.guards import replace_atomically, writing
from dolfinx_enstrophy.io.overwrite import FLOW_FILE, FLOW_FILE_KEY, keeps_flow_file

from . import mesh_table, output_table, physics, run_table
from .document import parse, read_content
from .entries import Entry, advice, shown
from .expressions import RESERVED

#: The tables, and the keys of each, unless they are the user's own names.
_TABLES = {
    "parameters": None,
    "mesh": mesh_table.KEYS,
    "flow": physics.KEYS,
    "boundaries": None,
    "scalars": None,
    "run": run_table.KEYS,
    "output": output_table.KEYS,
}
#: What to say of a key that stands in the wrong table, or that is known by another name.
_HINTS = {
    **{key: f"It belongs in [{table}]." for table, keys in _TABLES.items() for key in keys or ()},
    "monitors": "Ask for forces, fluxes and probes in [output].",
    "courant": "Write adaptive = { courant = ... } in [run].",
    **dict.fromkeys(["nu", "mu"], 'Did you mean "viscosity", the dynamic one, in [flow]?'),
    **dict.fromkeys(["re", "Re"], 'Did you mean "reynolds", in [flow]?'),
    "rho": 'Did you mean "density", in [flow]?',
}


class FlowFile:
    """A flow and its run, as a TOML file describes them. Every method is collective.

    Attributes:
        keywords: What [run] gives: keywords of `Simulation`, and `t_end` or `steady`.
        flow: The physical problem.
        monitors: What [output] asks for, as the keyword of `Simulation`.
        metadata: That of [run], with what a restart needs to know of the file.
    """

    def __init__(
        self,
        path: Path,
        comm: MPI.Comm,
        parameters: Mapping[str, str] | None = None,
        *,
        cells: int | None = None,
        reynolds: float | None = None,
    ) -> None:
        """Read the file and its mesh, and check them.

        Args:
            path: The file, which only rank 0 opens.
            comm: The ranks that share the flow.
            parameters: Expressions to stand for some of those in [parameters].
            cells: To stand for `mesh.cells` or `mesh.sphere`.
            reynolds: To stand for `flow.reynolds`.
        """
        self._comm, self._content, root = comm, b"", None
        with collectively(comm):
            if comm.rank == 0:
                self._content = read_content(path)
                root = parse(path, self._content)
        self._root: Entry = comm.bcast(root)
        given = self._root.table(_TABLES, ["mesh", "flow"], _HINTS)
        self._tables = {name: given.get(name, self._root.child(name, {})) for name in _TABLES}
        for name, keys in _TABLES.items():
            self._tables[name].table(keys, hints=_HINTS)
        sphere = "sphere" in self._tables["mesh"].value
        self._override("mesh", "sphere" if sphere else "cells", cells)
        self._override("flow", "reynolds", reynolds)
        self._read_parameters(parameters or {})
        self.keywords = run_table.read_run(self._tables["run"], self._tables["scalars"].value)
        self._build()

    def _build(self) -> None:
        tables, source = self._tables, self._root.source
        domain = mesh_table.read_domain(tables["mesh"], self._comm)
        problem = physics.Physics(tables["flow"], tables["boundaries"], tables["scalars"], domain)
        self.monitors = output_table.read_monitors(tables["output"], problem.flow)
        for name, entry in tables["parameters"].table().items():
            if name not in source.used:
                raise entry.error("No expression uses this parameter. Use it, or leave it out.")
        self.flow, self._phrases = problem.flow, problem.phrases
        ours = {"name": source.path.name, "parameters": source.parameters, "flow": self._facts()}
        self.metadata = self.keywords.get("metadata", {}) | {FLOW_FILE_KEY: ours}

    def key(self, name: str) -> Entry:
        """A key of [run], whether or not the file has it."""
        return self._tables["run"].child(name)

    def blamed(self) -> AbstractContextManager[None]:
        """Put the file, and the key if it can be told, before an InputError from the block."""
        run = self._tables["run"].table()
        spelt = {form: it for key, it in run.items() for form in (f"`{key}`", f"{key}=")}
        if options := run.get("petsc_options"):
            spelt["petsc_options"] = options
        return self._root.blamed(self._phrases | spelt)

    def require_same(self, metadata: Mapping[str, Any]) -> None:
        """Refuse to go on with a run, given its metadata, if it had another flow or other probes.

        The mesh and the method are left to the checkpoint, which holds them.
        """
        if FLOW_FILE_KEY not in metadata:
            raise self._root.error(
                "The run to restart did not come from a flow file. Begin a new run from it, with "
                "--start."
            )
        ours, theirs = self._facts(), metadata[FLOW_FILE_KEY]["flow"]
        kept = [key for key in theirs | ours if key in theirs or not key.startswith("output.")]
        changes = [
            f"{key} was {theirs.get(key, 'not given')}, and is now {ours.get(key, 'not given')}"
            for key in kept
            if ours.get(key) != theirs.get(key)
        ]
        if changes:
            raise self._root.error(
                f"The flow has changed since the run began: {'; '.join(changes)}. Give what it "
                f"had, as in its {FLOW_FILE}. A new run with another flow can begin from it, with "
                "--start."
            )

    def require_room_for_copy(self, folder: Path) -> None:
        """Refuse a folder in which the copy would replace a file that no run wrote."""
        path = folder / FLOW_FILE
        if self._comm.bcast(os.path.lexists(path) and not keeps_flow_file(folder)):
            raise InputError(
                f"{path} is not a run's copy of its flow file, so it is not overwritten. Move it, "
                "or choose another folder."
            )

    def keep_copy(self, folder: Path) -> None:
        """Put the file, byte for byte as it was read, in a run's folder."""
        with writing(self._comm):
            if self._comm.rank == 0:
                replace_atomically(folder / FLOW_FILE, self._content)

    def _facts(self) -> dict[str, str]:
        """The values that a restart must keep, by their keys."""
        kept = ("flow.", "boundaries.", "scalars.", "output.probes.")
        return {key: it for key, it in self._root.source.read.items() if key.startswith(kept)}

    def _override(self, table: str, key: str, value: float | None) -> None:
        if value is not None:
            entry = self._tables[table]
            if key not in entry.value:
                raise entry.child(key).error(f"--{key} stands for this key, which the file lacks.")
            self._tables[table] = entry.holding(entry.value | {key: value})

    def _read_parameters(self, changes: Mapping[str, str]) -> None:
        """Each parameter may use those before it."""
        given = self._tables["parameters"].table()
        for name in changes:
            if name not in given:
                raise InputError(
                    f"{self._root.source.path}: --set names {shown(name)}, which is not in "
                    f"[parameters]. {advice(name, given)}"
                )
        for name, entry in given.items():
            if name in RESERVED or keyword.iskeyword(name):
                raise entry.error("This name has a meaning in expressions. Choose another.")
            if not re.fullmatch(r"[A-Za-z]\w*", name, re.ASCII):
                raise entry.error(
                    "A parameter's name is a letter of ASCII, then those, _ or digits."
                )
            value = entry.number()
            if name in changes:
                value = entry.holding(changes[name]).number()
            self._root.source.parameters[name] = value
