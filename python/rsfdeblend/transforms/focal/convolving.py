"""Kernels of the f-k path: an FFT, the phase shifts and the inverse FFT, all within the cache.

Arrays hold cells (`kernels.cells`). An inverse FFT is the forward one, read backward.
"""

from rsfdeblend.arrays import Indices, Samples
from rsfdeblend.kernels.cells import CELL, Complex, load_cell, store_cell
from rsfdeblend.kernels.compiling import helper, kernel
from rsfdeblend.kernels.phases import product
from rsfdeblend.kernels.simd import clear, scratch, splat
from rsfdeblend.kernels.stockham import transform


@helper
def _get(array: Samples, cell: int) -> Complex:
    return load_cell(array, cell * CELL)


@helper
def _put(array: Samples, cell: int, value: Complex) -> None:
    store_cell(array, cell * CELL, value)


@helper
def _add(array: Samples, cell: int, value: Complex) -> None:
    real, imag = _get(array, cell)
    _put(array, cell, (real + value[0], imag + value[1]))


@helper
def _times(value: Complex, factor: Complex, sign: float) -> Complex:
    """With a `sign` of -1, times the factor's conjugate."""
    return product(value, (factor[0], splat(sign) * factor[1]))


@helper
def _spread(
    source: Samples, at: int, step: int, count: int, first: int, cells: Samples, period: int
) -> None:
    """`count` cells, `step` apart from `at` on, into a period of zeros from index `first` on."""
    place = first % period
    for row in range(period):
        _put(cells, place, _get(source, at + row * step) if row < count else (splat(0), splat(0)))
        place = place + 1 if place + 1 < period else 0


@helper
def _collect(
    target: Samples, to: int, step: int, count: int, first: int, cells: Samples, period: int
) -> None:
    """Undoes `_spread`, from cells that are read backward."""
    place = -first % period
    for row in range(count):
        _put(target, to + row * step, _get(cells, place))
        place = place - 1 if place else period - 1


@kernel
def convolve(
    model: Samples,
    data: Samples,
    factors: Samples,
    rows: Indices,
    first_trace: int,
    radices: Indices,
    turns: Samples,
) -> None:
    """From (level, line, point) to (line, trace)."""
    (levels, lines, points, _), traces, period = model.shape, data.shape[1], rows.shape[1]
    cells, spare, total = scratch(period * CELL), scratch(period * CELL), scratch(period * CELL)
    for line in range(lines):
        clear(total, 0, period * CELL)
        for level in range(levels):
            _spread(model, (level * lines + line) * points, 1, points, 0, cells, period)
            waves, table = transform(cells, spare, radices, turns), level * factors.shape[1]
            for k in range(period):
                _add(total, k, _times(_get(waves, k), _get(factors, table + rows[line, k]), 1))
        waves = transform(total, spare, radices, turns)
        _collect(data, line * traces, 1, traces, first_trace, waves, period)


@kernel
def correlate(
    model: Samples,
    data: Samples,
    factors: Samples,
    rows: Indices,
    first_trace: int,
    radices: Indices,
    turns: Samples,
) -> None:
    """The adjoint of `convolve`."""
    (levels, lines, points, _), traces, period = model.shape, data.shape[1], rows.shape[1]
    size = period * CELL
    cells, spare, one, two = scratch(size), scratch(size), scratch(size), scratch(size)
    for line in range(lines):
        _spread(data, line * traces, 1, traces, first_trace, one, period)
        waves = transform(one, two, radices, turns)
        for level in range(levels):
            table = level * factors.shape[1]
            for k in range(period):
                _put(cells, k, _times(_get(waves, k), _get(factors, table + rows[line, k]), -1))
            focused = transform(cells, spare, radices, turns)
            _collect(model, (level * lines + line) * points, 1, points, 0, focused, period)


@kernel
def scatter(
    model: Samples,
    data: Samples,
    down: Samples,
    up: Samples,
    first_local: int,
    first_offset: int,
    radices: Indices,
    turns: Samples,
) -> None:
    """From (level, local offset, m) to (offset, m), as `shifts.DoubleShifts` names them."""
    levels, band, period = model.shape[:3]
    cells, spare, total = scratch(period * CELL), scratch(period * CELL), scratch(period * CELL)
    for m in range(period):
        clear(total, 0, period * CELL)
        for level in range(levels):
            _spread(model, level * band * period + m, period, band, first_local, cells, period)
            waves, table, other = transform(cells, spare, radices, turns), level * period, m
            for h in range(period):
                factor = _times(_get(up, table + h), _get(down, table + other), 1)
                _add(total, h, _times(_get(waves, h), factor, 1))
                other = other - 1 if other else period - 1
        waves = transform(total, spare, radices, turns)
        _collect(data, m, period, len(data), first_offset, waves, period)


@kernel
def gather(
    model: Samples,
    data: Samples,
    down: Samples,
    up: Samples,
    first_local: int,
    first_offset: int,
    radices: Indices,
    turns: Samples,
) -> None:
    """The adjoint of `scatter`."""
    levels, band, period = model.shape[:3]
    size = period * CELL
    cells, spare, one, two = scratch(size), scratch(size), scratch(size), scratch(size)
    for m in range(period):
        _spread(data, m, period, len(data), first_offset, one, period)
        waves = transform(one, two, radices, turns)
        for level in range(levels):
            table, other = level * period, m
            for h in range(period):
                factor = _times(_get(up, table + h), _get(down, table + other), 1)
                _put(cells, h, _times(_get(waves, h), factor, -1))
                other = other - 1 if other else period - 1
            local = transform(cells, spare, radices, turns)
            _collect(model, level * band * period + m, period, band, first_local, local, period)
