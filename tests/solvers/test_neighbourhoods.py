import numpy as np
import pytest

from numerics import decibels, noise
from rsfdeblend.kernels.team import ALONE
from rsfdeblend.solvers.neighbourhoods import local_power, noise_power, shrink


@pytest.mark.parametrize(("nt", "radius"), [(1, 0), (5, 9), (50, 3)])
def test_local_power_is_a_triangle_on_the_squares(nt, radius):
    x, triangle = noise(3, nt), np.bartlett(2 * radius + 3)[1:-1]
    expected = [np.convolve(row**2, triangle / triangle.sum())[radius : radius + nt] for row in x]
    assert decibels(expected, local_power(x, radius)) > 110


def test_shrink_follows_its_formula_and_keeps_panels_apart():
    values, previous = noise(2, 4, 37), noise(2, 4, 37, seed=1)
    power, limits = values**2, 1 + noise(2, 4, 3, seed=2) ** 2
    mean = np.stack([power[:, max(k - 1, 0) : k + 2].mean(axis=1) for k in range(4)], axis=1)
    ratio = mean / np.repeat(limits, 16, axis=-1)[..., :37]
    expected = values * np.maximum(0, 1 - 0.5**2 / ratio)
    model = previous.copy()
    peak = shrink(values, power, model, limits, 0.5, 1, 0.8, ALONE)
    assert decibels(expected, model) > 100
    assert decibels(expected + 0.8 * (expected - previous), values) > 100
    assert peak == pytest.approx(ratio.max() ** 0.5, rel=1e-5)


def test_noise_power_finds_the_energy_of_the_atoms():
    gains = np.float32([1, 3])[:, None, None]
    power = noise_power(gains * noise(2, 40, 320), rows=8)
    assert power.mean(axis=(1, 2)) == pytest.approx([1.2, 9.2], rel=0.05)
