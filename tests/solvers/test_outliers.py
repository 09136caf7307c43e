import numpy as np

from numerics import noise
from rsfdeblend.solvers.outliers import Outliers


def test_a_burst_is_turned_down_at_once_and_the_rest_is_untouched():
    recorded = noise(2, 1603)
    recorded[1, 701:717] *= 1000
    samples = recorded.copy()
    Outliers(samples)
    assert abs(samples[1, 701:717]).max() < 0.1
    samples[1, 701:717] = recorded[1, 701:717]
    np.testing.assert_array_equal(samples, recorded)


def test_the_data_follow_the_prediction_only_where_it_is_far_off():
    prediction = noise(1, 1603)
    recorded = prediction + 0.01 * noise(1, 1603, seed=1)
    recorded[0, 320:336] += 2
    samples = recorded.copy()
    outliers = Outliers(samples)
    residual = samples - prediction
    outliers.update(residual, 0.1)
    np.testing.assert_allclose(samples[0, 320:336], prediction[0, 320:336], atol=0.01)
    np.testing.assert_allclose(samples[0, 336:], recorded[0, 336:], atol=1e-6)
    np.testing.assert_allclose(residual, samples - prediction, atol=1e-6)

    outliers.update(residual, 100.0)  # nothing is set aside for good
    np.testing.assert_allclose(samples, recorded, atol=1e-6)
