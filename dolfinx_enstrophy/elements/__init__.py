"""Elements that Basix does not ship, built on the reference cell from their definitions."""

from .constant_divergence import constant_divergence_bdm
from .element import Element
from .guzman_neilan import guzman_neilan
from .hsieh_clough_tocher import HsiehCloughTocher
from .mardal_tai_winther import FACET_DEGREE, mardal_tai_winther
from .moments import Geometry
from .polynomials import bases

__all__ = [
    "FACET_DEGREE",
    "Element",
    "Geometry",
    "HsiehCloughTocher",
    "bases",
    "constant_divergence_bdm",
    "guzman_neilan",
    "mardal_tai_winther",
]
