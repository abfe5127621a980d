"""Kill one run again and again with SIGKILL, restart it each time, and check what it leaves.

    python benchmarks/kills.py [--kills 50] [--ranks 1 2 1] [--seed 0]

The kills come in turn during the writing of a checkpoint, at any moment of the time loop, during
the writing of another file, and at any moment of starting up. The numbers of ranks also take
turns. In the end the run is finished and compared with an unbroken one. The exit status is 1 if a
restart fails, a file is damaged, or the two differ by more than 1e-9.
"""

import argparse
import csv
import json
import os
import random
import signal
import subprocess
import sys
import tempfile
import time
import xml.etree.ElementTree as ET
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import h5py
from restarts import MPIEXEC, TOLERANCE, difference

DT = 0.01
RUN = [sys.executable, "-m", "dolfinx_enstrophy", "run", "kelvin-helmholtz", "--cells", "4"]
RUN += ["--reynolds", "1000", "--dt", str(DT), "--set", "amplitude=0.5"]
RUN += ["--checkpoint-every", "steps=3", "--fields-every", "steps=2"]
MOMENTS = ("checkpoint", "loop", "file", "start")


def require(holds: object, fault: str) -> None:
    """End the script unless something holds."""
    if not holds:
        sys.exit(f"Failed: {fault}")


def saved_step(folder: Path) -> int:
    """That of the checkpoint, or -1 before the first."""
    if not (folder / "checkpoint.h5").exists():
        return -1
    with h5py.File(folder / "checkpoint.h5") as checkpoint:
        return json.loads(checkpoint["description"][()])["steps"]


def drafts(folder: Path, since: float, pattern: str = ".*.part") -> list[str]:
    """The files that were begun since a time, and are unfinished."""
    names = []
    for path in (*folder.glob(pattern), *folder.glob(f"fields/{pattern}")):
        with suppress(FileNotFoundError):
            if path.stat().st_mtime > since:
                names.append(path.name)
    return names


def kill(folder: Path, ranks: int, moment: str, rng: random.Random) -> list[str]:
    """Start or restart the run, kill its ranks, and give the files that they were writing."""
    pids, log, history = folder.parent / "pids", folder.parent / "log", folder / "diagnostics.csv"
    pids.write_text("")
    noting_pid = ["sh", "-c", 'echo $$ >> "$0"; exec "$@"', pids]
    command = [MPIEXEC, "-n", str(ranks), *noting_pid, *RUN, "--t-end", "1000", "--out", folder]
    command += ["--restart"] if history.exists() else []
    started, size = time.time(), history.stat().st_size if history.exists() else 0

    def wait(until: Callable[[], object], pause: float = 0.01) -> None:
        while not until():
            require(job.poll() is None, f"the run ended by itself:\n{log.read_text()}")
            require(time.time() < started + 600, f"the run hangs:\n{log.read_text()}")
            time.sleep(pause)

    with (
        log.open("w") as output,
        subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=output, stderr=output) as job,
    ):
        try:
            wait(lambda: len(pids.read_text().split()) == ranks)
            if moment == "start":
                time.sleep(rng.uniform(0, 2 * ranks))
            elif size:  # The first kill comes before there is any checkpoint.
                wait(lambda: history.stat().st_size > size)
                time.sleep(rng.uniform(0, 0.2))
            else:
                wait(history.exists, 0.001)
            if pattern := {"checkpoint": ".checkpoint*", "file": ".[sf]*.part"}.get(moment):
                wait(lambda: drafts(folder, started, pattern), 0.0001)
            require(job.poll() is None, f"the run ended by itself:\n{log.read_text()}")
        finally:
            for pid in pids.read_text().split() if job.poll() is None else ():
                with suppress(ProcessLookupError):
                    os.kill(int(pid), signal.SIGKILL)
    return drafts(folder, started)


def check(folder: Path, saved_before: int) -> int:
    """Check that every file can be read and that no row is missing, and give the last step."""
    *lines, _ = (folder / "diagnostics.csv").read_text().split("\n")
    steps = [int(row["step"]) for row in csv.DictReader(lines)]
    require(steps == list(range(len(steps))), "a row is lost or doubled")
    require(saved_before <= saved_step(folder) < len(steps), "saved steps are lost")
    require(json.loads((folder / "summary.json").read_text())["format"] == 1, "no summary")
    for entry in ET.parse(folder / "fields.pvd").iter("DataSet"):
        for piece in ET.parse(folder / entry.attrib["file"]).iter("Piece"):
            ET.parse(folder / "fields" / piece.attrib["Source"])
    return steps[-1]


def main() -> int:
    """Kill, check, finish and compare."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--kills", type=int, default=50)
    parser.add_argument("--ranks", type=int, nargs="+", default=[1, 2, 1])
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    rng, in_writes = random.Random(arguments.seed), 0
    with tempfile.TemporaryDirectory() as scratch:
        folder, whole = Path(scratch, "killed"), Path(scratch, "whole")
        for number in range(arguments.kills):
            ranks, moment = arguments.ranks[number % len(arguments.ranks)], MOMENTS[number % 4]
            saved = saved_step(folder)
            unfinished = kill(folder, ranks, moment, rng)
            last, in_writes = check(folder, saved), in_writes + bool(unfinished)
            state = f"step {last}, checkpoint {saved_step(folder)}"
            print(f"{number + 1:3} {moment:10} {ranks} ranks, {state}", *unfinished, flush=True)
        finish = [*RUN, "--t-end", f"{(last + 4) * DT:.2f}", "--out"]
        for ending in ([folder, "--restart"], [whole]):
            job = subprocess.run([*finish, *ending], capture_output=True, text=True, check=False)
            require(job.returncode == 0, job.stderr)
        require(check(folder, last) == last + 4, "the run did not finish")
        error, quantity = difference(folder, whole)
    print(
        f"{arguments.kills} kills, {in_writes} of them in writes; after {last + 4} steps the "
        f"largest difference from the unbroken run is {error:.1e}, in {quantity}"
    )
    return int(error > TOLERANCE)


if __name__ == "__main__":
    sys.exit(main())
