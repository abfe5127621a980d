"""The mathematics behind the method, in SymPy: proofs, exact solutions and shape operators.

`python -m symbolic` proves the identities. Nothing here imports DOLFINx.
"""

from symbolic.catalogue import CATALOGUE, exact_flow
from symbolic.conditions import Condition
from symbolic.errors import ExpressionError
from symbolic.parser import parse, parse_vector
from symbolic.problem import ExactFlow
from symbolic.regions import Annulus, Box
from symbolic.scalar import ManufacturedScalar
from symbolic.solution import ManufacturedSolution
from symbolic.surface_flow import SurfaceFlow
from symbolic.surfaces import LevelSet

__all__ = [
    "CATALOGUE",
    "Annulus",
    "Box",
    "Condition",
    "ExactFlow",
    "ExpressionError",
    "LevelSet",
    "ManufacturedScalar",
    "ManufacturedSolution",
    "SurfaceFlow",
    "exact_flow",
    "parse",
    "parse_vector",
]
