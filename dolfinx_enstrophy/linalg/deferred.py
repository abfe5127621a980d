"""Sums of products of matrices that are kept as their factors, so that no large one is copied."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property, reduce
from operator import add
from typing import NamedTuple

import numpy as np
from petsc4py import PETSc

from .matrix import Matrix, Vector


class _Product(NamedTuple):
    """factor · left @ core @ right. A side that is None is the identity."""

    factor: float
    left: Matrix | None
    core: Matrix
    right: Matrix | None

    def times(self, vector: Vector) -> Vector:
        for matrix in self.right, self.core, self.left:
            vector = matrix @ vector if matrix else vector
        return vector if self.factor == 1 else self.factor * vector

    def term(self) -> tuple[float, Matrix]:
        """A number and a matrix with this product. Only sides are multiplied out."""
        return (1.0, self.assembled()) if self.left or self.right else (self.factor, self.core)

    def assembled(self) -> Matrix:
        matrix = self.core @ self.right if self.right else self.core.assembled()
        matrix = self.left @ matrix if self.left else matrix
        if not (self.left or self.right):  # It may be the core itself.
            return matrix if self.factor == 1 else self.factor * matrix
        matrix.petsc.scale(self.factor)
        return matrix

    def transposed(self) -> _Product:
        left, right = (it.T if it else None for it in (self.right, self.left))
        return _Product(self.factor, left, self.core.T, right)


def _merged(products: Iterable[_Product]) -> list[_Product]:
    """A sum of products, with those that differ only on the right taken together, or cancelled."""
    found: dict[object, _Product] = {}
    for number, it in enumerate(products):
        key = (id(it.left), id(it.core)) if it.right else number
        if (other := found.get(key)) and other.right and it.right:
            right = other.factor * other.right + it.factor * it.right
            found[key] = it._replace(factor=1.0, right=right)
            if not right.petsc.norm():
                del found[key]
        else:
            found[key] = it
    return list(found.values())


class Deferred(Matrix):
    """A sum of products left @ core @ right, whose cores are large and whose sides are not.

    Its sums, multiples and products with other matrices are deferred too: only the sides are
    multiplied out. It acts on vectors factor by factor, and `assembled` gives its entries.
    """

    def __init__(self, products: list[_Product], first: Matrix, last: Matrix) -> None:
        """The sum has the rows of `first` and the columns of `last`."""
        self._products, self.comm = products, first.comm
        self.rows, self.columns = first.rows, last.columns
        self.shape = first.shape[0], last.shape[1]

    @classmethod
    def of(cls, core: Matrix) -> Deferred:
        """A matrix, as one whose products are deferred."""
        if isinstance(core, Deferred):
            return core
        return cls([_Product(1.0, None, core, None)], core, core)

    def assembled(self) -> Matrix:
        """The matrix with entries of its own, which this one does not keep."""
        if not self._products:
            return Matrix.from_rows(self.comm, (self.rows, self.shape[1]), self.columns)
        return reduce(add, (it.assembled() for it in self._products))

    def terms(self) -> list[tuple[float, Matrix]]:
        """Each product, as a multiple of a matrix. A core with no sides is not copied."""
        return [it.term() for it in self._products] or [(1.0, self.assembled())]

    @cached_property
    def petsc(self) -> PETSc.Mat:
        """The entries, which are then kept."""
        return self.assembled().petsc

    def diagonal(self) -> Vector:
        """The owned part of the diagonal, which is kept."""
        return self._diagonal

    @cached_property
    def _diagonal(self) -> Vector:
        return reduce(add, (factor * it.diagonal() for factor, it in self.terms()))

    @property
    def T(self) -> Matrix:
        """The transpose."""
        shape = super().T
        return Deferred([it.transposed() for it in self._products], shape, shape)

    def _times(self, vector: Vector, *, transposed: bool = False) -> Vector:
        assert not transposed, "the transpose has products of its own"
        images = [it.times(vector) for it in self._products]
        return reduce(add, images) if images else np.zeros(self.rows)

    def _before(self, other: Matrix) -> Matrix:
        other = other.assembled() if isinstance(other, Deferred) else other
        products = (
            it._replace(right=it.right @ other if it.right else other) for it in self._products
        )
        return Deferred([it for it in products if it.right and it.right.entries], self, other)

    def _after(self, other: Matrix) -> Matrix:
        sides = {id(it.left): it.left for it in self._products}
        lefts = {key: other @ it if it else other for key, it in sides.items()}
        products = [it._replace(left=lefts[id(it.left)]) for it in self._products]
        return Deferred(products, other, self)

    def __add__(self, other: Matrix) -> Matrix:
        """The sum."""
        return Deferred(_merged([*self._products, *Deferred.of(other)._products]), self, self)

    def _added_to(self, other: Matrix) -> Matrix:
        return Deferred.of(other) + self

    def __rmul__(self, factor: float) -> Matrix:
        """A multiple."""
        products = [it._replace(factor=factor * it.factor) for it in self._products]
        return Deferred(products, self, self)
