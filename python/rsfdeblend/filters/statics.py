"""Per-trace gains and static shifts, learnt during the iteration and hidden from the filter.

No two shots are equally loud or exactly on time. To a coherency filter such differences are noise,
although two numbers a trace describe them. So each trace's spectrum is divided by its own response
before the filter and multiplied by it afterwards: the result keeps the differences.
"""

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.arrays import Samples
from rsfdeblend.kernels.cells import CELL
from rsfdeblend.kernels.compiling import brief_kernel, kernel
from rsfdeblend.kernels.simd import LANES, aligned_zeros, lane_sum, load, splat, store
from rsfdeblend.kernels.team import Team
from rsfdeblend.transforms.shorttime import ShortTimeFourier

DAMPING = 0.3  # of the mean trace's energy: weak traces move slowly
LEAK = 0.1  # per iteration: what the data do not keep asking for fades away
_REACH = 4  # traces
MOST_GAIN = 0.7  # natural logarithm: a factor of two
MOST_PHASE = 1.5  # radians at the dominant frequency; more would invite skipping a cycle


class Statics:
    """`free` marks the rows that may have a response; `passes`, the frequencies to let through.

    `remove` and `restore` are the gains for the transform's two directions. They also carry
    the known `delays`, in samples.
    """

    def __init__(
        self,
        transform: ShortTimeFourier,
        free: NDArray[np.bool_],
        passes: NDArray[np.bool_],
        delays: NDArray[np.float64] | None = None,
    ) -> None:
        self._free, self._passes = free, passes.astype(np.float32)
        self._learns = bool(free.any())
        self._rows = int(np.flatnonzero(free).max(initial=0)) + 1  # the margins come last
        self._frequencies = transform.frequencies.astype(np.float32)
        self.remove, self.restore = transform.new_gains(len(free)), transform.new_gains(len(free))
        self._delays = np.zeros(len(free)) if delays is None else delays
        self.is_identity = bool(passes.all()) and not (self._learns or self._delays.any())
        self._sums = aligned_zeros(len(free), 4, LANES)
        self.estimates = np.zeros((2, len(free)), np.float32)  # log gain; radians per cycle/sample
        _respond(self.estimates, self._delays, self._passes, self.remove, self.restore)

    def note(self, given: Samples, made: Samples, team: Team) -> None:
        """Take account of what the filter removed from these slices."""
        if self._learns:
            team.share(self._rows, _compare, given, made, self._frequencies, self._sums)

    def learn(self) -> None:
        """One Gauss-Newton step on what was noted since the last."""
        if self._learns:
            _step(self._sums, self._free, self.estimates)
            _respond(self.estimates, self._delays, self._passes, self.remove, self.restore)


@kernel
def _compare(
    given: Samples, made: Samples, frequencies: Samples, sums: Samples, first: int, stop: int
) -> None:
    """For p made, d = given - p and frequency f: sums of Re p'd, |p|^2, f Im p'd, f^2 |p|^2."""
    windows, blocks, rows = made.shape[:3]
    for row in range(first, stop):
        to = row * 4 * LANES
        along, power = load(sums, to), load(sums, to + LANES)
        across, slope = load(sums, to + 2 * LANES), load(sums, to + 3 * LANES)
        for window in range(windows):
            for block in range(blocks):
                f = load(frequencies, block * LANES)
                at = ((window * blocks + block) * rows + row) * CELL
                real, imag = load(made, at), load(made, at + LANES)
                lost_real, lost_imag = load(given, at) - real, load(given, at + LANES) - imag
                square = real * real + imag * imag
                along += real * lost_real + imag * lost_imag
                across += (real * lost_imag - imag * lost_real) * f
                power, slope = power + square, slope + square * f * f
        for total in (along, power, across, slope):
            store(sums, to, total)
            to += LANES


@brief_kernel
def _step(sums: Samples, free: NDArray[np.bool_], estimates: Samples) -> None:
    rows = len(free)
    count, noted, whole = 0, np.empty((rows, 4)), np.zeros(4)
    for row in range(rows):
        count += free[row]
        for k in range(4):
            noted[row, k] = lane_sum(load(sums, (row * 4 + k) * LANES)) * free[row]
            whole[k] += noted[row, k]
            store(sums, (row * 4 + k) * LANES, splat(0.0))
    if whole[1] <= 0 or whole[3] <= 0:
        return
    for k in range(2):
        limit = MOST_PHASE * (whole[1] / whole[3]) ** 0.5 if k else MOST_GAIN
        for row in range(rows):
            noted[row, 2 * k] /= noted[row, 2 * k + 1] + DAMPING * whole[2 * k + 1] / count
        for row in range(rows):
            if not free[row]:
                continue
            # What neighbours share is the filter's shrinkage, or signal: not a trace's own.
            shared = weights = 0.0
            for other in range(max(row - _REACH + 1, 0), min(row + _REACH, rows)):
                weight = (_REACH - abs(other - row)) * free[other]
                shared, weights = shared + weight * noted[other, 2 * k], weights + weight
            total = (1 - LEAK) * estimates[k, row] + noted[row, 2 * k] - shared / weights
            estimates[k, row] = min(max(total, -limit), limit)


@brief_kernel
def _respond(
    estimates: Samples,
    delays: NDArray[np.float64],
    passes: Samples,
    remove: Samples,
    restore: Samples,
) -> None:
    """exp(log gain + i f static) for every frequency f, by turning from one bin to the next."""
    groups, bins = restore.shape[:2]
    seeds = np.empty((3, LANES), np.float32)
    for group in range(groups):
        for lane in range(LANES):
            row = group * LANES + lane
            # At the first bin, which lies half a bin above zero.
            angle = (estimates[1, row] + 2 * np.pi * delays[row]) / (4 * bins)
            seeds[0, lane] = np.exp(estimates[0, row])
            seeds[1, lane], seeds[2, lane] = np.cos(angle), np.sin(angle)
        gain, a, b = load(seeds, 0), load(seeds, LANES), load(seeds, 2 * LANES)
        cosine, sine = a * a - b * b, splat(2.0) * a * b
        for k in range(bins):
            at, inverse = (group * bins + k) * CELL, splat(passes[k]) / gain
            store(restore, at, a * gain)
            store(restore, at + LANES, b * gain)
            store(remove, at, a * inverse)
            store(remove, at + LANES, -b * inverse)
            a, b = a * cosine - b * sine, a * sine + b * cosine
