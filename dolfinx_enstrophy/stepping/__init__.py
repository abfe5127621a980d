"""Time integrators and nonlinear solvers for any system of the form that `SemiDiscrete` gives."""

from .automatic import Automatic, controller
from .control import Adaptive, Controller
from .integrators import INTEGRATORS, Level
from .stepper import Stage, Step, Stepper

__all__ = [
    "INTEGRATORS",
    "Adaptive",
    "Automatic",
    "Controller",
    "Level",
    "Stage",
    "Step",
    "Stepper",
    "controller",
]
