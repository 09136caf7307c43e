import numpy as np
import pytest

from rsfdeblend.solvers.thresholds import Continuation, ExponentialDecay, Fit, Ramp


def levels(rule):
    return [rule.level(iteration) for iteration in range(rule.most)]


def test_ranks_get_equal_turns():
    assert levels(Ramp(2, 4, 6)) == [2, 2, 3, 3, 4, 4]
    assert levels(Ramp(3, 3, 2)) == [3, 3]


@pytest.mark.parametrize(
    ("first", "last", "most"), [(1, 4, 30), (1, 4, 4), (1, 10, 3), (2, 40, 30)]
)
def test_a_rising_rank_runs_from_the_first_to_the_last(first, last, most):
    ranks = levels(Ramp(first, last, most))
    assert (ranks[0], ranks[-1]) == (first, last)
    assert ranks == sorted(ranks)


@pytest.mark.parametrize("most", [1, 2, 9])
def test_a_geometric_ramp_runs_to_its_end_whatever_the_fit(most):
    ramp = Ramp(5.0, 0.01, most, geometric=True)
    np.testing.assert_allclose(levels(ramp), np.geomspace(5, 0.01, most))
    assert [k for k in range(most) if ramp.is_done(k, Fit(0, 0, 0))] == [most - 1]


def test_a_decay_falls_tenfold_in_a_decade_and_ends():
    decay, unfitted = ExponentialDecay(3.0, 8), Fit(1, 1, 1)
    np.testing.assert_allclose(levels(decay)[:17:8], [3, 0.3, 0.03])
    assert [k for k in range(decay.most) if decay.is_done(k, unfitted)] == [decay.most - 1]


@pytest.mark.parametrize(
    ("fit", "done"),
    [
        pytest.param(Fit(1e-4, 0.5, 0), True, id="down in the noise"),
        pytest.param(Fit(1e-4, 1e-3, 0), False, id="clean data"),
        pytest.param(Fit(1e-4, 0.5, 0.9), False, id="weak stretches are left"),
        pytest.param(Fit(0.5, 0.5, 0), False, id="large misfit"),
    ],
)
def test_the_data_end_a_decay(fit, done):
    assert ExponentialDecay(1.0, 8).is_done(0, fit) == done


def test_undersampled_records_get_a_slower_fall_and_more_momentum():
    continuation = Continuation(start=0.3, iterations_per_decade=10, momentum=0.4, memory=0.5)
    usual, undersampled, extreme = map(continuation.for_undersampling, (2, 10, 1e9))
    assert (
        usual.iterations_per_decade
        < undersampled.iterations_per_decade
        <= extreme.iterations_per_decade
    )
    assert usual.momentum < undersampled.momentum <= extreme.momentum < 1
    assert extreme.start < 1
