"""Numbers that say how close an estimate is to the truth."""

import math

import numpy as np
from numpy.typing import ArrayLike

from rsfdeblend.errors import InputError

_BLOCK = 1 << 20  # samples taken to float64 at a time, so that no whole copy is made


def quality_db(truth: ArrayLike, estimate: ArrayLike) -> float:
    """The signal-to-error ratio 10 log10(|truth|^2 / |truth - estimate|^2) of real data, in dB.

    This is Q of Cheng (2017), equation 3.14. An exact estimate scores infinity.
    """
    truth, estimate = np.asarray(truth), np.asarray(estimate)
    if truth.shape != estimate.shape:
        raise InputError(
            f"the truth has shape {truth.shape} and the estimate {estimate.shape}; "
            "compare data of one shape"
        )
    truth, estimate = truth.reshape(-1), estimate.reshape(-1)
    signal = error = 0.0
    for first in range(0, truth.size, _BLOCK):
        block = truth[first : first + _BLOCK].astype(np.float64)
        signal += float(np.sum(block**2))
        error += float(np.sum((block - estimate[first : first + _BLOCK]) ** 2))
    if error == 0:
        return math.inf
    return -math.inf if signal / error == 0 else 10 * math.log10(signal / error)
