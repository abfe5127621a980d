"""Elements that Basix does not ship, built on the reference cell from their definitions."""

from .constant_divergence import constant_divergence_bdm
from .hsieh_clough_tocher import HsiehCloughTocher

__all__ = ["HsiehCloughTocher", "constant_divergence_bdm"]
