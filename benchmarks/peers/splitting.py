"""DOLFINx's usual way: Taylor–Hood elements and a rotational pressure correction, with BDF2.

The components of the velocity share one scalar matrix. Advection is by the extrapolated velocity
and implicit, so only its matrix is assembled at each step, and no Courant number limits the step.
The constant matrices are factorised once.
"""

import time
from collections.abc import Callable
from typing import Any

from mpi4py import MPI

import numpy as np
import ufl
from dolfinx import fem, mesh
from dolfinx.fem import petsc
from dolfinx.io.gmsh import model_to_mesh
from petsc4py import PETSc

from benchmarks.peers import problems
from dolfinx_enstrophy.linalg import compile_form


def _matrix(form: ufl.Form) -> PETSc.Mat:
    matrix = petsc.assemble_matrix(compile_form(form))
    matrix.assemble()
    return matrix


def _times(matrix: PETSc.Mat, array: np.ndarray) -> np.ndarray:
    return (matrix @ PETSc.Vec().createWithArray(array)).array


def _solver(matrix: PETSc.Mat, method: str, preconditioner: str) -> Callable[..., np.ndarray]:
    ksp = PETSc.KSP().create(matrix.comm)
    ksp.setOperators(matrix)
    ksp.setType(method)
    ksp.getPC().setType(preconditioner)
    ksp.setTolerances(rtol=1e-5)  # of a correction to an extrapolation
    if preconditioner == "cholesky":
        ksp.getPC().setFactorOrdering("nd")

    def solve(rhs: np.ndarray) -> np.ndarray:
        solution = matrix.createVecRight()
        ksp.solve(PETSc.Vec().createWithArray(rhs), solution)
        return solution.array

    return solve


class Scheme:
    """The operators on a mesh, with the velocity given on all of the boundary but the outlet."""

    def __init__(self, cells: mesh.Mesh, k: int, viscosity: float, outlet: Callable) -> None:
        self.space, pressures = (fem.functionspace(cells, ("P", degree)) for degree in (k, k - 1))
        u, v = ufl.TrialFunction(self.space), ufl.TestFunction(self.space)
        p, q = ufl.TrialFunction(pressures), ufl.TestFunction(pressures)
        self.u, self.p = [fem.Function(self.space) for _ in range(2)], fem.Function(pressures)
        self._ahead, self._viscosity = [fem.Function(self.space) for _ in range(2)], viscosity
        dx = ufl.dx(degree=3 * k - 1)
        self._advection = compile_form(ufl.dot(ufl.as_vector(self._ahead), ufl.grad(u)) * v * dx)
        self._mass, self._stiffness = (
            _matrix(u * v * dx),
            _matrix(ufl.dot(ufl.grad(u), ufl.grad(v)) * dx),
        )
        self._divergence = [_matrix(u.dx(i) * q * dx) for i in range(2)]
        self._gradient = [_matrix(-p * v.dx(i) * dx) for i in range(2)]

        cells.topology.create_connectivity(1, 2)
        open_facets = mesh.locate_entities_boundary(cells, 1, outlet)
        walls = np.setdiff1d(mesh.exterior_facet_indices(cells.topology), open_facets)
        self.walls = fem.locate_dofs_topological(self.space, 1, walls)
        self._pinned = (
            fem.locate_dofs_topological(pressures, 1, open_facets) if len(open_facets) else [0]
        )
        laplacian, mass = _matrix(ufl.dot(ufl.grad(p), ufl.grad(q)) * dx), self._mass.copy()
        laplacian.zeroRowsColumns(self._pinned)
        mass.zeroRowsColumns(self.walls)
        self._poisson, self._project, self._project_pressure = (
            _solver(matrix, "preonly", "cholesky")
            for matrix in (laplacian, mass, _matrix(p * q * dx))
        )

    def run(self, dt: float, steps: int, data: Callable, weight: np.ndarray) -> np.ndarray:
        """The force against a weight at each step. `data` gives the walls' values and the load."""
        now = np.array([part.x.array for part in self.u])
        before, p, forces = now, self.p.x.array, []
        matrix, constrained = self._mass.copy(), self._mass.copy()
        constrained.setOption(PETSc.Mat.Option.KEEP_NONZERO_PATTERN, True)
        solve, same = _solver(constrained, "bcgs", "ilu"), PETSc.Mat.Structure.SAME
        for step in range(steps):
            slope = (1.5 if step else 1) / dt
            ahead, known = 2 * now - before, slope * now + (now - before) / (2 * dt)
            for function, values in zip(self._ahead, ahead, strict=True):
                function.x.array[:] = values
            matrix.zeroEntries()
            petsc.assemble_matrix(matrix, self._advection).assemble()
            matrix.axpy(slope, self._mass, same)
            matrix.axpy(self._viscosity, self._stiffness, same)
            matrix.copy(constrained, same)
            constrained.zeroRows(self.walls)

            ahead[:, self.walls], loads = data((step + 1) * dt)
            loads = [
                load + _times(self._mass, past) for load, past in zip(loads, known, strict=True)
            ]
            residual = lambda i, u, loads=loads, p=p: (
                loads[i] - _times(matrix, u[i]) - _times(self._gradient[i], p)
            )
            for i in range(2):
                ahead[i] += solve(self._inside(residual(i, ahead)))
            divergence = sum(map(_times, self._divergence, ahead))
            source = -slope * divergence
            source[self._pinned] = 0
            increment = self._poisson(source)
            for i in range(2):
                ahead[i] -= (
                    self._project(self._inside(_times(self._gradient[i], increment))) / slope
                )
            p += increment - self._viscosity * self._project_pressure(divergence)
            before, now = now, ahead
            forces.append([weight @ residual(i, now) for i in range(2)])
        self.u[0].x.array[:], self.u[1].x.array[:] = now
        return np.array(forces)

    def _inside(self, moments: np.ndarray) -> np.ndarray:
        moments[self.walls] = 0
        return moments


def _channel(cells: int, degree: int) -> mesh.Mesh:
    import gmsh

    gmsh.initialize()
    gmsh.option.setNumber("General.Terminal", 0)
    shapes = gmsh.model.occ
    disc = shapes.addDisk(*problems.CENTRE, 0, problems.RADIUS, problems.RADIUS)
    ((fluid,), _) = shapes.cut(
        [(2, shapes.addRectangle(0, 0, 0, problems.LENGTH, problems.HEIGHT))], [(2, disc)]
    )
    shapes.synchronize()
    gmsh.model.addPhysicalGroup(2, [fluid[1]])
    gmsh.model.mesh.setSizeCallback(lambda _, __, *x: problems.edge_length(cells, x))
    gmsh.option.setNumber("Mesh.MeshSizeExtendFromBoundary", 0)
    gmsh.model.mesh.generate(2)
    gmsh.model.mesh.setOrder(min(degree, 3))
    made = model_to_mesh(gmsh.model, MPI.COMM_WORLD, 0, gdim=2).mesh
    gmsh.finalize()
    return made


def cylinder(cells: int, degree: int, steps: int) -> dict[str, float]:
    """The benchmark, with `cells` edges round the cylinder."""
    start, dt = time.process_time(), problems.DURATION / steps
    outlet = lambda x: np.isclose(x[0], problems.LENGTH)
    scheme = Scheme(_channel(cells, degree), degree, problems.VISCOSITY, outlet)
    points = scheme.space.tabulate_dof_coordinates()[:, :2]
    x, y = points[scheme.walls].T
    profile = np.array([np.isclose(x, 0) * problems.inflow(y), 0 * y])
    disc = np.zeros(len(points))
    disc[scheme.walls] = np.linalg.norm(points[scheme.walls] - problems.CENTRE, axis=1) < 0.1
    forces = scheme.run(dt, steps, lambda t: (problems.pulse(t) * profile, (0, 0)), disc)
    seconds = time.process_time() - start
    return {"seconds": seconds, "error": problems.peak_error(dt * np.arange(1, steps + 1), forces)}


def smooth(cells: int, degree: int, steps: int) -> dict[str, float]:
    """The manufactured flow, on `cells` × `cells` squares."""
    solution = problems.SMOOTH.solution
    velocity, pressure, forcing = solution.velocity, solution.pressure, solution.forcing
    start, square = time.process_time(), mesh.create_unit_square(MPI.COMM_WORLD, cells, cells)
    scheme = Scheme(square, degree, 1 / solution.reynolds, lambda x: x[0] > 2)
    points = scheme.space.tabulate_dof_coordinates().T
    scheme.u[0].x.array[:], scheme.u[1].x.array[:] = velocity(points, 0)
    scheme.p.interpolate(lambda x: pressure(x, 0))

    def data(t: float) -> tuple[float, list[Any]]:
        return 0, [_times(scheme._mass, part.copy()) for part in forcing(points, t)]

    scheme.run(1 / steps, steps, data, np.zeros(points.shape[1]))
    seconds = time.process_time() - start
    exact = problems.in_terms_of(ufl, solution.u)(*ufl.SpatialCoordinate(square), 1.0)
    error = ufl.as_vector(scheme.u) - ufl.as_vector(exact)
    square_error = compile_form(ufl.inner(error, error) * ufl.dx(degree=2 * degree + 6))
    return {"seconds": seconds, "error": fem.assemble_scalar(square_error) ** 0.5}
