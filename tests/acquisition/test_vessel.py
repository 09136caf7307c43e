import numpy as np
import pytest

from numerics import decibels
from rsfdeblend import InputError, make_survey, sail_plan
from rsfdeblend.acquisition.moved_shots import moved_shots
from rsfdeblend.acquisition.moves import scrambled
from rsfdeblend.acquisition.schedules import draw_schedule
from rsfdeblend.synthetic.events import Linear


def shortest_wait(times, guns):
    return min(np.diff(np.sort(times[guns == gun])).min() for gun in np.unique(guns))


def test_without_dither_a_triple_source_fires_at_its_planned_points():
    plan = sail_plan(6, 12.5, 2.5, guns=3, separation=40, dither=0)
    assert plan.times.tolist() == [0, 5, 10, 15, 20, 25]
    assert plan.x.tolist() == [-31.25, -18.75, -6.25, 6.25, 18.75, 31.25]
    assert plan.y.tolist() == [-40, 0, 40] * 2
    assert plan.gun.tolist() == [1, 2, 3] * 2


@pytest.mark.parametrize("distribution", ["dithered", "uniform", "exponential", "normal"])
def test_every_shot_lies_where_its_vessel_is_at_that_time(distribution):
    design = {"guns": 2, "vessels": 2, "sources": 2, "zigzag": True, "dither": 1, "start": 1e6}
    plan = sail_plan((4, 30), 12.5, 2.5, distribution=distribution, **design)
    heading = np.array([1, -1, 1, -1])[:, None]
    sailed = plan.x - heading * 2.5 * plan.times
    assert np.ptp(sailed, axis=(0, 2)).max() < 1e-6
    assert np.unique(plan.y).tolist() == list(range(-175, 176, 50))
    assert len(np.unique(plan.gun)) == 8
    first = np.where(heading[:, 0] > 0, plan.x[..., 0], -plan.x[..., -1])
    assert abs(first + 14.5 * 12.5).max() <= 2.5 / 2


@pytest.mark.parametrize("distribution", ["dithered", "uniform", "exponential"])
@pytest.mark.parametrize("guns", [2, 3])
def test_no_gun_fires_before_it_has_recharged(distribution, guns):
    design = {"guns": guns, "vessels": 2, "dither": 4, "distribution": distribution}
    recharge = 4 * guns - 1
    plan, free = (sail_plan(301, 10, 2.5, gap=gap, **design) for gap in (recharge, 0))
    assert shortest_wait(free.times, free.gun) < recharge <= shortest_wait(plan.times, plan.gun)
    assert np.diff(plan.times[:150]).min() < 2  # the guns do not wait for each other
    with pytest.raises(InputError, match=f"fires every {4 * guns} s.*recharge"):
        sail_plan(301, 10, 2.5, gap=4 * guns + 0.1, **design)


def test_moves_keep_each_guns_recharge_time():
    drawn = draw_schedule(60, 2, guns=2, dither=4, gap=3)
    for seed in range(5):
        assert shortest_wait(scrambled(drawn, seed).times, drawn.shot_sources) >= 3


@pytest.mark.parametrize("kind", ["node", "compressive", "coil", "grid", "streamer"])
def test_field_surveys_keep_the_recharge_time(kind):
    free, shots = (make_survey(kind, nx=30, ny=4, recharge=one).shots for one in (0, 1.7))
    assert shortest_wait(free.time, free.gun) < 1.7 <= shortest_wait(shots.time, shots.gun)
    with pytest.raises(InputError, match="fires every 2 s"):
        make_survey(kind, nx=30, ny=4, recharge=2.1)


def line_and_moved(kind, **survey):
    places = np.arange(48) + np.random.default_rng(0).uniform(-0.4, 0.4, 48)
    line = make_survey(kind, nx=48, nt=400, **survey)
    x = (places - 23.5) * line.geometry.dx
    moved = make_survey(kind, nt=400, **survey | {"sx": x, "events": line.events})
    return line.traces(), places, moved.traces()


def test_an_unaliased_line_is_moved_exactly_up_to_its_ends():
    line, places, exact = line_and_moved("hyperbolic")
    assert decibels(exact, line) < 25
    assert decibels(exact, moved_shots(line, places)) > 60


@pytest.mark.parametrize("slope", [6.6e-4, -6.6e-4])
def test_the_steep_reading_moves_an_aliased_wave_in_water(slope):
    line, places, exact = line_and_moved("linear", dx=25, events=[Linear(0.8, slope)])
    gentle, steep = (moved_shots(line, places, one) for one in (0, 25 / 1500 / 0.004))
    # Near 30 Hz, where it meets its alias at Nyquist, neither reading can be right.
    assert decibels(exact, steep) > decibels(exact, gentle) + 6
