"""The order in which to eliminate a matrix's unknowns, as a tree of dense fronts."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, field

from mpi4py import MPI

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from .matrix import Matrix

_TALL = 200
"""A front is halved if its pivots outnumber its border by more than this."""
_FEW = 10
"""A front has few pivots if its child has over so many times as many."""
_INDEPENDENT = 1e-3
"""The least squared distance of a constraint of length one from those eliminated before it."""


@dataclass
class Front:
    """Unknowns that are eliminated together.

    Attributes:
        pivots: Those unknowns.
        border: The later ones that they are coupled to by then.
        children: The places of the earlier fronts whose Schur complements this one takes up.
    """

    pivots: np.ndarray
    border: np.ndarray
    children: list[int]


@dataclass(eq=False)
class _Subtree:
    """A front in the making, in groups of unknowns. `height` and `width` count the unknowns."""

    groups: list[int]
    border: set[int]
    height: int
    width: int
    children: list[_Subtree] = field(default_factory=list)

    def adopt(self, child: _Subtree) -> None:
        """Swallow a child, if the zeros that this stores cost less than a front of its own."""
        zeros = 2 * child.height * (self.height + self.width - child.width)
        if zeros > 300 + child.width * (6 + child.width / 50):
            self.children.append(child)
            return
        child.groups += self.groups
        self.groups, self.height = child.groups, self.height + child.height
        self.children += child.children

    def halve(self, weight: list[int]) -> None:
        """Hand half of a tall front's pivots to a child, since an inverse costs thrice an LU."""
        while self.height > self.width + _TALL and (half := len(self.groups) // 2):
            first, self.groups = self.groups[:half], self.groups[half:]
            height = sum(map(weight.__getitem__, first))
            self.height -= height
            border, width = self.border | set(self.groups), self.width + self.height
            self.children = [_Subtree(first, border, height, width, self.children)]


def dissect(graph: sparse.csr_array, inner: np.ndarray) -> list[Front]:
    """The fronts of METIS's nested dissection, in postorder: each follows all of its subtree.

    The last has no pivots, and its border is all that the others leave coupled.

    Args:
        graph: Ones on a symmetric pattern that includes the diagonal.
        inner: Which unknowns to eliminate.
    """
    group, count = _groups(graph, inner)
    members = np.argsort(group, kind="stable")
    weights = np.bincount(group)
    starts = np.cumsum(weights) - weights
    rows = graph[members[starts[:count]]].tocoo()
    later = group[rows.col] > rows.row
    ends = (rows.row[later], group[rows.col[later]])
    links = sparse.csr_array((rows.data[later], ends), (count, len(weights)))
    pointers, neighbours, weight = links.indptr.tolist(), links.indices.tolist(), weights.tolist()

    # A group's border joins that of the first group in it: the elimination tree.
    waiting: dict[int, list[_Subtree]] = defaultdict(list)
    for own in range(count):
        children = sorted(waiting.pop(own, ()), key=lambda child: -child.width)
        border = set(neighbours[pointers[own] : pointers[own + 1]])
        border.update(*(child.border for child in children))
        border.discard(own)
        tree = _Subtree([own], border, weight[own], sum(map(weight.__getitem__, border)))
        for child in children:
            tree.adopt(child)
        waiting[min(min(border, default=count), count)].append(tree)

    roots = waiting[count]
    trees, pending = [], [_Subtree([], set().union(*(root.border for root in roots)), 0, 0, roots)]
    while pending:
        trees.append(tree := pending.pop())
        tree.halve(weight)
        pending += tree.children
    place = {tree: number for number, tree in enumerate(reversed(trees))}

    def unknowns(groups: list[int] | set[int]) -> np.ndarray:
        chosen = np.array(sorted(groups), dtype=np.intp)
        sizes = weights[chosen]
        shifts = starts[chosen] + sizes - sizes.cumsum()
        return members[shifts.repeat(sizes) + np.arange(sizes.sum())]

    return [
        Front(unknowns(tree.groups), unknowns(tree.border), [place[it] for it in tree.children])
        for tree in place
    ]


def _groups(graph: sparse.csr_array, inner: np.ndarray) -> tuple[np.ndarray, int]:
    """Number the unknowns in METIS's order, those with the same neighbours alike. Inner first."""
    order = np.flatnonzero(inner)
    if len(order) > 1:
        block = Matrix.from_rows(MPI.COMM_SELF, graph[order][:, order], len(order)).petsc
        block.setOption(block.Option.STRUCTURALLY_SYMMETRIC, True)
        order = order[block.getOrdering("metisnd")[0].indices]
    marks = graph @ np.random.default_rng(0).integers(2**62, size=len(inner))
    _, first, twins = np.unique(marks[order], return_index=True, return_inverse=True)
    group = np.empty(len(inner), dtype=np.intp)
    group[order] = np.argsort(np.argsort(first))[twins]
    group[~inner] = len(first) + np.arange(len(inner) - len(order))
    return group, len(first)


def join_small_roots(fronts: list[Front]) -> None:
    """Eliminate the few unknowns of a front that has no border together with its only child's.

    They may be multipliers, such as that of a mean, without which the child's block is singular.
    """
    for root in fronts:
        if len(root.children) == 1 and not len(root.border):
            child = fronts[root.children[0]]
            if _FEW * len(root.pivots) < len(child.pivots):
                child.pivots = np.concatenate([child.pivots, root.pivots])
                child.border = root.pivots = root.border


def delay_constraints(fronts: list[Front], constraints: sparse.coo_array) -> None:
    """Hand on to its parent each constraint that would make a front's pivot block singular.

    A saddle point's block is regular if its constraints are independent on the unknowns that are
    eliminated by then. The pressure of one cell of a closed patch, for example, has to wait. Each
    front has the Gram matrix of its constraints on those unknowns, and their entries on the others.

    Args:
        fronts: Changed in place.
        constraints: The rows of the matrix that have no diagonal, scaled to length one.
    """
    i, j, size = constraints.row, constraints.col, constraints.shape[0]
    bound, held = (np.bincount(index, minlength=size) > 0 for index in (i, j))
    owner, place = np.full(size, len(fronts) - 1), np.empty(size, dtype=np.intp)
    for number, front in enumerate(fronts):
        owner[front.pivots] = number
    shares = _grouped(np.minimum(owner[i], owner[j]), len(fronts))
    handed: dict[int, tuple[np.ndarray, ...]] = {}
    for number, (front, own) in enumerate(zip(fronts, shares, strict=True)):
        taken = [handed.pop(child) for child in front.children]
        waiting = np.concatenate([front.pivots[bound[front.pivots]], *(it[0] for it in taken)])
        if front is fronts[-1]:
            front.border = np.concatenate([waiting, front.border])
            return
        rows = np.concatenate([waiting, front.border[bound[front.border]]])
        now, later = (unknowns[held[unknowns]] for unknowns in (front.pivots, front.border))
        for unknowns in rows, np.concatenate([now, later]):
            place[unknowns] = np.arange(len(unknowns))
        gram, block = np.zeros((len(rows),) * 2), np.zeros((len(rows), len(now) + len(later)))
        block[place[i[own]], place[j[own]]] = constraints.data[own]
        for _, their_rows, their_columns, their_gram, their_block in taken:
            gram[place[their_rows, None], place[their_rows]] += their_gram
            block[place[their_rows, None], place[their_columns]] += their_block
        gram += block[:, : len(now)] @ block[:, : len(now)].T

        ready, rest = _independent(gram, len(waiting))
        both = np.hstack([gram[:, rest], block[:, len(now) :]])
        both = (
            both[rest]
            - np.linalg.solve(gram[ready][:, ready], both[ready, : len(rest)]).T @ both[ready]
        )
        delayed = rows[rest[rest < len(waiting)]]
        front.pivots = np.concatenate([front.pivots[~bound[front.pivots]], rows[ready]])
        front.border = np.concatenate([delayed, front.border])
        handed[number] = delayed, rows[rest], later, both[:, : len(rest)], both[:, len(rest) :]


def _independent(gram: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """As many of the first rows as are independent, and all the others."""
    if gram.diagonal()[:count].max(initial=0) <= _INDEPENDENT:
        return np.arange(0), np.arange(len(gram))
    _, order, rank, _ = lapack.dpstrf(gram[:count, :count], tol=_INDEPENDENT)
    return order[:rank] - 1, np.concatenate([order[rank:] - 1, np.arange(count, len(gram))])


def _grouped(labels: np.ndarray, count: int) -> list[np.ndarray]:
    """Where each of the labels from 0 to `count` − 1 occurs."""
    order = np.argsort(labels.astype(np.min_scalar_type(count)), kind="stable").astype(np.int32)
    return np.split(order, np.bincount(labels, minlength=count).cumsum()[:-1])
