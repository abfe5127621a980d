"""The cases on surfaces, at small sizes, against what theory or a second method says of each."""

import numpy as np
import pytest

import dolfinx_enstrophy as de
from benchmarks.surfaces import harmonic_solution
from dolfinx_enstrophy.cases import Galewsky, RossbyHaurwitz, SphereJets, Torus


def reported(case, **changes):
    return list(case.report(case.run(progress=False, **changes)).values())


def test_the_rossby_haurwitz_wave_keeps_its_shape():
    error, *changes = reported(RossbyHaurwitz(), cells=4, t_end=0.5)
    assert error < 0.02
    assert np.abs(changes).max() < 1e-12


def test_galewskys_disturbance_is_divergence_free_and_its_jet_peaks_at_80_metres_a_second():
    case = Galewsky(amplitude=0.1)
    points, _, projected = harmonic_solution(case.flow(1, 1e9), 0, 0, 100)
    assert projected == pytest.approx(case.velocity(points.T).T, abs=1e-3)
    peak = Galewsky(amplitude=0).velocity(np.array([[1.0], [0], [1]]))
    assert peak.ravel() * 6.37122e6 / 86_400 == pytest.approx([0, 80, 0])


def test_rotating_turbulence_agrees_with_spherical_harmonics():
    case = SphereJets(rotation=5, harmonic=3)
    simulation = case.run(cells=6, reynolds=100, t_end=1, progress=False)
    points, _, exact = harmonic_solution(simulation.flow, 5, 1, 32)
    distance = lambda u: np.linalg.norm(u - exact) / np.linalg.norm(exact)
    assert distance(simulation.probe(points)) < 0.01 < 0.3 < distance(case.velocity(points.T).T)
    assert simulation.history["energy"][0] == pytest.approx(2 * np.pi, rel=1e-3)


def test_a_viscous_flow_on_a_torus_ends_as_the_rigid_rotation_of_its_angular_momentum():
    change, energy = reported(Torus(), cells=10, reynolds=1, dt=0.5, t_end=10, integrator="euler")
    assert abs(change) < 0.01
    assert energy == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize(
    "case",
    [RossbyHaurwitz(wavenumber=0), SphereJets(harmonic=0), SphereJets(seed=-1), Torus(radius=1)],
)
def test_a_parameter_that_has_no_meaning_is_refused(case):
    with pytest.raises(de.InputError):
        case.flow(4, 10)
