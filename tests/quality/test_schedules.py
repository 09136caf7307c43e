import numpy as np
import pytest
from scipy.stats import spearmanr

from rsfdeblend.acquisition.schedules import firing_times
from rsfdeblend.errors import InputError
from rsfdeblend.methods.scheduling import blend_and_separate
from rsfdeblend.quality.measures import quality_db
from rsfdeblend.quality.schedules import schedule_figures
from rsfdeblend.synthetic.presets import make_survey

SHOT = np.arange(40.0)


def test_the_fold_is_that_of_the_samples_of_the_shots():
    starts = np.random.default_rng(1).integers(0, 300, 25)
    samples = starts[:, None] + np.arange(50)
    fold = np.bincount(samples.ravel())
    figures = schedule_figures(1.4e9 + 0.01 * starts, 0.5)
    assert figures.fold == pytest.approx(fold[samples].mean(), rel=1e-5)
    assert figures.maxfold == fold.max()


def test_unblended_shots_have_a_fold_of_1_and_no_incoherence():
    figures = schedule_figures(0.1 * SHOT, 0.1)
    assert (figures.ratio, figures.fold, figures.maxfold) == pytest.approx((1, 1, 1))
    assert figures.incoherence is None


@pytest.mark.parametrize(
    "times",
    [
        0.5 * SHOT,
        [SHOT, 1.01 * SHOT + 0.2],
        [SHOT, SHOT[::-1] + 0.2],
        firing_times(40, 3.0, dither=1) + np.array([[0], [0.3]]),
    ],
    ids=["regular", "two paces", "opposite ways", "one dither for two sources"],
)
def test_interference_that_lines_up_is_coherent(times):
    assert schedule_figures(times, 1.0).incoherence == pytest.approx(0, abs=1e-6)


def test_bunching_counts_the_shots_within_a_fifth_of_a_length():
    pairs = [schedule_figures([SHOT, SHOT + lag], 1.0).bunching for lag in (0, 0.05, 0.2, 0.5)]
    assert pairs == pytest.approx([1, 0.75, 0, 0], abs=1e-9)


def test_dither_counts_in_periods():
    times = firing_times(200, 0.5, dither=0.02)
    low, high = (schedule_figures(times, 1.0, hz).incoherence for hz in (5, 200))
    assert low < 0.2 < 0.8 < high


def test_one_incoherent_axis_of_a_grid_is_enough():
    pace = np.random.default_rng(1).uniform(0.3, 0.7, (12, 1))  # regular on each line
    times = 20 * np.arange(12)[:, None] + pace * np.arange(20)
    along_lines, both = (schedule_figures(times, 1.0, along=a).incoherence for a in ((1,), None))
    assert along_lines < 0.01 < 0.8 < both


@pytest.mark.parametrize(
    ("figure", "sign", "designs"),
    [
        ("incoherence", 1, [{"dither": dither} for dither in np.geomspace(0.001, 0.1, 12)]),
        ("fold", -1, [{"distribution": name} for name in ("normal", "uniform", "exponential")] * 6),
        ("bunching", -1, [{"group": 4, "dither": x} for x in np.geomspace(0.05, 1.6, 12)]),
    ],
)
def test_the_figures_rank_schedules_of_one_ratio_as_a_separation_does(figure, sign, designs):
    shots = make_survey("hyperbolic", nt=256, nx=60).traces()
    drawn = [
        firing_times(60, 0.4 * design.get("group", 1), seed=seed, **design)
        for seed, design in enumerate(designs)
    ]
    quality = [quality_db(shots, blend_and_separate(shots, times, 0.004)) for times in drawn]
    figures = [getattr(schedule_figures(times, 1.024), figure) for times in drawn]
    assert sign * spearmanr(figures, quality).statistic > 0.8


@pytest.mark.parametrize("given", [([], 1), ([np.nan], 1), ([0], 0), ([0], 1, -5)])
def test_bad_input_is_refused(given):
    with pytest.raises(InputError, match="finite firing times"):
        schedule_figures(*given)
