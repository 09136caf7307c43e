import numpy as np

from numerics import decibels, noise
from rsfdeblend.solvers.consensus import Consensus, Tracking
from rsfdeblend.solvers.problem import Part
from rsfdeblend.transforms.operators import Scaling


def test_a_strong_atom_that_the_first_estimate_misses_does_not_diverge():
    gains = np.ones((64, 256), np.float32)
    gains[7, 100] = 1.6
    shrink, given = Tracking(Part(Scaling(gains.shape, gains), window=32), 0), noise(64, 256)
    for _ in range(40):
        shrink(traces := given.copy(), 0.0)
    assert decibels(given, traces) > 80


def test_each_filter_sees_the_given_traces_and_counts_alike():
    def times(factor):
        return lambda traces, _: np.multiply(traces, factor, out=traces)

    traces = noise(3, 5)
    Consensus([times(2), times(3), times(7)])(traces, 0.0)
    np.testing.assert_allclose(traces, 4 * noise(3, 5), rtol=1e-6)
