"""Iteratively reweighted least squares, for l1 or l2 norms of misfit and model (Ibrahim, 2015, 4.3).

Each round solves a weighted problem by conjugate gradients from zero. Stopping them early takes the
place of a trade-off parameter. An l1 norm weighs each value by 1 / max(|value|, a small number).
"""

import numpy as np

from rsfdeblend.arrays import Samples
from rsfdeblend.solvers.problem import Problem, Solution, inner
from rsfdeblend.solvers.projection import Progress

ROUNDS = 5
_MOST_STEPS = 40
_TOLERANCE = 0.01  # a step that lowers the weighted misfit by less than this share is the last
_HUBER = 1.345 / 0.6745  # times the median absolute residual: 95 % efficient for Gaussian noise
_SMALLEST = 0.01  # of the largest coefficient


def reweighted(
    problem: Problem,
    *,
    robust: bool,
    sparse: bool,
    rounds: int = ROUNDS,
    progress: Progress | None = None,
) -> Solution:
    data = problem.data
    known = np.broadcast_to(data.weights > 0, data.samples.shape)
    rounds = rounds if robust or sparse else 1
    weights, misfits = data.weights, []
    variances = [1 / np.asarray(part.penalty, np.float32) ** 2 for part in problem.parts]
    for done in range(rounds):
        models, residual = _least_squares(problem, weights, variances)
        misfits.append(problem.misfit(residual))
        if progress:
            progress(done + 1, rounds)
        if robust:
            small = max(_HUBER * float(np.median(np.abs(residual[known]))), 1e-6)
            weights = data.weights * small / np.maximum(np.abs(residual), small)
        if sparse and (largest := max(float(np.abs(model).max()) for model in models)):
            variances = [
                np.maximum(np.abs(model) / largest, _SMALLEST) / part.penalty
                for part, model in zip(problem.parts, models, strict=True)
            ]
    return Solution(models, np.array(misfits))


def _least_squares(
    problem: Problem, weights: Samples, variances: list[Samples]
) -> tuple[list[Samples], Samples]:
    """Conjugate gradients, with the model's weights as the preconditioner."""
    models, directions = problem.zeros(), problem.zeros()
    residual, last = problem.data.samples.copy(), np.inf
    cost = inner(residual, weights * residual)
    for _ in range(_MOST_STEPS):
        gradients = problem.adjoint(weights * residual)
        scaled = list(map(np.multiply, variances, gradients))
        size = sum(map(inner, gradients, scaled))
        directions = [
            s + np.float32(size / last) * d for s, d in zip(scaled, directions, strict=True)
        ]
        change = problem.blended(problem.traces(directions))
        if not (curvature := inner(change, weights * change)):
            break
        step, last = np.float32(size / curvature), size
        for model, direction in zip(models, directions, strict=True):
            model += step * direction
        residual -= step * change
        before, cost = cost, inner(residual, weights * residual)
        if cost > (1 - _TOLERANCE) ** 2 * before:
            break
    return models, residual
