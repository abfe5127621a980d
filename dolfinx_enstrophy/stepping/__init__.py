"""Time integrators and nonlinear solvers for any system of the form that `SemiDiscrete` gives."""

from .integrators import INTEGRATORS, Level
from .nonlinear import SOLVERS
from .stepper import Step, Stepper

__all__ = ["INTEGRATORS", "SOLVERS", "Level", "Step", "Stepper"]
