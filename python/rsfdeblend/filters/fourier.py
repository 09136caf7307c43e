"""Shrinkage of Fourier coefficients in overlapping windows, on one to three trace axes.

The transform is separable, so one along a slow axis serves all the windows of the faster ones. On
the fastest axis, a window is transformed, shrunk and transformed back within the registers. A plane
is filtered in tiles that stay in cache, straight from its rows, and its empty tiles cost nothing.
"""

import math
from collections.abc import Callable
from functools import cache, partial, reduce
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types

from rsfdeblend.arrays import Indices, Samples
from rsfdeblend.filters.grid import EMPTY, TraceGrid
from rsfdeblend.kernels.cells import CELL, Cell, dft
from rsfdeblend.kernels.compiling import helper, variant
from rsfdeblend.kernels.simd import (
    FLOATS,
    LANES,
    Emitter,
    Vector,
    instruction,
    lane_max,
    load,
    maximum,
    scratch,
    splat,
    store,
    vector,
)

MOST_AXES, WIDEST = 3, 64
_ARRAY, _INDEX = types.Array, types.intp
_TILE = 6  # windows along the fastest axis


class Law(NamedTuple):
    """A coefficient of power p is multiplied by (1 - q) (1 + hardness q), if q < 1.

        q = threshold^2 (1 + deference m / threshold^2)^(1/8) / p

    With three zeros, that is the garrote: 1 - threshold^2 / |c|^2.

    Attributes:
        deference: raises the threshold where m, the window's mean power at that frequency, is
            large. A loud window has many coefficients above any one threshold, and with them it
            would also fit the weak arrivals that lie under it in the record.
        hardness: 0 to 1. More takes less from the coefficients that pass.
        pooling: the share in p of each neighbour along the fastest axis. The taper spreads an
            event over those, while interference is as likely to fall anywhere.
    """

    deference: float
    hardness: float
    pooling: float


# A line's windows have too few coefficients to tell events from interference so boldly.
ON_LINES = Law(deference=0.01, hardness=0.0, pooling=0.06)
ON_GRIDS = Law(deference=1.0, hardness=0.5, pooling=0.15)


class FourierShrinkage:
    """Shrinks each coefficient by a `Law`: `ON_LINES` for one axis, and `ON_GRIDS` for more.

    Windows have `window` traces on each axis of the grid, an even number. They overlap by half and
    carry a taper on the way in and out, so a threshold of zero changes nothing.
    """

    def __init__(self, grid: TraceGrid, window: tuple[int, ...]) -> None:
        self._law = ON_LINES if len(window) == 1 else ON_GRIDS
        unused = (1,) * (MOST_AXES - len(window))
        self._cells = grid.cells.reshape(-1, *unused, *grid.shape)
        self._hops = [width // 2 for width in window]
        self._lead = np.zeros(MOST_AXES, np.int64)
        self._kernel = (
            _planar_shrinkage(*window) if len(window) == 2 else _shrinkage(*unused, *window)
        )
        self._unit = 0.5 ** len(window)  # each axis' taper halves the power of noise
        self.move((0.0,) * len(window))

    def move(self, position: tuple[float, ...]) -> None:
        for axis in range(-len(position), 0):
            self._lead[axis] = self._hops[axis] + int(position[axis] * self._hops[axis])

    def peak(self, given: Samples) -> float:
        return math.sqrt(self._shrink(given, np.empty_like(given), np.inf) / self._unit)

    def apply(self, given: Samples, made: Samples, level: float) -> None:
        self._shrink(given, made, max(level**2 * self._unit, 1e-30))

    def _shrink(self, given: Samples, made: Samples, floor: float) -> float:
        """Returns the largest power."""
        own = 1 - 2 * self._law.pooling  # the kernels leave this factor out of p
        terms = np.array([floor, floor**0.875 / own], np.float32)
        return own * self._kernel(given, made, self._cells, self._lead, terms)


def _taper(k: int, n: int) -> float:
    """Its squares sum to one at half overlap. Ends lower than a sine's leak less."""
    angle = math.pi * (k + 0.5) / n
    return math.sin(angle - 0.08 * math.sin(4 * angle))


def _tapered(cells: list[Cell]) -> list[Cell]:
    """With the FFT's 1/sqrt(n)."""
    n = len(cells)
    return [cell * (_taper(k, n) / n**0.5) for k, cell in enumerate(cells)]


def _load(emit: Emitter, array: Any, at: Any, stride: Any, n: int) -> list[Cell]:
    return [Cell.load(emit, array, emit.index(at, (stride, k))) for k in range(n)]


def _add(emit: Emitter, array: Any, at: Any, stride: Any, cells: list[Cell]) -> None:
    for k, cell in enumerate(cells):
        to = emit.index(at, (stride, k))
        (Cell.load(emit, array, to) + cell).store(array, to)


def _store(emit: Emitter, array: Any, at: Any, stride: Any, cells: list[Cell]) -> Any:
    """Returns their mean power."""
    for k, cell in enumerate(cells):
        cell.store(array, emit.index(at, (stride, k)))
    return _mean(emit, [cell.dot(cell) for cell in cells])


def _mean(emit: Emitter, values: list[Any]) -> Any:
    """In four chains, so that no addition waits long for the one before."""
    add = partial(emit.apply, "fadd")
    chains = [reduce(add, values[k::4]) for k in range(min(len(values), 4))]
    return emit.apply("fmul", reduce(add, chains), emit.constant(1 / len(values)))


@instruction(vector, _ARRAY, _INDEX, _ARRAY, _INDEX, _INDEX, int)
def _transform(emit: Emitter, given: Any, at: Any, made: Any, to: Any, stride: Any, n: int) -> Any:
    """Returns the mean power of the coefficients."""
    return _store(emit, made, to, stride, dft(_tapered(_load(emit, given, at, stride, n)), -1))


@instruction(types.void, _ARRAY, _INDEX, _ARRAY, _INDEX, _INDEX, int)
def _add_back(emit: Emitter, given: Any, at: Any, made: Any, to: Any, stride: Any, n: int) -> None:
    """The adjoint of `_transform`, added to `made`."""
    _add(emit, made, to, stride, _tapered(dft(_load(emit, given, at, stride, n), 1)))


def _rows(emit: Emitter, table: Any, spare: Any, numbers: Any, n: int) -> list[Any]:
    """The addresses of n rows, whose numbers lie at that address. EMPTY ones are `spare`."""
    builder, found = emit.builder, []
    first = builder.inttoptr(numbers, ir.IntType(64).as_pointer())
    for k in range(n):
        row = builder.load(builder.gep(first, [emit.index(k)]))
        is_empty = builder.icmp_signed("<", row, row.type(0))
        found.append(builder.select(is_empty, spare, builder.gep(table, [emit.index((row, CELL))])))
    return found


@instruction(vector, _ARRAY, _ARRAY, _INDEX, _ARRAY, _INDEX, _INDEX, int)
def _transform_rows(emit: Emitter, table: Any, zeros: Any, numbers: Any, *operands: Any) -> Any:
    """`_transform`, from rows of a table."""
    made, to, stride, n = operands
    cells = [Cell.load(emit, row, emit.index(0)) for row in _rows(emit, table, zeros, numbers, n)]
    return _store(emit, made, to, stride, dft(_tapered(cells), -1))


@instruction(types.void, _ARRAY, _ARRAY, _INDEX, _ARRAY, _INDEX, _INDEX, int)
def _add_to_rows(emit: Emitter, table: Any, waste: Any, numbers: Any, *operands: Any) -> None:
    """The adjoint of `_transform_rows`."""
    given, at, stride, n = operands
    cells = _tapered(dft(_load(emit, given, at, stride, n), 1))
    for row, cell in zip(_rows(emit, table, waste, numbers, n), cells, strict=True):
        _add(emit, row, emit.index(0), 0, [cell])


@instruction(vector, _ARRAY, _INDEX, _INDEX, int)
def _window_power(emit: Emitter, powers: Any, at: Any, stride: Any, n: int) -> Any:
    """By Parseval's theorem, the mean power that `_transform` makes of cells with those powers."""
    loaded = (emit.load(powers, emit.index(at, (stride, k))) for k in range(n))
    tapers = (emit.constant(_taper(k, n) ** 2) for k in range(n))
    return _mean(emit, [emit.apply("fmul", *pair) for pair in zip(loaded, tapers, strict=True)])


def _raised(emit: Emitter, law: Law, terms: Any, mean: Any) -> Any:
    """The power that passes in a window of that `mean` power. `terms` are those of `_shrink`."""
    floor, scale = (emit.broadcast(terms, emit.index(k)) for k in (0, 1))
    raised = emit.apply("fadd", floor, emit.apply("fmul", emit.constant(law.deference), mean))
    for _ in range(3):
        raised = emit.call(f"llvm.sqrt.v{LANES}f32", FLOATS, raised)
    return emit.apply("fmul", raised, scale)


@instruction(vector, _ARRAY, vector)
def _window_floor(emit: Emitter, terms: Any, mean: Any) -> Any:
    return _raised(emit, ON_GRIDS, terms, mean)


def _pooled(emit: Emitter, law: Law, powers: list[Any]) -> list[Any]:
    share = emit.constant(law.pooling / (1 - 2 * law.pooling))
    beside = (
        emit.apply("fadd", powers[k - 1], powers[k + 1 - len(powers)]) for k in range(len(powers))
    )
    return [
        emit.apply("fadd", own, emit.apply("fmul", share, others))
        for own, others in zip(powers, beside, strict=True)
    ]


def _shrunk(law: Law, cell: Cell, power: Any, floor: Any) -> Cell:
    emit = cell.emit
    lost = emit.apply("fdiv", floor, emit.maximum(power, floor))
    if law.hardness:
        part = emit.apply("fmul", emit.constant(law.hardness), lost)
        lost = emit.apply("fmul", lost, emit.apply("fadd", emit.constant(1 - law.hardness), part))
    return cell + cell.scaled(lost) * -1


@instruction(vector, _ARRAY, _ARRAY, _INDEX, vector, int)
def _add_shrunk(emit: Emitter, given: Any, made: Any, at: Any, floor: Any, n: int) -> Any:
    """`_transform`, shrink and `_add_back`, on consecutive cells. Returns the largest power."""
    cells = dft(_tapered(_load(emit, given, at, CELL, n)), -1)
    powers = _pooled(emit, ON_GRIDS, [cell.dot(cell) for cell in cells])
    peak = reduce(emit.maximum, powers)
    with emit.builder.if_then(emit.any_greater(peak, floor)):
        kept = [_shrunk(ON_GRIDS, *pair, floor) for pair in zip(cells, powers, strict=True)]
        _add(emit, made, at, CELL, _tapered(dft(kept, 1)))
    return peak


@instruction(vector, _ARRAY, _ARRAY, _INDEX, _ARRAY, int)
def _add_shrunk_line(emit: Emitter, given: Any, made: Any, at: Any, terms: Any, n: int) -> Any:
    """The same for cells that are a whole window, and so can tell its floor."""
    cells = dft(_tapered(_load(emit, given, at, CELL, n)), -1)
    powers = _pooled(emit, ON_LINES, own := [cell.dot(cell) for cell in cells])
    peak, mean = reduce(emit.maximum, powers), _mean(emit, own)
    with emit.builder.if_then(emit.any_greater(peak, emit.broadcast(terms, emit.index(0)))):
        floor = _raised(emit, ON_LINES, terms, mean)
        kept = [_shrunk(ON_LINES, *pair, floor) for pair in zip(cells, powers, strict=True)]
        _add(emit, made, at, CELL, _tapered(dft(kept, 1)))
    return peak


@helper
def _span(lead: int, count: int, width: int) -> int:
    """The cells under all the windows that reach `count` traces, which begin at cell `lead`."""
    return ((lead + count - 1) // (width // 2) + 2) * (width // 2) if width > 1 else 1


@helper
def _clear(array: Samples) -> None:
    for at in range(0, len(array), LANES):
        store(array, at, splat(0.0))


@helper
def _copy_cells(
    table: Samples, cells: Indices, volume: Samples, corner: int, line: int, plane: int, back: bool
) -> None:
    """From a slice's rows to their places in the volume, or `back`."""
    for i3 in range(cells.shape[0]):
        for i2 in range(cells.shape[1]):
            to = corner + i3 * plane + i2 * line
            for row in cells[i3, i2]:
                if row != EMPTY and back:
                    store(table, row * CELL, load(volume, to))
                    store(table, row * CELL + LANES, load(volume, to + LANES))
                elif row != EMPTY:
                    store(volume, to, load(table, row * CELL))
                    store(volume, to + LANES, load(table, row * CELL + LANES))
                to += CELL


@cache
def _shrinkage(deep: int, tall: int, wide: int) -> Callable[..., float]:
    """The kernel for lines and volumes. A size of 1 marks an axis that is not there."""

    @variant(deep, tall, wide)
    def shrink(
        given: Samples, made: Samples, cells: Indices, lead: Indices, terms: Samples
    ) -> float:
        line = _span(lead[2], cells.shape[3], wide) * CELL
        plane = _span(lead[1], cells.shape[2], tall) * line
        volume = _span(lead[0], cells.shape[1], deep) * plane
        corner = lead[0] * plane + lead[1] * line + lead[2] * CELL
        volume_in, volume_out = scratch(volume), scratch(volume)
        planes_in = scratch(deep * plane) if deep > 1 else volume_in
        planes_out = scratch(deep * plane) if deep > 1 else volume_out
        lines_in = scratch(tall * line) if tall > 1 else planes_in
        lines_out = scratch(tall * line) if tall > 1 else planes_out
        used = range(lead[2] * CELL, (lead[2] + cells.shape[3]) * CELL, CELL)
        # These hold a vector for each cell, at half its offset.
        plane_powers, line_powers = scratch(plane // 2), scratch(line // 2)
        floors = scratch(plane // 2)

        def shrink_line() -> Vector:
            peak, hop = splat(0.0), wide // 2 * CELL
            for at in range(0, line - hop, hop):
                peak = maximum(peak, _add_shrunk_line(lines_in, lines_out, at, terms, wide))
            return peak

        def find_floors() -> None:
            for top in range(0, plane - tall // 2 * line, tall // 2 * line):
                for at in range(0, line, CELL):
                    power = _window_power(plane_powers, (top + at) // 2, line // 2, tall)
                    store(line_powers, at // 2, power)
                for at in range(0, line - wide // 2 * CELL, wide // 2 * CELL):
                    power = _window_power(line_powers, at // 2, LANES, wide)
                    store(floors, (top + at) // 2, _window_floor(terms, power))

        def shrink_lines(top: int) -> Vector:
            peak, hop = splat(0.0), wide // 2 * CELL
            for start in range(0, tall * line, line):
                for at in range(0, line - hop, hop):
                    floor = load(floors, (top + at) // 2)
                    power = _add_shrunk(lines_in, lines_out, start + at, floor, wide)
                    peak = maximum(peak, power)
            return peak

        def shrink_planes() -> Vector:
            peak, hop = splat(0.0), tall // 2 * line
            for start in range(0, deep * plane, plane):
                for top in range(start, start + plane - hop, hop):
                    for at in used:
                        _transform(planes_in, top + at, lines_in, at, line, tall)
                    _clear(lines_out)
                    power = shrink_lines(top - start)
                    if lane_max(power) > terms[0]:
                        for at in used:
                            _add_back(lines_out, at, planes_out, top + at, line, tall)
                    peak = maximum(peak, power)
            return peak

        def shrink_volume() -> Vector:
            peak, hop = splat(0.0), deep // 2 * plane
            for front in range(0, volume - hop, hop):
                for at in range(0, plane, CELL):
                    power = _transform(volume_in, front + at, planes_in, at, plane, deep)
                    store(plane_powers, at // 2, power)
                find_floors()
                _clear(planes_out)
                peak = maximum(peak, shrink_planes())
                for at in range(0, plane, CELL):
                    _add_back(planes_out, at, volume_out, front + at, plane, deep)
            return peak

        largest = splat(0.0)
        _clear(volume_in)
        _clear(lines_in)
        for number in range(len(given)):
            for panel in cells:
                _copy_cells(given[number], panel, volume_in, corner, line, plane, False)
                _clear(volume_out)
                if deep > 1:
                    largest = maximum(largest, shrink_volume())
                else:
                    largest = maximum(largest, shrink_line())
                _copy_cells(made[number], panel, volume_out, corner, line, plane, True)
        return float(lane_max(largest))

    return shrink


@helper
def _columns(panel: Indices, lead: Indices, tall: int, wide: int) -> Indices:
    """The rows under all windows of a plane, transposed."""
    lines, points = panel.shape
    columns = np.full((_span(lead[2], points, wide), _span(lead[1], lines, tall)), EMPTY)
    for line in range(lines):
        for point in range(points):
            columns[lead[2] + point, lead[1] + line] = panel[line, point]
    return columns


@helper
def _is_empty(columns: Indices, left: int, right: int, top: int, tall: int) -> bool:
    for column in range(left, right):
        for line in range(top, top + tall):
            if columns[column, line] != EMPTY:
                return False
    return True


@cache
def _planar_shrinkage(tall: int, wide: int) -> Callable[..., float]:
    """The kernel for two axes."""
    hop = wide // 2
    line = (((_TILE + 1) * hop) | 1) * CELL  # an odd stride spreads the lines over the cache

    @variant(tall, wide)
    def shrink(
        given: Samples, made: Samples, cells: Indices, lead: Indices, terms: Samples
    ) -> float:
        lines_in, lines_out = scratch(tall * line), scratch(tall * line)
        zeros, waste = scratch(CELL), scratch(CELL)
        powers, floors = scratch((_TILE + 1) * hop * LANES), scratch(_TILE * LANES)
        for room in zeros, waste, lines_out:
            _clear(room)

        def shrink_tile(source: Samples, target: Samples, tile: Indices) -> Vector:
            peak, width = splat(0.0), len(tile)
            numbers, step = np.intp(tile.ctypes.data), tile.strides[0]
            for k in range(width):
                rows = numbers + k * step
                power = _transform_rows(source, zeros, rows, lines_in, k * CELL, line, tall)
                store(powers, k * LANES, power)
            for k in range(width // hop - 1):
                power = _window_power(powers, k * hop * LANES, LANES, wide)
                store(floors, k * LANES, _window_floor(terms, power))
            for start in range(0, tall * line, line):
                for k in range(width // hop - 1):
                    at, floor = start + k * hop * CELL, load(floors, k * LANES)
                    peak = maximum(peak, _add_shrunk(lines_in, lines_out, at, floor, wide))
            if lane_max(peak) > terms[0]:
                for k in range(width):
                    _add_to_rows(target, waste, numbers + k * step, lines_out, k * CELL, line, tall)
                _clear(lines_out)
            return peak

        largest = splat(0.0)
        for number in range(len(given)):
            source, target = given[number], made[number]
            _clear(target.reshape(-1))
            for panel in cells:
                columns = _columns(panel[0], lead, tall, wide)
                points, lines = columns.shape
                for left in range(0, points - hop, _TILE * hop):
                    right = min(left + (_TILE + 1) * hop, points)
                    for top in range(0, lines - tall // 2, tall // 2):
                        if not _is_empty(columns, left, right, top, tall):
                            tile = columns[left:right, top:]
                            largest = maximum(largest, shrink_tile(source, target, tile))
        return float(lane_max(largest))

    return shrink
