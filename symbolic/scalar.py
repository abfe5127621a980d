"""A manufactured scalar: any field, for a flow to carry."""

from dataclasses import dataclass

from symbolic.calculus import Scalar, Vector
from symbolic.errors import ExpressionError
from symbolic.inputs import as_scalar, as_vector, is_finite, require_variables


@dataclass(frozen=True)
class ManufacturedScalar:
    """A field T, which solves ∂ₜT + u·∇T = κ ΔT + s with the source s that its flow gives it.

    Attributes:
        field: T, as text or a SymPy expression in x, y, z and t.
        diffusivity: The diffusivity κ.
        buoyancy: A constant vector b, if T is to exert the force T b.
    """

    field: Scalar
    diffusivity: float
    buoyancy: Vector | None = None

    def __post_init__(self) -> None:
        """Read the field and the buoyancy."""
        object.__setattr__(self, "field", as_scalar(self.field, "scalar"))
        if not is_finite(self.diffusivity) or self.diffusivity < 0:
            raise ExpressionError(
                f"The diffusivity must be finite and at least 0, not {self.diffusivity!r}."
            )
        if self.buoyancy is not None:
            object.__setattr__(self, "buoyancy", as_vector(self.buoyancy, "buoyancy"))
            if self.buoyancy.free_symbols:
                raise ExpressionError(f"The buoyancy must be constant, not {list(self.buoyancy)}.")


def require_fit(scalar: object, dim: int) -> None:
    """Refuse what is not a scalar for a flow of some dimension."""
    if not isinstance(scalar, ManufacturedScalar):
        raise ExpressionError(f"Each scalar must be a ManufacturedScalar, not {scalar!r}.")
    require_variables(scalar.field, "scalar", dim)
    if scalar.buoyancy is not None and len(scalar.buoyancy) != dim:
        raise ExpressionError(f"In {dim}D the buoyancy needs {dim} components.")
