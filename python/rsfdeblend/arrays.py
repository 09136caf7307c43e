"""Names for the array types that all layers share, and the way into them from a caller's."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rsfdeblend.errors import InputError

Samples = NDArray[np.float32]  # traces in C order, time last
Seconds = NDArray[np.float64]  # float32 would be 7.8 ms coarse after one day
Indices = NDArray[np.int64]
Metres = NDArray[np.float64]
Points = NDArray[np.complex128]  # on the map, as x + iy
Flags = NDArray[np.bool_]
Numbers = NDArray[np.float64]  # in no particular unit


def real_numbers(values: ArrayLike, name: str) -> NDArray[np.float64]:
    """A copy of a caller's array. `name` stands for it in the message."""
    try:
        if not np.iscomplexobj(values):
            return np.array(values, np.float64)
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"{name} must be a regular array of real numbers")


def by_label(labels: Indices) -> list[Indices]:
    """The places of each label that has any."""
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)
