"""An equation as a sum of terms: that of the momentum, or that of a scalar."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from operator import add
from typing import Self

from ..linalg import Vector
from ..terms import Instant, Term
from .kernels import Integral, Kernel, Load
from .operators import Operators


@dataclass(frozen=True)
class Balance:
    """Terms whose sum vanishes, by name, each with the kernel that evaluates it."""

    terms: Mapping[str, Term]
    kernels: Mapping[str, Kernel]

    @classmethod
    def of(cls, operators: Operators, terms: Sequence[Term]) -> Self:
        """Give each term its own kernel, or else its compiled form."""

        def kernel(term: Term) -> Kernel:
            if own := term.kernel(operators):
                return own
            integral = Integral(operators.forms, term.form(operators.forms))
            return integral if integral.fields else Load(integral)

        return cls({term.name: term for term in terms}, {term.name: kernel(term) for term in terms})

    def __or__(self, other: Self) -> Self:
        """The terms of both equations. Where they share a name, the second's stands."""
        return type(self)({**self.terms, **other.terms}, {**self.kernels, **other.kernels})

    def only(self, wanted: Callable[[Term], bool]) -> Self:
        """The equation with only some of its terms."""
        terms = {name: term for name, term in self.terms.items() if wanted(term)}
        return replace(self, terms=terms, kernels={name: self.kernels[name] for name in terms})

    def of_kind(self, *kinds: type) -> Self:
        """The equation with only the terms whose kernels are of those kinds."""
        return self.only(lambda term: isinstance(self.kernels[term.name], kinds))

    def without(self, *names: str) -> Self:
        """The equation without the terms of those names."""
        return self.only(lambda term: term.name not in names)

    def with_kernel(self, name: str, kernel: Kernel) -> Self:
        """A copy of the equation, with another way to evaluate one term."""
        return replace(self, kernels={**self.kernels, name: kernel})

    def moments(
        self, at: Instant, known: Mapping[Term, Vector] | None = None
    ) -> dict[Term, Vector]:
        """Each term's values on the host's test functions. Some may be `known` already."""
        terms = ((self.terms[name], kernel) for name, kernel in self.kernels.items())
        return {term: known[term] if known and term in known else it(at) for term, it in terms}

    def total(self, at: Instant) -> Vector:
        """The sum of the terms, on the host's test functions."""
        return reduce(add, self.moments(at).values())

    def forget(self) -> None:
        """Read the user's data afresh, since a script may change them between steps."""
        for kernel in self.kernels.values():
            if isinstance(kernel, Load):
                kernel.forget()
