"""Pairs of shots that lie at equal offsets from two receivers."""

import numpy as np
from scipy import spatial

from rsfdeblend.arrays import Flags, Indices, Points

_TRIED = 6  # shots around the place at which the twin would lie
_SAME_OFFSET = 10.0  # m, or 7 ms in water
_SHARE = 0.25  # of the distance between the receivers, if that is less


class Twins:
    """Among the `rows` of a log whose shots lie at `points`."""

    def __init__(self, points: Points, rows: Indices) -> None:
        self._points, self._rows = points, rows[np.isfinite(points[rows])]
        known = points[self._rows]
        self._tree = spatial.KDTree(np.column_stack([known.real, known.imag]))

    def nearest(self, rows: Indices, place: complex, count: int) -> Indices:
        """Near shots are loud against their interference."""
        offsets = abs(self._points[rows] - place)
        return rows[np.argsort(offsets, kind="stable")[: min(count, np.isfinite(offsets).sum())]]

    def of(self, rows: Indices, place: complex, other: complex) -> tuple[Indices, Flags]:
        """The shots that lie as far and in the same direction from the `other`; and which do."""
        own = self._points[rows] - place
        wanted = np.column_stack([(own + other).real, (own + other).imag])
        tried = self._rows[self._tree.query(wanted, range(1, min(_TRIED, self._tree.n) + 1))[1]]
        theirs = self._points[tried] - other
        misses = abs(abs(theirs) - abs(own[:, None]))
        best = np.arange(len(rows)), (misses + 0.1 * abs(theirs - own[:, None])).argmin(axis=1)
        return tried[best], misses[best] <= min(_SAME_OFFSET, _SHARE * abs(other - place))
