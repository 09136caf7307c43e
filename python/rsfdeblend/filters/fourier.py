"""Shrinkage of Fourier coefficients in overlapping windows, on one to three trace axes."""

from collections.abc import Callable
from functools import cache

import numpy as np

from rsfdeblend.arrays import Indices, Samples
from rsfdeblend.filters.grid import EMPTY, TraceGrid
from rsfdeblend.kernels.codelets import CELL, add_window_inverse, add_window_shrunk, window_dft
from rsfdeblend.kernels.compiling import helper, variant
from rsfdeblend.kernels.simd import LANES, aligned_zeros, lane_max, load, maximum, splat, store

MOST_AXES, WIDEST = 3, 64


class FourierShrinkage:
    """Each coefficient c is multiplied by max(0, 1 - threshold^2/|c|^2).

    Windows have `window` traces on each axis of the grid, an even number. They overlap by half and
    carry a sine taper on the way in and out, so a threshold of zero changes nothing.
    """

    def __init__(self, grid: TraceGrid, window: tuple[int, ...]) -> None:
        unused = (1,) * (MOST_AXES - len(window))
        self._cells = grid.cells.reshape(-1, *unused, *grid.shape)
        self._window = (*unused, *window)
        self._lead = np.zeros(MOST_AXES, np.int64)
        self._kernel = _shrinkage(*self._window)
        # Room for two windows more than the traces, whatever the windows' position.
        sizes = zip(self._cells.shape[1:], self._window, strict=True)
        self._padded = tuple(n + 2 * width if width > 1 else 1 for n, width in sizes)
        self._spare: list[Samples] = []

    def move(self, position: tuple[float, ...]) -> None:
        for axis, fraction in enumerate(position, MOST_AXES - len(position)):
            hop = self._window[axis] // 2
            self._lead[axis] = hop + int(fraction * hop)

    def peak(self, given: Samples) -> float:
        return self._run(given, np.empty_like(given), np.inf)

    def apply(self, given: Samples, made: Samples, level: float) -> None:
        self._run(given, made, level)

    def _run(self, given: Samples, made: Samples, level: float) -> float:
        """Returns the largest level. Each axis' taper halves the power of noise."""
        unit = 0.5 ** sum(width > 1 for width in self._window)
        try:
            work = self._spare.pop()
        except IndexError:
            work = aligned_zeros(6, *self._padded, CELL)
        floor = np.float32(max(level**2 * unit, 1e-30))
        peak = self._kernel(given, made, self._cells, self._lead, floor, work)
        self._spare.append(work)
        return float((peak / unit) ** 0.5)


@helper
def _clear(array: Samples, cells: int) -> None:
    for at in range(0, cells * CELL, LANES):
        store(array, at, splat(0.0))


@cache
def _shrinkage(deep: int, tall: int, wide: int) -> Callable[..., np.float32]:
    """The transform is separable: one along a slow axis serves all windows of the faster ones."""

    @variant(deep, tall, wide)
    def shrink(
        given: Samples,
        made: Samples,
        cells: Indices,
        lead: Indices,
        floor: np.float32,
        work: Samples,
    ) -> np.float32:
        panels, n3, n2, n1 = cells.shape
        # The span that the windows cover on each axis; strides are those of this span.
        m1 = ((lead[2] + n1 - 1) // (wide // 2) + 2) * (wide // 2)
        m2 = ((lead[1] + n2 - 1) // (tall // 2) + 2) * (tall // 2) if tall > 1 else 1
        m3 = ((lead[0] + n3 - 1) // (deep // 2) + 2) * (deep // 2) if deep > 1 else 1
        line, plane = m1 * CELL, m2 * m1 * CELL
        volume_in, volume_out = work[0], work[1]
        planes_in, planes_out = (work[2], work[3]) if deep > 1 else (volume_in, volume_out)
        lines_in, lines_out = (work[4], work[5]) if tall > 1 else (planes_in, planes_out)
        first, stop = lead[2] * CELL, (lead[2] + n1) * CELL
        peak = splat(0.0)
        _clear(volume_in, m3 * m2 * m1)
        for number in range(len(given)):
            origin = number * given.shape[1] * CELL
            for panel in range(panels):
                _clear(volume_out, m3 * m2 * m1)
                _copy_cells(given, origin, cells[panel], volume_in, lead, line, plane, True)
                for i3 in range(0, m3 - deep // 2, max(deep // 2, 1)):
                    if deep > 1:
                        for at in range(0, plane, CELL):
                            window_dft(volume_in, i3 * plane + at, plane, planes_in, at, plane, deep)
                        _clear(planes_out, deep * m2 * m1)
                    for k3 in range(deep):
                        for i2 in range(0, m2 - tall // 2, max(tall // 2, 1)):
                            corner = k3 * plane + i2 * line
                            if tall > 1:
                                for at in range(0, line, CELL):
                                    window_dft(planes_in, corner + at, line, lines_in, at, line, tall)
                                _clear(lines_out, tall * m1)
                            local = splat(0.0)
                            for k2 in range(tall):
                                for at in range(k2 * line, (k2 + 1) * line - wide // 2 * CELL, wide // 2 * CELL):
                                    power = add_window_shrunk(lines_in, at, lines_out, at, splat(floor), wide)
                                    local = maximum(local, power)
                            peak = maximum(peak, local)
                            if tall > 1 and lane_max(local) > floor:
                                for at in range(first, stop, CELL):
                                    add_window_inverse(lines_out, at, line, planes_out, corner + at, line, tall)
                    if deep > 1:
                        for at in range(0, plane, CELL):
                            add_window_inverse(planes_out, at, plane, volume_out, i3 * plane + at, plane, deep)
                _copy_cells(made, origin, cells[panel], volume_out, lead, line, plane, False)
        return lane_max(peak)

    return shrink


@helper
def _copy_cells(
    table: Samples,
    origin: int,
    cells: Indices,
    volume: Samples,
    lead: Indices,
    line: int,
    plane: int,
    to_volume: bool,
) -> None:
    for i3 in range(cells.shape[0]):
        for i2 in range(cells.shape[1]):
            begin = (lead[0] + i3) * plane + (lead[1] + i2) * line + lead[2] * CELL
            for i1 in range(cells.shape[2]):
                row = cells[i3, i2, i1]
                for part in range(0, CELL, LANES):
                    at, to = origin + row * CELL + part, begin + i1 * CELL + part
                    if to_volume:
                        store(volume, to, splat(0.0) if row == EMPTY else load(table, at))
                    elif row != EMPTY:
                        store(table, at, load(volume, to))
