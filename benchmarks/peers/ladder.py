"""One rule by which every solver is tuned, and the time that it then needs for an error."""

import inspect
import math
import pkgutil
import sys
from collections.abc import Callable
from functools import wraps
from typing import Any

import numpy as np

type Rung = dict[str, int]
type Run = dict[str, Any]

_FINER: dict[str, Callable[[int], int]] = {
    "cells": lambda it: math.ceil(1.3 * it),
    "degree": lambda it: it + 1,
    "steps": lambda it: math.ceil(1.6 * it),
}
_RETRIES = 12


def climb(
    solve: Callable[..., Run], start: Rung, degree: int, seconds: float, error: float
) -> list[Run]:
    """Refine the cells, the degree or the steps, whichever gains most accuracy for its time.

    Args:
        solve: Takes those that it has a use for, and gives the "seconds" and the "error".
        start: The first of each. A run that blows up is made again with more steps.
        degree: The highest to try.
        seconds: The climb ends with a run that takes longer.
        error: It also ends with a run whose error is smaller.
    """
    runs: dict[tuple[int, ...], Run] = {}

    def stable(rung: Rung) -> Run:
        for _ in range(_RETRIES):
            if (key := tuple(rung.values())) not in runs:
                runs[key] = solve(**rung) | {"rung": rung}
                print(runs[key], file=sys.stderr, flush=True)
            if runs[key]["error"] < 1 or "steps" not in rung or runs[key]["seconds"] > seconds:
                break
            rung = rung | {"steps": _FINER["steps"](rung["steps"])}
        return runs[key]

    def gain(run: Run) -> float:
        cost = max(math.log(run["seconds"] / best["seconds"]), 0.2)
        return math.log(best["error"] / run["error"]) / cost if run["error"] < 1 else -math.inf

    wanted = inspect.signature(solve).parameters
    best = stable({name: it for name, it in start.items() if name in wanted})
    while best["seconds"] < seconds and best["error"] > error:
        finer = (best["rung"] | {name: _FINER[name](it)} for name, it in best["rung"].items())
        best = max((stable(it) for it in finer if it.get("degree", 0) <= degree), key=gain)
    return [it for it in runs.values() if it["error"] < 1]


def climbed(solver: str, **arguments: Any) -> dict[str, list[Run]]:
    """`climb` for a function of the name `module:function`."""
    solve, compiled = pkgutil.resolve_name(solver), set()

    @wraps(solve)
    def warm(**rung: int) -> Run:
        """The first run of each degree compiles its forms, so a tiny one goes before it."""
        if "degree" in rung and rung["degree"] not in compiled:
            compiled.add(rung["degree"])
            tiny = {"cells": arguments["start"]["cells"], "steps": 4}
            solve(**{name: tiny.get(name, it) for name, it in rung.items()})
        return solve(**rung)

    return {"runs": climb(warm, **arguments)}


def front(runs: list[Run]) -> list[Run]:
    """The runs that are more accurate than every quicker one, the quickest first.

    A gain of under 1% does not count, or needless steps would lengthen the interpolated times.
    """
    found: list[Run] = []
    for run in sorted(runs, key=lambda it: it["seconds"]):
        found += [run] * (not found or run["error"] < 0.99 * found[-1]["error"])
    return found


def time_to(runs: list[Run], error: float) -> float:
    """The seconds for an error, interpolated in the logarithms. It is NaN if no run gets there."""
    errors, seconds = np.log([(it["error"], it["seconds"]) for it in front(runs)][::-1]).T
    return float(np.exp(np.interp(np.log(error), errors, seconds, left=np.nan)))
