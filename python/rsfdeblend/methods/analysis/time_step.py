"""Finds a step of the log's clock: from one shot to the next, all events jump by the same time.

The shots on both sides separate well, so no misfit shows it. A gap in the line, or its end, moves
events of different dips by different times.
"""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from rsfdeblend.acquisition.dither import dominant_period
from rsfdeblend.acquisition.recording import Acquisition
from rsfdeblend.acquisition.shot_lines import shot_lines
from rsfdeblend.arrays import Flags, Indices, Numbers, Samples
from rsfdeblend.methods.analysis.robust import signed_root

# For pairs that lie so many shots apart: the usual correlation that a step needs to stand out, and
# how many must show it. Where the shots are very alike, a separation blurs it over its neighbours.
_STRIDES = {1: (0.7, 1), 5: (0.75, 2)}
_AROUND, _FEWEST = 11, 10  # pairs on each side; and in all, that must be usable
_AS_ALIKE, _IN_HALVES = 0.8, 0.7  # of that, at the step's lag; chance and gaps give less
_STATIC = 1.5  # periods; a smaller jump may be the ground's
_STEADY = 0.3  # periods by which like lags differ; under larger statics a jump proves little
_APART = 4  # periods between early and late events; a single one jumps at any gap
_CROOKED = 0.3  # of the way between a pair of scattered shots, by which the others differ
_BATCH = 64  # pairs


class TimeStep(NamedTuple):
    """The events of the flat shot `after` come so many `seconds` later than those of `before`."""

    before: int
    after: int
    seconds: float

    def told(self, before: str, after: str) -> str:
        """With those names for the shots."""
        way = "later" if self.seconds > 0 else "earlier"
        return (
            f"all events come {1000 * abs(self.seconds):.0f} ms {way} in {after} than in {before}, "
            "as after a step of the log's clock; correct the times on the wrong side"
        )


def find_time_step(
    shots: Samples, live: Flags, acquisition: Acquisition, along: Sequence[int]
) -> TimeStep | None:
    """The first among the separated `shots`, as (shot, time), which are coherent `along` axes."""
    period, (lines, joined) = dominant_period(shots, 1.0), shot_lines(acquisition, along)
    if not period or lines.shape[1] <= _FEWEST + max(_STRIDES):
        return None
    for (line, is_joined), stride in product(zip(lines, joined, strict=True), _STRIDES):
        starts, (least, needed) = np.arange(len(line) - 1) - stride // 2, _STRIDES[stride]
        places = np.clip([starts, starts + stride], 0, len(line) - 1)
        breaks = np.append(0, np.cumsum(~is_joined))[places]
        is_usable = (breaks[0] == breaks[1]) & live[line[places]].all(axis=0)
        pairs = _Pairs(line[places], places[1] - places[0], is_usable)
        jumps = _jumps(shots, pairs, acquisition, period, least)
        for first in np.flatnonzero(jumps).tolist():
            same = abs(jumps[first : first + stride] - jumps[first]) < _STEADY * period
            if same.sum() >= needed:
                last, seconds = first + np.flatnonzero(same)[-1], jumps[first] * acquisition.dt
                return TimeStep(int(pairs.shots[0, last]), int(pairs.shots[1, first]), seconds)
    return None


class _Pairs(NamedTuple):
    """The flat `shots` are (2, pair), and lie `strides` apart on their line."""

    shots: Indices
    strides: Indices
    is_usable: Flags


def _jumps(
    shots: Samples, pairs: _Pairs, acquisition: Acquisition, period: float, least: float
) -> Numbers:
    """For each of the `pairs`: the samples by which all events are later than usual, or 0.

    The pairs around it must have at `least` that correlation.
    """
    lags, alike = _best_lags(shots, pairs.shots)
    jumps, dips = np.zeros(len(lags)), lags / pairs.strides
    for pair in np.flatnonzero(pairs.is_usable & (abs(lags) > _STATIC * period)).tolist():
        near = np.arange(max(pair - _AROUND, 0), min(pair + _AROUND + 1, len(lags)))
        near = near[pairs.is_usable[near] & (near != pair)]
        if len(near) < _FEWEST or (usual := np.median(alike[near])) < least:
            continue
        moveouts = dips[near] * pairs.strides[pair]
        moveout = np.median(moveouts)
        pause = np.diff(acquisition.times.ravel()[pairs.shots[:, pair]])[0] / acquisition.dt
        if (
            abs(lags[pair] - moveout) > _STATIC * period + 2 * abs(moveout)
            and np.median(abs(moveouts - moveout)) < _STEADY * period / 2
            and abs(lags[pair] + pause) > period / 2  # there both hold the same part of the record
            and _is_straight(acquisition, pairs, pair, near)
            and _all_jump(signed_root(shots[pairs.shots[:, pair]]), lags[pair], usual, period)
        ):
            jumps[pair] = lags[pair] - moveout
    return jumps


def _best_lags(shots: Samples, pairs: Indices) -> tuple[Indices, Numbers]:
    """For each of the `pairs`: the samples by which the second lags, and their correlation."""
    size, count = 1 << (shots.shape[1] - 1).bit_length(), pairs.shape[1]
    lags, alike = np.zeros(count, np.int64), np.zeros(count)
    for first in range(0, count, _BATCH):
        batch = np.s_[first : first + _BATCH]
        used, (one, other) = np.unique(pairs[:, batch], return_inverse=True)
        traces = signed_root(shots[used])
        traces /= np.sqrt(np.einsum("ij,ij->i", traces, traces))[:, None].clip(1e-18)
        spectra = np.fft.rfft(traces, size)
        products = np.fft.irfft(spectra[other] * spectra[one].conj())
        lags[batch] = (products.argmax(axis=1) + size // 2) % size - size // 2
        alike[batch] = products.max(axis=1)
    return lags, alike


def _is_straight(acquisition: Acquisition, pairs: _Pairs, pair: int, near: Indices) -> bool:
    """Whether the way between that `pair` of shots is like that between the `near` ones."""
    if not acquisition.scattered:
        return True
    points, some = acquisition.scattered.points.ravel(), np.append(pair, near)
    ways = np.diff(points[pairs.shots[:, some]], axis=0)[0] / pairs.strides[some]
    return bool(np.median(abs(ways[1:] - ways[0])) <= _CROOKED * abs(ways[0]))


def _all_jump(both: Samples, lag: int, usual: float, period: float) -> bool:
    """Whether the early and the late events of `both` traces fit at that `lag`."""
    one, other = both.astype(float)
    energy = np.cumsum(np.square(one) ** 2)
    early, middle, late = np.searchsorted(energy, energy[-1] * np.array([0.1, 0.5, 0.9]))
    if late - early < _APART * period:
        return False

    def correlation(part: slice) -> float:
        own, moved = one[part], np.roll(other, -lag)[part]
        return float(own @ moved / (np.sqrt((own @ own) * (moved @ moved)) or 1))

    return correlation(np.s_[:]) > _AS_ALIKE * usual and all(
        correlation(half) > _IN_HALVES * usual for half in (np.s_[:middle], np.s_[middle:])
    )
