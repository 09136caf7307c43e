"""Cuts a list of shots that lie anywhere into patches. See `patches` for their rings."""

from itertools import count

import numpy as np
from scipy.spatial import KDTree

from rsfdeblend.acquisition.patches import AxisCut, Halo, ranges, within_spans, worth_having
from rsfdeblend.acquisition.shot_map import ShotMap
from rsfdeblend.arrays import Indices, Seconds

_BIN = 2  # spacings; a ring is whole bins wide
_FINER = 1.3  # from one number of pieces that is tried to the next
_FEWEST_IN_CORE = 64  # shots


def scattered_cuts(
    shot_map: ShotMap, times: Seconds, duration: float, halo: Halo, enough: int, most_work: float
) -> list[AxisCut]:
    """Like `axis_cuts`, down to pieces of `enough` shots. A core was shot at one time or place."""
    rings, length = _Rings(shot_map, times, duration, halo), len(times)
    cuts = []
    for order in np.argsort(times, kind="stable"), KDTree(rings.bins.T).indices:
        for pieces in (int(2 * _FINER**k + k) for k in count()):
            if pieces > length // _FEWEST_IN_CORE:
                break
            owner, runs = np.empty(length, np.int64), []
            for piece, core in enumerate(np.array_split(order, pieces)):
                owner[core], shots = piece, rings.grown(core)
                opens = np.append(True, np.diff(shots) > 1)
                firsts, stops = shots[opens], shots[np.roll(opens, -1)] + 1
                runs.append(np.column_stack([np.full(len(firsts), piece), firsts, stops]))
            cuts.append(cut := AxisCut(1, owner, np.vstack(runs)))
            if cut.sizes.max() <= enough or cut.sizes.sum() > most_work * length:
                break
    return worth_having(cuts, length)


class _Rings:
    """Its work follows the size of a piece, and not that of the gather."""

    def __init__(self, shot_map: ShotMap, times: Seconds, duration: float, halo: Halo) -> None:
        self._times, self._duration = times, duration
        self._in_time = np.argsort(times, kind="stable")
        self._ordered = times[self._in_time]
        self._reaches = [-(-ring // _BIN) for ring in halo]
        places = (shot_map.chart.coordinates // _BIN).astype(np.int64) + max(self._reaches)
        self.bins = np.vstack([shot_map.panel, places])
        shape = self.bins.max(axis=1) + max(self._reaches) + 1
        self._strides = np.cumprod([1, *shape[:1:-1]])
        self._bin = np.ravel_multi_index(tuple(self.bins), shape)
        self._by_bin = np.argsort(self._bin, kind="stable")
        self._sorted_bins = self._bin[self._by_bin]

    def grown(self, shots: Indices) -> Indices:
        for reach in self._reaches:
            own = np.sort(self._times[shots])
            near = within_spans(self._ordered, own - self._duration, own + self._duration)
            bins = np.unique(self._bin[self._in_time[near]])
            for stride in self._strides:
                bins = np.unique(np.add.outer(bins, stride * np.arange(-reach, reach + 1)))
            first, stop = (np.searchsorted(self._sorted_bins, bins + k) for k in (0, 1))
            shots = self._by_bin[ranges(first, stop - first)]
        return np.sort(shots)
