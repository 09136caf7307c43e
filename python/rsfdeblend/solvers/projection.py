"""Alternate between a filter and the projection onto the data.

For data b = B x, and weights W near (B B')^-1, P(x) = x + B' W (b - B x) makes x honour the data,
with no step size to find. The loop is Cheng's (2017) gradient projection with two accelerations:

    r = b - B x
    s = r + memory s                            what the filter keeps taking away, handed back
    z = x + momentum (x - x_previous)
    x = filter(P(z) + memory B' W s, level)

and the result is P(x), so that nothing recorded is lost.
"""

from collections.abc import Callable
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.arrays import Samples
from rsfdeblend.kernels.compiling import kernel
from rsfdeblend.kernels.simd import (
    LANES,
    aligned_zeros,
    lane_sum,
    load_within,
    splat,
    store_within,
    where_greater,
)
from rsfdeblend.solvers.thresholds import Fit, ThresholdRule
from rsfdeblend.solvers.watching import Progress, show

Filter = Callable[[Samples, float], None]  # filters the model in place, at a level

_STRETCH = 128  # samples
_FITTED = 0.15  # of a stretch's amplitude
_SILENT = 1e-5  # of the data's rms
_OPERATOR_ERROR = 0.2  # of the misfit
_STABLE = 0.96  # Lanczos' method finds a little less than the largest eigenvalue


class Data(Protocol):
    """The data b, weights W and operator B.

    The last argument of a method is the relative error that B may have.
    """

    samples: Samples
    weights: Samples  # one row, or as many as `samples`; zero where the data are unknown

    @property
    def known(self) -> int:
        """How many samples have a weight."""

    @property
    def projection_steps(self) -> int:
        """How many steps `project` takes: one, or more if W is only a rough inverse of B B'."""

    def residual(self, model: Samples, out: Samples, error: float) -> None:
        """out = b - B model."""

    def add_adjoint(self, residual: Samples, model: Samples, error: float) -> None:
        """model += B' residual."""


class NoiseTerm(Protocol):
    def update(self, residual: Samples, level: float) -> None:
        """Find the noise anew, and take it out of the data and of their `residual`, in place."""


def longest_step(momentum: float, memory: float) -> float:
    """A factor for weights that give B B' W a largest eigenvalue of one, but most of them far less.

    It is just short of the one at which the recursion has the root -1.
    """
    return _STABLE * (2 + 2 * momentum) / (1 + 2 * momentum + memory / (1 + memory))


def project(model: Samples, data: Data) -> None:
    """model = P(model)."""
    residual = np.empty_like(data.samples)
    data.residual(model, residual, 0.0)
    if data.projection_steps > 1:
        _fit_residual(model, residual, data)
        return
    residual *= data.weights
    data.add_adjoint(residual, model, 0.0)


def _fit_residual(model: Samples, residual: Samples, data: Data) -> None:
    """Conjugate gradients on the W-weighted misfit, which falls with every step."""
    direction, change, last = np.zeros_like(model), np.empty_like(residual), np.inf
    for _ in range(data.projection_steps):
        gradient = np.zeros_like(model)
        data.add_adjoint(residual * data.weights, gradient, 0.0)
        if not (size := float(np.square(gradient).sum(dtype=np.float64))):
            return
        direction = gradient + np.float32(size / last) * direction
        # At the size of b, the direction's record loses nothing in the subtraction from b.
        peak = np.abs(direction).max()
        data.residual(direction / peak, change, 0.0)
        change = (data.samples - change) * peak
        if not (curvature := float((np.square(change) * data.weights).sum(dtype=np.float64))):
            return
        model += np.float32(size / curvature) * direction
        residual -= np.float32(size / curvature) * change
        last = size


def filter_and_project(
    model: Samples,
    data: Data,
    keep_coherent: Filter,
    rule: ThresholdRule,
    *,
    momentum: float,
    memory: float,
    tolerance: float = 0.0,
    outliers: NoiseTerm | None = None,
    progress: Progress | None = None,
) -> tuple[Samples, NDArray[np.float64]]:
    """Iterate from `model`, which is overwritten. Returns the last filtered x, and each misfit.

    The loop ends by its rule, or when the relative misfit reaches `tolerance`. With
    `outliers`, the data are those less its noise term.
    """
    previous = aligned_zeros(*model.shape)
    residual, history = aligned_zeros(*data.samples.shape), aligned_zeros(*data.samples.shape)
    known = data.known
    silence = float(_SILENT**2 * _STRETCH * np.einsum("ij,ij", data.samples, data.samples) / known)
    last_residual = aligned_zeros(*data.samples.shape)
    np.copyto(last_residual, data.samples)
    misfits, error = [], 1.0
    for iteration in range(rule.most):
        keep_coherent(model, rule.level(iteration))
        data.residual(model, residual, error)
        if outliers is not None:
            outliers.update(residual, rule.level(iteration))
        energy, total, unexplained = _advance(
            model, previous, residual, last_residual, history, data.samples, data.weights,
            float(momentum), float(memory), silence,
        )  # fmt: skip
        fit = Fit((energy / total) ** 0.5, (energy / known) ** 0.5, unexplained)
        misfits.append(fit.misfit)
        show(progress, model)
        done = fit.misfit <= tolerance or rule.is_done(iteration, fit)
        if progress is not None:
            progress(rule.most if done else iteration + 1, rule.most)
        if done:
            break
        model, previous = previous, model
        data.add_adjoint(residual, model, error)
        error = min(error, _OPERATOR_ERROR * fit.misfit)
    return model, np.array(misfits)


@kernel
def _advance(
    model: Samples,
    previous: Samples,
    residual: Samples,
    last_residual: Samples,
    history: Samples,
    samples: Samples,
    weights: Samples,
    momentum: float,
    memory: float,
    silence: float,
) -> tuple[float, float, float]:
    """Turn `previous` into z, and r into W (b - B z + memory s), with b - B z from the last two r.

    Returns the energies of r and b, and the share of the stretches that are not fitted.
    """
    for at in range(0, model.size, LANES):
        x = load_within(model, at, 0, model.size)
        z = x + splat(momentum) * (x - load_within(previous, at, 0, model.size))
        store_within(previous, at, z, 0, model.size)
    rows, size = samples.shape
    energy = total = 0.0
    audible = unfitted = 0
    zero = splat(0.0)
    for row in range(rows):
        begin, end = row * size, (row + 1) * size
        to_weights = 0 if len(weights) == rows else -begin
        for start in range(begin, end, _STRETCH):
            left = given = zero
            for at in range(start, start + _STRETCH, LANES):
                weight = load_within(weights, at + to_weights, 0, end + to_weights)
                r = where_greater(weight, zero, load_within(residual, at, begin, end), zero)
                b = load_within(samples, at, begin, end)
                left, given = left + r * r, given + b * b
                s = r + splat(memory) * load_within(history, at, begin, end)
                ahead = r + splat(momentum) * (r - load_within(last_residual, at, begin, end))
                store_within(history, at, s, begin, end)
                store_within(last_residual, at, r, begin, end)
                store_within(residual, at, weight * (ahead + splat(memory) * s), begin, end)
            local_energy, local_total = lane_sum(left), lane_sum(given)
            energy, total = energy + local_energy, total + local_total
            if local_total > silence:
                audible += 1
                unfitted += local_energy > _FITTED**2 * local_total
    return energy, total, unfitted / max(audible, 1)
