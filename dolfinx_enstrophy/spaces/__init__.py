"""Discrete complexes, each space a subspace of one that DOLFINx has."""

from .complexes import COMPLEXES, Complex
from .hodge import Potential, SaddlePoint, harmonic_fields
from .subspace import Subspace

__all__ = ["COMPLEXES", "Complex", "Potential", "SaddlePoint", "Subspace", "harmonic_fields"]
