"""Per-trace gains and static shifts, for a model whose rows are not the traces.

`filters.statics` hides them from the filter. Here they belong to the operator instead, and are
learnt from what the traces that it gives leave of the record.

The model can mimic any statics, and only the filter keeps it from that. So every change of them,
their fading too, must shrink with the residual: nothing would remove the error of a late one.
"""

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.arrays import Flags, Indices, Samples
from rsfdeblend.filters.statics import LEAK, MOST_GAIN, MOST_PHASE
from rsfdeblend.kernels.compiling import helper, kernel
from rsfdeblend.kernels.simd import LANES, Vector, lane_sum, load, splat, store
from rsfdeblend.kernels.team import ALONE, Team

_STEP = 0.6  # the residuals come with the momentum of the iteration, and would overshoot
_STEADYING = 0.3  # the share of the last step in the next, without which they alternate and grow
_DAMPING = 0.03  # of the mean trace's energy: weak traces move slowly
_DOUBT, _FADING = 4.0, 2.0  # times the energy of a trace's update over its own
_OUTLYING = 4.0  # times the mean size. More is rather what the grid cannot hold, as at the apex


class TraceStatics:
    """Only the `free` traces of one receiver get any. `neighbours` is (trace, a few others).

    Its tables have rows of whole vectors, and the first and the last of them do not count.
    """

    def __init__(self, free: Flags, neighbours: Indices, team: Team = ALONE) -> None:
        self._free, self._team = free, team
        self._around = np.vstack([np.arange(len(free)), neighbours.T])
        self._free_around = np.maximum(free[self._around].sum(axis=0), 1)
        self.forget()

    @property
    def gains(self) -> NDArray[np.float64]:
        return np.asarray(np.exp(self._estimates[0]))

    @property
    def advances(self) -> NDArray[np.float64]:
        """How many samples each trace is early."""
        return np.asarray(self._estimates[1])

    def forget(self) -> None:
        self._estimates, self._last_steps = np.zeros((2, 2, len(self._free)))

    def absorb(self, traces: Samples, updates: Samples) -> None:
        """One Gauss-Newton step toward the `updates` of the modelled `traces`.

        What the step does is taken out of the `updates`. Left to the model as well, it would be
        done twice, and the iteration would diverge.
        """
        sums = np.empty((5, len(traces)))
        self._team.share(len(traces), _compare, traces, updates, sums)
        fits, powers, left = np.split(sums * self._free, [2, 4])
        if not (np.isfinite(sums).all() and powers.any(axis=1).all()):
            return
        means = powers.sum(axis=1, keepdims=True) / self._free.sum()
        damped = powers + _DAMPING * means
        steps = fits / (damped + _DOUBT * left * means / means[0])
        # What neighbours share is the filter's shrinkage, or signal: not a trace's own.
        steps -= steps[:, self._around].sum(axis=1) / self._free_around
        steps, self._last_steps = (1 - _STEADYING) * steps + _STEADYING * self._last_steps, steps
        kept = 1 - np.minimum(_FADING * left / (powers[0] + 1e-30), LEAK)
        moved = (kept * self._estimates + _STEP * steps) * self._free
        usual = np.average(abs(moved), axis=1, weights=powers / damped, keepdims=True)
        most = [[MOST_GAIN], [MOST_PHASE * (means[0, 0] / means[1, 0]) ** 0.5]]
        limits = np.minimum(_OUTLYING * usual, most)
        moved = np.clip(moved, -limits, limits)
        self._team.share(len(traces), _take_out, traces, updates, moved - self._estimates)
        self._estimates = moved


@helper
def _slope(traces: Samples, at: int) -> Vector:
    """Per sample; within 15 % up to 0.55 of Nyquist."""
    near = load(traces, at + 1) - load(traces, at - 1)
    far = load(traces, at + 2) - load(traces, at - 2)
    return splat(0.8) * near - splat(0.17) * far


@kernel
def _compare(
    traces: Samples, updates: Samples, sums: NDArray[np.float64], first: int, stop: int
) -> None:
    """For each trace y, its slope y' and its update r: r y, r y', y y, y' y' and r r."""
    nt = traces.shape[1]
    for row in range(first, stop):
        along = across = power = slope_power = left = splat(0.0)
        for at in range(row * nt + LANES, (row + 1) * nt - LANES, LANES):
            y, r, slope = load(traces, at), load(updates, at), _slope(traces, at)
            along, across, left = along + r * y, across + r * slope, left + r * r
            power, slope_power = power + y * y, slope_power + slope * slope
        for k, total in enumerate((along, across, power, slope_power, left)):
            sums[k, row] = lane_sum(total)


@kernel
def _take_out(
    traces: Samples, updates: Samples, changes: NDArray[np.float64], first: int, stop: int
) -> None:
    nt = traces.shape[1]
    for row in range(first, stop):
        gain, advance = splat(changes[0, row]), splat(changes[1, row])
        for at in range(row * nt + LANES, (row + 1) * nt - LANES, LANES):
            done = gain * load(traces, at) + advance * _slope(traces, at)
            store(updates, at, load(updates, at) - done)
