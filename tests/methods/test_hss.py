from functools import cache

import numpy as np
import pytest

from blended import NT, Survey, dithered, spread
from numerics import DT, decibels
from rsfdeblend.acquisition.recording import Acquisition
from rsfdeblend.errors import InputError
from rsfdeblend.filters.factorised import Factors
from rsfdeblend.methods.hss import deblend_hss
from rsfdeblend.methods.spglr import deblend_spglr

COUNT = 24
QUICK = {"along": (0, 2), "niter": 40, "fmax": 55}


def pair(interval=1.0, moving=False, same_earth=False):
    """(receiver, source, shot), 10 m apart, with up to 0.25 s of dither."""
    receiver, source, shot = np.indices((COUNT, 2, COUNT))
    offset = 10 * (receiver + 5 if moving else receiver - shot)
    midpoint = 10 * shot + offset / 2
    late = 0.004 * source if same_earth else source * (0.05 - 1e-4 * midpoint)
    arrivals = [
        np.hypot(t0 + late + dip * midpoint, offset / 1500)
        for t0, dip in ((0.1, 1e-4), (0.3, -1e-4))
    ]
    dither = np.random.default_rng(2).uniform(0, 0.25, (2, COUNT))
    return Survey(np.array(arrivals), 500 + interval * np.arange(COUNT) + dither)


@cache
def usual_quality():
    return pair().quality(deblend_hss, **QUICK)


def test_two_sources_separate_from_a_recording_and_from_combed_traces():
    survey = pair()
    combed, acquisition = survey.combed()
    result = deblend_hss(combed, acquisition, **QUICK)
    assert decibels(survey.shots, combed) < 4
    assert usual_quality() > 18
    assert decibels(survey.shots, result.shots) == pytest.approx(usual_quality(), abs=0.5)
    assert decibels(combed, acquisition.blending.forward(result.shots)) > 45
    assert len(result.misfit) == 40
    assert result.misfit[-1] < result.misfit[0] / 10


def test_blocks_gain_from_their_overlap():
    apart, overlapping = (
        pair().quality(deblend_hss, levels=1, overlap=overlap, **QUICK) for overlap in (0, 5)
    )
    assert overlapping > apart + 2 > 14


def test_reciprocity_helps_a_fixed_spread():
    assert pair().quality(deblend_hss, reciprocity=True, **QUICK) > usual_quality() + 2


def test_reciprocity_fills_the_side_that_a_streamer_lacks():
    survey = pair()
    receiver, _, shot = np.indices(survey.shots.shape[:-1])
    live = receiver >= shot
    acquisition = Acquisition(survey.times, NT, DT)
    combed = acquisition.blending.forward(survey.shots) * live[..., None]
    plain, folded = (
        deblend_hss(combed, acquisition, mask=live, reciprocity=how, **QUICK).shots
        for how in (False, True)
    )
    assert decibels(survey.shots[live], plain[live]) > 14
    assert decibels(survey.shots[~live], plain[~live]) < 1
    assert decibels(survey.shots[~live], folded[~live]) > 14


def test_a_moving_spread_is_sorted_by_its_own_offsets():
    right, wrong = (
        pair(moving=True).quality(deblend_hss, moving=how, **QUICK) for how in (True, False)
    )
    assert right > max(wrong + 2, 17)


def test_sources_at_one_place_gain_from_shared_factors():
    survey = pair(same_earth=True)
    joint = survey.quality(deblend_hss, **QUICK | {"along": (0, 1, 2)})
    assert joint > survey.quality(deblend_hss, **QUICK) + 1


def test_missing_traces_are_filled_and_bad_ones_ignored():
    survey, random = pair(), np.random.default_rng(3)
    mask = np.broadcast_to(random.random((COUNT, 1, COUNT)) > 0.15, (COUNT, 2, COUNT)).astype(int)
    mask[:, 1, 9] = 0
    acquisition = Acquisition(survey.times, NT, DT)
    combed = acquisition.blending.forward(survey.shots * mask[..., None])
    mask[12, 0, 12], combed[12, 0, 12, 50] = -1, 1e4
    found = deblend_hss(combed, acquisition, mask=mask, **QUICK).shots
    assert decibels(survey.shots, found) > 16
    assert decibels(survey.shots[mask == 0], found[mask == 0]) > 12


def test_rounds_that_overlap_are_separated_but_not_by_the_printed_solver():
    assert pair(interval=0.4).quality(deblend_hss, along=(0, 2), fmax=55) > 17
    with pytest.raises(InputError, match="fire in rounds"):
        pair(interval=0.4).quality(deblend_spglr, along=(0, 2))


def test_short_windows_hold_fewer_events_and_separate_better():
    receiver, shot = np.indices((COUNT, COUNT))
    dips = np.random.default_rng(0).uniform(-1e-3, 1e-3, (2, 7))
    arrivals = [
        0.06 * (k + 1) + a * (receiver + shot - COUNT) + b * (receiver - shot)
        for k, (a, b) in enumerate(dips.T)
    ]
    survey = Survey(np.array(arrivals), dithered(COUNT))
    short, long = (survey.quality(deblend_hss, along=(0, 1), window=(n,)) for n in (32, 256))
    assert short > long + 1


def test_a_rank_limits_each_frequency(monkeypatch):
    seen = []
    monkeypatch.setattr(
        "rsfdeblend.filters.blockrank.shrink_in_subspace", lambda *given: seen.append(given[3])
    )
    deblend_hss(*pair().combed(), along=(0, 2), rank=(2, 10), fmax=62.5, niter=1)
    assert seen[0].tolist() == [2, 4, 4, 6, 6, 8, 8, 10] + [10] * 8  # 2.5, 3.5, ..., to even


def of_rank_one(one_sided=False):
    """Two sources over a flat earth. Every row of offset is constant, so each slice has rank 1."""
    receiver, source, shot = np.indices((COUNT, 2, COUNT))
    offset = 10 * (receiver + 5 if one_sided else receiver - shot)
    return Survey(np.hypot(0.15 + 0.1 * source, offset / 1500)[None], pair().times)


@pytest.mark.parametrize("mirror", [False, True])
def test_the_printed_solver_finds_slices_of_rank_one(mirror):
    keys = {"moving": True, "origin": (5, 0, 0), "levels": 0, "rank": 1, "fmin": 5, "fmax": 70}
    assert of_rank_one(True).quality(deblend_spglr, along=(0, 2), mirror=mirror, **keys) > 20


def test_the_printed_solver_returns_its_factors_and_not_the_rest_of_the_record():
    combed, acquisition = pair().combed()
    shots = deblend_spglr(combed, acquisition, along=(0, 2), fmax=15, niter=20).shots
    assert decibels(combed, acquisition.blending.forward(shots)) < 5


def test_a_split_spread_is_not_mirrored():
    with pytest.raises(InputError, match="offsets on one side"):
        pair().quality(deblend_spglr, along=(0, 2), mirror=True)


def test_sources_that_fire_apart_and_a_single_source_work_too():
    survey = pair(interval=0.3)
    survey.times[1] += 100
    assert survey.quality(deblend_hss, along=(0, 2), niter=60, fmax=55) > 17
    assert spread((10, 10)).quality(deblend_hss, along=(0, 1), fmax=55) > 14


def test_the_rank_rises_linearly_with_frequency(monkeypatch):
    ranks = {}

    class Noted(Factors):
        def __init__(self, shape, rank, seed):
            ranks[seed[1]] = rank
            super().__init__(shape, rank, seed)

    monkeypatch.setattr("rsfdeblend.filters.hss.Factors", Noted)
    deblend_spglr(*pair().combed(), along=(0, 2), rank=(2, 12), fmin=10, fmax=30, niter=1)
    assert list(ranks.values()) == np.linspace(2, 12, len(ranks)).round().tolist()


@pytest.mark.parametrize("method", [deblend_hss, deblend_spglr])
def test_threads_change_no_bit_and_the_seed_does(method):
    keys = QUICK | {"niter": 5, "levels": 1}
    one, three, other = (
        method(*pair().combed(), **keys, **more).shots.tobytes()
        for more in ({}, {"threads": 3}, {"seed": 1})
    )
    assert one == three != other


def test_silence_stays_silent():
    combed, acquisition = pair().combed()
    assert not deblend_hss(0 * combed, acquisition, **QUICK).shots.any()


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"along": None}, "shots and the receivers of one line"),
        ({"along": (0,)}, "shots and the receivers of one line"),
        ({"levels": 3}, "give at most 2"),
        ({"overlap": -1}, "negative"),
        ({"rank": (5, 2)}, "rank must be"),
        ({"spacing": (0, 1, 1)}, "with d# set"),
        ({"window": (32, 8)}, "one length in time"),
        ({"window": (64,), "rank": (2, 5)}, "needs window=32"),
        ({"niter": 0}, "niter=0"),
    ],
)
def test_bad_settings_are_refused(keys, cause):
    with pytest.raises(InputError, match=cause):
        deblend_hss(*pair().combed(), **QUICK | keys)
