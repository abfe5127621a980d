"""Distributed sparse algebra on PETSc, written so that equations read as on paper."""

from .assembly import Functional, assemble_matrix, assign, compile_form, integrate, owned
from .blocks import BlockMap, Equation, Layout
from .deferred import Deferred
from .direct import Solver, factorise
from .factorisation import Factorisation
from .matrix import Matrix, Operator, Vector, dot

__all__ = [
    "BlockMap",
    "Deferred",
    "Equation",
    "Factorisation",
    "Functional",
    "Layout",
    "Matrix",
    "Operator",
    "Solver",
    "Vector",
    "assemble_matrix",
    "assign",
    "compile_form",
    "dot",
    "factorise",
    "integrate",
    "owned",
]
