"""With sweeps too, wrong times and a wrong order of the shots are refused."""

import numpy as np
import pytest

import rsfdeblend
from coded import sweep
from numerics import DT, decibels
from rsfdeblend import InputError

COUNT, NT = 72, 250
SHOTS = np.asarray(rsfdeblend.make_survey("hyperbolic", nx=COUNT, nt=NT).traces())
SWEEP = sweep(750, 4, 70)
# Three fleets, each on its own third of the line, take turns.
TURN = np.arange(COUNT).reshape(-1, 3).T.ravel()
TIMES = 1.2 * (TURN + np.random.default_rng(0).uniform(0, 0.9, COUNT))
RECORD = np.asarray(rsfdeblend.blend(SHOTS, TIMES, DT, code=SWEEP, tref=0))


def separated(times, **keys):
    return rsfdeblend.fourier(RECORD, times, DT, nt=NT, tref=0, threads=1, **keys)


def test_the_right_log_passes():
    assert decibels(SHOTS, np.asarray(separated(TIMES, code=SWEEP))) > 30


@pytest.mark.parametrize("key", ["code", "pilot"])
def test_times_that_are_each_off_by_part_of_a_second_are_refused(key):
    wrong = TIMES + np.random.default_rng(1).uniform(0, 0.4, COUNT)
    with pytest.raises(InputError, match="no better than at random times"):
        separated(wrong, **{key: SWEEP})


def test_fleets_in_the_order_of_firing_are_refused_without_their_places():
    order = np.argsort(TIMES)
    with pytest.raises(InputError, match="listed in the order of firing"):
        separated(TIMES[order], pilot=SWEEP)
    keys = {"pilot": SWEEP, "code": SWEEP}
    placed = separated(TIMES[order], sx=12.5 * order, **keys)
    assert decibels(np.asarray(separated(TIMES, **keys))[order], np.asarray(placed)) > 25
