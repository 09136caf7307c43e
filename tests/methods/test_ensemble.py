import numpy as np

from blended import LINE
from numerics import decibels, noise
from rsfdeblend.acquisition.joined_record import Record
from rsfdeblend.methods.ensemble import combine, stacking_weights
from rsfdeblend.methods.loop import Loop
from rsfdeblend.methods.separation import Separation


def test_independent_errors_are_weighted_by_their_inverse_variance():
    errors = noise(3, 400, 64) * np.array([1, 2**0.5, 10])[:, None, None]
    np.testing.assert_allclose(stacking_weights(errors), [2 / 3, 1 / 3, 0], atol=0.03)


def test_without_errors_the_weights_are_equal():
    np.testing.assert_array_equal(stacking_weights(np.zeros((4, 0, 64))), 0.25)


def test_the_candidate_that_predicts_wins_and_is_run_on_the_whole_record():
    record, known = Record(*LINE.continuous()), []

    def answering(shots):
        def candidate(record, loop):
            known.append(record.known)
            return Separation(np.float32(shots), np.array([shots.max()]))

        return candidate

    candidates = [answering(LINE.shots[::-1]), answering(LINE.shots), answering(0 * LINE.shots)]
    result = combine(record, Loop(), candidates, seed=0)
    assert decibels(LINE.shots, result.shots) > 100
    assert known[0] == known[1] == known[2] < known[3] == record.known
    assert len(known) == 4
