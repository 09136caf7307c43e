"""Weak, late arrivals that lie under the loud, early ones of the next shots."""

from functools import cache

import numpy as np
import pytest

from numerics import DT, decibels, events
from rsfdeblend.acquisition.blending import Blending
from rsfdeblend.acquisition.recording import Acquisition
from rsfdeblend.methods.fourier import deblend_fourier

NT, LATE, SHAPE = 300, np.s_[..., 200:], (32, 40)


@cache
def node(seed):
    """Forty diffractions, then six reflections that are each a hundredth as strong."""
    rng, (y, x) = np.random.default_rng(seed), 25.0 * np.indices(SHAPE)

    def arrivals(count, first, last, velocity):
        t0, y0, x0 = rng.uniform((first, 0, 0), (last, 800, 1000), (count, 3)).T[..., None, None]
        return events(np.hypot(t0, np.hypot(x - x0, y - y0) / velocity), NT)

    shots = np.float32(arrivals(40, 0.1, 0.35, 2200) + 0.01 * arrivals(6, 0.85, 1.05, 2500))
    times = NT * DT / 3 * (np.arange(x.size).reshape(SHAPE) + rng.uniform(0, 2, SHAPE))
    blending = Blending(times, NT, DT)
    return shots, blending.forward(shots), Acquisition(times, NT, DT, times.min(), blending.length)


@pytest.mark.parametrize("seed", [0, 1])
def test_they_keep_their_amplitude(seed):
    shots, record, acquisition = node(seed)
    true, made = shots[LATE], deblend_fourier(record, acquisition).shots[LATE]
    assert 0.88 < np.vdot(true, made) / np.vdot(true, true) < 1.05
    assert decibels(true, made) > 12


def test_a_high_momentum_does_not_ring():
    shots, record, acquisition = node(0)
    assert decibels(shots, deblend_fourier(record, acquisition, momentum=0.75).shots) > 30
