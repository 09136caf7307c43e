"""A recording seen as short traces of one length, of which some shots need only a few."""

import numpy as np

from rsfdeblend.acquisition.patches import within_spans
from rsfdeblend.acquisition.shifting import TAPS
from rsfdeblend.arrays import Indices, Seconds

_SHORTEST = 32 * TAPS  # samples, so that the overlap of tiles costs little


class Tiles:
    """Of recorded traces that begin at `starts`, with `length` samples, for shots of `span`.

    Tiles overlap, since one that is joined off the grid is inexact near its ends. They are numbered
    in order of time; tile k begins at the sample `first[k]` of the (flat) trace `trace[k]`.
    """

    def __init__(self, starts: Seconds, length: int, dt: float, span: int) -> None:
        self.length = min(max(span, _SHORTEST), length)
        last = length - self.length
        firsts = np.append(np.arange(0, last, max(self.length - TAPS, 1)), last)
        times = np.add.outer(starts.ravel(), firsts * dt).ravel()
        order = np.argsort(times, kind="stable")
        self.starts, self.trace = times[order], order // len(firsts)
        self.first = firsts[order % len(firsts)]
        self._before, self._after = (self.length + TAPS // 2) * dt, (span + TAPS // 2) * dt

    def under(self, onsets: Seconds, errors: tuple[float, float] = (0.0, 0.0)) -> Indices:
        """The tiles that those shots reach, by a clock with any error between the two; or one."""
        ordered = np.sort(onsets, axis=None)
        begins, ends = ordered + (errors[0] - self._before), ordered + (errors[1] + self._after)
        found = within_spans(self.starts, begins, ends)
        return found if found.size else np.zeros(1, np.int64)
