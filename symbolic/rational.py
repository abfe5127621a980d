"""Finite elements on a small plane mesh, built and integrated in rational arithmetic.

A function is a cubic on each cell, and is held as the column of its coefficients. Its curl is a
velocity: of Scott and Vogelius if the function is C¹ on the split mesh, and a divergence-free BDM
field if it is only continuous. Nothing here is shared with the solver.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import cache, cached_property
from math import factorial
from typing import Any, NamedTuple

import sympy as sp
from sympy.polys.rings import PolyElement

_RING, _X, _Y = sp.ring("x y", sp.QQ)
_CUBICS = [_X**i * _Y**j for i in range(4) for j in range(4 - i)]
_PENALTY = 20

type Point = tuple[Any, Any]
type Cell = tuple[Point, Point, Point]
type Pair = tuple[PolyElement, PolyElement]


class Mesh(NamedTuple):
    """Triangles whose corners go anticlockwise, and the corners of the hole if there is one."""

    cells: tuple[Cell, ...]
    hole: frozenset[Point] = frozenset()


def _points(*numbers: int) -> list[Point]:
    return [(sp.QQ(x, 4), sp.QQ(y, 4)) for x, y in zip(numbers[::2], numbers[1::2], strict=True)]


_OUTER, _INNER = _points(0, 0, 9, -1, 8, 8, -1, 7), _points(2, 3, 5, 2, 6, 5, 3, 5)
SQUARE = Mesh(tuple((_OUTER[i - 1], _OUTER[i], _INNER[0]) for i in range(4)))
_NOTCHED = _points(0, 0, 13, -1, 7, 3, 9, 10, -2, 6)
PENTAGON = Mesh(tuple((_NOTCHED[i - 1], _NOTCHED[i], _INNER[0]) for i in range(5)))
"""A mesh of a polygon that is not convex."""
RING = Mesh(
    tuple((_OUTER[i - 1], _OUTER[i], _INNER[i]) for i in range(4))
    + tuple((_OUTER[i - 1], _INNER[i], _INNER[i - 1]) for i in range(4)),
    frozenset(_INNER),
)


def _curl(psi: PolyElement) -> Pair:
    return psi.diff(_Y), -psi.diff(_X)


def _strain(u: Pair) -> list[PolyElement]:
    """The four entries of εu."""
    shear = (u[0].diff(_Y) + u[1].diff(_X)) / 2
    return [u[0].diff(_X), shear, shear, u[1].diff(_Y)]


def _dot(a: Sequence[PolyElement], b: Sequence[PolyElement]) -> PolyElement:
    return sum((i * j for i, j in zip(a, b, strict=True)), _RING.zero)


def _mapped(polynomial: PolyElement, corners: Sequence[Point]) -> PolyElement:
    """In the coordinates of the reference triangle, or in x alone along an edge."""
    first, *others = corners
    lines = [
        first[i]
        + sum(((it[i] - first[i]) * s for it, s in zip(others, (_X, _Y), strict=False)), _RING.zero)
        for i in range(2)
    ]
    return polynomial.compose([(_X, lines[0]), (_Y, lines[1])])


@cache
def _moment(i: int, j: int, corners: tuple[Point, ...]) -> Any:
    terms, dim = _mapped(_X**i * _Y**j, corners).terms(), len(corners) - 1
    return sum(c * factorial(a) * factorial(b) / factorial(a + b + dim) for (a, b), c in terms)


def _integral(polynomial: PolyElement, corners: tuple[Point, ...]) -> sp.Expr:
    """Over a triangle. Over an edge it is the mean."""
    size = 1
    if len(corners) == 3:
        (a, b), (c, d) = ((it[0] - corners[0][0], it[1] - corners[0][1]) for it in corners[1:])
        size = a * d - b * c
    return sp.QQ.to_sympy(
        size * sum((c * _moment(*it, corners) for it, c in polynomial.terms()), sp.QQ(0))
    )


class RationalComplex:
    """The stream functions and vorticities of a mesh with free-slip walls, and their forms.

    Attributes:
        stream_functions: A basis of those that vanish on the outer wall and are level on a hole.
        vorticities: A basis of those that vanish on every wall.
        functions: A basis of them all.
    """

    def __init__(self, mesh: Mesh, *, smooth: bool) -> None:
        """With `smooth` the functions are C¹ on the split cells. Otherwise they are continuous."""
        self._cells, self._smooth = [*_split(mesh.cells)] if smooth else mesh.cells, smooth
        sides: dict[frozenset[Point], list[tuple[int, tuple[Point, Point]]]] = defaultdict(list)
        for index, cell in enumerate(self._cells):
            for edge in ((cell[i - 1], cell[i]) for i in range(3)):
                sides[frozenset(edge)].append((index, edge))
        self._inner = [(it[0][1], it[0][0], it[1][0]) for it in sides.values() if len(it) == 2]
        parts = [lambda it: it, *(lambda it, s=s: it.diff(s) for s in (_X, _Y) * smooth)]
        joined = [
            self._trace(edge, first, part) - self._trace(edge, second, part)
            for edge, first, second in self._inner
            for part in parts
        ]
        walls = [
            (it[0][1], self._trace(it[0][1], it[0][0])) for it in sides.values() if len(it) == 1
        ]
        self.functions = _null_space(joined)
        self.vorticities = _null_space([*joined, *(rows for _, rows in walls)])
        # A trace's first coefficient is its value at one end, which a hole may have.
        level = [rows[int(mesh.hole >= set(edge)) :, :] for edge, rows in walls]
        self.stream_functions = _null_space([*joined, *level])

    def _trace(
        self, edge: tuple[Point, Point], cell: int, part: Callable = lambda it: it
    ) -> sp.Matrix:
        """From a function to the coefficients of the cubic that it is along an edge of a cell."""
        rows = sp.zeros(4, 10 * len(self._cells))
        for j, cubic in enumerate(_CUBICS):
            for (power, _), coefficient in _mapped(part(cubic), edge).terms():
                rows[power, 10 * cell + j] = sp.QQ.to_sympy(coefficient)
        return rows

    def matrix(self, density: Callable[[PolyElement, PolyElement], PolyElement]) -> sp.Matrix:
        """The matrix of the bilinear form that has some density in the cells."""
        products = [[density(a, b) for b in _CUBICS] for a in _CUBICS]
        blocks = (
            sp.Matrix([[_integral(it, cell) for it in row] for row in products])
            for cell in self._cells
        )
        return sp.diag(*blocks)

    @cached_property
    def mass(self) -> sp.Matrix:
        """(u, v), for the curls u and v of two functions."""
        return self.matrix(lambda a, b: _dot(_curl(a), _curl(b)))

    @cached_property
    def viscous(self) -> sp.Matrix:
        """2(εu, εv), and if the velocities jump, the symmetric interior penalty's terms."""
        matrix = self.matrix(lambda a, b: 2 * _dot(_strain(_curl(a)), _strain(_curl(b))))
        for edge, *cells in [] if self._smooth else self._inner:
            # The normal times the edge's length L, so that the penalty σ/L stays rational.
            n = edge[1][1] - edge[0][1], edge[0][0] - edge[1][0]
            traces = {}
            for cell, sign in zip(cells, (1, -1), strict=True):
                for j, u in enumerate(map(_curl, _CUBICS)):
                    jump = [sign * (u[a] * n[b] + u[b] * n[a]) / 2 for a in (0, 1) for b in (0, 1)]
                    traces[10 * cell + j] = jump, [it / 2 for it in _strain(u)]
            for i, (jump, mean) in traces.items():
                for j, (other_jump, other_mean) in traces.items():
                    density = _PENALTY / (n[0] ** 2 + n[1] ** 2) * _dot(jump, other_jump)
                    density -= _dot(mean, other_jump) + _dot(jump, other_mean)
                    matrix[i, j] += 2 * _integral(density, edge)
        return matrix

    def on_cells(self, function: sp.Matrix) -> list[PolyElement]:
        """A function's cubic on each cell."""
        numbers = [_RING(it) for it in function]
        return [_dot(numbers[i : i + 10], _CUBICS) for i in range(0, len(numbers), 10)]

    def excess(self, omega: sp.Matrix, psi: sp.Matrix) -> list[PolyElement]:
        """ω − curl u on each cell, for u = curl ψ."""
        cells = zip(self.on_cells(omega), map(_curl, self.on_cells(psi)), strict=True)
        return [it - (u[1].diff(_X) - u[0].diff(_Y)) for it, u in cells]

    def advection(self, psi: sp.Matrix, omega: Sequence[PolyElement]) -> sp.Matrix:
        """(u × ω, v), for u = curl ψ and each cubic's curl v."""
        cells = zip(map(_curl, self.on_cells(psi)), omega, strict=True)
        return self._moments([(u[1] * it, -u[0] * it) for u, it in cells])

    def convection(self, psi: sp.Matrix) -> sp.Matrix:
        """((u·∇)u, v), for u = curl ψ and each cubic's curl v."""
        along = lambda u, it: u[0] * it.diff(_X) + u[1] * it.diff(_Y)
        return self._moments(
            [(along(u, u[0]), along(u, u[1])) for u in map(_curl, self.on_cells(psi))]
        )

    def _moments(self, forces: Sequence[Pair]) -> sp.Matrix:
        cells = zip(forces, self._cells, strict=True)
        return sp.Matrix(
            [_integral(_dot(force, _curl(it)), cell) for force, cell in cells for it in _CUBICS]
        )


def _split(cells: Sequence[Cell]) -> Iterator[Cell]:
    for cell in cells:
        x, y = (sum(corner[axis] for corner in cell) / 3 for axis in (0, 1))
        yield from ((cell[i - 1], cell[i], (x, y)) for i in range(3))


def _null_space(conditions: Sequence[sp.Matrix]) -> sp.Matrix:
    return sp.Matrix.vstack(*conditions).to_DM().to_field().nullspace().to_Matrix().T
