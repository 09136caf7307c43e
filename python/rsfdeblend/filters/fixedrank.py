"""Reduces large matrices to a given rank, on 16 frequencies at once."""

import numpy as np

from rsfdeblend.arrays import Indices, Samples
from rsfdeblend.filters.grid import EMPTY
from rsfdeblend.filters.sketched import truncate
from rsfdeblend.filters.windows import Windows
from rsfdeblend.kernels.cells import CELL, load_cell, store_cell
from rsfdeblend.kernels.compiling import kernel
from rsfdeblend.kernels.simd import LANES, aligned_empty, splat

_OVERSAMPLING = 3  # random vectors for each unit of the rank


class FixedRank:
    """A `SliceFilter` whose level is the rank of each window's matrix."""

    def __init__(self, windows: Windows) -> None:
        self._windows, embedding = windows, windows.embedding
        self._down, self._across = embedding.offsets()
        self._weights, self._seed = embedding.taper() / embedding.counts(), 0

    def move(self, position: tuple[float, ...]) -> None:
        self._windows.move(position)
        self._seed = int(position[0] * 2**52)

    def peak(self, given: Samples) -> float:
        return self._windows.largest_level(given)

    def apply(self, given: Samples, made: Samples, level: float) -> None:
        tall, wide = len(self._down), len(self._across)
        shape = min(_OVERSAMPLING * int(level), tall), wide, 2, 1
        probes = np.random.default_rng(self._seed).standard_normal(shape, np.float32)
        window = aligned_empty(len(self._weights), 2, LANES)
        matrix = window.reshape(-1), self._down * CELL, self._across * CELL
        made.fill(0)
        for spectra, result in zip(given, made, strict=True):
            for rows in self._windows.rows:
                np.take(spectra, rows, axis=0, out=window, mode="clip")
                window[rows == EMPTY] = 0
                if window.any():
                    weights = self._weights * self._windows.share[rows]
                    reduced = truncate(matrix, min(int(level), tall), probes)
                    _add(reduced, self._down, self._across, rows, weights, result)


@kernel
def _add(
    matrix: Samples, down: Indices, across: Indices, rows: Indices, weights: Samples, made: Samples
) -> None:
    for i in range(len(down)):
        for j in range(len(across)):
            k = down[i] + across[j]
            if rows[k] != EMPTY:
                new, weight = load_cell(matrix, (i * len(across) + j) * CELL), splat(weights[k])
                old = load_cell(made, rows[k] * CELL)
                store_cell(
                    made, rows[k] * CELL, (old[0] + weight * new[0], old[1] + weight * new[1])
                )
