import numpy as np
import pytest

from numerics import DT, decibels, noise, whole_sample_matrix
from rsfdeblend.acquisition.recording import Acquisition

FIRST = np.array([30, 0, 7, 7, 100, 120])  # samples; a gap from 50, and two that only touch
NT = 20


def joined(acquisition, traces, usable=None):
    record = np.zeros((1, acquisition.record_size), np.float32)
    acquisition.joiner(usable).add(np.asarray(traces, np.float32).reshape(1, -1), record)
    return record[0]


def test_combed_traces_join_into_the_record_without_its_gaps():
    acquisition, record = Acquisition(FIRST * DT, NT, DT), noise(140)
    dense = whole_sample_matrix(FIRST, NT, 140)
    covered = dense.any(axis=1)
    np.testing.assert_array_equal(joined(acquisition, dense.T @ record), record[covered])
    np.testing.assert_array_equal(acquisition.fold(), dense.sum(axis=1)[covered])
    assert acquisition.ringing is None


def test_unusable_traces_are_filled_in_by_their_neighbours():
    acquisition, record = Acquisition(np.array([0, 10, 20, 30, 35]) * DT, NT, DT), noise(55)
    traces = np.array([record[first : first + NT] for first in (0, 10, 20, 30, 35)])
    usable = np.array([True, False, True, False, False])
    traces[~usable] = np.nan
    np.testing.assert_array_equal(joined(acquisition, traces, usable), np.pad(record[:40], (0, 15)))


def test_traces_off_the_grid_join_without_seams():
    times = 0.1 * (np.arange(12) + np.random.default_rng(0).random(12))
    acquisition = Acquisition(times, 100, DT)
    made = joined(acquisition, np.sin(170 * (times[:, None] + DT * np.arange(100))))
    expected = np.sin(170 * (times[0] + DT * np.arange(len(made))))
    assert decibels(expected[:-20], made[:-20]) > 80


def test_fold_and_weights_of_a_recording():
    acquisition = Acquisition(FIRST * DT, NT, DT, starts=5 * DT, length=125)
    fold = whole_sample_matrix(FIRST, NT, 140).sum(axis=1)[5:130]
    np.testing.assert_allclose(acquisition.weights * fold, fold > 0, rtol=1e-6)
    assert not acquisition.weights[fold == 0].any()
    chosen = FIRST == 7
    expected = whole_sample_matrix(FIRST[chosen], NT, 140).sum(axis=1)[5:130]
    np.testing.assert_array_equal(acquisition.fold(chosen), expected)


def test_a_shot_between_samples_covers_one_more():
    acquisition = Acquisition([2.5 * DT], 3, DT, starts=0.0, length=8)
    assert acquisition.fold().tolist() == [0, 0, 1, 1, 1, 1, 0, 0]


def test_clearance_is_the_time_to_the_nearest_shot():
    assert Acquisition([[7, 0], [3, 1]], NT, DT).clearance.tolist() == [4, 1, 2, 1]
    assert Acquisition([7], NT, DT).clearance.tolist() == [np.inf]


@pytest.mark.parametrize(("of_nyquist", "gain"), [(0.1, 0), (0.5, 0), (1.0, 1)])
def test_ringing_is_the_band_beside_nyquist(of_nyquist, gain):
    acquisition = Acquisition([0, 50.5 * DT], 100, DT)
    wave = np.cos(np.pi * of_nyquist * np.arange(acquisition.record_size, dtype=np.float32))[None]
    band = np.zeros_like(wave)
    acquisition.ringing.add(wave, band)
    np.testing.assert_allclose(band[0, 32:-32], gain * wave[0, 32:-32], atol=2e-3)
