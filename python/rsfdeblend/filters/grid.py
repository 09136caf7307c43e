"""The table of traces that filters work on, and where each trace lies among its neighbours."""

from dataclasses import dataclass
from math import prod
from typing import Protocol, Self

import numpy as np

from rsfdeblend.arrays import Indices, Samples
from rsfdeblend.errors import InputError
from rsfdeblend.kernels.simd import LANES

EMPTY = -1
_SOURCE_MARGINS = {2: 0, 3: 2, 4: 2}  # by their number


class TableFilter(Protocol):
    """What the iterations ask of a coherency filter: it filters a table of traces in place."""

    def peak(self, traces: Samples) -> float:
        """The level at which it removes all of them."""

    def __call__(self, traces: Samples, level: float) -> None: ...


@dataclass(frozen=True)
class TraceGrid:
    """Filters see a gather as a table with one trace a row, and find neighbours through `cells`.

    `cells` holds row numbers, or EMPTY. Its first axis counts panels that are filtered apart; on
    the others, slowest first, the signal is coherent. The gather's own `traces` come first in the
    table, in their order. The rows after them are margins: traces beyond the edges, which no
    record constrains. The iteration extends events into them, so that windows at an edge see no
    abrupt end.
    """

    cells: Indices
    traces: int
    rows: int

    @classmethod
    def regular(cls, shape: tuple[int, ...], axes: tuple[int, ...]) -> Self:
        """Traces of `shape`, coherent on those `axes`. Axes of one trace are left out."""
        return cls.of_rows(np.arange(prod(shape)).reshape(shape), axes, prod(shape))

    @classmethod
    def of_rows(cls, rows: Indices, axes: tuple[int, ...], traces: int) -> Self:
        """The same for cells that hold those `rows` of a table which begins with `traces`."""
        coherent = [axis for axis in sorted(axes) if rows.shape[axis] > 1]
        cells = np.moveaxis(rows, coherent, range(-len(coherent), 0))
        return cls._of(cells.reshape(-1, *([rows.shape[k] for k in coherent] or [1])), traces)

    @classmethod
    def _of(cls, cells: Indices, traces: int) -> Self:
        rows = -(-max(int(cells.max()) + 1, traces) // LANES) * LANES
        return cls(np.ascontiguousarray(cells, np.int64), traces, rows)

    @property
    def shape(self) -> tuple[int, ...]:
        """Of one panel."""
        return self.cells.shape[1:]

    def with_margins(self, width: int) -> Self:
        """New rows for the empty cells within `width` cells of a trace.

        An axis of a few sources has fewer, which would be most of the work.
        """
        widths = [
            min(width, _SOURCE_MARGINS.get(n, width)) if self.shape[1:] else width
            for n in self.shape
        ]
        cells = np.pad(self.cells, [(0, 0), *((one, one) for one in widths)], constant_values=EMPTY)
        near = cells != EMPTY
        for axis, own in enumerate(widths, 1):
            near = np.any([np.roll(near, by, axis) for by in range(-own, own + 1)], axis=0)
        new = near & (cells == EMPTY)
        cells[new] = max(self.cells.max() + 1, self.traces) + np.arange(np.count_nonzero(new))
        return self._of(cells, self.traces)

    def midpoint_offset(self, steps: tuple[float, float], moving: bool = False) -> Self:
        """Resort a line from (receiver, shot), which are `steps` apart, to (offset, midpoint)."""
        offset, midpoint = offsets_and_midpoints(self.shape, steps, moving)
        cells = np.full((len(self.cells), offset.max() + 1, midpoint.max() + 1), EMPTY)
        cells[:, offset, midpoint] = self.cells
        return self._of(cells, self.traces)


def offsets_and_midpoints(
    shape: tuple[int, ...], steps: tuple[float, float], moving: bool = False
) -> tuple[Indices, Indices]:
    """Their numbers, from zero, for each (receiver, shot). `moving` receivers follow the shot.

    With equal steps, midpoints of odd and even offsets alternate, and half of the cells would
    stay empty. So each offset keeps its own midpoints, half a step aside where needed
    (Cheng, 2017, equation 3.16, with the checkerboard closed up).
    """
    if len(shape) != 2 or not all(0 < abs(step) < np.inf for step in steps):
        raise InputError("midpoint-offset needs a shot axis and a receiver axis, with d# set")
    receiver, shot = np.indices(shape)
    ratio = steps[1] / steps[0]
    if moving or abs(ratio) >= 1:
        offset = receiver if moving else receiver - np.floor(shot * ratio + 0.5).astype(np.int64)
        midpoint = shot + np.floor(offset / (2 * ratio)).astype(np.int64)
    else:
        offset = shot - np.floor(receiver / ratio + 0.5).astype(np.int64)
        midpoint = receiver + np.floor(offset * ratio / 2).astype(np.int64)
    return offset - offset.min(), midpoint - midpoint.min()
