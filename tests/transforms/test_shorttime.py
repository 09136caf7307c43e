import numpy as np
import pytest

from numerics import (
    GUARD_FILLS,
    LANES,
    Guards,
    assert_adjoint,
    complex_noise,
    decibels,
    from_slices,
    noise,
    to_slices,
)
from rsfdeblend.kernels.team import ALONE, Team
from rsfdeblend.transforms.shorttime import ShortTimeFourier

# Every length compiles anew: one without a first FFT pass, and one with an odd pass.
pytestmark = pytest.mark.parametrize("length", [32, 96])
SIZES = pytest.mark.parametrize(("nt", "early"), [(1, 0), (15, 15), (16, 0), (17, 1), (203, 7)])


def reference(traces, first, length, count):
    """(window, trace, bin), straight from the definition."""
    j = np.arange(length)
    taper = np.sin(np.pi * (j + 0.5) / length) * np.sqrt(2 / length)
    basis = np.exp(-2j * np.pi * np.outer(j, np.arange(length // 2) + 0.5) / length)
    padded = np.pad(traces, ((0, 0), (-first, 2 * length)))
    return np.array([padded[:, w * length // 2 + j] * taper @ basis for w in range(count)])


def as_spectra(slices):
    return from_slices(slices).transpose(0, 2, 1, 3).reshape(len(slices), slices.shape[2], -1)


def analysed(transform, traces, first, team=ALONE):
    slices = transform.new_slices(transform.window_count(traces.shape[1], first), len(traces))
    transform.analyse(traces, first, slices, team)
    return slices


def synthesised(transform, slices, first, nt, team=ALONE):
    traces = np.full((slices.shape[2], nt), np.nan, np.float32)
    transform.synthesise(slices, first, traces, transform.new_carry(len(traces)), team)
    return traces


@SIZES
@pytest.mark.parametrize("fill", GUARD_FILLS)
def test_against_the_definition_and_back(length, nt, early, fill, monkeypatch):
    guards = Guards(fill)
    guards.replace_allocator(monkeypatch)
    transform, first = ShortTimeFourier(length), -length // 2 - early
    traces, back = guards.around(noise(2 * LANES, nt)), guards.zeros(2 * LANES, nt)
    slices = analysed(transform, traces, first)
    assert decibels(reference(traces, first, length, len(slices)), as_spectra(slices)) > 120
    assert np.linalg.norm(slices) == pytest.approx(np.linalg.norm(traces), rel=1e-5)
    transform.synthesise(slices, first, back, transform.new_carry(len(back)))
    assert decibels(traces, back) > 120
    guards.assert_intact()


@SIZES
def test_dot_product(length, nt, early):
    transform, first = ShortTimeFourier(length), -length // 2 - early
    x = noise(LANES, nt)
    forward = analysed(transform, x, first)
    y = noise(*forward.shape, seed=1)
    assert_adjoint(x, forward, y, synthesised(transform, y, first, nt))


def test_a_sinusoid_peaks_in_the_bin_of_its_frequency(length):
    transform = ShortTimeFourier(length)
    bins = np.linspace(1, length // 2 - 2, LANES).astype(int)
    traces = np.cos(2 * np.pi * np.outer(transform.frequencies[bins], np.arange(3 * length)))
    spectra = as_spectra(analysed(transform, traces.astype(np.float32), -length // 2))
    np.testing.assert_array_equal(abs(spectra[2]).argmax(axis=1), bins)


@pytest.mark.parametrize("part", [1, 3])
def test_in_place_part_by_part_and_with_threads(length, part):
    transform, first, traces = ShortTimeFourier(length), -length // 2 - 5, noise(3 * LANES, 203)
    gains = noise(length // 2 // LANES, 1, 2, LANES, seed=1)
    whole = analysed(transform, traces, first) * gains
    expected = synthesised(transform, whole, first, 203)
    carry = transform.new_carry(len(traces))
    with Team(2) as team:
        for window in range(0, len(whole), part):
            slices = transform.new_slices(min(part, len(whole) - window), len(traces))
            start = first + window * transform.hop
            transform.analyse(traces, start, slices, team)
            transform.synthesise(slices * gains, start, traces, carry, team)
    np.testing.assert_array_equal(traces, expected)


def test_gains_multiply_each_rows_spectrum_in_both_directions(length):
    transform, first, traces = ShortTimeFourier(length), -length // 2, noise(2 * LANES, 203)
    response, gains = complex_noise(2 * LANES, length // 2), transform.new_gains(2 * LANES)
    gains[...] = to_slices(response.reshape(2, LANES, -1).mT)
    slices = analysed(transform, traces, first)
    expected = as_spectra(slices) * response
    transform.analyse(traces, first, slices, gains=gains)
    assert decibels(expected, as_spectra(slices)) > 120
    gains[...] = to_slices(1 / response.reshape(2, LANES, -1).mT)
    back = np.empty_like(traces)
    transform.synthesise(slices, first, back, transform.new_carry(len(back)), gains=gains)
    assert decibels(traces, back) > 120
