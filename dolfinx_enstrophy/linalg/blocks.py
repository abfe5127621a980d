"""Equations in named blocks of unknowns, and the one matrix that they make."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import reduce
from operator import add

from mpi4py import MPI

import numpy as np
from petsc4py import PETSc
from scipy import sparse

from ..errors import InputError
from .deferred import Deferred
from .matrix import Matrix, Vector
from .picks import picks


@dataclass(frozen=True)
class BlockMap:
    """A linear map from named blocks of unknowns to a field: the sum of `parts[name] @ block`."""

    parts: Mapping[str, Matrix] = field(default_factory=dict)

    __array_ufunc__ = None

    @classmethod
    def unknown(cls, name: str, basis: Matrix) -> BlockMap:
        """A new block of unknowns: the coefficients of the columns of `basis`, if it has any."""
        return cls({name: basis} if basis.shape[1] else {})

    @classmethod
    def unknowns(cls, prefix: str, bases: Mapping[str, Matrix]) -> BlockMap:
        """The sum of several new blocks."""
        return sum((cls.unknown(f"{prefix} {name}", basis) for name, basis in bases.items()), cls())

    def required(self, what: str) -> BlockMap:
        """The field itself, which is refused if it has no unknowns."""
        if not self.parts:
            raise InputError(f"On so few cells the walls leave no {what} to find. Refine the mesh.")
        return self

    def mapped(self, operator: Callable[[Matrix], Matrix]) -> BlockMap:
        """The image under a linear operator."""
        return BlockMap({name: operator(part) for name, part in self.parts.items()})

    def __rmatmul__(self, matrix: Matrix) -> BlockMap:
        """The image under a matrix."""
        return self.mapped(lambda part: matrix @ part)

    def __rmul__(self, factor: float) -> BlockMap:
        """A multiple."""
        return self.mapped(lambda part: factor * part)

    def __add__(self, other: BlockMap) -> BlockMap:
        """The sum."""
        parts = dict(self.parts)
        for name, part in other.parts.items():
            parts[name] = parts[name] + part if name in parts else part
        return BlockMap(parts)

    def __sub__(self, other: BlockMap) -> BlockMap:
        """The difference."""
        return self + -1.0 * other


Equation = tuple[BlockMap, BlockMap]
"""Test functions, and a functional that must vanish on them. Blocks name rows and columns alike."""


class Layout:
    """One vector made of named blocks. Each rank holds its part of every block, in order."""

    def __init__(self, comm: MPI.Comm, sizes: Mapping[str, int]) -> None:
        """Lay out blocks that have the given sizes on this rank."""
        self.comm = comm
        self.size = sum(sizes.values())
        counts = np.array(comm.allgather(list(sizes.values())), dtype=np.int64)
        starts = np.cumsum(counts).reshape(counts.shape) - counts
        self.total = int(counts.sum())
        self._ends = dict(zip(sizes, np.cumsum(counts, axis=0).T, strict=True))
        self._starts = dict(zip(sizes, starts.T, strict=True))
        ends = np.cumsum(list(sizes.values()), dtype=int)
        self._slices = {
            it: slice(end - sizes[it], end) for it, end in zip(sizes, ends, strict=True)
        }
        self._shared: dict[frozenset[tuple[str, Matrix]], Matrix] = {}
        self._picks: dict[str, Matrix] = {}

    def __contains__(self, name: str) -> bool:
        return name in self._slices

    def part(self, vector: Vector, name: str) -> Vector:
        """A view of one block of a vector."""
        return vector[self._slices[name]]

    def vector(self, base: Vector | None = None, **parts: Vector) -> Vector:
        """A new vector with the given blocks. The others are those of `base`, or zero."""
        vector = np.zeros(self.size) if base is None else base.copy()
        for name, part in parts.items():
            vector[self._slices[name]] = part
        return vector

    @classmethod
    def of(cls, comm: MPI.Comm, equations: Iterable[Equation]) -> Layout:
        """The layout of the blocks that the equations are tested with."""
        tests = [test.parts for test, _ in equations]
        return cls(comm, {name: part.columns for parts in tests for name, part in parts.items()})

    def shared(self, field: BlockMap) -> Matrix:
        """`matrix`, which from now on gives this same one for the field, and makes no copy."""
        return self._shared.setdefault(self._key(field), self.matrix(field))

    def _key(self, field: BlockMap) -> frozenset[tuple[str, Matrix]]:
        return frozenset(it for it in field.parts.items() if it[0] in self)

    def matrix(self, field: BlockMap) -> Matrix:
        """The matrix from this vector to the field. Blocks that it lacks count as zero."""
        if made := self._shared.get(self._key(field)):
            return made
        rows = next(iter(field.parts.values())).rows
        names = [name for name in self._ends if name in field.parts]
        if not names:
            return Matrix.from_rows(self.comm, (rows, self.total), self.size)
        if len(self._ends) == 1:
            return field.parts[names[0]]
        if any(isinstance(field.parts[name], Deferred) for name in names):
            return self._sum(field)
        # Side by side and not added, since SciPy's sum drops zeros and so changes the pattern.
        joined = sparse.hstack([field.parts[name].owned_rows() for name in names], format="csr")
        ends = np.concatenate([np.diff(self._ends[name], prepend=0) for name in names]).cumsum()
        shifts = np.concatenate([self._starts[name] for name in names]) - np.append(0, ends[:-1])
        numbers = np.arange(ends[-1]) + np.repeat(shifts, np.diff(ends, prepend=0))
        columns = numbers.astype(PETSc.IntType)[joined.indices]
        entries = sparse.csr_array((joined.data, columns, joined.indptr), (rows, self.total))
        return Matrix.from_rows(self.comm, entries, self.size)

    def deferred(self, field: BlockMap) -> Matrix:
        """`matrix`, with no copy of the parts. The field must have one of these blocks."""
        if len(self._ends) == 1 or self._key(field) in self._shared:
            return self.matrix(field)
        return self._sum(field.mapped(self._factored))

    def _factored(self, part: Matrix) -> Matrix:
        """A field's part, whose products are deferred. A shared matrix that has it stands in."""
        for parts, matrix in self._shared.items():
            for name in sorted(name for name, it in parts if it is part):
                return Deferred.of(matrix) @ self.pick(name).T
        return Deferred.of(part)

    def _sum(self, field: BlockMap) -> Matrix:
        return reduce(
            add, (field.parts[it] @ self.pick(it) for it in self._ends if it in field.parts)
        )

    def pick(self, name: str) -> Matrix:
        """The matrix that takes a block out of the vector."""
        if name not in self._picks:
            first, own = self._starts[name][self.comm.rank], self._slices[name]
            numbers = first + np.arange(own.stop - own.start)
            self._picks[name] = picks(self.comm, numbers, self.size)
        return self._picks[name]

    def assemble(self, equations: Iterable[Equation], trial: Layout | None = None) -> Matrix:
        """The matrix of the equations, acting on the blocks of `trial` (by default, these)."""
        columns = trial or self
        terms = (
            self.matrix(test).T @ columns.matrix(functional)
            for test, functional in equations
            if test.parts and any(name in columns for name in functional.parts)
        )
        if (first := next(terms, None)) is None:
            return Matrix.from_rows(self.comm, (self.size, columns.total), columns.size)
        return reduce(add, terms, first)
