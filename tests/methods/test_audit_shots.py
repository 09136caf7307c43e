"""Single wrong times, jitter, and unfired and unlogged shots, on records made without operators."""

from pathlib import Path

import numpy as np
import pytest

import rsfdeblend
from blended import NT, Survey, dithered
from coded import sweep
from field import delivery
from numerics import DT, noise
from rsfdeblend.acquisition.blending import Blending
from rsfdeblend.acquisition.codes import Codes
from rsfdeblend.acquisition.recording import Acquisition
from rsfdeblend.methods.audit.heard import Heard
from rsfdeblend.methods.audit.shots import check_shots

COUNT = 48
OFFSETS = 12.0 * np.arange(COUNT) - np.linspace(50, 500, 6)[:, None]
ARRIVALS = np.array(
    [np.hypot(t0, OFFSETS / v) for t0, v in ((0.1, 2400), (0.22, 2800), (0.35, 3500))]
)
TIMES = dithered(COUNT) - 98.5
LENGTH = round(TIMES.max() / DT) + 2 * NT
SHARED = Path(__file__).parents[3] / "shared" / "data"


def record(fired=slice(None)):
    clean = Survey(ARRIVALS[..., fired], TIMES[fired]).record(0.0, LENGTH)
    return clean + np.float32(0.03 * noise(*clean.shape))


def checked(recording, log, nt=NT, dt=DT, codes=None):
    given = Acquisition(log, nt, dt, 0.0, recording.shape[-1], codes)
    return check_shots(
        [Heard(one, given, np.arange(len(log)), (0,)) for one in recording], len(log)
    )


def raises_no_alarm(found):
    return not (
        found.shifts.any() or found.unfired.any() or found.added_after.size or found.doubted
    )


def test_right_times_stay_as_they_are():
    assert raises_no_alarm(checked(record(), TIMES))


ERRORS = np.zeros(COUNT)
ERRORS[[6, 17, 18, 30, 41]] = 0.007, -0.06, 0.11, 0.9, -0.5


def test_single_wrong_times_are_found_from_a_few_ms_to_a_second():
    found = checked(record(), TIMES + ERRORS)
    np.testing.assert_allclose(found.shifts, -ERRORS, atol=7e-4)
    np.testing.assert_array_equal(found.shifts != 0, ERRORS != 0)
    np.testing.assert_array_equal(found.confidence > 0.5, ERRORS != 0)
    assert not found.unfired.any()
    assert not found.added_after.size
    assert not found.jitter


def test_they_are_found_under_a_sweep():
    codes = Codes(signatures=sweep(300))
    shots = Survey(ARRIVALS, TIMES).shots
    recording = Blending(TIMES, NT, DT, 0.0, LENGTH + 300, codes).forward(shots)
    errors = ERRORS * (abs(ERRORS) > 0.1)
    np.testing.assert_allclose(
        checked(recording, TIMES + errors, codes=codes).shifts, -errors, atol=1.5e-3
    )


def test_one_receiver_shows_only_what_no_static_could_be():
    found = checked(record()[2:3], TIMES + ERRORS)
    np.testing.assert_allclose(found.shifts, -ERRORS * (abs(ERRORS) > 0.01), atol=2e-3)


def test_jitter_loses_over_half_of_its_size():
    errors = np.random.default_rng(4).uniform(-0.006, 0.006, COUNT)
    found = checked(record(), TIMES + errors)
    assert found.jitter == pytest.approx(errors.std(), rel=0.3)
    assert (errors + found.shifts).std() < errors.std() / 2


def test_shots_that_never_fired_are_named():
    found = checked(record(np.delete(np.arange(COUNT), [11, 33])), TIMES)
    assert np.flatnonzero(found.unfired).tolist() == [11, 33]
    assert not found.shifts.any()
    assert not found.added_after.size


def test_shots_that_the_log_lacks_get_their_times():
    log = np.delete(TIMES, [11, 33])
    found = checked(record(), log)
    added = np.sort(log[found.added_after] + found.added_delays)
    np.testing.assert_allclose(added, TIMES[[11, 33]], atol=1.5e-3)
    assert not found.shifts.any()
    assert not found.unfired.any()


def test_the_wrong_times_of_the_shots_nearest_to_nodes_are_mended(tmp_path):
    survey = rsfdeblend.make_survey("node", nx=20, ny=10, nr=6, nt=250)
    times, (x, y, _) = survey.times - survey.times.min(), survey.sources
    recording = rsfdeblend.blend(survey.traces(), times, DT, tref=-1.0)
    errors = np.zeros(len(times))
    errors[[59, 76]] = 0.2
    log = tmp_path / "log.csv"
    table = np.column_stack([times + errors, x, y])
    np.savetxt(log, table, "%.6f", ",", header="time,easting,northing", comments="")
    right = rsfdeblend.shotcheck(recording, log, threads=1)
    np.testing.assert_allclose(right, times, atol=2e-3)


@pytest.mark.parametrize(("kind", "nt"), [("node", 300), ("node", 600), ("coil", 600)])
@pytest.mark.filterwarnings("error:a shot that is not in the log")
def test_the_ends_and_crossings_of_sail_lines_change_no_time(tmp_path, kind, nt):
    survey = delivery(kind, nr=4, nt=nt)
    rows = zip(survey.times.tolist(), survey.points.tolist(), strict=True)
    lines = (f"{time!r},{point.real},{point.imag}\n" for time, point in rows)
    (tmp_path / "log.csv").write_text("time,x,y\n" + "".join(lines))
    recording = rsfdeblend.blend(survey.survey.traces(), survey.times, survey.dt)
    found = rsfdeblend.shotcheck(recording, tmp_path / "log.csv")
    np.testing.assert_array_equal(np.ravel(found), survey.times)


@pytest.mark.skipif(not SHARED.is_dir(), reason="the field gathers are not part of the project")
@pytest.mark.parametrize(
    ("name", "dt"),
    [
        *[(name, 0.004) for name in ("mobil_crg", "gom_shot", "gom_cmp_nmo", "marine_line")],
        *[("stratton_shot", 0.003), ("obs_3c", 0.005), ("soda_line", 0.001)],
    ],
)
def test_field_data_with_a_right_log_raise_no_alarm(name, dt):
    shots = np.load(SHARED / f"{name}.npy")
    shots = shots.reshape(-1, *shots.shape[-2:])
    shots, (count, nt) = shots[:: len(shots) // 16 + 1], shots.shape[1:]
    times = nt * dt / 2 * (np.arange(count) + np.random.default_rng(11).uniform(0, 1, count))
    assert raises_no_alarm(checked(Blending(times, nt, dt, 0.0).forward(shots), times, nt, dt))


def crossing(seed):
    shot = np.arange(COUNT)
    times = 1 + NT * DT / 2 * (shot + np.random.default_rng(seed).uniform(0, 1, COUNT))
    arrivals = np.array([0.1 + 0.0058 * shot, 0.39 - 0.005 * shot])
    return Survey(arrivals, times).record(0.0, LENGTH)[None], times


@pytest.mark.parametrize("seed", range(4))
def test_crossing_events_move_no_right_time_at_a_single_receiver(seed):
    recording, times = crossing(seed)
    assert not checked(recording, times).shifts.any()


@pytest.mark.parametrize("seed", range(3))
def test_crossing_events_are_no_unlogged_shots(seed):
    shots = rsfdeblend.make_survey("linear").traces()
    times = rsfdeblend.firing_times(len(shots), 0.5, seed=seed) + 1
    recording = np.asarray(rsfdeblend.blend(shots, times, DT, tref=0))[None]
    assert not checked(recording, times, shots.shape[-1]).added_after.size


def test_a_wrong_time_is_found_where_events_cross():
    recording, times = crossing(0)
    errors = 0.09 * (np.arange(COUNT) == 26)
    np.testing.assert_allclose(checked(recording, times + errors).shifts, -errors, atol=3e-3)


@pytest.mark.parametrize("seed", range(5, 9))
def test_jitter_is_found_whatever_its_draw_and_at_the_ends_too(seed):
    errors = np.random.default_rng(seed).uniform(-0.005, 0.005, COUNT)
    left = errors + checked(record(), TIMES + errors).shifts
    assert left.std() < errors.std() / 2
    assert abs(left).max() < 0.005


@pytest.mark.skipif(not SHARED.is_dir(), reason="the field gathers are not part of the project")
@pytest.mark.parametrize("receiver", [10, 25])
def test_one_swamped_land_receiver_moves_no_time(receiver):
    shots = np.load(SHARED / "soda_line.npy")[receiver : receiver + 1]
    times = 0.256 * (np.arange(48) + np.random.default_rng(2).uniform(0, 1, 48))
    recording = Blending(times, 512, 0.001, 0.0).forward(shots)
    assert not checked(recording, times, 512, 0.001).shifts.any()


@pytest.mark.parametrize("sources", [2, 3])
def test_sources_that_take_turns_are_no_jitter(sources):
    arrivals = ARRIVALS + 0.005 * (np.arange(COUNT) % sources)
    assert not checked(Survey(arrivals, TIMES).record(0.0, LENGTH), TIMES).shifts.any()
