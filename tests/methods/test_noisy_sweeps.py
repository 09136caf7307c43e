"""A recording of long sweeps is fitted down to its noise, and no further."""

import numpy as np
import pytest

from coded import repetitions, sweep
from numerics import DT, decibels, events, noise
from rsfdeblend.acquisition.blending import Blending
from rsfdeblend.acquisition.codes import Codes
from rsfdeblend.acquisition.joined_record import Record
from rsfdeblend.acquisition.recording import Acquisition
from rsfdeblend.methods.fourier import deblend_fourier

COUNT, NT, LENGTH = 96, 200, 700
X = np.arange(COUNT) - 40
SHOTS = np.float32(events([np.hypot(0.2, 0.004 * X), np.hypot(0.5, 0.003 * X)], NT))
PILOT = sweep(LENGTH, 2, 90)


def crew(signatures, factor=1.0):
    slots = np.arange(COUNT) + np.random.default_rng(3).uniform(0, 2, COUNT)
    times, codes = slots * NT * DT / factor, Codes(None, signatures)
    blending = Blending(times, NT, DT, codes=codes)
    acquisition = Acquisition(times, NT, DT, blending.starts, blending.length, codes)
    return blending.forward(SHOTS), acquisition


@pytest.mark.parametrize("signatures", [PILOT, repetitions(COUNT)], ids=["sweep", "pops"])
@pytest.mark.parametrize("factor", [0.5, 2, 5])
def test_clean_data_lose_nothing_to_the_noise_term(signatures, factor, monkeypatch):
    data = crew(signatures, factor)
    found = decibels(SHOTS, deblend_fourier(*data).shots)
    monkeypatch.setattr(Record, "with_noise_term", lambda record: (record, None))
    assert found > min(decibels(SHOTS, deblend_fourier(*data).shots) - 1, 45)


def test_white_noise_is_no_stronger_in_the_shots_than_in_the_record():
    record, acquisition = crew(PILOT)
    noisy = record + 0.1 * record.std() * noise(*record.shape)
    assert decibels(SHOTS, deblend_fourier(noisy, acquisition).shots) > 18


@pytest.mark.parametrize("band", [(3, 61), (4, 80), (5, 100)])
def test_noise_is_not_fitted_at_the_edges_of_the_sweep(band):
    record, acquisition = crew(sweep(LENGTH, *band))
    noisy = record + 0.1 * record.std() * noise(*record.shape)
    assert decibels(SHOTS, deblend_fourier(noisy, acquisition).shots) > 19.5


def test_shots_that_are_loud_where_the_signature_is_faint_are_no_noise():
    """The wavelet has a tenth of its power at the frequencies of the shots."""
    coded, plain = (
        decibels(SHOTS, deblend_fourier(*crew(one, 4)).shots) for one in ([1, -0.7, 0.2], [1])
    )
    assert coded > min(plain - 3, 30)


def test_a_burst_spoils_no_shot_that_it_misses():
    record, acquisition = crew(PILOT)
    middle = len(record) // 2
    record[middle : middle + 40] += 100 * record.std() * noise(40)
    missed = abs(acquisition.record_positions() + acquisition.span / 2 - middle) > acquisition.span
    assert decibels(SHOTS[missed], deblend_fourier(record, acquisition).shots[missed]) > 25


def test_noise_alone_gives_finite_shots():
    record, acquisition = crew(PILOT, 0.2)
    assert np.isfinite(deblend_fourier(noise(*record.shape), acquisition).shots).all()
