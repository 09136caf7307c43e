"""The short-time Fourier transform of many traces: a tight frame.

Windows overlap by half and carry a sine taper. Bin k of a window of n samples lies at k + 1/2
cycles per window, so a real window has exactly n/2 complex bins, and neither 0 nor Nyquist is a
special case. Folding the window's halves into x[j] - i x[j + n/2], times exp(-i pi j/n), leaves
one complex FFT of n/2 points: its first half holds the even bins, and its second half the
conjugates of the odd ones, backwards.

The FFT runs on 16 traces at a time. Its result is transposed into slices, (window, block, trace,
real or imaginary, 16 frequencies), so that a filter across traces works on 16 frequencies at once.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from rsfdeblend.arrays import Indices, Samples
from rsfdeblend.kernels.codelets import CELL, dft, transpose
from rsfdeblend.kernels.compiling import helper, variant
from rsfdeblend.kernels.simd import (
    LANES,
    aligned_zeros,
    load,
    load_within,
    splat,
    store,
    store_within,
)
from rsfdeblend.kernels.team import ALONE, Team

SHORTEST, LONGEST = 2 * LANES, 64 * LANES


class ShortTimeFourier:
    """For windows of `length` samples, a multiple of 32, on rows that come in multiples of 16."""

    def __init__(self, length: int) -> None:
        self.hop = length // 2
        self.blocks = self.hop // LANES
        self.frequencies = (np.arange(self.hop) + 0.5) / length  # cycles per sample
        self._tables = _tables(self.hop)

    def window_count(self, nt: int, first: int) -> int:
        """How many windows reach a trace of `nt` samples, if one begins at `first` <= -hop."""
        return -((first - nt) // self.hop)

    def new_slices(self, windows: int, rows: int) -> Samples:
        return aligned_zeros(windows, self.blocks, rows, 2, LANES)

    def new_carry(self, rows: int) -> Samples:
        return aligned_zeros(rows * self.hop)

    def analyse(self, traces: Samples, first: int, slices: Samples, team: Team = ALONE) -> None:
        """Fill `slices` from consecutive windows, of which one begins at sample `first`."""
        run = _analysis(self.blocks)
        team.share(
            len(traces) // LANES,
            lambda *groups: run(traces, first, slices, *self._tables, self._work(), *groups),
        )

    def synthesise(
        self, slices: Samples, first: int, traces: Samples, carry: Samples, team: Team = ALONE
    ) -> None:
        """The adjoint, and inverse, of `analyse`.

        It overwrites `traces` up to the middle of the last window. That window's second half waits
        in `carry` for the next call, so a long trace can be filtered in place, part by part.
        """
        run = _synthesis(self.blocks)
        team.share(
            len(traces) // LANES,
            lambda *groups: run(slices, first, traces, carry, *self._tables, self._work(), *groups),
        )

    def _work(self) -> Samples:
        return aligned_zeros(3, self.hop * CELL)


@cache
def _tables(hop: int) -> tuple[Samples, Samples, Indices]:
    """The folding weights, the twiddles between the FFT's two passes, and each bin's cell."""
    blocks, j = hop // LANES, np.arange(hop)
    turn = np.exp(-0.5j * np.pi * j / hop) / np.sqrt(hop)
    rise = np.pi * (j + 0.5) / (2 * hop)
    early, late = turn * np.sin(rise), -1j * turn * np.cos(rise)
    folding = np.column_stack([early.real, early.imag, late.real, late.imag])
    twiddle = np.exp(-2j * np.pi * (j // LANES) * (j % LANES) / hop)
    point = np.where(j % 2 == 0, j // 2, hop - 1 - j // 2)
    cells = point % blocks * LANES + point // blocks
    twiddles = np.column_stack([twiddle.real, twiddle.imag])
    return folding.astype(np.float32), twiddles.astype(np.float32), cells.astype(np.int64) * CELL


@helper
def _twiddle(cells: Samples, twiddles: Samples, sign: float) -> None:
    for j in range(LANES, len(twiddles)):
        real, imag = load(cells, j * CELL), load(cells, j * CELL + LANES)
        cosine, sine = splat(twiddles[j, 0]), splat(np.float32(sign) * twiddles[j, 1])
        store(cells, j * CELL, real * cosine - imag * sine)
        store(cells, j * CELL + LANES, real * sine + imag * cosine)


@cache
def _analysis(blocks: int) -> Callable[..., None]:
    hop = blocks * LANES

    @variant(blocks)
    def analyse(
        traces: Samples,
        first: int,
        slices: Samples,
        folding: Samples,
        twiddles: Samples,
        bin_cells: Indices,
        work: Samples,
        first_group: int,
        stop_group: int,
    ) -> None:
        rows, nt = traces.shape
        halves, cells, tile = work[0], work[1], work[2]
        for row in range(first_group * LANES, stop_group * LANES, LANES):
            for window in range(-1, len(slices)):
                early, late = (window & 1) * hop * LANES, (~window & 1) * hop * LANES
                for j in range(0, hop, LANES):
                    time = first + (window + 1) * hop + j
                    if time >= 0 and time + LANES <= nt:
                        transpose(traces, row * nt + time, nt, halves, late + j * LANES, LANES)
                    else:
                        for k in range(LANES):
                            begin = (row + k) * nt
                            samples = load_within(traces, begin + time, begin, begin + nt)
                            store(tile, k * LANES, samples)
                        transpose(tile, 0, LANES, halves, late + j * LANES, LANES)
                if window < 0:
                    continue
                for j in range(hop):
                    a, b = load(halves, early + j * LANES), load(halves, late + j * LANES)
                    real = a * splat(folding[j, 0]) + b * splat(folding[j, 2])
                    imag = a * splat(folding[j, 1]) + b * splat(folding[j, 3])
                    store(cells, j * CELL, real)
                    store(cells, j * CELL + LANES, imag)
                for j in range(LANES):
                    dft(cells, j * CELL, LANES * CELL, blocks, -1)
                _twiddle(cells, twiddles, 1.0)
                for block in range(blocks):
                    dft(cells, block * LANES * CELL, CELL, LANES, -1)
                for block in range(blocks):
                    for k in range(0, LANES, 2):
                        even, odd = bin_cells[block * LANES + k], bin_cells[block * LANES + k + 1]
                        store(tile, k * CELL, load(cells, even))
                        store(tile, k * CELL + LANES, load(cells, even + LANES))
                        store(tile, k * CELL + CELL, load(cells, odd))
                        store(tile, k * CELL + CELL + LANES, -load(cells, odd + LANES))
                    place = ((window * blocks + block) * rows + row) * CELL
                    for part in range(0, CELL, LANES):
                        transpose(tile, part, CELL, slices, place + part, CELL)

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
        folding: Samples,
        twiddles: Samples,
        bin_cells: Indices,
        work: Samples,
        first_group: int,
        stop_group: int,
    ) -> None:
        rows, nt = traces.shape
        half, cells, tile = work[0], work[1], work[2]
        for row in range(first_group * LANES, stop_group * LANES, LANES):
            for window in range(len(slices)):
                for block in range(blocks):
                    place = ((window * blocks + block) * rows + row) * CELL
                    for part in range(0, CELL, LANES):
                        transpose(slices, place + part, CELL, tile, part, CELL)
                    for k in range(0, LANES, 2):
                        even, odd = bin_cells[block * LANES + k], bin_cells[block * LANES + k + 1]
                        store(cells, even, load(tile, k * CELL))
                        store(cells, even + LANES, load(tile, k * CELL + LANES))
                        store(cells, odd, load(tile, k * CELL + CELL))
                        store(cells, odd + LANES, -load(tile, k * CELL + CELL + LANES))
                for block in range(blocks):
                    dft(cells, block * LANES * CELL, CELL, LANES, 1)
                _twiddle(cells, twiddles, -1.0)
                for j in range(LANES):
                    dft(cells, j * CELL, LANES * CELL, blocks, 1)
                for j in range(hop):
                    real, imag = load(cells, j * CELL), load(cells, j * CELL + LANES)
                    waiting = row * hop + j * LANES
                    early = load(carry, waiting) + real * splat(folding[j, 0])
                    store(half, j * LANES, early + imag * splat(folding[j, 1]))
                    store(carry, waiting, real * splat(folding[j, 2]) + imag * splat(folding[j, 3]))
                for j in range(0, hop, LANES):
                    time = first + window * hop + j
                    if time >= 0 and time + LANES <= nt:
                        transpose(half, j * LANES, LANES, traces, row * nt + time, nt)
                    elif -LANES < time < nt:
                        transpose(half, j * LANES, LANES, tile, 0, LANES)
                        for k in range(LANES):
                            begin = (row + k) * nt
                            samples = load(tile, k * LANES)
                            store_within(traces, begin + time, samples, begin, begin + nt)

    return synthesise
