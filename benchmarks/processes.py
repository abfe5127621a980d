"""Calls a function in a process of its own, so that its time and its memory are its own."""

import json
import os
import pkgutil
import resource
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]


def apart(function: str, ranks: int = 1, root: Path = ROOT, **arguments: Any) -> dict[str, Any]:
    """What `module:function` returns, and under "memory" the peak of one rank, in GB.

    `root` is the folder of the code to run.
    """
    command = [sys.executable, "-m", "benchmarks.processes", function, json.dumps(arguments)]
    if ranks > 1:
        mpiexec = shutil.which("mpiexec", path=Path(sys.executable).parent) or "mpiexec"
        command = [mpiexec, "-n", str(ranks), *command]
    paths = filter(None, [str(root), os.environ.get("PYTHONPATH")])
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(paths)}
    job = subprocess.run(
        command, cwd=root, env=environment, stdout=subprocess.PIPE, text=True, check=False
    )
    if job.returncode:
        raise SystemExit(f"{function} failed with the status {job.returncode}, on {arguments}.")
    return json.loads(job.stdout.splitlines()[-1])


if __name__ == "__main__":
    if result := pkgutil.resolve_name(sys.argv[1])(**json.loads(sys.argv[2])):  # on rank 0
        unit = 1 if sys.platform == "darwin" else 1024
        memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9
        print("\n" + json.dumps(result | {"memory": memory}))
