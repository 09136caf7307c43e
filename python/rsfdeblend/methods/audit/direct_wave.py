"""A delay of all shots, from the direct wave through the water to receivers on the sea floor.

At offset h it arrives at t = t0 + sqrt(h^2 + z^2) / v. Its moveout gives the depth z and the
velocity v, which leaves the delay t0. A multiple has the same t0 with another z. A head wave has an
intercept of its own, but is straight, so only a plain hyperbola at the speed of water is believed.
"""

from collections.abc import Iterable
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, optimize

from rsfdeblend.arrays import Indices, Metres, Numbers, Points, Samples, Seconds
from rsfdeblend.methods.audit.runs import RUN, Log, are_near
from rsfdeblend.methods.audit.station import Station

_WATER, _SEAS = 1490.0, 70.0  # m/s, and how far any sea or lake is from that
_LARGEST = 1.0  # s of delay
_LEAST = 0.02  # s; recording filters delay even a short wavelet by so much
_FARTHEST = 3000.0  # m of offset
_WIDEST = 4.0  # depths of offset; beyond, the ghost cancels the wave and head waves overtake it
_SHOTS = 128  # at a receiver
_ASKED, _FEWEST = 6, 3  # receivers
_ASTRAY = 20.0  # m, the usual error of a receiver's place
_ON_CURVE, _SURE, _SAME = 1 / 8, 1 / 6, 1 / 3  # periods: a pick, a fit's error, and two delays
_MOST = 0.7  # of the picks, and of the receivers
_NEARLY_ALL = 0.9  # of the picks, where no depth confirms them
_BUBBLE = 0.25  # s, the longest period of an air gun's
_SWELL = 3.0  # Hz
_RISE, _PRECURSOR = 1.0, 0.1  # so many periods before its peak, a wave has under that share of it


class Delay(NamedTuple):
    """How much later than logged the shots were fired, and the direct wave's period, both in s."""

    seconds: float
    period: float

    @property
    def is_plain(self) -> bool:
        """Whether it is more than a wavelet's own."""
        return abs(self.seconds) > max(self.period, _LEAST)


def find_delay(stations: Iterable[Station], count: int, log: Log) -> Delay | None:
    """From the first few of `count` receivers that have shots nearby; None unless they agree."""
    near = ((one, rows) for one in stations if len(rows := _near_shots(one, log)) >= RUN)
    tried = [_at_receiver(one, log, rows) for one, rows in islice(near, _ASKED)]
    found = [one for one in tried if one]
    if len(found) < max(min(_FEWEST, count), len(tried) / 2):
        return None
    seconds, period = np.median(found, axis=0).tolist()
    agreed = np.mean([abs(one.seconds - seconds) < _SAME * period for one in found])
    return Delay(round(seconds, 3), period) if agreed > _MOST else None


def _near_shots(station: Station, log: Log) -> Indices:
    """By rising offset, and ever sparser, since the depth is not known yet."""
    if log.points is None or station.place is None:
        return np.zeros(0, np.int64)
    offsets = abs(log.points - station.place)
    is_near = offsets < min(_FARTHEST, _WATER * log.duration / 2)
    rows = np.flatnonzero(is_near & log.fired & station.holds(log.times, log.duration))
    ranks = np.unique(np.geomspace(1, len(rows) or 1, _SHOTS).round().astype(np.int64)) - 1
    return rows[np.argsort(offsets[rows], kind="stable")][ranks[: len(rows)]]


def _at_receiver(station: Station, log: Log, rows: Indices) -> Delay | None:
    assert log.points is not None
    assert station.place is not None
    dt, points = station.dt, log.points[rows] - station.place
    lead = round(_LARGEST / dt)
    traces = log.cut(station, rows, -lead * dt, 2 * lead + round(log.duration / dt))
    if not (np.ptp(traces, axis=1).any() and np.ptp(abs(points))):
        return None
    envelopes, period = _envelopes(traces, dt)
    model = _scan(envelopes, np.abs(points), dt, period, lead)
    if model is None or (kept := abs(points) < _WIDEST * model[2]).sum() < RUN:
        return None
    points, envelopes = points[kept], envelopes[kept]
    for _ in range(3):
        peaks = _peaks(envelopes, lead + _arrivals(model, points) / dt, period / dt)
        picks = (peaks - lead) * dt
        model, error = _fit(model, points, picks, period)
    on_curve = np.mean(abs(picks - _arrivals(model, points)) < _ON_CURVE * period)
    if on_curve < (_MOST if station.depth else _NEARLY_ALL) or error > _SURE * period:
        return None
    if station.depth:
        # A wrong depth would pass for a delay, so the moveout has to bear it out.
        sounded, _ = _fit(model, points, picks, period, station.depth)
        if abs(sounded[0] - model[0]) > _SAME * period:
            return None
        model = sounded
    if abs(model[1] - _WATER) > _SEAS:
        return None
    if not _is_first(envelopes, peaks, period / dt, (max(model[0], _BUBBLE) + 2 * period) / dt):
        return None
    delay = Delay(float(model[0]), period)
    return None if _is_another_shot(delay, log.times, rows) else delay


def _envelopes(traces: Samples, dt: float) -> tuple[Samples, float]:
    """Of the strongest band, and its period in s. The squared power passes over white noise."""
    size = fft.next_fast_len(traces.shape[1])
    traces = traces - traces.mean(axis=1, keepdims=True)
    spectra, hertz = fft.rfft(traces / abs(traces).max(), size), fft.rfftfreq(size, dt)
    power = np.square(abs(spectra), dtype=float).mean(axis=0) * (hertz > _SWELL)
    middle = (hertz @ power**2) / (power @ power) if power.any() else _SWELL
    spectra *= np.float32(hertz / middle * np.exp(-((hertz / middle) ** 2) / 4))
    return abs(fft.ifft(spectra, size))[:, : traces.shape[1]], float(1 / middle)


def _is_first(envelopes: Samples, peaks: Numbers, period: float, reach: float) -> bool:
    """A bubble or a converted wave follows the direct wave at a fixed lag, and can be louder."""
    usual = np.median(_around(envelopes, peaks, reach), axis=0)
    before = usual[: round(reach - _RISE * period)]
    floor = np.median(before)
    return bool(before.max() - floor < _PRECURSOR * (usual[round(reach)] - floor))


def _is_another_shot(delay: Delay, times: Seconds, rows: Indices) -> bool:
    """With little dither, the wave of the next shot or the last lines up too."""
    is_taken = are_near(times[rows] + delay.seconds, times, delay.period / 2)
    return delay.is_plain and bool(is_taken.mean() > _MOST)


def _scan(
    envelopes: Samples, offsets: Metres, dt: float, period: float, lead: int
) -> Numbers | None:
    """The hyperbola with the most amplitude, as a model of `_arrivals`."""
    # The root keeps the loud shots that overlap a few traces from deciding.
    windows = sliding_window_view(np.sqrt(envelopes), 2 * lead, axis=1)
    step, far = max(int(period / dt / 6), 1), offsets.max()
    moveouts = np.arange(far, 0, -_WATER * period / 4)[1:]  # m, at the farthest offset
    best, model = 0.0, None
    for depth in ((far**2 - moveouts**2) / (2 * moveouts)).tolist():
        for velocity in _WATER - _SEAS / 2, _WATER, _WATER + _SEAS / 2:
            lags = np.rint(np.hypot(offsets, depth) / velocity / dt).astype(np.int64)
            if lags.max() < windows.shape[1]:
                stack = windows[np.arange(len(lags)), lags, ::step].sum(axis=0)
                if stack.max() > best:
                    delay = (step * stack.argmax() - lead) * dt
                    best, model = stack.max(), np.array([delay, velocity, depth, 0, 0])
    return model


def _arrivals(model: Numbers, points: Points) -> Seconds:
    delay, velocity, depth, east, north = model
    return np.asarray(delay + np.hypot(abs(points - east - 1j * north), depth) / velocity)


def _around(traces: Samples, middles: Numbers, reach: float) -> Samples:
    lags = np.rint(middles).astype(np.int64)[:, None] + np.arange(-round(reach), round(reach) + 1)
    return np.take_along_axis(traces, lags.clip(0, traces.shape[1] - 1), 1)


def _peaks(envelopes: Samples, middles: Numbers, period: float) -> Numbers:
    """In samples, the highest within half a period, by a parabola through three."""
    near = _around(envelopes, middles, period / 2)
    places = np.rint(middles) + near.argmax(axis=1) - near.shape[1] // 2
    before, at, after = _around(envelopes, places, 1).T
    bend = np.minimum(before - 2 * at + after, -1e-12)
    return np.asarray(places + np.clip((before - after) / (2 * bend), -0.5, 0.5))


def _fit(
    guess: Numbers, points: Points, picks: Seconds, period: float, depth: float | None = None
) -> tuple[Numbers, float]:
    """The model, and the standard error of its delay. Cauchy's loss passes over wrong picks."""
    noise = _ON_CURVE * period / 4
    usual = np.array([0, _WATER, depth or guess[2], 0, 0])
    doubt = np.array([np.inf, _SEAS, 1 if depth else np.inf, _ASTRAY, _ASTRAY])

    def misfits(model: Numbers) -> Numbers:
        late = (_arrivals(model, points) - picks) / noise
        return np.append(np.sign(late) * np.sqrt(np.log1p(late**2)), (model - usual) / doubt)

    start = guess + (usual[2] - guess[2]) * np.array([-1 / guess[1], 0, 1, 0, 0])
    found = optimize.least_squares(misfits, start, x_scale=[1 / _WATER, 1, 1, 1, 1], max_nfev=50)
    variance = np.linalg.inv(found.jac.T @ found.jac + 1e-12 * np.eye(len(guess)))[0, 0]
    return found.x, float(np.sqrt(abs(variance)))
