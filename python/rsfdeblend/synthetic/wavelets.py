"""The source wavelet, placed at arrival times that need not lie on the sample grid."""

import math

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.arrays import Samples, Seconds

_RICKER_REACH = 1.5  # periods on either side of the peak; beyond them the wavelet is below 1e-8


def ricker(lag: Seconds, frequency: float) -> NDArray[np.float64]:
    """The zero-phase Ricker wavelet of height 1 at `lag` seconds; `frequency` is its peak in Hz."""
    square = (np.pi * frequency * lag) ** 2
    return (1 - 2 * square) * np.exp(-square)


def add_rickers(
    traces: Samples, arrivals: Seconds, heights: NDArray[np.float64], dt: float, frequency: float
) -> None:
    """Adds one wavelet to each row of `traces`, whose first sample lies at time 0."""
    count, nt = traces.shape
    reach = _RICKER_REACH / frequency
    width = math.ceil(min(2 * reach / dt + 1, nt))
    arrivals = np.clip(arrivals, -100 * reach, nt * dt + 100 * reach)  # keeps lag**2 finite
    onsets = np.nan_to_num(np.ceil((arrivals - reach) / dt))  # a NaN must not become an index
    first = np.clip(onsets, 0, nt - width).astype(np.int64)
    samples = first[:, None] + np.arange(width)
    wavelets = heights[:, None] * ricker(samples * dt - arrivals[:, None], frequency)
    traces[np.arange(count)[:, None], samples] += wavelets.astype(np.float32)
