"""The command `animate`."""

from typing import Any

import click

from dolfinx_enstrophy.errors import InputError, printable
from dolfinx_enstrophy.io.animation import animate
from dolfinx_enstrophy.io.section import Plane


@click.command("animate")
@click.argument("folder", metavar="DIR")
@click.option("--field", default="vorticity", show_default=True, help="One that the run stored.")
@click.option("--out", metavar="FILE", help="A new GIF. [default: FIELD.gif, numbered]")
@click.option("--overwrite", is_flag=True, help="Replace that file if it is there.")
@click.option("--component", metavar="AXIS", help="A vector's part: x, y, z, east or north.")
@click.option("--limit", type=float, help="The end of the colour scale.")
@click.option("--plane", metavar="AXIS=LEVEL", help="In 3D, the slice. [default: half-way along y]")
@click.option("--view", metavar="globe|map", help="For a surface. [default: a map of a sphere]")
@click.option("--seconds", default=5.0, show_default=True, help="How long it plays.")
def animate_command(plane: str | None, **given: Any) -> None:
    """Make a GIF from the fields that a run has stored."""
    path = animate(plane=None if plane is None else _plane(plane), **given)
    click.echo(f"The animation is {printable(str(path))}")


def _plane(text: str) -> Plane:
    axis, _, level = text.partition("=")
    try:
        return axis.strip(), float(level)
    except ValueError:
        raise InputError(f"--plane takes an axis and a level, as in z=0.5, not {text!r}.") from None
