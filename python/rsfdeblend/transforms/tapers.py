"""The taper of windows that overlap by half."""

import numpy as np
from numpy.typing import NDArray


def sine_taper(length: int) -> NDArray[np.float64]:
    """Its squares sum to one at half overlap, and no weight is zero."""
    return np.sin(np.pi * (np.arange(length) + 0.5) / length)
