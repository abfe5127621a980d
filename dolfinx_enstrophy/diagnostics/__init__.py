"""What is measured: the budgets of energy and enstrophy, the pressure, and forces."""

from .budgets import Budgets
from .snapshot import Snapshots

__all__ = ["Budgets", "Snapshots"]
