import numpy as np
import pytest

from numerics import decibels, events, noise
from rsfdeblend.filters.curvelet import CurveletFilter
from rsfdeblend.filters.with_statics import WithStatics
from rsfdeblend.kernels.team import ALONE, Team

LINE = events([0.15 + 0.004 * np.arange(48)], 128).astype(np.float32)
PLANE = events([0.1 + np.add.outer(0.004 * np.arange(16), -0.002 * np.arange(16))], 64)
GATHERS = [(LINE, (0,)), (PLANE.astype(np.float32), (0, 1))]


def filtered(traces, axes, *levels, seed=0, team=ALONE):
    """The last of several calls of one filter, each on the same traces."""
    shrink = CurveletFilter(traces.shape, axes, seed=seed, team=team)
    for level in levels:
        result = traces.copy()
        shrink(result, level)
    return result


@pytest.mark.parametrize(("shape", "axes"), [((1, 7), (0,)), ((5, 2, 9, 33), (0, 2))])
def test_level_zero_changes_nothing(shape, axes):
    traces = noise(*shape)
    assert decibels(traces, filtered(traces, axes, 1.0, 0.0)) > 120


@pytest.mark.parametrize(("clean", "axes"), GATHERS)
def test_keeps_a_dipping_event_and_removes_noise(clean, axes):
    noisy = clean + 0.2 * noise(*clean.shape)
    assert decibels(clean, filtered(noisy, axes, 0.35)) > decibels(clean, noisy) + 9


@pytest.mark.parametrize(("clean", "axes"), GATHERS)
def test_removes_spikes(clean, axes):
    spiky = clean + 2 * np.float32(noise(*clean.shape) > 2.7)
    assert decibels(clean, filtered(spiky, axes, 0.3)) > decibels(clean, spiky) + 7


def test_level_counts_in_the_rms_of_white_noise():
    traces = 5 * noise(100, 300)
    assert filtered(traces, (0,), 0.5 * 5).std() > 0.6 * 5
    assert filtered(traces, (0,), 2 * 5).std() < 0.03 * 5


@pytest.mark.parametrize(("clean", "axes"), GATHERS)
def test_peak_is_where_everything_vanishes(clean, axes):
    peak = CurveletFilter(clean.shape, axes, seed=0).peak(clean)
    assert not filtered(clean, axes, peak).any()
    assert filtered(clean, axes, 0.7 * peak).any()


def test_events_grow_into_the_padding_and_spare_the_edges():
    once, often = (filtered(LINE, (0,), *[0.2] * calls) for calls in (1, 12))
    edges = [0, -1]
    assert decibels(LINE[edges], often[edges]) > decibels(LINE[edges], once[edges]) + 3


def test_seed_places_the_atoms():
    first, again, other = (filtered(LINE, (0,), 0.2, seed=seed) for seed in (1, 1, 2))
    np.testing.assert_array_equal(first, again)
    assert decibels(first, other) < 80


def test_spare_rows_of_a_table_are_left_alone():
    table = np.vstack([LINE, np.ones((5, 128), np.float32)])
    CurveletFilter(LINE.shape, (0,), seed=0)(table, 0.2)
    np.testing.assert_array_equal(table[:48], filtered(LINE, (0,), 0.2))
    np.testing.assert_array_equal(table[48:], 1)


@pytest.mark.parametrize(("shape", "axes"), [((97, 251), (0,)), ((50, 97, 251), (1,))])
def test_threads_change_nothing(shape, axes):
    traces = noise(*shape)
    with Team(3) as team:
        shared = filtered(traces, axes, 1.0, 0.7, team=team)
    np.testing.assert_array_equal(shared, filtered(traces, axes, 1.0, 0.7))


def test_packets_are_a_tight_frame_and_part_a_tone_from_noise_in_its_octave():
    tone = np.float32(np.cos(0.9 * np.arange(512)) * np.hanning(512) * np.ones((48, 1)))
    noisy, results = tone + noise(48, 512), {}
    for packets, level in (True, 0.0), (True, 2.0), (False, 2.0):
        results[packets, level] = traces = noisy.copy()
        CurveletFilter(tone.shape, (0,), seed=0, packets=packets)(traces, level)
    assert decibels(noisy, results[True, 0.0]) > 110
    assert decibels(tone, results[True, 2.0]) > decibels(tone, results[False, 2.0]) + 3


def test_statics_keep_the_gain_of_each_trace_through_the_filter():
    uneven = LINE * np.float32(1 + 0.2 * noise(48, 1))
    plain = filtered(uneven, (0,), *[0.3] * 20)
    inner = CurveletFilter(LINE.shape, (0,), seed=0)
    shrink = WithStatics(inner, LINE.shape, np.ones(48, bool), 32)
    for _ in range(20):
        shrink(traces := uneven.copy(), 0.3)
    assert decibels(uneven, traces) > decibels(uneven, plain) + 3
