"""The history reads back exactly, and users' names stay text."""

import csv

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from dolfinx_enstrophy.errors import InputError
from dolfinx_enstrophy.io.history import header_line, read_history, row_line
from dolfinx_enstrophy.io.plots import as_png, history_figure

OURS = ["t", "energy", "enstrophy"]


@given(name=st.text(min_size=1).filter(str.isprintable), value=st.floats(allow_nan=False))
@example(name='=SUM(1,2) "x"', value=0.1 + 0.2)
@example(name="'-quoted", value=5e-324)
def test_any_name_and_number_read_back_exactly(tmp_path_factory, name, value):
    path = tmp_path_factory.mktemp("history") / "diagnostics.csv"
    header = header_line([*OURS, name])
    path.write_text(header + row_line([0, 1, 2, value]), encoding="utf-8")
    assert read_history(path)[name].tolist() == [value]
    assert next(csv.reader([header]))[-1][0] not in "=+-@"


def test_the_unfinished_line_of_a_killed_run_is_left_out(tmp_path):
    (path := tmp_path / "diagnostics.csv").write_text("t,energy,enstrophy\n0,1,2\n0.1,1,1.9")
    assert read_history(path)["enstrophy"].tolist() == [2]


@pytest.mark.parametrize(
    "content",
    [
        b"",
        b"\xff\xfe\n",
        b"a,b\n1,2\n",
        b"t,energy,enstrophy\n",
        b"t,energy,enstrophy\n0,1\n0,1,2\n",
    ],
)
def test_a_damaged_history_is_refused(tmp_path, content):
    (path := tmp_path / "diagnostics.csv").write_bytes(content)
    with pytest.raises(InputError, match=r"diagnostics\.csv"):
        read_history(path)


def test_names_are_drawn_as_they_are(tmp_path):
    name, labels = r"$\bad{$ <b>", ["_hidden", r"$\worse$"]
    (path := tmp_path / "diagnostics.csv").write_text(header_line([*OURS, name]) + "0,1,2,3\n")
    figure = history_figure(dict.fromkeys(labels, read_history(path)), [name])
    assert as_png(figure).startswith(b"\x89PNG")
    assert figure.axes[-1].get_title("left") == name
    assert [text.get_text() for text in figure.legends[0].get_texts()] == labels
