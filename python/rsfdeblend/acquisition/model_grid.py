"""The regular grid on which scattered shots are modelled."""

from dataclasses import dataclass
from math import degrees
from typing import Self

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.acquisition.chart import Chart
from rsfdeblend.arrays import Flags, Indices

WIDTH = 8  # cells under a trace on each axis. Six lose 0.5 to 2 dB, or need a finer grid

# A cell, in spacings, for shots as uneven as random ones and for even ones. Shots that are closer
# than a cell differ by more than the grid can hold, and a finer grid has more unknowns.
_EVENNESS, _CELL = (0.1, 0.8), (0.76, 0.93)
_MOST_CELLS, _ANY_CELLS = 8, 4000  # for each shot, and a count that is never too many
_COARSER = 1.25


@dataclass(frozen=True)
class ModelGrid:
    """It reaches half a `WIDTH` past the shots, and has a row only for a cell that a shot reaches.

    Attributes:
        coordinates: (panel and axes, shot), in cells.
        used: (panel, axes...), the cells that have a row. Along a line, all have.
        steps: on each axis, in the unit of the shots' places.
    """

    coordinates: NDArray[np.float64]
    used: Flags
    steps: tuple[float, ...]
    azimuth: float

    @classmethod
    def under(cls, chart: Chart, panel: Indices) -> Self:
        cell = float(np.interp(chart.evenness, _EVENNESS, _CELL))
        while True:
            coordinates = np.vstack([panel, chart.coordinates / cell + (WIDTH // 2 - 1)])
            used = _reached(coordinates)
            if np.count_nonzero(used) <= _MOST_CELLS * len(panel) + _ANY_CELLS or cell > WIDTH:
                steps = tuple(cell * spacing for spacing in chart.spacings)
                return cls(coordinates, used, steps, chart.azimuth)
            cell *= _COARSER

    @property
    def rows(self) -> int:
        return int(np.count_nonzero(self.used))

    def __str__(self) -> str:
        panels, *lengths = self.used.shape
        cells = " x ".join(map(str, lengths[::-1]))
        steps = " x ".join(f"{step:.3g}" for step in self.steps[::-1])
        if len(lengths) == 1:
            return f"{cells} cells of {steps} along {'each' if panels > 1 else 'the'} line"
        return f"{cells} cells of {steps}, toward {degrees(self.azimuth):z.0f} degrees from x"


def _reached(coordinates: NDArray[np.float64]) -> Flags:
    corners = np.floor(coordinates).astype(np.int64)
    shape = (corners[0].max() + 1, *(corners[1:].max(axis=1) + WIDTH // 2 + 1))
    used = np.full(shape, len(shape) == 2)
    used[tuple(corners)] = True
    for axis in range(1, used.ndim):
        used = np.any([np.roll(used, by, axis) for by in range(1 - WIDTH // 2, WIDTH // 2 + 1)], 0)
    return used
