import numpy as np
import pytest

from numerics import GUARD_FILLS, Guards, decibels, noise
from rsfdeblend.solvers.projection import filter_and_project, project
from rsfdeblend.solvers.thresholds import Ramp


class Pairs:
    """Each datum is the sum of two unknowns, so B B' = 2. Every fifth datum is not known."""

    projection_steps = 1

    def __init__(self, rows, size, weight_rows=1, keep=np.copy):
        known = np.arange(weight_rows * size).reshape(weight_rows, size) % 5 != 4
        self.weights = keep(np.float32(known / 2))
        self.samples = keep(noise(rows, size) * known)
        self.known = np.count_nonzero(self.samples)

    def residual(self, model, out, error):
        out[...] = self.samples - model.reshape(*out.shape, 2).sum(axis=2)

    def add_adjoint(self, residual, model, error):
        model += np.repeat(residual, 2, axis=1)


def smooth(model, level):
    model[...] = (model + level * np.roll(model, 1, axis=1)) / (1 + level)


def reference(model, data, levels, momentum, memory):
    """The recursion as it is written on paper, with B applied to z itself."""
    blend = np.repeat(np.eye(data.samples.shape[1]), 2, axis=0)
    previous, handed_back, misfits = 0, 0, []
    for level in levels:
        x = np.array(model, float)
        smooth(x, level)
        residual = (data.samples - x @ blend) * (data.weights > 0)
        misfits.append(np.linalg.norm(residual) / np.linalg.norm(data.samples))
        handed_back = residual + memory * handed_back
        z, previous = x + momentum * (x - previous), x
        model = z + (data.weights * (data.samples - z @ blend + memory * handed_back)) @ blend.T
    return x, misfits


def test_projection_is_the_least_change_that_honours_the_data():
    data, model = Pairs(1, 12), noise(1, 24, seed=1)
    known = data.weights[0] > 0
    blend = np.repeat(np.eye(12), 2, axis=1)[known]
    expected = model[0] + np.linalg.pinv(blend) @ (data.samples[0, known] - blend @ model[0])
    project(model, data)
    assert decibels(expected, model[0]) > 120


@pytest.mark.parametrize("fill", GUARD_FILLS)
@pytest.mark.parametrize(("momentum", "memory"), [(0, 0), (0.5, 0), (0.3, 0.6)])
@pytest.mark.parametrize("shape", [(1, 2, 1), (3, 17, 1), (3, 129, 3), (2, 128, 1)])
def test_the_loop_against_its_equations(shape, momentum, memory, fill, monkeypatch):
    guards = Guards(fill)
    guards.replace_allocator(monkeypatch)
    data, model = Pairs(*shape, guards.around), guards.around(noise(shape[0], 2 * shape[1], seed=1))
    expected, misfits = reference(model, data, np.geomspace(1, 0.2, 6), momentum, memory)
    made, reported = filter_and_project(
        model, data, smooth, Ramp(1, 0.2, 6, geometric=True), momentum=momentum, memory=memory
    )
    assert decibels(expected, made) > 100
    np.testing.assert_allclose(reported, misfits, atol=1e-5)
    guards.assert_intact()


def test_tolerance_stops_the_loop_and_completes_the_progress():
    calls = []
    _, misfits = filter_and_project(
        noise(2, 100), Pairs(2, 50), smooth, Ramp(1, 1e-3, 40, geometric=True),
        momentum=0, memory=0, tolerance=0.05, progress=lambda *counts: calls.append(counts),
    )  # fmt: skip
    assert misfits[-1] <= 0.05 < misfits[:-1].min()
    assert calls == [*((k, 40) for k in range(1, len(misfits))), (40, 40)]


def test_the_schedule_hears_of_weak_stretches_that_are_not_fitted():
    data, fits = Pairs(1, 8192), []
    data.samples[:, 6144:] *= 0.01

    class Listener(Ramp):
        def is_done(self, iteration, fit):
            fits.append(fit)
            return True

    def keep_the_strong(model, level):
        project(model, data)
        model[:, 2 * 6144 :] = 0

    model = np.zeros((1, 2 * 8192), np.float32)
    filter_and_project(model, data, keep_the_strong, Listener(1, 1, 5), momentum=0, memory=0)
    (fit,) = fits
    assert fit.unexplained == pytest.approx(0.25)
    assert fit.rms == pytest.approx(np.linalg.norm(data.samples[:, 6144:]) / data.known**0.5, 1e-4)
