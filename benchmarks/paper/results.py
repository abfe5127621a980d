"""Reads the runs that have finished."""

import json
from functools import cache
from pathlib import Path

import numpy as np

from benchmarks.paper.runs import RESULT
from dolfinx_enstrophy.cases.series import mean_since


class Result:
    """A finished run.

    Attributes:
        folder: Where it is.
        failed: Whether its solver failed before the end.
        seconds: The processor's time.
        t: The times of its steps.
    """

    def __init__(self, folder: Path) -> None:
        facts = json.loads((folder / RESULT).read_text())
        self.folder, self.failed, self.seconds = folder, facts["failed"], facts["seconds"]
        self._history = np.genfromtxt(
            folder / "diagnostics.csv", delimiter=",", names=True, ndmin=1
        )
        self.t = self["t"]

    def __getitem__(self, column: str) -> np.ndarray:
        return self._history[column]

    def at(self, column: str, t: np.ndarray | float) -> np.ndarray:
        """A column between its steps."""
        return np.interp(t, self.t, self[column])

    def mean(self, values: np.ndarray) -> float:
        """Over the second half of the run. Steps that a monitor left out do not count."""
        known = ~np.isnan(values)
        return mean_since(self.t[-1] / 2, self.t[known], values[known])

    def rise(self, *, peak: bool) -> float:
        """The enstrophy at its peak or at the end, in per cent above the start."""
        enstrophy = self["enstrophy"]
        return 100 * ((enstrophy.max() if peak else enstrophy[-1]) / enstrophy[0] - 1)


class Results:
    """The runs of a folder, by name.

    Attributes:
        quick: Whether they are those of the quick mode.
    """

    def __init__(self, folder: Path, quick: bool) -> None:
        self._read, self.quick = cache(lambda name: Result(folder / name)), quick

    def __getitem__(self, name: str) -> Result:
        return self._read(name)
