import numpy as np
import pytest

from numerics import DT, decibels, events, noise
from rsfdeblend.filters.flattening import Flattened, dominant_moveout, flattening_delays
from rsfdeblend.filters.fourier import FourierShrinkage
from rsfdeblend.filters.grid import TraceGrid
from rsfdeblend.filters.sliced import SlicedFilter
from rsfdeblend.kernels.team import ALONE

SHOT = np.arange(80)
GRID = TraceGrid.regular((80,), (0,)).with_margins(4)
CURVE = np.hypot(0.3, (SHOT - 30) * 0.008)


def shrinkage(nt, delays=None):
    across = FourierShrinkage(GRID, (24,))
    keys = {"band": (0, 0.5), "statics": None, "seed": 0, "team": ALONE}
    return SlicedFilter(across, GRID, nt, 32, delays=delays, **keys)


def flattened(moveout, nt):
    shifts, fractions = flattening_delays(moveout)
    return Flattened(shrinkage(nt + shifts.max(), fractions), shifts, nt)


def table(traces):
    return np.float32(np.pad(traces, ((0, GRID.rows - 80), (0, 0))))


def moveout_of(traces):
    return dominant_moveout(table(traces), GRID, shrinkage(traces.shape[1]))


@pytest.mark.parametrize("arrivals", [0.2 + 0.0063 * SHOT, 0.9 - 0.009 * SHOT, CURVE])
def test_the_slopes_are_found_under_interference(arrivals):
    interference = events(np.random.default_rng(0).uniform(0, 1.2, (1, 80)), 300)
    moveout = moveout_of(events([arrivals], 300) + interference)[:80]
    inner = slice(4, -4)  # the smoothing holds the slope back at the ends
    np.testing.assert_allclose(np.diff(moveout)[inner], np.diff(arrivals)[inner] / DT, atol=0.25)


def test_one_strong_event_does_not_outvote_many():
    many = events([t0 + 0.004 * SHOT for t0 in np.arange(0.5, 1.5, 0.1)], 750)
    moveout = moveout_of(many + 4 * events([2.9 - 0.016 * SHOT], 750))[:80]
    np.testing.assert_allclose(np.diff(moveout), 1, atol=0.25)


def test_flat_dead_or_endless_events_are_left_as_they_are():
    assert moveout_of(events([0.3 + 0 * SHOT], 200)) is None
    assert moveout_of(np.zeros((80, 200))) is None
    assert moveout_of(events([t0 + 0.012 * SHOT for t0 in np.arange(-1, 1, 0.15)], 100)) is None


def test_with_no_threshold_the_shifts_cancel():
    traces = table(noise(80, 201))
    moveout = np.random.default_rng(0).uniform(0, 50, GRID.rows)
    flattened(moveout, 201)(traces, 0.0)
    assert decibels(noise(80, 201), traces[:80]) > 100


def test_a_curved_event_loses_less_to_the_same_threshold():
    arrivals = np.hypot(0.2, (SHOT - 40) * 0.016)
    event = events([arrivals], 200)
    plain, flat = table(event), table(event)
    shrinkage(200)(plain, 0.3)
    flattened(np.pad(arrivals / DT, (0, GRID.rows - 80)), 200)(flat, 0.3)
    assert decibels(event, flat[:80]) > decibels(event, plain[:80]) + 1
