"""An exact test for zero, by arithmetic on polynomials with rational coefficients.

Each symbol, each function and each of its derivatives is an independent unknown. A square root
or a denominator b adds the unknown w = 1/√b, which is eliminated at the end by w²b = 1. So a
"yes" is a proof. A "no" can also mean that the test lacks a fact, such as sin² + cos² = 1.
"""

import math
from collections.abc import Collection
from functools import cache

import sympy as sp
from sympy.polys.rings import PolyElement, PolyRing

from symbolic.calculus import Scalar


def vanishes(expression: Scalar, zeros: Collection[Scalar] = ()) -> bool:
    """Whether an expression is zero wherever the functions in `zeros` are.

    Their derivatives stay arbitrary. With a level set in `zeros`, this is the test on its wall.
    """
    unknowns, bases = _unknowns(expression)
    ring = PolyRing(f"g:{len(unknowns) + len(bases) + 1}", sp.QQ)
    generator = dict(zip(unknowns, ring.gens, strict=False))
    index = {base: len(unknowns) + i for i, base in enumerate(bases)}

    @cache
    def polynomial(node: Scalar) -> PolyElement:
        if node in generator:
            return ring.zero if node in zeros else generator[node]
        if node.is_Rational:
            return ring(node)
        if node.is_Add:
            return sum(map(polynomial, node.args), ring.zero)
        if node.is_Mul:
            if any(factor in zeros for factor in node.args):
                return ring.zero
            return math.prod(map(polynomial, node.args), start=ring.one)
        whole = max(0, int(sp.ceiling(node.exp)))
        power = polynomial(node.base) ** whole if whole else ring.one
        if whole == node.exp:
            return power
        return power * ring.gens[index[node.base]] ** int(2 * (whole - node.exp))

    parts = [polynomial(expression)]
    for base in reversed(bases):
        if not polynomial(base):
            raise ZeroDivisionError(f"{base} is zero, and is a denominator or under a root.")
        parts = [half for part in parts for half in _eliminate(part, index[base], polynomial(base))]
    return not any(parts)


def _unknowns(expression: Scalar) -> tuple[list[Scalar], list[Scalar]]:
    """The unknowns of an expression, and the bases of its roots and denominators, inner first."""
    unknowns: list[Scalar] = []
    bases: dict[Scalar, None] = {}

    @cache
    def visit(node: Scalar) -> None:
        if node.is_Add or node.is_Mul:
            for argument in node.args:
                visit(argument)
        elif node.is_Pow and (2 * node.exp).is_Integer:
            visit(node.base)
            if not node.exp.is_Integer or node.exp < 0:
                bases[node.base] = None
        elif not node.is_Rational:
            unknowns.append(node)

    visit(expression)
    return unknowns, list(bases)


def _eliminate(polynomial: PolyElement, index: int, base: PolyElement) -> list[PolyElement]:
    """The even and odd parts in w = 1/√base, the unknown at `index`, cleared of denominators."""
    if not polynomial:
        return []
    parts = [polynomial.ring.zero] * 2
    for power in range(polynomial.degree(index) + 1):
        parts[power % 2] = parts[power % 2] * base + polynomial.coeff_wrt(index, power)
    return parts
