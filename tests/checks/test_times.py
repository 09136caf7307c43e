"""Firing times are put right where the data show how, and else refused."""

import numpy as np
import pytest

import rsfdeblend
from numerics import DT
from troubled import GATHER, Shots

TIMES, RECORD, COMBED = GATHER.times, GATHER.record(), GATHER.comb()
LEAST = GATHER.separated(COMBED).decibels() - 1.5
WEEK = 500_000  # s; float32 holds such times to 31 ms
INTERVAL = np.diff(TIMES).mean()
FORWARD, BACK = np.append(TIMES[1:], TIMES[-1] + INTERVAL), np.append(-INTERVAL, TIMES[:-1])
OTHER = Shots.fired(GATHER.truth, seed=7).times
ONE = np.arange(64) == 25


@pytest.mark.parametrize(
    ("times", "note"),
    [
        (1000 * TIMES, "taken in ms"),
        (TIMES / DT, "taken in samples"),
        (np.float32(WEEK + TIMES), "corrected"),
        (TIMES.round(2), "corrected"),
        (TIMES + 0.2 * ONE, "shot 26 is corrected"),
        (TIMES + 3600 * ONE, "shot 26 is corrected"),
    ],
)
def test_combed_traces_show_their_times(times, note):
    found = GATHER.separated(COMBED, times=times)
    assert found.says(note)
    assert found.decibels() > LEAST


@pytest.mark.parametrize("cut", [np.floor, np.rint])
@pytest.mark.parametrize("is_combed", [False, True])
def test_shots_that_were_blended_on_whole_samples(cut, is_combed):
    whole = GATHER.at(cut(TIMES / DT) * DT)
    found = GATHER.separated(whole.comb() if is_combed else whole.record())
    assert found.says("whole samples")
    assert found.decibels() > LEAST


@pytest.mark.parametrize(
    "times", [OTHER, FORWARD, BACK, TIMES[::-1], TIMES + 0.1 * (np.arange(64) > 30)]
)
def test_combed_traces_refuse_other_times(times):
    with pytest.raises(rsfdeblend.InputError, match="times"):
        GATHER.separated(COMBED, times=times)


@pytest.mark.parametrize(
    "times",
    [OTHER, FORWARD, BACK, FORWARD - FORWARD[0], BACK - BACK[0], TIMES.round(), 1e3 * TIMES],
)
def test_a_recording_refuses_other_times(times):
    with pytest.raises(rsfdeblend.InputError, match="times"):
        rsfdeblend.fourier(rsfdeblend.blend(GATHER.truth, TIMES, DT), times)


def test_a_refusal_names_the_trace_that_fits_no_other():
    spoilt = COMBED.copy()
    spoilt[30] = np.random.default_rng(0).normal(0, 3 * COMBED.std(), COMBED.shape[-1])
    with pytest.raises(rsfdeblend.InputError, match="most at shot 31;"):
        GATHER.separated(spoilt, times=np.float32(WEEK + TIMES))


def test_a_recording_refuses_coarse_floats():
    with pytest.raises(rsfdeblend.InputError, match="times"):
        GATHER.separated(RECORD, times=np.float32(WEEK + TIMES), tref=WEEK)


def test_rounded_times_that_are_true_are_taken():
    rounded = GATHER.at(np.float64(np.float32(WEEK + TIMES)) - WEEK)
    found = GATHER.separated(rounded.record(), times=np.float32(WEEK + TIMES), tref=WEEK)
    assert found.decibels() > LEAST - 3


def test_a_window_of_a_recording_is_no_shifted_log():
    found = GATHER.separated(RECORD[300:5000], tref=300 * DT, niter=3)
    assert not found.shots[-10:].any()
    assert found.shots[10:30].any(axis=1).all()


@pytest.mark.parametrize("is_combed", [False, True])
def test_forgotten_polarities_are_refused(is_combed):
    signs = np.random.default_rng(0).choice([-1, 1], (64, 1))
    coded = Shots(GATHER.truth * signs, TIMES)
    data = np.float32(coded.comb() * signs) if is_combed else coded.record()
    with pytest.raises(rsfdeblend.InputError, match="amp="):
        GATHER.separated(data)
    assert GATHER.separated(data, amp=signs[:, 0]).decibels() > LEAST


def test_a_failure_can_be_studied():
    found = GATHER.separated(COMBED, times=OTHER, check=False)
    assert found.says("disagree")
    assert -10 < found.decibels() < 10


def test_hum_is_no_sign_of_wrong_times():
    hum = 4 * RECORD.std() * np.sin(2 * np.pi * 50 * DT * np.arange(len(RECORD)))
    assert GATHER.separated(RECORD + np.float32(hum)).shots.any()
    with pytest.raises(rsfdeblend.InputError, match="times"):
        GATHER.separated(RECORD + np.float32(hum), times=OTHER)
