import numpy as np
import pytest

from rsfdeblend.acquisition.schedules import (
    DISTRIBUTIONS,
    firing_times,
    round_interval,
    survey_time_ratio,
)
from rsfdeblend.errors import InputError


@pytest.mark.parametrize(
    ("layout", "expected"),
    [
        ({"shape": 4, "start": 10.0}, [10, 12, 14, 16]),
        ({"shape": 6, "vessels": 2}, [0, 2, 4, 0, 2, 4]),
        ({"shape": 7, "vessels": 3}, [0, 2, 4, 0, 2, 0, 2]),
        ({"shape": 5, "group": 2}, [0, 0, 2, 2, 4]),
        ({"shape": 6, "vessels": 2, "group": 2}, [0, 0, 2, 0, 0, 2]),
        ({"shape": 3, "sources": 2}, [[0, 2, 4], [0, 2, 4]]),
        ({"shape": (2, 3)}, [[0, 2, 4], [6, 8, 10]]),
        ({"shape": (3, 2), "zigzag": True}, [[0, 2], [6, 4], [8, 10]]),
        ({"shape": (4, 2), "vessels": 2}, [[0, 2], [4, 6], [0, 2], [4, 6]]),
        ({"shape": 1}, [0]),
    ],
)
def test_layouts_without_dither(layout, expected):
    times = firing_times(interval=2, dither=0, **layout)
    assert times.dtype == np.float64
    assert times.tolist() == expected


@pytest.mark.parametrize("distribution", DISTRIBUTIONS)
@pytest.mark.parametrize(("vessels", "group", "sources"), [(1, 1, 1), (3, 1, 1), (2, 2, 2)])
def test_every_schedule_reaches_its_ratio(distribution, vessels, group, sources):
    interval = round_interval(4.0, 2.5, vessels * group * sources)
    times = firing_times(
        60_000, interval, distribution=distribution, vessels=vessels, group=group, sources=sources
    )
    assert survey_time_ratio(times, 4.0) == pytest.approx(2.5, rel=0.02)


def test_an_unblended_survey_has_ratio_one():
    assert survey_time_ratio(np.arange(5) * 4.0, 4.0) == 1


@pytest.mark.parametrize(
    ("distribution", "deviation", "longest"),
    [
        ("dithered", 2 / np.sqrt(6), 4),  # the difference of two uniform draws
        ("uniform", 4 / np.sqrt(12), 4),
        ("exponential", 2, np.inf),
        ("normal", 0.5, 4),
    ],
)
def test_intervals_follow_their_distribution(distribution, deviation, longest):
    intervals = np.diff(firing_times(50_000, 2.0, distribution=distribution))
    assert intervals.std() == pytest.approx(deviation, rel=0.02)
    assert 0 <= intervals.min() <= intervals.max() <= longest


def test_wide_normal_intervals_stay_positive_and_keep_their_mean():
    intervals = np.diff(firing_times(50_000, 2.0, distribution="normal", sigma=2.0))
    assert intervals.min() >= 0
    assert intervals.mean() == pytest.approx(2, rel=0.01)


def test_over_and_under_are_dithered_apart():
    late = firing_times(2000, 5.0, sources=2, dither=1.0) - 5.0 * np.arange(2000)
    assert 0 <= late.min() < 0.01 < 0.99 < late.max() <= 1
    assert abs(np.corrcoef(late)[0, 1]) < 0.1


@pytest.mark.parametrize("layout", [{"vessels": 4}, {"group": 4}, {"sources": 2}])
@pytest.mark.parametrize("distribution", DISTRIBUTIONS)
def test_by_default_no_two_shots_coincide(distribution, layout):
    times = firing_times(40, 2.0, distribution=distribution, **layout)
    assert np.unique(times).size == times.size


@pytest.mark.parametrize("distribution", DISTRIBUTIONS)
def test_the_seed_decides(distribution):
    one, same, other = (firing_times(9, 1.0, distribution=distribution, seed=s) for s in (3, 3, 4))
    assert one.tolist() == same.tolist() != other.tolist()


def test_a_week_keeps_microseconds():
    times = firing_times(302_400, 2.000001, dither=0)
    assert times[-1] == pytest.approx(604_798.302399, abs=1e-8)


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        ({"shape": 0}, "shape=0"),
        ({"shape": (10**6, 10**6)}, "more than"),
        ({"interval": float("nan")}, "interval=nan"),
        ({"shape": 1, "interval": 4e9, "dither": 4e9}, "microseconds"),
        ({"start": 1.7e12}, "start=.* out of range"),
        ({"dither": -1}, "dither=-1"),
        ({"vessels": 11}, "vessels=11"),
        ({"group": 11}, "group=11"),
        ({"sources": 0}, "sources=0"),
        ({"seed": -1}, "seed=-1"),
        ({"sigma": 0.1}, "no effect"),
        ({"distribution": "normal", "sigma": 3}, "sigma=3"),
        ({"distribution": "poisson"}, "exponential"),
    ],
)
def test_bad_input_is_named(bad, cause):
    with pytest.raises(InputError, match=cause):
        firing_times(**{"shape": 10, "interval": 2.0} | bad)
