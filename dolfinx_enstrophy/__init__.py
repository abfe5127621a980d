"""Energy- and enstrophy-stable finite elements for incompressible flow."""

from mpi4py import MPI  # noqa: F401
