"""How sfshottimes stores firing times, whether it drew them or read them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.acquisition.schedules import MICROSECOND
from rsfdeblend.arrays import Seconds
from rsfdeblend.errors import InputError
from rsfdeblend.rsf import Call

TIME_KEYS = {"label": "Firing time", "unit": "s"}

_COARSEST = 0.1  # of the usual interval; past it, the times are not even good for a plot


def stored_times(times: Seconds, double: bool, call: Call) -> NDArray[Any]:
    """As doubles, or as floats with a warning if that moves them."""
    if double:
        return times
    stored = times.astype(np.float32)
    if (moved := np.abs(stored - times).max()) > MICROSECOND:
        message = f"double=n moves firing times by up to {moved:.1e} s"
        intervals = np.diff(np.unique(times))
        if intervals.size and moved > _COARSEST * np.median(intervals):
            raise InputError(f"{message}, which blurs their intervals; leave double= out")
        call.warn(message)
    return stored
