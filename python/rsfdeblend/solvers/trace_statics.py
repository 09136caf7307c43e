"""Per-trace gains and static shifts, for a model whose rows are not the traces.

`filters.statics` hides them from the filter. Here they belong to the operator instead, and are
learnt from what the traces that it gives leave of the record.
"""

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.arrays import Flags, Indices, Samples
from rsfdeblend.filters.statics import DAMPING, LEAK, MOST_GAIN, MOST_PHASE
from rsfdeblend.kernels.compiling import helper, kernel
from rsfdeblend.kernels.simd import LANES, Vector, lane_sum, load_within, splat, store_within

_STEP = 0.3  # the residuals come with the momentum of the iteration, and would overshoot


class TraceStatics:
    """Only the `free` traces of one receiver get any. `neighbours` is (trace, a few others)."""

    def __init__(self, free: Flags, neighbours: Indices) -> None:
        self._free, self._around = free, np.column_stack([np.arange(len(free)), neighbours])
        self._estimates = np.zeros((2, len(free)))

    @property
    def gains(self) -> NDArray[np.float64]:
        return np.asarray(np.exp(self._estimates[0]))

    @property
    def advances(self) -> NDArray[np.float64]:
        """How many samples each trace is early."""
        return np.asarray(self._estimates[1])

    def absorb(self, traces: Samples, updates: Samples) -> None:
        """One Gauss-Newton step toward the `updates` of the modelled `traces`.

        What the step does is taken out of the `updates`. Left to the model as well, it would be
        done twice, and the iteration would diverge.
        """
        sums = np.empty((2, 2, len(traces)))
        _compare(traces, updates, sums)
        fits, powers = sums * self._free
        totals = powers.sum(axis=1, keepdims=True)
        if not (totals.all() and np.isfinite(sums).all()):
            return
        steps = fits / (powers + DAMPING * totals / self._free.sum())
        # What neighbours share is the filter's shrinkage, or signal: not a trace's own.
        around = self._free[self._around]
        steps -= steps[:, self._around].sum(axis=2) / np.maximum(around.sum(axis=1), 1)
        limits = np.array([[MOST_GAIN], [MOST_PHASE * (totals[0, 0] / totals[1, 0]) ** 0.5]])
        moved = np.clip((1 - LEAK) * self._estimates + _STEP * steps, -limits, limits) * self._free
        _take_out(traces, updates, moved - self._estimates)
        self._estimates = moved


@helper
def _slope(traces: Samples, at: int, begin: int, end: int) -> Vector:
    """Per sample; within 15 % up to 0.55 of Nyquist."""
    near = load_within(traces, at + 1, begin, end) - load_within(traces, at - 1, begin, end)
    far = load_within(traces, at + 2, begin, end) - load_within(traces, at - 2, begin, end)
    return splat(0.8) * near - splat(0.17) * far


@kernel
def _compare(traces: Samples, updates: Samples, sums: NDArray[np.float64]) -> None:
    """For each trace y, its slope y' and its update r: r y and r y'; then y y and y' y'."""
    nt = traces.shape[1]
    for row in range(len(traces)):
        begin, end = row * nt, (row + 1) * nt
        along = across = power = slope_power = splat(0.0)
        for at in range(begin, end, LANES):
            y, r = load_within(traces, at, begin, end), load_within(updates, at, begin, end)
            slope = _slope(traces, at, begin, end)
            along, across = along + r * y, across + r * slope
            power, slope_power = power + y * y, slope_power + slope * slope
        sums[0, 0, row], sums[0, 1, row] = lane_sum(along), lane_sum(across)
        sums[1, 0, row], sums[1, 1, row] = lane_sum(power), lane_sum(slope_power)


@kernel
def _take_out(traces: Samples, updates: Samples, changes: NDArray[np.float64]) -> None:
    nt = traces.shape[1]
    for row in range(len(traces)):
        begin, end = row * nt, (row + 1) * nt
        gain, advance = splat(changes[0, row]), splat(changes[1, row])
        for at in range(begin, end, LANES):
            done = gain * load_within(traces, at, begin, end)
            done += advance * _slope(traces, at, begin, end)
            store_within(updates, at, load_within(updates, at, begin, end) - done, begin, end)
