"""Separation end to end. The data are wavelets placed on the clock, with no blending operator."""

import numpy as np
import pytest

from blended import CARPET, LINE, NT, Survey, carpet, dithered, line, spread
from numerics import DT, GUARD_FILLS, Guards, decibels, events, noise, ricker
from rsfdeblend.acquisition.blending import Blending
from rsfdeblend.acquisition.recording import Acquisition
from rsfdeblend.errors import InputError
from rsfdeblend.methods.rank import deblend_rank

SETTINGS = {
    "ssa": (LINE, {}),
    "svd": (LINE, {"reduce": "svd"}),
    "rqrd": (LINE, {"reduce": "rqrd"}),
    "rank svd": (LINE, {"rank": 2}),
    "rank rqrd": (LINE, {"rank": (2, 4), "reduce": "rqrd"}),
    "mssa": (carpet(5, 7), {}),
    "eigen": (carpet(5, 7), {"method": "eigen"}),
    "eigen line": (spread((25, 25)), {"method": "eigen", "along": (0, 1)}),
}
each_setting = pytest.mark.parametrize(("survey", "keys"), SETTINGS.values(), ids=SETTINGS)


@pytest.mark.parametrize(
    ("keys", "least"),
    [
        ({}, 50),
        ({"statics": False}, 50),
        ({"niter": 20}, 34),
        ({"window": (96, 15)}, 48),
        ({"reduce": "svd", "niter": 20}, 36),
        ({"reduce": "rqrd", "niter": 20}, 36),
        ({"rank": 2, "reduce": "svd"}, 28),
        ({"rank": (1, 3), "reduce": "svd"}, 36),
        ({"rank": 4, "reduce": "rqrd"}, 34),
        ({"rank": (3, 6), "reduce": "rqrd"}, 44),
    ],
    ids=str,
)
def test_ssa_separates_a_line(keys, least):
    assert LINE.quality(**keys) > least


@pytest.mark.parametrize(
    ("keys", "least"),
    [
        ({"niter": 20}, 30),
        ({"rank": (2, 6), "reduce": "rqrd", "niter": 12}, 36),
        ({"method": "eigen"}, 45),
        ({"method": "eigen", "rank": 2}, 25),
        ({"rank": 2, "niter": 12}, 20),
        ({"method": "eigen", "rank": (2, 5), "reduce": "rqrd", "window": (96,)}, 25),
    ],
    ids=str,
)
def test_mssa_and_eigenimages_separate_a_grid(keys, least):
    assert CARPET.quality(**keys) > least


def test_mssa_on_three_axes():
    assert carpet(3, 4, 5).quality(niter=12, window=(32, 4)) > 10


@pytest.mark.parametrize("steps", [(25, 25), (12.5, 25), (25, 10), (25, -25), (-12.5, 25)])
def test_eigenimages_separate_a_line_in_midpoint_offset(steps):
    assert spread(steps).quality(method="eigen", along=(0, 1), spacing=steps, niter=20) > 16


def test_the_sign_of_the_spacing_counts():
    survey, keys = spread((25, -25)), {"method": "eigen", "along": (0, 1), "niter": 20}
    assert survey.quality(spacing=(25, -25), **keys) > survey.quality(spacing=(25, 25), **keys) + 2


def test_the_blended_data_are_far_from_those_answers():
    for survey in LINE, CARPET, spread((25, 25)):
        assert decibels(survey.shots, survey.combed()[0]) < 3


@pytest.mark.parametrize("reduce", ["svd", "rqrd"])
def test_a_full_rank_filters_nothing_so_the_record_is_shared_evenly(reduce):
    times = np.round(LINE.times / DT) * DT
    data, acquisition = Survey(LINE.arrivals, times).combed()
    clock = times[:, None] + DT * (np.arange(NT) + 0.5)
    fold = ((clock[..., None] > times) & (clock[..., None] < times + NT * DT)).sum(axis=2)
    made = deblend_rank(data, acquisition, rank=99, reduce=reduce, niter=2).shots
    assert decibels(data / fold, made) > 90


@each_setting
def test_the_result_honours_the_record_even_when_cut_short(survey, keys):
    on_grid = Survey(survey.arrivals, np.round(survey.times / DT) * DT)
    data, acquisition = on_grid.continuous()
    shots = deblend_rank(data, acquisition, niter=2, **keys).shots
    assert decibels(data, acquisition.blending.forward(shots)) > 100


def test_combed_traces_separate():
    assert decibels(LINE.shots, deblend_rank(*LINE.combed()).shots) > 50


@pytest.mark.parametrize(("step", "length"), [(250, 250), (37, 37), (200, 330)])
def test_chunks_in_any_order_give_what_one_continuous_trace_gives(step, length):
    starts = LINE.times.min() + DT * np.random.default_rng(0).permutation(
        range(0, LINE.length, step)
    )
    acquisition = Acquisition(LINE.times, NT, DT, starts, length)
    chunked = deblend_rank(LINE.record(starts, length), acquisition, niter=15).shots
    assert decibels(deblend_rank(*LINE.continuous(), niter=15).shots, chunked) > 70


def test_supershots_give_what_one_continuous_trace_gives():
    starts = 50 + 3.0013 * np.arange(20)
    delays = np.random.default_rng(0).uniform(0, 0.3, 40)
    survey = Survey(line(40).arrivals, np.tile(starts, 2) + delays)
    acquisition = Acquisition(survey.times, NT, DT, starts, 200)
    made = deblend_rank(survey.record(starts, 200), acquisition, niter=30).shots
    assert decibels(survey.shots, made) > 45
    assert decibels(deblend_rank(*survey.continuous(), niter=30).shots, made) > 40


@pytest.mark.parametrize("beside", [0, 1e-9, -1e-9, 1e-3, -1e-3, 0.5])
@pytest.mark.parametrize("form", [Survey.continuous, Survey.combed])
def test_a_last_shot_on_beside_and_between_samples(beside, form):
    times = np.sort(LINE.times)
    times[-1] = times[0] + DT * (np.round((times[-2] - times[0]) / DT) + 30 + beside)
    made = deblend_rank(*form(Survey(LINE.arrivals, times)), niter=30).shots
    assert decibels(LINE.shots[-1], made[-1]) > 40


@each_setting
def test_zeros_give_zeros(survey, keys):
    data, acquisition = survey.combed()
    shots = deblend_rank(0 * data, acquisition, **keys).shots
    np.testing.assert_array_equal(shots, np.zeros(data.shape, np.float32), strict=True)


@pytest.mark.parametrize("scale", [1e-12, 1e-5, -1, 1e12])
def test_the_defaults_serve_any_amplitude(scale):
    data, acquisition = LINE.continuous()
    made = deblend_rank(scale * data, acquisition).shots
    assert decibels(scale * LINE.shots, made) == pytest.approx(LINE.quality(), abs=2)


@each_setting
def test_every_setting_scales_with_the_data(survey, keys):
    data, acquisition = survey.continuous()
    small, large = (
        deblend_rank(scale * data, acquisition, niter=3, **keys).shots / scale
        for scale in (1e-12, 1e12)
    )
    assert decibels(small, large) > 60


@pytest.mark.parametrize("fill", GUARD_FILLS)
@pytest.mark.parametrize(
    "shape", [(1, 1), (1, 50), (7, 1), (2, 3), (1, 1, 1), (1, 5, 17), (3, 2, 33)]
)
@pytest.mark.parametrize(
    "keys", [{}, {"rank": 2}, {"reduce": "rqrd"}, {"method": "eigen"}], ids=str
)
def test_tiny_gathers_stay_in_bounds_and_honour_the_record(shape, keys, fill, monkeypatch):
    guards = Guards(fill)
    guards.replace_allocator(monkeypatch)
    if "method" in keys and len(shape) == 2:
        shape = (shape[0], 1, shape[1])
    *axes, nt = shape
    times = DT * (np.arange(np.prod(axes)).reshape(axes) * nt // 2)
    operator = Blending(times, nt, DT)
    data = guards.around(operator.adjoint(operator.forward(noise(*shape))))
    shots = deblend_rank(data, Acquisition(times, nt, DT), niter=4, **keys).shots
    assert decibels(data, operator.adjoint(operator.forward(shots))) > 100
    guards.assert_intact()


@pytest.mark.parametrize("shape", [(1,), (1, 1), (1, 77), (5, 33), (2, 3, 9)])
def test_shots_that_do_not_overlap_come_back_as_they_are(shape):
    data, times = noise(*shape), 1.2345 * np.arange(np.prod(shape[:-1])).reshape(shape[:-1])
    assert decibels(data, deblend_rank(data, Acquisition(times, shape[-1], DT)).shots) > 100


@pytest.mark.parametrize("form", [Survey.continuous, Survey.combed])
def test_missing_shots_are_reconstructed_receiver_by_receiver(form):
    survey = Survey(np.stack([LINE.arrivals, LINE.arrivals[:, ::-1]], axis=1), LINE.times)
    mask = np.ones((2, 41), int)
    mask[0, [7, 20, 21]] = mask[1, [12, 30]] = 0
    data, acquisition = form(Survey(np.where(mask, survey.arrivals, 1e3), survey.times))
    if acquisition.combed:
        data[mask == 0] = np.nan
    made = deblend_rank(data, acquisition, mask=mask).shots
    assert decibels(survey.shots[mask == 0], made[mask == 0]) > 45
    assert decibels(survey.shots, made) > 45


@pytest.mark.parametrize("rubbish", [1e6, np.nan])
def test_the_span_of_a_bad_shot_is_ignored(rubbish):
    data, acquisition = LINE.continuous()
    mask = np.where(np.arange(41) == 17, -1, 1)
    expected = deblend_rank(data, acquisition, mask=mask).shots
    first = int(np.ceil((LINE.times[17] - LINE.times.min()) / DT))
    data[first : first + NT - 1] = rubbish
    np.testing.assert_array_equal(deblend_rank(data, acquisition, mask=mask).shots, expected)
    assert decibels(LINE.shots, expected) > 45


def test_a_burst_in_the_span_of_a_bad_shot_is_ignored_in_combed_traces():
    data, acquisition = LINE.combed()
    mask = np.where(np.arange(41) == 17, -1, 1)
    expected = decibels(LINE.shots, deblend_rank(data, acquisition, mask=mask).shots)
    after_firing = LINE.times[:, None] + DT * np.arange(NT) - LINE.times[17]
    data += 1e3 * np.cos(400 * after_firing) * (abs(after_firing / DT - 59.5) <= 59.5)
    assert decibels(LINE.shots, deblend_rank(data, acquisition, mask=mask).shots) > expected - 3


@pytest.mark.parametrize("status", [0, -1])
@pytest.mark.parametrize("form", [Survey.continuous, Survey.combed])
def test_without_a_live_shot_the_result_is_zero(status, form):
    shots = deblend_rank(*form(LINE), mask=np.full(41, status)).shots
    np.testing.assert_array_equal(shots, np.zeros((41, NT)))


def test_a_record_that_no_shot_reaches_gives_zeros():
    shots = deblend_rank(noise(50), Acquisition(LINE.times, NT, DT, 0.0, 50)).shots
    np.testing.assert_array_equal(shots, np.zeros((41, NT)))


def test_statics_help_where_shots_differ_and_stay_in_the_result():
    random = np.random.default_rng(2)
    shots = events(LINE.arrivals + random.normal(0, 0.001, 41), NT) * random.normal(
        1, 0.15, (41, 1)
    )
    acquisition = LINE.continuous()[1]
    data = acquisition.blending.forward(shots)
    without, with_them = (
        decibels(shots, deblend_rank(data, acquisition, statics=statics).shots)
        for statics in (False, True)
    )
    assert with_them > without + 2


def test_only_the_band_is_separated():
    def wavelets(arrivals, hertz):
        lag = DT * np.arange(NT) - arrivals[:, None]
        return ricker(lag, 6) * np.cos(2 * np.pi * hertz * lag)

    low, high = (
        wavelets(0.2 + 0.001 * np.arange(41), 25),
        wavelets(0.27 - 0.001 * np.arange(41), 75),
    )
    acquisition = LINE.continuous()[1]

    def quality(shots, **band):
        data = acquisition.blending.forward(shots)
        return decibels(shots, deblend_rank(data, acquisition, niter=30, **band).shots)

    assert min(quality(low, fmax=50), quality(high, fmin=50)) > 30
    assert max(quality(low, fmin=60), quality(high, fmax=40)) < 15


@pytest.mark.parametrize("keys", [{}, {"rank": 2}], ids=str)
def test_tolerance_ends_the_iterations_at_that_misfit(keys):
    misfit = deblend_rank(*LINE.continuous(), tolerance=0.15, **keys).misfit
    assert misfit[-1] <= 0.15 < misfit[:-1].min()


@pytest.mark.parametrize("keys", [{}, {"rank": 2}], ids=str)
@pytest.mark.parametrize("niter", [1, 4])
def test_niter_is_kept_and_reported(keys, niter):
    calls = []
    result = deblend_rank(
        *LINE.continuous(), niter=niter, progress=lambda *counts: calls.append(counts), **keys
    )
    assert len(result.misfit) == niter
    assert calls == [(k + 1, niter) for k in range(niter)]


@each_setting
def test_the_bytes_depend_on_the_seed_but_not_on_the_threads(survey, keys):
    problem = survey.combed()

    def result(**more):
        made = deblend_rank(*problem, niter=3, **keys, **more)
        return made.shots.tobytes(), made.misfit.tobytes()

    assert result() == result(threads=2) == result(threads=5) != result(seed=1)


def test_threads_change_no_byte_of_a_gather_that_is_filtered_in_parts():
    acquisition = Acquisition(dithered(150) * 8, 1001, DT)
    data, mask = noise(150, 1001), np.arange(150) % 9 > 0
    one, three = (
        deblend_rank(data, acquisition, mask=mask, window=(96,), niter=3, threads=n) for n in (1, 3)
    )
    assert one.shots.tobytes() == three.shots.tobytes()


@pytest.mark.parametrize("form", [Survey.continuous, Survey.combed])
def test_inputs_are_left_unchanged_and_an_acquisition_serves_again(form):
    (data, acquisition), mask = form(LINE), np.int8(np.arange(41) % 7 > 0)
    before = [array.copy() for array in (data, mask, acquisition.times)]
    first = deblend_rank(data, acquisition, niter=3).shots
    deblend_rank(data, acquisition, mask=mask, niter=3)
    np.testing.assert_equal([data, mask, acquisition.times], before)
    np.testing.assert_array_equal(deblend_rank(data, acquisition, niter=3).shots, first)


def test_a_numpy_integer_serves_as_a_rank():
    ours, numpys = (deblend_rank(*LINE.combed(), rank=k, niter=1).shots for k in (2, np.int64(2)))
    np.testing.assert_array_equal(numpys, ours)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"method": "pca"}, "method must"),
        ({"reduce": "qr"}, "reduce must"),
        ({"method": "eigen"}, "two coherent axes"),
        ({"rank": 0}, "rank must"),
        ({"rank": (3, 2)}, "rank must"),
        ({"niter": 0}, "niter"),
        ({"momentum": 1.0}, "momentum"),
        ({"fmin": 125.0}, "Nyquist"),
        ({"fmin": 30.0, "fmax": 20.0}, "fmax"),
        ({"along": (1,)}, "along"),
        ({"along": (0, -2)}, "along"),
        ({"window": (32, 0)}, "window"),
        ({"window": (99999,)}, "window"),
        ({"window": (32, 8, 8)}, "window"),
    ],
    ids=str,
)
def test_bad_settings_are_refused(keys, cause):
    with pytest.raises(InputError, match=cause):
        deblend_rank(*LINE.combed(), **keys)


def test_a_matrix_too_large_to_store_is_refused():
    acquisition = Acquisition(np.arange(200 * 200.0).reshape(200, 200), 1, DT)
    with pytest.raises(InputError, match="reduce window="):
        deblend_rank(np.ones((200, 200, 1)), acquisition, window=(32, 200), reduce="svd")
