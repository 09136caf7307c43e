"""Which shots lie in one receiver's recording, and how much of each was recorded."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rsfdeblend.apps.pseudodeblend.firings import record_of
from rsfdeblend.arrays import Flags, Indices, Seconds
from rsfdeblend.inputs.segy.receivers import SEAM, WIDEST_BRIDGE
from rsfdeblend.rsf import Axis


@dataclass(frozen=True)
class Chunks:
    """Recorded `traces` in order of their `starts`. Their time `axis` reads 0 at the `zeros`."""

    traces: Indices
    zeros: Seconds
    starts: Seconds
    usable: Flags
    axis: Axis

    def stretches(self, chosen: Flags) -> tuple[Seconds, Seconds]:
        """The begins and ends of the unbroken recording that the `chosen` ones make."""
        starts = self.starts[chosen]
        ends = starts + self.axis.n * self.axis.d
        opens = starts > np.append(-np.inf, ends[:-1]) + WIDEST_BRIDGE * self.axis.d
        return starts[opens], ends[np.roll(opens, -1)]


class Recorded(NamedTuple):
    """For each shot. `spans` are the begin and end of its stretch, counted from its time."""

    spans: Seconds
    is_dead: Flags
    is_partial: Flags
    is_near_gap: Flags  # so that its span tells more than its samples do


class Receiver:
    """The `shots` that reach its `chunks` in their `duration`, in order of its own `times`.

    A shot that was recorded in part is listed too, since its energy is in other shots. `holders`
    has the chunk whose header each inherits, and `is_first` says which shot that header describes.
    Shot records come with `shot_of`, the shot of each, and then give one trace each.
    """

    def __init__(
        self,
        chunks: Chunks,
        times: Seconds,
        duration: float,
        shot_of: Indices | None,
        *,
        moves: bool,
    ) -> None:
        self.chunks, self.moves, self._duration = chunks, moves, duration
        self._slack = slack = SEAM * chunks.axis.d
        begins, ends = chunks.stretches(np.ones_like(chunks.usable))
        last = np.searchsorted(begins, times + duration - slack) - 1
        heard = (last >= 0) & (times + slack < ends[last])
        # Records that are shorter than a shot hold none whole, and may begin after it.
        self.holds_a_shot = bool((heard & (times + duration / 2 > begins[0])).any())
        if shot_of is None:
            shots = np.flatnonzero(heard)
            holders = np.maximum(np.searchsorted(chunks.starts, times[shots] + slack) - 1, 0)
            if moves:
                holders = record_of(chunks.zeros, times[shots])
        else:
            holders = np.flatnonzero(shot_of >= 0)
            shots = shot_of[holders]
        order = np.argsort(times[shots], kind="stable")
        self.shots: Indices = shots[order]
        self.holders, self.times = holders[order].astype(np.int32), times[self.shots]
        by_nearness = np.lexsort((abs(self.times - chunks.zeros[self.holders]), self.holders))
        self.is_first = np.zeros(len(shots), bool)
        self.is_first[by_nearness] = np.diff(self.holders[by_nearness], prepend=-1) > 0

    def recorded(self, part: slice, reach: float | None = None) -> Recorded:
        """Of the chunks that are usable by now. Spans end at `reach`, else with their shots."""
        chunks, duration, slack = self.chunks, self._duration, self._slack
        times, holders = self.times[part], self.holders[part]
        begins, ends = (np.append(one, np.inf) for one in chunks.stretches(chunks.usable))
        # The record before may still run when a shot is fired whose own has a delay.
        own = np.where(self.is_first[part], chunks.starts[holders], times)
        own = np.where((times < own) & (own < times + duration - slack), own, times)
        stretch = np.searchsorted(ends, own + slack)
        begin, end = begins[stretch] - times, ends[stretch] - times
        is_empty = begin > duration - slack
        is_partial = (begin > slack) | (end < duration - slack)
        # What precedes the first shot of a stretch lies only in the traces of earlier shots.
        before = np.append(-np.inf, self.times[:-1])[part] - times
        is_near_gap = is_partial | ((begin > before + slack) & (begin < -slack))
        spans = np.column_stack(
            [np.where(begin < -duration, 0, begin), np.minimum(end, reach or duration)]
        )
        spans[is_empty] = 0
        is_dead = is_empty | (self.is_first[part] & ~chunks.usable[holders])
        return Recorded(spans, is_dead, is_partial, is_near_gap)
