import numpy as np
import pytest

from numerics import GUARD_FILLS, Guards, decibels, noise
from rsfdeblend.filters.grid import TraceGrid
from rsfdeblend.filters.sliced import SlicedFilter
from rsfdeblend.kernels.team import Team


class Scaling:
    """A filter across traces that multiplies by the level."""

    def __init__(self):
        self.positions = []

    def move(self, position):
        self.positions.append(position)

    def peak(self, given):
        return float(abs(given).max())

    def apply(self, given, made, level):
        made[...] = level * given


def sliced(across, shape, team, band=(0, 0.5), statics=None, seed=0):
    grid = TraceGrid.regular(shape[:1], (0,))
    return SlicedFilter(
        across, grid, shape[1], 96, band=band, statics=statics, seed=seed, team=team
    )


@pytest.mark.parametrize("fill", GUARD_FILLS)
@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("shape", [(16, 1), (16, 47), (32, 97), (160, 1501)])
def test_the_windows_add_up_wherever_they_lie(shape, threads, fill, monkeypatch):
    guards = Guards(fill)
    guards.replace_allocator(monkeypatch)
    traces = guards.around(noise(*shape))
    with Team(threads) as team:
        halve = sliced(Scaling(), shape, team)
        for _ in range(6):
            halve(traces, 0.5)
    assert decibels(noise(*shape) / 64, traces) > 110
    guards.assert_intact()


def test_only_the_band_passes():
    low, middle, high = np.cos(2 * np.pi * np.outer([0.03, 0.2, 0.42], np.arange(600)))
    traces = np.tile(np.float32(low + middle + high), (16, 1))
    sliced(Scaling(), traces.shape, Team(), band=(0.15, 0.25))(traces, 1.0)
    assert decibels(middle[100:-100], traces[0, 100:-100]) > 35


def test_the_peak_is_sought_in_the_whole_table_and_changes_nothing():
    traces = np.zeros((160, 1501), np.float32)
    traces[-1, -1] = 1
    assert 0.05 < sliced(Scaling(), traces.shape, Team()).peak(traces) < 0.15
    assert np.count_nonzero(traces) == 1


def test_the_windows_visit_all_of_a_hop_from_where_the_seed_puts_them():
    def positions(seed):
        across, traces = Scaling(), noise(16, 10)
        run = sliced(across, traces.shape, Team(), seed=seed)
        for _ in range(20):
            run(traces, 1.0)
        return across.positions

    assert positions(1) == positions(1) != positions(2)
    assert np.histogram(positions(1), 5, (0, 1))[0].min() >= 1
