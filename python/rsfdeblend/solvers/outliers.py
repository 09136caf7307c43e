"""A robust misfit: the data are the model's prediction plus a sparse noise term.

The noise term is the residual, shrunk as the filter shrinks its coefficients, at a level that falls
with the filter's. Unlike under a strict l1 norm, the pull of an outlier fades as it grows.
"""

import numpy as np
from numpy.typing import ArrayLike

from rsfdeblend.arrays import Samples
from rsfdeblend.kernels.compiling import kernel
from rsfdeblend.kernels.simd import LANES, lane_sum, load_within, splat, store_within

# A burst is caught only if it passes this many thresholds before its own coefficients pass one.
# A lower limit would also lock out sharp, strong arrivals that the filter is slow to predict.
_LIMIT = 0.8
_CORRUPT_GAP = 30  # bits
_LOUD_QUANTILE, _FIRST_LIMIT = 0.95, 3.0  # the first limit is so many times that quantile's rms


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
    decide where the threshold starts.
    """

    def __init__(self, samples: Samples) -> None:
        self._samples, self._recorded = samples.reshape(-1), samples.flatten()
        stretches = self._recorded[: samples.size // LANES * LANES].reshape(-1, LANES)
        powers = np.einsum("ij,ij->i", stretches, stretches) / LANES
        if powers.any():
            loud = float(np.quantile(powers[powers > 0], _LOUD_QUANTILE)) ** 0.5
            _set_aside(self._recorded.copy(), self._samples, self._recorded, _FIRST_LIMIT * loud)

    def update(self, residual: Samples, level: float) -> None:
        """Estimate the noise term anew from the `residual` of `samples`, and correct both."""
        _set_aside(residual.reshape(-1), self._samples, self._recorded, _LIMIT * level)


@kernel
def _set_aside(residual: Samples, samples: Samples, recorded: Samples, limit: float) -> None:
    """Stretches of 16 samples are judged together, so that a burst goes with its zero crossings."""
    size = len(samples)
    for at in range(0, size, LANES):
        predicted = load_within(samples, at, 0, size) - load_within(residual, at, 0, size)
        left = load_within(recorded, at, 0, size) - predicted
        power = lane_sum(left * left) / LANES
        if power > limit**2:
            left *= splat(limit**2 / power)
        store_within(residual, at, left, 0, size)
        store_within(samples, at, predicted + left, 0, size)
