import numpy as np
import pytest

from numerics import decibels, noise
from rsfdeblend.solvers.spectral_neighbourhoods import SpectralShrinkage


def shrunk(values, level, window=32):
    shrinkage = SpectralShrinkage(noise(*values.shape, seed=3), window, rows=2)
    shrinkage.values[...] = values
    limits = np.ones((*values.shape[:-1], -(-values.shape[-1] // 16)), np.float32)
    peak = shrinkage(limits, level)
    return shrinkage.values, peak


@pytest.mark.parametrize(("nt", "window"), [(1, 32), (301, 32), (700, 96)])
def test_nothing_goes_at_level_zero_and_all_at_the_peak(nt, window):
    values = noise(3, 7, nt)
    kept, peak = shrunk(values, 0.0, window)
    assert decibels(values, kept) > 100
    assert shrunk(values, 0.98 * peak, window)[0].any()
    assert not shrunk(values, 1.02 * peak, window)[0].any()


def test_a_weak_band_goes_from_under_a_strong_one():
    time = np.arange(400, dtype=np.float32) * np.ones((8, 1), np.float32)
    strong, weak = 10 * np.sin(0.5 * time), 2 * np.sin(2.5 * time)
    spectrum = np.abs(np.fft.rfft(shrunk(strong + weak, 6.0)[0][0] * np.hanning(400)))
    assert spectrum[32] > 0.8 * 10 * 100
    assert spectrum[159] < 0.3 * 2 * 100
