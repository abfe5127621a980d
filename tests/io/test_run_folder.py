"""No two runs share a folder, and none overwrites anything."""

from concurrent.futures import ThreadPoolExecutor

from mpi4py import MPI

import pytest

from dolfinx_enstrophy.errors import InputError
from dolfinx_enstrophy.io.folder import HISTORY, FirstFree, check_folder, claim


def test_of_runs_that_claim_one_folder_at_once_only_one_gets_it(tmp_path):
    with ThreadPoolExecutor(8) as pool:
        claims = [pool.submit(claim, tmp_path / "run", HISTORY, str(number)) for number in range(8)]
    (winner,) = [number for number, it in enumerate(claims) if it.exception() is None]
    assert sum(isinstance(it.exception(), InputError) for it in claims) == 7
    assert (tmp_path / "run" / "diagnostics.csv").read_text() == str(winner)


def test_numbered_runs_that_start_at_once_each_get_their_own(tmp_path):
    with ThreadPoolExecutor(4) as pool:
        paths = pool.map(claim, [FirstFree(tmp_path / "run")] * 4, [HISTORY] * 4, "abcd")
    assert sorted(path.name for path in paths) == ["run", "run-2", "run-3", "run-4"]


@pytest.mark.parametrize("out", [".", "notes.txt", "notes.txt/run", "dangling", "", 3])
def test_a_place_that_is_taken_or_no_folder_is_refused_and_left_alone(tmp_path, monkeypatch, out):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "notes.txt").write_text("mine")
    (tmp_path / "dangling").symlink_to("nowhere")
    with pytest.raises(InputError):
        check_folder(out, MPI.COMM_SELF)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["dangling", "notes.txt"]
