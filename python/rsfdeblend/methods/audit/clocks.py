"""The offset and the drift of each receiver's clock, against those of its neighbours.

To one receiver a small offset looks like a static, and a drift like a dip. Both show where its
arrivals leave the trend of the receivers on either side, by an amount that is linear in time.
"""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from rsfdeblend.arrays import Indices, Numbers, Samples, Seconds
from rsfdeblend.methods.analysis.robust import signed_root
from rsfdeblend.methods.audit.alignment import align
from rsfdeblend.methods.audit.delays import delay_between, plain_delay
from rsfdeblend.methods.audit.offset import Hints, offset_of, side_of
from rsfdeblend.methods.audit.runs import Log, spread
from rsfdeblend.methods.audit.station import Station
from rsfdeblend.methods.audit.twins import Twins

STATIC = 0.008  # s; a smaller delay is left to the statics
_REACH = 4  # neighbours on each side
_FEWEST = 3  # neighbours, and blocks
_FEWEST_FOR_DRIFT = 4  # blocks
_EXTRAPOLATED = 2  # times the scatter, for a trend that has neighbours on one side only
_SUSPECT = 3  # statics
_BLOCKS, _SHOTS = 8, 6  # times at which the clocks are compared, and shots for each
_TWINS = 16  # shots for each, where the places are known
_RELIEF = 1000.0  # m/s, at which a receiver's depth or height may delay its arrivals
_ALIKE = 0.4  # correlation
_CLEARLY = 5  # times the scatter of the neighbours about their trend
_MOST_DRIFT = 1e-3  # s per s, as drift= takes it


@dataclass(frozen=True)
class Clocks:
    """For each receiver: how far its clock is ahead at the first shot (s), and what it gains (s/s).

    `confidence` is NaN for one that could not be compared with its neighbours.
    """

    skew: Seconds
    drift: Numbers
    confidence: Numbers


class _Receiver(NamedTuple):
    """For each block: its traces of the `same` shots as all, and the `near` shots with theirs."""

    station: Station
    same: list[Samples]
    near: list[tuple[Indices, Samples]]


def find_clocks(stations: Sequence[Station], log: Log, leaps: int) -> Clocks:
    """Neighbours follow each other in `stations`. Only a few traces of each are held at a time."""
    count, hints = len(stations), Hints(leaps)
    clocks = Clocks(np.zeros(count), np.zeros(count), np.full(count, np.nan))
    rows = np.flatnonzero(log.fired)
    rows = rows[np.argsort(log.times[rows], kind="stable")]
    twins = None if log.points is None else Twins(log.points, rows)
    size = min(max(len(rows) // _BLOCKS, _TWINS), len(rows)) if twins else _SHOTS
    blocks = [rows[k : k + size] for k in spread(len(rows) - size + 1, _BLOCKS)]
    depths = np.zeros(count)
    delays = np.full((count, 2 * _REACH + 1, 2, len(blocks)), np.nan)  # after each neighbour
    before: deque[_Receiver] = deque(maxlen=_REACH)
    for number, given in enumerate(stations):
        station = given
        if (found := align(station, log)) and side_of(found, hints):
            offset = offset_of([found], hints)
            clocks.skew[number], clocks.confidence[number] = (
                offset.seconds,
                1 if offset.cause else np.nan,
            )
            station = replace(station, starts=station.starts - offset.seconds)
        own = _listened(station, log, twins, blocks)
        for step, other in enumerate(reversed(before), 1):
            late = np.array(
                [_at_equal_offsets(log, twins, own, other.station), _of_same_shots(own, other)]
            )
            delays[number, _REACH - step], delays[number - step, _REACH + step] = late, -late
        before.append(own)
        depths[number] = station.depth
    moments = np.array([log.times[block].mean() for block in blocks]) - log.times.min()
    _settle(clocks, delays, moments, _statics(depths))
    return clocks


def _listened(station: Station, log: Log, twins: Twins | None, blocks: list[Indices]) -> _Receiver:
    same = [_traces(station, log, one[(len(one) - _SHOTS) // 2 :][:_SHOTS]) for one in blocks]
    if twins is None or station.place is None:
        return _Receiver(station, same, [])
    near = (twins.nearest(one, station.place, _TWINS) for one in blocks)
    return _Receiver(station, same, [(rows, _traces(station, log, rows)) for rows in near])


def _statics(depths: Numbers) -> Seconds:
    """The delay that each may have with a right clock, as one in a hollow has."""
    usual = ndimage.median_filter(depths, 2 * _REACH + 1, mode="nearest")
    return np.asarray(STATIC + abs(depths - usual) / _RELIEF)


def _traces(station: Station, log: Log, rows: Indices) -> Samples:
    """With half a shot on each side."""
    traces = log.cut(station, rows, -log.duration / 2, round(2 * log.duration / station.dt))
    return signed_root(traces - np.median(traces, axis=1, keepdims=True))


def _at_equal_offsets(log: Log, twins: Twins | None, own: _Receiver, other: Station) -> Seconds:
    """For each block, or NaN. Such traces share their shot, but not its interference."""
    delays, here = np.full(len(own.same), np.nan), own.station.place
    if twins and here is not None and other.place is not None:
        for k, (near, traces) in enumerate(own.near):
            rows, is_twin = twins.of(near, here, other.place)
            if is_twin.sum() >= _SHOTS:
                theirs = _traces(other, log, rows[is_twin])
                delays[k] = plain_delay(traces[is_twin], theirs, traces.shape[1] * 3 // 8)
    return np.asarray(delays * other.dt)


def _of_same_shots(own: _Receiver, other: _Receiver) -> Seconds:
    pairs = zip(own.same, other.same, strict=True)
    delays, alike = np.transpose(
        [delay_between(*pair, pair[0].shape[1] * 3 // 4) for pair in pairs]
    )
    return np.where(alike > _ALIKE, delays * own.station.dt, np.nan)


def _settle(clocks: Clocks, delays: Numbers, moments: Seconds, statics: Seconds) -> None:
    """The worst clock first, since it also bends the trend that its neighbours are held to."""
    fits = np.array([_fit(one, moments) for one in delays])
    is_guessed = (clocks.skew != 0) & np.isnan(clocks.confidence)  # any trend is better than that
    for _ in range(2 * len(delays)):
        skews, drifts, scatters = fits.T
        errors = np.maximum(abs(skews), abs(skews + drifts * moments[-1]))
        is_wrong = errors > np.maximum(statics, _CLEARLY * scatters)
        is_wrong |= is_guessed & np.isfinite(errors)
        if not is_wrong.any():
            break
        worst = int(np.where(is_wrong, errors, -1).argmax())
        skew, drift, scatter = fits[worst]
        clocks.skew[worst] += skew
        clocks.drift[worst] += drift
        size = max(errors[worst], abs(clocks.skew[worst]))
        clocks.confidence[worst], is_guessed[worst] = 1 - scatter / max(size, scatter), False
        delays[worst] -= skew + drift * moments
        near = range(max(worst - _REACH, 0), min(worst + _REACH + 1, len(delays)))
        for other in near:
            delays[other, _REACH + worst - other] += skew + drift * moments
            fits[other] = _fit(delays[other], moments)
    # One that lies far off a trend which is too rough to correct it by is not known to be right.
    clocks.confidence[np.isnan(clocks.confidence) & (abs(fits[:, 0]) < _SUSPECT * statics)] = 1


def _fit(delays: Numbers, moments: Seconds) -> tuple[float, float, float]:
    """Skew, drift and scatter, from the first kind of delays that has enough; else NaN.

    The delays are (neighbour, kind, block).
    """
    steps = np.arange(-_REACH, _REACH + 1.0)
    for kind in delays.swapaxes(0, 1):
        errors, _, scatters = np.transpose([_robust_line(steps, block) for block in kind.T])
        if (seen := moments[np.isfinite(errors)]).size >= _FEWEST:
            break
    else:
        return np.nan, np.nan, np.nan
    skew, drift, scatter = _robust_line(moments, errors)
    around = float(np.nanmedian(scatters))
    if not (np.isfinite(kind[:_REACH]).any() and np.isfinite(kind[_REACH:]).any()):
        around *= _EXTRAPOLATED
    is_drift = abs(drift) * np.ptp(seen) > max(STATIC, _CLEARLY * max(scatter, around))
    if not is_drift or len(seen) < _FEWEST_FOR_DRIFT or abs(drift) > _MOST_DRIFT:
        skew, drift = float(np.nanmedian(errors)), 0.0
        scatter = float(np.nanmedian(abs(errors - skew)))
    return skew, drift, max(scatter, around)


def _robust_line(x: Numbers, y: Numbers) -> tuple[float, float, float]:
    """Intercept, slope and misfit, by Theil and Sen's median of slopes.

    The misfit is the median of all but the two points that any line can be laid through.
    """
    x, y = x[np.isfinite(y)], y[np.isfinite(y)]
    if len(np.unique(x)) < _FEWEST:
        return np.nan, np.nan, np.nan
    later, earlier = np.nonzero(x[:, None] > x)
    slope = float(np.median((y[later] - y[earlier]) / (x[later] - x[earlier])))
    intercept = float(np.median(y - slope * x))
    return intercept, slope, float(np.median(np.sort(abs(y - intercept - slope * x))[2:]))
