"""The lags between bands find a sweep, and find none in impulsive shots or in noise."""

import numpy as np
import pytest

from numerics import DT
from rsfdeblend.methods.analysis.sweep_length import SHORTEST, sweep_length
from swept import SWEEP, recorded, sweep


@pytest.mark.parametrize(("pilot", "sign"), [(sweep(), 1), (sweep(70, 6), -1), (sweep(power=2), 1)])
def test_a_sweep_is_measured(pilot, sign):
    assert sweep_length(recorded(pilot).record, DT) == pytest.approx(sign * SWEEP, rel=0.25)


@pytest.mark.parametrize("length", [300, 1200, 5000])
def test_chance_makes_none_in_short_records(length):
    rng = np.random.default_rng(length)
    for density in np.geomspace(0.003, 1, 300):
        spikes = rng.standard_normal(length) * (rng.random(length) < density)
        trace = np.convolve(spikes, rng.standard_normal(12), "same")
        assert abs(sweep_length(np.float32([trace]), DT)) < SHORTEST
