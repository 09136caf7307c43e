"""Statics are learnt here against a filter that knows the answer: flat, equal traces."""

import numpy as np
import pytest

from numerics import DT, GUARD_FILLS, Guards, decibels, events
from rsfdeblend.filters.grid import TraceGrid
from rsfdeblend.filters.sliced import SlicedFilter
from rsfdeblend.kernels.team import ALONE, Team

ROWS, NT = 32, 150
EVERY_ROW = np.ones(ROWS, bool)


class CopyOfTheLastRow:
    def move(self, position):
        pass

    def apply(self, given, made, level):
        made[...] = level * given[:, -1:]


def gather(gain=1.0, delay=0.0):
    """Row 10 is louder by `gain` and late by `delay` samples."""
    odd = np.arange(ROWS) == 10
    traces = events(np.add.outer([0.15, 0.4], odd * delay * DT), NT)
    return np.float32(traces * np.where(odd, gain, 1)[:, None])


def filtered(traces, free=EVERY_ROW, level=1.0, team=ALONE, keep=np.copy):
    """What the filter makes of `traces`, once it has seen them often."""
    sliced = SlicedFilter(
        CopyOfTheLastRow(), TraceGrid.regular((ROWS,), (0,)), NT, 96,
        band=(0, 0.5), statics=free, seed=0, team=team,
    )  # fmt: skip
    for _ in range(30):
        result = keep(traces)
        sliced(result, level)
    return result


@pytest.mark.parametrize("fill", GUARD_FILLS)
@pytest.mark.parametrize(("gain", "delay"), [(1.3, 0), (1, 0.5), (0.8, -0.4)])
def test_a_gain_and_a_delay_are_found_and_kept(gain, delay, fill, monkeypatch):
    guards = Guards(fill)
    guards.replace_allocator(monkeypatch)
    traces = gather(gain, delay)
    made = filtered(traces, keep=guards.around)
    # Neighbours give way a little, since only differences between traces are taken for statics.
    assert decibels(traces[10] - traces[11], made[10] - made[11]) > 10
    assert decibels(traces[25:], made[25:]) > 35
    guards.assert_intact()


@pytest.mark.parametrize("free", [np.arange(ROWS) != 10, ~EVERY_ROW, None])
def test_a_row_that_is_not_free_has_no_response_and_no_say(free):
    assert decibels(gather(), filtered(gather(1.5, 1), free)) > 90


def test_what_all_traces_lose_is_not_taken_for_gains():
    assert decibels(0.7 * gather(), filtered(gather(), level=0.7)) > 60


@pytest.mark.parametrize("gain", [0, -1, 1e4])
def test_a_dead_reversed_or_wild_trace_gets_a_bounded_gain(gain):
    ratios = np.linalg.norm(filtered(gather(gain)), axis=1) / np.linalg.norm(gather()[0])
    assert abs(np.log(ratios)).max() < np.log(8)


def test_threads_change_no_byte():
    with Team(3) as team:
        shared = filtered(gather(1.3, 0.5), team=team)
    assert shared.tobytes() == filtered(gather(1.3, 0.5)).tobytes()
