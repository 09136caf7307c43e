"""Cases as they come from the field and from earlier processing."""

import numpy as np
import pytest
from scipy import signal

import rsfdeblend
from numerics import DT, noise, ricker
from rsfdeblend.checks.bursts import standing_out
from rsfdeblend.checks.neighbours import OnAxes
from rsfdeblend.findings import Finding
from rsfdeblend.runner.summary import Summary
from rsfdeblend.runner.tasks import Numbering
from troubled import GATHER, Shots

COMBED = GATHER.comb()
RAMP = np.float32(0.1 + np.arange(GATHER.nt) / GATHER.nt)


@pytest.mark.parametrize("gain", [RAMP, RAMP**2, np.exp(2 * RAMP), 1 / RAMP])
def test_a_steep_gain_along_time_is_refused(gain):
    with pytest.raises(rsfdeblend.InputError, match="gain that varies with time"):
        GATHER.separated(COMBED * gain)


def test_a_gentle_gain_along_time_is_not_the_traces_own():
    found = GATHER.separated(COMBED * RAMP**0.25)
    assert not found.says("gains of their own")
    assert np.std(found.shots / RAMP**0.25 - GATHER.truth) < 0.2 * GATHER.truth.std()


def test_a_trace_that_just_misses_its_neighbours_keeps_its_time():
    assert GATHER.separated(COMBED[:, :150], niter=3).notes == []


def test_a_bias_hides_no_wrong_times():
    other = Shots.fired(GATHER.truth, seed=7).times
    with pytest.raises(rsfdeblend.InputError, match="times"):
        GATHER.separated(COMBED + 5, times=other)


def test_a_bias_is_found_under_polarities():
    signs = np.random.default_rng(0).choice([-1, 1], 64)
    record = rsfdeblend.blend(GATHER.truth, GATHER.times, GATHER.dt, amp=signs)
    record += 1
    combed = rsfdeblend.pseudodeblend(record, GATHER.times, amp=signs)
    assert GATHER.separated(combed, amp=signs).decibels() > 30


def test_the_patches_of_one_bad_gather_do_not_stop_the_others():
    summary = Summary(Numbering(gathers=5, per_gather=20))
    for number in range(100):
        summary.add(number, [Finding("failure", "nan", "NaN")] * (number < 20), is_silent=False)
    with pytest.raises(rsfdeblend.FailedGathersError) as failure:
        summary.require_success()
    assert failure.value.gathers == [0]


@pytest.mark.parametrize("is_combed", [False, True])
def test_the_trace_beside_a_source_on_land_is_no_burst(is_combed):
    distances = abs(np.arange(64) - 20)[:, None]
    direct = ricker(np.arange(GATHER.nt) * DT - 0.06 - 0.012 * distances)
    land = Shots.fired(0.2 * GATHER.truth + 30 * direct / (distances + 0.45) ** 1.5, 1.5)
    found = land.separated(land.comb() if is_combed else land.record())
    assert not found.says("far louder")
    assert found.decibels() > 30


@pytest.mark.parametrize("least", [0, 0.0005])
def test_times_in_ms_are_found_though_two_sources_once_fire_together(least):
    delays = np.append(least, np.random.default_rng(0).uniform(0.01, 0.3, 31))
    times = 1.1 * np.arange(32) + np.stack([0 * delays, delays])
    truth = GATHER.truth.reshape(2, 32, -1)
    combed = rsfdeblend.pseudodeblend(rsfdeblend.blend(truth, times, DT), times)
    found = rsfdeblend.fourier(combed, 1000 * times, along=2, niter=3)
    assert "taken in ms" in found.notes[0]


@pytest.mark.parametrize("size", [1, 1e-40])
def test_two_shots_bring_no_warning_from_numpy(size):
    pair = Shots(GATHER.truth[:2] * np.float32(size), np.array([0, 0.5]))
    for data in pair.record(), pair.comb():
        assert not pair.separated(data, niter=2).says(" slice")
        assert not pair.separated(data, niter=2).says("encountered")


def test_a_refusal_quotes_no_disagreement_of_zero():
    quiet = Shots.fired(np.concatenate([GATHER.truth, 0.3 * GATHER.truth]))
    with pytest.raises(rsfdeblend.InputError, match="overlap, most at shot 101;"):
        quiet.separated(quiet.comb(), times=quiet.times + 0.1 * (np.arange(128) >= 100))


def test_swell_is_neither_a_clock_offset_nor_a_longer_shot():
    record = rsfdeblend.blend(GATHER.truth, GATHER.times, DT)
    swell = signal.sosfiltfilt(signal.butter(4, 3, fs=1 / DT, output="sos"), noise(len(record)))
    record += np.float32(3 * record.std() * swell / swell.std())
    for found in (
        rsfdeblend.fourier(record, GATHER.times, niter=3),
        GATHER.separated(np.asarray(record), niter=3),
    ):
        assert ["not our shots" in note for note in found.notes] == [True]


def test_a_shot_is_loud_only_if_it_stands_out_of_a_plain_separation():
    trial, near = np.ones((9, 4), np.float32), OnAxes((9,), [0])
    amplitudes = np.where(np.arange(9) == 4, 2.5, 1)
    assert standing_out(amplitudes, trial, trial, near)[4] == 2.5
    assert standing_out(amplitudes, trial, 2.4 * trial, near)[4] == 1
