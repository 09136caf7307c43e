"""Rank reduction that adapts to the data, without an SVD, on 16 frequencies at once.

For a matrix H with singular values s, and a threshold t, R = t^2 (H H' + t^2)^-1 has the
eigenvalues r = t^2/(s^2 + t^2). Multiplying H by 1 - 3 R^2 + 2 R^3 keeps the components far above
t and drops those far below it. It separates as well as shrinking the singular values does, but
takes only a Cholesky factorisation and matrix products: with no branch and no iteration, it
vectorises across matrices.
"""

import numpy as np

from rsfdeblend.arrays import Indices, Samples
from rsfdeblend.filters.grid import EMPTY
from rsfdeblend.filters.windows import Windows
from rsfdeblend.kernels.cells import CELL, Complex, load_cell, store_cell
from rsfdeblend.kernels.compiling import helper, kernel
from rsfdeblend.kernels.simd import (
    LANES,
    Vector,
    lane_max,
    load,
    maximum,
    scratch,
    splat,
    sqrt,
    store,
)

# t^2 is at least this part of the sum of s^2, or float32 would lose the Gram matrix's definiteness.
# A lower threshold takes away less of what lies under that one, in proportion.
CONDITION = 1e-6

Matrix = tuple[Samples, Indices, Indices]  # entry (i, j) is the cell at rows[i] + columns[j]


class SoftRank:
    """The filter above on each window's matrix, summed back onto the traces."""

    def __init__(self, windows: Windows) -> None:
        self._windows = windows
        embedding = windows.embedding
        self._down, self._across = (offsets * CELL for offsets in embedding.offsets())
        self._counts = embedding.counts()
        self._weights = embedding.taper() / self._counts
        self._tall, self._wide = embedding.matrix_shape
        self._columns = np.arange(self._wide) * CELL
        # An odd row length keeps a column's cells in different cache sets.
        self._rows = np.arange(self._tall) * (self._wide | 1) * CELL

    def move(self, position: tuple[float, ...]) -> None:
        self._windows.move(position)

    def peak(self, given: Samples) -> float:
        return self._windows.largest_level(given)

    def apply(self, given: Samples, made: Samples, level: float) -> None:
        floor = np.float32(max(level**2 * self._wide, 1e-30))
        _reduce(
            given, made, floor, self._windows.rows, self._windows.share, self._counts,
            self._weights, self._down, self._across, self._rows, self._columns,
        )  # fmt: skip


@kernel
def _reduce(
    given: Samples,
    made: Samples,
    floor: np.float32,
    traces: Indices,
    share: Samples,
    counts: Samples,
    weights: Samples,
    down: Indices,
    across: Indices,
    rows: Indices,
    columns: Indices,
) -> None:
    window, size = scratch(len(counts) * CELL), rows[-1] + len(columns) * CELL
    first, second, third = scratch(size), scratch(size), scratch(size)
    square = columns[: len(rows)]
    a, b, c = (first, rows, square), (second, rows, square), (third, rows, square)
    for number in range(len(given)):
        origin = number * given.shape[1] * CELL
        for at in range(origin, origin + given.shape[1] * CELL, LANES):
            store(made, at, splat(0.0))
        for w in range(len(traces)):
            energy = splat(0.0)
            for k in range(len(counts)):
                real = imag = splat(0.0)
                if traces[w, k] != EMPTY:
                    real, imag = load_cell(given, origin + traces[w, k] * CELL)
                energy += (real * real + imag * imag) * splat(counts[k])
                store_cell(window, k * CELL, (real, imag))
            if lane_max(energy) <= floor:
                continue
            damping = maximum(splat(floor), energy * splat(CONDITION))
            product((window, down, across), (window, down, across), a, True, False)
            _inverse_factor(a, damping, b)
            product(b, b, a, True, True)  # R
            product(a, a, b, True, False)  # R^2
            product(b, a, c, True, False)  # R^3
            strength = sqrt(splat(floor) / damping)
            for i in range(len(rows)):
                for j in range(len(rows)):
                    at = rows[i] + columns[j]
                    for part in (at, at + LANES):
                        keep = splat(2.0) * load(third, part) - splat(3.0) * load(second, part)
                        store(third, part, strength * keep)
                at = rows[i] + columns[i]
                store(third, at, load(third, at) + splat(1.0))
            # Transposed throughout: (K H)^T = H^T (K^T)', because K is Hermitian.
            kept = first, columns, rows
            product((window, across, down), (third, square, rows), kept, False, False)
            for i in range(len(down)):
                for j in range(len(across)):
                    k = (down[i] + across[j]) // CELL
                    if traces[w, k] != EMPTY:
                        to = origin + traces[w, k] * CELL
                        weight = splat(weights[k] * share[traces[w, k]])
                        real, imag = load_cell(first, rows[i] + columns[j])
                        old = load_cell(made, to)
                        store_cell(made, to, (old[0] + weight * real, old[1] + weight * imag))


@helper
def _plus_product(total: Complex, x: Complex, y: Complex) -> Complex:
    """total + x conj(y)."""
    return total[0] + x[0] * y[0] + x[1] * y[1], total[1] + x[1] * y[0] - x[0] * y[1]


@kernel
def product(left: Matrix, right: Matrix, result: Matrix, hermitian: bool, upper: bool) -> None:
    """result = left right', in 2 x 2 blocks: eight independent sums keep the multipliers busy.

    Of a `hermitian` result only half is computed. `upper` says that `left` is upper triangular.
    """
    x, x_rows, x_columns = left
    y, y_rows, y_columns = right
    out, rows, columns = result
    zero = splat(0.0), splat(0.0)
    for i0 in range(0, len(x_rows), 2):
        i1 = min(i0 + 1, len(x_rows) - 1)
        for j0 in range(0, i0 + 1 if hermitian else len(y_rows), 2):
            j1 = min(j0 + 1, len(y_rows) - 1)
            s00 = s01 = s10 = s11 = zero
            xa, xb, ya, yb = x_rows[i0], x_rows[i1], y_rows[j0], y_rows[j1]
            for k in range(np.uintp(i0 if upper else 0), np.uintp(len(x_columns))):
                x0, x1 = load_cell(x, xa + x_columns[k]), load_cell(x, xb + x_columns[k])
                y0, y1 = load_cell(y, ya + y_columns[k]), load_cell(y, yb + y_columns[k])
                s00, s01 = _plus_product(s00, x0, y0), _plus_product(s01, x0, y1)
                s10, s11 = _plus_product(s10, x1, y0), _plus_product(s11, x1, y1)
            store_cell(out, rows[i0] + columns[j0], s00)
            store_cell(out, rows[i0] + columns[j1], s01)
            store_cell(out, rows[i1] + columns[j0], s10)
            store_cell(out, rows[i1] + columns[j1], s11)
            if hermitian and j0 < i0:
                store_cell(out, rows[j0] + columns[i0], (s00[0], -s00[1]))
                store_cell(out, rows[j1] + columns[i0], (s01[0], -s01[1]))
                store_cell(out, rows[j0] + columns[i1], (s10[0], -s10[1]))
                store_cell(out, rows[j1] + columns[i1], (s11[0], -s11[1]))


@helper
def _inverse_factor(gram: Matrix, damping: Vector, result: Matrix) -> None:
    """The upper triangular Y with Y Y' = damping (gram + damping)^-1. Destroys `gram`.

    Cholesky's L, row by row, goes into the lower half of `gram`, with 1/L on the diagonal. Then Y
    is sqrt(damping) times the inverse of L'.
    """
    lower, rows, columns = gram
    upper, zero, root = result[0], splat(0.0), sqrt(damping)
    for i in range(len(rows)):
        for j in range(i + 1):
            total = zero, zero
            for k in range(0, j * CELL, CELL):
                total = _plus_product(
                    total, load_cell(lower, rows[i] + k), load_cell(lower, rows[j] + k)
                )
            at = rows[i] + columns[j]
            real, imag = load(lower, at) - total[0], load(lower, at + LANES) - total[1]
            if j < i:
                pivot = load(lower, rows[j] + columns[j])
                store_cell(lower, at, (real * pivot, imag * pivot))
            else:
                store(lower, at, splat(1.0) / sqrt(maximum(real, zero) + damping))
        pivot = load(lower, rows[i] + columns[i])
        for j in range(i):
            total = zero, zero
            for k in range(j * CELL, i * CELL, CELL):
                total = _plus_product(
                    total, load_cell(upper, rows[j] + k), load_cell(lower, rows[i] + k)
                )
            store_cell(upper, rows[j] + columns[i], (-total[0] * pivot, -total[1] * pivot))
            store_cell(upper, rows[i] + columns[j], (zero, zero))
        store_cell(upper, rows[i] + columns[i], (root * pivot, zero))
