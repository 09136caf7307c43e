import numpy as np
import pytest

from numerics import LANES, assert_adjoint, decibels, from_slices, noise
from rsfdeblend.kernels.team import Team
from rsfdeblend.transforms.fft import TimeFFT, TraceFFT, fast_length
from rsfdeblend.transforms.stolt import KaiserBessel
from rsfdeblend.transforms.wavelet import Convolution, Wavelet


def test_fast_lengths_are_the_next_with_small_factors():
    assert [fast_length(n) for n in (1, 7, 16, 16.5, 97, 1001)] == [1, 8, 16, 18, 100, 1024]


@pytest.mark.parametrize(("traces", "nt", "length"), [(1, 1, 2), (5, 37, 45), (33, 100, 240)])
def test_time_fft_is_numpys_with_a_taper_and_a_response(traces, nt, length):
    kept = length // 2
    response, taper, x = np.exp(1j * np.arange(kept)), noise(nt, seed=1), noise(traces, nt)
    fft = TimeFFT(nt, length, response, taper)
    spectra = fft.forward(x)
    found = np.moveaxis(from_slices(spectra), 0, 1).reshape(traces, -1)
    assert decibels(np.fft.rfft(x * taper, length)[:, :kept] * response, found[:, :kept]) > 110
    assert not found[:, kept:].any()
    y = noise(*spectra.shape, seed=2)
    assert_adjoint(x, spectra, y, fft.adjoint(y))


def test_trace_fft_is_numpys_with_the_traces_placed_in_the_period():
    x = noise(2, 5, 7, 2, LANES)
    with Team(2) as team:
        fft = TraceFFT((5, 7), (6, 20), (-2, 3), team)
        padded = np.roll(np.pad(from_slices(x), [(0, 0), (0, 1), (0, 13), (0, 0)]), (-2, 3), (1, 2))
        assert decibels(np.fft.fft2(padded, axes=(1, 2)), from_slices(fft.forward(x))) > 110
        y = noise(2, 6, 20, 2, LANES, seed=1)
        assert_adjoint(x, fft.forward(x), y, fft.adjoint(y))


def test_gridding_gives_an_exponential_between_its_samples():
    kernel, u, p = KaiserBessel(6, 2.0), np.linspace(-0.25, 0.25, 9), 3.3
    taps = np.exp(2j * np.pi * np.outer(u, np.arange(1, 7)))
    found = taps @ kernel.weights(0.3) / kernel.transform(u)
    assert decibels(np.exp(2j * np.pi * p * u), found) > 90


def test_convolution_is_numpys_and_does_not_wrap():
    x, y, samples = noise(3, 50), noise(3, 50, seed=1), np.array([1.0, -2, 5, 3, 0.5])
    operator = Convolution(x.shape, Wavelet(samples, -1))
    expected = [np.convolve(trace, samples)[1:51] for trace in x]
    assert decibels(expected, operator.forward(x)) > 110
    assert_adjoint(x, operator.forward(x), y, operator.adjoint(y))
