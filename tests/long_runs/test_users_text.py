"""A boundary's name stays text in every file, in pictures and on the terminal."""

import csv
import xml.etree.ElementTree as ET
from dataclasses import dataclass

import numpy as np
import pytest
from test_simulation import channel, summary_of

import dolfinx_enstrophy as de
from dolfinx_enstrophy.cases import CASES, KelvinHelmholtz
from dolfinx_enstrophy.cli import main
from dolfinx_enstrophy.io.history import read_history

FORMULA, MARKUP = '=HYPERLINK("a,b")', r"</VTKFile> & $\bad{$ [/red] 'é' ../%s {0}"
ESCAPE = "\x1b[2J\r\x07"


def named(lower, upper):
    flow = channel()
    domain = de.Domain(flow.domain.mesh, {lower: lambda x: x[1] < 0.1, upper: lambda x: x[1] > 0.9})
    walls = dict.fromkeys(domain.boundaries, de.FreeSlip())
    return de.Flow(domain, reynolds=100, boundaries=walls, initial=flow.initial)


def test_hostile_names_pass_through_a_run_a_restart_and_a_plot(tmp_path, monkeypatch, capsys):
    @dataclass(frozen=True)
    class Hostile(KelvinHelmholtz):
        def flow(self, cells, reynolds):
            return named(FORMULA, MARKUP)

        def monitors(self):
            return {name: lambda s, name=name: s.force(name)[1] for name in (FORMULA, MARKUP)}

        def report(self, simulation):
            return {MARKUP: 1.5}

    monkeypatch.setitem(CASES, "hostile", Hostile)
    folder = tmp_path / f"<$x$>{ESCAPE}"
    command = ["run", "hostile", "--dt", "0.01", "--out", str(folder), "--t-end"]
    assert main([*command, "0.01"]) == main([*command, "0.02", "--restart"]) == 0
    assert main([*command, "0.02"]) == 2
    printed = "".join(capsys.readouterr())
    assert MARKUP in printed
    assert printed.replace("\n", "").isprintable()

    with (folder / "diagnostics.csv").open(encoding="utf-8") as file:
        header, *rows = csv.reader(file)
    assert header[-2:] == [f"'{FORMULA}", MARKUP]
    assert [len(row) for row in rows] == [len(header)] * 3
    assert np.isfinite(read_history(folder / "diagnostics.csv")[FORMULA]).all()
    assert summary_of(folder)["monitors"] == [FORMULA, MARKUP]
    assert [ET.parse(path).getroot().tag for path in folder.rglob("*.*v[td]*")] == ["VTKFile"] * 7
    assert (folder / "history.png").read_bytes().startswith(b"\x89PNG")


def test_messages_spell_out_control_characters(tmp_path):
    flow = named(ESCAPE, MARKUP)
    de.Simulation(flow, dt=0.1, out=tmp_path)
    for mistake in (
        lambda: flow.domain.facets("top"),
        lambda: de.Flow(flow.domain, reynolds=1),
        lambda: de.Simulation(channel(), dt=0.1, out=tmp_path, restart=True),
    ):
        with pytest.raises(de.InputError, match=r"\\x1b\[2J") as caught:
            mistake()
        assert str(caught.value).isprintable()
