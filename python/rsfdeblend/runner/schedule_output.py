"""How sfshottimes stores firing times, whether it drew them or read them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.acquisition.schedules import MICROSECOND
from rsfdeblend.arrays import Seconds
from rsfdeblend.rsf import Call

TIME_KEYS = {"label": "Firing time", "unit": "s"}


def stored_times(times: Seconds, double: bool, call: Call) -> NDArray[Any]:
    """As doubles, or as floats with a warning if that moves them."""
    if double:
        return times
    stored = times.astype(np.float32)
    if (moved := np.abs(stored - times).max()) > MICROSECOND:
        call.warn(f"double=n moves firing times by up to {moved:.1e} s")
    return stored
