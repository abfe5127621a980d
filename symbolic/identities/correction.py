"""The additive Runge-Kutta pair, and the correction that makes its steps obey both laws."""

from functools import cache, partial
from typing import Any

import sympy as sp

from symbolic.additive import IMPLICIT, WEIGHTS
from symbolic.calculus import Scalar, dot, vector
from symbolic.formula import called, explicit, given
from symbolic.identities.proof import Equation, constant_vector, identity

_W = sp.Symbol("w")
_for_the_pair = partial(identity, cases=("ARK4(3)6L[2]SA",), scope="Proved for the implicit table")


@cache
def linear_stages(w: Scalar) -> tuple[Scalar, ...]:
    """The stage values of the implicit table for u' = λu from u = 1, where w = λΔt."""
    values: list[Scalar] = []
    for i, row in enumerate(IMPLICIT):
        known = 1 + w * sum(a * value for a, value in zip(row, values, strict=False))
        values.append(sp.factor(known / (1 - w * row[i])))
    return tuple(values)


def _growth(name: str, w: Scalar) -> Any:
    """The factor by which a step of the implicit table multiplies the solution of u' = λu."""
    return given(name, 1 + w * dot(vector(*WEIGHTS), vector(*linear_stages(w))))


@_for_the_pair()
def stability_function(case: str) -> Equation:
    r"""A step multiplies the solution of $u'=\lambda u$ by $R(w)$, where $w=\lambda\Delta t$.

    Its only pole is at 4, and it vanishes at infinity.
    """
    numerator = explicit("n", 7 * _W**4 + 8 * _W**3 - 96 * _W**2 - 192 * _W + 768)
    return Equation(_growth("R(w)", _W), 4 * (numerator / explicit("d", 4 - _W) ** 5) / 3)


@_for_the_pair()
def stability_on_the_imaginary_axis(case: str) -> Equation:
    r"""For imaginary $w$ the left side is $|R|^2-1$, and $w^6\le0$.

    So $|R|\le1$ there, and by the maximum principle in the left half-plane: the table is L-stable.
    """
    positive = explicit("m", (9 * _W**2 + 32) ** 2 + 3584)
    return Equation(
        _growth("R(w)", _W) * _growth("R(-w)", -_W) - given("1", sp.S.One),
        given("w", _W) ** 6 * positive / explicit("d", 16 - _W**2) ** 5 / 81,
    )


@identity(cases=("6 stages",), scope="Proved for any two tables, weights and slopes")
def defect_of_an_additive_step(case: str) -> Equation:
    r"""The change of a quadratic form over a step, less the weighted sum of its rates.

    The tables $a$ and $\hat a$ act on the slopes $J$ and $\hat J$, and $B$ is the diagonal matrix
    of their common weights $b$. As above, $u^2$ stands for the energy or the enstrophy.

    This defect is $O(\Delta t^5)$ for a pair of order four. Add to the system an unknown $q$ whose
    rate is that of $u^2$, with $q_n=u_n^2$. The method gives it the weighted sum, and both
    $q_{n+1}$ and $u_{n+1}^2$ are within $O(\Delta t^5)$ of the same exact value.

    The correction moves $u_{n+1}$ along the gradients of energy and enstrophy until both defects
    vanish. Where these are independent and not zero, their Gram matrix is invertible, so by the
    implicit function theorem the move is $O(\Delta t^5)$ and the order stays four. The constant
    grows as the gradients become parallel.

    That holds as $\Delta t\to0$ on a fixed mesh, and not for stiff modes. For $u'=\lambda u$ and
    the implicit table, $u_n^2$ plus the weighted sum is negative for $\lambda\Delta t<-1.84$, and
    tends to $0.536\,\lambda\Delta t\,u_n^2$. One weight is negative, so rates that are all at most
    zero need not have a sum that is.
    """
    stages, step = int(case.split()[0]), sp.Symbol(r"\Delta t")
    a, a_hat = (
        given(name, sp.ImmutableMatrix(stages, stages, sp.symbols(f"{letter}:{stages}:{stages}")))
        for name, letter in (("a", "a"), (r"\hat a", "e"))
    )
    b, j, j_hat = (constant_vector(it, stages) for it in ("b", "J", r"\hat J"))
    start, diagonal = given("u_n", sp.Symbol("u")), given("B", sp.diag(*b.value).as_immutable())
    slopes, mixed = called("K", j + j_hat), called("M", a * j + a_hat * j_hat)
    values = called("U", start * given(r"\mathbf{1}", sp.ones(stages, 1)) + step * mixed)
    end = called("u_{n+1}", start + step * dot(b, slopes))
    return Equation(
        end**2 - start**2 - 2 * step * dot(values, diagonal * slopes),
        step**2 * dot(b, slopes) ** 2 - 2 * step**2 * dot(mixed, diagonal * slopes),
    )
