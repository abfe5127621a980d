"""The integrals that the schemes are made of, for any complex and any dimension.

Each is written for the functions `u`, `omega` and `g`. Matrices are their derivatives.
The one that is missing, (u × ω, v), is in `advection.py`.
"""

import numpy as np
import ufl
from dolfinx import fem
from ufl import avg, curl, div, dot, grad, inner, outer, sym
from ufl.core.expr import Expr

from ..elements import FACET_DEGREE
from ..linalg import Functional, assign, compile_form
from ..spaces import Complex
from .boundary import Boundary, Kind
from .calculus import cross, strain, tangential
from .penalty import diameters


class Forms:
    """The forms of one complex and one boundary.

    Attributes:
        u: A velocity, with the test function `v`.
        omega: A vorticity, with the test function `chi`.
        p: A Bernoulli pressure P = p + ½|u|², with the test function `q`.
        g: The wall velocity.
        cubic: The degree of (u × ω)·v.
    """

    def __init__(self, spaces: Complex, boundary: Boundary, penalty: float) -> None:
        """Make the functions. `penalty` is σ."""
        mesh = spaces.domain.mesh
        hosts = [space.host for space in (spaces.velocity, spaces.vorticity, spaces.pressure)]
        self.u, self.omega, self.p = map(fem.Function, hosts)
        self.v, self.chi, self.q = map(ufl.TestFunction, hosts)
        self.g = boundary.velocity
        self.n, self.h = ufl.FacetNormal(mesh), diameters(mesh)
        self.sigma = fem.Constant(mesh, float(penalty))
        self._boundary, self._broken = boundary, not spaces.conforming
        self._penalised = spaces.penalised

        # On straight cells each rule is exact for what it is used on.
        k, w = (host.ufl_element().embedded_superdegree for host in hosts[:2])
        data = self.g.ufl_element().embedded_superdegree
        self.dx = ufl.Measure("dx", mesh)
        self.ds = ufl.ds(mesh, degree=max(2 * data, 3 * k))
        self.dS = ufl.dS(mesh, degree=2 * k)
        self.cubic = 2 * k + w

    def mass(self) -> ufl.Form:
        """(u, v)."""
        return inner(self.u, self.v) * self.dx

    def divergence(self) -> ufl.Form:
        """(div u, q)."""
        return div(self.u) * self.q * self.dx

    def strain_energy(self, weight: fem.Function | None = None) -> ufl.Form:
        """Dʰ[u, u] of `sec:penalty`, under a cellwise weight. With no penalty, ‖εu‖²."""
        u, jump = self.u, self._jump(self.u)
        form = (1 if weight is None else weight) * inner(strain(u), strain(u)) * self.dx
        if self._penalised:
            facets = self.sigma / avg(self.h) * inner(jump, jump) - 2 * inner(avg(strain(u)), jump)
            form += (1 if weight is None else avg(weight)) * facets * self.dS
        return form

    def enstrophy(self, weight: fem.Function | None = None) -> ufl.Form:
        """That, and the walls' terms."""
        walls = (1 if weight is None else weight) * self.wall_enstrophy()
        return self.strain_energy(weight) + walls * self.ds

    def wall_enstrophy(self) -> Expr:
        """γ|u − g|² (`eq:slip_enstrophy`), and Nitsche's terms."""
        return self._boundary.friction * inner(self._slip(), self._slip()) + self._nitsche()

    def jumps(self) -> ufl.Form:
        """What σ multiplies in 2Dʰ[u, v]."""
        return 2 / avg(self.h) * inner(self._jump(self.u), self._jump(self.v)) * self.dS

    def _jump(self, u: Expr) -> Expr:
        return sym(2 * avg(outer(u, self.n)))

    def _slip(self) -> Expr:
        return tangential(self.u - self.g, self.n)

    def _nitsche(self) -> Expr:
        """Holds the tangential velocity on Dirichlet walls, where de Rham elements cannot.

        These are the terms of an interior facet with g on the far side, and twice the penalty.
        """
        if not self._penalised:
            return ufl.zero()
        slip, shear = self._slip(), strain(self.u) * self.n
        return self._on(Kind.DIRICHLET) * inner(self.sigma / self.h * slip - 2 * shear, slip)

    def shear(self) -> Expr:
        """The stress t·εu·n: by the friction law, by u on a Dirichlet wall, zero on an outlet."""
        sticking = self._on(Kind.DIRICHLET) * tangential(strain(self.u) * self.n, self.n)
        return sticking - self._boundary.friction * self._slip()

    def weak_shear(self) -> Expr:
        """The stress that the walls' terms exert: the friction law, and Nitsche's flux."""
        if not self._penalised:
            return -self._boundary.friction * self._slip()
        return self.shear() - self._on(Kind.DIRICHLET) * self.sigma / self.h * self._slip()

    def traction(self) -> ufl.Form:
        """What to take from 2Dʰ[u, v] to leave −2(div εu, v), with no Dirichlet data in it.

        Were Nitsche's terms left in the vorticity's equation, they would turn the slip of an
        unresolved boundary layer into vorticity of size σ/h, and modes would grow like |u|/h.
        """
        u, n, v = self.u, self.n, self.v
        form = 2 * self._on(Kind.DIRICHLET) * inner(strain(u) * n, tangential(v, n)) * self.ds
        if self._penalised:
            form += ufl.derivative(self._nitsche() * self.ds, u, v)
        return form + self.normal_stress()

    def turning(self) -> Expr:
        """The derivative of u along the boundary, in the direction n: ∇[u·n] − S·u."""
        turning, missing = dot(self.n, grad(self.u)), self._boundary.shape_operator
        return tangential(turning if missing is None else turning - missing * self._slip(), self.n)

    def compatibility(self, kinds: Kind) -> ufl.Form:
        """⟨ω × n − 2 εu·n − 2 S·u + 2 ∇[u·n], χ × n⟩, which vanishes by `eq:compatibility`."""
        n = self.n
        defect = cross(n, self.omega) + 2 * self.shear() - 2 * self.turning()
        form = self._on(kinds) * inner(defect, cross(n, self.chi)) * self.ds
        if self._broken and self._boundary.crossed:
            # ∇[u·n] has a part in the jumps of u·n from facet to facet, which Stokes's theorem on
            # each facet gives. Without it ω is biased by hᵏ wherever fluid crosses the boundary.
            form -= 2 * dot(n, curl(dot(self.u, self._mean_normal(kinds)) * self.chi)) * self.ds
        return form

    def _mean_normal(self, kinds: Kind) -> fem.Function:
        """A continuous n on those kinds of boundary, which falls to zero at corners and ends.

        It is zero where fluid slips along a polygon. The jumps there are the wall's curvature,
        which is S's to give.
        """
        mesh = self.u.function_space.mesh
        dim = mesh.geometry.dim
        normal = fem.Function(fem.functionspace(mesh, ("P", 1, (dim,))))
        w = ufl.TestFunction(normal.function_space)
        normals, areas = (
            Functional(compile_form(density * self.ds, self._boundary.maps))().reshape(-1, dim)
            for density in (self._on(kinds) * self._boundary.smooth * dot(self.n, w), sum(w))
        )
        mean = normals / np.where(areas > 0, areas, 1)
        smooth = np.linalg.norm(mean, axis=1, keepdims=True) > 0.95  # a turn of less than 36°
        return assign(normal, (smooth * mean).ravel())

    def weak_curl(self) -> ufl.Form:
        """(ω, χ) − (u, curl χ) − ⟨n × u, χ⟩, with g for u where that is given."""
        u, chi = self.u, self.chi
        trace = u + self._on(Kind.DIRICHLET) * (self.g - u)
        interior = inner(self.omega, chi) - inner(u, curl(chi))
        return interior * self.dx - inner(cross(self.n, trace), chi) * self.ds

    def vorticity_from_curl(self) -> tuple[ufl.Form, ufl.Form]:
        """(curl ω, curl χ) and (u, curl χ), for hosts whose curl is not a velocity."""
        omega, chi = self.omega, self.chi
        return inner(curl(omega), curl(chi)) * self.dx, inner(self.u, curl(chi)) * self.dx

    def plain_advection(self) -> ufl.Form:
        """(u × curl u, v) within the cells (`eq:unstabilised_semidiscrete`)."""
        return inner(cross(self.u, curl(self.u)), self.v) * self.dx(degree=self.cubic)

    def jump_advection(self) -> ufl.Form:
        """The part of that which has the curl in the jumps."""
        u, degree = self.u, 3 * self.u.ufl_element().embedded_superdegree
        return inner(cross(avg(u), 2 * avg(cross(u, self.n))), avg(self.v)) * self.dS(degree=degree)

    def inflow(self) -> ufl.Form:
        """⟨|g·n| (u − g), v⟩ where fluid enters: the upwind flux of its tangential momentum."""
        entering = self._on(Kind.DIRICHLET) * ufl.max_value(-dot(self.g, self.n), 0)
        return entering * inner(self._slip(), self.v) * self.ds

    def outflow(self) -> ufl.Form:
        """⟨½|u|² + p₀, v·n⟩ on the outlets."""
        head = inner(self.u, self.u) / 2 + self._boundary.pressure
        return self._on(Kind.OUTLET) * head * dot(self.v, self.n) * self.ds

    def wall_pressure(self, kinds: Kind) -> ufl.Form:
        """⟨P, v·n⟩."""
        return self._on(kinds) * self.p * dot(self.v, self.n) * self.ds

    def normal_stress(self) -> ufl.Form:
        """2⟨n·εu·n, v·n⟩."""
        n = self.n
        return 2 * dot(n, strain(self.u) * n) * dot(self.v, n) * self.ds

    def trace(self, u: Expr, normal: Kind, whole: Kind) -> Expr:
        """What strong conditions fix: u·n on some kinds of boundary, and the rest of u on some."""
        n = self.n
        return self._on(normal) * dot(u, n) * n + self._on(whole) * tangential(u, n)

    def mismatch(self, normal: Kind, whole: Kind) -> ufl.Form:
        """⟨u − g, v⟩ in that trace."""
        return inner(self.trace(self.u - self.g, normal, whole), self.v) * self.ds

    def sliding(self, kinds: Kind) -> ufl.Form:
        """⟨u − g, r⟩ for the rigid motions r of each facet within its plane, of norm about one.

        A constant vector stands for r: its tangential part translates and its normal part turns.
        """
        dim, x = len(self.u), ufl.SpatialCoordinate(self.u.function_space.mesh)
        space = fem.functionspace(self._boundary.mesh, ("DG", 0, (dim,)))
        a, ds = ufl.TestFunction(space), self.ds(degree=FACET_DEGREE)

        def integral(field: Expr) -> fem.Function:
            form = compile_form(inner(field, a) * ds, self._boundary.maps)
            return assign(fem.Function(space), Functional(form)())

        normal = integral(self.n)
        area = ufl.sqrt(inner(normal, normal))
        n = normal / area
        r = tangential(a, n)
        if dim == 3:
            r += dot(a, n) * cross(n, x - integral(x) / area) / ufl.sqrt(area)
        return self._on(kinds) * inner(self.u - self.g, r) / ufl.sqrt(area) * ds

    def flux(self) -> ufl.Form:
        """∮ g·n."""
        return dot(self.g, self.n) * self.ds

    def _on(self, kinds: Kind) -> fem.Function:
        return self._boundary.on(kinds)
