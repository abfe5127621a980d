"""Meshes with named boundaries: boxes, spheres, files, gluing, splitting and curved walls."""

from dolfinx_enstrophy.domain.bending import bend
from dolfinx_enstrophy.domain.domain import Domain
from dolfinx_enstrophy.domain.geodesic import is_geodesic
from dolfinx_enstrophy.domain.gmsh_session import load_gmsh, scratch_model
from dolfinx_enstrophy.domain.sampling import PointSampler
from dolfinx_enstrophy.domain.split import alfeld_split
from dolfinx_enstrophy.domain.surface import has_curved_facets, is_curved

__all__ = [
    "Domain",
    "PointSampler",
    "alfeld_split",
    "bend",
    "has_curved_facets",
    "is_curved",
    "is_geodesic",
    "load_gmsh",
    "scratch_model",
]
