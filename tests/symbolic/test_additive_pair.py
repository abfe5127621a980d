"""The additive pair has order four, and keeps it when each step is corrected to obey two laws."""

from functools import cache
from itertools import combinations_with_replacement
from math import prod

import numpy as np
import pytest
import sympy as sp

from symbolic.additive import EXPLICIT, IMPLICIT, WEIGHTS
from symbolic.identities.correction import linear_stages

TABLES = {"explicit": np.array(EXPLICIT), "implicit": np.array(IMPLICIT)}
B = np.array(WEIGHTS)


def size(tree):
    return 1 + sum(map(size, tree[1]))


@cache
def trees(order, colours=tuple(TABLES)):
    """The rooted trees (colour, children) with so many nodes, each coloured by a table."""
    smaller = [it for n in range(1, order) for it in trees(n, colours)]
    return [
        (colour, children)
        for count in range(order)
        for children in combinations_with_replacement(smaller, count)
        if sum(map(size, children)) == order - 1
        for colour in colours
    ]


@cache
def slopes(tree):
    """The coefficient of a tree's elementary differential in each stage's slope."""
    return prod(map(values, tree[1]), start=np.ones(6, dtype=object))


def values(tree):
    return TABLES[tree[0]] @ slopes(tree)


def density(tree):
    return size(tree) * prod(map(density, tree[1]))


def residual(tree):
    return abs(B @ slopes(tree) - sp.Rational(1, density(tree)))


def test_the_pair_meets_every_additive_condition_through_order_four_to_1e_25():
    assert [len(trees(order)) for order in range(1, 5)] == [2, 4, 14, 52]
    assert max(residual(it) for order in range(1, 5) for it in trees(order)) < 1e-25
    assert max(abs(TABLES["explicit"].sum(axis=1) - TABLES["implicit"].sum(axis=1))) < 1e-25


def test_the_implicit_table_has_exactly_order_four():
    worst = [max(map(residual, trees(order, ("implicit",)))) for order in range(1, 6)]
    assert worst[:4] == [0] * 4
    assert worst[4] > 1e-4


def test_the_defect_of_a_quadratic_form_begins_at_the_fifth_power_of_the_step():
    """A pair of trees has this coefficient in the series of "defect of an additive step"."""

    def coefficient(s, t):
        cross = B @ (slopes(s) * values(t) + values(s) * slopes(t))
        return abs((B @ slopes(s)) * (B @ slopes(t)) - cross)

    worst = [
        max(coefficient(s, t) for n in range(1, power) for s in trees(n) for t in trees(power - n))
        for power in range(2, 6)
    ]
    assert max(worst[:3]) < 1e-25
    assert worst[3] > 1e-4


def test_the_weighted_rates_of_a_stiff_mode_take_more_energy_than_it_has():
    w = sp.Symbol("w")
    target = sp.factor(1 + 2 * w * B @ np.array(linear_stages(w)) ** 2)
    (root,) = sp.Poly(sp.numer(target)).real_roots()
    assert -1.84 < root < -1.83
    assert float(sp.limit(target / w, w, -sp.oo)) == pytest.approx(0.536, abs=5e-4)


EIGENVALUES = np.array([1.0, 2.0, 5.0])
FORMS = np.array([np.ones(3), EIGENVALUES])
DAMPING = EIGENVALUES / 10


def corrected_step(u, dt):
    """A step of a viscous triad, whose advection keeps both FORMS, and its correction's size."""
    explicit, implicit, b = (np.array(it, dtype=float) for it in (EXPLICIT, IMPLICIT, WEIGHTS))
    stages, advection = np.zeros((2, 6, 3))
    for i in range(6):
        known = u + dt * (explicit[i] @ advection - DAMPING * (implicit[i] @ stages))
        stages[i] = v = known / (1 + dt * implicit[i, i] * DAMPING)
        advection[i] = np.cross(*FORMS) * np.roll(v, 1) * np.roll(v, 2)
    plain = end = u + dt * b @ (advection - DAMPING * stages)
    targets = FORMS @ (u**2 - 2 * dt * DAMPING * (b @ stages**2))
    gradients = (FORMS * plain).T
    for _ in range(4):
        end = end - gradients @ np.linalg.solve(
            2 * FORMS * end @ gradients, FORMS @ end**2 - targets
        )
    np.testing.assert_allclose(FORMS @ end**2, targets, rtol=1e-14)
    return end, np.linalg.norm(end - plain)


def test_the_correction_has_order_five_and_the_corrected_method_order_four():
    def solve(steps):
        u = start
        for _ in range(steps):
            u = corrected_step(u, 1 / steps)[0]
        return u

    start = np.array([1.0, 0.5, 0.7])
    moves = [corrected_step(start, dt)[1] for dt in (0.01, 0.005)]
    assert np.log2(moves[0] / moves[1]) == pytest.approx(5, abs=0.1)
    coarse, middle, fine = map(solve, (80, 160, 320))
    ratio = np.linalg.norm(coarse - middle) / np.linalg.norm(middle - fine)
    assert np.log2(ratio) == pytest.approx(4, abs=0.1)
