"""Measure flows on surfaces, and write the manual's tables on them.

    python -m benchmarks.surfaces [SECTION ...]

With no name it measures every section, which takes about ten minutes on one core.
"""

import math

import numpy as np
from numpy.polynomial import Legendre
from scipy.special import sph_legendre_p_all

import dolfinx_enstrophy as de
from benchmarks.ordinary.tables import Table, step_times
from benchmarks.pages import fill, main, table
from dolfinx_enstrophy.cases import Galewsky, SphereJets, Torus
from symbolic import SurfaceFlow

_AXIS = np.array([1, 2, 2]) / 3


def _run(flow: de.Flow, t_end: float, **settings: object) -> de.Simulation:
    simulation = de.Simulation(flow, **settings)
    simulation.run(t_end, progress=False)
    return simulation


def _error(simulation: de.Simulation, exact: SurfaceFlow, points: np.ndarray) -> float:
    """The velocity's relative error in the mean square, at points of the true surface."""
    theirs = np.transpose(exact.velocity(points.T, simulation.t))
    return np.linalg.norm(simulation.probe(points) - theirs) / np.linalg.norm(theirs)


def rates() -> Table:
    """The velocity's errors on three meshes, with explicit steps of 0.01."""
    yield ["Flow", "Cells", "Errors", "Last rate"]
    rng = np.random.default_rng(0)
    sphere = rng.standard_normal((20_000, 3))
    sphere /= np.linalg.norm(sphere, axis=1, keepdims=True)
    a, b = rng.uniform(0, 2 * np.pi, (2, 20_000))
    torus = np.column_stack([(2 + np.cos(b)) * np.cos(a), (2 + np.cos(b)) * np.sin(a), np.sin(b)])
    flows = {
        "Rossby–Haurwitz wave, radius 6,371, tilted axis": (
            SurfaceFlow.rossby_haurwitz(6371, axis=_AXIS),
            lambda cells: de.Domain.sphere(cells, 6371),
            6371 * sphere,
        ),
        "Manufactured, on the sphere, Re 10": (
            SurfaceFlow.sphere(reynolds=10),
            de.Domain.sphere,
            sphere,
        ),
        "Manufactured, on the torus, Re 10": (
            SurfaceFlow.torus(reynolds=10),
            lambda cells: Torus().flow(2 * cells, 1).domain,
            torus,
        ),
    }
    for label, (exact, make, points) in flows.items():
        more = {"forcing": exact.forcing}
        if exact.reynolds == math.inf:
            more = {"terms": [de.Coriolis(2 * 9.29 * _AXIS)]}
        domains, errors = [make(cells) for cells in (3, 6, 12)], []
        for domain in domains:
            flow = de.Flow(domain, reynolds=exact.reynolds, initial=exact.velocity, **more)
            errors.append(_error(_run(flow, 0.2, dt=0.01, integrator="explicit"), exact, points))
        cells = ", ".join(f"{it.mesh.topology.index_map(2).size_global:,}" for it in domains)
        listed = ", ".join(f"{it:.1e}" for it in errors)
        yield [label, cells, listed, f"{np.log2(errors[1] / errors[2]):.2f}"]


def decay() -> Table:
    """The rate at which the velocity of one harmonic decays, with ν = 1 on the unit sphere."""
    yield ["Degree l", "l(l + 1) − 2", "80 cells", "320 cells", "1,280 cells"]
    for l in (1, 2, 5):
        slope, row = Legendre.basis(l).deriv(), []
        start = lambda x, slope=slope: slope(_AXIS @ x) * np.cross(_AXIS[:, None], x, axis=0)
        for cells in (2, 4, 8):
            flow = de.Flow(de.Domain.sphere(cells), viscosity=1, initial=start)
            energy = _run(flow, 0.1, dt=0.02, integrator="radau3").history["energy"]
            row.append(f"{np.log(energy[-2] / energy[-1]) / 0.04:.5g}")
        yield [l, l * (l + 1) - 2, *row]


def drifts() -> Table:
    """The greatest relative changes in 1,000 steps of rotating turbulence, with no viscosity."""
    yield ["Integrator", "Energy", "Potential enstrophy"]
    flow = SphereJets(rotation=10, harmonic=4).flow(4, math.inf)
    for integrator in ("midpoint", "explicit"):
        history = _run(flow, 5, dt=0.005, integrator=integrator).history
        laws = (history[it] for it in ("energy", "potential_enstrophy"))
        yield [f"`{integrator}`", *(f"{np.abs(it / it[0] - 1).max():.0e}" for it in laws)]


def cost() -> Table:
    """The mean time of steps 2 to 25 of eddies on 2,880 cells of the sphere, and on 2,888 plane."""
    yield ["Integrator", "Plane", "Sphere", "Ratio"]
    case, side = SphereJets(), math.sqrt(4 * np.pi)
    sphere = de.Flow(de.Domain.sphere(12), reynolds=3000, initial=case.velocity)
    waves = np.array([(8, 1), (3, -7), (6, 6), (1, 8)])

    def eddies(x: np.ndarray) -> np.ndarray:
        across = waves[:, ::-1] * [1, -1] / np.linalg.norm(waves, axis=1, keepdims=True)
        return across.T @ np.cos(2 * np.pi / side * waves @ x[:2] + waves[:, :1]) / np.sqrt(2)

    plane = de.Flow(
        de.Domain.box([(0, side)] * 2, 38, periodic="xy"), reynolds=3000, initial=eddies
    )
    for integrator, dt in {"midpoint": 0.02, "explicit": 0.005}.items():
        method = {"elements": "de-rham", "integrator": integrator, "dt": dt}
        flat, curved = step_times([de.Simulation(it, **method) for it in (plane, sphere)], 25)
        yield [f"`{integrator}`", f"{flat:.2f} s", f"{curved:.2f} s", f"{curved / flat:.2f}"]


def harmonic_solution(flow: de.Flow, rotation: float, t_end: float, degree: int) -> tuple:
    """Points of a Gauss grid, their weights, and the velocity there, by spherical harmonics.

    The vorticity equation is truncated at a degree, dealiased, and stepped by classical RK4.
    """
    z, weights = np.polynomial.legendre.leggauss(3 * degree // 2 + 2)
    count, l = 2 * len(z), np.arange(degree + 1)
    values, slopes = sph_legendre_p_all(degree, degree, np.arccos(z), diff_n=1)[:, :, : degree + 1]
    sine, longitude = np.sqrt(1 - z**2), np.arange(count) * 2 * np.pi / count
    # For each order m, the gradient of each harmonic: southward, and eastward over i.
    tables = np.concatenate([slopes, values * l[:, None] / sine], axis=2).transpose(1, 0, 2).copy()
    units, squares = np.repeat([1, 1j], len(z)), np.maximum(l * (l + 1), 1)

    def product(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
        return (matrices @ vectors[..., None].view(float)).view(complex)[..., 0]

    def on_grid(modes: np.ndarray) -> np.ndarray:
        return np.fft.irfft(modes.T, count, norm="forward")

    def gradient(field: np.ndarray) -> np.ndarray:
        return on_grid(product(tables.mT, field) * units).reshape(2, len(z), count)

    def moments(vector: np.ndarray) -> np.ndarray:
        """The integrals of a vector against each harmonic's gradient."""
        modes = np.fft.rfft(vector * 2 * np.pi * weights[:, None], norm="forward")[
            ..., : degree + 1
        ]
        return product(tables, np.ascontiguousarray(modes.reshape(-1, degree + 1).T * units.conj()))

    def rate(omega: np.ndarray) -> np.ndarray:
        south, east = gradient(omega / squares)
        q = on_grid(product(values.transpose(1, 2, 0), omega)) + 2 * rotation * z[:, None]
        viscous = flow.kinematic_viscosity * (l * (l + 1) - 2) * omega
        return moments(q * np.array([east, -south])) - viscous

    ring = np.exp(1j * longitude)
    x, south, east = (
        np.array(np.broadcast_arrays((a * ring).real, (a * ring).imag, b))
        for a, b in [
            (sine[:, None], z[:, None]),
            (z[:, None], -sine[:, None]),
            (1j, 0 * z[:, None]),
        ]
    )
    u = flow.initial(x.reshape(3, -1)).reshape(x.shape)
    omega, steps = (
        moments(np.array([-np.sum(u * east, 0), np.sum(u * south, 0)])),
        int(degree * t_end),
    )
    for dt in np.diff(np.linspace(0, t_end, steps + 1)):
        a = rate(omega)
        b = rate(omega + dt / 2 * a)
        c = rate(omega + dt / 2 * b)
        omega = omega + dt / 6 * (a + 2 * b + 2 * c + rate(omega + dt * c))
    along = gradient(omega / squares)
    velocity = along[1] * south - along[0] * east
    return x.reshape(3, -1).T, np.repeat(weights, count), velocity.reshape(3, -1).T


def jet() -> Table:
    """Galewsky's jet on day 6, against spherical harmonics up to the degree 128."""
    yield ["Cells", "Steps", "Difference of the velocity in L²"]
    case = Galewsky()
    flow = case.flow(1, case.setup().reynolds)
    points, weights, exact = harmonic_solution(flow, flow.terms[0].f[2] / 2, 6, 128)
    for cells in (10, 14, 20):
        simulation = case.run(cells=cells, progress=False)
        gap, size = (
            weights @ np.sum(it**2, axis=1) for it in (simulation.probe(points) - exact, exact)
        )
        yield [
            f"{20 * cells**2:,}",
            len(simulation.history["t"]) - 1,
            f"{math.sqrt(gap / size):.1%}",
        ]


SECTIONS = {
    it.__name__: lambda it=it: fill("surfaces", it.__name__, table(it()))
    for it in (rates, decay, drifts, cost, jet)
}

if __name__ == "__main__":
    main(__doc__, SECTIONS)
