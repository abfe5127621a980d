"""A field on a surface, as a globe or a map. Matplotlib is slow to load: import when needed."""

from typing import Any

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.projections.geo import GeoAxes
from scipy.spatial import KDTree

from dolfinx_enstrophy.domain.drawing import draw_shell
from dolfinx_enstrophy.domain.roundness import compass
from dolfinx_enstrophy.errors import InputError, require_choice
from dolfinx_enstrophy.io.section import Section, require_no_view

#: Matplotlib's projection for each view.
_PROJECTIONS = {"globe": "3d", "map": "mollweide"}
_LATITUDES = 240


def projection_for(section: Section, view: str | None) -> str | None:
    """Matplotlib's projection for a view. A sphere is a map by default, and a plane has none."""
    if not section.is_surface:
        require_no_view(view)
        return None
    if view is None:
        view = "map" if section.sphere else "globe"
    require_choice("view", view, _PROJECTIONS)
    if view == "map" and not section.sphere:
        raise InputError("A map needs a whole sphere. Show this surface as a globe, in 3D axes.")
    return _PROJECTIONS[view]


def surface_axes(given: Any, section: Section, view: str | None) -> Any:
    """The user's axes if they suit the surface and the view, or those of a new pyplot figure."""
    if given is None:
        import matplotlib.pyplot as plt

        projection = projection_for(section, view)
        return plt.figure(layout="compressed").add_subplot(projection=projection)
    kind = "map" if isinstance(given, GeoAxes) else "globe" * (getattr(given, "name", "") == "3d")
    projection = projection_for(section, kind or None if view is None else view)
    if _PROJECTIONS.get(kind) != projection:
        raise InputError(
            f'This picture needs axes such as figure.add_subplot(projection="{projection}"), not '
            f"{given!r}."
        )
    return given


def draw_globe(axes: Any, section: Section, values: np.ndarray, colours: ScalarMappable) -> None:
    """Draw the surface in 3D axes, coloured by a value at each of its points, with its walls."""
    faces = colours.to_rgba(values[section.triangles].mean(axis=1))
    walls = [(section.points[section.walls], "black")]
    draw_shell(axes, section.points[section.triangles], faces, walls, width=1.5)


def draw_map(axes: Any, section: Section, values: np.ndarray, colours: ScalarMappable) -> None:
    """Colour geographic axes by a value at each point of a sphere."""
    assert section.sphere
    latitudes = np.linspace(-np.pi / 2, np.pi / 2, 2 * _LATITUDES + 1)
    longitudes = np.linspace(-np.pi, np.pi, 4 * _LATITUDES + 1)
    rays = compass(latitudes[1::2, None], longitudes[1::2])[0]
    corners = (section.points - section.sphere.centre)[section.triangles] / section.sphere.radius
    _, nearest = KDTree(corners.mean(axis=1)).query(rays)
    weights = np.maximum(np.linalg.solve(corners[nearest].mT, rays[..., None])[..., 0], 0)
    grid = np.average(values[section.triangles[nearest]], axis=2, weights=weights)
    style = {"cmap": colours.cmap, "norm": colours.norm, "rasterized": True}
    axes.grid(False)
    axes.pcolormesh(longitudes[::2], latitudes[::2], grid, **style)
    axes.set_longitude_grid(60)
    axes.set_latitude_grid(30)
    axes.tick_params(labelsize="small")
    axes.tick_params(axis="x", labelbottom=False)
    axes.grid(True, color="0.3", linewidth=0.4, alpha=0.5)
