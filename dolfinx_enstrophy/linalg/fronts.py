"""Static condensation of a tree of fronts, by dense products over many fronts at once."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from .dissection import Front, grouped
from .matrix import Vector

_CALL = 30_000
"""Reading this many entries takes as long as calling NumPy for one more stack."""
_CACHE = 2**20
"""How many entries a stack of fronts may have while it is eliminated."""
_LINE = 2**15
"""How many of a front's entries are added to at a time, so that they stay in the cache."""


class Symmetry(Enum):
    """What is known of a matrix."""

    NONE = auto()
    INDEFINITE = auto()
    DEFINITE = auto()
    """Positive definite: Cholesky factors stay accurate even if the matrix is all but singular."""


@dataclass(eq=False)
class _Stack:
    """Fronts that do not depend on one another, padded to one size. The last column is padding.

    Attributes:
        start: Where their pivots begin in the working vector, one front after another.
        height: The pivots of each.
        places: Where each has its pivots and then its border in that vector.
        sources: The matrix's entries that belong to these fronts.
        targets: Where they go.
        padding: Where the diagonal needs ones.
        children: The Schur complements that they take up.
        upper: For fronts [[A, B], [C, D]], the transposes of [A⁻¹, −A⁻¹B]. For a positive definite
            matrix, the R with A⁻¹ = RᵀR.
        lower: −CA⁻¹, or for a positive definite matrix −CRᵀ.
    """

    start: int
    height: int
    places: np.ndarray
    sources: np.ndarray = field(init=False)
    targets: np.ndarray = field(init=False)
    padding: np.ndarray = field(init=False)
    children: list["_Child"] = field(default_factory=list)
    upper: np.ndarray = field(init=False)
    lower: np.ndarray = field(init=False)

    def sizes(self, kind: Symmetry) -> tuple[int, int]:
        """How many entries `lower` and `upper` need of their own."""
        (count, n), p = self.places.shape, self.height
        lower = 0 if kind is Symmetry.INDEFINITE else p * (n - p)
        return count * lower, count * p * (p if kind is Symmetry.DEFINITE else n)

    def settle(
        self, kind: Symmetry, work: np.ndarray, lower: np.ndarray, upper: np.ndarray
    ) -> None:
        """Take the working vector, and the room for the factors."""
        (count, n), p = self.places.shape, self.height
        self._kind, self._work, self._border = kind, work, self.places[:, p:].ravel()
        self._pivots = work[self.start : self.start + count * p].reshape(count, 1, p)
        self._known = self.places[:, None, p if kind is Symmetry.DEFINITE else 0 :].copy()
        self.upper = upper.reshape(count, p if kind is Symmetry.DEFINITE else n, p)
        mirrored = kind is Symmetry.INDEFINITE
        self.lower = self.upper[:, p:] if mirrored else lower.reshape(count, n - p, p)

    def assemble(self, values: np.ndarray, complements: dict["_Stack", np.ndarray]) -> np.ndarray:
        """The fronts, from the matrix's entries and the children's Schur complements."""
        count, n = self.places.shape
        flat = np.zeros(count * n * n, dtype=values.dtype)
        flat[self.targets], flat[self.padding] = values.take(self.sources), 1
        fronts, step = flat.reshape(count, n, n), max(_LINE // n, 1)
        for stack, theirs, ours, rows, columns in self.children:
            front, complement = fronts[ours], complements[stack][theirs, : len(rows)]
            for i in range(0, len(rows), step):
                front[rows[i : i + step]] += complement[i : i + step].take(columns, 1, mode="clip")
        return fronts

    def eliminate(self, fronts: np.ndarray) -> np.ndarray:
        """Keep the factors, and return the Schur complements."""
        p = self.height
        a, b, c, d = _quarters(fronts, p)
        if self._kind is Symmetry.DEFINITE:
            self.upper[:] = _invert(np.linalg.cholesky(a))
            np.matmul(b.mT, -self.upper.mT, out=self.lower)
            return d - self.lower @ self.lower.mT
        # `_invert` pivots too little for single precision.
        negative = np.negative(_invert(a.astype(float)), dtype=a.dtype)
        extension = b.mT @ negative.mT
        self.upper[:, :p], self.upper[:, p:] = -negative.mT, extension
        if self._kind is Symmetry.NONE:
            np.matmul(c, negative, out=self.lower)
        complement = c @ extension.mT
        complement += d
        return complement

    def forward(self) -> None:
        """Pass the pivots' right-hand side on to the border."""
        if self._kind is Symmetry.DEFINITE:
            self._pivots[:] = self._pivots @ self.upper.mT
        np.add.at(self._work, self._border, (self._pivots @ self.lower.mT).ravel())

    def backward(self) -> None:
        """Solve for the pivots, given the border."""
        known = self._work.take(self._known, mode="clip")
        if self._kind is Symmetry.DEFINITE:
            known = self._pivots + known @ self.lower
        np.matmul(known, self.upper, out=self._pivots)


class _Child(NamedTuple):
    """A Schur complement on its way to a later front.

    Attributes:
        stack: Where it was made.
        theirs: Its place there.
        ours: That of the front which takes it up.
        rows: That front's row for each of its own.
        columns: Its own column for each of that front's. The last is zero.
    """

    stack: _Stack
    theirs: int
    ours: int
    rows: np.ndarray
    columns: np.ndarray


def _quarters(blocks: np.ndarray, p: int) -> tuple[np.ndarray, ...]:
    return blocks[:, :p, :p], blocks[:, :p, p:], blocks[:, p:, :p], blocks[:, p:, p:]


def _invert(blocks: np.ndarray) -> np.ndarray:
    """In place, and by halves, since products run far faster than LAPACK's inversion."""
    if blocks.shape[1] <= 24:
        blocks[:] = np.linalg.inv(blocks)
        return blocks
    a, b, c, d = _quarters(blocks, blocks.shape[1] // 2)
    negative = -_invert(a)
    right = negative @ b
    d += c @ right
    np.matmul(_invert(d), c @ negative, out=c)
    np.matmul(right, d, out=b)
    a += right @ c
    return blocks


class Fronts:
    """Eliminates the pivots of some fronts from any matrix of one pattern.

    Attributes:
        remaining: The unknowns that the Schur complement belongs to.
    """

    def __init__(self, fronts: list[Front], rows: np.ndarray, columns: np.ndarray, size: int):
        """Plan the work, for a matrix of a size with entries in those rows and columns."""
        self.remaining = fronts[-1].border
        shapes = np.array([(len(front.pivots), len(front.border)) for front in fronts])
        groups = [*_stacks(fronts, shapes), np.array([len(fronts) - 1])]
        heights = np.array([shapes[group, 0].max() for group in groups])
        counts = np.array([len(group) for group in groups])
        self._end = int(counts @ heights)
        self._length = self._end + len(self.remaining) + 1  # padding points at the last entry

        self._place = np.full(size, self._length - 1)
        self._place[self.remaining] = self._end + np.arange(len(self.remaining))
        starts = np.cumsum(counts * heights) - counts * heights
        for group, start, height in zip(groups, starts, heights, strict=True):
            for slot, number in enumerate(group):
                pivots = fronts[number].pivots
                self._place[pivots] = start + slot * height + np.arange(len(pivots))

        # An entry belongs to the front of whichever of its row and its column is eliminated first.
        owner = np.repeat(np.arange(counts.sum()), np.repeat(heights, counts))
        owner = np.pad(owner, (0, self._length - self._end), constant_values=len(fronts))
        owner = owner.astype(np.int32)[self._place]
        entries = iter(grouped(np.minimum(owner[rows], owner[columns]), len(fronts) + 1))

        self._stacks: list[_Stack] = []
        self._settled: tuple[Symmetry, npt.DTypeLike] | None = None
        homes: dict[int, tuple[_Stack, int]] = {}
        row = np.empty(size, dtype=np.intp)
        for group, start, height in zip(groups, starts, heights, strict=True):
            n = height + shapes[group, 1].max() + 1
            stack = _Stack(start, height, np.full((len(group), n), self._length - 1))
            sources, targets = [next(entries) for _ in group], []
            for slot, (number, own) in enumerate(zip(group, sources, strict=True)):
                front, homes[number] = fronts[number], (stack, slot)
                for unknowns, offset in (front.pivots, 0), (front.border, height):
                    row[unknowns] = offset + np.arange(len(unknowns))
                    stack.places[slot, offset : offset + len(unknowns)] = self._place[unknowns]
                targets.append((slot * n + row[rows[own]]) * n + row[columns[own]])
                for child in front.children:
                    theirs, where = homes.pop(child), row[fronts[child].border]
                    back = np.full(n, len(where))
                    back[where] = np.arange(len(where))
                    stack.children.append(_Child(*theirs, slot, where, back))
            index = np.int32 if max(len(group) * n * n, len(rows)) < 2**31 else np.int64
            stack.sources, stack.targets = (
                np.concatenate(it, dtype=index) for it in (sources, targets)
            )
            slots, spare = np.nonzero(np.arange(height) >= shapes[group, :1])
            stack.padding = (slots * n + spare) * n + spare
            self._stacks.append(stack)

    def eliminate(self, values: np.ndarray, kind: Symmetry, storage: npt.DTypeLike) -> np.ndarray:
        """Factorise, and return what that adds to the remaining block.

        Args:
            values: The matrix's entries, in the precision of the arithmetic.
            kind: Its symmetry.
            storage: The precision in which the factors are kept and applied.
        """
        if self._settled != (kind, storage):
            self._settle(kind, storage)
        complements: dict[_Stack, np.ndarray] = {}
        last_use = {child.stack: stack for stack in self._stacks for child in stack.children}
        for stack in self._stacks:
            fronts = stack.assemble(values, complements)
            complements = {
                it: kept for it, kept in complements.items() if last_use[it] is not stack
            }
            complements[stack] = stack.eliminate(fronts)
        return complements[self._stacks[-1]][0, :-1, :-1]

    def _settle(self, kind: Symmetry, storage: npt.DTypeLike) -> None:
        """Lay the factors out in one array, in the order in which a solve reads them."""
        lower, upper = np.transpose([stack.sizes(kind) for stack in self._stacks])
        ends = np.concatenate([lower, upper[::-1]]).cumsum()
        parts = np.split(np.empty(ends[-1], dtype=storage), ends[:-1])
        self._work = np.zeros(self._length, dtype=storage)
        for i, stack in enumerate(self._stacks):
            stack.settle(kind, self._work, parts[i], parts[-1 - i])
        self._settled = kind, storage

    def forward(self, rhs: Vector) -> np.ndarray:
        """Begin a solve with the first unknowns' right-hand side. Return its remaining part."""
        work = self._work
        work[:] = 0
        work[self._place[: len(rhs)]] = rhs
        work[self._end :] = 0
        for stack in self._stacks[:-1]:
            stack.forward()
        return work[self._end : -1]

    def backward(self, remaining: Vector) -> Vector:
        """The solution, given that of the remaining unknowns. It is zero for the uncoupled ones."""
        self._work[self._end : -1] = remaining
        for stack in self._stacks[-2::-1]:
            stack.backward()
        return self._work.take(self._place).astype(float, copy=False)


def _stacks(fronts: list[Front], shapes: np.ndarray) -> Iterator[np.ndarray]:
    """All fronts but the last, in groups of like shape, each after those that it depends on."""
    levels = np.zeros(len(fronts) - 1, dtype=int)
    for number, front in enumerate(fronts[:-1]):
        levels[number] = 1 + levels[front.children].max(initial=-1)

    def stored(group: np.ndarray) -> int:
        p, b = shapes[group].max(axis=0)
        return len(group) * p * (p + 2 * b)

    def divided(group: np.ndarray) -> Iterator[np.ndarray]:
        if len(group) > 1:
            orders = (group[np.argsort(sizes, kind="stable")] for sizes in shapes[group].T)
            cuts = [np.array_split(order, 2) for order in orders]
            halves = min(cuts, key=lambda parts: sum(map(stored, parts)))
            p, b = shapes[group].T
            waste = stored(group) - p @ (p + 2 * b)
            if waste > 2 * _CALL or len(group) * (p.max() + b.max()) ** 2 > _CACHE:
                for half in halves:
                    yield from divided(half)
                return
        yield group

    for level in np.unique(levels):
        yield from divided(np.flatnonzero(levels == level))
