"""The methods by which a simulation shows itself: its pictures, and its display in a notebook."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from dolfinx_enstrophy.domain import Domain
from dolfinx_enstrophy.domain.display import axes_for, html_picture, html_table
from dolfinx_enstrophy.errors import InputError, collectively, require_choice
from dolfinx_enstrophy.evolution import Evolution
from dolfinx_enstrophy.io.record import Record
from dolfinx_enstrophy.io.section import Plane, require_no_view, scalar_of, section
from dolfinx_enstrophy.io.stream_function import stream_function
from dolfinx_enstrophy.io.wall_profile import wall_profile
from dolfinx_enstrophy.validation import positive_number

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_STREAMLINES, _MOST_STREAMLINES = 24, 1000
#: About how many triangles each of several slices has.
_TRIANGLES_OF_A_SLICE = 8000


class Views:
    """The part of `Simulation` that draws. All ranks make each call, and rank 0 draws."""

    _evolution: Evolution
    _record: Record

    def plot(
        self,
        axes: "Axes | None" = None,
        field: str = "vorticity",
        *,
        limit: float | None = None,
        plane: Plane | Sequence[Plane] | None = None,
        component: str | None = None,
        streamlines: bool | int = False,
        view: str | None = None,
    ) -> "Axes | None":
        """Draw a scalar field, or a vector field's magnitude. All ranks call this; rank 0 draws.

        Args:
            axes: Matplotlib axes. By default, those of a new pyplot figure.
            field: "vorticity", "velocity", "pressure" or the name of a scalar.
            limit: The end of the colour scale, so that pictures can share one.
            plane: In 3D, the slice, such as `("z", 0.5)`. By default it is half-way along y.
                A list of planes is drawn in axes with `projection="3d"`.
            component: "x", "y" or "z", to show that part of a vector and not its magnitude.
                On a sphere, "east" or "north" too.
            streamlines: In the plane, whether to add streamlines, or how many. Equal fluxes pass
                between them. Eddies that are too weak for that get dashed lines.
            view: For a surface, "globe", which needs axes with `projection="3d"`, or for a sphere
                "map", which needs `projection="mollweide"` or the like. By default it is what the
                axes suit, or with none a map of a sphere and a globe of any other surface.

        Returns:
            The axes on rank 0, and None on the others.
        """
        domain, t = self._evolution.domain, float(self._evolution.t)
        if limit is not None:
            positive_number("The colour scale's limit", limit)
        count = _streamline_count(streamlines, domain)
        if not domain._is_surface:
            require_no_view(view)
        several = isinstance(plane, list | tuple) and bool(plane) and not isinstance(plane[0], str)
        function, drawn = self._evolution.field(field), None
        planes: list = list(plane or ()) if several else [plane]
        fineness = {"triangles": _TRIANGLES_OF_A_SLICE} if several else {}
        sampled = [section(function, it, **fineness) for it in planes]
        stream = stream_function(self._evolution.field("velocity")) if count else None
        with collectively(domain.comm):
            if domain.comm.rank == 0:
                from dolfinx_enstrophy.io.field_plots import draw_field, draw_slices, scale_of
                from dolfinx_enstrophy.io.streamlines import draw_streamlines

                parts = [scalar_of(it, field, component) for it in sampled if it]
                sections, name = [it for it, _ in parts], parts[0][1]
                values = np.concatenate([it.values for it in sections])
                scale = scale_of(values, limit, carried=field in self._evolution.scalars)
                if several:
                    drawn = draw_slices(axes, sections, name, t, scale)
                else:
                    drawn = draw_field(axes, sections[0], name, t, scale, view)
                if stream:
                    colour = "white" if scale.colours == "viridis" else "0.15"
                    draw_streamlines(drawn, *stream, count, colour)
        return drawn

    def wall(self, boundary: str, *, plane: Plane | None = None) -> dict[str, np.ndarray]:
        """The shear stress and the pressure along a named boundary, in order of arc length.

        A piece with two ends runs up the axis along which it goes farthest. A closed piece starts
        at its least x and has the fluid on its left, so it goes clockwise round a body or a plate.

        Args:
            boundary: Its name.
            plane: In 3D, the plane that cuts a curve from the boundary, such as `("z", 0.5)`.

        Returns:
            Arrays with a row for each of a few Gauss points on every facet, the same on all ranks.
            "piece" numbers the connected pieces from 0, and "s" is the arc length within each.
            "shear" is the fluid's force on unit area of the boundary, in the direction of
            increasing s, and "pressure" is the pressure. "x" is the place, "tangent" that
            direction, "normal" points out of the fluid, and "ds" is the weight for integrals.
        """
        if self._evolution.domain._is_surface:
            raise InputError(
                "A wall's profile is for plane and 3D flows, and this one is on a surface. Use "
                "`probe` at points of the wall."
            )
        return wall_profile(*self._evolution.wall_stress(boundary), plane)

    def plot_wall(
        self, boundary: str, axes: "Sequence[Axes] | None" = None, *, plane: Plane | None = None
    ) -> "tuple[Axes, Axes] | None":
        """Draw the shear and the pressure that `wall` gives. All ranks call this; rank 0 draws.

        Args:
            boundary: Its name.
            axes: Two Matplotlib axes. By default, those of a new pyplot figure.
            plane: In 3D, the plane that cuts a curve from the boundary, such as `("z", 0.5)`.

        Returns:
            The axes of the shear and of the pressure on rank 0, and None on the others.
        """
        profile, comm, drawn = self.wall(boundary, plane=plane), self._evolution.domain.comm, None
        with collectively(comm):
            if comm.rank == 0:
                from dolfinx_enstrophy.io.plots import draw_wall

                where = f", on {plane[0]} = {plane[1]:.4g}" if plane else ""
                drawn = draw_wall(
                    axes, profile, f"{boundary} at t = {self._evolution.t:.6g}{where}"
                )
        return drawn

    def plot_monitor(self, name: str, axes: "Axes | None" = None) -> "Axes | None":
        """Draw a monitor, or any column of the history, against time.

        Args:
            name: The column.
            axes: Matplotlib axes. By default, those of a new pyplot figure.

        Returns:
            The axes on rank 0, and None on the others. All ranks call this.
        """
        history, comm, drawn = self._record.history, self._evolution.domain.comm, None
        require_choice("column", name, history)
        with collectively(comm):
            if comm.rank == 0:
                from dolfinx_enstrophy.io.plots import draw_monitor

                drawn = draw_monitor(axes_for(axes), history, name)
        return drawn

    def _repr_html_(self) -> str:
        """For a notebook. It neither solves nor communicates, so one rank alone may ask."""
        from dolfinx_enstrophy.io.plots import monitors_figure

        record, evolution = self._record, self._evolution
        history, monitors = record.history, list(record.output.monitors)
        rows: list[tuple[str, object]] = [
            ("method", evolution.settings.described()),
            ("unknowns", f"{evolution.unknowns:,}"),
            *([("folder", record.folder.path)] if record.folder else []),
        ]
        for name in ("step", "dt", "energy", "enstrophy", *monitors):
            known = history[name][~np.isnan(history[name])]
            rows.append((name, known[-1].item() if len(known) else "–"))
        rows += [("warning", it["message"]) for it in evolution.health.warnings]
        table = html_table(f"Simulation at t = {evolution.t:g}", rows)
        if len(history["t"]) < 2:
            return table
        curves = monitors or ["energy", "enstrophy"]
        return table + html_picture(lambda: monitors_figure(history, curves), "Against time")


def _streamline_count(streamlines: object, domain: Domain) -> int:
    if not (isinstance(streamlines, int | np.integer) and 0 <= streamlines <= _MOST_STREAMLINES):
        raise InputError(
            f"`streamlines` must be True, False or a number of lines up to {_MOST_STREAMLINES}, "
            f"not {streamlines!r}."
        )
    if streamlines and domain._is_surface:
        raise InputError(
            "Streamlines are not drawn on a surface. Open the run's fields.pvd in ParaView, and "
            "use its Surface LIC."
        )
    if streamlines and domain.dim == 3:
        raise InputError(
            "Streamlines are drawn in 2D only, since those of a 3D flow leave any slice. Open the "
            "run's fields.pvd in ParaView, and use its Stream Tracer."
        )
    return _STREAMLINES if streamlines is True else int(streamlines)
