"""Meshes with named boundaries: boxes, gmsh files, periodic gluing and the Alfeld split."""

from dolfinx_enstrophy.domain.domain import Domain
from dolfinx_enstrophy.domain.split import alfeld_split

__all__ = ["Domain", "alfeld_split"]
