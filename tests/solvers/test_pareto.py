import numpy as np
import pytest
from spgl1 import oneprojector, spgl1
from spgl1.spgl1 import EXIT_LINE_ERROR, EXIT_MATVEC_LIMIT

from numerics import decibels, noise
from rsfdeblend.acquisition.traces import Traces
from rsfdeblend.errors import InputError
from rsfdeblend.solvers import pareto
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


def misfit_of(problem, solution):
    return problem.misfit(problem.residual(problem.traces(solution.models)))


def test_the_package_may_ask_whether_the_operator_is_real(monkeypatch):
    """NumPy 2.5 answers with a plain bool, unless the object has an imaginary part."""
    monkeypatch.setattr(np, "isreal", lambda x: x.imag == 0 if hasattr(x, "imag") else True)
    problem, _ = sparse_problem()
    assert misfit_of(problem, basis_pursuit(problem, 0.3, None)) < 0.31


@pytest.mark.parametrize("niter", [19, 20, 21, 40, 47])
def test_a_run_may_outlast_the_packages_history(monkeypatch, niter):
    problem, _ = sparse_problem()
    expected = basis_pursuit(problem, 0, niter)
    monkeypatch.setitem(spgl1.__globals__, "_allocSize", 20)
    monkeypatch.setattr(pareto, "_HISTORY", 20)
    solution = basis_pursuit(problem, 0, niter)
    assert len(solution.misfit) == niter
    np.testing.assert_array_equal(solution.models[0], expected.models[0])


def test_the_history_is_as_long_as_the_solver_presumes():
    assert spgl1.__globals__["_allocSize"] == pareto._HISTORY


def ending(status, attempts, iterations):
    """The package, whose first `attempts` end with that status after some `iterations`."""
    left = iter(range(attempts))

    def solve(*arguments, **settings):
        if next(left, None) is None:
            return spgl1(*arguments, **settings)
        *solution, report = spgl1(*arguments, **settings | {"iter_lim": iterations})
        return *solution, report | {"stat": status}

    return solve


def test_a_failed_line_search_is_taken_up_again(monkeypatch):
    problem, _ = sparse_problem()
    monkeypatch.setattr(pareto, "spgl1", ending(EXIT_LINE_ERROR, 1, 3))
    solution = basis_pursuit(problem, 0.02, None)
    assert solution.misfit[2] > 0.2
    assert misfit_of(problem, solution) == pytest.approx(0.02, rel=0.01)
    assert solution.misfit[-1] == pytest.approx(0.02, rel=0.01)


def test_fresh_starts_share_the_iterations(monkeypatch):
    monkeypatch.setattr(pareto, "spgl1", ending(EXIT_LINE_ERROR, 2, 3))
    assert len(basis_pursuit(sparse_problem()[0], 0, 10).misfit) == 10


@pytest.mark.parametrize(
    ("status", "cause"), [(EXIT_LINE_ERROR, "line search is stuck"), (EXIT_MATVEC_LIMIT, "status")]
)
def test_an_error_exit_does_not_pass_for_a_result(monkeypatch, status, cause):
    monkeypatch.setattr(pareto, "spgl1", ending(status, 100, 0))
    with pytest.raises(InputError, match=cause):
        basis_pursuit(sparse_problem()[0], 0.02, None)


@pytest.mark.filterwarnings("error")
def test_a_misfit_that_no_model_reaches_gives_least_squares():
    operator, traces = Matrix(20), Traces(noise(1, 60, seed=3))
    best = np.linalg.lstsq(operator.table, traces.samples.ravel())[0]
    solution = basis_pursuit(Problem([Part(operator)], traces), 0, 5000)
    assert decibels(best, solution.models[0]) > 40
    assert len(solution.misfit) < 5000


@pytest.mark.parametrize(("first", "misfit"), [(1, 0.6), (1e8, 0.0202)])
def test_heavy_penalties_are_not_taken_for_least_squares(first, misfit):
    problem, _ = sparse_problem()
    penalty = np.array([first, *[1e8] * 199], np.float32)
    heavy = Problem([Part(problem.parts[0].operator, penalty=penalty)], problem.data)
    assert misfit_of(heavy, basis_pursuit(heavy, 0.02, None)) < misfit


def test_the_l2_model_is_the_damped_least_squares_one_of_that_misfit():
    operator, weights = Matrix(200), 1 + np.abs(noise(200, seed=1))
    traces = Traces(noise(1, 60, seed=2))
    table, data = operator.table.astype(float), traces.samples[0]
    expected = np.linalg.solve(table.T @ table + 0.4 * np.diag(weights**2), table.T @ data)
    sigma = np.linalg.norm(data - table @ expected) / np.linalg.norm(data)
    problem = Problem([Part(operator, penalty=weights)], traces)
    found = basis_pursuit(problem, sigma, None, sparse=False).models[0]
    assert decibels(expected, found) > 25
    least = np.linalg.norm(weights * expected)
    assert np.linalg.norm(weights * found) == pytest.approx(least, rel=0.05)  # SPGL1 overshoots
