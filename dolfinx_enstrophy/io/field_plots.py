"""Pictures of fields. Matplotlib is slow to load, so import this when needed."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.tri import Triangulation
from mpl_toolkits.mplot3d.art3d import Poly3DCollection

from dolfinx_enstrophy.domain.display import PLAIN, axes_for, default_style, frame
from dolfinx_enstrophy.evolution import FLOW_FIELDS
from dolfinx_enstrophy.io.section import Section
from dolfinx_enstrophy.io.surface_plots import draw_globe, draw_map, projection_for, surface_axes

#: The places of colour bars, as the left, the bottom, the width and the height in their axes.
_BESIDE_3D, _BESIDE_MAP = (1.12, 0.15, 0.035, 0.7), (1.03, 0.05, 0.02, 0.9)


class Scale(NamedTuple):
    """The ends of a colour scale, and its colours."""

    low: float
    high: float
    colours: str

    def mapping(self) -> ScalarMappable:
        """What turns values into these colours."""
        return ScalarMappable(Normalize(self.low, self.high), colormaps[self.colours])


def shown(values: np.ndarray) -> np.ndarray:
    """What the colours show of values (n, components): a scalar, or a vector's magnitude."""
    return values[:, 0] if values.shape[1] == 1 else np.linalg.norm(values, axis=1)


def scale_of(values: np.ndarray, limit: float | None, *, carried: bool = False) -> Scale:
    """A scale for values (n, components), about zero for a scalar and from zero for a vector.

    Unless a limit is given, it spans all values but a few that stand far out, so that a singular
    corner does not wash out the rest. A scalar that varies little about a level far from zero, as
    a pressure with an atmosphere does, has its scale about that level. A scalar that the flow has
    `carried` has no natural zero, so its scale spans its own values.
    """
    if carried and limit is None and np.ptp(values) > 1e-12 * abs(values).max():
        low, high = np.quantile(values, [0.002, 0.998])
        if high - low < np.ptp(values) / 1.5:
            low, high = values.min(), values.max()
        return Scale(float(low), float(high), "RdYlBu_r")
    signed, numbers, middle = values.shape[1] == 1, shown(values), 0.0
    if limit is None:
        least = abs(numbers).min()
        if signed and 1e-12 * least < np.ptp(numbers) < least:
            middle = float(np.quantile(numbers, [0.002, 0.998]).mean())
        largest, bulk = np.quantile(abs(numbers - middle), [1, 0.998])
        limit = float(bulk if 0 < 1.5 * bulk < largest else largest or 1)
    return Scale(middle - limit, middle + limit, "RdBu_r") if signed else Scale(0, limit, "viridis")


def draw_field(
    axes: Axes | None, section: Section, name: str, t: float, scale: Scale, view: str | None = None
) -> Axes:
    """Colour the axes by a scalar field or a vector field's magnitude, and draw the walls."""
    if section.is_surface:
        axes = surface_axes(axes, section, view)
        draw, place = (draw_globe, _BESIDE_3D) if axes.name == "3d" else (draw_map, _BESIDE_MAP)
        draw(axes, section, shown(section.values), scale.mapping())
        _caption(axes, place, [section], name, t, scale)
        return axes
    drawn: Axes = axes_for(axes)
    drawn.tripcolor(
        Triangulation(section.points[:, 0], section.points[:, 1], section.triangles),
        shown(section.values),
        shading="gouraud",
        cmap=scale.colours,
        vmin=scale.low,
        vmax=scale.high,
        rasterized=True,
    )
    walls = list(section.points[section.walls])
    drawn.add_collection(LineCollection(walls, color="black", linewidth=1.2, capstyle="round"))
    frame(drawn, section.points, section.axis_names)
    drawn.set_facecolor("0.6")
    width, height = np.ptp(section.points, axis=0)
    tall = max(1, 0.15 * width / height)  # A long thin channel's bar needs room for its numbers.
    place = (1 + 0.03 * tall * height / width, (1 - tall) / 2, 0.04 * tall * height / width, tall)
    _caption(drawn, place, [section], name, t, scale)
    return drawn


def draw_slices(axes: Any, sections: Sequence[Section], name: str, t: float, scale: Scale) -> Axes:
    """Colour several slices of a 3D field, each in its place in 3D axes."""
    axes = axes_for(axes, 3)
    corners, values = [], []
    for it in sections:
        normal = next(i for i, axis in enumerate("xyz") if axis not in it.axis_names)
        corners.append(np.insert(it.points, normal, it.level, axis=1)[it.triangles])
        values.append(shown(it.values)[it.triangles].mean(axis=1))
    # One collection, so that its triangles are sorted by depth where slices cross.
    surface = Poly3DCollection(np.concatenate(corners), antialiased=False, rasterized=True)
    surface.set(array=np.concatenate(values), cmap=scale.colours, clim=scale[:2], linewidth=0)
    axes.add_collection3d(surface)
    frame(axes, np.concatenate(corners).reshape(-1, 3), "xyz")
    for axis in (axes.xaxis, axes.yaxis, axes.zaxis):
        axis.set_pane_color("0.75")  # Zero is white on some scales.
    _caption(axes, _BESIDE_3D, sections, name, t, scale)
    return axes


def _caption(
    axes: Axes,
    place: tuple[float, float, float, float],
    sections: Sequence[Section],
    name: str,
    t: float,
    scale: Scale,
) -> None:
    """Add the title, and a colour bar whose ends are pointed where values lie beyond them."""
    where = f", on {sections[0].caption}" if len(sections) == 1 and sections[0].caption else ""
    axes.set_title(
        f"{name.capitalize() if name.split()[0] in FLOW_FIELDS else name} at t = {t:.6g}{where}",
        **PLAIN,
    )
    values = np.concatenate([shown(it.values) for it in sections])
    slack = 1e-9 * (scale.high - scale.low)
    under, over = values.min() < scale.low - slack, values.max() > scale.high + slack
    bar = axes.figure.colorbar(
        scale.mapping(),
        cax=axes.inset_axes(place),
        extend=["neither", "min", "max", "both"][under + 2 * over],
    )
    bar.ax.ticklabel_format(axis="y", useOffset=False)
    bar.set_label(name if sections[0].values.shape[1] == 1 else f"|{name}|", **PLAIN)


@default_style()
def field_figure(
    section: Section, name: str, t: float, scale: Scale | None = None, view: str | None = None
) -> Figure:
    """A figure of the domain's own proportions that shows one field."""
    figure, (axes,) = _figure(section, 1, view)
    draw_field(axes, section, name, t, scale or scale_of(section.values, None))
    return figure


@default_style()
def scalars_figure(sections: Mapping[str, Section], t: float) -> Figure:
    """A panel for each scalar that the flow carries."""
    figure, panels = _figure(next(iter(sections.values())), len(sections))
    for axes, (name, it) in zip(panels, sections.items(), strict=True):
        draw_field(axes, it, name, t, scale_of(it.values, None, carried=True))
    return figure


def _figure(section: Section, rows: int, view: str | None = None) -> tuple[Figure, list[Axes]]:
    """A figure, and its column of axes that suit the section."""
    projection = projection_for(section, view)
    extent = np.ptp(section.points, axis=0)
    if projection:
        extent = np.array([1.1 if projection == "3d" else 2.2, 1])
    width, height = extent * min(10 / extent[0], 5.5 / extent[1])
    figure = Figure(figsize=(max(width, 2) + 2, rows * (max(height, 1.5) + 1)), layout="compressed")
    return figure, [
        figure.add_subplot(rows, 1, 1 + it, projection=projection) for it in range(rows)
    ]
