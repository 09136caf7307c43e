"""Cuts a gather into overlapping patches, which can be separated one by one.

Each axis is cut into pieces, and a patch is one piece of every axis. Of a recording, a patch reads
only the `Tiles` that its shots reach.

A trace depends on its neighbours, through the coherency filter, and on the shots that overlap its
own in time. So a piece grows from its core in rings: each takes the places that share record with
the piece so far, and then their neighbours. Where several vessels shoot, that makes several runs of
the axis, which are laid end to end. Their seams lie in the outer ring.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from math import ceil, prod
from typing import Self

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.acquisition.shifting import TAPS
from rsfdeblend.arrays import Flags, Indices, Seconds

Halo = tuple[int, ...]  # the width of each ring, in places

_MOST_BLOCKS = 2048  # on an axis; a longer one is cut between blocks of several places
_MOST_OVERLAPS = 64  # later shots within a shot, on average; with more, all count as overlapping
_FINER = 1.08  # from one number of pieces that is tried to the next

_SHORTEST = 32 * TAPS  # samples, so that the overlap of tiles costs little


@dataclass(frozen=True, eq=False)
class AxisCut:
    """The pieces of an axis, whose places come in blocks of `block`."""

    block: int
    owner: Indices  # for each block, the piece whose core it is in
    runs: Indices  # rows of (piece, first place, stop), sorted

    @classmethod
    def whole(cls, length: int) -> Self:
        return cls(length, np.zeros(1, np.int64), np.array([[0, 0, length]]))

    @cached_property
    def sizes(self) -> Indices:
        """How many places each piece has."""
        piece, first, stop = self.runs.T
        return np.bincount(piece, stop - first).astype(np.int64)

    def places(self, piece: int) -> Indices:
        _, first, stop = self.runs[self.runs[:, 0] == piece].T
        return ranges(first, stop - first)

    def core(self, piece: int) -> Flags:
        """Which of its `places` the piece answers for."""
        return np.asarray(self.owner[self.places(piece) // self.block] == piece)


class Overlaps:
    """Which of the `fired` shots, each of which lasts `duration` seconds, share record."""

    def __init__(self, times: Seconds, duration: float, fired: Flags) -> None:
        self._shape, shots = times.shape, np.flatnonzero(fired)
        self._shots = shots[np.argsort(times.ravel()[shots], kind="stable")]
        ordered = times.ravel()[self._shots]
        self._later = np.searchsorted(ordered, ordered + duration) - np.arange(len(ordered)) - 1

    def on_axis(self, axis: int, block: int) -> tuple[Flags, Indices]:
        """Whether two blocks of that axis share record, and each one's turn in the shooting."""
        count = ceil(self._shape[axis] / block)
        blocks = self._shots // prod(self._shape[axis + 1 :]) % self._shape[axis] // block
        if not 0 < np.maximum(self._later, 1).sum() <= _MOST_OVERLAPS * len(blocks):
            return np.ones((count, count), bool), np.arange(count)
        shared, early, lag = np.eye(count, dtype=bool), np.flatnonzero(self._later > 0), 1
        while early.size:
            shared[blocks[early], blocks[early + lag]] = True
            early, lag = early[self._later[early] > lag], lag + 1
        shots = np.bincount(blocks, minlength=count)
        shot_in = np.flatnonzero(shots)
        middles = np.bincount(blocks, np.arange(len(blocks)))[shot_in] / shots[shot_in]
        order = np.argsort(np.interp(np.arange(count), shot_in, middles), kind="stable")
        return shared | shared.T, np.argsort(order)


def axis_cuts(
    length: int, halo: Halo, overlaps: tuple[Overlaps, int] | None = None, grain: int = 1
) -> list[AxisCut]:
    """The cuts worth having, from the whole axis on: each has smaller pieces, and more in all.

    An axis of shots has `overlaps`, with its number in them. Its cores are slabs, or what was shot
    at one time. Runs begin at multiples of `grain`.
    """
    block = grain * ceil(length / grain / _MOST_BLOCKS)
    count = ceil(length / block)
    shared, orders = np.eye(count, dtype=bool), [np.arange(count)]
    if overlaps:
        shared, turns = overlaps[0].on_axis(overlaps[1], block)
        orders += [turns] * bool((abs(np.diff(turns)) > 1).any())
    packed, rings = np.packbits(shared, axis=1), tuple(ceil(ring / block) for ring in halo)
    cuts = []
    for order in orders:
        for pieces in _numbers_of_pieces(count // max(sum(rings), 1)):
            owner = order * pieces // count
            runs = _grown(owner, packed, rings) * np.array([1, block, block], np.int64)
            runs[:, 2] = np.minimum(runs[:, 2], length)
            cuts.append(AxisCut(block, owner, runs))
            if cuts[-1].sizes.min() == length and pieces > sum(rings):  # shots in random order
                break
    return worth_having(cuts, length)


def worth_having(cuts: list[AxisCut], length: int) -> list[AxisCut]:
    """The whole axis, and those that have smaller pieces than any with less in all."""
    kept = [AxisCut.whole(length)]
    for cut in sorted(cuts, key=lambda cut: (cut.sizes.sum(), cut.sizes.max())):
        if cut.sizes.max() < kept[-1].sizes.max():
            kept.append(cut)
    return kept


def ranges(firsts: Indices, lengths: Indices) -> Indices:
    """The whole numbers from each of `firsts` on, end to end."""
    return np.arange(lengths.sum()) + np.repeat(firsts - np.cumsum(lengths) + lengths, lengths)


def within_spans(ordered: Seconds, begins: Seconds, ends: Seconds) -> Indices:
    """The places in `ordered` of the values in any of the spans. All three are sorted."""
    first, stop = np.searchsorted(ordered, begins), np.searchsorted(ordered, ends)
    first[1:] = np.maximum(first[1:], stop[:-1])
    return ranges(first, stop - first)


def _numbers_of_pieces(most: int) -> Iterator[int]:
    pieces = 2
    while pieces <= most:
        yield pieces
        pieces = max(pieces + 1, int(pieces * _FINER))


def _grown(owner: Indices, shared: NDArray[np.uint8], rings: Halo) -> Indices:
    """The runs of all pieces, in blocks. The rows of `shared` are packed into bits."""
    count, held = len(owner), np.argsort(owner, kind="stable")
    piece = owner[held]
    for ring in rings:
        heard = np.bitwise_or.reduceat(shared[held], np.flatnonzero(np.diff(piece, prepend=-1)))
        flags = np.unpackbits(heard, axis=1, count=count).view(bool)
        piece, held = np.divmod(np.flatnonzero(flags), count)
        opens = np.append(True, (np.diff(piece) > 0) | (np.diff(held) > 2 * ring + 1))
        first = np.maximum(held[opens] - ring, 0)
        stop = np.minimum(held[np.append(opens[1:], True)] + ring + 1, count)
        runs = np.column_stack([piece[opens], first, stop])
        piece, held = np.repeat(piece[opens], stop - first), ranges(first, stop - first)
    return runs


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
