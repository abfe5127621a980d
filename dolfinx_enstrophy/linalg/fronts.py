"""Static condensation of a tree of dense fronts, by the kernels of `fronts.c`.

The factors of a front [[A, B], [C, D]] are the upper [A⁻¹, −A⁻¹B] and the lower (−CA⁻¹)ᵀ. For a
symmetric matrix the lower is part of the upper. For a positive definite one they are [R, −RB], with
A⁻¹ = RᵀR.
"""

import ctypes
from enum import IntEnum
from functools import cache
from itertools import pairwise
from pathlib import Path

import numpy as np
from scipy import sparse
from scipy.linalg import cython_blas, cython_lapack

from .dissection import Front
from .matrix import Vector
from .native import native

_PADDING = 32
"""How far the kernels' loops may run past the end of a row."""
_SPARE = 2**20
"""So many numbers of the stack are worth handing back."""
_PLAN = "start pivots border width child sibling complement dense upper lower"
"""The fields of the kernels' `Front`."""


class Symmetry(IntEnum):
    """What is known of a matrix."""

    NONE = 0
    INDEFINITE = 1
    DEFINITE = 2
    """Positive definite: Cholesky factors stay accurate even if the matrix is all but singular."""


@cache
def _routines(real: type) -> np.ndarray:
    """The addresses of SciPy's BLAS in a precision, and of its LAPACK in double precision."""
    letter = "s" if real is np.float32 else "d"
    capsules = [cython_blas.__pyx_capi__[letter + it] for it in ("gemm", "syrk")]
    capsules += [
        cython_lapack.__pyx_capi__[f"d{it}"] for it in ("getrf", "getri", "potrf", "trtri")
    ]
    call, python = ctypes.PYFUNCTYPE, ctypes.pythonapi
    name = call(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", python))
    open_ = call(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
        ("PyCapsule_GetPointer", python)
    )
    return np.array([open_(it, name(it)) for it in capsules], np.uintp)


def _starts(sizes: np.ndarray) -> np.ndarray:
    return np.cumsum(sizes) - sizes


class Fronts:
    """Eliminates the pivots of some fronts from any matrix of one pattern.

    Attributes:
        remaining: The unknowns that the Schur complement belongs to.
        entries: How many numbers the factors have.
    """

    def __init__(self, fronts: list[Front], size: int, kind: Symmetry) -> None:
        """Plan the work on fronts in postorder, for a matrix of a size and a symmetry."""
        self.remaining, self._kind = fronts[-1].border, kind
        self._unknowns = np.concatenate(
            [*(it.pivots for it in fronts), self.remaining], dtype=np.int32
        )
        self._places = np.full(size, len(self._unknowns), np.int32)  # for those coupled to none
        self._places[self._unknowns] = np.arange(len(self._unknowns))
        self._borders = np.concatenate([np.sort(self._places[it.border]) for it in fronts])

        plan = np.full(len(fronts), -1, [(it, np.int64) for it in _PLAN.split()])
        p, b = np.transpose([(len(it.pivots), len(it.border)) for it in fronts])
        plan["start"], plan["pivots"], plan["border"], plan["width"] = _starts(p), p, _starts(b), b
        # Even places suit doubles too, and A is inverted in those, with LAPACK's room after it.
        top, complements = 0, b**2 + b % 2
        rooms = np.maximum.reduce([complements, p * b, 2 * p * (p + 64)])
        for number, front in enumerate(fronts):
            foot = top
            if children := sorted(front.children):
                plan["child"][number], plan["sibling"][children[1:]] = children[-1], children[:-1]
                foot = plan["complement"][children[0]]
            plan["complement"][number], plan["dense"][number] = foot, max(top, foot + rooms[number])
            top = foot + complements[number]

        self._plan, self._end = plan, p.sum()
        self.entries = self._lay_out(packed=False)
        self.discard()

    def _lay_out(self, *, packed: bool) -> int:
        """Place the factors in one array, in the order in which a solve reads them. Its length."""
        plan, general = self._plan, self._kind is Symmetry.NONE
        p, b = plan["pivots"], plan["width"]
        rows = p - p // 4 * packed
        lower, upper = rows * b * general, rows * (p + b)
        plan["upper"] = lower.sum() + _starts(upper[::-1])[::-1]
        plan["lower"] = _starts(lower) if general else plan["upper"] + p
        return int(lower.sum() + upper.sum())

    def discard(self) -> None:
        """Free the factors."""
        self._factors = np.empty(0)

    def eliminate(
        self,
        terms: list[tuple[float, sparse.csr_array]],
        scales: Vector,
        real: type,
        width: int,
    ) -> np.ndarray:
        """Factorise, and return what that adds to the remaining block.

        Args:
            terms: The multiples of matrices whose sum is factorised. Each matrix has sorted
                columns, and no entry that the fronts were not planned for.
            scales: Multiply the sum's rows and its columns.
            real: The precision of the arithmetic.
            width: The bytes that are kept of each entry: 8, 4, or the first 3 of those 4.
        """
        stored, packed = np.float64 if width == 8 else np.float32, width == 3
        source, length = Path(__file__).with_suffix(".c"), self._lay_out(packed=packed) + _PADDING
        self._kernels = native(source, real=real, stored=stored, PACKED=int(packed))
        plan, size = self._plan, len(self._unknowns) + 1
        p, b = plan["pivots"], plan["width"]
        if self._factors.dtype != stored or len(self._factors) != length:
            self._factors = np.zeros(length, stored)
            self._work: np.ndarray = np.zeros(size, stored)
            self._room: np.ndarray = np.zeros(max(p + b) + _PADDING, stored)
        kinds = np.int32, np.int32, float, float  # of the fields of the kernels' `Term`
        arrays = [
            np.ascontiguousarray(array, kind)
            for factor, it in terms
            for array, kind in zip((it.indptr, it.indices, it.data, factor), kinds, strict=True)
        ]
        arguments = (
            *(plan.view(np.int64), self._borders, self._places, self._unknowns),
            *(len(terms), np.array([it.ctypes.data for it in arrays], np.uintp)),
            *(scales, self._kind, _routines(real), self._factors),
            *(np.zeros(it, np.int32) for it in (size, 2 * max(p + b))),
        )
        # The stack is cut back to what the later fronts need, as the factors take their memory.
        needs = np.maximum.accumulate((plan["dense"] + (p + b) ** 2)[::-1])[::-1]
        cuts = np.flatnonzero(np.diff(needs) < -_SPARE) + 1
        stack = np.empty(needs[0], real)
        for begin, stop in pairwise([0, *cuts, len(plan)]):
            stack.resize(needs[begin], refcheck=False)
            if self._kernels.eliminate(begin, stop, *arguments, stack):
                raise np.linalg.LinAlgError
        complement = stack[: b[-1] ** 2].reshape(b[-1], b[-1]).copy()
        if self._kind is Symmetry.DEFINITE:
            return np.triu(complement) + np.triu(complement, 1).T
        return complement

    def _sweep(self, name: str) -> None:
        plan = len(self._plan), self._plan.view(np.int64), self._borders
        getattr(self._kernels, name)(*plan, self._kind, self._factors, self._work, self._room)

    def forward(self, rhs: Vector) -> np.ndarray:
        """Begin a solve with the first unknowns' right-hand side. Return its remaining part."""
        self._work[: self._end] = rhs.take(self._unknowns[: self._end])
        self._work[self._end :] = 0
        self._sweep("forward")
        return self._work[self._end : -1]

    def backward(self, remaining: Vector) -> Vector:
        """The solution, given that of the remaining unknowns. It is zero for the uncoupled ones."""
        self._work[self._end : -1] = remaining
        self._sweep("backward")
        return self._work.take(self._places).astype(float, copy=False)
