import numpy as np
import pytest

from numerics import DT, assert_adjoint, decibels, noise, whole_sample_matrix
from rsfdeblend.acquisition.joined_record import Record
from rsfdeblend.acquisition.recording import Acquisition
from rsfdeblend.acquisition.status import BAD, LIVE, MISSING
from rsfdeblend.errors import InputError

FIRST, NT, LENGTH = np.array([0, 11, 18, 45, 30]), 21, 66
CONTINUOUS = Acquisition(FIRST * DT, NT, DT, starts=0.0, length=LENGTH)
COMBED = Acquisition(FIRST * DT, NT, DT)
DENSE = whole_sample_matrix(FIRST, NT, LENGTH)
MASK = np.array([[1, 1, 1, 1, 1], [1, 0, 1, 1, 0], [1, 1, -1, 0, 1], [0, 0, 0, 0, 0]])


def blended(record, model, error=0.0):
    residual = np.empty_like(record.samples)
    record.residual(model, residual, error)
    return record.samples - residual


@pytest.mark.parametrize("combed", [False, True])
def test_each_receiver_has_the_operator_and_weights_of_its_mask(combed):
    data, model = noise(4, LENGTH), noise(4 * 5, NT, seed=1)
    given = (data @ DENSE).reshape(4, 5, NT) if combed else data
    record = Record(given, COMBED if combed else CONTINUOUS, MASK)
    made = blended(record, model)
    for row, status in enumerate(MASK):
        fired = DENSE * np.repeat(status != MISSING, NT)
        fold = fired.sum(axis=1)
        known = (fold > 0) & (DENSE @ np.repeat(status == BAD, NT) == 0)
        np.testing.assert_allclose(record.weights[row], known / np.maximum(fold, 1), rtol=1e-6)
        np.testing.assert_array_equal(record.samples[row] * record.scale, data[row] * known)
        np.testing.assert_allclose(made[row], fired @ model.reshape(4, -1)[row], atol=1e-5)
    np.testing.assert_array_equal(record.live, MASK.ravel() == LIVE)


@pytest.mark.parametrize("mask", [None, MASK])
@pytest.mark.parametrize("error", [1.0, 5e-4, 0.0])
def test_dot_product_with_rows_to_spare(mask, error):
    acquisition = Acquisition((FIRST + noise(5)) * DT, NT, DT)
    record = Record(np.zeros((4, 5, NT)), acquisition, mask)
    x, y = noise(32, NT), noise(*record.samples.shape, seed=1)
    adjoint = np.zeros_like(x)
    record.add_adjoint(y, adjoint, error)
    assert_adjoint(x, blended(record, x, error), y, adjoint)
    assert not adjoint[20:].any()


@pytest.mark.parametrize("peak", [1e-38, 1e-12, 1, 1e12, 3e38])
def test_samples_are_scaled_to_about_one_without_rounding(peak):
    data = (np.linspace(-1, 0.5, LENGTH) * peak).astype(np.float32)
    record = Record(data, CONTINUOUS)
    assert 0.25 < abs(record.samples).max() < 4
    np.testing.assert_array_equal(record.samples[0].astype(float) * record.scale, data)


@pytest.mark.parametrize("mask", [None, [1, 0, 1, 1, 1]])
def test_undersampling_is_unknowns_per_recorded_sample(mask):
    record = Record(noise(3, LENGTH), CONTINUOUS, mask)
    assert (record.known, record.undersampling) == (3 * LENGTH, 5 * NT / LENGTH)


@pytest.mark.parametrize("rubbish", [1e4, np.nan])
@pytest.mark.parametrize("second_start", [100, 100.4])
def test_rubbish_in_a_bad_span_of_overlapping_records_reaches_nothing_else(rubbish, second_start):
    starts, times = np.array([0, second_start]), np.arange(0, 240, 30)
    acquisition = Acquisition(times * DT, 60, DT, starts * DT, 200)
    clock = starts[:, None] + np.arange(200)
    data, mask = np.sin(0.3 * clock), np.where(times == 180, BAD, LIVE)
    spoilt = data + np.where((clock >= 180) & (clock <= 239), rubbish * noise(2, 200), 0)
    clean, dirty = (Record(traces, acquisition, mask) for traces in (data, spoilt))
    assert decibels(clean.samples * clean.scale, dirty.samples * dirty.scale) > 60


@pytest.mark.parametrize(
    ("value", "mask", "cause"),
    [
        (np.nan, None, "NaN"),
        (-np.inf, None, "infinity"),
        (1, [1, 1, 0.5, 1, 1], "only 1"),
        (1, [1, 1, 1], "does not fit"),
    ],
)
def test_bad_input_is_refused(value, mask, cause):
    data = noise(LENGTH)
    data[40] = value
    with pytest.raises(InputError, match=cause):
        Record(data, CONTINUOUS, mask)
