import numpy as np
import pytest

from rsfdeblend import InputError, make_survey
from rsfdeblend.synthetic.field.kinds import FIELD_KINDS
from rsfdeblend.synthetic.field.marine import obstacle_of


def receivers_of(survey):
    """x and y in the survey's own frame, as (receiver, shot)."""
    own = survey.frame.from_map(survey.locate(np.arange(survey.count))[1])
    return (one.reshape(survey.spread.count, -1) for one in own[:2])


@pytest.mark.parametrize("kind", FIELD_KINDS)
def test_shots_are_seeded_in_firing_order_and_overlap_twofold(kind):
    survey, same, other = (make_survey(kind, seed=seed) for seed in (5, 5, 6))
    assert np.array_equal(survey.shots, same.shots)
    assert not np.array_equal(survey.times, other.times)
    assert (np.diff(survey.times) >= 0).all()
    # Each of four fleets takes 12 s on average for a sweep that is heard for 10.
    heard, fold = (10.0, 4 * 10 / 12) if kind == "vibroseis" else (2.0, 2)
    assert len(survey.times) * heard / np.ptp(survey.times) == pytest.approx(fold, rel=0.04)


@pytest.mark.parametrize("guns", [1, 2, 3])
def test_guns_take_turns_on_staggered_lines_in_alternating_directions(guns):
    shots = make_survey("node", nx=8, ny=6, dx=30, dy=50, guns=guns, wander=0, speed=0).shots
    x, y, gun = (one.reshape(6 // guns, -1) for one in (shots.x, shots.y, shots.gun))
    assert (gun == 1 + np.arange(8 * guns) % guns).all()
    np.testing.assert_allclose(np.diff(x[0::2]), 30 / guns)
    np.testing.assert_allclose(np.diff(x[1::2]), -30 / guns)
    np.testing.assert_allclose(np.unique(y), np.arange(-125, 126, 50))
    if guns > 1:  # gun 1 is to starboard both ways
        assert (y[0, 1] - y[0, 0], y[1, 1] - y[1, 0]) == (50, -50)


def test_a_late_shot_is_carried_forward():
    sizes = {"nx": 30, "ny": 2, "guns": 1, "speed": 4}
    late, planned = (make_survey("node", dither=dither, **sizes).shots for dither in (0.8, 0))
    delay = late.time - planned.time
    assert 0 <= delay.min() < 0.1 < 0.7 < delay.max() <= 0.8
    np.testing.assert_allclose((late.x - planned.x) * (1 - 2 * late.line), 4 * (delay - 0.4))


def test_wander_is_smooth_and_of_the_size_asked_for():
    bent, straight = (make_survey("node", guns=1, wander=wander).shots for wander in (10, 0))
    aside = (bent.y - straight.y).reshape(36, 42)
    assert aside.std() == pytest.approx(10, rel=0.15)
    assert np.diff(aside).std() < 3


def test_two_vessels_work_at_once_on_their_own_halves():
    shots = make_survey("node", vessels=2, wander=0).shots
    assert np.array_equal(shots.gun > 2, shots.y > 0)
    assert set(shots.gun[:8]) == {1, 2, 3, 4}


def test_the_grid_has_the_times_and_nodes_of_the_sail_lines():
    grid, node = (make_survey(kind, nr=3, vessels=2) for kind in ("grid", "node"))
    assert np.array_equal(grid.times, node.times)
    assert np.array_equal(grid.spread.places, node.spread.places)
    cells = np.array([grid.shots.x / 37.5 + 20.5, grid.shots.y / 37.5 + 17.5])
    assert sorted(map(tuple, cells.T)) == list(np.ndindex(42, 36))
    assert 5 < np.hypot(grid.shots.x - node.shots.x, grid.shots.y - node.shots.y).max() < 37.5


def test_an_obstacle_bends_lines_and_is_followed_by_infill_and_reshoots():
    survey = make_survey("obstacle", wander=0, radius=150)
    shots, (x0, y0, _) = survey.shots, obstacle_of(survey.design)
    assert 150 <= np.hypot(shots.x - x0, shots.y - y0).min() < 160
    main, infill = (shots.selected(which) for which in (shots.line < 18, shots.line == 18))
    assert 42 * 36 - 60 < len(main.x) < 42 * 36
    assert max(np.ptp(main.y[(main.line == k) & (main.gun == 1)]) for k in range(18)) > 50
    assert np.ptp(infill.y) > 10 * np.ptp(infill.x)
    assert infill.time.min() > main.time.max()
    places = list(zip(*survey.sources[:2], strict=True))
    assert len(places) - len(set(places)) == np.count_nonzero(shots.line == 19) == 21


def test_a_compressive_design_has_uneven_but_bounded_gaps():
    shots = make_survey("compressive", guns=1, wander=0, speed=0).shots
    along = np.diff(shots.x.reshape(36, 42)) * (-1) ** np.arange(36)[:, None]
    for gaps in along / 37.5, np.diff(np.unique(shots.y)) / 37.5:
        assert 0.1 <= gaps.min() < gaps.max() <= 1.9
        assert gaps.std() > 0.15


def test_coils_turn_at_their_radius_through_all_headings():
    shots = make_survey("coil", guns=1, wander=0, speed=0, radius=300).shots
    steps = np.diff((shots.x + 1j * shots.y)[shots.line == 0])
    turned = np.ptp(np.unwrap(np.angle(steps)))
    assert turned > 4 * np.pi
    assert np.abs(steps).sum() / turned == pytest.approx(300, rel=0.1)


def test_a_land_line_is_crooked_and_passes_each_fixed_receiver():
    survey = make_survey("land")
    shots, (x, y) = survey.shots, receivers_of(survey)
    assert np.std(shots.y - np.polyval(np.polyfit(shots.x, shots.y, 1), shots.x)) > 20
    assert np.ptp(x, axis=1).max() == np.ptp(y, axis=1).max() == 0
    assert np.hypot(x - shots.x, y - shots.y).min(axis=1).max() < 5


def test_cables_follow_the_vessel_and_feather_slowly():
    survey = make_survey("streamer", guns=3, ny=6, cables=2, nr=5, dr=50, r0=200, wander=0)
    shots = survey.shots
    x, y = (one.reshape(2, 5, -1) for one in receivers_of(survey))
    heading = np.where(shots.line == 0, 1, -1)
    np.testing.assert_allclose((shots.x - x[:, 0]) * heading, 200, atol=0.01)
    np.testing.assert_allclose(y[:, 0].mean(axis=0), -56.25 * heading, atol=0.01)
    np.testing.assert_allclose(np.abs(y[1] - y[0]), 112.5, atol=0.02)
    np.testing.assert_allclose(np.hypot(np.diff(x, axis=1), np.diff(y, axis=1)), 50, atol=0.02)
    feathering = np.degrees(np.arcsin((y[0, -1] - y[0, 0]) / 200))[shots.line == 0]
    assert np.abs(np.diff(feathering)).max() < 0.15 < 1 < np.ptp(feathering)


def test_over_and_under_guns_share_their_points_but_not_their_times():
    survey = make_survey("streamer", nx=20, nz=2, oz=6, dz=5)
    upper, lower = (survey.shots.selected(survey.shots.gun == gun) for gun in (1, 2))
    assert np.array_equal(upper[:2], lower[:2])
    assert (len(upper.z), set(upper.z), set(lower.z)) == (20, {6}, {11})
    assert (lower.time - upper.time).min() < 0 < (lower.time - upper.time).max()


def test_the_azimuth_is_clockwise_from_north():
    east, north, _ = make_survey("grid", nx=2, ny=1, dx=100, azimuth=30).sources
    assert (*np.diff(east), *np.diff(north)) == pytest.approx((50, 86.6), abs=0.011)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", FIELD_KINDS)
def test_each_size_is_refused_by_its_name(kind):
    for name in FIELD_KINDS[kind].keys:
        for bad in 1e300, -1e300, np.nan, 1j:
            with pytest.raises(InputError, match=rf"\b{name}="):
                make_survey(kind, **{name: bad})
