import numpy as np
import pytest

from numerics import DT, assert_adjoint, decibels, noise, ricker
from rsfdeblend.transforms.grid import Grid
from rsfdeblend.transforms.stolt import StoltRadon
from rsfdeblend.transforms.stolt_tiles import TiledStolt, stolt_radon

X, APEXES, TOP = 12.5 * np.arange(24)[:, None], [Grid(36, -75, 12.5)], 0.3
SPEEDS = np.array([1500, 3000])


@pytest.mark.parametrize("shift", [0.0, 0.3])
@pytest.mark.parametrize(("time", "least"), [(Grid(3000, 0, DT), 45), (Grid(400, 20, DT), 33)])
def test_tiles_give_the_hyperbolas_of_the_plain_operator(time, least, shift):
    tiled = stolt_radon(X, APEXES, SPEEDS, shift, time, TOP)
    assert isinstance(tiled, TiledStolt)
    plain = StoltRadon(X, APEXES, SPEEDS, shift, nt=time.n, dt=DT, first_time=time.o, top=TOP)
    model = np.zeros(plain.model_shape, np.float32)
    for k, share in enumerate([0.1, 0.25, 0.495, 0.7]):
        model[k % 2, 11 * k] = ricker((np.arange(time.n) - share * time.n) * DT)
    assert decibels(plain.forward(model), tiled.forward(model)) > least


@pytest.mark.parametrize("aperture", [None, 200])
def test_the_adjoint_is_exact(aperture):
    tiled = TiledStolt(
        X + noise(24, 1), APEXES, SPEEDS, 0.1, Grid(1500, -0.1, DT), TOP, aperture=aperture
    )
    model, data = noise(*tiled.model_shape), noise(*tiled.data_shape, seed=1)
    assert_adjoint(model, tiled.forward(model), data, tiled.adjoint(data))


def test_late_traces_take_a_small_part_of_the_plain_operators_work():
    plain = StoltRadon(X, APEXES, SPEEDS, nt=500, dt=DT, first_time=60, top=TOP)
    tiled = stolt_radon(X, APEXES, SPEEDS, 0.0, Grid(500, 60, DT), TOP)
    assert tiled.work_size < plain.work_size / 50
