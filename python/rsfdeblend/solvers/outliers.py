"""A robust misfit: the data are the model's prediction plus a sparse noise term.

The noise term is the residual, shrunk as the filter shrinks its coefficients, at a level that falls
with the filter's. Unlike under a strict l1 norm, the pull of an outlier fades as it grows.

The loudest part of a sharp direct wave is a few samples on a few shots, as a burst is, and no
filter predicts it well. So loud stretches are never set aside if the neighbouring shots have them.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from rsfdeblend.arrays import Flags, Samples
from rsfdeblend.kernels.compiling import kernel
from rsfdeblend.kernels.simd import LANES, lane_sum, load_within, splat, store_within

# From the powers of stretches, their length and a row's: the powers that neighbouring shots have.
Support = Callable[[Samples, int, int], Samples]
# From a residual and the threshold: the noise in it that lasts, such as swell.
Steady = Callable[[Samples, float], Samples]

# A burst is caught only if it passes this many thresholds before its own coefficients pass one.
# A lower limit would also lock out sharp, strong arrivals that the filter is slow to predict.
_LIMIT = 0.8
_CORRUPT_GAP = 30  # bits
_LOUD_QUANTILE, _FIRST_LIMIT = 0.95, 3.0  # the first limit is so many times that quantile's rms
_LOUD_ARRIVAL, _RISE = 3.0, 3.0  # the neighbours' rms over that one, and an arrival's over theirs
_FAINT = 0.01  # of the neighbours' power
_SHARED = 0.5  # of what they lose too; at 1, frequent bursts would vouch for each other


def without_corruption(data: ArrayLike) -> Samples:
    """Zeros in the place of a few samples that are a billion times larger than all the others.

    Beside a flipped exponent bit, the squares of the signal would underflow. No wavelet leaves
    such a gap among its magnitudes, and float32 rounding noise lies nearer than that.
    """
    samples = np.asarray(data, np.float32)
    exponents = samples.view(np.uint32) >> 23 & 0xFF
    counts = np.bincount(exponents.ravel(), minlength=256)
    counts[[0, -1]] = 0  # zeros; NaN and infinity, which are refused elsewhere
    used = np.flatnonzero(counts)
    for least in used[1:][np.diff(used) > _CORRUPT_GAP]:
        if counts[least:].sum() < counts.sum() / 10:
            return np.where((least <= exponents) & (exponents < 0xFF), np.float32(0), samples)
    return samples


class Outliers:
    """Keeps `samples`, in place, at the data less the noise term.

    At first that is the data with their loudest stretches turned down, so that a burst does not
    decide where the threshold starts. Samples that are `spared` are known to hold arrivals. Any
    `steady` noise is taken out first, and to begin with from the data less the `expected` ones.
    """

    def __init__(
        self,
        samples: Samples,
        support: Support | None = None,
        spared: Flags | None = None,
        steady: Steady | None = None,
        expected: Samples | None = None,
    ) -> None:
        self._samples, self._data, self._steady = samples.reshape(-1), samples.flatten(), steady
        self._support, self._size = support, samples.shape[-1]
        self._recorded = self._data  # less the steady noise
        if steady:
            left = self._data if expected is None else self._data - expected.ravel()
            self._samples[:] = self._recorded = self._data - steady(left, 0.0)
        powers = _powers(self._recorded)
        self._arrivals = (
            np.zeros(len(powers), bool)
            if spared is None
            else _powers(spared.astype(np.float32)) > 0.5
        )
        if not powers.any():
            return
        loud = float(np.quantile(powers[powers > 0], _LOUD_QUANTILE)) ** 0.5
        if support is not None:
            supported = support(powers, LANES, self._size)
            self._arrivals |= supported > np.maximum((_LOUD_ARRIVAL * loud) ** 2, powers / _RISE**2)
        self._set_aside(self._recorded.copy(), _FIRST_LIMIT * loud)

    def update(self, residual: Samples, level: float) -> None:
        """Estimate the noise term anew from the `residual` of `samples`, and correct both."""
        residual = residual.reshape(-1)
        if self._steady:
            self._recorded = self._data - self._steady(self._data - self._samples + residual, level)
        self._set_aside(residual, _LIMIT * level)

    def noise(self) -> Samples:
        """Flat. What is faint beside the neighbouring shots' arrivals is ours, and no burst.

        So is what was set aside in those shots too, because the filter was slow to predict it.
        """
        bursts = self._recorded - self._samples
        if self._support is not None:
            powers = _powers(bursts)
            ours = _FAINT * _powers(self._samples) + _SHARED * powers
            least = self._support(ours, LANES, self._size)
            bursts *= np.repeat(powers > least, LANES)[: len(bursts)]
        return np.asarray(self._data - self._recorded + bursts)

    def _set_aside(self, residual: Samples, limit: float) -> None:
        _set_aside(residual, self._samples, self._recorded, self._arrivals, limit)


def _powers(samples: Samples) -> Samples:
    stretches = np.pad(samples.ravel(), (0, -samples.size % LANES)).reshape(-1, LANES)
    return np.asarray(np.einsum("ij,ij->i", stretches, stretches) / LANES)


@kernel
def _set_aside(
    residual: Samples, samples: Samples, recorded: Samples, arrivals: Flags, limit: float
) -> None:
    """Stretches of 16 samples are judged together, so that a burst goes with its zero crossings."""
    size = len(samples)
    for at in range(0, size, LANES):
        predicted = load_within(samples, at, 0, size) - load_within(residual, at, 0, size)
        left = load_within(recorded, at, 0, size) - predicted
        power = lane_sum(left * left) / LANES
        if power > limit**2 and not arrivals[at // LANES]:
            left *= splat(limit**2 / power)
        store_within(residual, at, left, 0, size)
        store_within(samples, at, predicted + left, 0, size)
