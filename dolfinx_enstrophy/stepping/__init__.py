"""Time integrators and nonlinear solvers for any system of the form that `SemiDiscrete` gives."""

from .control import Adaptive, Controller
from .integrators import INTEGRATORS, Level
from .nonlinear import SOLVERS
from .stepper import Step, Stepper

__all__ = ["INTEGRATORS", "SOLVERS", "Adaptive", "Controller", "Level", "Step", "Stepper"]
