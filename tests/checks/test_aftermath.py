"""What separated shots say of their log."""

import re

import numpy as np
import pytest

import rsfdeblend
from blended import NT, Survey, carpet, dithered
from field import delivery
from numerics import DT, decibels, noise, ricker
from rsfdeblend.acquisition.blending import Blending
from rsfdeblend.acquisition.recording import Acquisition
from rsfdeblend.checks.aftermath import is_shifted_by_a_row
from troubled import SPACING, Shots, reflections


@pytest.mark.parametrize(("receivers", "is_shifted"), [(slice(None), True), (slice(1), False)])
def test_a_shifted_row_shows_at_most_receivers_and_not_at_the_loudest_alone(receivers, is_shifted):
    shots = np.tile(np.float32(noise(64)), (5, 24, 1))
    shots[0] *= 100
    shots[receivers, 0] *= 0.01
    shots[receivers, -1] *= 2**0.5
    blending = Blending(32 * DT * np.arange(24), 64, DT)
    given = Acquisition(blending.times, 64, DT, blending.starts, blending.length)
    assert is_shifted_by_a_row(shots, blending.forward(shots), given) is is_shifted


@pytest.mark.parametrize("is_combed", [False, True])
def test_a_shot_at_another_time_is_refused_with_its_remedy(is_combed):
    survey = Survey(np.array([0.1, 0.22, 0.36])[:, None] + 5e-4 * np.arange(40), dithered(40))
    log = survey.times + 0.06 * (np.arange(40) == 17)
    start = survey.times.min()
    data = survey.record(log, NT) if is_combed else survey.record(start, survey.length)
    keys = {} if is_combed else {"nt": NT, "tref": start}
    with pytest.raises(
        rsfdeblend.InputError, match=r"shot 18 at other times, by up to 60 ms.*sfshotcheck"
    ):
        rsfdeblend.fourier(data, log, DT, **keys)


def test_most_wrong_times_on_a_carpet_are_refused_and_right_ones_are_not():
    survey = carpet(6, 30)
    keys = {"nt": NT, "tref": survey.times.min()}
    data = survey.record(survey.times.min(), survey.length)
    assert decibels(survey.shots, rsfdeblend.fourier(data, survey.times, DT, **keys)) > 30
    # One receiver cannot tell two neighbours apart that fire within a period of each other.
    is_apart = Acquisition(survey.times, NT, DT).clearance.reshape(6, 30) > 0.13
    named = 0
    for line, apart in enumerate(is_apart):
        shot = 30 * line + 8 + apart[8:].argmax()
        log = survey.times + 0.08 * (np.arange(180) == shot).reshape(6, 30)
        try:
            rsfdeblend.fourier(data, log, DT, **keys)
        except rsfdeblend.InputError as error:
            named += f"shot {shot + 1} at other times" in str(error)
    assert named >= 5  # a shot that its neighbours fill in well is no suspect


ARRIVALS = (
    np.array([0.17, 0.26, 0.58, 0.79])[:, None] + np.outer([3, -2, 1, 2], np.arange(40)) / 5e3
)
EVENTS = ricker(DT * np.arange(256) - ARRIVALS[..., None]).sum(axis=0)


@pytest.mark.parametrize("is_combed", [False, True])
@pytest.mark.parametrize(("first", "step"), [(20, 0.12), (30, -0.12)])
def test_a_step_of_the_clock_is_refused_with_its_place_and_size(is_combed, first, step):
    shots = Shots.fired(EVENTS)
    log = shots.at(shots.times + step * (np.arange(40) >= first))
    record = np.pad(shots.record(), (0, 64))
    way = "earlier" if step > 0 else "later"
    with pytest.raises(rsfdeblend.InputError, match=f"ms {way} in shot") as refusal:
        log.separated(log.comb(record) if is_combed else record)
    size, after, before = map(int, re.findall(r"\d+", str(refusal.value)))
    assert size == pytest.approx(120, abs=6)
    assert first - 4 < before <= first < after <= first + 4


def test_sfshotcheck_names_a_step_that_it_cannot_mend():
    shots = Shots.fired(EVENTS)
    log = shots.times + 0.12 * (np.arange(40) >= 20)
    with pytest.warns(
        UserWarning, match=r"1[12]\d ms earlier in row 2[1-4] than in row (1[7-9]|20),"
    ):
        rsfdeblend.shotcheck(shots.record(), log, DT, nt=256, tref=0.0)


def test_a_gap_in_the_line_is_no_step_of_the_clock():
    offsets = np.delete(np.arange(70), np.s_[25:55])
    shots = Shots.fired(reflections(SPACING * offsets))
    assert shots.separated(shots.record()).decibels() > 18


def test_the_tip_of_a_direct_wave_is_no_wrong_time(tmp_path):
    grid = delivery("grid", nx=40, ny=24, seed=1)
    assert grid.separated(np.ones(40 * 24, bool), grid.log(tmp_path)).quality > 40
