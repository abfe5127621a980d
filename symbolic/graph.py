"""Work on an expression as a graph, which visits a repeated subexpression once.

SymPy walks an expression as a tree, whose size grows exponentially with the order of a derivative.
"""

from collections import Counter
from collections.abc import Sequence
from functools import lru_cache

import sympy as sp


@lru_cache(maxsize=2**15)
def derivative(node: sp.Expr, variable: sp.Symbol) -> sp.Expr:
    """The derivative of an expression in a variable, as `sympy.diff` gives it."""
    if node.is_Add:
        return sp.Add(*(derivative(it, variable) for it in node.args))
    if node.is_Mul:
        factors = node.args
        slopes = enumerate(derivative(it, variable) for it in factors)
        return sp.Add(*(sp.Mul(*factors[:i], d, *factors[i + 1 :]) for i, d in slopes if d != 0))
    if node.is_Pow and node.exp.is_Number:
        slope = derivative(node.base, variable)
        return slope if slope == 0 else sp.Mul(node.exp, node.base ** (node.exp - 1), slope)
    if isinstance(node, sp.sin | sp.cos | sp.exp):
        return node.fdiff() * derivative(node.args[0], variable)
    return sp.diff(node, variable)


def shared(
    expressions: Sequence[sp.Expr],
) -> tuple[list[tuple[sp.Symbol, sp.Expr]], list[sp.Expr]]:
    """Names for the repeated subexpressions, in order, and the expressions in those names."""
    uses: Counter[sp.Expr] = Counter()
    definitions: list[tuple[sp.Symbol, sp.Expr]] = []
    short: dict[sp.Expr, sp.Expr] = {}

    def parts(node: sp.Expr) -> tuple[sp.Expr, ...]:
        arithmetic = node.is_Add or node.is_Mul or node.is_Pow or node.is_Function
        return node.args if arithmetic and not isinstance(node, sp.Piecewise) else ()

    def count(node: sp.Expr) -> None:
        uses[node] += 1
        if uses[node] == 1:
            for part in parts(node):
                count(part)

    def shorten(node: sp.Expr) -> sp.Expr:
        if node not in short:
            short[node] = node.func(*map(shorten, node.args)) if parts(node) else node
            if uses[node] > 1 and node.args:
                definitions.append((sp.Symbol(f"_{len(definitions)}"), short[node]))
                short[node] = definitions[-1][0]
        return short[node]

    for expression in expressions:
        count(expression)
    return definitions, [shorten(it) for it in expressions]
