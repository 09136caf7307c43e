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
_SMALL_ITERATIONS = 5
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
    left, right = new_matrix(most, rows), new_matrix(most, columns)
    taken = new_matrix(rows, columns)
    x, found = _indexed(matrix), 0
    while True:
        new = slice(found, min(found + _AT_A_TIME, most))
        allowed = np.arange(most)[new, None, None, None] < ranks
        np.multiply(probes[new, :columns], allowed, out=right[new])
        down, across, found = _indexed(left[new]), _indexed(right[new]), new.stop
        _iterate(x, left[new], right[new], 2)
        strongest = np.einsum("ijkl,ijkl->il", right[new], right[new]).max()
        if found == most or strongest < threshold**2:
            break
        product(_transposed(down), _transposed(across), _indexed(taken), False, False)
        matrix -= taken
    kept = new_matrix(found, columns)
    given, made = (one.reshape(1, -1, 2, LANES) for one in (right[:found], kept))
    _whole(found, columns).apply(given, made, threshold / columns**0.5)
    product(_transposed(_indexed(left[:found])), _transposed(_indexed(kept)), x, False, False)


def truncate(x: Matrix, rank: int, probes: Samples) -> Samples:
    """Nearly the closest matrices of that `rank`, within the span of x times the `probes`."""
    rows, columns, spanned = len(x[1]), len(x[2]), len(probes)
    left, right = new_matrix(spanned, rows), new_matrix(spanned, columns)
    right[:] = probes
    _iterate(x, left, right, 1)
    turn, leading = new_matrix(rank, spanned), new_matrix(rank, columns)
    leading[:] = right[:rank]
    _iterate(_indexed(right), turn, leading, _SMALL_ITERATIONS)
    basis, made = new_matrix(rows, rank), new_matrix(rows, columns)
    product(_transposed(_indexed(left)), _indexed(turn), _indexed(basis), False, False)
    leading[:, :, 1] *= -1  # the small matrix held conjugates
    product(_indexed(basis), _transposed(_indexed(leading)), _indexed(made), False, False)
    return made


def _iterate(x: Matrix, left: Samples, right: Samples, count: int) -> None:
    """From the rows of `right`, make x about left^T conj(right), with orthonormal rows in left."""
    down, across, turned = _indexed(left), _indexed(right), _transposed(x)
    for iteration in range(count):
        if iteration:
            _conjugate_basis(right)
        product(across, x, down, False, False)
        _conjugate_basis(left)
        product(down, turned, across, False, False)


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
