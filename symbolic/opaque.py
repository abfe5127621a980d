"""Functions that SymPy can differentiate and evaluate, and does not reason about.

To learn whether its own tanh(a) is real, or whether √(a²) is a, SymPy expands a into real and
imaginary parts. If a is nested or holds a high power, that takes longer than anyone would wait.
"""

import sympy as sp

from symbolic.calculus import Scalar


class sinh(sp.Function):
    """The hyperbolic sine."""

    def fdiff(self, argindex: int = 1) -> Scalar:
        """The derivative."""
        return cosh(*self.args)


class cosh(sp.Function):
    """The hyperbolic cosine."""

    def fdiff(self, argindex: int = 1) -> Scalar:
        """The derivative."""
        return sinh(*self.args)


class tanh(sp.Function):
    """The hyperbolic tangent."""

    def fdiff(self, argindex: int = 1) -> Scalar:
        """The derivative."""
        return 1 - self**2


class log(sp.Function):
    """The natural logarithm."""

    def fdiff(self, argindex: int = 1) -> Scalar:
        """The derivative."""
        return 1 / self.args[0]


def power(base: Scalar, exponent: Scalar) -> Scalar:
    """A power, written as exp(exponent log(base)) if it is a fractional power of a power."""
    nested = any(factor.as_base_exp()[1] != 1 for factor in sp.Mul.make_args(base))
    if nested and not exponent.is_Integer and not base.is_number:
        return sp.exp(exponent * log(base))
    return base**exponent
