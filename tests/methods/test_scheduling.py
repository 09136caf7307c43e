import numpy as np
import pytest

from rsfdeblend.acquisition.moves import scrambled
from rsfdeblend.acquisition.schedules import draw_schedule
from rsfdeblend.errors import InputError
from rsfdeblend.methods.scheduling import anneal_schedule, blend_and_separate, mean_quality
from rsfdeblend.quality.measures import quality_db
from rsfdeblend.synthetic.presets import make_survey

DT = 0.004


@pytest.mark.parametrize(
    ("sizes", "interval", "design"),
    [
        ({}, 0.2, {"distribution": "uniform", "gap": 0.03}),
        ({}, 0.8, {"vessels": 2, "group": 2, "gap": 0.1}),
        ({"nz": 2, "oz": 8, "dz": 4}, 0.5, {"sources": 2, "gap": 0.2}),
        ({"nx": 10, "ny": 6}, 0.15, {"zigzag": True}),
    ],
)
def test_every_kind_of_schedule_gains_what_is_reported(sizes, interval, design):
    shots = make_survey("hyperbolic", **{"nt": 128, "nx": 32} | sizes).traces()
    drawn = draw_schedule(shots.shape["sources" in design : -1], interval, **design)
    result = anneal_schedule(drawn, shots, DT, niter=15)
    before, after = (
        quality_db(shots, blend_and_separate(shots, one.times, DT))
        for one in (drawn, result.schedule)
    )
    assert after > before + 0.5
    assert result.quality[[0, -1]] == pytest.approx([before, after], abs=0.05)


def test_the_gain_carries_over_to_gathers_that_were_not_seen():
    gathers = make_survey("hyperbolic", nt=128, nx=40, nr=7, dr=60).traces()
    drawn = draw_schedule(40, 0.17, distribution="uniform", gap=0.02)
    annealed = anneal_schedule(drawn, gathers[::2], DT, niter=15).schedule
    rivals = [mean_quality(gathers[1::2], scrambled(drawn, seed).times, DT) for seed in range(5)]
    assert mean_quality(gathers[1::2], annealed.times, DT) > np.median(rivals) + 1


def test_gathers_count_alike_whatever_their_strength_and_silent_ones_not_at_all():
    first, second = make_survey("hyperbolic", nt=128, nx=24, nr=2, dr=100).traces()
    drawn = draw_schedule(24, 0.2)
    alone, alike, scaled = (
        anneal_schedule(drawn, samples, DT, niter=4).quality
        for samples in (first, [first, second], [first, 0 * first, 1024 * second])
    )
    assert np.array_equal(alike, scaled)
    assert alike[0] != alone[0]


@pytest.mark.parametrize(
    ("samples", "dither", "niter", "cause"),
    [
        (np.ones((9, 40)), 0.1, 1, "must end in"),
        (np.zeros((8, 40)), 0.1, 1, "all zeros"),
        (np.full((8, 40), np.nan), 0.1, 1, "NaN"),
        (np.ones((8, 40)), 0.0, 1, "no shot room"),
        (np.ones((8, 40)), 0.1, 0, "niter=0"),
    ],
)
def test_bad_input_is_refused(samples, dither, niter, cause):
    with pytest.raises(InputError, match=cause):
        anneal_schedule(draw_schedule(8, 0.1, dither=dither), samples, DT, niter=niter)
