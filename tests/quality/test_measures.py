import numpy as np
import pytest

from rsfdeblend.errors import InputError
from rsfdeblend.quality.measures import quality_db


@pytest.mark.parametrize("scale", [1e-30, 1.0, 1e30])
def test_a_tenth_of_the_amplitude_is_20_db_at_any_scale(scale):
    truth = np.float32(scale) * np.array([[3, -4], [1, 2]], np.float32)
    assert quality_db(truth, 0.9 * truth) == pytest.approx(20, abs=1e-4)


def test_every_sample_of_a_large_array_counts():
    truth = np.ones(2_500_000, np.float32)
    estimate = truth.copy()
    estimate[-1] += 5
    assert quality_db(truth, estimate) == pytest.approx(50)


def test_the_ends_of_the_scale():
    assert quality_db([1, 2], [1, 2]) == np.inf
    assert quality_db([1, 2], [0, 0]) == 0
    assert quality_db([0, 0], [1, 2]) == -np.inf


def test_shapes_must_agree():
    with pytest.raises(InputError, match="one shape"):
        quality_db(np.ones((2, 3)), np.ones((3, 2)))
