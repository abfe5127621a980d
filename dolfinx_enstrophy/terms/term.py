"""One term of the momentum equation."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar

import ufl

from .symbols import Symbols


class Term[S: Symbols](ABC):
    """A force per unit mass F, as the form (F, v). The momentum equation says that they sum to 0.

    Attributes:
        name: What the equation and messages call the term.
        laws: The budgets in which it has a column.
        advective: Whether it comes from (u·∇)u, and so is left out of a Stokes flow.
        couples: Whether it is the force of a scalar.
    """

    name: str
    laws: ClassVar[tuple[str, ...]] = ("energy", "enstrophy")
    advective = couples = False

    @abstractmethod
    def form(self, s: S) -> ufl.Form:
        """(F, v), written in the symbols `s`."""

    @property
    def column(self) -> str:
        """What follows `energy_` and `enstrophy_` in the names of the term's columns."""
        return self.name

    def kernel(self, operators: Any) -> Any:
        """A quicker way to evaluate the form than compiling it, if the term has one."""
        return None

    def fingerprint(self, s: S) -> ufl.Form | dict[str, float]:
        """What a restart tells the term from others by: a form, or some named numbers."""
        return self.form(s)
