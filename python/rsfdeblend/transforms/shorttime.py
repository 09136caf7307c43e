"""The short-time Fourier transform of many traces: a tight frame.

Windows overlap by half and carry a sine taper. Bin k of a window of n samples lies at k + 1/2
cycles per window, so a real window has exactly n/2 complex bins, and neither 0 nor Nyquist is a
special case. Folding the window's halves into x[j] - i x[j + n/2], times exp(-i pi j/n), leaves
one complex FFT of n/2 points: its first half holds the even bins, and its second half the
conjugates of the odd ones, backwards.

The FFT runs on 16 traces at a time, in two passes over a table of n/32 lines of 16 points. Its
result is transposed into slices, (window, block, trace, real or imaginary, 16 frequencies), so that
a filter across traces works on 16 frequencies at once.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numba import types

from rsfdeblend.arrays import Samples
from rsfdeblend.kernels.cells import CELL, Cell, dft
from rsfdeblend.kernels.compiling import helper, variant
from rsfdeblend.kernels.simd import (
    LANES,
    Emitter,
    aligned_zeros,
    instruction,
    load,
    load_within,
    prefetch,
    scratch,
    store,
    store_within,
    transpose,
)
from rsfdeblend.kernels.team import ALONE, Team

SHORTEST, LONGEST = 2 * LANES, 64 * LANES
_ARRAY, _INDEX = types.Array, types.intp
_CACHED_SAMPLES = 1 << 20
_FACTORS = 6  # per point: the complex weights of the early and the late sample, and a twiddle


class ShortTimeFourier:
    """For windows of `length` samples, a multiple of 32, on rows that come in multiples of 16.

    Both directions multiply each row's spectrum by `gains`, from `new_gains`.
    """

    def __init__(self, length: int) -> None:
        self.hop = length // 2
        self.blocks = self.hop // LANES
        self.frequencies = (np.arange(self.hop) + 0.5) / length  # cycles per sample
        self._factors = _factors(self.hop)

    def window_count(self, nt: int, first: int) -> int:
        """How many windows reach a trace of `nt` samples, if one begins at `first` <= -hop."""
        return -((first - nt) // self.hop)

    def new_slices(self, windows: int, rows: int) -> Samples:
        return aligned_zeros(windows, self.blocks, rows, 2, LANES)

    def new_carry(self, rows: int) -> Samples:
        return aligned_zeros(rows * self.hop)

    def new_gains(self, rows: int) -> Samples:
        """Ones, as (group of 16 rows, frequency, real or imaginary, row)."""
        gains = aligned_zeros(rows // LANES, self.hop, 2, LANES)
        gains[:, :, 0] = 1
        return gains

    def analyse(
        self,
        traces: Samples,
        first: int,
        slices: Samples,
        team: Team = ALONE,
        gains: Samples | None = None,
    ) -> None:
        """Fill `slices` from consecutive windows, of which one begins at sample `first`."""
        gains = self.new_gains(len(traces)) if gains is None else gains
        team.share(len(gains), _analysis(self.blocks), traces, first, slices, gains, self._factors)

    def synthesise(
        self,
        slices: Samples,
        first: int,
        traces: Samples,
        carry: Samples,
        team: Team = ALONE,
        gains: Samples | None = None,
    ) -> None:
        """Without gains, the adjoint and the inverse of `analyse`.

        It overwrites `traces` up to the middle of the last window. That window's second half waits
        in `carry` for the next call, so a long trace can be filtered in place, part by part.
        """
        gains = self.new_gains(len(traces)) if gains is None else gains
        run = _synthesis(self.blocks)
        team.share(len(gains), run, slices, first, traces, carry, gains, self._factors)


@cache
def _factors(hop: int) -> Samples:
    j = np.arange(hop)
    turn = np.exp(-0.5j * np.pi * j / hop) / np.sqrt(hop)
    rise = np.pi * (j + 0.5) / (2 * hop)
    twiddle = np.exp(-2j * np.pi * (j // LANES) * (j % LANES) / hop)
    factors = np.column_stack([turn * np.sin(rise), -1j * turn * np.cos(rise), twiddle])
    return factors.astype(np.complex64).view(np.float32)


def _point(emit: Emitter, column: Any, line: int, size: int, start: Any = 0) -> Any:
    """The offset of a point of the table, in an array that holds `size` numbers for each."""
    return emit.index(start, line * LANES * size, (column, size))


def _factor(emit: Emitter, factors: Any, column: Any, line: int, which: int) -> Cell:
    return Cell.broadcast(emit, factors, _point(emit, column, line, _FACTORS, 2 * which))


def _bin(emit: Emitter, line: Any, column: int, lines: int) -> Any:
    """The offset of the bin that the FFT leaves at this point of the table."""
    if column < LANES // 2:
        return emit.index(2 * lines * column * CELL, (line, 2 * CELL))
    return emit.index((2 * lines * (LANES - column) - 1) * CELL, (line, -2 * CELL))


@instruction(types.void, _ARRAY, _ARRAY, _ARRAY, _ARRAY, _INDEX, int)
def _fold_column(
    emit: Emitter, early: Any, late: Any, table: Any, factors: Any, column: Any, lines: int
) -> None:
    """Fold the window's halves, transform down one column of the table, and twiddle."""
    cells = []
    for line in range(lines):
        a, b = (
            _factor(emit, factors, column, line, which).scaled(
                emit.load(half, _point(emit, column, line, LANES))
            )
            for which, half in enumerate((early, late))
        )
        cells.append(a + b)
    for line, cell in enumerate(dft(cells, -1)):
        turned = cell * _factor(emit, factors, column, line, 2) if line else cell
        turned.store(table, _point(emit, column, line, CELL))


@instruction(types.void, _ARRAY, _ARRAY, _ARRAY, _ARRAY, _INDEX, int)
def _unfold_column(
    emit: Emitter, table: Any, early: Any, carry: Any, factors: Any, column: Any, lines: int
) -> None:
    """The adjoint of `_fold_column`. The early half adds to the carry, the late one replaces it."""
    cells = []
    for line in range(lines):
        cell = Cell.load(emit, table, _point(emit, column, line, CELL))
        cells.append(cell * _factor(emit, factors, column, line, 2).conjugate() if line else cell)
    for line, cell in enumerate(dft(cells, 1)):
        at = _point(emit, column, line, LANES)
        a, b = (cell.dot(_factor(emit, factors, column, line, which)) for which in (0, 1))
        emit.store(early, at, emit.apply("fadd", a, emit.load(carry, at)))
        emit.store(carry, at, b)


@instruction(types.void, _ARRAY, _ARRAY, _ARRAY, _INDEX, int)
def _line_to_bins(emit: Emitter, table: Any, bins: Any, gains: Any, line: Any, lines: int) -> None:
    """Transform along one line of the table, and put its bins in order of frequency."""
    points = (emit.index(column * CELL, (line, LANES * CELL)) for column in range(LANES))
    for column, cell in enumerate(dft([Cell.load(emit, table, at) for at in points], -1)):
        at = _bin(emit, line, column, lines)
        value = cell if column < LANES // 2 else cell.conjugate()
        (value * Cell.load(emit, gains, at)).store(bins, at)


@instruction(types.void, _ARRAY, _ARRAY, _ARRAY, _INDEX, int)
def _bins_to_line(emit: Emitter, bins: Any, table: Any, gains: Any, line: Any, lines: int) -> None:
    cells = []
    for column in range(LANES):
        at = _bin(emit, line, column, lines)
        value = Cell.load(emit, bins, at) * Cell.load(emit, gains, at)
        cells.append(value if column < LANES // 2 else value.conjugate())
    for column, cell in enumerate(dft(cells, 1)):
        cell.store(table, emit.index(column * CELL, (line, LANES * CELL)))


@helper
def _read_half(traces: Samples, row: int, time: int, half: Samples, tile: Samples) -> None:
    """`half` gets one vector of 16 rows for each sample from `time` on; zeros beyond the trace."""
    nt = traces.shape[1]
    for j in range(len(half) // LANES**2):
        at = time + j * LANES
        if at >= 0 and at + LANES <= nt:
            transpose(traces, row * nt + at, nt, half, j * LANES**2, LANES)
            continue
        for k in range(LANES):
            begin = (row + k) * nt
            store(tile, k * LANES, load_within(traces, begin + at, begin, begin + nt))
        transpose(tile, 0, LANES, half, j * LANES**2, LANES)


@helper
def _write_half(half: Samples, traces: Samples, row: int, time: int, tile: Samples) -> None:
    nt = traces.shape[1]
    for j in range(len(half) // LANES**2):
        at = time + j * LANES
        if at >= 0 and at + LANES <= nt:
            transpose(half, j * LANES**2, LANES, traces, row * nt + at, nt)
        elif -LANES < at < nt:
            transpose(half, j * LANES**2, LANES, tile, 0, LANES)
            for k in range(LANES):
                begin = (row + k) * nt
                store_within(traces, begin + at, load(tile, k * LANES), begin, begin + nt)


@helper
def _fetch_next_group(
    traces: Samples, slices: Samples, row: int, time: int, window: int, hop: int
) -> None:
    """On a long line, each visit to 16 rows is too short for the processor to foresee the next."""
    if traces.size < _CACHED_SAMPLES:
        return
    for next_row in range(row + LANES, row + 2 * LANES):
        for at in range(0, hop, LANES):
            prefetch(traces, next_row * traces.shape[1] + time + at + LANES - 1)
    for block in range(hop // LANES):
        begin = ((window * (hop // LANES) + block) * len(traces) + row + LANES) * CELL
        for at in range(begin, begin + LANES * CELL, LANES):
            prefetch(slices, at)


@cache
def _analysis(blocks: int) -> Callable[..., None]:
    hop = blocks * LANES

    @variant(blocks)
    def analyse(
        traces: Samples,
        first: int,
        slices: Samples,
        gains: Samples,
        factors: Samples,
        first_group: int,
        stop_group: int,
    ) -> None:
        early, late = scratch(hop * LANES), scratch(hop * LANES)
        table, bins = scratch(hop * CELL), scratch(hop * CELL)
        for group in range(first_group, stop_group):
            row, gain = group * LANES, gains[group]
            for window in range(-1, len(slices)):
                early, late = late, early
                time = first + (window + 1) * hop
                _fetch_next_group(traces, slices, row, time, max(window, 0), hop)
                _read_half(traces, row, time, late, table)
                if window < 0:
                    continue
                for column in range(LANES):
                    _fold_column(early, late, table, factors, column, blocks)
                for line in range(blocks):
                    _line_to_bins(table, bins, gain, line, blocks)
                for block in range(blocks):
                    at = ((window * blocks + block) * len(traces) + row) * CELL
                    for part in range(0, CELL, LANES):
                        transpose(bins, block * LANES * CELL + part, CELL, slices, at + part, CELL)

    return analyse


@cache
def _synthesis(blocks: int) -> Callable[..., None]:
    hop = blocks * LANES

    @variant(blocks)
    def synthesise(
        slices: Samples,
        first: int,
        traces: Samples,
        carry: Samples,
        gains: Samples,
        factors: Samples,
        first_group: int,
        stop_group: int,
    ) -> None:
        early, table, bins = scratch(hop * LANES), scratch(hop * CELL), scratch(hop * CELL)
        for group in range(first_group, stop_group):
            row, gain, waiting = group * LANES, gains[group], carry[group * LANES * hop :]
            for window in range(len(slices)):
                _fetch_next_group(traces, slices, row, first + window * hop, window, hop)
                for block in range(blocks):
                    at = ((window * blocks + block) * len(traces) + row) * CELL
                    for part in range(0, CELL, LANES):
                        transpose(slices, at + part, CELL, bins, block * LANES * CELL + part, CELL)
                for line in range(blocks):
                    _bins_to_line(bins, table, gain, line, blocks)
                for column in range(LANES):
                    _unfold_column(table, early, waiting, factors, column, blocks)
                _write_half(early, traces, row, first + window * hop, table)

    return synthesise
