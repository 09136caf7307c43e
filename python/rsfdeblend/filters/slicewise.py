"""The frequency slices of whole traces, as matrices: Cheng (2017), algorithms 2, 3 and 7."""

from collections.abc import Callable
from math import ceil, floor

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from rsfdeblend.arrays import Samples
from rsfdeblend.filters.grid import EMPTY, TraceGrid
from rsfdeblend.kernels.team import Team

Matrix = NDArray[np.complex64]


class Slices:
    """Of a `table` of traces on a `grid` of two axes, within `band` (cycles per sample)."""

    def __init__(self, table: Samples, grid: TraceGrid, band: tuple[float, float]) -> None:
        self._table, self._cells, nt = table, grid.cells, table.shape[1]
        self._spectra = fft.rfft(table)
        frequencies = np.arange(nt // 2 + 1)
        inside = (ceil(band[0] * nt) <= frequencies) & (frequencies <= floor(band[1] * nt))
        self._spectra[:, ~inside] = 0
        self.keys = [(k, panel) for k in np.flatnonzero(inside) for panel in range(len(grid.cells))]

    def matrix(self, number: int) -> Matrix:
        """Zero in the cells without a trace."""
        frequency, panel = self.keys[number]
        return np.asarray(
            self._spectra[self._cells[panel], frequency] * (self._cells[panel] != EMPTY)
        )

    def replace(self, change: Callable[[Matrix, int], Matrix], team: Team) -> None:
        """Overwrite the table with `change(matrix, number)` of every slice."""

        def work(first: int, stop: int) -> None:
            for number in range(first, stop):
                frequency, panel = self.keys[number]
                filled = self._cells[panel] != EMPTY
                made = change(self.matrix(number), number)
                self._spectra[self._cells[panel][filled], frequency] = made[filled]

        if self.keys:
            team.share(len(self.keys), work)
        self._table[:] = fft.irfft(self._spectra, self._table.shape[1])
