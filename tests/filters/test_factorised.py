import numpy as np
import pytest

from numerics import complex_noise, decibels
from rsfdeblend.filters.factorised import Factors

SHAPE = 2, 40, 30


class Sampled:
    """Six in ten entries of two matrices of rank 3, scaled to a norm of one."""

    def __init__(self):
        self.seen = np.random.default_rng(1).random(SHAPE) < 0.6
        truth = complex_noise(2, 40, 3) * [1, 0.3, 0.1] @ complex_noise(2, 3, 30, seed=1)
        self.truth = np.complex64(truth / np.linalg.norm(truth * self.seen))

    def misfit(self, matrices):
        residual = (self.truth - matrices) * self.seen
        return np.linalg.norm(residual) ** 2, residual


@pytest.mark.parametrize("rank", [3, 12, 1000])
def test_matrices_are_completed_whatever_the_spare_rank(rank):
    data, factors = Sampled(), Factors(SHAPE, rank, [0])
    factors.fit(data, 1e-4, 300)
    assert decibels(data.truth, factors.matrices()) > 55


def test_the_rank_of_the_factors_bounds_that_of_the_result():
    factors = Factors(SHAPE, 2, [0])
    factors.fit(Sampled(), 0, 50)
    assert np.linalg.matrix_rank(factors.matrices(), rtol=1e-4).tolist() == [2, 2]


def test_it_stops_at_the_misfit():
    data, factors = Sampled(), Factors(SHAPE, 5, [0])
    first = factors.fit(data, 0.2, 300)
    assert first[-1] <= 0.2**2 < first[-2]
