"""Mathematics typed by a user, read by walking its syntax tree. Nothing is run as code.

SymPy does exact arithmetic as it builds an expression, which for 9^9^9^9 never ends. So each
node is checked as soon as it is built, and awkward constants are kept in floating point.
"""

import ast
import re
import warnings
from decimal import Decimal

import sympy as sp

from symbolic import opaque
from symbolic.calculus import Scalar, Vector, t, vector, x, y, z
from symbolic.errors import ExpressionError

MAX_LENGTH = 1000
MAX_NESTING = 12
MAX_EXPONENT = 100
MAX_DIGITS = 100

NAMES = {"x": x, "y": y, "z": z, "t": t, "pi": sp.pi, "e": sp.E}
FUNCTIONS = {
    **{name: getattr(sp, name) for name in ("sin", "cos", "tan", "asin", "acos", "atan")},
    **{name: getattr(opaque, name) for name in ("sinh", "cosh", "tanh")},
    "exp": sp.exp,
    "log": sp.log,
    "ln": sp.log,
    "sqrt": lambda argument: opaque.power(argument, sp.S.Half),
}

_NUMBER = re.compile(r"(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_FOREIGN_CHARACTER = re.compile(r"[^A-Za-z0-9 +\-*/^().,]")
_PRECISION = 17
_SUM = (ast.Add, ast.Sub)
_PRODUCT = (ast.Mult, ast.Div)


def parse(text: str) -> Scalar:
    """Read a scalar expression in x, y, z and t, such as "sin(pi*x)^2 * exp(-t)".

    Raises:
        ExpressionError: The text is not such mathematics, or it passes one of the limits.
    """
    components = _read(text)
    if len(components) != 1:
        raise ExpressionError(f"Expected one expression, but {text!r} has {len(components)}.")
    return components[0]


def parse_vector(text: str) -> Vector:
    """Read two or three expressions with commas between them, such as "y, -x"."""
    components = _read(text)
    if len(components) not in (2, 3):
        raise ExpressionError(
            f"Expected 2 or 3 components with commas between them, but {text!r} has "
            f"{len(components)}."
        )
    return vector(*components)


def _read(text: str) -> list[Scalar]:
    if not isinstance(text, str):
        raise ExpressionError(f"Expected an expression as text, not {text!r}.")
    if len(text) > MAX_LENGTH:
        raise ExpressionError(f"An expression has at most {MAX_LENGTH} characters: shorten it.")
    try:
        source = " ".join(text.split()).replace("^", "**")
        root = _syntax_tree(source)
        nodes = root.elts if isinstance(root, ast.Tuple) else [root]
        return [_build(node, source, 0) for node in nodes]
    except ExpressionError as error:
        raise ExpressionError(f"Cannot read {text!r}: {error}") from None
    except RecursionError:
        raise ExpressionError(
            f"Cannot read {text!r}: SymPy cannot build it. Simplify it."
        ) from None


def _syntax_tree(source: str) -> ast.expr:
    if not source:
        raise ExpressionError("it is empty.")
    if foreign := _FOREIGN_CHARACTER.search(source):
        raise ExpressionError(f"{foreign[0]!r} is not allowed. Use + - * / ^ and round brackets.")
    try:
        with warnings.catch_warnings(action="ignore"):
            return ast.parse(source, mode="eval").body
    except (SyntaxError, RecursionError, MemoryError):
        raise ExpressionError(
            "it is not well formed. Check the brackets, and write products with *, as in 2*x."
        ) from None


def _build(node: ast.expr, source: str, depth: int) -> Scalar:
    """The expression that a node stands for."""
    if depth > MAX_NESTING:
        raise ExpressionError(f"it is nested more than {MAX_NESTING} deep.")

    def child(node: ast.expr) -> Scalar:
        return _build(node, source, depth + 1)

    written = source[node.col_offset : node.end_col_offset]
    match node:
        case ast.Constant() if _NUMBER.fullmatch(written):
            value = _number(written)
        case ast.Name(name) if name in NAMES:
            value = NAMES[name]
        case ast.UnaryOp(ast.UAdd(), operand):
            value = child(operand)
        case ast.UnaryOp(ast.USub(), operand):
            value = -child(operand)
        case ast.BinOp(base, ast.Pow(), exponent):
            value = opaque.power(child(base), _exponent(child(exponent)))
        case ast.BinOp(op=ast.Add() | ast.Sub()):
            value = sp.Add(*(sign * child(term) for sign, term in _chain(node, _SUM)))
        case ast.BinOp(op=ast.Mult() | ast.Div()):
            value = sp.Mul(*(_checked(child(term) ** n) for n, term in _chain(node, _PRODUCT)))
        case ast.Call(ast.Name(name), [argument], []) if name in FUNCTIONS:
            value = _call(name, child(argument))
        case ast.Call(ast.Name(name)) | ast.Name(name) if name in FUNCTIONS:
            raise ExpressionError(f"{name} takes one argument in brackets, as in {name}(x).")
        case ast.Call(ast.Name(name)) | ast.Name(name) if name not in NAMES:
            known = ", ".join([*NAMES, *FUNCTIONS])
            raise ExpressionError(f"{name!r} is unknown. Choose from: {known}.")
        case _:
            raise ExpressionError(
                f"{written!r} is not mathematics. Use + - * / ^, and write products as in 2*(x+1)."
            )
    return _checked(value)


def _chain(node: ast.expr, operators: tuple[type, type]) -> list[tuple[int, ast.expr]]:
    """The operands of a + b - c or a * b / c, each with -1 if it is subtracted or divides."""
    operands = []
    while isinstance(node, ast.BinOp) and isinstance(node.op, operators):
        operands.append((1 if isinstance(node.op, operators[0]) else -1, node.right))
        node = node.left
    return [(1, node), *reversed(operands)]


def _number(written: str) -> Scalar:
    exponent = written.lower().partition("e")[2]
    if abs(int(exponent or 0)) > MAX_DIGITS:
        raise ExpressionError(f"{written} is not between 1e-{MAX_DIGITS} and 1e{MAX_DIGITS}.")
    return sp.Rational(*Decimal(written).as_integer_ratio())


def _call(name: str, argument: Scalar) -> Scalar:
    value = FUNCTIONS[name](_inexact(argument) if name == "exp" else argument)
    keep = name == "sqrt" or value.is_Rational or not value.is_number
    return value if keep else value.evalf(_PRECISION)


def _exponent(exponent: Scalar) -> Scalar:
    if exponent.is_number:
        if abs(complex(exponent)) > MAX_EXPONENT:
            raise ExpressionError(f"an exponent is larger than {MAX_EXPONENT}.")
        if not exponent.is_Rational:
            return exponent.evalf(_PRECISION)
    return _inexact(exponent)


def _inexact(exponent: Scalar) -> Scalar:
    """An exponent in which only small whole numbers and halves stay exact."""
    awkward = (r for r in exponent.atoms(sp.Rational) if r.q > 2 or abs(r) > MAX_EXPONENT)
    return exponent.xreplace({r: sp.Float(r, _PRECISION) for r in awkward})


def _checked(value: Scalar) -> Scalar:
    """The value, if it is real and within the limits, with its powers made safe to build on."""
    if value.has(sp.zoo, sp.nan, sp.oo, -sp.oo, sp.AccumBounds):
        raise ExpressionError("a part of it is infinite or undefined, such as 1/0 or log(0).")
    for number in value.atoms(sp.Number):
        size = max(abs(number.p), number.q) if number.is_Rational else abs(number)
        if size > 10**MAX_DIGITS or 0 < size < sp.Rational(1, 10**MAX_DIGITS):
            raise ExpressionError(f"a number in it has more than {MAX_DIGITS} digits.")
    value = value.xreplace({p: p.base ** _exponent(p.exp) for p in value.atoms(sp.Pow)})
    approximation = value.evalf() if value.is_number else value
    roots = (p for p in value.atoms(sp.Pow) if p.base.is_number and not p.exp.is_Integer)
    if approximation.has(sp.I) or any(root.base.is_negative for root in roots):
        raise ExpressionError("a part of it is not real, such as sqrt(-1).")
    if approximation.is_Number and abs(approximation) > 2 * 10**MAX_DIGITS:
        raise ExpressionError(f"a number in it has more than {MAX_DIGITS} digits.")
    return value
