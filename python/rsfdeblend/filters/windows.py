"""Overlapping windows of traces, the matrices made of them, and the base of their NumPy filters."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import reduce
from math import prod
from typing import Self

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.arrays import Indices, Samples
from rsfdeblend.filters.grid import EMPTY, TraceGrid
from rsfdeblend.kernels.cells import CELL, load_cell
from rsfdeblend.kernels.compiling import kernel
from rsfdeblend.kernels.simd import LANES, lane_max, maximum, splat
from rsfdeblend.transforms.tapers import sine_taper

Stack = NDArray[np.complex64]  # the first axis counts matrices, or windows


@dataclass(frozen=True)
class Embedding:
    """How a window of `shape` traces, at one frequency, is laid out as a matrix.

    `lags` is the number of matrix rows on each axis of a (block-)Hankel matrix, and None where the
    window itself is the matrix.
    """

    shape: tuple[int, ...]
    lags: tuple[int, ...] | None

    @classmethod
    def hankel(cls, shape: tuple[int, ...]) -> Self:
        """Nearly square on each axis (Cheng, 2017, equation 4.2); k plane waves have rank k."""
        return cls(shape, tuple((n + 1) // 2 for n in shape))

    @classmethod
    def eigenimage(cls, shape: tuple[int, ...]) -> Self:
        return cls(shape, None)

    @property
    def matrix_shape(self) -> tuple[int, int]:
        """It is never taller than wide."""
        if self.lags is None:
            return min(self.shape), max(self.shape)
        return prod(self.lags), prod(self.shifts)

    @property
    def shifts(self) -> tuple[int, ...]:
        """The number of matrix columns on each axis of a Hankel matrix."""
        return tuple(n - lag + 1 for n, lag in zip(self.shape, self.lags or (), strict=True))

    def offsets(self) -> tuple[Indices, Indices]:
        """Matrix entry (i, j) is the trace at offsets[0][i] + offsets[1][j] of the flat window."""
        flat = np.arange(prod(self.shape)).reshape(self.shape)
        if self.lags is None:
            down, across = flat[:, 0].copy(), flat[0].copy()
            return (down, across) if len(down) <= len(across) else (across, down)
        down, across = (flat[tuple(map(slice, sizes))] for sizes in (self.lags, self.shifts))
        return down.flatten(), across.flatten()

    def counts(self) -> Samples:
        """How many entries of the matrix each trace fills."""
        if self.lags is None:
            return np.ones(prod(self.shape), np.float32)
        pairs = zip(self.lags, self.shifts, strict=True)
        return _outer([np.convolve(np.ones(lag), np.ones(shift)) for lag, shift in pairs])

    def taper(self) -> Samples:
        """Each trace's say where windows overlap. A taper on the way in would raise the rank."""
        return _outer([sine_taper(n) for n in self.shape])


def _outer(factors: list[np.ndarray]) -> Samples:
    return np.asarray(reduce(np.multiply.outer, factors), np.float32).ravel()


class Windows:
    """Windows that overlap by half and never reach outside the grid, where they would see an edge.

    After `move`, `rows` holds the row numbers of each window's traces, and `share` is what makes
    the tapers on each row sum to one.
    """

    def __init__(self, grid: TraceGrid, embedding: Embedding) -> None:
        self.grid, self.embedding = grid, embedding
        self._taper = embedding.taper()
        axes = tuple(range(1, grid.cells.ndim))
        self._all = np.lib.stride_tricks.sliding_window_view(grid.cells, embedding.shape, axes)
        self._known: dict[tuple[int, ...], tuple[Indices, Samples]] = {}
        self.move((0.0,) * len(axes))

    def move(self, position: tuple[float, ...]) -> None:
        sizes = zip(self.embedding.shape, position, strict=True)
        firsts = tuple(int(fraction * _hop(width)) for width, fraction in sizes)
        self.rows, self.share = self._known.get(firsts) or self._placed(firsts)
        if len(firsts) == 1:  # few positions, and a short line's filter takes little longer
            self._known[firsts] = self.rows, self.share

    def _placed(self, firsts: tuple[int, ...]) -> tuple[Indices, Samples]:
        starts = [
            sorted({0, n - width, *range(first, n - width, _hop(width))})
            for n, width, first in zip(self.grid.shape, self.embedding.shape, firsts, strict=True)
        ]
        rows = self._all[np.ix_(range(len(self._all)), *starts)].reshape(-1, self._taper.size)
        rows = np.ascontiguousarray(rows[(rows != EMPTY).any(axis=1)])
        weights = np.broadcast_to(self._taper, rows.shape).ravel()
        total = np.bincount(rows.ravel() + 1, weights, self.grid.rows + 1)[1:]
        return rows, (1 / np.where(total > 0, total, np.inf)).astype(np.float32)

    def largest_level(self, slices: Samples) -> float:
        """A bound on the singular values of all matrices: the largest Frobenius norm.

        Like every level, it is divided by the root of the matrix's width, so that noise of unit
        power has levels near one.
        """
        largest = _largest_energy(slices, self.rows, self.embedding.counts())
        return float((largest / self.embedding.matrix_shape[1]) ** 0.5)


def _hop(width: int) -> int:
    return max(width // 2, 1)


@kernel
def _largest_energy(slices: Samples, rows: Indices, counts: Samples) -> float:
    largest = splat(0.0)
    for number in range(len(slices)):
        for w in range(len(rows)):
            energy = splat(0.0)
            for k in range(len(counts)):
                if rows[w, k] != EMPTY:
                    real, imag = load_cell(slices, (number * slices.shape[1] + rows[w, k]) * CELL)
                    energy += (real * real + imag * imag) * splat(counts[k])
            largest = maximum(largest, energy)
    return float(lane_max(largest))


class Windowwise(ABC):
    """A `SliceFilter` that takes each window of each frequency as a complex vector.

    It cuts slices into windows, and merges the filtered ones under their tapers.
    """

    def __init__(self, windows: Windows) -> None:
        self.windows = windows
        self._taper = windows.embedding.taper()

    @abstractmethod
    def filtered(self, windows: Stack, level: float) -> Stack:
        """Filter the flat windows of one slice. It may overwrite them."""

    def move(self, position: tuple[float, ...]) -> None:
        self.windows.move(position)

    def peak(self, given: Samples) -> float:
        return self.windows.largest_level(given)

    def apply(self, given: Samples, made: Samples, level: float) -> None:
        rows = self.windows.rows
        for spectra, result in zip(given, made, strict=True):
            table = np.zeros((LANES, len(spectra) + 1), np.complex64)  # column EMPTY stays zero
            table[:, :-1] = (spectra[:, 0] + 1j * spectra[:, 1]).T
            windows = self.filtered(table[:, rows].reshape(-1, rows.shape[1]), level) * self._taper
            for part, values in enumerate((windows.real, windows.imag)):
                for lane, weights in enumerate(values.reshape(LANES, -1)):
                    total = np.bincount(rows.ravel() + 1, weights, len(spectra) + 1)[1:]
                    result[:, part, lane] = total * self.windows.share
