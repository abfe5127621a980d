"""Discrete complexes, each space a subspace of one that DOLFINx has."""

from .complexes import COMPLEXES, Complex, Conformity
from .hodge import Harmonics, SaddlePoint
from .potentials import AuxiliaryPotential, Potential
from .subspace import Subspace

__all__ = [
    "COMPLEXES",
    "AuxiliaryPotential",
    "Complex",
    "Conformity",
    "Harmonics",
    "Potential",
    "SaddlePoint",
    "Subspace",
]
