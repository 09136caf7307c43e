"""The audit of single shots where they cover an area, on a grid or on none."""

from functools import cache

import numpy as np
import pytest

import rsfdeblend
from blended import Survey
from numerics import DT
from rsfdeblend.acquisition.recording import Acquisition
from rsfdeblend.acquisition.shot_map import ShotMap
from rsfdeblend.methods.analysis.local_surface import surface_weights
from rsfdeblend.methods.analysis.traveltimes import traveltimes
from rsfdeblend.methods.audit.heard import Heard
from rsfdeblend.methods.audit.shots import check_shots

NT, COUNT = 200, 128


@cache
def survey(kind):
    made = rsfdeblend.make_survey(kind, nx=16, ny=8, nr=4, nt=NT, noise=0.002)
    return made.times - made.times.min() + 2, made.sources.x + 1j * made.sources.y, made.traces()


def recorded(times, traces):
    return Acquisition(times, NT, DT, 0.0, round(times.max() / DT) + 4 * NT).data_of(traces)


def checked(recording, log, places=None):
    given = Acquisition(log, NT, DT, 0.0, recording.shape[-1])
    given = given.located(None if places is None else ShotMap(places, (0,)))
    rows, along = np.arange(log.size).reshape(log.shape), tuple(range(log.ndim))
    return check_shots([Heard(one, given, rows, along) for one in recording], log.size)


def changes(found):
    return np.count_nonzero(found.shifts) + found.unfired.sum() + found.added_after.size


def scattered(count):
    x, y = np.random.default_rng(0).uniform(0, 300, (2, count))
    return x + 1j * y


def test_the_surface_through_the_neighbours_holds_a_quadratic_but_not_the_shot_itself():
    places = scattered(100)
    values = 1e-4 * (places.real - 90) ** 2 - 2e-4 * places.real * places.imag + 0.1 * places.imag
    weights = surface_weights(places, places, np.arange(100))
    np.testing.assert_allclose(weights @ values, values, atol=0.005 * np.ptp(values))
    assert not weights.diagonal().any()


def test_traveltimes_come_from_correlations_and_a_shot_of_noise_has_none():
    places = scattered(100)
    arrivals = np.hypot(0.15, abs(places - 100 - 120j) / 1500)
    shots = np.float32(Survey(arrivals[None], np.arange(100.0)).shots)
    shots[40] = np.random.default_rng(1).standard_normal(shots.shape[1])
    times, is_sound = traveltimes(shots, places, 10.0)
    assert np.flatnonzero(~is_sound).tolist() == [40]
    assert np.ptp((DT * times - arrivals)[is_sound]) < 2e-4


@pytest.mark.parametrize(("kind", "size"), [("node", 0.0015), ("compressive", 0.003)])
def test_jitter_loses_two_thirds_of_its_size(kind, size):
    times, places, traces = survey(kind)
    errors = size * np.random.default_rng(2).standard_normal(COUNT)
    found = checked(recorded(times, traces), times + errors, places)
    assert found.jitter == pytest.approx(errors.std(), rel=0.15)
    assert (errors + found.shifts).std() < errors.std() / 3


def test_both_axes_of_a_grid_without_places_pin_its_jitter():
    times, places, traces = survey("grid")
    steps = (places - places[0]) / (places[2] - places[0])
    cells = np.lexsort((steps.real, steps.imag.round(1))).reshape(8, 16)
    errors = 0.002 * np.random.default_rng(3).standard_normal(cells.shape)
    found = checked(recorded(times, traces), times[cells] + errors)
    assert (errors.ravel() + found.shifts).std() < errors.std() / 3


def test_single_errors_of_a_few_ms_are_mended_and_no_other_time_changes():
    times, places, traces = survey("compressive")
    errors = np.zeros(COUNT)
    errors[[12, 45, 70, 105]] = 0.004, -0.008, 0.02, -0.005
    found = checked(recorded(times, traces), times + errors, places)
    np.testing.assert_allclose(found.shifts, -errors, atol=5e-4)
    np.testing.assert_array_equal(found.shifts != 0, errors != 0)


@pytest.mark.parametrize("cause", ["tides", "one tide", "guns", "navigation"])
def test_statics_and_rough_places_change_no_time(cause):
    times, places, traces = survey("node")
    rng, shot = np.random.default_rng(4), np.arange(COUNT)
    statics = {
        "tides": rng.normal(0, 0.004, 4)[shot // 32],
        "one tide": 0.006 * (shot // 32 == 2),
        "guns": 0.005 * (shot % 2),
    }.get(cause, 0)
    places = places + (cause == "navigation") * ([1, 1j] @ rng.standard_normal((2, COUNT)))
    found = checked(recorded(times + statics, traces), times, places)
    assert changes(found) == 0


def test_an_unlogged_shot_gets_its_time_and_its_place_on_its_own_guns_line(tmp_path):
    times, places, traces = survey("node")
    table = np.column_stack([times, places.real, places.imag])
    log, mended = tmp_path / "log.csv", tmp_path / "mended.csv"
    lacking = np.delete(table, [41, 84], axis=0)
    np.savetxt(log, lacking, "%.6f", ",", header="time,easting,northing", comments="")
    rsfdeblend.shotcheck(recorded(times, traces), log, DT, nt=NT, tref=0.0, olog=mended, threads=1)
    found = np.loadtxt(mended, delimiter=",", skiprows=1, usecols=(0, 2, 3))
    np.testing.assert_allclose(found[:, 0], times, atol=1.5e-3)
    assert abs(found[:, 1] + 1j * found[:, 2] - places).max() < 10  # m; the other gun is 37.5 off


def test_shots_that_drown_in_noise_change_no_time():
    times, places, traces = survey("node")
    noise = 0.1 * np.random.default_rng(5).standard_normal(traces.shape, np.float32)
    found = checked(recorded(times, traces + noise), times, places)
    assert changes(found) == 0
