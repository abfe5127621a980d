"""The integrals that the terms and the vorticity's equations share, in any dimension.

Each is written for the symbols `u`, `omega` and `g`. Matrices are their derivatives.
"""

import numpy as np
import ufl
from dolfinx import fem
from ufl import avg, div, dot, grad, inner, outer, sym
from ufl.core.expr import Expr

from ..elements import FACET_DEGREE
from ..linalg import Functional, assign, compile_form
from ..spaces import Complex
from ..spaces.calculus import cross, curl, strain, tangential, unfolded
from ..spaces.gaussian_curvature import gaussian_curvature
from ..terms import Symbols
from .boundary import Boundary, Kind
from .penalty import Penalty


class Forms(Symbols):
    """The symbols and forms of one complex and one boundary.

    Attributes:
        acceleration: u′.
        omega: The vorticity, with the test function `chi`.
        p: Bernoulli's pressure P = p + ½|u|², with the test function `q`.
        g: The wall velocity.
        p0: The outlets' pressure, less the ambient pressure.
        nu: The viscosity.
        curvature: A surface's Gaussian curvature κ, or None.
        on: Gives the function that is one on some kinds of boundary, and zero on the others.
        degree: The highest polynomial degree among the velocities.
        cubic: The degree of (u × ω)·v.
        carried: The symbols of any more blocks of the state, such as scalars, by their names.
    """

    def __init__(self, spaces: Complex, boundary: Boundary, nu: float, penalty: Penalty) -> None:
        """Make the symbols."""
        super().__init__(spaces.velocity.host)
        mesh, self.spaces, self.boundary, self.on = self.mesh, spaces, boundary, boundary.on
        self.acceleration = self.field("acceleration", fem.Function(spaces.velocity.host))
        self.omega = self.field("vorticity", fem.Function(spaces.vorticity.host))
        self.p = self.field("pressure", fem.Function(spaces.pressure.host))
        self.chi, self.q = (ufl.TestFunction(it.function_space) for it in (self.omega, self.p))
        self.g = self.field("wall", boundary.velocity)
        self.p0 = self.variable(boundary.pressure, lambda at: boundary.read_pressure(at.t))
        self.n, self.nu, self._penalty = (
            ufl.FacetNormal(mesh),
            fem.Constant(mesh, float(nu)),
            penalty,
        )
        self._penalised, self.carried = spaces.penalised, dict[str, fem.Function]()
        self.curvature = gaussian_curvature(mesh) if self.on_surface else None

        # On straight cells each rule is exact for what it is used on.
        k, w, data = (it.ufl_element().embedded_superdegree for it in (self.u, self.omega, self.g))
        self.ds, self.dS = (
            ufl.ds(mesh, degree=max(2 * data, 3 * k)),
            ufl.dS(mesh, degree=2 * k + 2 * self.on_surface),
        )
        self.degree, self.cubic = k, 2 * k + w

    def mass(self) -> ufl.Form:
        """(u, v)."""
        return inner(self.u, self.v) * self.dx

    def divergence(self) -> ufl.Form:
        """(div u, q)."""
        return div(self.u) * self.q * self.dx

    def strain_energy(self, weight: fem.Function | None = None) -> ufl.Form:
        """The interior penalty form Dʰ[u, u], or with no penalty ‖εu‖², under a cellwise weight."""
        u, jump = self.u, self._jump(self.u)
        form = (1 if weight is None else weight) * inner(strain(u), strain(u)) * self.dx
        if self._penalised:
            mean = self._penalty.mean(unfolded(strain(u)))
            facets = inner(self._penalty.interior * jump - 2 * mean, jump)
            form += (1 if weight is None else avg(weight)) * facets * self.dS
        return form

    def dissipation(self, weight: fem.Function | None = None) -> ufl.Form:
        """The viscous dissipation over 2ν: Dʰ[u, u] and the walls' terms, under a weight."""
        walls = (1 if weight is None else weight) * self.wall_enstrophy()
        return self.strain_energy(weight) + walls * self.ds

    def enstrophy(self, weight: fem.Function | None = None) -> ufl.Form:
        """`dissipation` and a surface's (κu, u), under a weight. With no walls it is ½‖curl u‖²."""
        return self.dissipation(weight) + self.bending(weight)

    def bending(self, weight: fem.Function | None = None) -> ufl.Form:
        """(κu, u), under a weight. It is empty but on a surface."""
        if self.curvature is None:
            return ufl.Form([])
        return (1 if weight is None else weight) * self.curvature * inner(self.u, self.u) * self.dx

    def wall_enstrophy(self) -> Expr:
        """The walls' density of enstrophy: the friction γ|u − g|², and Nitsche's terms."""
        return self.boundary.friction * inner(self.slip(), self.slip()) + self._nitsche()

    def jumps(self) -> ufl.Form:
        """The penalty's part of 2Dʰ[u, v] on the interior facets."""
        return 2 * self._penalty.interior * inner(self._jump(self.u), self._jump(self.v)) * self.dS

    def _jump(self, u: Expr) -> Expr:
        return sym(2 * avg(outer(unfolded(u), unfolded(self.n))))

    def slip(self) -> Expr:
        """The tangential part of u − g."""
        return tangential(self.u - self.g, self.n)

    def _nitsche(self) -> Expr:
        """Holds the tangential velocity on Dirichlet walls, where de Rham elements cannot.

        These are the terms of an interior facet with g on the far side, and twice the penalty.
        """
        if not self._penalised:
            return ufl.zero()
        slip, shear = self.slip(), strain(self.u) * self.n
        return self.on(Kind.HELD) * inner(self._penalty.wall * slip - 2 * shear, slip)

    def shear(self) -> Expr:
        """The stress t·εu·n: the friction law, zero with `Traction`, and elsewhere that of u."""
        return self._own_shear() - self.boundary.friction * self.slip()

    def _own_shear(self) -> Expr:
        return self.on(Kind.HELD | Kind.DO_NOTHING) * tangential(strain(self.u) * self.n, self.n)

    def weak_shear(self) -> Expr:
        """The stress that the walls' terms exert: the friction law, and Nitsche's flux."""
        if not self._penalised:
            return -self.boundary.friction * self.slip()
        return self.shear() - self.on(Kind.HELD) * self._penalty.wall * self.slip()

    def traction(self) -> ufl.Form:
        """What to take from 2Dʰ[u, v] to leave −2(div εu, v), with no Dirichlet data in it.

        Were Nitsche's terms left in the vorticity's equation, they would turn the slip of an
        unresolved boundary layer into vorticity of size σ/h, and modes would grow like |u|/h.
        """
        u, v = self.u, self.v
        form = 2 * inner(self._own_shear(), v) * self.ds
        if self._penalised:
            form += ufl.derivative(self._nitsche() * self.ds, u, v)
        return form + self.normal_stress()

    def turning(self) -> Expr:
        """The derivative of u along the boundary, in the direction n: ∇[u·n] − S·u."""
        turning, missing = dot(self.n, grad(self.u)), self.boundary.shape_operator
        return tangential(turning if missing is None else turning - missing * self.slip(), self.n)

    def compatibility(self, kinds: Kind) -> ufl.Form:
        """⟨ω × n − 2 εu·n − 2 S·u + 2 ∇[u·n], χ × n⟩, which vanishes if ω = curl u."""
        n = self.n
        defect = cross(n, self.omega) + 2 * self.shear() - 2 * self.turning()
        form = self.on(kinds) * inner(defect, cross(n, self.chi)) * self.ds
        if not self.spaces.conforming and self.boundary.crossed:
            # ∇[u·n] has a part in the jumps of u·n from facet to facet, which Stokes's theorem on
            # each facet gives. Without it ω is biased by hᵏ wherever fluid crosses the boundary.
            form -= 2 * dot(n, curl(dot(self.u, self._mean_normal(kinds)) * self.chi)) * self.ds
        return form

    def _mean_normal(self, kinds: Kind) -> fem.Function:
        """A continuous n on those kinds of boundary, which falls to zero at corners and ends.

        It is zero where fluid slips along a polygon. The jumps there are the wall's curvature,
        which is S's to give.
        """
        dim = len(self.u)
        normal = fem.Function(fem.functionspace(self.mesh, ("P", 1, (dim,))))
        w = ufl.TestFunction(normal.function_space)
        normals, areas = (
            Functional(compile_form(density * self.ds, self.boundary.maps))().reshape(-1, dim)
            for density in (self.on(kinds) * self.boundary.smooth * dot(self.n, w), sum(w))
        )
        mean = normals / np.where(areas > 0, areas, 1)
        smooth = np.linalg.norm(mean, axis=1, keepdims=True) > 0.95  # a turn of less than 36°
        return assign(normal, (smooth * mean).ravel())

    def weak_curl(self, given: Kind = Kind.DIRICHLET) -> ufl.Form:
        """(ω, χ) − (u, curl χ) − ⟨n × u, χ⟩, with g for u on some kinds of boundary."""
        u, chi = self.u, self.chi
        trace = u + self.on(given) * (self.g - u)
        interior = inner(self.omega, chi) - inner(u, curl(chi))
        return interior * self.dx - inner(cross(self.n, trace), chi) * self.ds

    def vorticity_from_curl(self) -> tuple[ufl.Form, ufl.Form]:
        """(curl ω, curl χ) and (u, curl χ), for hosts whose curl is not a velocity."""
        omega, chi = self.omega, self.chi
        return inner(curl(omega), curl(chi)) * self.dx, inner(self.u, curl(chi)) * self.dx

    def wall_pressure(self, kinds: Kind) -> ufl.Form:
        """⟨P, v·n⟩."""
        return self.on(kinds) * self.p * dot(self.v, self.n) * self.ds

    def normal_stress(self) -> ufl.Form:
        """2⟨n·εu·n, v·n⟩."""
        n = self.n
        return 2 * dot(n, strain(self.u) * n) * dot(self.v, n) * self.ds

    def trace(self, u: Expr, normal: Kind, whole: Kind) -> Expr:
        """What strong conditions fix: u·n on some kinds of boundary, and the rest of u on some."""
        n = self.n
        return self.on(normal) * dot(u, n) * n + self.on(whole) * tangential(u, n)

    def mismatch(self, normal: Kind, whole: Kind) -> ufl.Form:
        """⟨u − g, v⟩ in that trace."""
        return inner(self.trace(self.u - self.g, normal, whole), self.v) * self.ds

    def sliding(self, kinds: Kind) -> ufl.Form:
        """⟨u − g, r⟩ for the rigid motions r of each facet within its plane, of norm about one.

        A constant vector stands for r: its tangential part translates and its normal part turns.
        """
        dim, x = len(self.u), self.x
        space = fem.functionspace(self.boundary.mesh, ("DG", 0, (dim,)))
        a, ds = ufl.TestFunction(space), self.ds(degree=FACET_DEGREE)

        def integral(field: Expr) -> fem.Function:
            form = compile_form(inner(field, a) * ds, self.boundary.maps)
            return assign(fem.Function(space), Functional(form)())

        normal = integral(self.n)
        area = ufl.sqrt(inner(normal, normal))
        n = normal / area
        r = tangential(a, n)
        if dim == 3:
            r += dot(a, n) * cross(n, x - integral(x) / area) / ufl.sqrt(area)
        return self.on(kinds) * inner(self.u - self.g, r) / ufl.sqrt(area) * ds

    def flux(self) -> ufl.Form:
        """∮ g·n."""
        return dot(self.g, self.n) * self.ds
