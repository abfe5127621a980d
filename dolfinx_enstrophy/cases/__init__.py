"""Published experiments, ready to run. A new one is a subclass of `Case` and a line below."""

from dolfinx_enstrophy.cases.case import Case
from dolfinx_enstrophy.cases.convection import HeatedCavity, RayleighBenard
from dolfinx_enstrophy.cases.dfg_cylinder import DfgCylinder
from dolfinx_enstrophy.cases.dipole import Dipole
from dolfinx_enstrophy.cases.globe import Galewsky, RossbyHaurwitz, SphereJets
from dolfinx_enstrophy.cases.gyre import Gyre
from dolfinx_enstrophy.cases.hill_vortex import HillVortex
from dolfinx_enstrophy.cases.kelvin_helmholtz import KelvinHelmholtz
from dolfinx_enstrophy.cases.lock_exchange import LockExchange
from dolfinx_enstrophy.cases.stirred import DoubleCascade, Jets
from dolfinx_enstrophy.cases.taylor_green import TaylorGreen3D
from dolfinx_enstrophy.cases.torus import Torus
from dolfinx_enstrophy.cases.wake import Wake2D, Wake3D

CASES: dict[str, type[Case]] = {
    "kelvin-helmholtz": KelvinHelmholtz,
    "wake-2d": Wake2D,
    "dfg-cylinder": DfgCylinder,
    "dipole": Dipole,
    "hill-vortex": HillVortex,
    "wake-3d": Wake3D,
    "taylor-green-3d": TaylorGreen3D,
    "gyre": Gyre,
    "jets": Jets,
    "double-cascade": DoubleCascade,
    "rayleigh-benard": RayleighBenard,
    "lock-exchange": LockExchange,
    "heated-cavity": HeatedCavity,
    "rossby-haurwitz": RossbyHaurwitz,
    "galewsky": Galewsky,
    "sphere-jets": SphereJets,
    "torus": Torus,
}

__all__ = [
    "DfgCylinder",
    "Dipole",
    "DoubleCascade",
    "Galewsky",
    "Gyre",
    "HeatedCavity",
    "HillVortex",
    "Jets",
    "KelvinHelmholtz",
    "LockExchange",
    "RayleighBenard",
    "RossbyHaurwitz",
    "SphereJets",
    "TaylorGreen3D",
    "Torus",
    "Wake2D",
    "Wake3D",
]
