"""Checks of the numbers that users give."""

import math
from contextlib import suppress
from numbers import Real
from typing import TypeGuard

from dolfinx_enstrophy.errors import InputError


def is_number(value: object) -> TypeGuard[float]:
    """Whether a value is a real number, and not a truth value."""
    return isinstance(value, Real) and not isinstance(value, bool)


def finite_number(what: str, value: object) -> float:
    """Return the value as a float, or refuse it."""
    with suppress(OverflowError):
        if is_number(value) and math.isfinite(value):
            return float(value)
    raise InputError(f"{what} must be a finite number, not {value!r}.")


def positive_number(what: str, value: object) -> float:
    """Return the value as a positive float, or refuse it."""
    number = finite_number(what, value)
    if number <= 0:
        raise InputError(f"{what} must be positive, not {value!r}.")
    return number
