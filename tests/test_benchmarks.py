"""What writes the manual's figures works, at a small size. Nothing here is timed."""

import json
import math
import re
import shutil
from unittest import mock

import numpy as np
import pytest
from pictures import shows_data

import dolfinx_enstrophy as de
from benchmarks import pages
from benchmarks.paper import runs
from benchmarks.paper.page import write_page
from benchmarks.paper.quantities import Number
from benchmarks.paper.results import Results
from benchmarks.peers import fourier, ladder, ours, splitting
from benchmarks.processes import apart


def test_a_table_replaces_only_what_stands_between_its_marks(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("A\n<!-- one -->\nold\n<!-- end -->\nB\n<!-- two -->\nkept\n<!-- end -->\n")
    pages.fill("page", "one", pages.table([["x", "y"], [1, r"\1"]]), tmp_path)
    assert page.read_text() == (
        "A\n<!-- one -->\n\n| x | y |\n|---|---|\n| 1 | \\1 |\n\n<!-- end -->\n"
        "B\n<!-- two -->\nkept\n<!-- end -->\n"
    )
    with pytest.raises(SystemExit, match="three"):
        pages.fill("page", "three", "text", tmp_path)


def test_a_number_that_is_too_far_from_the_papers_stands_out():
    assert Number("a", 10, 10.1, 0.02).row() == ["a", "10", "10.1", "+1.0%"]
    assert Number("a", 10, 9, 0.02).row()[-1] == "**-10.0%**"


def test_the_quick_paper_writes_its_page_and_does_not_repeat_a_run(run_python, tmp_path):
    command = ["-m", "benchmarks.paper", "--quick", "--out", tmp_path, "--only"]
    folder, manual = tmp_path / "paper-quick", (pages.DOCS / "reproduction.md").read_text("utf-8")
    runs.make("shear-slip-enstrophy", str(folder), quick=True)
    job = run_python(*command, "shear-*")
    assert job.returncode == 0, job.stderr
    others = [f"dirichlet-{name}" for name in ("enstrophy", "faint", "unstabilised")]
    others += ["slip-faint", "slip-unstabilised"]
    assert sorted(re.findall(r"Running shear-([a-z-]+)", job.stdout)) == others
    assert job.stdout.count("Running") == len(others)
    fall = Results(folder, quick=True)["shear-slip-enstrophy"].rise(peak=False)
    page = (folder / "reproduction.md").read_text("utf-8")
    assert f"| Change of enstrophy (%), slip | -2.2 | {fall:.4g} |" in page
    assert "Initial flux" not in page
    assert "This page has 6 of the 32 runs." in page
    assert shows_data(folder / "images" / "paper-shear-speed.png")
    assert (pages.DOCS / "reproduction.md").read_text("utf-8") == manual


def test_the_crossings_of_two_known_curves_are_written_and_drawn(tmp_path):
    t = np.arange(31.0)
    for scheme, far in ("enstrophy", 10 - abs(t - 12.5)), ("unstabilised", 5 + 0 * t):
        run = tmp_path / f"sphere-remeshed-{scheme}"
        run.mkdir()
        (run / runs.RESULT).write_text('{"failed": false, "seconds": 60}')
        history = np.column_stack([t, far])
        np.savetxt(run / "diagnostics.csv", history, delimiter=",", header="t,far_enstrophy")
    shutil.copy(pages.DOCS / "reproduction.md", tmp_path)
    write_page(tmp_path, tmp_path, quick=True)
    page = (tmp_path / "reproduction.md").read_text("utf-8")
    assert "| Time for which the stable far field is the greater | 13.5 | 10.0" in page
    assert "| Time from which it stays less | 28 | 17 |" in page
    assert shows_data(tmp_path / "images" / "paper-sphere-remeshed-histories.png")


@pytest.mark.parametrize("stop", [KeyboardInterrupt, de.SolverError])
def test_a_stopped_run_goes_on_and_a_failed_one_is_a_result(tmp_path, stop):
    def half_way(simulation, t_end, run=de.Simulation.run, **options):
        run(simulation, t_end / 2, **options)
        raise stop

    name = "shear-slip-enstrophy"
    with mock.patch.object(de.Simulation, "run", half_way):
        if stop is KeyboardInterrupt:
            with pytest.raises(stop):
                runs.make(name, str(tmp_path), quick=True)
        else:
            runs.make(name, str(tmp_path), quick=True)
    if stop is KeyboardInterrupt:
        assert not (tmp_path / name / runs.RESULT).exists()
        runs.make(name, str(tmp_path), quick=True)
    failed = json.loads((tmp_path / name / runs.RESULT).read_text())["failed"]
    expected = (True, 6) if stop is de.SolverError else (False, 11)
    assert (failed, len(Results(tmp_path, quick=True)[name].t)) == expected


def test_the_splitting_scheme_has_second_order_in_time_and_we_solve_the_same_problem():
    coarse, fine = (splitting.smooth(8, 4, steps)["error"] for steps in (20, 40))
    assert coarse / fine == pytest.approx(4, rel=0.15)
    assert ours.smooth(12, 2, 4, "gauss2")["error"] < 2e-3


def test_the_ladder_finds_the_time_for_an_error_past_runs_that_blow_up():
    def solve(cells, steps):
        stable = steps >= cells
        return {
            "seconds": cells * steps,
            "error": cells**-2 + steps**-2 if stable else float("nan"),
        }

    runs = ladder.climb(solve, {"cells": 4, "degree": 1, "steps": 1}, 1, seconds=1e9, error=1e-4)
    assert ladder.time_to(runs, 1e-3) == pytest.approx(2 / 1e-3, rel=0.25)  # at cells = steps
    assert math.isnan(ladder.time_to(runs, 1e-6))


def test_a_slower_run_that_gains_next_to_nothing_does_not_lengthen_the_time_for_an_error():
    runs = [{"seconds": s, "error": e} for s, e in [(1, 0.04), (3, 0.03999), (4, 0.01)]]
    assert ladder.time_to(runs, 0.02) == pytest.approx(2)


def test_the_fourier_method_finds_the_taylor_green_vortex_s_enstrophy():
    u = fourier._solid(48)
    k = 48 * np.array(np.meshgrid(*3 * [np.fft.fftfreq(48)], indexing="ij"))
    modes = np.fft.fftn(u, axes=(1, 2, 3), norm="forward")
    enstrophy = np.sum(np.sum(k**2, axis=0) * abs(modes) ** 2) / 2
    assert enstrophy == pytest.approx(de.cases.TaylorGreen3D.spectral[3], rel=0.01)
    assert fourier._sampled(u, np.array([[1, 2, 5]]) / 48)[0] == pytest.approx(u[:, 1, 2, 5])


def test_a_timed_case_has_the_history_of_the_case():
    arguments = {"name": "kelvin-helmholtz", "steps": 2, "cells": 4}
    result = apart("benchmarks.performance.steps:case", **arguments)
    history = runs.KelvinHelmholtz().run(cells=4, t_end=0.2, progress=False).history
    assert result["history"]["enstrophy"] == pytest.approx(history["enstrophy"], rel=1e-12)
    assert 0 < result["budgets"] < result["seconds"][1]
