import numpy as np
import pytest

from blended import CARPET, LINE, Survey, dithered, spread
from numerics import DT, decibels, events, noise
from rsfdeblend.errors import InputError
from rsfdeblend.filters.grid import TraceGrid
from rsfdeblend.filters.median import NmoMedian
from rsfdeblend.filters.prediction import Prediction
from rsfdeblend.filters.windows import Embedding, Windows
from rsfdeblend.kernels.team import ALONE
from rsfdeblend.methods.fxdecon import deblend_fxdecon
from rsfdeblend.methods.nmomedian import deblend_nmomedian

OFFSETS = 10.0 * np.arange(-15, 26)
HYPERBOLAS = Survey(np.hypot([[0.15], [0.35]], OFFSETS / [[1500], [2500]]), dithered(41))
VELOCITIES = {"vel": [1500, 1500, 2500], "t0": [0, 0.2, 0.3]}


def test_prediction_keeps_plane_waves_and_removes_most_noise():
    windows = Windows(TraceGrid.regular((32,), (0,)), Embedding.hankel((32,)))
    waves = np.exp(1j * np.outer([0.4, -1.1], np.arange(32))).sum(axis=0, keepdims=True)
    predict = Prediction(windows, 3).filtered
    assert decibels(waves, predict(np.complex64(waves), 1e-6)) > 80
    assert predict(np.complex64(noise(50, 32)), 1e-6).std() < 0.35


def test_without_moveout_the_median_is_the_running_median():
    traces, zeros = noise(16, 30), np.zeros(16)
    lines = np.array([[0, 1, 2, 3, 4, 5, 6, -1], [-1, 9, 10, 11, 12, 13, 14, 15]])
    made = traces.copy()
    NmoMedian(lines, zeros, np.arange(30) / 256, np.ones(30), 1 / 256, ALONE)(made, 5)
    for rows in lines[0, :-1], lines[1, 1:]:
        expected = [np.median(traces[rows[max(k - 2, 0) : k + 3]], axis=0) for k in range(7)]
        np.testing.assert_allclose(made[rows], expected, atol=1e-6)


def test_the_median_keeps_a_hyperbola_on_traces_that_start_late():
    event = np.float32(events([np.hypot(0.5, OFFSETS / 900) - 0.3], 120))
    made = event + (np.arange(41) == 20)[:, None] * noise(120)
    geometry = np.arange(41)[None], OFFSETS, 0.3 + DT * np.arange(120), np.full(120, 900.0)
    NmoMedian(*geometry, DT, ALONE)(made, 5)
    assert decibels(event, made) > 30


def test_fxdecon_separates_a_line():
    assert LINE.quality(deblend_fxdecon) > 12


def test_nmomedian_separates_with_the_right_velocities_only():
    right = HYPERBOLAS.quality(deblend_nmomedian, offsets=OFFSETS, **VELOCITIES)
    assert right > 25
    assert right > HYPERBOLAS.quality(deblend_nmomedian, offsets=OFFSETS, vel=700) + 8


def test_nmomedian_works_in_the_midpoint_gathers_of_a_line():
    offsets = 25.0 * np.subtract(*np.indices((14, 18)))
    keys = {"offsets": offsets - offsets.mean(), "vel": 1500, "along": (0, 1)}
    assert spread((25, 25)).quality(deblend_nmomedian, **keys) > 12


@pytest.mark.parametrize(
    ("method", "keys"),
    [(deblend_fxdecon, {"niter": 3}), (deblend_nmomedian, {"offsets": OFFSETS, **VELOCITIES})],
)
def test_threads_change_no_byte(method, keys):
    one, three = (method(*HYPERBOLAS.combed(), threads=n, **keys).shots for n in (1, 3))
    assert one.tobytes() == three.tobytes()


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"vel": 0}, "positive"),
        ({"vel": [1500, 1600]}, "t0="),
        ({"vel": [1500, 1600], "t0": [1, 0]}, "rising"),
        ({"length": 2}, "length"),
        ({"offsets": [1, 2]}, "offsets"),
        ({"offsets": np.nan}, "finite"),
    ],
    ids=str,
)
def test_nmomedian_refuses_bad_settings(keys, cause):
    with pytest.raises(InputError, match=cause):
        deblend_nmomedian(*LINE.combed(), **{"offsets": 0, "vel": 1500} | keys)


def test_fxdecon_refuses_two_axes():
    with pytest.raises(InputError, match="one axis"):
        deblend_fxdecon(*CARPET.combed())


def test_picked_velocities_serve_nearly_as_well_as_the_true_ones():
    offsets, t0, vel = 12.0 * np.arange(60), (0.08, 0.2, 0.33), (1700, 2200, 2800)
    arrivals = [np.hypot(time, offsets / speed) for time, speed in zip(t0, vel, strict=True)]
    survey = Survey(np.array(arrivals), dithered(60))
    true, picked, wrong = (
        survey.quality(deblend_nmomedian, offsets=offsets, **keys)
        for keys in ({"vel": vel, "t0": t0}, {"vel": (1200, 5000), "pick": True}, {"vel": 1200})
    )
    assert picked > true - 3 > wrong
    with pytest.raises(InputError, match="vel=lowest,highest"):
        survey.quality(deblend_nmomedian, offsets=offsets, vel=1500, pick=True)
