"""Each number that `sec:simulations` prints, and how ours is found."""

from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import NamedTuple

from mpi4py import MPI  # noqa: F401

import numpy as np
from dolfinx import fem

from benchmarks.paper.results import NotRunError, Result, Results
from benchmarks.paper.runs import HILL_SCHEMES, RUNS, SHARES, WAKE_SCHEMES
from dolfinx_enstrophy import Domain
from dolfinx_enstrophy.domain import alfeld_split

EXACT, CHAOTIC = 0.02, 0.25
"""How far a number may be from the paper's."""
FAR = "far_enstrophy"


class Number(NamedTuple):
    """A quantity, the paper's value, how to find ours, and the relative difference to expect."""

    quantity: str
    theirs: float
    ours: Callable[[], float]
    allowed: float = CHAOTIC

    def row(self) -> list[str]:
        """For the page."""
        try:
            ours = float(self.ours())
        except NotRunError:
            return [self.quantity, f"{self.theirs:g}", "not run", ""]
        gap = ours / self.theirs - 1
        if np.isnan(gap):
            return [self.quantity, f"{self.theirs:g}", "never", "**differs**"]
        verdict = f"{gap:+.1%}" if abs(gap) <= self.allowed else f"**{gap:+.1%}**"
        return [self.quantity, f"{self.theirs:g}", f"{ours:.4g}", verdict]


@cache
def _domain(run: str, quick: bool, split: bool) -> Domain:
    case, setup = RUNS[run].case, RUNS[run].setup(quick)
    if run.startswith("hill"):  # The case's own flow takes long to make.
        domain = Domain.box([(0, 1)] * 3, setup.cells, periodic="xyz")
    else:
        domain = case.flow(setup.cells, setup.reynolds).domain
    return alfeld_split(domain)[0] if split else domain


def _unknowns(run: str, quick: bool, counts: dict[str, tuple[float, list]]) -> Iterator[Number]:
    """In thousands, with boundary values, as the paper counts them."""

    def thousands(elements: list[tuple]) -> float:
        mesh = _domain(run, quick, split=run.startswith(("shear", "hill"))).mesh
        maps = [fem.functionspace(mesh, element).dofmap for element in elements]
        return sum(it.index_map.size_global * it.index_map_bs for it in maps) / 1000

    for label, (theirs, elements) in counts.items():
        yield Number(f"Thousands of unknowns, {label}", theirs, partial(thousands, elements), EXACT)


def _last_above(ours: Result, *others: Result) -> float:
    """From when our far-field enstrophy stays below the others'."""
    above = ours[FAR] >= np.min([other.at(FAR, ours.t) for other in others], axis=0)
    return np.nan if above[-1] else ours.t[above].max(initial=0)


def shear(runs: Results, quick: bool) -> Iterator[Number]:
    """`sec:kh`."""
    pair, psi = [("P", 2, (2,)), ("DG", 1)], ("P", 3)
    counts = {"unstabilised": (105, pair), "reparametrised": (278, [*pair, *pair, psi])}
    yield from _unknowns("shear-slip-enstrophy", quick, counts)
    # Hsieh–Clough–Tocher has three unknowns at each vertex and one on each edge.
    squares = _domain("shear-slip-enstrophy", quick, split=False).mesh
    smooth = sum(
        fem.functionspace(squares, ("P", k)).dofmap.index_map.size_global for k in (1, 1, 2)
    )
    (plain,) = _unknowns("shear-slip-enstrophy", quick, {"": (105, pair)})
    yield Number("The same with a C¹ vorticity", 120, lambda: plain.ours() + smooth / 1000, EXACT)
    least = lambda result: result.t[result["enstrophy"].argmin()]
    for walls, fall, rise, when in ("slip", -2.2, 3680, 2.6), ("dirichlet", -1.7, 5320, 1.9):
        run = lambda scheme, walls=walls: runs[f"shear-{walls}-{scheme}"]
        yield Number(
            f"Change of enstrophy (%), {walls}",
            fall,
            lambda run=run: run("enstrophy").rise(peak=False),
            EXACT,
        )
        yield Number(
            "The same, unstabilised", rise, lambda run=run: run("unstabilised").rise(peak=False)
        )
        yield Number(
            "Time of its least enstrophy", when, lambda run=run: least(run("unstabilised")), EXACT
        )
    yield Number(
        "That time with free slip and the amplitude 10⁻⁵",
        2.6,
        lambda: least(runs["shear-faint"]),
        EXACT,
    )
    circulation = lambda: runs["shear-dirichlet-enstrophy"]["circulation"][-1]
    yield Number("∫ ω between Dirichlet walls", round(-2 * np.tanh(5), 5), circulation, EXACT)


def hill(runs: Results, quick: bool) -> Iterator[Number]:
    """`sec:hill_vortex`."""
    pair, alpha = [("P", 3, (3,)), ("DG", 2)], ("P", 5)
    counts = {
        "unstabilised": (74, pair),
        "helicity": (148, pair * 2),
        "enstrophy": (367, [*pair, *pair, alpha, ("N2curl", 4)]),
        "of α alone": (64, [alpha]),
    }
    yield from _unknowns("hill-euler-enstrophy", quick, counts)
    for integrator, peaks in {"euler": (197, 836, 488), "midpoint": (1271, 1357, 897)}.items():
        for scheme, theirs in zip(HILL_SCHEMES, peaks, strict=True):
            ours = lambda name=f"hill-{integrator}-{scheme}": runs[name].rise(peak=True)
            yield Number(f"Peak above the start (%), {integrator}, {scheme}", theirs, ours)


def cylinder(runs: Results, quick: bool) -> Iterator[Number]:
    """`sec:vortex_street_2d`."""
    pair = [("BDM", 2), ("DG", 1)]
    counts = {"unstabilised": (36, pair), "with ω": (52, [*pair, ("P", 3)])}
    yield from _unknowns("cylinder-enstrophy", quick, counts)
    means = {
        "enstrophy": ((350, 477, 486), lambda run: run["enstrophy"]),
        "far-field enstrophy": ((79, 138, 183), lambda run: run[FAR]),
        "share of friction (%)": (
            (30, 21, 29),
            lambda run: 100 * run["friction"] / np.maximum(run["enstrophy"], 1e-300),
        ),
        "drag": ((0.51, 0.38, 0.41), lambda run: run["surface_drag"]),
    }
    for label, (values, of) in means.items():
        for scheme, theirs in zip(WAKE_SCHEMES, values, strict=True):
            ours = lambda of=of, name=f"cylinder-{scheme}": runs[name].mean(of(runs[name]))
            yield Number(f"Mean {label}, {scheme}", theirs, ours)
    since = lambda: _last_above(*(runs[f"cylinder-{scheme}"] for scheme in WAKE_SCHEMES))
    yield Number("Time from which the first's far field is the least", 5.45, since)


def _figures_shared(runs: Results) -> float:
    """The significant figures that δ = 1e-5 shares with δ = 0, in the worst quantity."""
    ours, exact = runs["sphere-sigma-0.3"], runs["sphere-multipliers"]
    columns, t = ("flux", "enstrophy", FAR, "energy", "vorticity_norm"), exact.t[:-2]
    return -np.log10(
        max(np.abs(ours.at(name, t) / exact.at(name, t) - 1).max() for name in columns)
    )


def _best_share(runs: Results) -> float:
    """The σ̄/σ whose consistency ratio strays least from one, until t = 10."""
    ratios = {share: runs[f"sphere-sigma-{share}"] for share in SHARES}
    stray = lambda run: (
        np.inf if run.failed else np.abs(np.log(run["consistency"][run.t <= 10])).max()
    )
    return min(ratios, key=lambda share: stray(ratios[share]))


def sphere(runs: Results, quick: bool) -> Iterator[Number]:
    """`sec:vortex_street_3d`."""
    pair = [("BDM", 2), ("DG", 1)]
    counts = {
        "unstabilised": (81, pair),
        "with ω": (151, [*pair, ("N1curl", 3)]),
        "of α": (18, [("P", 3)]),
    }
    yield from _unknowns("sphere-bdf2-enstrophy", quick, counts)
    stable = partial(runs.__getitem__, "sphere-bdf2-enstrophy")
    yield Number("Initial flux", 3.96, lambda: stable()["flux"][0], EXACT)
    yield Number("Most consistent σ̄/σ", 0.3, partial(_best_share, runs), EXACT)
    yield Number("Figures that δ = 10⁻⁵ shares with δ = 0", 4, partial(_figures_shared, runs))
    cost = lambda run: run.seconds / len(run.t)
    yield Number(
        "Its step's cost over that of δ = 0",
        0.4,
        lambda: cost(stable()) / cost(runs["sphere-multipliers"]),
    )
    for integrator, ends, share in ("bdf2", (8.1, 13.9), 73), ("midpoint", (8.9, 12.9), 72):
        both = lambda integrator=integrator: [
            runs[f"sphere-{integrator}-{scheme}"] for scheme in WAKE_SCHEMES[::2]
        ]
        for scheme, theirs in zip(WAKE_SCHEMES[::2], ends, strict=True):
            ours = lambda name=f"sphere-{integrator}-{scheme}": runs[name][FAR][-1]
            yield Number(f"Last far-field enstrophy, {integrator}, {scheme}", theirs, ours)
        yield Number(
            "Share of the time (%) that the first is less",
            share,
            lambda both=both: _share_below(*both()),
        )
        yield Number("Time from which it stays less", 28, lambda both=both: _last_above(*both()))
    bdf2, midpoint = lambda: runs["sphere-bdf2-meevc"], lambda: runs["sphere-midpoint-meevc"]
    yield Number(
        "Time at which meevc fails, bdf2", 5.2, lambda: bdf2().t[-1] if bdf2().failed else np.nan
    )
    yield Number("Its greatest far-field enstrophy", 783, lambda: max(bdf2()[FAR]))
    yield Number("The same, midpoint", 928, lambda: max(midpoint()[FAR]))
    yield Number("Time of that peak", 5.8, lambda: midpoint().t[midpoint()[FAR].argmax()])
    yield Number("Its last energy", 2.9, lambda: midpoint()["energy"][-1])


def _share_below(ours: Result, other: Result) -> float:
    times = np.linspace(0, ours.t[-1], 1001)
    return 100 * np.mean(ours.at(FAR, times) < other.at(FAR, times))


EXPERIMENTS = {experiment.__name__: experiment for experiment in (shear, hill, cylinder, sphere)}
