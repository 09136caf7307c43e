"""No gather is separated with what another one chose."""

import numpy as np
import pytest

import rsfdeblend
from numerics import decibels, noise, ricker
from rsfdeblend import Dataset
from rsfdeblend.rsf import Axis

NT, DT = 64, 0.008
X, TIME = 15.0 * (np.arange(32) - 16), DT * np.arange(NT)
TIMES = NT * DT / 2 * (np.arange(32) + np.random.default_rng(1).uniform(0, 2, 32))
AXES = Axis(NT, 0, DT), Axis(32, X[0], 15), Axis(2)


def gather(frequency, speed=1700, apex=0):
    return sum(
        height * ricker(TIME - np.hypot(t0, (X[:, None] - apex) / speed), frequency)
        for t0, height in ((0.17, 1), (0.33, -0.7))
    )


def record(*gathers):
    shots = Dataset(np.float32(gathers), spacing=(1, 15, DT), origin=(0, X[0], 0))
    return rsfdeblend.blend(shots, TIMES)


@pytest.mark.parametrize(
    ("method", "program", "first"),
    [
        (rsfdeblend.stolt, "sfstoltashrt", gather(6, 2600)),
        (rsfdeblend.focal, "sffocaldeblend", 1e-3 * noise(32, NT)),
    ],
)
def test_a_model_costs_the_second_gather_nothing_and_gives_it_back(shell, method, program, first):
    truth = gather(16)
    found = method(record(first, truth), TIMES, model=shell.folder / "m.rsf", check=False)
    assert decibels(truth, found[1]) > decibels(truth, method(record(truth), TIMES)[0]) - 2 > 25
    back, _ = shell.result(f"{program} adj=n threads=1 < m.rsf")
    assert decibels(truth, back.squeeze()[1]) > 22


def test_a_gather_that_the_model_cannot_hold_fails():
    with pytest.raises(rsfdeblend.InputError, match="the transform of model= misses"):
        rsfdeblend.radon(
            record(gather(14), gather(14, apex=120)), TIMES, type="hyperbolic", model=True
        )


def test_a_model_of_lines_far_from_zero_counts_from_their_middle():
    truth = np.float32(ricker(TIME - 0.25 - 5e-4 * X[:, None], 14))
    shots = Dataset(truth, spacing=(15, DT), origin=(3000, 0))
    found = rsfdeblend.radon(rsfdeblend.blend(shots, TIMES), TIMES, type="linear", model=True)
    assert decibels(truth, found) > 30
    assert found.outputs["model"].header.real("radon_x0") == 3000 + 15 * 15.5


def test_each_line_is_migrated_with_its_own_wavelet():
    offsets, times = (X[8:24, None] - X[8:24])[..., None], TIMES[:16]
    velocity = Dataset(np.full(4, 1700.0), spacing=[100], units=["m"])

    def last(*frequencies):
        lines = np.float32([ricker(TIME - np.hypot(0.2, offsets / 1700), f) for f in frequencies])
        blended = rsfdeblend.blend(Dataset(lines, spacing=(1, 15, 15, DT)), times)
        return rsfdeblend.lsm(blended, times, velocity=velocity, niter=4)[-1]

    np.testing.assert_array_equal(last(8, 16), last(16))


def test_saved_models_of_another_transform_are_made_again(shell):
    command = "sfstoltashrt vel=1700 niter=3 model=m.rsf checkpoint=kept threads=1 verb=y < in.rsf"

    def taken(frequency):
        shell.write("in.rsf", np.float32([gather(14), gather(frequency)]), *AXES)
        return shell.run(command).stderr.count("taken from the checkpoint")

    assert taken(14) == 0
    (shell.folder / "kept" / "result-00000002.npz").unlink()
    assert taken(14) == 1
    (shell.folder / "kept" / "result-00000002.npz").unlink()
    assert taken(8) == 0
