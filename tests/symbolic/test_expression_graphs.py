"""Work on an expression's graph gives what SymPy gives on its tree."""

import pytest
import sympy as sp

from symbolic.calculus import x, y
from symbolic.graph import derivative, shared

R = sp.sqrt(x**2 + y**2)
EXPRESSION = sp.sin(x * R) * sp.exp(y / R) / (1 + sp.cos(R)) ** 3 + x**y * sp.atan(R)


def test_the_derivative_is_that_of_sympy_to_1e_13():
    found, expected = derivative(derivative(EXPRESSION, x), y), EXPRESSION.diff(x, y)
    point = {x: 0.3, y: 0.8}
    assert float(found.xreplace(point)) == pytest.approx(float(expected.xreplace(point)), rel=1e-13)


def test_a_repeated_subexpression_is_written_once_and_can_be_put_back():
    definitions, (short,) = shared([EXPRESSION])
    assert sum(it.count(x**2) for it in (short, *dict(definitions).values())) == 1
    for name, value in reversed(definitions):
        short = short.xreplace({name: value})
    assert short == EXPRESSION
