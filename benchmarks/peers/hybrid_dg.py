"""NGSolve's way: an H(div) hybrid DG scheme with IMEX steps.

The velocities have constant divergence on each cell, and one symmetric matrix is factorised once.
Advection is upwinded and explicit, and is applied with no matrix and no geometry. The steps are
those of BDF2 with extrapolation.
"""

import time
from collections.abc import Callable
from typing import Any

import ngsolve as ngs
import numpy as np
from netgen.geom2d import SplineGeometry
from ngsolve.meshes import MakeStructured2DMesh, MakeStructured3DMesh

from benchmarks.peers import fourier, problems
from demos import spectral


class Scheme:
    """The operators on a mesh, whose `walls` hold the velocity, or with `slip` its normal part."""

    def __init__(
        self, mesh: ngs.Mesh, walls: str, k: int, viscosity: float, dt: float, *, slip: bool = False
    ) -> None:
        """A mesh with no walls is periodic."""
        normal = ngs.HDiv(mesh, order=k, dirichlet=walls, hodivfree=True)
        held = "" if slip else walls
        tangent = ngs.TangentialFacetFESpace(mesh, order=k, dirichlet=held, highest_order_dc=True)
        if not walls:
            normal, tangent = ngs.Periodic(normal), ngs.Periodic(tangent)
        self.space = space = normal * tangent * ngs.L2(mesh, order=0, lowest_order_wb=True)
        (u, u_hat, p), (v, v_hat, q) = space.TnT()
        n, h, edges = (
            ngs.specialcf.normal(mesh.dim),
            ngs.specialcf.mesh_size,
            ngs.dx(element_boundary=True),
        )
        slip_u, slip_v = (w - (w * n) * n for w in (u - u_hat, v - v_hat))
        du, dv = ngs.Grad(u), ngs.Grad(v)
        jumps = 4 * (k + 1) ** 2 / h * slip_u * slip_v - (du * n) * slip_v - (dv * n) * slip_u
        stokes = viscosity * ngs.InnerProduct(du, dv) * ngs.dx + viscosity * jumps * edges
        stokes += (1.5 / dt * u * v - ngs.div(u) * q - ngs.div(v) * p) * ngs.dx
        self._matrix = ngs.BilinearForm(stokes).Assemble().mat
        # The factorisation does not pivot, so the pressure is given a small diagonal.
        regular = ngs.BilinearForm(stokes - 1e-9 * p * q * ngs.dx, condense=True).Assemble()
        outer = regular.mat.Inverse(space.FreeDofs(coupling=True), inverse="sparsecholesky")
        identity = ngs.IdentityMatrix()
        extension = identity + regular.harmonic_extension
        restriction = identity + regular.harmonic_extension_trans
        self._inverse = extension @ outer @ restriction + regular.inner_solve

        broken = ngs.VectorL2(mesh, order=k, piola=True)
        conversion = (
            ngs.ConvertOperator(normal, broken) if not walls else normal.ConvertL2Operator(broken)
        )
        embedding = conversion @ space.Restriction(0)
        w, z = broken.TnT()
        upwind = ngs.IfPos(w * n, w, w.Other(bnd=(w * n) * n))  # Fluid enters along the normal.
        cell, facet = (ngs.TRIG, ngs.SEGM) if mesh.dim == 2 else (ngs.TET, ngs.TRIG)
        rule = {
            cell: ngs.IntegrationRule(cell, 3 * k - 1),
            facet: ngs.IntegrationRule(facet, 3 * k),
        }
        self._advection = ngs.BilinearForm(broken, nonassemble=True)
        self._advection += (-(ngs.Grad(z) * w) * w).Compile() * ngs.dx(intrules=rule)
        self._advection += (w * n * (upwind * z)).Compile() * ngs.dx(
            element_boundary=True, intrules=rule
        )
        # On curved cells `broken.Mass` is not quite the matrix's own mass, and the steps blow up.
        self._mass = ngs.BilinearForm(1 / dt * w * z * ngs.dx).Assemble().mat
        self._embedding, self._dt = embedding, dt
        self.state, self.test = ngs.GridFunction(space), v

    def run(self, steps: int, prepare: Callable[[float], Any], weights: list[Any]) -> np.ndarray:
        """The residual's weighted sums at each step. `prepare` sets data, and gives the load."""
        x, embedding = self.state.vec, self._embedding
        now, before, ahead, advection, known = (embedding.CreateColVector() for _ in range(5))
        residual, change, sums = x.CreateVector(), x.CreateVector(), []
        now.data = embedding * x
        before.data = now
        for step in range(steps):
            # The first step is Euler's, over the two thirds of a step that the matrix stands for.
            ahead.data = now + (1.5 if step == 1 else 1) * (now - before)
            before.data = now + 0.5 * ahead
            self._advection.Apply(ahead, advection)
            known.data = self._mass * before - advection
            before.data = now
            residual.data = embedding.T * known
            if (load := prepare((step + 2 / 3) * self._dt)) is not None:
                residual += load
            residual -= self._matrix * x
            change.data = self._inverse * residual
            x += change
            now.data = embedding * x
            if step % 16 == 0 and not ngs.Norm(now) < 1e8:
                return np.full((steps, len(weights)), np.nan)
            sums.append(
                [ngs.InnerProduct(residual, w) - ngs.InnerProduct(change, a) for w, a in weights]
            )
        return np.array(sums)

    def weight(self, boundary: str, direction: tuple[float, float]) -> tuple[Any, Any]:
        """A test function that is a unit vector on a boundary, and the matrix's product with it."""
        function = ngs.GridFunction(self.space)
        for part in function.components[:2]:
            part.Set(ngs.CF(direction), definedon=self.space.mesh.Boundaries(boundary))
        return function.vec, (self._matrix * function.vec).Evaluate()


def cylinder(cells: int, degree: int, steps: int) -> dict[str, float]:
    """The benchmark, with `cells` edges round the cylinder."""
    start, edge = time.process_time(), 2 * np.pi * problems.RADIUS / cells
    geometry = SplineGeometry()
    corner, names = (problems.LENGTH, problems.HEIGHT), ("wall", "outlet", "wall", "inlet")
    geometry.AddRectangle((0, 0), corner, bcs=names)
    geometry.AddCircle(
        problems.CENTRE, problems.RADIUS, leftdomain=0, rightdomain=1, bc="disc", maxh=edge
    )
    mesh = ngs.Mesh(geometry.GenerateMesh(maxh=4 * edge)).Curve(degree)
    dt = problems.DURATION / steps
    scheme = Scheme(mesh, "wall|inlet|disc", degree, problems.VISCOSITY, dt)
    profile = ngs.GridFunction(scheme.space)
    profile.components[0].Set(
        ngs.CF((problems.inflow(ngs.y), 0)), definedon=mesh.Boundaries("inlet")
    )
    inlet = np.flatnonzero(values := profile.vec.FV().NumPy())

    def prepare(t: float) -> None:
        scheme.state.vec.FV().NumPy()[inlet] = problems.pulse(t) * values[inlet]

    forces = scheme.run(steps, prepare, [scheme.weight("disc", e) for e in ((1, 0), (0, 1))])
    seconds = time.process_time() - start
    return {
        "seconds": seconds,
        "error": problems.peak_error(dt * (np.arange(steps) + 2 / 3), forces),
    }


def smooth(cells: int, degree: int, steps: int) -> dict[str, float]:
    """The manufactured flow, on `cells` × `cells` squares."""
    solution, t = problems.SMOOTH.solution, ngs.Parameter(0)
    u, f = (
        ngs.CF(tuple(problems.in_terms_of(ngs, field)(ngs.x, ngs.y, t))).Compile()
        for field in (solution.u, solution.f)
    )
    start, mesh = time.process_time(), MakeStructured2DMesh(quads=False, nx=cells, ny=cells)
    scheme = Scheme(mesh, ".*", degree, 1 / solution.reynolds, 1 / (steps - 1 / 3))
    velocity = scheme.state.components[0]
    velocity.Set(u, bonus_intorder=4)
    load = ngs.LinearForm(f * scheme.test * ngs.dx(bonus_intorder=2))

    def prepare(now: float) -> Any:
        t.Set(now)
        return load.Assemble().vec

    scheme.run(steps, prepare, [])
    seconds = time.process_time() - start
    return {
        "seconds": seconds,
        "error": ngs.Integrate((velocity - u) ** 2, mesh, order=2 * degree + 6) ** 0.5,
    }


def _periodic(name: str, start: float, scheme: Scheme, steps: int, u: tuple) -> dict[str, float]:
    velocity = scheme.state.components[0]
    velocity.Set(ngs.CF(u), bonus_intorder=4)
    scheme.run(steps, lambda _: None, [])
    seconds, points = time.process_time() - start, scheme.space.mesh(*problems.SAMPLES[name].T)
    return {"seconds": seconds, "error": fourier.error(name, velocity(points))}


def turbulence(cells: int, degree: int, steps: int) -> dict[str, float]:
    """Decaying turbulence, on `cells` × `cells` squares."""
    start, dt = time.process_time(), problems.TURBULENCE_END / (steps - 1 / 3)
    mesh = MakeStructured2DMesh(quads=False, nx=cells, ny=cells, periodic_x=True, periodic_y=True)
    waves = zip(2 * np.pi * spectral.WAVES, spectral.PHASES, spectral.AMPLITUDES, strict=True)
    parts = [
        [it * ngs.cos(k[0] * ngs.x + k[1] * ngs.y + phase) for it in a] for k, phase, a in waves
    ]
    scheme = Scheme(mesh, "", degree, 1 / spectral.REYNOLDS, dt)
    return _periodic("turbulence", start, scheme, steps, tuple(map(sum, zip(*parts, strict=True))))


def vortex(cells: int, degree: int, steps: int) -> dict[str, float]:
    """The Taylor–Green vortex, on `cells`³ cubes."""
    start, dt = time.process_time(), problems.VORTEX_END / (steps - 1 / 3)
    mesh = MakeStructured3DMesh(hexes=False, nx=cells, mapping=lambda *x: np.pi * np.array(x))
    scheme = Scheme(mesh, ".*", degree, 1 / problems.VORTEX_REYNOLDS, dt, slip=True)
    return _periodic("vortex", start, scheme, steps, problems.vortex(ngs, ngs.x, ngs.y, ngs.z))
