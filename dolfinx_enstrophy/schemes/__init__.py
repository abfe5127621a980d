"""The variational forms of the schemes, and the semi-discrete system that they make."""

from .closures import SCHEMES
from .formulations import FORMULATIONS
from .operators import Operators
from .system import System

__all__ = ["FORMULATIONS", "SCHEMES", "Operators", "System"]
