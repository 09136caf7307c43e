"""Rows of a log that list one firing several times, as once for each vibrator of a fleet."""

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.arrays import Indices, Metres, Seconds

_WIDEST_ARRAY = 300  # metres or feet; sources that are further apart make two shots


def firings_of_rows(
    times: Seconds, dt: float, numbers: NDArray[np.float64] | None, places: Metres | None
) -> Indices:
    """Each row's firing, counted in the order of the rows. `places` is (2, row).

    The rows of a firing have one shot number, lie close together, and agree to within a sample.
    """
    if numbers is None and not (times % 1).any():  # several shots may share a whole second
        return np.arange(len(times))
    numbers = np.zeros(len(times)) if numbers is None else numbers
    order = np.lexsort((times, numbers))
    opens = np.append(True, (np.diff(numbers[order]) != 0) | (np.diff(times[order]) >= dt))
    firsts = np.empty(len(times), np.int64)
    firsts[order] = np.minimum.reduceat(order, np.flatnonzero(opens))[np.cumsum(opens) - 1]
    while places is not None:
        far = np.flatnonzero(np.hypot(*(places - places[:, firsts])) > _WIDEST_ARRAY)
        if not far.size:
            break
        _, leaders, fleet = np.unique(firsts[far], return_index=True, return_inverse=True)
        firsts[far] = far[leaders][fleet]
    return np.asarray(np.unique(firsts, return_inverse=True)[1])


def mean_of_firings(values: NDArray[np.float64], firings: Indices) -> NDArray[np.float64]:
    """Equal values keep every digit."""
    first = values[np.unique(firings, return_index=True)[1]]
    return np.asarray(first + np.bincount(firings, values - first[firings]) / np.bincount(firings))
