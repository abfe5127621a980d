"""Distributed sparse algebra on PETSc, written so that equations read as on paper."""

from .assembly import Functional, assemble_matrix, assign, compile_form, integrate, owned
from .blocks import Equation, Field, Layout
from .factorisation import Factorisation
from .matrix import Matrix, Vector, dot

__all__ = [
    "Equation",
    "Factorisation",
    "Field",
    "Functional",
    "Layout",
    "Matrix",
    "Vector",
    "assemble_matrix",
    "assign",
    "compile_form",
    "dot",
    "integrate",
    "owned",
]
