"""Add pieces of one flat array into another, each through a filter of its own, by FFT.

A piece of 2 m samples is a polynomial modulo z^2m + 1. Being real, it is known from its remainder
modulo z^m - i, which has the early half as real parts and the late half as imaginary ones: the
right-angle convolution. A pass of the FFT splits a modulus z^n - c into its factors z^(n/r) - c',
in place, until only values at the roots are left. Their order does not matter to a product, so
nothing is sorted, and a block that fits the first cache is finished before the next is begun.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numpy.typing import NDArray

from rsfdeblend.arrays import Indices, Samples
from rsfdeblend.kernels.cells import CELL, Cell, dft, load_cell, store_cell
from rsfdeblend.kernels.compiling import helper, kernel, variant
from rsfdeblend.kernels.phases import product
from rsfdeblend.kernels.simd import (
    LANES,
    Emitter,
    aligned_zeros,
    instruction,
    load,
    load_within,
    prefetch,
    scratch,
    splat,
    store,
    store_within,
    transpose,
)
from rsfdeblend.transforms.fft import fast_length

_RADICES = 8, 6, 5, 4, 3, 2
_LEAF = 8  # the radix of the last pass, which is joined with the product and the first pass back
_CACHED = 160  # cells
# What the kernel does with a piece's spectrum.
_CONVOLVE, _CORRELATE, _WEIGH, _WEIGH_ALIKE, _LEARN = range(5)
_ARRAY, _INDEX = types.Array, types.intp


def convolution_length(least: int) -> int:
    """The first length from `least` on that `Convolutions` take."""
    return CELL * fast_length(least / CELL)


class Convolutions:
    """A linear map: the sum of convolutions of `length` samples, one for each piece.

    `source` and `target` have a row for each piece: the index on which its first sample lies, and
    the begin and end of the samples that it may read or add to, which lie within `length` of that.
    What a filter delays beyond the length comes back at the start, negated. At first the filters
    change nothing.
    """

    def __init__(self, source: Indices, target: Indices, length: int) -> None:
        self._source, self._target = _in_groups(source), _in_groups(target)
        self._taper = np.ones(length, np.float32)
        self._responses = aligned_zeros(len(self._source) // LANES, length // 2, 2, LANES)
        self._responses[:, :, 0] = 2 / length  # there and back, the FFT gains its points

    def convolve_filters(self, filters: NDArray[np.floating], which: Indices) -> None:
        """Convolve each piece's filter with its row of `filters`."""
        first = which * filters.shape[1]
        rows = _in_groups(np.column_stack([first, first, first + filters.shape[1]]))
        _run(filters.ravel(), rows, self._taper[:0], rows, self._responses, _LEARN, self._taper)

    def add_forward(self, source: Samples, target: Samples) -> None:
        _run(source, self._source, target, self._target, self._responses, _CONVOLVE, self._taper)

    def add_adjoint(self, target: Samples, source: Samples) -> None:
        _run(target, self._target, source, self._source, self._responses, _CORRELATE, self._taper)


class Weighings:
    """The same for windows that stay in their `places`, with real `gains`: (window, bin).

    Bin k lies at k + 1/2 cycles per window. The `taper` weighs a window before and afterwards.
    """

    def __init__(self, places: Indices, gains: Samples, taper: Samples) -> None:
        self._places, self._taper, points = _in_groups(places), taper, gains.shape[1]
        self._bins = _plan(points).bins
        self._gains = aligned_zeros(len(self._places) // LANES, points, LANES)
        table = _in_groups(gains[:, self._bins] / points).reshape(-1, LANES, points)
        self._gains[...] = table.transpose(0, 2, 1)

    def add(self, source: Samples, target: Samples, factor: float) -> None:
        """`factor` is positive."""
        taper = self._taper * np.float32(factor**0.5)
        _run(source, self._places, target, self._places, self._gains, _WEIGH, taper)

    def add_alike(self, source: Samples, target: Samples, gains: Samples) -> None:
        """With one gain for each bin in the place of the windows' own."""
        ordered = np.asarray(gains[self._bins] / len(gains), np.float32)
        _run(source, self._places, target, self._places, ordered, _WEIGH_ALIKE, self._taper)


def _in_groups(rows: NDArray[Any]) -> NDArray[Any]:
    return np.pad(rows, ((0, -len(rows) % LANES), (0, 0)))


def _run(
    given: NDArray[np.floating],
    read: Indices,
    made: Samples,
    put: Indices,
    responses: Samples,
    job: int,
    taper: Samples,
) -> None:
    assert made.flags.c_contiguous
    source, plan = np.require(given, np.float32, ["C", "W"]), _plan(len(taper) // 2)
    _add_filtered(source, read, made, put, responses.reshape(-1), job, taper, *plan[:2])


class _Plan(NamedTuple):
    passes: Indices  # a row for each: its radix, the cells of its blocks, and its first turn
    turns: Samples  # complex: for each block of each pass, the powers of its first factor's c'
    bins: Indices  # of the cells, after the last pass


@lru_cache(maxsize=32)
def _plan(points: int) -> _Plan:
    radices, rest = [], points // _LEAF
    for radix in _RADICES:
        while rest % radix == 0:
            radices.append(radix)
            rest //= radix
    assert rest == 1
    assert points % LANES == 0
    passes, turns, cycles = [], np.zeros(0, np.complex64), np.array([0.25])  # c, at first i
    for radix in *radices, _LEAF:
        passes.append((radix, points // len(cycles), 2 * len(turns)))
        powers = np.exp(2j * np.pi * cycles[:, None] / radix * np.arange(radix))
        turns = np.append(turns, powers.astype(np.complex64))
        cycles = np.ravel(cycles[:, None] + np.arange(radix)) / radix
    bins = (np.minimum(cycles, 1 - cycles) * 2 * points).astype(np.int64)
    return _Plan(np.array(passes, np.int64), turns.view(np.float32), bins)


def _split(emit: Emitter, cells: list[Cell], turns: Any, turn: Any) -> list[Cell]:
    turned = (cell * _turn(emit, turns, turn, j) if j else cell for j, cell in enumerate(cells))
    return dft(list(turned), 1)


def _joined(emit: Emitter, cells: list[Cell], turns: Any, turn: Any) -> list[Cell]:
    """The adjoint of `_split`."""
    made = enumerate(dft(cells, -1))
    return [cell * _turn(emit, turns, turn, j).conjugate() if j else cell for j, cell in made]


def _turn(emit: Emitter, turns: Any, first: Any, power: int) -> Cell:
    return Cell.broadcast(emit, turns, emit.index(first, 2 * power))


@instruction(types.void, int, int, _ARRAY, _INDEX, _INDEX, _ARRAY, _INDEX)
def _butterfly(emit: Emitter, radix: int, is_back: int, *operands: Any) -> None:
    cells, at, step, turns, turn = operands
    places = [emit.index(at, (step, j)) for j in range(radix)]
    given = [Cell.load(emit, cells, place) for place in places]
    made = (_joined if is_back else _split)(emit, given, turns, turn)
    for place, cell in zip(places, made, strict=True):
        cell.store(cells, place)


@instruction(types.void, int, _ARRAY, _INDEX, _ARRAY, _INDEX, _ARRAY, _INDEX, types.float32)
def _filter_leaf(emit: Emitter, job: int, cells: Any, at: Any, *operands: Any) -> None:
    """The last pass, the product, and the first pass back. A `sign` of -1 correlates."""
    turns, turn, responses, own, sign = operands
    places = [emit.index(at, j * CELL) for j in range(_LEAF)]
    values = _split(emit, [Cell.load(emit, cells, place) for place in places], turns, turn)
    for j, value in enumerate(values):
        if job == _WEIGH:
            values[j] = value.scaled(emit.load(responses, emit.index(own, j * LANES)))
        elif job == _WEIGH_ALIKE:
            values[j] = value.scaled(emit.broadcast(responses, emit.index(own, j)))
        else:
            response = Cell.load(emit, responses, emit.index(own, j * CELL))
            imag = emit.apply("fmul", response.imag, emit.splat(sign))
            values[j] = value * Cell(emit, response.real, imag)
    for place, cell in zip(places, _joined(emit, values, turns, turn), strict=True):
        cell.store(cells, place)


@kernel
def _add_filtered(
    source: Samples,
    read: Indices,
    target: Samples,
    put: Indices,
    responses: Samples,
    job: int,
    taper: Samples,
    passes: Indices,
    turns: Samples,
) -> None:
    """16 pieces at a time."""
    points, last = len(taper) // 2, len(passes) - 1
    cells, tile = scratch(points * CELL), scratch(LANES * LANES)
    inner = 0
    while passes[inner, 1] > _CACHED:
        inner += 1
    block = passes[inner, 1]
    for top in range(0, len(read), LANES):
        _cut(source, read[top : top + LANES], taper, tile, cells)
        for number in range(inner):
            _pass_on(cells, 0, points, passes[number], turns)
        for begin in range(0, points, block):
            for number in range(inner, last + (job == _LEARN)):
                _pass_on(cells, begin, begin + block, passes[number], turns)
            for cell in range(begin, begin + block, _LEAF):
                turn, own = passes[last, 2] + 2 * cell, top // LANES * points + cell
                _leaf(job, cells, cell, turns, turn, responses, own)
            for number in range(last - 1 if job != _LEARN else -1, inner - 1, -1):
                _pass_back(cells, begin, begin + block, passes[number], turns)
        if job != _LEARN:
            for number in range(inner - 1, -1, -1):
                _pass_back(cells, 0, points, passes[number], turns)
            _add(cells, tile, taper, put[top : top + LANES], target)


@helper
def _leaf(
    job: int, cells: Samples, cell: int, turns: Samples, turn: int, responses: Samples, own: int
) -> None:
    """Do the `job` from that `cell` on. `own` counts the cells of all groups."""
    at = cell * CELL
    if job == _WEIGH_ALIKE:
        _filter_leaf(_WEIGH_ALIKE, cells, at, turns, turn, responses, cell, 1.0)
        return
    size = LANES if job == _WEIGH else CELL
    for ahead in range((own + _CACHED) * size, (own + _CACHED + _LEAF) * size, LANES):
        prefetch(responses, ahead)
    if job == _WEIGH:
        _filter_leaf(_WEIGH, cells, at, turns, turn, responses, own * size, 1.0)
    elif job == _LEARN:
        for j in range(0, _LEAF * CELL, CELL):
            to = own * size + j
            store_cell(responses, to, product(load_cell(responses, to), load_cell(cells, at + j)))
    else:
        sign = 1.0 if job == _CONVOLVE else -1.0
        _filter_leaf(_CONVOLVE, cells, at, turns, turn, responses, own * size, sign)


def _passing(is_back: int) -> Any:
    """The kernel for one pass over the cells from `begin` to `end`, or for its adjoint."""

    @variant(is_back)
    def one_pass(cells: Samples, begin: int, end: int, plan: Indices, turns: Samples) -> None:
        radix, size = plan[0], plan[1]
        step, turn = size // radix * CELL, plan[2] + 2 * radix * (begin // size)
        for first in range(begin * CELL, end * CELL, size * CELL):
            for at in range(first, first + step, CELL):
                if radix == 8:
                    _butterfly(8, is_back, cells, at, step, turns, turn)
                elif radix == 6:
                    _butterfly(6, is_back, cells, at, step, turns, turn)
                elif radix == 5:
                    _butterfly(5, is_back, cells, at, step, turns, turn)
                elif radix == 4:
                    _butterfly(4, is_back, cells, at, step, turns, turn)
                elif radix == 3:
                    _butterfly(3, is_back, cells, at, step, turns, turn)
                else:
                    _butterfly(2, is_back, cells, at, step, turns, turn)
            turn += 2 * radix

    return one_pass


_pass_on, _pass_back = _passing(0), _passing(1)


@helper
def _cut(source: Samples, places: Indices, taper: Samples, tile: Samples, cells: Samples) -> None:
    """The early half of each piece goes to the real parts of its lane, and the late half next."""
    low, high, reach = _bounds(places)
    for time in range(0, len(taper), LANES):
        to = _cell_of(time, len(taper) // 2)
        if time >= reach:
            for row in range(LANES):
                store(cells, to + row * CELL, splat(0.0))
            continue
        weights = load(taper, time)
        if low <= time <= high - LANES:
            for lane in range(LANES):
                store(tile, lane * LANES, weights * load(source, places[lane, 0] + time))
        else:
            for lane in range(LANES):
                at, begin, end = places[lane, 0] + time, places[lane, 1], places[lane, 2]
                store(tile, lane * LANES, weights * load_within(source, at, begin, end))
        transpose(tile, 0, LANES, cells, to, CELL)


@helper
def _add(cells: Samples, tile: Samples, taper: Samples, places: Indices, target: Samples) -> None:
    """The adjoint of `_cut`."""
    low, high, reach = _bounds(places)
    for time in range(0, reach, LANES):
        transpose(cells, _cell_of(time, len(taper) // 2), CELL, tile, 0, LANES)
        weights = load(taper, time)
        if low <= time <= high - LANES:
            for lane in range(LANES):
                at = places[lane, 0] + time
                store(target, at, load(target, at) + weights * load(tile, lane * LANES))
        else:
            for lane in range(LANES):
                at, begin, end = places[lane, 0] + time, places[lane, 1], places[lane, 2]
                total = load_within(target, at, begin, end) + weights * load(tile, lane * LANES)
                store_within(target, at, total, begin, end)


@helper
def _cell_of(time: int, points: int) -> int:
    return time * CELL if time < points else (time - points) * CELL + LANES


@helper
def _bounds(places: Indices) -> tuple[int, int, int]:
    """The samples, from and to, that all these pieces have; and those of the longest."""
    low, high, reach = 0, places[0, 2] - places[0, 0], 0
    for lane in range(LANES):
        first, begin, end = places[lane, 0], places[lane, 1], places[lane, 2]
        low, high, reach = max(low, begin - first), min(high, end - first), max(reach, end - first)
    return low, high, reach
