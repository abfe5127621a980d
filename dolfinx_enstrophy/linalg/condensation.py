"""The direct solver for matrices that are solved with again and again.

Each rank condenses its own unknowns away, which leaves an interface between the ranks. A solve
is bound by the speed of memory. These factors lie in one long array, and those of a
preconditioner in three bytes an entry, so they are read several times faster than MUMPS's.
"""

from contextlib import suppress
from enum import Enum
from functools import reduce
from operator import add

from mpi4py import MPI

import numpy as np
from scipy import sparse

from ..errors import SolverError
from ..limits import require_factors
from .dissection import Front, delay_constraints, dissect, join_small_roots
from .fronts import Fronts, Symmetry
from .interface import DenseInterface, SparseInterface
from .matrix import Matrix, Vector, dot, make_room
from .patterns import pattern_of
from .picks import picks

_EXACT = 1e-12
"""The largest relative residual that an exact solve may leave."""
_THICK = 10
"""With this many times the matrix's entries between the ranks, MUMPS had better take it whole."""
_ROUGH = 1e-3
"""The largest relative error that a preconditioner may leave by its own fault, in three passes.

One pass says little: it turns round-off in one field into an error of another, on another scale,
which the next pass removes.
"""


class Precision(Enum):
    """The type in which factors are computed, and the bytes kept of an entry. Cheapest first.

    On a fine mesh single arithmetic fails before three bytes do: round-off in the elimination
    does more harm there than rounding the finished factors.
    """

    SINGLE = np.float32, 3
    SHORT = np.float64, 3
    MIXED = np.float64, 4
    DOUBLE = np.float64, 8


class _Local:
    """The owned rows and columns of a matrix, with their neighbours on other ranks numbered last.

    Attributes:
        numbers: The global number of each of those unknowns.
    """

    def __init__(self, matrix: Matrix) -> None:
        parts = [it for _, it in matrix.terms()]
        own, ghosts = np.arange(*parts[0].petsc.getOwnershipRange()), np.arange(0)
        if matrix.comm.size > 1:
            coupled = (np.unique(it.view().indices) for part in parts for it in (part, part.T))
            ghosts = np.setdiff1d(reduce(np.union1d, coupled), own)
        self.numbers = np.concatenate([own, ghosts])

    def terms(self, matrix: Matrix) -> list[tuple[float, sparse.csr_array]]:
        """The terms of any matrix of the same pattern, in this numbering. Do not change them."""
        return [(factor, self._entries(it)) for factor, it in matrix.terms()]

    def _entries(self, matrix: Matrix) -> sparse.csr_array:
        if matrix.comm.size == 1:
            return matrix.view()
        theirs = matrix.T.view()[:, self.numbers[matrix.rows :]].T.tocsr()
        theirs.resize(len(self.numbers) - matrix.rows, len(self.numbers))
        entries = sparse.vstack([matrix.view()[:, self.numbers], theirs], format="csr")
        entries.sort_indices()
        return entries

    def fronts(self, matrix: Matrix) -> tuple[list[Front], int]:
        """The fronts that eliminate this rank's own unknowns, and the entries in their rows.

        Of two coupled unknowns on different ranks, that with the greater share of foreign
        neighbours joins the interface. So does an unknown that is coupled to most others, but on
        one rank those make a last front.
        """
        graph = reduce(add, (pattern_of(it) for _, it in self.terms(matrix)))
        size, entries = len(self.numbers), int(graph.indptr[matrix.rows])
        graph = graph + graph.T + sparse.eye_array(size, dtype=bool)
        degrees, ghost = np.diff(graph.indptr), np.arange(size) >= matrix.rows
        kept = ghost | (degrees > max(20 * np.sqrt(size), 2000))

        shares = np.where(kept, 1, graph[matrix.rows :].sum(axis=0) / degrees)[: matrix.rows]
        shares = picks(matrix.comm, self.numbers, matrix.rows) @ shares
        standing = np.argsort(np.lexsort((self.numbers, shares)))
        theirs, ours = graph[matrix.rows :].nonzero()
        kept[ours[standing[ours] > standing[matrix.rows + theirs]]] = True
        fronts, nothing = dissect(graph, ~kept), np.arange(0)
        if matrix.comm.size == 1 and len(fronts[-1].border):
            fronts[-1].pivots, fronts[-1].border = fronts[-1].border, nothing
            fronts.append(Front(nothing, nothing, [len(fronts) - 1]))
        join_small_roots(fronts)
        return fronts, entries

    def scaled(self, matrix: Matrix) -> tuple[Vector, sparse.coo_array]:
        """Scales that make the diagonal one, and the rows without one, which they give length 1."""
        size = len(self.numbers)
        diagonal = np.pad(
            np.abs(matrix.diagonal()), (0, size - matrix.rows), constant_values=np.inf
        )
        scales = np.where(diagonal > 0, diagonal, np.inf) ** -0.5
        bare = np.flatnonzero(diagonal == 0)
        rows = reduce(add, (factor * it[bare] for factor, it in self.terms(matrix))).tocoo()
        bound = diagonal[rows.col] > 0
        i, j = bare[rows.row[bound]], rows.col[bound]
        values = rows.data[bound] * scales[j]
        lengths = np.sqrt(np.bincount(i, values**2, minlength=size))
        scales = np.where(scales > 0, scales, 1 / np.where(lengths > 0, lengths, 1))
        return scales, sparse.coo_array((values * scales[i], (i, j)), (size, size))


class Condensation:
    """Factors with no pivoting between fronts. Check that they are accurate.

    Attributes:
        matrix: The matrix.
        pays: Whether few enough unknowns lie between the ranks.
        precision: That of the next `update`. Less than double does for a preconditioner.
    """

    def __init__(self, matrix: Matrix, *, symmetric: bool = False) -> None:
        """Order the unknowns, ready for `update`."""
        self.matrix, self.precision = matrix, Precision.DOUBLE
        comm, size, local = matrix.comm, matrix.rows, _Local(matrix)
        (fronts, entries), (scales, constraints) = local.fronts(matrix), local.scaled(matrix)
        if constraints.nnz:
            delay_constraints(fronts, constraints)
        kind = Symmetry.INDEFINITE if constraints.nnz else Symmetry.DEFINITE
        self._fronts = Fronts(fronts, len(scales), kind if symmetric else Symmetry.NONE)

        kept = np.ones(len(scales), dtype=bool)
        kept[np.concatenate([front.pivots for front in fronts])] = False
        self._units, scales = scales[:size], np.where(kept, 1, scales)
        self._scales, self._all_scales = scales[:size], scales
        self._local, self._kept = local, np.flatnonzero(kept[:size])
        selection = Matrix.selection(comm, kept[:size])
        remaining = local.numbers[self._fronts.remaining]
        share = picks(comm, remaining, size) @ selection
        coupled = comm.allreduce(len(remaining) ** 2)
        self.pays = coupled < _THICK * comm.allreduce(entries)
        self._interface: DenseInterface | SparseInterface | None = None
        if comm.size > 1 and 0 < selection.shape[1] ** 2 <= coupled:
            self._interface = DenseInterface(selection, share, self._units)
        elif selection.shape[1]:
            self._interface = SparseInterface(selection, share, symmetric=symmetric)
        self._widest = 0  # the bytes of an entry in the largest factors that were found to fit

    def discard(self) -> None:
        """Free the factors and their matrix, but keep the order for the next `update`."""
        self._fronts.discard()
        self.forget_matrix()

    def forget_matrix(self) -> None:
        """Free the matrix, which only refinements and checks need."""
        vars(self).pop("matrix", None)

    def update(self, matrix: Matrix) -> None:
        """Factorise a matrix of the pattern that this was made for."""
        self.matrix, comm, terms = matrix, matrix.comm, self._local.terms(matrix)
        if (width := self.precision.value[1]) > self._widest:
            self._fronts.discard()
            make_room(comm, self._units)
            require_factors(comm, matrix.shape[0], width * self._fronts.entries)
            self._widest = width
        complement = np.full((1, 1), np.nan)
        with suppress(np.linalg.LinAlgError, MemoryError), np.errstate(all="ignore"):
            complement = self._fronts.eliminate(terms, self._all_scales, *self.precision.value)
        regular = comm.allreduce(bool(np.isfinite(complement).all()), MPI.LAND)
        if regular and self._interface:
            try:
                with np.errstate(all="ignore"):
                    self._interface.update(matrix, complement)
            except np.linalg.LinAlgError:
                regular = False
        if not regular:
            raise SolverError(
                f"A matrix of {matrix.shape[0]:,} unknowns is singular, or its factors do not fit "
                "in memory. Try a smaller time step, or fewer cells."
            )

    def solve(self, rhs: Vector, refinements: int = 0) -> Vector:
        """The solution, after some steps of iterative refinement."""
        with np.errstate(all="ignore"):  # The caller judges a right-hand side that has blown up.
            remaining = self._fronts.forward(self._scales * rhs)
            kept = rhs[self._kept]
            if self._interface:
                kept, remaining = self._interface.solve(kept, remaining)
            solution = self._scales * self._fronts.backward(remaining)[: len(rhs)]
        solution[self._kept] = kept
        if refinements:
            solution += self.solve(rhs - self.matrix @ solution, refinements - 1)
        return solution

    def is_accurate(self, *, preconditioner: bool) -> bool:
        """Whether a random problem is left with a residual of round-off, or with a small error."""
        comm, units = self.matrix.comm, self._units
        x = np.random.default_rng(comm.rank).standard_normal(len(units))
        rhs = self.matrix @ (units * x)
        solution = self.solve(rhs)

        def is_small(left: Vector, share: float, whole: Vector) -> bool:
            return dot(comm, left, left) < share**2 * dot(comm, whole, whole)

        if not preconditioner:
            return is_small(units * (self.matrix @ solution - rhs), _EXACT, units * rhs)
        for _ in range(2):
            solution += self.solve(rhs - self.matrix @ solution)
            if is_small(solution / units - x, _ROUGH, x):
                return True
        return False
