"""Windows that follow the dominant moveout along a line.

Shifting each trace by it takes the slope and the curvature out of most events, so that fewer
components describe them. Interference does not correlate from trace to trace, so the moveout can
be measured before any separation.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.arrays import Indices, Samples
from rsfdeblend.filters.grid import TraceGrid
from rsfdeblend.filters.sliced import SlicedFilter
from rsfdeblend.kernels.cells import CELL
from rsfdeblend.kernels.compiling import kernel
from rsfdeblend.kernels.simd import LANES, aligned_zeros, lane_sum, load, splat, store

_SMOOTHING = 5  # traces to each side; anything rougher is left to the statics
_LAGS = 257  # trial slopes, within a quarter of a window either way
_NEARLY_FLAT = 0.25  # samples per trace, rms

Moveout = NDArray[np.float64]  # per row, in samples


def dominant_moveout(traces: Samples, grid: TraceGrid, plain: SlicedFilter) -> Moveout | None:
    """On a grid of one axis, in the windows of `plain`. None if the events are flat already."""
    real = grid.cells[0] < grid.traces
    cells, transform = np.ascontiguousarray(grid.cells[:, real]), plain.transform
    if cells.shape[1] <= 2 * _SMOOTHING:
        return None
    cross = aligned_zeros(len(cells), cells.shape[1] - 1, 2 * transform.hop)
    for _, slices in plain.parts(traces):
        _add_cross_spectra(slices, cells, cross)
    cross /= np.sqrt(np.square(cross).sum(axis=2, keepdims=True)) + 1e-30
    lags = np.linspace(-1, 1, _LAGS) * transform.hop / 2
    angles = (2 * np.pi * np.outer(transform.frequencies, lags)).astype(np.float32)
    waves = np.concatenate([np.cos(angles), -np.sin(angles)])
    # A faint preference for zero settles the slope where the traces are dead.
    correlation = _smoothed(cross) @ waves - np.abs(lags, dtype=np.float32) * 1e-6
    slopes = _smoothed(lags[correlation.argmax(axis=2), None].astype(np.float32))[..., 0]
    if np.sqrt(np.mean(slopes**2)) < _NEARLY_FLAT:
        return None
    into_cell = (np.arange(len(real)) - real.argmax() - 1).clip(0, slopes.shape[1] - 1)
    arrivals = np.cumsum(slopes[:, into_cell], axis=1, dtype=np.float64)
    moveout = np.zeros(grid.rows)
    moveout[grid.cells] = arrivals - arrivals.min(axis=1, keepdims=True)
    # One event stays within its traces. More is a run of different ones, and would cost memory.
    return moveout if moveout.max() <= traces.shape[1] else None


class Flattened:
    """A filter on traces that are shifted against their `moveout`.

    `make(nt, delays)` gives the filter for traces of that length, which it is to delay by those
    fractions of a sample; the whole samples are moved here.
    """

    def __init__(
        self, make: Callable[[int, Moveout], SlicedFilter], moveout: Moveout, nt: int
    ) -> None:
        delays = moveout.max() - moveout
        self._whole = np.rint(delays).astype(np.int64)
        self._table = aligned_zeros(len(delays), nt + int(self._whole.max()))
        self._inner = make(self._table.shape[1], delays - self._whole)

    def peak(self, traces: Samples) -> float:
        _move_rows(traces, self._table, self._whole, False)
        return self._inner.peak(self._table)

    def __call__(self, traces: Samples, level: float) -> None:
        _move_rows(traces, self._table, self._whole, False)
        self._inner(self._table, level)
        _move_rows(traces, self._table, self._whole, True)


def _smoothed(values: Samples) -> Samples:
    """(panel, trace, anything), under a triangle along the traces, mirrored at the ends."""
    count = values.shape[1]
    mirrored = np.pad(np.arange(count), (_SMOOTHING + 1, _SMOOTHING), "symmetric")
    for _ in range(2):
        sums = np.cumsum(values[:, mirrored], axis=1, dtype=np.float64)
        values = ((sums[:, -count:] - sums[:, :count]) / (2 * _SMOOTHING + 1)).astype(np.float32)
    return values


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
