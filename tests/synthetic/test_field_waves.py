import numpy as np
import pytest

from rsfdeblend import InputError, make_survey
from rsfdeblend.synthetic.events import Points
from rsfdeblend.synthetic.field.kinds import FIELD_KINDS
from rsfdeblend.synthetic.field.waves import Horizon, Scatterer
from rsfdeblend.synthetic.wavelets import ricker


def at(x, y=0.0, z=0.0):
    return Points(*np.atleast_1d(float(x), float(y), float(z)))


def test_a_node_hears_the_direct_wave_its_ghost_and_the_first_multiple_on_time():
    survey = make_survey("node", frequency=40)
    trace = survey.traces_at(*map(survey.frame.to_map, (at(120, 160, 8), at(0, 0, 300))))[0]
    time = 0.004 * np.arange(500)

    def ghosted(depth):
        paths = np.hypot(200, depth - 8), np.hypot(200, depth + 8)
        up, down = (300 / path * ricker(time - path / 1500, 40) for path in paths)
        return up - down

    np.testing.assert_allclose(trace[:90], ghosted(300)[:90], atol=1e-5)
    # The first reflection follows closely.
    np.testing.assert_allclose(trace[140:155], -0.35 * ghosted(900)[140:155], atol=1e-4)


def test_a_flat_horizon_and_a_diffractor_have_their_textbook_times():
    time, height = Horizon(0.8, 2000, 0.5).arrival(at(-600), at(600))
    assert (time, height) == (pytest.approx([1.0]), pytest.approx([0.5]))
    assert Horizon(0.8, 1500, 1, in_water=0.4).arrival(at(750), at(0)).time == pytest.approx([1.3])
    point = Scatterer(0.8, 2000, 1, 100, 50)
    assert point.arrival(at(100, 650), at(100, 50)).time == pytest.approx([0.9])


def test_a_horizon_dips_at_its_point_of_reflection():
    horizon, flat = Horizon(1.0, 2000, 1, px=1e-5, py=-2e-5), Horizon(1.0, 2000, 1)
    assert horizon.arrival(at(100, 200), at(100, 200)).time == pytest.approx([0.997], abs=1e-6)
    # 0.5 s down and 0.25 s up: two thirds of the way to the receiver.
    ends = at(-200), at(100, 0, 375)
    assert horizon.arrival(*ends).time == pytest.approx(flat.arrival(*ends).time)


@pytest.mark.parametrize("kind", ["node", "streamer"])
def test_late_arrivals_are_30_to_40_db_down(kind):
    traces = np.abs(make_survey(kind, nr=1).traces())
    assert -40 < 20 * np.log10(traces[:, 375:].max() / traces.max()) < -30


def test_the_node_gather_is_partly_aliased():
    power = (np.abs(np.fft.rfft(make_survey("grid").traces())) ** 2).sum(axis=0)
    aliased = np.fft.rfftfreq(500, 0.004) > 1500 / (2 * 37.5)
    assert 0.05 < power[aliased].sum() / power.sum() < 0.2


def test_on_land_one_trace_swamps_the_gather_and_ground_roll_rules_the_near_offsets():
    survey = make_survey("land")
    energy = (survey.traces() ** 2).sum(axis=-1)
    assert (energy.max(axis=1) > 0.7 * energy.sum(axis=1)).all()
    trace = survey.traces_at(*map(survey.frame.to_map, (at(150), at(0))))[0]
    assert 150 / 650 < 0.004 * np.abs(trace).argmax() - 0.1 < 150 / 400


@pytest.mark.parametrize("kind", FIELD_KINDS)
def test_traces_depend_only_on_the_stored_places(kind):
    survey = make_survey(kind, nt=128, nx=6, ny=2, nr=2)
    traces = survey.traces().reshape(-1, 128)
    assert np.array_equal(np.concatenate(list(survey.blocks(500))), traces)
    places = np.round(survey.locate(np.arange(survey.count)), 2)
    assert np.array_equal(survey.traces_at(Points(*places[0]), Points(*places[1])), traces)


def test_coordinates_broadcast_and_give_the_truth_on_a_grid():
    node, grid = (
        make_survey(kind, nt=128, nx=5, ny=4, noise=n) for kind, n in [("node", 1), ("grid", 0)]
    )
    x, y = 37.5 * (np.arange(5) - 2), 37.5 * (np.arange(4)[:, None] - 1.5)
    truth = node.traces_at(node.frame.as_stored(Points(x, y, 8.0)), node.locate(np.array([0]))[1])
    ordered = grid.traces()[np.lexsort((grid.shots.x, grid.shots.y))]
    assert np.array_equal(truth, ordered.reshape(4, 5, 128))


@pytest.mark.parametrize(("x", "cause"), [(np.zeros(3), "broadcast"), (np.nan, "source=")])
def test_bad_places_are_refused(x, cause):
    with pytest.raises(InputError, match=cause):
        make_survey("node", nx=2).traces_at(Points(x, np.zeros(2), 8), at(0))
