"""`SoftRank` for the usual window on one axis, in a third of its operations.

Along a diagonal of a Hankel matrix's Gram matrix, each entry is the one before it, less one term
and plus another. And the sums along the antidiagonals of K H need only those along K's diagonals.
"""

import numpy as np

from rsfdeblend.arrays import Indices, Samples
from rsfdeblend.filters.grid import EMPTY
from rsfdeblend.filters.softrank import CONDITION, SoftRank
from rsfdeblend.kernels.cells import CELL, Complex, load_cell, store_cell
from rsfdeblend.kernels.compiling import helper, kernel
from rsfdeblend.kernels.simd import Vector, clear, lane_max, load, maximum, scratch, splat, sqrt

WIDTH = 16  # traces; a constant, so that the loops unroll
_TALL, _WIDE = WIDTH // 2, WIDTH // 2 + 1


class SoftHankel(SoftRank):
    """For windows of `WIDTH` traces."""

    def apply(self, given: Samples, made: Samples, level: float) -> None:
        floor, windows = np.float32(max(level**2 * _WIDE, 1e-30)), self._windows
        _reduce(
            given, made, floor, np.float32(CONDITION), windows.rows, windows.share, self._counts,
            self._weights,
        )  # fmt: skip


@kernel
def _reduce(
    given: Samples,
    made: Samples,
    floor: np.float32,
    condition: np.float32,
    traces: Indices,
    share: Samples,
    counts: Samples,
    weights: Samples,
) -> None:
    x, spare, size = scratch(WIDTH * CELL), scratch(WIDTH * CELL), _TALL**2 * CELL
    r, squared, keep = scratch(size), scratch(size), scratch(size)
    for number in range(len(given)):
        origin = number * given.shape[1] * CELL
        clear(made, origin, origin + given.shape[1] * CELL)
        for w in range(len(traces)):
            energy = splat(0.0)
            for k in range(WIDTH):
                real = imag = splat(0.0)
                if traces[w, k] != EMPTY:
                    real, imag = load_cell(given, origin + traces[w, k] * CELL)
                energy += (real * real + imag * imag) * splat(counts[k])
                store_cell(x, k * CELL, (real, imag))
            if lane_max(energy) <= floor:
                continue
            damping = maximum(splat(floor), energy * splat(condition))
            _gram(x, splat(1.0) / damping, r)
            _invert(r, spare)
            _product(r, r, squared)
            _product(r, squared, keep)
            _polynomial(squared, keep, sqrt(splat(floor) / damping))
            clear(spare, 0, WIDTH * CELL)
            for k in range(WIDTH):
                real, imag = _antidiagonal(keep, x, spare, k)
                if traces[w, k] != EMPTY:
                    to = origin + traces[w, k] * CELL
                    weight, old = splat(weights[k] * share[traces[w, k]]), load_cell(made, to)
                    store_cell(made, to, (old[0] + weight * real, old[1] + weight * imag))


@helper
def _at(i: int, j: int) -> int:
    return (i * _TALL + j) * CELL


@helper
def _plus(total: Complex, x: Complex, y: Complex) -> Complex:
    """total + x conj(y)."""
    return total[0] + x[0] * y[0] + x[1] * y[1], total[1] + x[1] * y[0] - x[0] * y[1]


@helper
def _store_both(matrix: Samples, i: int, j: int, value: Complex) -> None:
    store_cell(matrix, _at(j, i), (value[0], -value[1]))
    store_cell(matrix, _at(i, j), value)


@helper
def _gram(x: Samples, scale: Vector, out: Samples) -> None:
    """The lower half of 1 + scale H H'."""
    for lag in range(_TALL):
        total = splat(0.0), splat(0.0)
        for k in range(_WIDE):
            total = _plus(total, load_cell(x, (k + lag) * CELL), load_cell(x, k * CELL))
        for j in range(_TALL - lag):
            if j:
                real, imag = load_cell(x, (j - 1 + lag) * CELL)
                total = _plus(total, (-real, -imag), load_cell(x, (j - 1) * CELL))
                last = (j - 1 + _WIDE) * CELL
                total = _plus(total, load_cell(x, last + lag * CELL), load_cell(x, last))
            value = scale * total[0] + splat(lag == 0), scale * total[1] * splat(lag != 0)
            store_cell(out, _at(j + lag, j), value)


@helper
def _invert(matrix: Samples, column: Samples) -> None:
    """From the lower half to the whole inverse, in place, by Gauss-Jordan sweeps."""
    for k in range(_TALL):
        pivot = splat(1.0) / maximum(load(matrix, _at(k, k)), splat(1.0))
        for i in range(_TALL):
            real, imag = load_cell(matrix, _at(max(i, k), min(i, k)))
            store_cell(column, i * CELL, (real, imag if i > k else -imag))
        for i in range(_TALL):
            real, imag = load_cell(column, i * CELL)
            less = -pivot * real, -pivot * imag
            for j in range(i + 1):
                at = _at(i, j)
                store_cell(
                    matrix, at, _plus(load_cell(matrix, at), less, load_cell(column, j * CELL))
                )
        for i in range(_TALL):
            real, imag = load_cell(column, i * CELL)
            value = pivot * real, pivot * (imag if i > k else -imag)
            store_cell(matrix, _at(max(i, k), min(i, k)), value)
        store_cell(matrix, _at(k, k), (-pivot, splat(0.0)))
    for i in range(_TALL):
        for j in range(i + 1):
            real, imag = load_cell(matrix, _at(i, j))
            _store_both(matrix, i, j, (-real, -imag))


@helper
def _product(left: Samples, right: Samples, out: Samples) -> None:
    """Of Hermitian matrices that commute, in 2 x 2 blocks."""
    zero = splat(0.0), splat(0.0)
    for i in range(0, _TALL, 2):
        for j in range(0, i + 1, 2):
            s00 = s01 = s10 = s11 = zero
            for k in range(_TALL):
                x0, x1 = load_cell(left, _at(i, k)), load_cell(left, _at(i + 1, k))
                y0, y1 = load_cell(right, _at(j, k)), load_cell(right, _at(j + 1, k))
                s00, s01 = _plus(s00, x0, y0), _plus(s01, x0, y1)
                s10, s11 = _plus(s10, x1, y0), _plus(s11, x1, y1)
            _store_both(out, i, j, s00)
            _store_both(out, i, j + 1, s01)
            _store_both(out, i + 1, j, s10)
            _store_both(out, i + 1, j + 1, s11)


@helper
def _polynomial(squared: Samples, cubed: Samples, strength: Vector) -> None:
    """`cubed` becomes K = 1 + strength (2 R^3 - 3 R^2)."""
    two, three = splat(2.0) * strength, splat(3.0) * strength
    for i in range(_TALL):
        for j in range(_TALL):
            a, b = load_cell(cubed, _at(i, j)), load_cell(squared, _at(i, j))
            value = two * a[0] - three * b[0] + splat(i == j), two * a[1] - three * b[1]
            store_cell(cubed, _at(i, j), value)


@helper
def _antidiagonal(keep: Samples, x: Samples, diagonals: Samples, k: int) -> Complex:
    """The sum of (K H)[i, k - i]. `diagonals` sums those rows of K, and goes on from k - 1."""
    if k != _TALL:
        row, sign = (k, splat(1.0)) if k < _TALL else (k - _WIDE, splat(-1.0))
        for j in range(_TALL):
            at = (j - row + _TALL) * CELL
            old, new = load_cell(diagonals, at), load_cell(keep, _at(row, j))
            store_cell(diagonals, at, (old[0] + sign * new[0], old[1] + sign * new[1]))
    rr = ii = ri = ir = splat(0.0)
    for other in range(max(k - _TALL + 1, 0), min(k + _TALL, WIDTH)):
        a, b = load_cell(diagonals, (other - k + _TALL) * CELL), load_cell(x, other * CELL)
        rr, ii, ri, ir = rr + a[0] * b[0], ii + a[1] * b[1], ri + a[0] * b[1], ir + a[1] * b[0]
    return rr - ii, ri + ir
