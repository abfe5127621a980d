"""The energy spectrum, against fields whose Fourier modes are known."""

import numpy as np
import pytest
from meshes import distorted_box
from schemes.sample_flows import TAU, sample_flow

import dolfinx_enstrophy as de


def waves():
    """A stream, the mode (0, 1) and the mode (3, 4), in a box of 2 × 1. The last has shell 9."""

    def initial(x):
        phase = TAU * (3 * x[0] / 2 + 4 * x[1])
        return 0.5 + np.sin(TAU * x[1]) + 0.4 * np.cos(phase), -0.15 * np.cos(phase)

    domain = distorted_box((24, 24), periodic="xy", bounds=[(-1, 1), (3, 4)])
    simulation = de.Simulation(de.Flow(domain, reynolds=100, initial=initial), dt=0.1)
    return simulation.spectrum(), simulation.history["energy"][0]


def test_each_wave_falls_in_its_shell_and_the_shells_add_up_to_the_energy(on_ranks):
    (numbers, energies), energy = waves()
    assert numbers[:3] == pytest.approx([0, np.pi, TAU])
    assert energies[[0, 2, 9]] == pytest.approx([0.25, 0.5, (0.4**2 + 0.15**2) / 2], rel=5e-3)
    assert np.delete(energies, [0, 2, 9]).sum() < 1e-3
    assert energies.sum() == pytest.approx(energy, rel=1e-3)
    assert on_ranks(2, waves)[0][1] == pytest.approx(energies, abs=1e-12)


def test_walls_are_refused():
    with pytest.raises(de.InputError, match=r"periodic in every direction.*bottom"):
        de.Simulation(sample_flow("channel"), dt=0.1).spectrum()


@pytest.mark.parametrize("points", [0, 2.5, "8", True, 10**5, 10**400])
def test_a_senseless_number_of_points_is_refused(points):
    with pytest.raises(de.InputError, match="points"):
        de.Simulation(sample_flow("torus"), dt=0.1).spectrum(points)
