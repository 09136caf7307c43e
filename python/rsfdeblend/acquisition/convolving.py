"""Add pieces of one flat array into another, each through a filter of its own, by FFT."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.arrays import Indices, Samples
from rsfdeblend.kernels.cells import CELL
from rsfdeblend.kernels.compiling import helper, kernel
from rsfdeblend.kernels.phases import product
from rsfdeblend.kernels.simd import (
    LANES,
    aligned_zeros,
    clear,
    load,
    load_within,
    scratch,
    splat,
    store,
    store_within,
    transpose,
)
from rsfdeblend.kernels.stockham import fft_plan, transform

_TILE = LANES * LANES
_OWN_FILTERS = np.empty(0, np.float32)


class Convolutions:
    """A linear map: the sum of circular convolutions of `length` samples, one for each piece.

    `source` and `target` have a row for each piece: the index on which its first sample lies, and
    the begin and end of the samples that it may read or add to, which lie within `length` of that.
    `responses` gives the real FFTs of the filters of a slice of the pieces. The `taper` weighs a
    piece both before and after its filter.
    """

    def __init__(
        self,
        source: Indices,
        target: Indices,
        length: int,
        responses: Callable[[slice], NDArray[np.inexact]],
        taper: Samples | float = 1.0,
    ) -> None:
        groups, self._plan = -(-len(source) // CELL), fft_plan(length)
        self._source, self._target = np.zeros((2, groups * CELL, 3), np.int64)
        self._source[: len(source)], self._target[: len(source)] = source, target
        self._taper = aligned_zeros(length + LANES)
        self._taper[:length] = taper
        self._responses = aligned_zeros(groups, length // 2 + 1, 2, CELL)
        for group, table in enumerate(self._responses):
            # An FFT that is taken twice gains its length, and parting two real signals gains two.
            own = responses(slice(group * CELL, (group + 1) * CELL)).T / (2 * length)
            table[:, 0, : own.shape[1]], table[:, 1, : own.shape[1]] = own.real, own.imag

    def add_forward(self, source: Samples, target: Samples, gains: Samples = _OWN_FILTERS) -> None:
        """`gains`, one for each frequency, take the place of all the pieces' own filters."""
        self._add(source, self._source, target, self._target, 1.0, gains)

    def add_adjoint(self, target: Samples, source: Samples) -> None:
        self._add(target, self._target, source, self._source, -1.0, _OWN_FILTERS)

    def _add(
        self,
        given: Samples,
        read: Indices,
        made: Samples,
        put: Indices,
        sign: float,
        gains: Samples,
    ) -> None:
        assert made.flags.c_contiguous
        given = np.require(given, np.float32, ["C", "W"])
        filters = self._responses.reshape(-1), sign, gains, self._taper
        _add_filtered(given, read, made, put, *filters, *self._plan)


@kernel
def _add_filtered(
    source: Samples,
    read: Indices,
    target: Samples,
    put: Indices,
    responses: Samples,
    sign: float,
    gains: Samples,
    taper: Samples,
    radices: Indices,
    turns: Samples,
) -> None:
    """32 pieces at a time: 16 as real parts, 16 as imaginary ones. A `sign` of -1 correlates."""
    length = len(turns) // 2
    cells, spare = scratch((length + LANES) * CELL), scratch((length + LANES) * CELL)
    clear(spare, length * CELL, (length + LANES) * CELL)
    tile = scratch(_TILE)
    for top in range(0, len(read), CELL):
        for half in range(0, CELL, LANES):
            reach = _reach(read, top + half)
            for time in range(0, reach, LANES):
                weights = load(taper, time)
                for lane in range(LANES):
                    piece = top + half + lane
                    at, begin, end = read[piece, 0] + time, read[piece, 1], read[piece, 2]
                    store(tile, lane * LANES, weights * load_within(source, at, begin, end))
                transpose(tile, 0, LANES, cells, time * CELL + half, CELL)
            for time in range(reach, length):
                store(cells, time * CELL + half, splat(0.0))
        spectra = transform(cells, spare, radices, turns)
        _multiply(spectra, length, responses, top * 2 * (length // 2 + 1), sign, gains)
        result = transform(spectra, cells if len(radices) % 2 else spare, radices, turns)
        for half in range(0, CELL, LANES):
            for time in range(0, _reach(put, top + half), LANES):
                transpose(result, time * CELL + half, CELL, tile, 0, LANES)
                weights = load(taper, time)
                for lane in range(LANES):
                    piece = top + half + lane
                    at, begin, end = put[piece, 0] + time, put[piece, 1], put[piece, 2]
                    total = load_within(target, at, begin, end) + weights * load(tile, lane * LANES)
                    store_within(target, at, total, begin, end)


@helper
def _reach(places: Indices, first: int) -> int:
    """The samples of the longest of 16 pieces."""
    reach = 0
    for piece in range(first, first + LANES):
        reach = max(reach, places[piece, 2] - places[piece, 0])
    return reach


@helper
def _multiply(
    spectra: Samples, length: int, responses: Samples, at: int, sign: float, gains: Samples
) -> None:
    """Part the two real signals of each lane, filter each, and join them again.

    The frequencies are left in reverse, which makes the next FFT an inverse.
    """
    turn = splat(sign)
    for f in range(length // 2 + 1):
        up, down, own = f * CELL, (length - f) * CELL if f else 0, at + 2 * f * CELL
        a, b = load(spectra, up), load(spectra, up + LANES)
        c, d = load(spectra, down), load(spectra, down + LANES)
        if gains.size:
            first = second = splat(gains[f] * 0.5 / length), splat(0.0)
        else:
            first = load(responses, own), turn * load(responses, own + CELL)
            second = load(responses, own + LANES), turn * load(responses, own + CELL + LANES)
        a, b, c, d = product((a + c, b - d), first) + product((b + d, c - a), second)
        store(spectra, down, a - d)
        store(spectra, down + LANES, b + c)
        store(spectra, up, a + d)
        store(spectra, up + LANES, c - b)
