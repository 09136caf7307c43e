"""Noise in a recording of sweeps spoils nothing else, and is not learnt as harmonics."""

import numpy as np
import pytest
from scipy import signal

import rsfdeblend
from numerics import DT, decibels, noise
from swept import NT, PILOT, SHOTS, TIMES, recorded, sweep

FORCES = np.float32([sweep(harmonic=0.6 + 0.2 * np.sin(k)) for k in range(SHOTS)])
GIVEN = recorded(PILOT, FORCES)
RECORD, TRUTH = GIVEN.record[0], GIVEN.truth[0]
CLOCK = DT * np.arange(len(RECORD))


def swelling(band, middles, width):
    passed = signal.butter(4, band, "band", fs=1 / DT, output="sos")
    steady = signal.sosfiltfilt(passed, noise(len(CLOCK), seed=5).astype(float))
    return steady * sum(np.exp(-(((CLOCK - middle) / width) ** 2)) for middle in middles)


NOISES = {
    "swell": 2 * swelling((2, 8), (17, 44, 71, 110), 2),
    "traffic": swelling((6, 30), (31, 92), 1.5),
    "hum": np.sin(2 * np.pi * 50.02 * CLOCK),
}


def noise_of(kind):
    return np.float32(RECORD.std() * NOISES[kind] / NOISES[kind].std())


def separated(record, **keys):
    return rsfdeblend.fourier(record, TIMES, DT, nt=NT, tref=0, pilot=np.float32(PILOT), **keys)


@pytest.mark.parametrize(
    "keys", [{}, {"code": FORCES}, {"misfit": "l1"}], ids=["learnt", "logged", "l1"]
)
@pytest.mark.parametrize("kind", NOISES)
def test_it_is_left_out(kind, keys):
    assert decibels(TRUTH, separated(RECORD + noise_of(kind), **keys)) > 22


def test_traffic_that_the_sweeps_hide_is_left_out_too():
    found = separated(RECORD + 0.2 * noise_of("traffic"), code=FORCES)
    assert decibels(TRUTH, found) > 28


def test_what_was_left_out_is_correlated_like_the_result():
    added = noise_of("traffic")
    found = separated(RECORD + added, code=FORCES, leftout=True)
    combed = rsfdeblend.pseudodeblend(added, TIMES, DT, nt=NT, tref=0, pilot=np.float32(PILOT))
    assert decibels(combed, found.outputs["leftout"]) > 20


@pytest.mark.parametrize("keys", [{}, {"code": FORCES}], ids=["learnt", "logged"])
def test_a_clean_record_raises_no_alarm(keys):
    assert not [note for note in separated(RECORD, **keys).notes if "to the shots" in str(note)]


@pytest.mark.parametrize("length", [1, 50])
def test_a_burst_is_neither_a_nearest_shot_nor_a_wrong_pilot(length):
    """Long sweeps at short intervals, so that some shot begins just before any burst."""
    long, times = np.float32(sweep(2, 80, 10)), 1.2 * (np.arange(SHOTS) + 0.5 * noise(SHOTS) % 1)
    clean = np.asarray(rsfdeblend.blend(TRUTH, times, DT, code=long))
    keys = {"nt": NT, "tref": times.min(), "code": long}
    for at in np.linspace(300, len(clean) - 300, 8).astype(int):
        record = clean.copy()
        record[at : at + length] += 1000 * abs(clean).max() * np.sign(noise(length))
        assert decibels(TRUTH, rsfdeblend.fourier(record, times, DT, **keys)) > 20
    record = RECORD.copy()
    record[8767 : 8767 + length] += 1000 * abs(RECORD).max() * np.sign(noise(length))
    assert decibels(TRUTH, separated(record, code=FORCES)) > 25


def test_a_gather_is_separated_though_learning_diverges_on_it():
    from benchmark.gathers import streamer_line

    dt, shots = 0.008, streamer_line(96, 24, 6).shots[0]
    pilot = np.float32(sweep(3, 45, 2, dt=dt))
    times = 0.7 * np.arange(24) + np.random.default_rng(0).uniform(0, 0.7, 24)
    with pytest.warns(UserWarning, match="no harmonics could be learnt"):
        found = rsfdeblend.fourier(
            rsfdeblend.blend(shots, times, dt, code=pilot), times, pilot=pilot
        )
    klauder = np.correlate(pilot, pilot, "full")[None]
    assert decibels(signal.fftconvolve(shots, klauder)[:, len(pilot) - 1 :][:, :96], found) > 25
