"""Focal transforms for any coordinates: a product of Rayleigh II matrices at each frequency.

The matrices are made anew for each product, a few rows at a time. That is quicker than reading
them from memory, which they would also fill.
"""

from collections.abc import Iterator, Sequence
from math import prod
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rsfdeblend.arrays import Indices, Samples
from rsfdeblend.kernels.simd import LANES
from rsfdeblend.transforms.fft import from_cells, to_cells
from rsfdeblend.transforms.focal.rayleigh import Matrices, Rayleigh, points_at
from rsfdeblend.transforms.stolt import Grid

_TILE = 1 << 16  # complex numbers that stay in the second-level cache
_BAND_TILE = 48  # focal points whose local offsets are laid out as one dense matrix
_WORTH_SHARING = 8  # times the traces: the most pairs of a shot and a receiver that BLAS repays


class _Group(NamedTuple):
    """Shots that share receivers, and where each of their traces lies in their product."""

    shots: slice
    receivers: Samples
    traces: Indices
    cells: Indices


class _Products:
    def __init__(
        self, rayleigh: Rayleigh, frequencies: NDArray[np.float64], grids: Sequence[Grid]
    ) -> None:
        self._rayleigh, self._settings = rayleigh, rayleigh.settings(frequencies)
        # Counted from the grid, map coordinates lose no digits in float32.
        self._origin = np.array([0.0, *(grid.o for grid in grids)])[-2:]
        self._points = self._points_of(grids)

    def _points_of(self, grids: Sequence[Grid]) -> Samples:
        origins = self._origin[-len(grids) :]
        return points_at(*(grid.positions - o for grid, o in zip(grids, origins, strict=True)))

    def _local(self, places: NDArray[np.float64]) -> Samples:
        return np.asarray(places.reshape(-1, 2) - self._origin, np.float32)

    def _tiles(self, frequency: int, places: Samples) -> Iterator[tuple[slice, Matrices]]:
        """Rows of the matrix (place, level and point)."""
        columns = self._settings.shape[1] * self._points.shape[1]
        tile = np.empty((min(max(_TILE // columns, 32), len(places)), columns), np.complex64)
        for first in range(0, len(places), len(tile)):
            rows = slice(first, first + len(tile))
            self._rayleigh.fill(tile, self._settings[frequency, None], places[rows], self._points)
            yield rows, tile[: len(places[rows])]

    def _up(self, frequency: int, places: Samples, waves: Matrices) -> Matrices:
        """From (level and point, ...) to (place, ...)."""
        return np.concatenate([tile @ waves for _, tile in self._tiles(frequency, places)])

    def _down(self, frequency: int, places: Samples, waves: Matrices) -> Matrices:
        """The transpose of `_up`."""
        products = (tile.T @ waves[rows] for rows, tile in self._tiles(frequency, places))
        return sum(products, next(products))


class SingleProducts(_Products):
    """P = sum over levels of W X. `places` is (traces..., 2): y, then x."""

    def __init__(
        self,
        rayleigh: Rayleigh,
        frequencies: NDArray[np.float64],
        grids: Sequence[Grid],
        places: NDArray[np.float64],
    ) -> None:
        super().__init__(rayleigh, frequencies, grids)
        self._places = self._local(places)
        self.work_size = 70 * self._points.shape[1] * len(rayleigh.depths) + 2 * _TILE

    def defocus(self, block: int, model: Samples) -> Samples:
        waves = enumerate(from_cells(model[None]), block * LANES)
        return _one_block([self._up(f, self._places, wave.ravel()) for f, wave in waves])

    def focus(self, block: int, data: Samples) -> Samples:
        waves = enumerate(from_cells(data[None]).conj(), block * LANES)
        return _one_block(np.conj([self._down(f, self._places, wave) for f, wave in waves]))


class DoubleProducts(_Products):
    """P = sum over levels of W X W, where X has 2 `offsets` + 1 diagonals.

    `sources` and `receivers` are (traces..., 2). The focal points of the receiver side extend
    `offsets` beyond the `grid`, which is that of the source side.
    """

    def __init__(
        self,
        rayleigh: Rayleigh,
        frequencies: NDArray[np.float64],
        grid: Grid,
        offsets: int,
        sources: NDArray[np.float64],
        receivers: NDArray[np.float64],
    ) -> None:
        wide = Grid(grid.n + 2 * offsets, grid.o - offsets * grid.d, grid.d)
        super().__init__(rayleigh, frequencies, [wide])
        self._source_points, self._band = self._points_of([grid]), 2 * offsets + 1
        self._sources, shot = np.unique(self._local(sources), axis=0, return_inverse=True)
        self._groups = _grouped(shot.ravel(), len(self._sources), self._local(receivers))
        self._traces, levels = shot.size, len(rayleigh.depths)
        self._shape = levels, wide.n, len(self._sources)
        self.work_size = 6 * prod(self._shape) + 100 * levels * self._band * grid.n

    def defocus(self, block: int, model: Samples) -> Samples:
        waves = from_cells(model[None])
        data = np.empty((len(waves), self._traces), np.complex64)
        for f, (diagonals, traces) in enumerate(zip(waves, data, strict=True), block * LANES):
            down, scattered = self._source_side(f), np.zeros(self._shape, np.complex64)
            for points, rows, dense, band in self._band_tiles():
                band[:] = diagonals[:, :, points]
                scattered[:, rows] += dense @ down[:, points]
            columns = scattered.reshape(-1, len(self._sources))
            for group in self._groups:
                product = self._up(f, group.receivers, columns[:, group.shots])
                traces[group.traces] = product.ravel()[group.cells]
        return _one_block(data)

    def focus(self, block: int, data: Samples) -> Samples:
        waves = from_cells(data[None]).conj()
        model = np.empty(
            (len(waves), self._shape[0], self._band, self._source_points.shape[1]), np.complex64
        )
        for f, (traces, diagonals) in enumerate(zip(waves, model, strict=True), block * LANES):
            down, scattered = self._source_side(f), np.empty(self._shape, np.complex64)
            columns = scattered.reshape(-1, len(self._sources))
            for group in self._groups:
                count = group.shots.stop - group.shots.start
                product = np.zeros((len(group.receivers), count), np.complex64)
                np.add.at(product.ravel(), group.cells, traces[group.traces])
                columns[:, group.shots] = self._down(f, group.receivers, product)
            for points, rows, dense, band in self._band_tiles():
                np.matmul(scattered[:, rows], down[:, points].swapaxes(1, 2), out=dense)
                diagonals[:, :, points] = band
        return _one_block(model.conj())

    def _source_side(self, frequency: int) -> Matrices:
        """(level, point, shot)."""
        levels, _, shots = self._shape
        made = np.empty((shots, levels, self._source_points.shape[1]), np.complex64)
        settings = self._settings[frequency, None]
        self._rayleigh.fill(made, settings, self._sources, self._source_points)
        return made.transpose(1, 2, 0)

    def _band_tiles(self) -> Iterator[tuple[slice, slice, Matrices, Matrices]]:
        """Columns of X, their rows, zeros for that part of X, and a view of its diagonals."""
        total = self._source_points.shape[1]
        for first in range(0, total, _BAND_TILE):
            count = min(_BAND_TILE, total - first)
            dense = np.zeros((self._shape[0], count + self._band - 1, count), np.complex64)
            level, row, column = dense.strides
            band = np.lib.stride_tricks.as_strided(
                dense, (len(dense), self._band, count), (level, row, row + column)
            )
            yield slice(first, first + count), slice(first, first + dense.shape[1]), dense, band


def _one_block(waves: ArrayLike) -> Samples:
    return np.asarray(to_cells(waves)[0])


def _grouped(shot: Indices, shots: int, receivers: Samples) -> list[_Group]:
    """All shots at once if they share their receivers, and one by one behind a moving streamer."""
    together = len(np.unique(receivers, axis=0)) * shots <= _WORTH_SHARING * len(shot)
    step, groups = shots if together else 1, []
    order = np.argsort(shot, kind="stable")
    ends = np.searchsorted(shot[order], np.arange(step, shots, step))
    for first, traces in zip(range(0, shots, step), np.split(order, ends), strict=True):
        places, row = np.unique(receivers[traces], axis=0, return_inverse=True)
        cells = row.ravel() * step + shot[traces] - first
        groups.append(_Group(slice(first, first + step), places, traces, cells))
    return groups
