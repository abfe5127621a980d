"""The shear stress and the pressure on the boundary, as polynomials on each of its facets."""

import ufl
from dolfinx import fem

from ..linalg import Factorisation, assign, compile_form, owned
from ..linalg.assembly import assemble_matrix
from ..schemes import Problem
from ..schemes.boundary import Kind
from ..schemes.kernels import Integral
from ..schemes.terms import Viscosity
from ..spaces.calculus import tangential
from ..terms import Instant


class WallStress:
    """Projects the shear, the normal and the pressure onto the pressure's degree on each facet.

    The shear is the tangential momentum that the boundary takes up, as in a force: Nitsche's flux,
    or the friction law. Where the elements hold the tangential velocity strongly, it is 2ν εu·n
    plus the part of the walls' reaction that this leaves unexplained. The reaction alone is
    continuous, and would oscillate at corners.
    """

    def __init__(self, problem: Problem) -> None:
        ops, self._constraints = problem.operators, problem.constraints
        s, viscosity = ops.forms, problem.momentum.terms["viscous"]
        assert isinstance(viscosity, Viscosity)
        self._rest, self._pressure = (fem.Function(it.function_space) for it in (s.u, s.p))
        strong = self._constraints.whole
        gradient = 2 * s.nu * s.shear()
        self._explained = Integral(s, s.on(strong) * ufl.inner(gradient, s.v) * s.ds)
        on_fluid = 2 * s.nu * s.on(Kind.ANY & ~strong & ~Kind.DO_NOTHING) * viscosity.shear(s)
        on_fluid += s.on(strong | Kind.DO_NOTHING) * gradient + s.on(strong) * self._rest
        shear = -tangential(on_fluid, s.n)

        shape = (2 * len(s.u) + 1,)
        self._space = fem.functionspace(s.boundary.mesh, ("DG", ops.spaces.degree - 1, shape))
        trial, test = ufl.TrialFunction(self._space), ufl.TestFunction(self._space)
        values = ufl.as_vector([*shear, *s.n, self._pressure])
        self._moments = Integral(s, ufl.inner(values, test) * s.ds)
        mass = compile_form(ufl.inner(trial, test) * s.ds, s.boundary.maps)
        self._mass = Factorisation(assemble_matrix(mass), symmetric=True)
        self._density = s.boundary.density

    def __call__(self, balanced: Instant, pressure: fem.Function) -> fem.Function:
        """On the boundary's mesh: the fluid's shear on it, its outward normal, and the pressure."""
        if self._constraints.whole:
            explained = self._constraints.on_boundary(self._explained(balanced))
            assign(self._rest, balanced["reaction"] - explained)
        assign(self._pressure, owned(pressure))
        values = self._mass.solve(self._moments(balanced)).reshape(-1, self._space.dofmap.bs)
        values[:, : values.shape[1] // 2] *= self._density
        return assign(fem.Function(self._space), values.ravel())
