"""Whatever is typed is either taken as meant, or refused in one line with nothing written."""

import io
import math
import tempfile
from contextlib import chdir, redirect_stderr
from dataclasses import fields
from pathlib import Path
from unittest import mock

from hypothesis import example, given, settings
from hypothesis import strategies as st

import dolfinx_enstrophy as de
from dolfinx_enstrophy import cli, evolution
from dolfinx_enstrophy.cases import CASES
from dolfinx_enstrophy.cases.case import parse_case
from dolfinx_enstrophy.flags import parse_schedule
from dolfinx_enstrophy.settings import CHOICES

NUMBERS = ["0", "-0", "-1", "1", "3", "0.5", "1e-3", "1e-320", "1e308", "1e999", "9" * 400]
WORDS = ["", " ", "nan", "inf", "-inf", "1,5", "1_0", "٣", "=", "a=b", "--", "\x1b[2J", "none"]
VALUES = st.sampled_from(NUMBERS) | st.sampled_from(WORDS) | st.text(max_size=4)
FLAGS = [option.opts[0] for option in cli.run.params[1:] if option.name not in ("cells", "out")]
CHOSEN = [(f"--{key.replace('_', '-')}", word) for key in CHOICES for word in CHOICES[key]]


class Accepted(Exception):
    """Stands for the discretisation, which input reaches only once it has been checked."""


def accept(flow, settings):
    raise Accepted


@settings(max_examples=300)
@given(
    cells=st.sampled_from(["3", "3", "3", "3", "2", "-1", "", "1e9", "9" * 20]),
    pairs=st.lists(st.tuples(st.sampled_from(FLAGS), VALUES) | st.sampled_from(CHOSEN), max_size=3),
)
@example(cells="3", pairs=[("--dt", "1e-320")])
@example(cells="3", pairs=[("--dt", "1e308"), ("--step-error", "0.5")])
@example(cells="3", pairs=[("--dt", "1e308"), ("--t-end", "1e308")])
@example(cells="3", pairs=[("--dt", "1.7e308"), ("--t-end", "1.7e308")])
@example(cells="3", pairs=[("--average-from", "inf"), ("--fields", "0")])
@example(cells="3", pairs=[("--degree", "9" * 400)])
@example(cells="3", pairs=[("--start", "a" * 400)])
@example(cells="3", pairs=[("--set", "amplitude=1e308")])
@example(cells="3", pairs=[("--checkpoint-every", "steps=" + "9" * 400)])
def test_any_flags_are_accepted_or_get_one_line_and_status_2(cells, pairs):
    arguments = ["run", "kelvin-helmholtz", "--cells", cells, *(w for pair in pairs for w in pair)]
    with (
        tempfile.TemporaryDirectory() as folder,
        chdir(folder),
        redirect_stderr(io.StringIO()) as errors,
        mock.patch.object(evolution, "build_spaces", accept),
    ):
        try:
            status = cli.main(arguments)
        except Accepted:
            return
        assert not any(Path().iterdir())
    assert status == 2
    assert errors.getvalue().startswith("Error: ")
    assert errors.getvalue().removesuffix("\n").isprintable()


@settings(max_examples=200)
@given(case=st.sampled_from(list(CASES.values())), data=st.data())
def test_any_assignment_sets_its_parameter_alone_or_is_refused(case, data):
    name = data.draw(st.sampled_from([*(field.name for field in fields(case)), "cost", ""]))
    text = data.draw(VALUES | st.floats().map(repr) | st.sampled_from(["dirichlet", " right "]))
    try:
        parsed = vars(parse_case(case, [f"{name}={text}"]))
    except de.InputError as error:
        message = str(error)
    else:
        value, message = parsed[name], ""
        assert parsed == vars(case()) | {name: value}
        assert value == text.strip() or (math.isfinite(value) and value == type(value)(text))
    assert message.isprintable()


@given(steps=st.integers(1, 10**9), time=st.floats(1e-300, 1e300), seconds=st.floats(1e-3, 1e9))
def test_a_schedule_reads_as_typed(steps, time, seconds):
    assert parse_schedule("--flag", repr(time)) == de.Every(time=time)
    both = parse_schedule("--flag", f"steps={steps}, seconds = {seconds!r}")
    assert both == de.Every(steps=steps, seconds=seconds)
