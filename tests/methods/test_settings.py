import numpy as np
import pytest

from numerics import DT, noise
from rsfdeblend.acquisition.joined_record import Record
from rsfdeblend.acquisition.recording import Acquisition
from rsfdeblend.methods.loop import coherent_axes
from rsfdeblend.methods.windowed import free_statics, time_window, trace_window


def record_of(data, shot_axes=1):
    """Shots that do not overlap."""
    shape = data.shape[-1 - shot_axes : -1]
    times = 100.0 * np.arange(np.prod(shape)).reshape(shape)
    return Record(data, Acquisition(times, data.shape[-1], DT))


@pytest.mark.parametrize(("along", "axes"), [(None, (1, 2)), ((2, 0), (0, 2)), ((-2,), (2,))])
def test_coherent_axes_count_like_those_of_the_result(along, axes):
    assert coherent_axes(record_of(noise(2, 3, 4, 5), 2), along) == axes


@pytest.mark.parametrize(("asked", "length"), [(1, 32), (32, 32), (33, 64), (1024, 1024)])
def test_a_time_window_is_rounded_up(asked, length):
    assert time_window(record_of(noise(2, 5)), (asked,)) == length


@pytest.mark.parametrize("period", [6, 12, 24])
def test_the_default_time_window_holds_some_periods(period):
    record = record_of(np.sin(2 * np.pi * np.arange(4000) / period)[None])
    assert 3 <= time_window(record, None) / period <= 16


@pytest.mark.parametrize(
    ("shape", "window", "expected"),
    [
        ((3, 4), None, (9, 9)),
        ((3, 4), (32, 5), (5, 5)),
        ((3, 4), (32, 5, 7), (7, 5)),
        ((3, 1), (32, 5, 7), (7,)),
        ((1, 1), (32, 5, 7), (5,)),
    ],
)
def test_trace_windows_are_listed_fastest_first(shape, window, expected):
    assert trace_window(record_of(noise(*shape, 5), 2), (0, 1), window, 9) == expected


def test_shots_that_fire_together_or_are_not_live_get_no_statics():
    acquisition = Acquisition([0, 1, 1 + DT, 2, 3], 5, DT)
    record = Record(noise(2, 5, 5), acquisition, [[1, 1, 1, 0, 1], [-1, 1, 1, 1, 1]])
    assert free_statics(record, 32).tolist() == [1, 0, 0, 0, 1, 0, 0, 0, 1, 1]
