"""Values of finite element functions at arbitrary points, in parallel."""

import basix
import numpy as np
from dolfinx import fem, geometry
from dolfinx.mesh import Mesh
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from dolfinx_enstrophy.domain import simplices
from dolfinx_enstrophy.domain.exchange import Route
from dolfinx_enstrophy.domain.nearest import Feet, Projector
from dolfinx_enstrophy.domain.tangent_fields import TangentField, is_tangent_field
from dolfinx_enstrophy.errors import InputError, collectively

# A point is in a cell if it misses by less than this fraction of the cell, plus the round-off
# of the mesh's largest coordinate.
_TOLERANCE = 1e-10
_ROUND_OFF = 64 * np.finfo(float).eps
# Points go in batches, to bound the memory taken by candidate cells and tabulated bases.
_BATCH = 50_000
_NEWTON_STEPS = 12


class PointSampler:
    """Locates points in a mesh once, and then evaluates any function on that mesh at them.

    A point that several cells share gets the mean of their values, so the result depends neither
    on the partition nor on the numbering. Making a sampler and calling it are collective.

    On a surface each point stands for the nearest point of the cells, and is found if it is no
    further from that than the cell is wide.

    Args:
        mesh: A simplicial mesh, which may be periodic or curved.
        points: This rank's points, as (n, components). There may be none.

    Attributes:
        found: Whether each point is in the mesh or on its boundary, up to round-off.
    """

    def __init__(self, mesh: Mesh, points: ArrayLike) -> None:
        with collectively(mesh.comm):
            mine = _checked_points(points, mesh.geometry.dim)
        locator = Projector(mesh) if simplices.is_surface(mesh) else _Locator(mesh)
        asked = [
            np.flatnonzero(np.all((lower <= mine) & (mine <= upper), axis=1))
            for lower, upper in mesh.comm.allgather(locator.bounds)
        ]
        ranks = np.repeat(np.arange(len(asked)), [len(indices) for indices in asked])
        questions = np.concatenate(asked)
        self._mesh = mesh
        self._route = Route(mesh.comm, ranks)
        received = self._route.send(mine[questions])
        if isinstance(locator, Projector):
            hits, cells, self._x, self._reference, _ = self._nearest(locator, received, questions)
            self._cells = cells.astype(np.int32)
        else:
            hits, self._cells = locator.locate(received)
            self._x = np.ascontiguousarray(simplices.as_x(received[hits]).T)
        self._over_cells = _summation(hits, len(received))
        self._over_ranks = _summation(questions, len(mine))
        counts = self._total(np.ones((len(hits), 1)))
        self.found: np.ndarray = counts[:, 0] > 0
        self._counts = np.where(counts > 0, counts, np.nan)

    def __call__(self, function: fem.Function) -> np.ndarray:
        """The function's values, as (n, components), with NaN at points that were not found."""
        space = function.function_space
        if space.mesh is not self._mesh:
            raise InputError("The function is not on the mesh in which the points were located.")
        values = np.empty((len(self._cells), space.value_size), dtype=function.dtype)
        tangent = TangentField(function) if is_tangent_field(function) else None
        for start in range(0, len(values), _BATCH):
            batch = slice(start, start + _BATCH)
            if tangent:
                values[batch] = tangent(self._cells[batch], self._reference[batch, None])[:, 0]
            else:
                function.eval(self._x[batch], self._cells[batch], values[batch])
        return self._total(values) / self._counts

    def _nearest(self, projector: Projector, received: np.ndarray, questions: np.ndarray) -> Feet:
        """The feet of the points in those cells that are the nearest of all ranks'."""
        points, cells, *_, distances = feet = projector.project(received)
        here, anywhere = (np.full(n, np.inf) for n in (len(received), questions.max(initial=0) + 1))
        np.minimum.at(here, points, distances)
        np.minimum.at(anywhere, questions, self._route.reply(here))
        least = self._route.send(anywhere[questions])[points]
        keep = distances <= np.minimum(least + projector.slack[cells], projector.sizes[cells])
        return Feet(*(array[keep] for array in feet))

    def _total(self, values: np.ndarray) -> np.ndarray:
        """For each of this rank's points, the sum over the cells of all ranks that contain it."""
        return self._over_ranks @ self._route.reply(self._over_cells @ values)


class _Locator:
    """Finds the owned cells that contain given points."""

    def __init__(self, mesh: Mesh) -> None:
        dim = mesh.topology.dim
        cells = np.arange(mesh.topology.index_map(dim).size_local, dtype=np.int32)
        coordinate_map = mesh.geometry.cmaps[0]
        self._element = basix.create_element(
            basix.ElementFamily.P,
            mesh.basix_cell(),
            coordinate_map.degree,
            basix.LagrangeVariant(coordinate_map.variant),
        )
        nodes = mesh.geometry.x[mesh.geometry.dofmaps[0][cells], :dim]
        self._origins = nodes[:, 0]
        self._nodes = nodes - self._origins[:, None]
        spans = self._nodes[:, 1 : dim + 1]
        self._inverses = np.linalg.inv(spans)
        bulges = np.abs(self._nodes - self._element.points @ spans).max(axis=(1, 2))
        sizes = np.abs(spans).max(axis=(1, 2))
        self._curved = bulges > _ROUND_OFF * sizes

        round_off = _ROUND_OFF * max(mesh.comm.allgather(np.abs(nodes).max(initial=0)))
        self._slack = _TOLERANCE + round_off * np.abs(self._inverses).sum(axis=(1, 2))
        # A curved cell reaches beyond the box of its nodes, but by less than twice their bulge.
        padding = np.max(2 * bulges + 2 * (dim + 1) * self._slack * sizes, initial=0)
        self._tree = geometry.bb_tree(mesh, dim, padding=padding, entities=cells)
        self.bounds = (
            nodes.min(axis=(0, 1), initial=np.inf) - padding,
            nodes.max(axis=(0, 1), initial=-np.inf) + padding,
        )

    def locate(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The indices of the point and of the cell, for each cell that contains a point."""
        pairs = [np.zeros((2, 0), dtype=np.int32)]
        for start in range(0, len(points), _BATCH):
            x = np.ascontiguousarray(simplices.as_x(points[start : start + _BATCH]).T)
            boxes = geometry.compute_collisions_points(self._tree, x)
            point = start + np.repeat(np.arange(len(x), dtype=np.int32), np.diff(boxes.offsets))
            inside = self._contains(boxes.array, points[point])
            pairs.append(np.stack([point[inside], boxes.array[inside]]))
        hits, cells = np.concatenate(pairs, axis=1)
        return hits, cells

    def _contains(self, cells: np.ndarray, points: np.ndarray) -> np.ndarray:
        offsets = points - self._origins[cells]
        reference = np.einsum("ni,nij->nj", offsets, self._inverses[cells])
        curved = np.flatnonzero(self._curved[cells])
        if len(curved):
            reference[curved] = self._pull_back(cells[curved], offsets[curved], reference[curved])
        depth = np.minimum(reference.min(axis=1), 1 - reference.sum(axis=1))
        return depth >= -self._slack[cells]

    def _pull_back(self, cells: np.ndarray, offsets: np.ndarray, guess: np.ndarray) -> np.ndarray:
        """Reference coordinates in curved cells by Newton's method, or NaN where it fails."""
        result = np.full_like(guess, np.nan)
        active = np.arange(len(cells))
        for _ in range(_NEWTON_STEPS):
            if len(active) == 0:
                break
            maps = self._element.tabulate(1, guess)[..., 0].swapaxes(0, 1)
            maps = maps @ self._nodes[cells[active]]
            jacobians = maps[:, 1:].swapaxes(1, 2)
            jacobians[np.linalg.det(jacobians) == 0] = np.nan
            step = np.linalg.solve(jacobians, (offsets[active] - maps[:, 0])[..., None])[..., 0]
            guess = guess + step
            done = np.abs(step).max(axis=1) < _TOLERANCE
            result[active[done]] = guess[done]
            going = ~done & (np.abs(guess).max(axis=1) < 10)
            active, guess = active[going], guess[going]
        return result


def _summation(targets: np.ndarray, count: int) -> csr_array:
    """The matrix that adds each row of an array to its target row."""
    entries = (np.ones(len(targets)), (targets, np.arange(len(targets))))
    return csr_array(entries, shape=(count, len(targets)))


def _checked_points(points: ArrayLike, dim: int) -> np.ndarray:
    try:
        array = np.asarray(points, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"Points must be an (n, {dim}) array of numbers: {error}.") from None
    if array.size == 0:
        return np.zeros((0, dim))
    if array.ndim != 2 or array.shape[1] != dim:
        raise InputError(f"Points must have the shape (n, {dim}), a row each, not {array.shape}.")
    if not np.isfinite(array).all():
        raise InputError("The coordinates of points must be finite, but some are NaN or infinite.")
    return array
