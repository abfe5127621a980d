"""A picture of a domain. Matplotlib is slow to load, so import this when needed."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from mpl_toolkits.mplot3d.art3d import Line3DCollection, Poly3DCollection
from scipy.spatial import KDTree

from dolfinx_enstrophy.domain.display import COLOURS, PLAIN, axes_for, frame, plain_legend
from dolfinx_enstrophy.domain.simplices import area_vectors, place_labels
from dolfinx_enstrophy.domain.sketch import Facets, Sketch
from dolfinx_enstrophy.errors import printable

_COLOURS, _SEAM = [*COLOURS[:5], "#17becf", "#8c564b", "#e377c2", "#9a9b1c"], "0.6"
_CELLS, _EDGES = "#eef3f8", "0.65"


def domain_figure(sketch: Sketch) -> Figure:
    """A figure that shows a domain."""
    figure, solid = Figure(figsize=(8, 5.5), layout="compressed"), sketch.cells.shape[2] == 3
    draw_domain(figure.add_subplot(projection="3d" if solid else None), sketch)
    return figure


def draw_domain(axes: Any, sketch: Sketch) -> Any:
    """Draw each boundary in a colour of its own, with its name on it and in a legend."""
    dim, count = sketch.cells.shape[2], len(sketch.boundaries)
    axes = axes_for(axes, dim)
    many = colormaps["turbo"](np.linspace(0.05, 0.95, count))
    colours = _COLOURS[:count] if count <= len(_COLOURS) else many
    parts = [(*named, it) for named, it in zip(sketch.boundaries.items(), colours, strict=True)]
    # Names may overlap, so the smaller boundaries are drawn over the larger.
    layers = sorted(parts, key=lambda part: -len(part[1].outlines))
    if len(sketch.seams.outlines):
        parts.append(("(periodic)", sketch.seams, _SEAM))
        layers.insert(0, parts[-1])
    outlines = [sketch.cells] if sketch.is_surface else [it.outlines for _, it, _ in parts]
    points = np.concatenate([it.reshape(-1, dim) for it in outlines])
    if sketch.is_surface:
        walls = [(facets.outlines, colour) for _, facets, colour in layers]
        faces = np.repeat(to_rgba_array(_CELLS), len(sketch.cells), axis=0)
        draw_shell(axes, sketch.cells[:, :-1], faces, walls, width=2.5, edges=_EDGES)
    elif dim == 2:
        margin = 0.03 * np.ptp(points, axis=0).max()
        frame(axes, np.array([points.min(axis=0) - margin, points.max(axis=0) + margin]), "xy")
        _draw_lines(axes, sketch.cells, layers)
    else:
        frame(axes, points, "xyz")
        _draw_surfaces(axes, layers)
    taken: list[np.ndarray] = []
    for name, facets, colour in parts[:count]:
        taken.append(_place_for_name(facets, taken, 0.1 * np.ptp(points, axis=0).max()))
        box = {"boxstyle": "round,pad=0.2", "facecolor": "white", "edgecolor": colour}
        style = {"size": "small", "ha": "center", "va": "center", "bbox": box, "zorder": 10}
        if np.ptp(facets.outlines, axis=(0, 1)).max() > 0.2 * np.ptp(points, axis=0).max():
            axes.text(*taken[-1], printable(name), **style, **PLAIN)
        else:  # The name would hide so small a boundary, so it stands above it.
            above = [*taken[-1][:-1], facets.outlines[..., -1].max()]
            above[-1] += 0.02 * np.ptp(points, axis=0).max()
            axes.text(*above, printable(name), **style | {"va": "bottom"}, **PLAIN)
    handles = [Line2D([], [], color=colour, linewidth=3) for *_, colour in parts]
    beside = {"loc": "upper left", "bbox_to_anchor": (1.02 if dim == 2 else 1.1, 1)}
    if parts:
        plain_legend(axes, handles, [it[0] for it in parts], ncols=1 + len(parts) // 20, **beside)
    return axes


def draw_shell(
    axes: Any,
    polygons: np.ndarray,
    faces: np.ndarray,
    walls: list[tuple[np.ndarray, Any]],
    *,
    width: float,
    edges: str | None = None,
) -> None:
    """Draw an opaque surface in 3D axes. It darkens where it turns away, so that its shape shows.

    Args:
        axes: They are fitted to the surface.
        polygons: Its triangles, each with as many points along every edge, as (n, points, 3).
        faces: Their colours, as (n, 4).
        walls: Lines (n, points, 3) that the surface may hide, each set with its colour.
        width: The width of those lines.
        edges: The colour of the triangles' edges, if they are to show.
    """
    frame(axes, polygons.reshape(-1, 3), "xyz")
    eye, corners = _towards_viewer(axes), polygons[:, :: polygons.shape[1] // 3]
    areas = area_vectors(corners)
    sizes = np.linalg.norm(areas, axis=1)
    faces = faces.copy()
    faces[:, :3] *= (0.7 + 0.3 * np.sqrt(abs(areas @ eye) / sizes))[:, None]
    shell = Poly3DCollection(polygons, facecolors=faces, edgecolors=edges or "none", zorder=1)
    thin = min(0.5, 15 / np.sqrt(len(faces)))
    shell.set(linewidth=thin if edges else 0, antialiased=bool(edges), rasterized=True)
    axes.add_collection3d(shell)
    for lines, colour in walls:
        if len(seen := lines[~_hidden(lines.mean(axis=1), corners, eye)]):
            style = {"color": colour, "linewidth": width, "capstyle": "round", "zorder": 2}
            axes.add_collection3d(Line3DCollection(seen, **style))


def _hidden(points: np.ndarray, triangles: np.ndarray, eye: np.ndarray) -> np.ndarray:
    """Whether each point lies behind a triangle, by more than that triangle's radius."""
    centres = triangles.mean(axis=1)
    radii = np.linalg.norm(triangles - centres[:, None], axis=2).max(axis=1)
    across = np.eye(3) - np.outer(eye, eye)
    _, near = KDTree(centres @ across).query(points @ across, range(1, min(len(centres), 24) + 1))
    rays = (triangles[near] - points[:, None, None]) @ across
    sides = np.cross(rays, np.roll(rays, 1, axis=2)) @ eye
    covered = np.all(sides > 0, axis=2) | np.all(sides < 0, axis=2)
    return np.any(covered & ((centres[near] - points[:, None]) @ eye > radii[near]), axis=1)


def _towards_viewer(axes: Any) -> np.ndarray:
    """Give 3D axes parallel lines of sight and a fixed order of artists, and return that line."""
    up, around = np.radians([axes.elev, axes.azim])
    axes.set_proj_type("ortho")
    axes.computed_zorder = False
    return np.array([np.cos(up) * np.cos(around), np.cos(up) * np.sin(around), np.sin(up)])


def _draw_lines(axes: Any, cells: np.ndarray, layers: list[tuple[str, Facets, Any]]) -> None:
    width = min(0.5, 15 / np.sqrt(len(cells) + 1))
    style: dict[str, Any] = {"facecolor": _CELLS, "edgecolor": _EDGES, "rasterized": True}
    axes.add_collection(PolyCollection(list(cells), linewidth=width, **style), autolim=False)
    for _, facets, colour in layers:
        lines = LineCollection(list(facets.outlines), color=colour, linewidth=2.5, capstyle="round")
        axes.add_collection(lines, autolim=False)


def _draw_surfaces(axes: Any, layers: list[tuple[str, Facets, Any]]) -> None:
    """Facets between the viewer and the fluid are left nearly clear, so that bodies inside show."""
    eye = _towards_viewer(axes)
    faces, edges = [], []
    for _, facets, colour in layers:
        facing, rgba = facets.normals @ eye, to_rgba_array(colour)
        paleness = 0.15 + 0.45 * abs(facing[:, None])
        faces.append(rgba + paleness * (1 - rgba))
        edges.append(np.repeat(rgba, len(facing), axis=0))
        faces[-1][facing > 0, 3], edges[-1][facing > 0, 3] = 0.06, 0
        if len(rim := _rim(facets.outlines)):
            axes.add_collection3d(Line3DCollection(rim, color=colour, linewidth=1.5, zorder=2))
    outlines = np.concatenate([facets.outlines[:, :-1] for _, facets, _ in layers])
    # A facet with several names is drawn once, as it is in the last layer that has it.
    _, last = np.unique(outlines[::-1].reshape(len(outlines), -1), axis=0, return_index=True)
    kept = len(outlines) - 1 - last
    surface = Poly3DCollection(
        outlines[kept],
        facecolors=np.concatenate(faces)[kept],
        edgecolors=np.concatenate(edges)[kept],
        linewidth=min(0.3, 15 / np.sqrt(len(kept))),
        rasterized=True,
        zorder=1,
    )
    axes.add_collection3d(surface)


def _rim(polygons: np.ndarray) -> np.ndarray:
    """The segments of closed polygons that belong to one of them alone."""
    segments = np.stack([polygons[:, :-1], polygons[:, 1:]], axis=2).reshape(-1, 2, 3)
    _, first, count = np.unique(
        place_labels(segments.mean(axis=1)), return_index=True, return_counts=True
    )
    return segments[first[count == 1]]


def _place_for_name(facets: Facets, taken: list[np.ndarray], gap: float) -> np.ndarray:
    """The middle of the facet nearest the boundary's centre, of those clear of other names."""
    middles = facets.outlines.mean(axis=1)
    cost = np.linalg.norm(middles - (middles.min(axis=0) + middles.max(axis=0)) / 2, axis=1)
    for other in taken:
        cost += 10 * np.maximum(gap - np.linalg.norm(middles - other, axis=1), 0)
    return middles[cost.argmin()]
