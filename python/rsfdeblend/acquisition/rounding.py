"""How coarsely times were stored, as their values show."""

import numpy as np

from rsfdeblend.arrays import Seconds


def rounding_of(times: Seconds) -> float:
    """1 for whole seconds, the step of float32 for seconds or milliseconds that it holds, or 0."""
    if not (times % 1).any():
        return 1.0
    for per_second in 1, 1000:
        if _fits_float32(counts := times * per_second):
            return float(np.spacing(np.float32(abs(counts).max()))) / per_second
    return 0.0


def _fits_float32(values: Seconds) -> bool:
    return bool(np.allclose(values.astype(np.float32), values, rtol=1e-13, atol=0))
