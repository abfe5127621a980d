"""A clamped plate under a uniform load, with one of the package's elements in plain DOLFINx.

    python demos/clamped_plate.py [--cells 32] [--elements mardal-tai-winther]

It solves Δ²w = 1 in the unit square, with w = ∂w/∂n = 0 on its sides, and draws clamped-plate.png.
It takes a few seconds, and runs under mpiexec too.
"""

import argparse

from mpi4py import MPI

import ufl
from dolfinx import fem, mesh
from dolfinx.fem import petsc
from matplotlib.figure import Figure
from petsc4py import PETSc

import dolfinx_enstrophy as de

parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
parser.add_argument("--cells", type=int, default=32)
parser.add_argument("--elements", default="guzman-neilan")
options = parser.parse_args()

# In 2D the first space of a Stokes complex is one for H²: here reduced Hsieh–Clough–Tocher.
square = mesh.create_unit_square(MPI.COMM_WORLD, options.cells, options.cells)
domain = de.Domain(square, {"sides": lambda x: x[0] >= 0})
(host, basis), *_ = de.stokes_complex(domain, options.elements, zero_on="sides")

# Forms are written and assembled on the host, as for any DOLFINx space.
w, v = ufl.TrialFunction(host), ufl.TestFunction(host)
bending = ufl.inner(ufl.grad(ufl.grad(w)), ufl.grad(ufl.grad(v))) * ufl.dx
stiffness, load = (
    petsc.assemble_matrix(fem.form(bending)),
    petsc.assemble_vector(fem.form(v * ufl.dx)),
)
stiffness.assemble()
load.ghostUpdate(PETSc.InsertMode.ADD, PETSc.ScatterMode.REVERSE)

# The basis restricts them to the element, and takes the solution back to the host.
solver = PETSc.KSP().create(host.mesh.comm)
solver.setOperators(stiffness.ptap(basis))
solver.setType("preonly")
solver.getPC().setType("cholesky")
solver.getPC().setFactorSolverType("mumps")
coefficients, moments = basis.createVecRight(), basis.createVecRight()
basis.multTranspose(load, moments)
solver.solve(moments, coefficients)
deflection = fem.Function(host)
basis.mult(coefficients, deflection.x.petsc_vec)
deflection.x.scatter_forward()

at_vertices = fem.Function(fem.functionspace(host.mesh, ("P", 1)))
at_vertices.interpolate(deflection)
x, y, _ = at_vertices.function_space.tabulate_dof_coordinates().T
x, y, height = (host.mesh.comm.reduce(values.tolist()) for values in (x, y, at_vertices.x.array))
if host.mesh.comm.rank == 0:
    print(f"{basis.getSize()[1]:,} unknowns. The greatest deflection is {max(height):.6e}.")
    figure = Figure(figsize=(5, 4), layout="constrained")
    axes = figure.add_subplot(aspect="equal", title="Deflection of a clamped plate")
    figure.colorbar(axes.tricontourf(x, y, height, 20))
    figure.savefig("clamped-plate.png", dpi=150)
    print("The picture is clamped-plate.png")
