"""Windows that follow the dominant moveout along a line.

Shifting each trace by it takes the slope and the curvature out of most events, so that fewer
components describe them. Interference does not correlate from trace to trace, so the moveout can
be measured before any separation.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.arrays import Indices, Samples
from rsfdeblend.filters.grid import TableFilter, TraceGrid
from rsfdeblend.filters.sliced import SlicedFilter
from rsfdeblend.kernels.cells import CELL
from rsfdeblend.kernels.compiling import kernel
from rsfdeblend.kernels.simd import LANES, aligned_zeros, lane_sum, load, splat, store

_REACH = 11  # traces, of the smoothing; anything rougher is left to the statics
_LAGS = 256  # trial slopes, within a quarter of a window either way
_NEARLY_FLAT = 0.75  # samples per trace, rms; under it the fractional shifts lose more than is won

Moveout = NDArray[np.float64]  # per row, in samples


def dominant_moveout(traces: Samples, grid: TraceGrid, plain: SlicedFilter) -> Moveout | None:
    """On a grid of one axis, in the windows of `plain`.

    None if the events are flat already, or if interference hides their moveout: a wrong one can
    cost 20 dB. The even and the odd pairs of traces must agree on it.
    """
    real = np.asarray((grid.cells < grid.traces).any(axis=0))
    real = np.logical_or.accumulate(real) & np.logical_or.accumulate(real[::-1])[::-1]  # and holes
    cells, transform = np.ascontiguousarray(grid.cells[:, real]), plain.transform
    if cells.shape[1] < _REACH:
        return None
    cross = aligned_zeros(len(cells), cells.shape[1] - 1, 2 * transform.hop)
    for _, slices in plain.parts(traces):
        _add_cross_spectra(slices, cells, cross)
    slopes = _slopes(cross)
    if np.sqrt(np.mean(slopes**2)) < _NEARLY_FLAT:
        return None
    odd = (np.arange(cross.shape[1]) % 2 == 1)[:, None]
    if np.linalg.norm(_slopes(cross * odd) - _slopes(cross * ~odd)) > np.linalg.norm(slopes):
        return None
    into_cell = (np.arange(len(real)) - real.argmax() - 1).clip(0, slopes.shape[1] - 1)
    arrivals = np.cumsum(slopes[:, into_cell], axis=1, dtype=np.float64)
    moveout = np.zeros(grid.rows)
    moveout[grid.cells] = arrivals - arrivals.min(axis=1, keepdims=True)
    # One event stays within its traces. More is a run of different ones, and would cost memory.
    return moveout if moveout.max() <= traces.shape[1] else None


def flattening_delays(moveout: Moveout) -> tuple[Indices, Moveout]:
    """The delays that undo a `moveout`, as whole samples and the fractions that remain."""
    delays = moveout.max() - moveout
    shifts = np.rint(delays).astype(np.int64)
    return shifts, delays - shifts


class Flattened:
    """A `TableFilter` that delays traces of `nt` samples by whole `shifts`, and applies `inner`.

    `inner` takes traces that are longer by the largest shift, and delays them by the fractions.
    """

    def __init__(self, inner: TableFilter, shifts: Indices, nt: int) -> None:
        self._inner, self._shifts = inner, shifts
        self._table = aligned_zeros(len(shifts), nt + int(shifts.max()))

    def peak(self, traces: Samples) -> float:
        _move_rows(traces, self._table, self._shifts, False)
        return self._inner.peak(self._table)

    def __call__(self, traces: Samples, level: float) -> None:
        _move_rows(traces, self._table, self._shifts, False)
        self._inner(self._table, level)
        _move_rows(traces, self._table, self._shifts, True)


def _slopes(cross: Samples) -> Samples:
    slopes: Samples = np.empty(cross.shape[:2], np.float32)
    _find_slopes(cross.copy(), *_trial_lags(cross.shape[2] // 2), slopes[..., None])
    return slopes


@cache
def _trial_lags(hop: int) -> tuple[Samples, Samples]:
    """The lags, and the matrix that takes a cross spectrum to its correlation at each."""
    lags = (np.arange(_LAGS) - _LAGS // 2) * hop / _LAGS
    angles = np.pi * np.outer(np.arange(hop) + 0.5, lags) / hop
    waves = np.concatenate([np.cos(angles), -np.sin(angles)])
    return lags.astype(np.float32), waves.astype(np.float32)


@kernel
def _smooth(values: Samples) -> None:
    """Down the columns, under a triangle, mirrored at the ends."""
    count, width = values.shape
    given = values.copy()
    for k in range(count):
        for j in range(width):
            values[k, j] = 0
        for distance in range(1 - _REACH, _REACH):
            other = (k + distance) % (2 * count)
            other = min(other, 2 * count - 1 - other)
            weight = np.float32((_REACH - abs(distance)) / _REACH**2)
            for j in range(width):
                values[k, j] += weight * given[other, j]


@kernel
def _find_slopes(cross: Samples, lags: Samples, waves: Samples, slopes: Samples) -> None:
    """The lag of the best correlation for each pair of traces, with every pair equally loud."""
    correlation = np.empty(_LAGS, np.float32)
    for panel in range(len(cross)):
        spectra = cross[panel]
        for pair in range(len(spectra)):
            energy = 1e-60
            for value in spectra[pair]:
                energy += value * value
            for j in range(len(waves)):
                spectra[pair, j] /= energy**0.5
        _smooth(spectra)
        for pair in range(len(spectra)):
            for k in range(0, _LAGS, LANES):
                total = splat(0.0)
                for j in range(len(waves)):
                    total += splat(spectra[pair, j]) * load(waves, j * _LAGS + k)
                store(correlation, k, total)
            best = _LAGS // 2  # zero, which is kept where the traces are dead
            for k in range(_LAGS):
                if correlation[k] > correlation[best]:
                    best = k
            slopes[panel, pair, 0] = lags[best]
        _smooth(slopes[panel])


@kernel
def _add_cross_spectra(slices: Samples, cells: Indices, cross: Samples) -> None:
    """Each trace times the conjugate of the one before, summed over the time windows.

    A window counts by its amplitude, not its energy, or a direct wave would outvote all the rest.
    """
    windows, blocks, rows = slices.shape[:3]
    panels, pairs = cross.shape[:2]
    for window in range(windows):
        places = range(
            window * blocks * rows * CELL, (window + 1) * blocks * rows * CELL, rows * CELL
        )
        for pair in range(panels * pairs):
            last, this = cells[pair // pairs, pair % pairs], cells[pair // pairs, pair % pairs + 1]
            energy = splat(1e-30)
            for at in places:
                for part in (at + this * CELL, at + last * CELL):
                    a, b = load(slices, part), load(slices, part + LANES)
                    energy += a * a + b * b
            weight, real = splat(1 / np.sqrt(lane_sum(energy))), pair * blocks * CELL
            for at in places:
                a, b = load(slices, at + this * CELL), load(slices, at + this * CELL + LANES)
                c, d = load(slices, at + last * CELL), load(slices, at + last * CELL + LANES)
                imag = real + blocks * LANES
                store(cross, real, load(cross, real) + weight * (a * c + b * d))
                store(cross, imag, load(cross, imag) + weight * (b * c - a * d))
                real += LANES


@kernel
def _move_rows(traces: Samples, table: Samples, delays: Indices, back: bool) -> None:
    """Into `table`, each row later by its delay, or `back`.

    What the filter leaves before and after a trace stays in the table, as a margin in time.
    """
    for row in range(len(traces)):
        trace, moved = traces[row], table[row, delays[row] :]
        source, target = (moved, trace) if back else (trace, moved)
        for k in range(len(trace)):
            target[k] = source[k]
