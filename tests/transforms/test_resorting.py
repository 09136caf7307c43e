import numpy as np
import pytest

from numerics import DT, assert_adjoint, decibels, events, noise
from rsfdeblend.transforms.resorting import Moveout, Resorting, across_lines

MOVEOUT = 0.013 * np.arange(40.0) ** 2


@pytest.mark.parametrize(
    "operator",
    [
        Resorting(np.random.default_rng(0).permutation(24).reshape(2, 12), (4, 6, 9)),
        across_lines((3, 4, 5, 9)),
        Moveout(MOVEOUT.reshape(2, 20), 50),
    ],
)
def test_dot_test(operator):
    model, data = noise(*operator.model_shape), noise(*operator.data_shape, seed=1)
    assert_adjoint(model, operator.forward(model), data, operator.adjoint(data))


def test_an_event_with_the_moveout_becomes_flat():
    flat = Moveout(MOVEOUT, 128).adjoint(np.float32(events([0.2 + DT * MOVEOUT], 128)))
    expected = events([np.full(40, 0.2 + DT * MOVEOUT.max())], flat.shape[1])
    assert decibels(expected, flat) > 60


def test_lines_become_the_rows_of_the_model():
    data = noise(3, 4, 5, 9)
    np.testing.assert_array_equal(across_lines(data.shape).adjoint(data), np.moveaxis(data, 0, 2))
