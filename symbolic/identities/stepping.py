"""The algebra of time integrators.

Each identity is quadratic in the unknowns. So one that holds for numbers holds for any symmetric
bilinear form, such as those of the energy and the enstrophy.
"""

import sympy as sp

from symbolic.calculus import Scalar, Tensor, Vector, dot, total, vector
from symbolic.identities.proof import Equation, identity

_U, _DT, _S = sp.symbols("u dt s")
_CHANGE = r"\Vert u^{n+1}\Vert^2-\Vert u^n\Vert^2"
_WORK = r"2\Delta t\sum_ib_i\,(U_i,K_i)"


def collocation(stages: int, *, radau: bool) -> tuple[Tensor, Vector, list[Scalar]]:
    """The Butcher arrays a and b of a Gauss or Radau IIA method, and its Lagrange basis at 0."""
    legendre = [sp.legendre(degree, 2 * _S - 1) for degree in (stages, stages - 1)]
    nodes = list(sp.roots(legendre[0] - legendre[1] if radau else legendre[0], _S))
    basis = [
        sp.expand(sp.Mul(*((_S - d) * sp.radsimp(1 / (c - d)) for d in nodes if d != c)))
        for c in nodes
    ]
    integrals = [sp.Poly(polynomial, _S).integrate().as_expr() for polynomial in basis]
    rows = [[sp.expand(integral.subs(_S, c)) for integral in integrals] for c in [*nodes, 1]]
    return sp.ImmutableMatrix(rows[:-1]), vector(*rows[-1]), [ell.subs(_S, 0) for ell in basis]


def _step(a: Tensor, b: Vector) -> tuple[Scalar, Scalar, Vector, Vector]:
    """A step's change of ‖u‖², the change that the law gives, the stage values and the slopes."""
    slopes = vector(*sp.symbols(f"K:{len(b)}"))
    values = (_DT * a * slopes).applyfunc(lambda increment: _U + increment)
    work = 2 * _DT * dot(b, values.multiply_elementwise(slopes))
    return (_U + _DT * dot(b, slopes)) ** 2 - _U**2, work, values, slopes


def _stages(case: str) -> int:
    return int(case.split()[0])


_CASES = ("1 stage", "2 stages", "3 stages")


@identity("th:stability", cases=_CASES)
def algebraic_stability(case: str) -> Equation:
    r"""For any Runge-Kutta method.

    It has stage values $U_i$, slopes $K_i$ and $m_{ij}=b_ia_{ij}+b_ja_{ji}-b_ib_j$. The
    semi-discrete law gives each $(U_i,K_i)$. So if $b_i\ge0$ and $m$ is positive semi-definite,
    what the law dissipates the step dissipates too.
    """
    stages = _stages(case)
    a = sp.ImmutableMatrix(stages, stages, sp.symbols(f"a:{stages}:{stages}"))
    b = vector(*sp.symbols(f"b:{stages}"))
    change, work, _, slopes = _step(a, b)
    m = sp.diag(*b) * a + a.T * sp.diag(*b) - b * b.T
    loss = _DT**2 * dot(slopes, m * slopes)
    return Equation({_CHANGE: change}, {_WORK: work, r"-\Delta t^2\sum_{ij}m_{ij}(K_i,K_j)": -loss})


@identity("th:stability", cases=_CASES)
def Gauss_methods(case: str) -> Equation:
    """They dissipate nothing of their own. With one stage this is the implicit midpoint rule."""
    a, b, _ = collocation(_stages(case), radau=False)
    change, work, _, _ = _step(a, b)
    return Equation({_CHANGE: change}, {_WORK: work})


@identity("th:stability", cases=_CASES)
def Radau_methods(case: str) -> Equation:
    """Radau IIA methods dissipate a square.

    Here $U(t^n)$ is the polynomial through the stage values, taken back to the start of the step.
    With one stage this is implicit Euler.
    """
    a, b, at_start = collocation(_stages(case), radau=True)
    change, work, values, _ = _step(a, b)
    jump = total(weight * value for weight, value in zip(at_start, values, strict=True)) - _U
    return Equation({_CHANGE: change}, {_WORK: work, r"-\Vert U(t^n)-u^n\Vert^2": -(jump**2)})


@identity("eq:bdf2_modified", cases=("constant step",))
def BDF2(case: str) -> Equation:
    r"""G-stability.

    The slope of BDF2 is $K=(3u^{n+1}-4u^n+u^{n-1})/(2\Delta t)$. For $Q(u)=\frac12\Vert u\Vert^2$
    the modified quantity is $G^n=\frac12Q(u^n)+\frac12Q(2u^n-u^{n-1})$.
    """
    new, now, old = sp.symbols("u_new u_now u_old")
    slope = (3 * new - 4 * now + old) / (2 * _DT)

    def quantity(u: Scalar) -> Scalar:
        return u**2 / 2

    def modified(u: Scalar, before: Scalar) -> Scalar:
        return quantity(u) / 2 + quantity(2 * u - before) / 2

    return Equation(
        {"G^{n+1}": modified(new, now), "-G^n": -modified(now, old)},
        {
            r"\Delta t\,(u^{n+1},K)": _DT * new * slope,
            r"-\tfrac12Q(u^{n+1}-2u^n+u^{n-1})": -quantity(new - 2 * now + old) / 2,
        },
    )
