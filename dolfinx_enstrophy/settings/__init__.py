"""The numerical choices, and which of them go together."""

from .choices import CHOICES, Resolved, Settings
from .compatibility import to_iteration

__all__ = ["CHOICES", "Resolved", "Settings", "to_iteration"]
