"""Rank reduction of one large matrix within a random subspace, on 16 frequencies at once.

Subspace iteration (Halko et al., 2011) gives X = L R, with orthonormal columns in L. A few columns
are found at a time and taken out of X, until the new ones lie under the threshold. `SoftRank` then
shrinks the singular values of the small R. The work grows as the entries of X times its rank.
"""

from functools import lru_cache

import numpy as np

from rsfdeblend.arrays import Samples
from rsfdeblend.filters.grid import TraceGrid
from rsfdeblend.filters.softrank import Matrix, SoftRank, product
from rsfdeblend.filters.windows import Embedding, Windows
from rsfdeblend.kernels.cells import CELL, load_cell, store_cell
from rsfdeblend.kernels.compiling import kernel
from rsfdeblend.kernels.simd import LANES, aligned_empty, splat, sqrt, where_greater

_AT_A_TIME = 8  # columns of L
_DEPENDENT = 1e-10  # of a vector's energy; if no more is left of it, that is rounding error


def new_matrix(rows: int, columns: int) -> Samples:
    """(row, column, real or imaginary, 16 frequencies), uninitialised."""
    return aligned_empty(rows, columns, 2, LANES)


def shrink_in_subspace(matrix: Samples, threshold: float, probes: Samples, ranks: Samples) -> None:
    """In place. Singular values well under `threshold` go, and lane j keeps at most `ranks[j]`.

    `probes` are random: (at least the largest rank, at least the columns, 2, 1).
    """
    rows, columns = matrix.shape[:2]
    most = min(int(ranks.max()), rows, columns)
    left, right, taken = new_matrix(most, rows), new_matrix(most, columns), np.empty(0)
    x, found = _indexed(matrix), 0
    while True:
        new = slice(found, min(found + _AT_A_TIME, most))
        allowed = np.arange(most)[new, None, None, None] < ranks
        np.multiply(probes[new, :columns], allowed, out=right[new])
        down, across, found = _indexed(left[new]), _indexed(right[new]), new.stop
        for is_last in (False, True):  # `left` and, at last, `right` hold conjugates
            product(across, x, down, False, False)
            _conjugate_basis(left[new])
            product(down, _transposed(x), across, False, False)
            if not is_last:
                _conjugate_basis(right[new])
        strongest = np.einsum("ijkl,ijkl->il", right[new], right[new]).max()
        if found == most or strongest < threshold**2:
            break
        taken = taken if taken.size else new_matrix(rows, columns)
        product(_transposed(down), _transposed(across), _indexed(taken), False, False)
        matrix -= taken
    kept = new_matrix(found, columns)
    flat = (one.reshape(1, -1, 2, LANES) for one in (right[:found], kept))
    _whole(found, columns).apply(*flat, threshold / columns**0.5)
    product(_transposed(_indexed(left[:found])), _transposed(_indexed(kept)), x, False, False)


@lru_cache(maxsize=128)
def _whole(rows: int, columns: int) -> SoftRank:
    cells = np.arange(rows * columns).reshape(1, rows, columns)
    grid = TraceGrid(cells, cells.size, cells.size)
    return SoftRank(Windows(grid, Embedding.eigenimage(grid.shape)))


def _indexed(matrix: Samples) -> Matrix:
    rows, columns = matrix.shape[:2]
    return matrix.reshape(-1), np.arange(rows) * columns * CELL, np.arange(columns) * CELL


def _transposed(matrix: Matrix) -> Matrix:
    return matrix[0], matrix[2], matrix[1]


@kernel
def _conjugate_basis(vectors: Samples) -> None:
    """The rows' conjugates, made orthonormal by modified Gram-Schmidt. Dependent ones become 0."""
    length, zero = vectors.shape[1] * CELL, splat(0.0)
    for row in range(0, vectors.size, length):
        before = zero
        for at in range(row, row + length, CELL):
            real, imag = load_cell(vectors, at)
            before += real * real + imag * imag
            store_cell(vectors, at, (real, -imag))
        for other in range(0, row, length):
            rr = ii = ir = ri = zero
            for k in range(0, length, CELL):
                x, y = load_cell(vectors, row + k), load_cell(vectors, other + k)
                rr, ii = rr + x[0] * y[0], ii + x[1] * y[1]
                ir, ri = ir + x[1] * y[0], ri + x[0] * y[1]
            a, b = rr + ii, ir - ri
            for k in range(0, length, CELL):
                x, y = load_cell(vectors, row + k), load_cell(vectors, other + k)
                store_cell(
                    vectors, row + k, (x[0] - a * y[0] + b * y[1], x[1] - a * y[1] - b * y[0])
                )
        after = zero
        for at in range(row, row + length, CELL):
            real, imag = load_cell(vectors, at)
            after += real * real + imag * imag
        least = before * splat(_DEPENDENT) + splat(1e-30)
        gain = where_greater(after, least, splat(1.0) / sqrt(after + splat(1e-30)), zero)
        for at in range(row, row + length, CELL):
            real, imag = load_cell(vectors, at)
            store_cell(vectors, at, (gain * real, gain * imag))
