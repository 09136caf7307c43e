"""Lines and guns, from the places and times of the shots alone."""

import numpy as np
import pytest

from rsfdeblend.acquisition.tracks import along_line, are_apart, shot_lines
from rsfdeblend.synthetic.presets import make_survey


def shots_of(kind, **sizes):
    survey = make_survey(kind, **sizes)
    return survey.sources.x + 1j * survey.sources.y, survey.times, survey.shots.gun


def test_distances_follow_the_bends_of_a_line_in_any_order():
    distances = np.random.default_rng(0).permutation(25.0 * np.arange(200))
    found = along_line(1000 * np.exp(1j * distances / 1000))  # most of a circle
    assert min(abs(found - distances).max(), abs(found.max() - found - distances).max()) < 2


def test_an_area_is_no_line():
    assert along_line(shots_of("node")[0]) is None


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("guns", [1, 2, 3, 4])
@pytest.mark.parametrize(("wander", "missed"), [(0, 0), (30, 0), (10, 0.05)])
def test_each_gun_has_a_line(guns, wander, missed, seed):
    points, times, gun = shots_of("streamer", guns=guns, wander=wander, seed=seed)
    kept = np.random.default_rng(seed).random(len(gun)) >= missed
    lines = shot_lines(points[kept], times[kept], towing=True)
    assert len(set(zip(lines, gun[kept], strict=True))) == lines.max() + 1 == guns


def test_two_passes_over_one_track_are_one_line_unless_the_receivers_follow():
    points = np.append(25.0 * np.arange(40), 25.0 * np.arange(40)[::-1] + 10) + 0j
    times = 10.0 * np.arange(80) + 3600 * (np.arange(80) >= 40)
    assert not shot_lines(points, times, towing=False).any()
    assert shot_lines(points, times, towing=True).tolist() == [0] * 40 + [1] * 40


@pytest.mark.parametrize(("gap", "expected"), [(50, False), (500, True)])
def test_lines_are_apart_if_far_from_each_other(gap, expected):
    lines = np.arange(80) // 40
    assert are_apart(25.0 * (np.arange(80) % 40) + 1j * gap * lines, lines) == expected
