"""Per-trace gains and static shifts, learnt during the iteration and hidden from the filter.

No two shots are equally loud or exactly on time. To a coherency filter such differences are noise,
although two numbers a trace describe them. So each trace's spectrum is divided by its own response
before the filter and multiplied by it afterwards: the result keeps the differences.
"""

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.arrays import Samples
from rsfdeblend.kernels.codelets import CELL
from rsfdeblend.kernels.compiling import kernel
from rsfdeblend.kernels.simd import LANES, aligned_zeros, lane_sum, load, splat, sqrt, store
from rsfdeblend.kernels.team import Team

_DAMPING = 0.3  # of the mean trace's energy: weak traces move slowly
_LEAK = 0.1  # per iteration: what the data do not keep asking for fades away
_REACH = 4  # traces
_MOST_GAIN = 0.7  # natural logarithm: a factor of two
_MOST_PHASE = 1.5  # radians at the dominant frequency; more would invite skipping a cycle


class Statics:
    """`live` marks the rows that may have a response; `frequencies` are those of the slices."""

    def __init__(self, live: NDArray[np.bool_], frequencies: NDArray[np.float64]) -> None:
        self._live = live
        self._frequencies = frequencies.astype(np.float32)
        shape = len(frequencies) // LANES, len(live), 2, LANES
        self._response = aligned_zeros(*shape)
        self._response[:, :, 0] = 1
        self._sums = aligned_zeros(len(live), 4, LANES)
        self._totals = np.zeros((len(live), 2), np.float32)

    def remove(self, slices: Samples, team: Team) -> None:
        team.share(len(self._live), lambda *rows: _divide(slices, self._response, *rows))

    def restore(self, given: Samples, made: Samples, team: Team) -> None:
        """Put the responses back into `made`, noting what the filter took from `given`."""
        state = self._response, self._frequencies, self._sums
        team.share(len(self._live), lambda *rows: _compare_and_multiply(given, made, *state, *rows))

    def learn(self) -> None:
        """One Gauss-Newton step on what `restore` has noted since the last."""
        _update(self._response, self._frequencies, self._sums, self._live, self._totals)


@kernel
def _divide(slices: Samples, response: Samples, first: int, stop: int) -> None:
    windows, blocks, rows = slices.shape[:3]
    for block in range(blocks):
        for row in range(first, stop):
            place = (block * rows + row) * CELL
            a, b = load(response, place), load(response, place + LANES)
            scale = splat(1.0) / (a * a + b * b)
            a, b = a * scale, b * scale
            for at in range(place, windows * blocks * rows * CELL, blocks * rows * CELL):
                real, imag = load(slices, at), load(slices, at + LANES)
                store(slices, at, real * a + imag * b)
                store(slices, at + LANES, imag * a - real * b)


@kernel
def _compare_and_multiply(
    given: Samples,
    made: Samples,
    response: Samples,
    frequencies: Samples,
    sums: Samples,
    first: int,
    stop: int,
) -> None:
    """For p made, d = given - p and frequency f: sums of Re p'd, |p|^2, f Im p'd, f^2 |p|^2."""
    windows, blocks, rows = made.shape[:3]
    for window in range(windows):
        for block in range(blocks):
            frequency = load(frequencies, block * LANES)
            for row in range(first, stop):
                place, total = (block * rows + row) * CELL, row * 4 * LANES
                at = window * blocks * rows * CELL + place
                real, imag = load(made, at), load(made, at + LANES)
                lost_real, lost_imag = load(given, at) - real, load(given, at + LANES) - imag
                power = real * real + imag * imag
                terms = (
                    real * lost_real + imag * lost_imag,
                    power,
                    (real * lost_imag - imag * lost_real) * frequency,
                    power * frequency * frequency,
                )
                for term in terms:
                    store(sums, total, load(sums, total) + term)
                    total += LANES
                a, b = load(response, place), load(response, place + LANES)
                store(made, at, real * a - imag * b)
                store(made, at + LANES, imag * a + real * b)


@kernel
def _update(
    response: Samples, frequencies: Samples, sums: Samples, live: NDArray[np.bool_], totals: Samples
) -> None:
    blocks, rows = response.shape[:2]
    count, noted, whole = 0, np.empty((rows, 4)), np.zeros(4)
    for row in range(rows):
        count += live[row]
        for k in range(4):
            noted[row, k] = lane_sum(load(sums, (row * 4 + k) * LANES)) * live[row]
            whole[k] += noted[row, k]
            store(sums, (row * 4 + k) * LANES, splat(0.0))
    if whole[1] <= 0 or whole[3] <= 0:
        return
    for row in range(rows):
        for k in (0, 2):
            noted[row, k] /= noted[row, k + 1] + _DAMPING * whole[k + 1] / count
    for row in range(rows):
        if not live[row]:
            continue
        for k in (0, 2):
            # What neighbours share is the filter's shrinkage, or signal: not a trace's own.
            shared = weights = 0.0
            for other in range(max(row - _REACH + 1, 0), min(row + _REACH, rows)):
                weight = (_REACH - abs(other - row)) * live[other]
                shared, weights = shared + weight * noted[other, k], weights + weight
            limit = _MOST_GAIN if k == 0 else _MOST_PHASE * (whole[1] / whole[3]) ** 0.5
            total = (1 - _LEAK) * totals[row, k // 2] + noted[row, k] - shared / weights
            totals[row, k // 2] = min(max(total, -limit), limit)
        gain = splat(np.exp(totals[row, 0]))
        for block in range(blocks):
            # exp(i x) as (1 + i x/8)^8, brought back to unit length: close enough to learn on.
            a, b = splat(1.0), splat(totals[row, 1] / 8) * load(frequencies, block * LANES)
            for _ in range(3):
                a, b = a * a - b * b, splat(2.0) * a * b
                scale = splat(1.0) / sqrt(a * a + b * b)
                a, b = a * scale, b * scale
            store(response, (block * rows + row) * CELL, a * gain)
            store(response, (block * rows + row) * CELL + LANES, b * gain)
