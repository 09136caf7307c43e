"""The solvers of Ibrahim (2015) as printed, on problems whose answers are known."""

import numpy as np
import pytest

from numerics import decibels, noise
from rsfdeblend.acquisition.traces import Traces
from rsfdeblend.solvers.fista import fista
from rsfdeblend.solvers.irls import as_printed
from rsfdeblend.solvers.problem import Part, Problem


class Matrix:
    def __init__(self, matrix):
        self.matrix = np.float32(matrix)
        self.data_shape, self.model_shape = ((1, n) for n in matrix.shape)

    def forward(self, model):
        return model @ self.matrix.T

    def adjoint(self, data):
        return data @ self.matrix


def problem_of(matrix, data):
    traces = Traces(np.float32(data).reshape(1, -1), None)
    return Problem([Part(Matrix(matrix))], traces), traces.scale


def test_fista_meets_the_conditions_of_its_minimum():
    matrix, data = noise(30, 60), noise(30, seed=1)
    problem, scale = problem_of(matrix, data)
    model = fista(problem, 0.2, 400).models[0][0] * scale
    pull = matrix.T @ (data - matrix @ model) / (0.2 * np.abs(matrix.T @ data).max())
    assert 0 < np.count_nonzero(model) <= 30
    assert pull[model != 0] == pytest.approx(np.sign(model[model != 0]), abs=0.01)
    assert np.abs(pull).max() < 1.01


def test_fista_is_accelerated():
    """Without momentum, the weak component would have reached a fifth of its size."""
    problem, scale = problem_of(np.diag([1, 0.05]), [1, 0.05])
    assert fista(problem, 0, 100).models[0][0] * scale == pytest.approx([1, 1], abs=0.15)


def test_the_l1_misfit_of_a_constant_is_near_the_median():
    data = 1 + 0.01 * noise(101)
    data[:15] += 20
    problem, scale = problem_of(np.ones((101, 1)), data)
    plain, robust = (
        as_printed(problem, robust=is_l1, sparse=False, tolerance=1e-6).models[0] * scale
        for is_l1 in (False, True)
    )
    assert plain == pytest.approx(data.mean(), rel=1e-4)
    assert robust == pytest.approx(np.median(data), abs=0.01)


def test_the_second_round_weighs_by_equation_4_9():
    matrix, data = noise(6, 20), noise(6, seed=1)
    problem, scale = problem_of(matrix, data)
    first = np.abs(np.linalg.pinv(matrix) @ data)
    variances = np.maximum(first, 0.3 * first.max())
    expected = variances * (matrix.T @ np.linalg.solve(matrix * variances @ matrix.T, data))
    found = as_printed(problem, robust=False, sparse=True, bm=30, rounds=2)
    assert decibels(expected, found.models[0][0] * scale) > 60


def test_the_rounds_end_when_the_misfit_settles():
    problem, _ = problem_of(noise(60, 10), noise(60, seed=1))
    misfit = as_printed(problem, robust=True, sparse=False, tolerance=1e-3, rounds=50).misfit
    changes = np.abs(np.diff(misfit)) / misfit[:-1]
    assert changes[-1] < 1e-3 <= changes[:-1].min()
