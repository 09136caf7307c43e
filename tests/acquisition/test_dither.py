import numpy as np
import pytest

from rsfdeblend.acquisition.dither import LEAST_JUMP, dominant_period, lag_jump
from rsfdeblend.acquisition.schedules import DISTRIBUTIONS, firing_times

LENGTH, PERIOD = 4.0, 0.05
SHOT = np.arange(40.0)
LAYOUTS = {
    "line": {"shape": 60, "interval": 2},
    "two vessels": {"shape": 60, "interval": 5, "vessels": 2},
    "grid": {"shape": (12, 15), "interval": 2},
    "zigzag": {"shape": (12, 15), "interval": 2, "zigzag": True},
    "over/under": {"shape": 60, "interval": 6, "sources": 2},
    "long line": {"shape": 20_000, "interval": 0.4},
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(("dither", "enough"), [(0, False), (0.004, False), (0.1, True)])
def test_every_layout_is_judged_by_its_dither(layout, dither, enough):
    times = firing_times(**LAYOUTS[layout], dither=dither, start=1e9)
    assert (lag_jump(times, LENGTH) >= LEAST_JUMP * PERIOD) == enough


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("distribution", DISTRIBUTIONS)
def test_ordinary_schedules_have_ample_dither(layout, distribution):
    assert lag_jump(firing_times(**LAYOUTS[layout], distribution=distribution), LENGTH) > PERIOD


def test_the_jump_of_a_known_pattern():
    times = np.array([10 * SHOT, 10 * SHOT + 1 + 0.03 * (SHOT % 2)])
    assert lag_jump(times, LENGTH) == pytest.approx(0.03)


@pytest.mark.parametrize(
    "times",
    [
        np.array([5 * SHOT, 5.03 * SHOT + 0.2]),
        np.array([5 * SHOT, 5 * SHOT[::-1] + 1]),
        np.cumsum(np.random.default_rng(0).uniform(2, 6, 40)) + np.array([[0], [0.3]]),
        2 * SHOT + np.array([[0], [200], [450], [633], [800]]),
    ],
    ids=["two regular intervals", "opposite ways", "one dither for both", "turns"],
)
def test_interference_that_lines_up_has_no_jump(times):
    assert lag_jump(times, LENGTH) == pytest.approx(0, abs=1e-9)


def test_only_coherent_axes_count():
    times = np.tile(firing_times(20, 2), (10, 1)) + 100 * np.arange(10)[:, None]
    assert lag_jump(times, LENGTH) > PERIOD
    assert lag_jump(times, LENGTH, axes=[0]) == pytest.approx(0, abs=1e-9)


def test_there_is_no_verdict_without_overlap():
    assert lag_jump(LENGTH * SHOT, LENGTH) is None
    assert lag_jump(SHOT[:1], LENGTH) is None
    assert lag_jump(SHOT, LENGTH, fired=SHOT < 0) is None
    placeholders = np.where(SHOT < 20, 5 * SHOT + 9, 0)
    assert lag_jump(placeholders, LENGTH, fired=SHOT < 20) is None


@pytest.mark.parametrize(("traces", "scale"), [(1, 1e30), (1000, 1e-30)])
def test_the_period_of_a_sinusoid(traces, scale):
    wave = np.float32(scale * np.sin(2 * np.pi * 0.004 * np.arange(1000) / PERIOD))
    assert dominant_period(np.tile(wave, (traces, 1)), 0.004) == pytest.approx(PERIOD, rel=0.01)
    assert dominant_period(0 * wave, 0.004) is None
