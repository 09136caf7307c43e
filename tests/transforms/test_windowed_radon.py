import numpy as np
import pytest

from numerics import DT, decibels, events, noise
from rsfdeblend.kernels.team import Team
from rsfdeblend.transforms.grid import Grid
from rsfdeblend.transforms.windowed_radon import WindowedRadon

SLOPES = Grid(17, -0.4, 0.05)


@pytest.mark.parametrize("traces", [1, 7, 37])
def test_the_adjoint_is_exact_on_any_number_of_threads(traces):
    x = np.random.default_rng(0).uniform(0, 10 * traces, traces)
    radon = WindowedRadon(x, SLOPES, 8, 90)
    model, data = noise(*radon.model_shape), noise(traces, 90, seed=1)
    made = radon.forward(model)
    assert np.vdot(made, data) == pytest.approx(np.vdot(model, radon.adjoint(data)), rel=1e-3)
    with Team(3) as team:
        assert np.array_equal(WindowedRadon(x, SLOPES, 8, 90, team=team).forward(model), made)


def test_a_line_focuses_at_its_slope_in_every_window_whatever_the_order():
    x = np.random.default_rng(1).permutation(40) * 10.0
    data = np.float32(events([0.2 + 0.15 * DT * x], 160))
    panels = WindowedRadon(x, SLOPES, 16, 160).adjoint(data)
    assert SLOPES.positions[np.abs(panels).max(axis=-1).argmax(axis=-1)] == pytest.approx(0.15)


def test_the_frame_is_nearly_tight_within_its_slopes():
    x = np.arange(40) * 10.0
    data = np.float32(events([0.3 + 0.05 * DT * x], 200))
    radon = WindowedRadon(x, Grid(21, -0.2, 0.02), 20, 200)
    assert decibels(data, radon.forward(radon.adjoint(data))) > 15
