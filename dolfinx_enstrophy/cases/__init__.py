"""Published experiments, ready to run. A new one is a subclass of `Case` and a line below."""

from dolfinx_enstrophy.cases.case import Case
from dolfinx_enstrophy.cases.kelvin_helmholtz import KelvinHelmholtz

CASES: dict[str, type[Case]] = {
    "kelvin-helmholtz": KelvinHelmholtz,
}

__all__ = ["KelvinHelmholtz"]
