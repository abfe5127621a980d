"""Rectangles and cuboids, cut into simplices and periodic in any direction."""

import math
from collections.abc import Sequence
from itertools import permutations

from mpi4py import MPI

import numpy as np

from dolfinx_enstrophy.domain.cells import Cells
from dolfinx_enstrophy.domain.exchange import Blocks
from dolfinx_enstrophy.domain.simplices import reference_entities
from dolfinx_enstrophy.errors import InputError, require_choice
from dolfinx_enstrophy.limits import require_room

AXES = "xyz"
SIDES = (("left", "right"), ("bottom", "top"), ("back", "front"))

# The simplices of one square or cube. Vertices are in half cells, so that a centre is whole.
_SQUARES = {
    "left": [[(0, 0), (2, 0), (0, 2)], [(2, 0), (0, 2), (2, 2)]],
    "right": [[(0, 0), (2, 0), (2, 2)], [(0, 0), (0, 2), (2, 2)]],
    "crossed": [
        [(0, 0), (2, 0), (1, 1)],
        [(0, 0), (0, 2), (1, 1)],
        [(2, 0), (2, 2), (1, 1)],
        [(0, 2), (2, 2), (1, 1)],
    ],
}
_CUBE = [np.cumsum([(0, 0, 0), *path], axis=0) for path in permutations(2 * np.eye(3, dtype=int))]


def box_cells(
    comm: MPI.Comm,
    bounds: Sequence[Sequence[float]],
    cells: int | Sequence[int],
    periodic: str,
    diagonal: str,
) -> Cells:
    """This rank's share of the cells of a box. The arguments are those of `Domain.box`."""
    lower, upper = _checked_bounds(bounds).T
    dim = len(lower)
    counts = _checked_counts(cells, dim)
    glued = _checked_periodic(periodic, counts)
    require_choice("diagonal", diagonal, _SQUARES)
    if dim == 3 and diagonal != "left":
        raise InputError("A 3D box has six tetrahedra in each cube, so leave `diagonal` out.")

    pattern = np.array(_SQUARES[diagonal] if dim == 2 else _CUBE)
    count = len(pattern) * math.prod(counts.tolist())
    require_room(comm, dim, count)
    index = Blocks(comm, count).rows
    cube, simplex = np.divmod(index, len(pattern))
    halves = 2 * np.column_stack(np.unravel_index(cube, counts))[:, None] + pattern[simplex]

    shape = np.where(glued, counts, counts + 1)
    on_grid = np.ravel_multi_index(tuple(np.moveaxis(halves // 2, 2, 0)), shape, mode="wrap")
    vertices = np.where(halves[..., 0] % 2, math.prod(shape) + cube[:, None], on_grid)

    facets = reference_entities(dim, dim - 1)
    sides = {
        name: np.all(halves[:, facets, axis] == end, axis=2)
        for axis in np.flatnonzero(~glued)
        for name, end in zip(SIDES[axis], (0, 2 * counts[axis]), strict=True)
    }
    corners = np.where(halves == 2 * counts, upper, lower + (upper - lower) * halves / (2 * counts))
    return Cells(index, vertices, corners, sides)


def _checked_bounds(bounds: Sequence[Sequence[float]]) -> np.ndarray:
    try:
        array = np.array(bounds, dtype=float)
    except (TypeError, ValueError):
        array = np.empty(0)
    if array.shape not in ((2, 2), (3, 2)):
        raise InputError(
            "`bounds` must be a (lower, upper) pair for each of two or three axes, such as "
            f"[(0, 2), (0, 1)], not {bounds!r}."
        )
    for axis, (lower, upper) in zip(AXES, array, strict=False):
        if not -math.inf < lower < upper < math.inf:
            raise InputError(
                f"The bounds in {axis} are ({lower:g}, {upper:g}). They must be finite and "
                "increasing: give a (lower, upper) pair for each axis, not two corners."
            )
    return array


def _checked_counts(cells: int | Sequence[int], dim: int) -> np.ndarray:
    counts = np.array(cells, dtype=object)
    whole = all(isinstance(n, int | np.integer) and n is not True and n > 0 for n in counts.flat)
    if not whole or counts.shape not in ((), (dim,)):
        raise InputError(f"`cells` must be a positive integer, or {dim} of them, not {cells!r}.")
    counts = np.broadcast_to(counts, dim)
    if math.prod(map(int, counts)) >= 2**31:
        raise InputError(f"`cells` = {cells!r} is too many: a box takes fewer than 2**31 in all.")
    return counts.astype(np.int64)


def _checked_periodic(periodic: str, counts: np.ndarray) -> np.ndarray:
    axes = AXES[: len(counts)]
    if not isinstance(periodic, str) or not set(periodic) <= set(axes):
        raise InputError(
            f"`periodic` must be a string of letters from {axes!r}, such as 'x' or 'xy', "
            f"not {periodic!r}."
        )
    for axis, count in zip(axes, counts, strict=True):
        if axis in periodic and count < 3:
            raise InputError(
                f"A period needs at least 3 cells across it, but there are {count} in {axis}."
            )
    return np.array([axis in periodic for axis in axes])
