"""The quick operators of an inversion, against plain convolution and delays."""

import numpy as np
import pytest

from coded import repetitions, signed_amplitudes, sweep
from numerics import DT, decibels, noise
from rsfdeblend.acquisition.coded_blending import CodedBlending
from rsfdeblend.acquisition.codes import Codes
from rsfdeblend.acquisition.convolving import Convolutions, Weighings
from rsfdeblend.acquisition.fading import Fade
from rsfdeblend.acquisition.krylov import inner
from rsfdeblend.acquisition.recording import Acquisition
from rsfdeblend.acquisition.shifting import TAPS

COUNT, NT = 37, 50
CODES = {
    "sweeps": Codes(signed_amplitudes(COUNT), [sweep(300), sweep(300, 100, 2)], onset=-0.013),
    "repetitions": Codes(None, repetitions(COUNT)),
    "two samples": Codes(None, [1, -2]),
}
RECORDINGS = {
    "whole": (-0.1, 2000),
    "cut short": (1.001, 700),
    "one gap": ([0, 3.0013], 600),
    "many gaps": (0.0913 * np.arange(70), 20),
}


@pytest.mark.parametrize("length", [32, 96, 160, 256, 2880])
def test_each_piece_is_convolved_with_its_own_filter(length):
    count, size = 35, length // 2
    filters, pieces = noise(2, count, size)
    first = size * np.arange(count)
    source = np.column_stack([first, first, first + size])
    target = np.column_stack([first, first + 1, first + length])
    wanted, made = np.zeros((2, first[-1] + length), np.float32)
    for at, one, piece in zip(first, filters, pieces, strict=True):
        wanted[at + 1 : at + 2 * size - 1] += np.convolve(one, piece)[1:]
    convolutions = Convolutions(source, target, length)
    convolutions.convolve_filters(filters[::-1], np.arange(count)[::-1])
    convolutions.add_forward(pieces.ravel(), made)
    assert decibels(wanted, made) > 110


@pytest.mark.parametrize("length", [32, 480])
def test_a_gain_weighs_the_frequency_half_a_bin_above_its_number(length):
    count = length // 2
    cycles = (np.arange(count)[:, None] + 0.5) / length * np.arange(length)
    waves, gains = np.float32(np.cos(2 * np.pi * cycles + 1)), noise(count, count)
    places = length * (np.arange(count)[:, None] + np.array([0, 0, 1]))
    weighings = Weighings(places, gains, np.ones(length, np.float32))
    own, shared = np.zeros((2, waves.size), np.float32)
    weighings.add(waves.ravel(), own, 3)
    weighings.add_alike(waves.ravel(), shared, gains[0])
    assert decibels((3 * waves * gains.diagonal()[:, None]).ravel(), own) > 110
    assert decibels((waves * gains[0, :, None]).ravel(), shared) > 110


@pytest.mark.parametrize("faded", [0, 3, 150])
def test_a_fade_is_a_product_with_its_gains(faded):
    gains, record = np.ones(200, np.float32), np.float32(noise(2, 200))
    gains[:faded] = np.linspace(0, 0.9, faded)
    given = record.copy()
    assert np.array_equal(Fade(gains).applied(record), given * gains)
    assert np.array_equal(record, given)
    assert np.array_equal(Fade(gains).apply(record), given * gains)


@pytest.mark.parametrize("unit", [1e-25, 1, 1e25])
def test_an_inner_product_holds_in_any_unit(unit):
    samples = np.float32(unit * noise(1000))
    assert inner(samples, samples) == pytest.approx(np.sum(np.float64(samples) ** 2), 1e-6, 0)


@pytest.mark.parametrize("codes", CODES.values(), ids=CODES)
@pytest.mark.parametrize("recording", RECORDINGS.values(), ids=RECORDINGS)
@pytest.mark.parametrize("off_grid", [0, 1, np.arange(COUNT) % 2], ids=["on", "off", "mixed"])
def test_one_filter_is_the_signature_and_the_delay(codes, recording, off_grid):
    times = DT * (40 * np.arange(COUNT) + off_grid * np.random.default_rng(0).random(COUNT))
    acquisition = Acquisition(times, NT, DT, *recording, codes)
    quick, shots = CodedBlending(acquisition), np.float32(noise(COUNT * NT))
    record = np.zeros((1, acquisition.record_size), np.float32)
    acquisition.blending.add_coded(shots[None], acquisition.operators(TAPS)[0], record)
    assert decibels(record[0], quick.blend(shots)) > 110
    assert decibels(acquisition.comb(record)[0], quick.comb(record[0])) > 110
