import numpy as np
import pytest
from spgl1 import oneprojector

from numerics import decibels, noise
from rsfdeblend.acquisition.traces import Traces
from rsfdeblend.solvers.pareto import _Ball, basis_pursuit
from rsfdeblend.solvers.problem import Part, Problem


class Matrix:
    def __init__(self, *model_shape):
        self.model_shape, self.data_shape = model_shape, (1, 60)
        self.table = noise(60, np.prod(model_shape)) / np.float32(8)

    def forward(self, model):
        return (self.table @ model.ravel())[None]

    def adjoint(self, data):
        return (data[0] @ self.table).reshape(self.model_shape)


@pytest.mark.parametrize("radius", [0.5, 40.0, 1e4])
def test_the_projection_is_that_of_the_package(radius):
    weights, vector = 1 + np.abs(noise(200, seed=1)), noise(200)
    ball = _Ball(Problem([Part(Matrix(200), penalty=weights)], None))
    expected = oneprojector(vector.astype(float), weights.astype(float), radius)
    np.testing.assert_allclose(ball.project(vector, radius), expected, atol=1e-5)


def test_a_pair_shrinks_along_its_own_direction():
    ball = _Ball(Problem([Part(Matrix(2, 2), paired=True), Part(Matrix(1))], None))
    vector = np.array([3, 4, 0.3, 0.4, -2], np.float32)
    assert ball.norm(vector) == pytest.approx(7.5)
    np.testing.assert_allclose(ball.project(vector, 5.0), [2.4, 3.2, 0, 0, -1], atol=1e-6)


def sparse_problem():
    operator, model = Matrix(200), np.zeros(200, np.float32)
    model[[3, 50, 77, 140, 199]] = 1, -2, 0.5, 1.5, -1
    traces = Traces(operator.forward(model))
    return Problem([Part(operator)], traces), model / traces.scale


def test_a_sparse_model_is_recovered_from_fewer_data():
    problem, model = sparse_problem()
    assert decibels(model, basis_pursuit(problem, 1e-4, 1000).models[0]) > 55


@pytest.mark.parametrize("sigma", [0.3, 0.02])
def test_it_stops_at_the_misfit_asked_for(sigma):
    problem, _ = sparse_problem()
    solution = basis_pursuit(problem, sigma, None)
    left = problem.misfit(problem.residual(problem.traces(solution.models)))
    assert left == pytest.approx(sigma, rel=0.01)
    assert solution.misfit[-1] == pytest.approx(left, rel=1e-3)
