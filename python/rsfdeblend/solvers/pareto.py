"""Basis pursuit denoising by the `spgl1` package (van den Berg and Friedlander, 2008).

    minimise the sum of penalty |m|   subject to   |sqrt(W) (b - B A m)| <= sigma |sqrt(W) b|

The package projects onto the l1 ball by sorting the model. Michelot's (1986) method, which Kontakis
(2023, appendix B) recommends, needs a few passes over ever fewer coefficients.
"""

import logging
from itertools import count, pairwise
from math import prod

import numpy as np
from scipy.sparse.linalg import LinearOperator
from spgl1 import spgl1

from rsfdeblend.arrays import Samples
from rsfdeblend.solvers.problem import Problem, Solution, energy
from rsfdeblend.solvers.projection import Progress

_ITERATIONS, _SIGMA = 300, 1e-3
_STALLED = 1e-2  # the relative gain at which the ball grows; 1e-4 idles for most iterations
_DATA_NORM = 1e3  # the package's tolerances are relative only for norms above one

logging.getLogger("spgl1").addHandler(logging.NullHandler())  # solvers print nothing


def basis_pursuit(
    problem: Problem, sigma: float | None, niter: int | None, progress: Progress | None = None
) -> Solution:
    """The misfits are the weighted ones."""
    ball, most, products = _Ball(problem), niter or _ITERATIONS, count()
    roots = np.sqrt(problem.data.weights)
    data = problem.data.samples * roots
    scale = np.float32(_DATA_NORM / (energy(data) ** 0.5 or 1))

    def forward(vector: Samples) -> Samples:
        return (problem.blended(problem.traces(ball.models(vector))) * roots).ravel()

    def adjoint(residual: Samples) -> Samples:
        if progress:
            progress(min(next(products), most), most)
        models = problem.adjoint(residual.reshape(data.shape) * roots)
        return np.concatenate([model.ravel() for model in models])

    vector, _, _, report = spgl1(
        LinearOperator((data.size, ball.size), forward, adjoint, dtype=np.float32),
        data.ravel() * scale,
        sigma=_DATA_NORM * (_SIGMA if sigma is None else sigma),
        iter_lim=most,
        dec_tol=_STALLED,
        project=lambda vector, _, radius: ball.project(vector, float(radius)),
        primal_norm=lambda vector, _: ball.norm(vector),
        dual_norm=lambda vector, _: ball.dual_norm(vector),
    )
    misfit = np.append(report["rnorm2"][1:], report["rnorm"]) / _DATA_NORM
    return Solution(ball.models(vector / scale), misfit)


class _Ball:
    """The weighted l1 norm of all models, laid end to end. A pair counts by its magnitude."""

    def __init__(self, problem: Problem) -> None:
        self._parts = problem.parts
        shapes = [part.operator.model_shape for part in self._parts]
        self._ends = np.cumsum([0, *map(prod, shapes)]).tolist()
        self.size = self._ends[-1]
        weights = [
            np.broadcast_to(np.float32(part.penalty), shape[:-1] if part.paired else shape).ravel()
            for part, shape in zip(self._parts, shapes, strict=True)
        ]
        self._weights = np.concatenate(weights)
        self._seams = np.cumsum([len(one) for one in weights])[:-1]

    def models(self, vector: Samples) -> list[Samples]:
        vector = np.asarray(vector, np.float32).ravel()
        spans = zip(self._parts, pairwise(self._ends), strict=True)
        return [vector[a:b].reshape(part.operator.model_shape) for part, (a, b) in spans]

    def norm(self, vector: Samples) -> float:
        return _weighted_sum(self._weights, self._magnitudes(vector))

    def dual_norm(self, vector: Samples) -> float:
        return float((self._magnitudes(vector) / self._weights).max())

    def project(self, vector: Samples, radius: float) -> Samples:
        sizes = self._magnitudes(vector)
        if not radius > 0:
            return np.zeros(self.size, np.float32)
        gains = sizes - np.float32(_threshold(sizes, self._weights, radius)) * self._weights
        np.maximum(gains, 0, out=gains)
        gains /= np.maximum(sizes, np.finfo(np.float32).tiny)
        shrunk = np.array(vector, np.float32)
        for values, own in zip(
            self._coefficients(shrunk), np.split(gains, self._seams), strict=True
        ):
            values *= own
        return shrunk

    def _coefficients(self, vector: Samples) -> list[Samples]:
        """Flat views, complex for pairs."""
        models = zip(self._parts, self.models(vector), strict=True)
        return [m.ravel().view(np.complex64 if part.paired else np.float32) for part, m in models]

    def _magnitudes(self, vector: Samples) -> Samples:
        return np.concatenate([np.abs(values) for values in self._coefficients(vector)])


def _threshold(sizes: Samples, weights: Samples, radius: float) -> float:
    """The t for which the sum of weights max(sizes - t weights, 0) is `radius`, or zero."""
    while True:
        level = (_weighted_sum(weights, sizes) - radius) / _weighted_sum(weights, weights)
        above = sizes > np.float32(level) * weights
        if level <= 0 or above.all() or not above.any():
            return max(level, 0.0)
        sizes, weights = sizes[above], weights[above]


def _weighted_sum(weights: Samples, values: Samples) -> float:
    return float((weights * values).sum())  # pairwise, so accurate enough in float32
