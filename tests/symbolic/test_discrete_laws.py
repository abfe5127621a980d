"""The checks of the discrete laws fail without any one hypothesis, and with any wrong sign."""

from copy import copy
from dataclasses import replace

import pytest
import sympy as sp

from symbolic.identities import discrete
from symbolic.identities.discrete import Example, Scheme, example
from symbolic.identities.span import Span, form
from symbolic.rational import PENTAGON, RING

SMOOTH, PENALISED = discrete.enstrophy_law_on_a_mesh.cases


def with_other(spaces, **bases):
    other = copy(spaces)
    vars(other).update(bases)
    return Example(other)


def free_on_the_walls(spaces):
    """All functions that vanish at the origin, which is a corner."""
    free = spaces.functions * sp.Matrix.hstack(*spaces.functions[:1, :].nullspace())
    return with_other(spaces, vorticities=free)


def weak_curl(spaces):
    matrix = spaces.matrix(lambda a, b: a * b)
    scalar_mass = form("m", lambda a, b: b.T * (matrix * a))

    class Meevc(Scheme):
        def vorticity(self, u, eta, v):
            return scalar_mass(eta, v) - self.mass(u, v)

    return Example(spaces, Meevc)


DROPPED = {
    "ω vanishes on the walls": free_on_the_walls,
    "ω has the viscous term's curl": weak_curl,
    "each velocity is a curl": lambda it: with_other(it, vorticities=it.vorticities[:, 1:]),
    "each curl is a velocity": lambda it: with_other(
        it, stream_functions=it.stream_functions[:, 1:]
    ),
}


@pytest.mark.parametrize("case", [SMOOTH, PENALISED])
@pytest.mark.parametrize("hypothesis", DROPPED)
def test_without_a_hypothesis_only_the_energy_law_holds(hypothesis, case):
    broken = DROPPED[hypothesis](example(case).spaces)
    assert broken.energy_law().holds()
    assert not broken.enstrophy_law().holds()


@pytest.mark.parametrize("case", [SMOOTH, PENALISED])
def test_both_laws_hold_on_a_mesh_with_a_reentrant_corner_too(case):
    notched = example(case, PENTAGON)
    assert notched.energy_law().holds()
    assert notched.enstrophy_law().holds()


def test_with_a_hole_only_the_energy_law_holds():
    holed = example(PENALISED, RING)
    assert holed.spaces.stream_functions.cols == holed.spaces.vorticities.cols + 1
    assert holed.energy_law().holds()
    assert not holed.enstrophy_law().holds()


@pytest.mark.parametrize(
    ("equation", "index"),
    [("vorticity", 0), ("vorticity", 1), *(("momentum", i) for i in range(3))],
)
def test_a_wrong_sign_in_the_scheme_fails_a_check(equation, index):
    def wrong(*arguments):
        formula = getattr(Scheme, equation)(*arguments)
        terms = list(formula.terms)
        terms[index] = replace(terms[index], factor=-terms[index].factor)
        return replace(formula, terms=tuple(terms))

    solved = Example(example(SMOOTH).spaces, type("Wrong", (Scheme,), {equation: wrong}))
    checks = solved.energy_law, solved.enstrophy_law, solved.consistency
    assert not all(check().holds() for check in checks)


@pytest.mark.parametrize(("law", "count"), [("energy", 2), ("enstrophy", 3)])
def test_the_proof_for_any_elements_needs_each_of_its_equations(law, count, monkeypatch):
    prove, given_that = (
        getattr(discrete, f"discrete_{law}_law").equation.__wrapped__,
        Span.given_that,
    )
    for left_out in range(count):

        def fewer(span, zeros, *sides, i=left_out):
            return given_that(span, zeros[:i] + zeros[i + 1 :], *sides)

        monkeypatch.setattr(Span, "given_that", fewer)
        assert not prove("any elements").holds()
