import numpy as np
import pytest

from blended import LINE, NT, carpet
from numerics import DT, complex_noise, decibels, noise
from rsfdeblend.acquisition.recording import Acquisition
from rsfdeblend.methods.cheng import deblend_by_gradients, denoise_by_pursuit
from rsfdeblend.solvers.pursuit import split


@pytest.mark.parametrize(("step", "diminish"), [(1, False), (0.6, False), (2, True)])
def test_algorithm_1_is_that_of_dense_matrices(step, diminish):
    shape, firsts = (5, 6, 32), 20 * np.arange(30) + np.arange(30) ** 2 % 7
    blending = np.zeros((firsts[-1] + 32, 30 * 32))
    for shot, first in enumerate(firsts):
        blending[first : first + 32, shot * 32 : shot * 32 + 32] = np.eye(32)
    record = blending @ noise(30 * 32)
    x = blending.T @ record
    for number in (1, 2, 3):
        length = step / 2 / number ** (0.5 * diminish)  # at most two shots overlap
        z = x - length * blending.T @ (blending @ x - record)
        left, values, right = np.linalg.svd(np.fft.rfft(z.reshape(shape)).transpose(2, 0, 1))
        reduced = left[..., :2] * values[:, None, :2] @ right[:, :2]
        x = np.fft.irfft(reduced.transpose(1, 2, 0)).ravel()
    acquisition = Acquisition(firsts.reshape(5, 6) * DT, 32, DT, 0.0, len(record))
    found = deblend_by_gradients(
        record, acquisition, method="eigen", rank=2, step=step, diminish=diminish, niter=3
    )
    assert decibels(x.reshape(shape), found.shots) > 70


@pytest.mark.parametrize(
    ("survey", "keys"),
    [
        (LINE, {"rank": 2}),
        (carpet(24, 24), {"method": "eigen", "rank": 2}),
        (carpet(24, 24), {"method": "eigen", "rank": 6, "reduce": "rqrd"}),
    ],
)
def test_plane_waves_are_found_at_their_rank(survey, keys):
    one, three = (
        deblend_by_gradients(*survey.continuous(), niter=60, threads=n, **keys).shots
        for n in (1, 3)
    )
    assert decibels(survey.shots, one) > 20
    assert one.tobytes() == three.tobytes()


def test_algorithm_6_meets_the_conditions_for_a_minimum():
    truth = complex_noise(30, 2) @ complex_noise(2, 40, seed=1)
    spikes = 20 * (np.random.default_rng(2).random(truth.shape) < 0.05)
    data, beta, mu = np.complex64(truth + spikes), 0.16, 0.3
    low, _ = split(data, np.ones(data.shape, bool), beta, mu, 3000)
    assert decibels(truth, low) > 30
    left = data - low
    dual = left * np.minimum(1, beta * mu / abs(left)) / mu  # what the best S leaves, over mu
    assert np.linalg.norm(dual, 2) == pytest.approx(1, abs=1e-2)
    assert np.vdot(dual, low).real == pytest.approx(np.linalg.norm(low, "nuc"), rel=1e-2)


def test_algorithm_7_removes_erratic_traces_unless_they_weigh_too_much():
    shots = carpet(24, 24).shots
    noisy = shots.reshape(-1, NT).copy()
    noisy[7::29] += noise(*noisy[7::29].shape)
    usual, heavy = (
        denoise_by_pursuit(noisy.reshape(shots.shape), DT, shot_axes=2, beta=beta).shots
        for beta in (None, 2)
    )
    assert decibels(shots, usual) > 20 > 10 > decibels(shots, heavy)
