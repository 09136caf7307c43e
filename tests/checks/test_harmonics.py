"""With pilot= alone, the harmonics are learnt from the record and left out."""

import re
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy import signal

import rsfdeblend
from numerics import decibels
from rsfdeblend import Acquisition, Codes
from rsfdeblend.methods.harmonics import find_harmonics
from rsfdeblend.methods.harmonics_basis import Sweep
from vibrators import DT, NT, crew, sweep_phase

UP = sweep_phase(5, 80)
USUAL = {2: 0.3, 3: 0.2, 4: 0.1, 5: 0.08}


@cache
def distorted():
    return crew([UP], USUAL)


def separated(made, method="fourier", **keys):
    keys = {"nt": NT, "tref": 0, "pilot": made.pilots, "threads": 1} | keys
    return getattr(rsfdeblend, method)(made.record, made.times, DT, **keys)


def learnt(found):
    """The percentages in its note."""
    notes = [note for note in found.notes if "harmonics" in note]
    return [int(one) for note in notes for one in re.findall(r"\d+", note)[2:]]


def unlearnt(made, **keys):
    """The pilot, given as the force too."""
    return separated(made, code=made.pilots, **keys)


@pytest.mark.parametrize(
    "phases",
    [
        [UP],
        [sweep_phase(80, 5)],
        [sweep_phase(4, 90, "logarithmic")],
        [UP, sweep_phase(80, 6), sweep_phase(4, 70, "logarithmic"), UP + 1.5],
    ],
    ids=["up", "down", "nonlinear", "fleets"],
)
def test_any_sweep(phases):
    made = crew(phases, USUAL)
    assert made.snr(separated(made)) > max(35, made.snr(unlearnt(made)) + 15)


@pytest.mark.parametrize(("strengths", "least"), [({2: 0.7, 3: 0.5}, 36), ({2: 0.03, 3: 0.03}, 42)])
def test_strong_and_weak_harmonics(strengths, least):
    made = crew([UP], strengths)
    assert made.snr(separated(made)) > least


def test_harmonics_on_which_no_shots_agree():
    made = crew([UP], {2: 0.05, 3: 0.03}, by_shot=4)
    assert made.snr(separated(made)) > 33


def test_the_note_tells_which_harmonics_there_are():
    second, third, fourth, fifth = learnt(separated(crew([UP], {3: 0.2})))
    assert 14 < third < 28
    assert max(second, fourth, fifth) <= 1


@pytest.mark.parametrize("noise", [0, 0.1, 0.7])
def test_without_harmonics_nothing_changes(noise):
    made = crew([UP], {}, shape=(8, 24), pause=(0.2, 2.5), noise=noise)
    found = separated(made)
    assert not learnt(found)
    assert np.array_equal(found, unlearnt(made))


@pytest.mark.parametrize("phase", [UP, sweep_phase(80, 5), sweep_phase(4, 90, "logarithmic")])
def test_slip_sweep_without_dither_has_no_false_harmonics(phase):
    made = crew([phase], {}, shape=(1, 48), pause=(-3.3, -3.3))
    assert not learnt(separated(made))


def test_in_noise_little_is_left_of_them():
    made, clean = crew([UP], USUAL, noise=0.1), crew([UP], {}, noise=0.1)
    assert made.snr(separated(made)) > clean.snr(separated(clean)) - 2


def test_under_traffic():
    made, rng = distorted(), np.random.default_rng(0)
    band = signal.butter(4, (5, 30), "band", fs=1 / DT, output="sos")
    traffic, passing = signal.sosfilt(band, rng.standard_normal(made.record.size)), np.hanning(1500)
    traffic *= 3 * made.record.std() / traffic.std()
    traffic *= np.resize(np.pad(passing, (5000, 5000)), traffic.size)
    made = replace(made, record=np.float32(made.record + traffic))
    assert made.snr(separated(made, misfit="l1")) > 25


def test_shots_at_their_true_places_in_any_order():
    made, order = (
        crew([UP], USUAL, shape=(8, 20), jitter=4),
        np.random.default_rng(0).permutation(160),
    )
    mixed = replace(
        made, times=made.times.ravel()[order], pilots=made.pilots[0, 0],
        truth=made.truth.reshape(-1, NT)[order],
    )  # fmt: skip
    places = made.places.ravel()[order]
    assert mixed.snr(separated(mixed, sx=places.real, sy=places.imag)) > 30


def test_two_receivers_together_and_threads_change_nothing():
    made = crew([UP], USUAL, shape=(3, 16))
    both = replace(made, record=np.stack([made.record, made.record * np.float32(0.8)]))
    found = separated(both, along=(2, 3, 4))
    assert made.snr(np.asarray(found)[1] / 0.8) > 33
    assert np.array_equal(found, separated(both, along=(2, 3, 4), threads=2))


def test_another_method_gains_too():
    made = distorted()
    assert made.snr(separated(made, "ssa")) > made.snr(unlearnt(made, method="ssa")) + 15


def test_a_gap_and_a_shot_that_was_not_fired():
    made = crew([UP], USUAL, unfired=(1, 20))
    made.record[30000:30400] = 0
    mask = np.ones(made.times.shape, int)
    mask[1, 20] = 0
    assert made.snr(separated(made, mask=mask)) > 30


def test_a_shot_beside_the_receiver():
    made, clean = (crew([UP], strengths, direct=300) for strengths in (USUAL, {}))
    found = separated(made)
    assert any("swamp" in note for note in found.notes)
    far = abs(made.places - (150 + 20j)) > 50
    least = decibels(clean.truth[far], np.asarray(separated(clean))[far]) - 6
    assert decibels(made.truth[far], np.asarray(found)[far]) > least


def test_a_negative_amplitude_turns_the_pilot_by_half_a_cycle():
    made = crew([UP, UP + np.pi], USUAL)
    signs = np.resize([2.0, -2.0], 4)[:, None]
    ghosts = []
    for codes in Codes(None, made.pilots), Codes(signs, made.pilots[0, 0] / 2):
        fired = Acquisition(made.times, NT, DT, 0.0, made.record.size, codes)
        lines = np.indices(made.times.shape)[0].ravel()
        ghosts.append(find_harmonics(made.record, fired, along=(0, 1), groupings=[lines]).ghosts)
    assert decibels(*ghosts) > 50


def test_correlated_traces_are_left_as_they_are():
    made = distorted()
    fired = Acquisition(made.times, NT, DT, 0.0, made.record.size, Codes(None, made.pilots))
    combed = fired.blending.adjoint(made.record)
    assert not learnt(rsfdeblend.fourier(combed, made.times, DT, pilot=made.pilots, threads=1))


@pytest.mark.parametrize("band", [(5, 80), (20, 40), (1, 120)])
def test_a_pseudo_random_pilot_is_no_sweep(band):
    passing = signal.butter(4, band, "band", fs=1 / DT, output="sos")
    pilot = signal.sosfilt(passing, np.random.default_rng(0).choice([-1.0, 1.0], 2000))
    assert Sweep.of(np.float32(pilot)) is None


def test_the_harmonics_of_a_sweep_are_those_of_its_phase_and_are_not_aliased():
    fine = signal.windows.tukey(UP.size, 0.12) * np.cos(np.multiply.outer([1, 3], UP))
    pilot, third = signal.resample_poly(fine, 1, 8, axis=-1)
    made = Sweep.of(np.float32(pilot)).harmonics()[1].sum(axis=0).real
    hertz = 3 * np.linspace(5, 80, pilot.size)
    assert decibels(third[hertz < 95], made[hertz < 95]) > 35
    assert not made[hertz > 130].any()
