"""A problem that is too large is refused at once, and the check of memory can be overridden."""

import os
import time

import pytest
from test_simulation import channel

import dolfinx_enstrophy as de
from dolfinx_enstrophy.cli import main
from dolfinx_enstrophy.limits import MEMORY_VARIABLE, _machine_memory, memory_estimate


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--cells", "7100"], "at most 100,000,000"),
        (["--cells", "1" + "0" * 400], "cells"),
        (["--cells", "2000"], f"{MEMORY_VARIABLE}=inf"),
        (["--cells", "200", "--elements", "de-rham", "--degree", "8"], "GB of memory"),
        (["--cells", "4", "--elements", "de-rham", "--degree", "9"], "no degree 9"),
        (["--dt", "1e-7"], "at most 10,000,000"),
    ],
)
def test_too_much_is_refused_within_seconds(tmp_path, monkeypatch, capsys, flags, cause):
    monkeypatch.setenv(MEMORY_VARIABLE, "16")
    started = time.process_time()
    assert main(["run", "kelvin-helmholtz", *flags, "--out", str(tmp_path / "run")]) == 2
    assert time.process_time() - started < 10
    assert cause in capsys.readouterr().err
    assert not any(tmp_path.iterdir())


def test_the_memory_can_be_stated(monkeypatch):
    flow = channel()
    for stated, cause in (("1e-6", "GB of memory"), ("lots", "number of gigabytes"), ("0", "0")):
        monkeypatch.setenv(MEMORY_VARIABLE, stated)
        with pytest.raises(de.InputError, match=cause):
            de.Simulation(flow, dt=0.1)
    monkeypatch.setattr("dolfinx_enstrophy.limits._machine_memory", lambda: 1000)
    monkeypatch.delenv(MEMORY_VARIABLE)
    with pytest.raises(de.InputError, match="GB of memory"):
        de.Simulation(flow, dt=0.1)
    monkeypatch.setenv(MEMORY_VARIABLE, "inf")
    with pytest.raises(de.InputError, match="time steps away"):
        de.Simulation(flow, dt=0.1).run(1e7)


def test_factors_that_do_not_fit_are_refused_though_the_first_estimate_passed(monkeypatch):
    monkeypatch.setattr("dolfinx_enstrophy.limits._SMALL_FACTORS", 0)
    monkeypatch.setenv(MEMORY_VARIABLE, "0.03")  # which is less than Python and PETSc hold
    with pytest.raises(de.InputError, match=r"factors of a matrix of \S+ unknowns.* GB of memory"):
        de.Simulation(channel(), dt=0.1).step()
    monkeypatch.setenv(MEMORY_VARIABLE, "16")
    simulation = de.Simulation(channel(), dt=0.1)
    simulation.step()
    assert simulation.t == 0.1


def test_the_limit_of_a_batch_job_counts(tmp_path):
    assert _machine_memory(tmp_path) == os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    files = {
        "proc/self/cgroup": "0::/job/step\n",
        "sys/fs/cgroup/job/memory.max": "5000000\n",
        "sys/fs/cgroup/job/step/memory.max": "max\n",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert _machine_memory(tmp_path) == 5e6


def test_the_papers_problems_are_admitted_on_a_laptop():
    assert memory_estimate(2, 2 * 50**2, 2, split=True) < 1e9
    assert memory_estimate(3, 6 * 5**3, 3, split=True) < 2e9
