"""Convergence studies against exact solutions. SymPy is loaded only when one is run."""

from dolfinx_enstrophy.convergence.result import Convergence
from dolfinx_enstrophy.convergence.study import converge

__all__ = ["Convergence", "converge"]
