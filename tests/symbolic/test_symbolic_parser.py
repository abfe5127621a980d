"""The parser reads mathematics, refuses all else, and never runs what it reads."""

import math

import pytest
import sympy as sp
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st

from symbolic import ExpressionError, parse, parse_vector
from symbolic.calculus import t, vector, x, y, z
from symbolic.parser import FUNCTIONS, MAX_LENGTH, MAX_NESTING

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=200)
POINT = {"x": 0.3, "y": -0.7, "z": 1.1, "t": 0.4}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("sin(pi*x)^2 * exp(-t)", sp.sin(sp.pi * x) ** 2 * sp.exp(-t)),
        ("-x^2 + 2*y**3", -(x**2) + 2 * y**3),
        ("2^3^2", 512),
        ("x/y/z*t", x * t / (y * z)),
        ("x - y - z + t", x - y - z + t),
        ("x - (y - z)", x - y + z),
        ("1/3 + 0.1 + 2e-3", sp.Rational(1, 3) + sp.Rational(102, 1000)),
        ("  ln(x)\n + sqrt(2) + e^y", sp.log(x) + sp.sqrt(2) + sp.exp(y)),
        ("x^-1", 1 / x),
        ("+".join(["x"] * 500), 500 * x),
        ("sin(" * MAX_NESTING + "0" + ")" * MAX_NESTING, 0),
    ],
    ids=lambda value: str(value)[:20],
)
def test_mathematics_is_read_exactly(text, expected):
    assert parse(text) == expected


def test_a_vector_has_two_or_three_components():
    assert parse_vector("y, -x") == parse_vector("(y, -x)") == vector(y, -x)
    assert parse_vector("y, z, x") == vector(y, z, x)
    for text in ("x", "x, y, z, t", "()"):
        with pytest.raises(ExpressionError, match="2 or 3 components"):
            parse_vector(text)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        (None, "as text"),
        ("2x", "write products"),
        ("sin(x", "brackets"),
        ("x(y)", "not mathematics"),
        ("x.real", "not mathematics"),
        ("x // 2", "not mathematics"),
        ("x if y else z", "not mathematics"),
        ("True", "not mathematics"),
        ("0x10", "not mathematics"),
        ("2j", "not mathematics"),
        ("x, y", "one expression"),
        ("w + 1", "'w' is unknown"),
        ("exit(1)", "'exit' is unknown"),
        ("sin", "one argument"),
        ("sin(x, y)", "one argument"),
        ("x²", "not allowed"),
        ("1/0", "infinite"),
        ("x/(y-y)", "infinite"),
        ("log(0)", "infinite"),
        ("tan(pi/2)", "infinite"),
        ("sqrt(-1)", "not real"),
        ("(-8)^(1/3)", "not real"),
        ("(-1)^t", "not real"),
        ("asin(2)", "not real"),
        ("9^9^9^9", "exponent"),
        ("(x^100)^100", "exponent"),
        ("((9^99)^99)^99", "digits"),
        ("exp(exp(exp(9)))", "digits"),
        ("exp(1e99*log(9))", "digits"),
        ("1e999999999", "between"),
        ("1e-999999999", "between"),
        ("x" + " " * MAX_LENGTH, "characters"),
        ("sin(" * (MAX_NESTING + 1) + "x" + ")" * (MAX_NESTING + 1), "nested"),
        ("-" * 999 + "x", "nested"),
        ("(" * 400 + "x" + ")" * 400, "well formed"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_anything_else_is_refused_with_its_cause(text, cause):
    with pytest.raises(ExpressionError, match=cause):
        parse(text)


def test_code_is_not_run(tmp_path, capsys):
    target = tmp_path / "made"
    for text in (f"open({str(target)!r}, 'w')", "print(1)", "sin(print(1))"):
        with pytest.raises(ExpressionError):
            parse(text)
    assert not target.exists()
    assert not capsys.readouterr().out


def _grow(children):
    """Pairs of a text and its value at POINT, computed by `math`."""
    binary = st.sampled_from(
        [
            lambda a, b: (f"({a[0]} + {b[0]})", a[1] + b[1]),
            lambda a, b: (f"({a[0]} - {b[0]})", a[1] - b[1]),
            lambda a, b: (f"{a[0]}*{b[0]}", a[1] * b[1]),
            lambda a, b: (f"{a[0]}/(3 + sin({b[0]}))", a[1] / (3 + math.sin(b[1]))),
            lambda a, b: (
                f"(2 + cos({a[0]}))^tanh({b[0]})",
                (2 + math.cos(a[1])) ** math.tanh(b[1]),
            ),
            lambda a, b: (f"-sqrt(1 + ({a[0]})^2)*{b[0]}", -math.hypot(1, a[1]) * b[1]),
            lambda a, b: (f"exp(atan({a[0]})/7)*{b[0]}", math.exp(math.atan(a[1]) / 7) * b[1]),
        ]
    )
    return st.builds(lambda join, a, b: join(a, b), binary, children, children)


@seeded
@given(
    st.recursive(
        st.sampled_from([*POINT.items(), ("pi", math.pi), ("2", 2), ("0.125", 0.125), ("0", 0)]),
        _grow,
        max_leaves=6,
    )
)
def test_a_parsed_expression_has_the_value_of_its_text(pair):
    text, value = pair
    assume(text.count("(") <= MAX_NESTING // 2)
    assert float(parse(text).subs(POINT)) == pytest.approx(value, rel=1e-11, abs=1e-11)


_AWKWARD = st.recursive(
    st.sampled_from(["x", "t", "0", "1", "-1", "9", "12", "99", "1e99", "0.123456789", "pi", "e"]),
    lambda children: (
        st.builds("({}){}({})".format, children, st.sampled_from("+-*/^^"), children)
        | st.builds("{}({})".format, st.sampled_from(list(FUNCTIONS)), children)
    ),
    max_leaves=10,
)


@seeded
@given(_AWKWARD | st.text("xyte0129.+-*/^(), sinp", max_size=20) | st.text(max_size=10))
@example("9^(x+1e99)*9^(-x)")
@example("tanh(" * 11 + "x+1" + ")" * 11)
@example("sqrt(sin((x+y+z+t)^100)^2)")
@example("12^(1/997)*12^(1/991)*12^(1/983)")
@example("1/" + "sqrt(" * 10 + "12e90*x" + ")" * 10)
def test_any_text_gives_a_finite_real_expression_or_one_clear_error(text):
    try:
        expression = parse(text)
    except ExpressionError:
        return
    assert expression.free_symbols <= {x, y, z, t}
    assert not expression.has(sp.I, sp.nan, sp.zoo, sp.oo)
