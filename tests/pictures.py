"""Reading the data back from pictures. Empty axes with frames and labels pass no check here."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.image import imread
from matplotlib.text import Text
from mpl_toolkits.mplot3d.art3d import Poly3DCollection


def shows_data(path):
    """Whether coloured pixels stretch across a fifth of a file's picture, and rise and fall."""
    pixels = imread(path)[..., :3]
    coloured = np.ptp(pixels, axis=2) > 0.08
    return coloured.any(axis=0).mean() > 0.2 and coloured.any(axis=1).mean() > 0.1


def empty_panels(figure):
    """The titles of a figure's axes that have no curve of finite points and no varying field."""

    def has_data(axes):
        curves = [it.get_xydata() for it in axes.lines if it.get_transform() == axes.transData]
        fields = [it.get_array() for it in axes.collections if it.get_array() is not None]
        # A globe has colours in place of values. Its shading alone does not turn red into blue.
        shells = [it for it in axes.collections if isinstance(it, Poly3DCollection)]
        fields += [(it.get_facecolor() @ [1, 0, -1, 0]).round(1) for it in shells]
        finite = all(np.isfinite(it).all() for it in (*curves, *fields))
        return finite and (any(map(len, curves)) or any(np.ptp(it) > 0 for it in fields))

    return [axes.get_title() for axes in figure.axes if not has_data(axes)]


def new_axes(dim=2):
    return Figure().add_subplot(projection="3d" if dim == 3 else None)


def streamlines(axes, kind="_streamlines"):
    """The points of each solid streamline in the axes, or of each in "_eddies"."""
    (drawn,) = (it for it in axes.collections if it.get_label() == kind)
    return drawn.get_segments()


def texts(figure):
    """Every text that a figure shows. It is rendered, so one that is bad mathematics raises."""
    figure.draw_without_rendering()
    return [it.get_text() for it in figure.findobj(Text) if it.get_visible()]


def wall_force(profile):
    """The integral of a wall's shear and pressure."""
    shear, pressure = (profile[name][:, None] for name in ("shear", "pressure"))
    return profile["ds"] @ (shear * profile["tangent"] + pressure * profile["normal"])


def pieces(profile):
    """A wall's profile, piece by piece."""
    numbers = profile["piece"]
    return [{key: it[numbers == n] for key, it in profile.items()} for n in np.unique(numbers)]
