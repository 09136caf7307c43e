"""Positions, axes and velocities that cannot be true are put right, or refused."""

import numpy as np
import pytest

import rsfdeblend
from numerics import decibels, ricker
from rsfdeblend import Dataset, InputError, focal, hss, lsm, nmomedian, radon, stolt

NT, DT = 64, 0.008
X, TIME = 15.0 * (np.arange(24) - 12), DT * np.arange(NT)
TIMES = NT * DT / 2 * (np.arange(24) + np.random.default_rng(1).uniform(0, 2, 24))
LEVEL, LINE = {"vel": 1700, "t0": 0.2}, {"along": (2, 3)}
VELOCITY = Dataset(np.full(4, 1700.0), spacing=[100], units=["m"])
STRAY = np.where(np.arange(24) == 5, 0, 5e5 + X)


def reflection(offsets):
    return np.float32(ricker(TIME - np.hypot(0.2, offsets[..., None] / 1700), 14))


def line(traces=None, step=15, first=X[0], label="Receiver"):
    traces = reflection(X[:, None] - X) if traces is None else traces
    axes = {"spacing": (step, 15, DT), "origin": (first, X[0], 0), "labels": (label, "Shot", "")}
    return rsfdeblend.blend(Dataset(traces, **axes), TIMES)


@pytest.mark.parametrize(
    ("method", "parameters", "words"),
    [
        (stolt, {"offset": 0 * X}, "all lie at one place by offset="),
        (radon, {"offset": 0 * X + 7}, "all lie at one place by offset="),
        (focal, {"sx": 0 * X}, "all lie at one place by sx="),
        (nmomedian, {"vel": 1700, "offset": 0 * X}, "offset= is zero throughout"),
        (stolt, {"offset": STRAY}, "from all the others by offset="),
        (focal, {"sx": STRAY}, "from all the others by sx="),
        (stolt, {"vel": 1.7}, "one unit of distance"),
        (radon, {"type": "linear", "vel": 1700, "offset": X / 1000}, "one unit of distance"),
        (focal, {"vel": 1.7, "t0": 0.2}, "one unit of distance"),
        (nmomedian, {"vel": 1.7}, "one unit of distance"),
        (stolt, LINE, "only a shot carpet"),
        (radon, {"along": 3}, "names only receivers"),
        (rsfdeblend.fourier, {"along": 3}, "names only receivers"),
        (rsfdeblend.ssa, {"along": 3}, "names only receivers"),
        (focal, {"along": 3}, "as coherent as the signal"),
        (focal, {**LEVEL, "sx": X + 900, "vmute": 9000}, "give gx= too"),
        (radon, {"type": "hyperbolic", "origin": 4000}, "leave origin= out"),
    ],
)
def test_parameters_that_contradict_the_line_are_refused(method, parameters, words):
    with pytest.raises(InputError, match=words):
        method(line(), TIMES, **parameters)


@pytest.mark.parametrize(
    ("method", "parameters"),
    [(focal, LINE), (nmomedian, {"vel": 1700, **LINE}), (lsm, {"velocity": VELOCITY})],
)
def test_channel_numbers_do_not_pass_for_distances(method, parameters):
    with pytest.raises(InputError, match=r"axis 3 \(Channel\) counts traces"):
        method(line(step=1, first=1, label="Channel"), TIMES, **parameters)


def test_reciprocity_needs_axes_of_one_origin():
    hss(line(), TIMES, reciprocity=True, niter=2, **LINE)
    with pytest.raises(InputError, match="swapped are not alike"):
        hss(line(first=X[3]), TIMES, reciprocity=True, niter=2, **LINE)


def test_only_the_gather_without_positions_fails():
    traces = reflection(X[:3, None] - X)
    with pytest.raises(InputError, match=r"gather 2 is written as dead traces: .* one place"):
        stolt(line(traces), TIMES, offset=np.array([X, 0 * X, X]), vel=1700, niter=2)


def test_what_is_too_slow_for_the_levels_goes_to_windowed_radon():
    truth = reflection(X) + np.float32(ricker(TIME - 0.25 - X[:, None] / 900, 14))
    blended = rsfdeblend.blend(Dataset(truth, spacing=(15, DT), origin=(X[0], 0)), TIMES)
    with pytest.warns(UserWarning, match="under the slowest level's 1700"):
        leaking = focal(blended, TIMES, check=False, windowed=False, **LEVEL)
    assert decibels(truth, focal(blended, TIMES, **LEVEL)) > decibels(truth, leaking) + 6


def test_a_line_that_no_image_explains_is_still_separated():
    offsets = X[::2, None] - X
    truth = reflection(offsets) + np.float32(
        3 * ricker(TIME - 0.06 - np.abs(offsets[..., None]) / 900, 14)
    )
    found = lsm(line(truth, step=30), TIMES, velocity=VELOCITY)
    assert decibels(truth, found) > 18
