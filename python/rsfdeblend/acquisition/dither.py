"""Whether firing times are random enough to separate the shots, and how coarsely they were stored.

Another shot's energy lands in a trace at the lag between their firing times. A coherency filter
can reject it only if that lag jumps from one trace to the next by a fair part of a period.
"""

from collections.abc import Sequence
from math import asin, gcd, pi, prod, sqrt

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.arrays import Indices, Samples, Seconds

LEAST_JUMP = 0.2  # dominant periods; docs/benchmarks.md has the dB on either side of it

_FEWEST_PAIRS = 8  # fewer could line up by chance
_MOST_PAIRS = 2048
SHORTEST_AXIS = 5  # shots; across fewer, such as over and under, no filter sees coherency
_PERIOD_SAMPLES = 1 << 18


def lag_jump(
    times: Seconds,
    length: float,
    axes: Sequence[int] | None = None,
    fired: NDArray[np.bool_] | None = None,
) -> float | None:
    """How far (s) the interference moves from one trace to the next; None if too few overlap.

    Shots last `length` seconds, and only those `fired` count. The nearest shot in time lands in a
    trace at some lag; the jump is from there to the closest lag of any shot in the next trace.
    That needs no knowledge of vessels, sources or the order of sailing. Jumps that are all alike,
    as between vessels with different regular intervals, only tilt the interference: then their
    change counts instead.

    The result is the upper quartile of the jumps, which the turns between lines do not reach, on
    the best of the `axes` of `times` (default: all), since one incoherent direction is enough.
    """
    flat = times.ravel()
    fired = np.ones(flat.size, bool) if fired is None else fired.ravel()
    order = np.argsort(flat, kind="stable")
    order = order[fired[order]]
    ordered = flat[order]
    ranks, lags = _nearest_overlaps(ordered, length)
    shots = order[ranks]

    def jumps_to(neighbours: Indices, lags: Seconds) -> Seconds:
        expected = (flat[neighbours] + lags)[:, None]
        # Two on either side, since one may be the trace's own shot.
        near = np.clip(np.searchsorted(ordered, expected) + np.arange(-2, 2), 0, len(order) - 1)
        jumps = np.where(order[near] == neighbours[:, None], np.inf, ordered[near] - expected)
        return np.asarray(jumps[np.arange(len(jumps)), abs(jumps).argmin(axis=1)])

    by_axis = []
    for axis in range(times.ndim) if axes is None else axes:
        stride, count = prod(times.shape[axis + 1 :]), times.shape[axis]
        place, sides = shots // stride % count, (shots - stride, shots + stride)
        usable = (place > 0) & (place < count - 1) & fired.take(sides, mode="clip").all(axis=0)
        if count >= SHORTEST_AXIS and usable.sum() >= _FEWEST_PAIRS:
            back, ahead = (jumps_to(side[usable], lags[usable]) for side in sides)
            # Of random lags, second differences are sqrt(3) times as large as first ones.
            by_axis.append(min(_upper_quartile(ahead), _upper_quartile(ahead + back) / sqrt(3)))
    return max(by_axis, default=None)


def dominant_period(traces: Samples, dt: float) -> float | None:
    """Seconds, at about the rms frequency; None for silence.

    The difference of a sinusoid is 2 sin(w / 2) times as strong as the sinusoid.
    """
    flat = traces.reshape(-1)
    step = -(-flat.size // _PERIOD_SAMPLES)
    while gcd(step, traces.shape[-1]) > 1:  # or some times would be left out of every trace
        step += 1
    early, late = flat[:-1:step].astype(np.float64), flat[1::step]
    change, energy = np.sum((late - early) ** 2), np.sum(early**2)
    if not (change and energy):
        return None
    return dt * pi / asin(min(sqrt(change / energy) / 2, 1.0))


def _nearest_overlaps(ordered: Seconds, length: float) -> tuple[Indices, Seconds]:
    """Some overlapped shots from all over the sorted times, and the lag of the nearest to each."""
    gaps = np.diff(ordered, prepend=-np.inf, append=np.inf)
    ranks = np.flatnonzero(np.minimum(gaps[:-1], gaps[1:]) < length)
    if len(ranks) > _MOST_PAIRS:
        # Steps of the golden ratio fall in with no period of the schedule, as even ones could.
        ranks = ranks[(np.arange(_MOST_PAIRS) * (sqrt(5) - 1) / 2 % 1 * len(ranks)).astype(int)]
    before, after = gaps[ranks], gaps[ranks + 1]
    return ranks, np.where(before < after, -before, after)


def _upper_quartile(values: Seconds) -> float:
    return float(np.sort(abs(values))[len(values) * 3 // 4])


def rounding_of(times: Seconds) -> float:
    """1 for whole seconds, the step of float32 for seconds or milliseconds that it holds, or 0."""
    if not (times % 1).any():
        return 1.0
    for per_second in 1, 1000:
        if _fits_float32(counts := times * per_second):
            return float(np.spacing(np.float32(abs(counts).max()))) / per_second
    return 0.0


def _fits_float32(values: Seconds) -> bool:
    return bool(np.allclose(values.astype(np.float32), values, rtol=1e-13, atol=0))
