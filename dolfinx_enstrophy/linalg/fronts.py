"""Static condensation of a tree of fronts, by dense products over many fronts at once."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import Enum, auto

import numpy as np
import numpy.typing as npt

from .dissection import Front, grouped
from .matrix import Vector

_CALL = 60_000
"""Reading this many entries takes as long as calling NumPy for one more stack."""
_CACHE = 2**20
"""How many entries a stack of fronts may have while it is eliminated."""


class Symmetry(Enum):
    """What is known of a matrix."""

    NONE = auto()
    INDEFINITE = auto()
    DEFINITE = auto()
    """Its Cholesky factors stay accurate even if it is all but singular."""


@dataclass(eq=False)
class _Stack:
    """Fronts that do not depend on one another, padded to one size.

    Attributes:
        start: Where their pivots begin in the working vector, one front after another.
        height: The pivots of each.
        places: Where each has its pivots and then its border in that vector.
        sources: The matrix's entries that belong to these fronts.
        targets: Where they go.
        padding: Where the diagonal needs ones.
        children: Earlier stacks, which of their fronts end in which of ours, and in which rows.
        upper: For fronts [[A, B], [C, D]], the blocks [A⁻¹, −A⁻¹B].
        lower: The transposes of −CA⁻¹.
        root: For a positive definite matrix, the R with A⁻¹ = RᵀR. Then `lower` is −RB, and there
            is no `upper`.
    """

    start: int
    height: int
    places: np.ndarray
    sources: np.ndarray = field(init=False)
    targets: np.ndarray = field(init=False)
    padding: np.ndarray = field(init=False)
    children: list[tuple["_Stack", np.ndarray, np.ndarray, np.ndarray]] = field(init=False)
    upper: np.ndarray = field(init=False)
    lower: np.ndarray = field(init=False)
    root: np.ndarray | None = None

    def assemble(self, values: np.ndarray, complements: dict["_Stack", np.ndarray]) -> np.ndarray:
        """The fronts, from the matrix's entries and the children's Schur complements."""
        count, n = self.places.shape
        flat = np.zeros(count * n * n, dtype=values.dtype)
        flat[self.targets], flat[self.padding] = values[self.sources], 1
        for child, theirs, ours, rows in self.children:
            step = max(2**16 // max(rows.size, 1), 1)
            for chunk in (slice(i, i + step) for i in range(0, rows.shape[1], step)):
                targets = (n * (ours[:, None] * n + rows[:, chunk]))[..., None] + rows[:, None]
                np.add.at(flat, targets.ravel(), complements[child][theirs, chunk].ravel())
        return flat.reshape(count, n, n)

    def eliminate(self, fronts: np.ndarray, kind: Symmetry, storage: npt.DTypeLike) -> np.ndarray:
        """Keep the factors, and return the Schur complements."""
        a, b, c, d = _quarters(fronts, self.height)
        if kind is Symmetry.DEFINITE:
            self.root = _inverse(np.linalg.cholesky(a))
            self.lower = -self.root @ b
            return d - self.lower.mT @ self.lower
        inverse = _inverse(a)
        extension = -inverse @ b
        self.upper = np.concatenate([inverse, extension], axis=2, dtype=storage)
        self.lower = self.upper[..., self.height :]
        if kind is Symmetry.NONE:
            self.lower = (-inverse.mT @ c.mT).astype(storage, copy=False)
        complement = c @ extension
        complement += d
        return complement

    def forward(self, work: np.ndarray) -> None:
        """Pass the pivots' right-hand side on to the border."""
        pivots = self._pivots(work)
        if self.root is not None:
            pivots[:] = pivots @ self.root.mT
        np.add.at(work, self.places[:, self.height :].ravel(), (pivots @ self.lower).ravel())

    def backward(self, work: np.ndarray) -> None:
        """Solve for the pivots, given the border."""
        pivots = self._pivots(work)
        if self.root is None:
            pivots[:] = work.take(self.places)[:, None] @ self.upper.mT
        else:
            border = work.take(self.places[:, None, self.height :])
            pivots[:] = (pivots + border @ self.lower.mT) @ self.root

    def _pivots(self, work: np.ndarray) -> np.ndarray:
        count = len(self.places)
        return work[self.start : self.start + count * self.height].reshape(count, 1, -1)


def _quarters(blocks: np.ndarray, p: int) -> tuple[np.ndarray, ...]:
    return blocks[:, :p, :p], blocks[:, :p, p:], blocks[:, p:, :p], blocks[:, p:, p:]


def _inverse(blocks: np.ndarray) -> np.ndarray:
    """By halves, since products run at twice the speed of LAPACK's inversion."""
    if blocks.shape[1] <= 40:
        return np.linalg.inv(blocks)
    a, b, c, d = _quarters(blocks, blocks.shape[1] // 2)
    a = _inverse(a)
    right, below = -a @ b, -c @ a
    d = _inverse(d + c @ right)
    below = d @ below
    return np.block([[a + right @ below, right @ d], [below, d]])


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
        homes: dict[int, tuple[_Stack, int]] = {}
        row = np.empty(size, dtype=np.intp)
        for group, start, height in zip(groups, starts, heights, strict=True):
            n = height + shapes[group, 1].max()
            stack = _Stack(start, height, np.full((len(group), n), self._length - 1))
            sources, targets = [next(entries) for _ in group], []
            links: dict[_Stack, list[tuple[int, int, np.ndarray]]] = {}
            for slot, (number, own) in enumerate(zip(group, sources, strict=True)):
                front, homes[number] = fronts[number], (stack, slot)
                for unknowns, offset in (front.pivots, 0), (front.border, height):
                    row[unknowns] = offset + np.arange(len(unknowns))
                    stack.places[slot, offset : offset + len(unknowns)] = self._place[unknowns]
                targets.append((slot * n + row[rows[own]]) * n + row[columns[own]])
                for child in front.children:
                    (theirs, their_slot), border = homes.pop(child), fronts[child].border
                    where = np.zeros(theirs.places.shape[1] - theirs.height, dtype=np.intp)
                    where[: len(border)] = row[border]
                    links.setdefault(theirs, []).append((their_slot, slot, where))
            stack.sources, stack.targets = np.concatenate(sources), np.concatenate(targets)
            slots, spare = np.nonzero(np.arange(height) >= shapes[group, :1])
            stack.padding = (slots * n + spare) * n + spare
            stack.children = [
                (theirs, *map(np.array, zip(*link, strict=True)))  # type: ignore[misc]
                for theirs, link in links.items()
            ]
            self._stacks.append(stack)

    def eliminate(self, values: np.ndarray, kind: Symmetry, storage: npt.DTypeLike) -> np.ndarray:
        """Factorise, and return what that adds to the remaining block.

        Args:
            values: The matrix's entries, in the precision of the arithmetic.
            kind: Its symmetry.
            storage: The precision in which the factors are kept and applied.
        """
        self._storage = storage
        complements: dict[_Stack, np.ndarray] = {}
        last_use = {link[0]: stack for stack in self._stacks for link in stack.children}
        for stack in self._stacks:
            fronts = stack.assemble(values, complements)
            complements = {
                it: kept for it, kept in complements.items() if last_use[it] is not stack
            }
            complements[stack] = stack.eliminate(fronts, kind, storage)
        return complements[self._stacks[-1]][0]

    def forward(self, rhs: Vector) -> tuple[np.ndarray, np.ndarray]:
        """The working vector for the first unknowns' right-hand side, and its remaining part."""
        work = np.zeros(self._length, dtype=self._storage)
        work[self._place[: len(rhs)]] = rhs
        work[self._end :] = 0
        for stack in self._stacks[:-1]:
            stack.forward(work)
        return work, work[self._end : -1]

    def backward(self, work: np.ndarray, remaining: Vector) -> Vector:
        """The solution, given that of the remaining unknowns. It is zero for the uncoupled ones."""
        work[self._end : -1] = remaining
        for stack in self._stacks[-2::-1]:
            stack.backward(work)
        return work[self._place].astype(float, copy=False)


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
