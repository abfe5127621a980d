"""What all tests share: seeded Hypothesis, and a way to run code on several ranks."""

import inspect
import os
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

ROOT = Path(__file__).resolve().parents[1]

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=20,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(variable, "1")

# Parallel workers share the compiler's cache, so one may wait for a form that another compiles.
# DOLFINx reads how long to wait from this folder.
os.environ["XDG_CONFIG_HOME"] = str(ROOT / "tests" / "config")

# Taken before MPI starts in this process, so that no job inherits its state.
ENVIRONMENT = {
    **os.environ,
    "PYTHONPATH": os.pathsep.join([str(ROOT / "tests"), str(ROOT), os.getenv("PYTHONPATH", "")]),
    # MPICH ranks poll while they wait, and so starve each other when they outnumber the free cores.
    "MPIR_CVAR_CH4_PROGRESS_THROTTLE": "1",
}

CALL_ON_EACH_RANK = """
import importlib, pathlib, pickle, sys
from mpi4py import MPI

folder, source, name = pathlib.Path(sys.argv[1]), pathlib.Path(sys.argv[2]), sys.argv[3]
sys.path.insert(0, str(source.parent))
function = getattr(importlib.import_module(source.stem), name)
result = function(*pickle.loads((folder / "arguments").read_bytes()))
if MPI.COMM_WORLD.rank == 0:
    (folder / "result").write_bytes(pickle.dumps(result))
"""


@pytest.fixture(scope="session")
def run_python():
    """Give `run_python(*arguments, ranks=None, cwd=None, timeout=300)`: a finished process.

    With `ranks` it runs under mpiexec. A job that hangs is ended, and fails the test.
    """

    def run(*arguments, ranks=None, cwd=None, timeout=300):
        command = [sys.executable, *map(str, arguments)]
        if ranks is not None:
            mpiexec = shutil.which("mpiexec", path=Path(sys.executable).parent) or "mpiexec"
            command = [mpiexec, "-n", str(ranks), *command]
        pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        with subprocess.Popen(command, cwd=cwd, env=ENVIRONMENT, text=True, **pipes) as job:
            try:
                output, errors = job.communicate(timeout=timeout)
            except subprocess.TimeoutExpired:
                job.terminate()  # mpiexec passes this on to its ranks
                pytest.fail(f"No end after {timeout} s:\n{''.join(job.communicate())}")
        return subprocess.CompletedProcess(command, job.returncode, output, errors)

    return run


@pytest.fixture(scope="session")
def on_ranks(run_python, tmp_path_factory):
    """Give `on_ranks(n, function, *arguments, timeout=300)`: what rank 0 of n returns.

    The function stands at the top level of a test file; its arguments and result are pickled.
    """

    def run(n, function, *arguments, timeout=300):
        folder = tmp_path_factory.mktemp("ranks")
        (folder / "arguments").write_bytes(pickle.dumps(arguments))
        target = (folder, inspect.getfile(function), function.__name__)
        # `-m mpi4py` aborts the whole job when one rank raises.
        job = run_python("-m", "mpi4py", "-c", CALL_ON_EACH_RANK, *target, ranks=n, timeout=timeout)
        if job.returncode != 0:
            pytest.fail(f"{function.__name__} failed on {n} ranks:\n{job.stdout}{job.stderr}")
        return pickle.loads((folder / "result").read_bytes())

    return run
