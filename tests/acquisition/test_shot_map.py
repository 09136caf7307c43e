import numpy as np
import pytest

from numerics import decibels
from rsfdeblend.acquisition.interpolation import stencils
from rsfdeblend.acquisition.joined_record import Record
from rsfdeblend.acquisition.recording import Acquisition
from rsfdeblend.acquisition.resampling import Resampled
from rsfdeblend.acquisition.shot_map import ShotMap
from rsfdeblend.methods.separation import first_estimate

ORIGIN, TURN = 4.3e5 + 6.5e6j, np.exp(0.4j)


def carpet(jitter=0.0):
    """12 lines 60 m apart, of 30 shots 25 m apart, turned and on the map."""
    line, point = np.indices((12, 30))
    aside = np.random.default_rng(0).uniform(-jitter, jitter, (12, 30, 2)) @ [1, 1j]
    return ORIGIN + TURN * (25 * point + 60j * line + aside)


def flat(points, **keys):
    return ShotMap(np.ravel(points), (0,), **keys)


def random_points(count):
    return np.random.default_rng(0).uniform(0, 30 * count**0.5, (count, 2)) @ [1, 1j]


def test_the_chart_has_the_spacings_and_the_azimuth_of_lines():
    chart = flat(carpet(2)).chart
    assert chart.spacings == pytest.approx((60, 25), rel=0.05)
    assert chart.azimuth == pytest.approx(0.4, abs=0.02)


def test_reshoots_leave_the_spacings_alone():
    again = flat([carpet(2), carpet(2) + 0.5]).chart
    assert again.spacings == pytest.approx(flat(carpet(2)).chart.spacings, rel=0.02)


def test_a_crooked_line_is_measured_along_its_bends():
    order = np.random.default_rng(0).permutation(100)
    chart = flat(ORIGIN + 500 * np.exp(0.04j * order)).chart
    assert chart.spacings == pytest.approx((20,), rel=0.01)
    along = chart.coordinates[0]
    assert min(abs(along - order).max(), abs(along - (99 - order)).max()) < 0.2


def test_a_grid_is_regular_in_its_own_order_and_sorted_in_any_other():
    assert ShotMap(carpet(), (0, 1)).is_regular
    shuffled = flat(np.random.default_rng(0).permutation(carpet().ravel()))
    assert not shuffled.is_regular
    assert sorted(shuffled.lattice.cells.max(axis=1)) == [0, 11, 29]
    assert shuffled.lattice.jitter < 1e-6


def test_random_shots_have_no_lattice_and_finer_cells():
    uneven, even = flat(random_points(400)), flat(carpet(2))
    assert uneven.lattice is None
    cells = [one.model_grid.steps[0] / one.chart.spacings[0] for one in (uneven, even)]
    assert cells[0] < cells[1] < 1


@pytest.mark.parametrize(
    "points",
    [
        carpet(8),
        random_points(5),
        random_points(300),
        np.append(carpet(8), carpet(8) + 1e5 * (1 + 1j)),
        np.append(random_points(100), random_points(500) / 100),
    ],
    ids=["carpet", "tiny", "random", "far apart", "cluster"],
)
def test_the_model_grid_lies_under_every_shot_and_stays_small(points):
    grid = flat(points).model_grid
    assert grid.used.ravel()[stencils(grid.coordinates, grid.used.shape)[0]].all()
    assert grid.rows <= 8 * points.size + 4000


def test_sources_are_panels_and_no_neighbours():
    source = np.arange(720) // 360
    shot_map = flat([carpet(8), carpet(8) + 3], source=source)
    assert len(shot_map.model_grid.used) == 2
    assert (source[shot_map.neighbours] == source[:, None]).all()


def unblended(width):
    """Wavelets of that width in samples, and their record."""
    time = (np.arange(240) - np.array([[80], [120.5], [150]])) / width
    shots = np.float32(1000 * time * np.exp(-(time**2)))
    return shots, Record(shots, Acquisition([0, 1.001, 2.503], 240, 0.004))


def test_a_narrow_band_is_resampled_and_restored():
    shots, record = unblended(6)
    slower = Resampled.of(record)
    assert slower.ratio <= 0.5
    restored = slower.restored(first_estimate(slower.record), 240)
    assert decibels(shots, restored * record.scale) > 45


def test_a_wide_band_keeps_its_rate():
    assert Resampled.of(unblended(1)[1]).ratio == 1
