"""Where the traces of each gather lie: on the header's axes, or as files say."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.errors import InputError
from rsfdeblend.inputs.layout import Layout
from rsfdeblend.inputs.spacing import in_unit_of
from rsfdeblend.inputs.tables import header_table, read_table
from rsfdeblend.methods.analysis.azimuth import area_heading, is_line, line_heading, turned
from rsfdeblend.methods.geometry import as_lines
from rsfdeblend.rsf import Axis, Call

_STRAY, _FEWEST_FOR_STRAYS = 20, 8  # a gap of so many times all the rest of the spread; traces


@dataclass(frozen=True)
class Frame:
    """How the positions are read. What is None follows from them."""

    coordinates: int | None = None  # that a position keeps
    turned: bool | None = None  # whether x runs along each gather's own line or rows
    converted: bool = True  # whether the y axis is taken to the unit of the x axis


class Positions:
    """x belongs to the last of the array axes `along`, and y to the one before.

    A `yoffset` file with one such axis scatters the traces over an area, or along a line of any
    heading. Turned positions count from the gather's middle; but if `frame` asks for one
    coordinate, those of trace headers keep their zero at the receiver. `frame` says what was done.
    """

    def __init__(
        self,
        call: Call,
        layout: Layout,
        along: Sequence[int],
        offset: Path | None,
        yoffset: Path | None,
        frame: Frame,
    ) -> None:
        self._layout, self._along = layout, sorted(along)
        self.axes = self._spaced = tuple(layout.axes[axis] for axis in self._along)
        self._from_headers = layout.cube.flat is not None and offset is None
        has_y = len(along) > 1 or yoffset is not None or self._from_headers
        files = [("yoffset", yoffset)] * has_y + [("offset", offset)]
        self._tables = [
            read_table(call, key, path, layout.cube) if path else header_table(key, layout.cube)
            for key, path in files
        ]
        named = [f"{key}=" for key, path in files[::-1] if path]
        self._source = " and ".join(named) or "the sx and sy of tfile="
        self.from_files = any(self._tables)
        self.vary = any(table and table.per_trace for table in self._tables)  # between gathers
        self.gathers = layout.count if self.vary else 1  # that have positions of their own
        for axis, table in zip(self._along[::-1], self._tables[::-1], strict=False):
            if table is None:
                require_spacing(layout.axes[axis], layout.numbers[axis])
        if frame.converted and not self.from_files:
            self._spaced = tuple(in_unit_of(axis, self.axes[-1]) for axis in self.axes)
        self._is_centred = not (self._from_headers and frame.coordinates == 1)
        self.frame = self._completed(frame)

    @property
    def count(self) -> int:
        """Of coordinates."""
        return self.frame.coordinates or len(self._tables)

    def of_gather(self, gather: int) -> NDArray[np.float64]:
        """(the gather's trace axes..., coordinate), with y before x."""
        places = self._on_map(gather)
        if self.frame.turned:
            centre = places.reshape(-1, 2).mean(axis=0) * self._is_centred
            places = turned(places - centre, self._heading(places, self.count))
        return places[..., -self.count :]

    def fault(self, gather: int) -> str | None:
        """Why the positions of that gather cannot be true."""
        if not self.from_files:
            return None
        return position_fault(self.of_gather(gather), self._along, self._source)

    def _completed(self, frame: Frame) -> Frame:
        count, converted = len(self._tables), self._spaced != self.axes
        if count < 2 or not all(self._tables) or frame.turned is False:
            only_x = self._from_headers and len(self._along) == 1
            return Frame(1 if only_x else count, False, converted)
        gathers = range(self.gathers)
        count = frame.coordinates or (
            1 if len(self._along) == 1 and all(map(self._is_line, gathers)) else 2
        )
        headings = (self._heading(self._on_map(k), count) for k in gathers)
        # A line that loses its yoffset= is marked as turned, even if it runs due east.
        turn = frame.turned or (count == 1 and not self._from_headers) or any(headings)
        return Frame(count, turn, converted)

    def _is_line(self, gather: int) -> bool:
        return all(map(is_line, as_lines(self._on_map(gather), self._along)))

    def _heading(self, places: NDArray[np.float64], count: int) -> float:
        first = as_lines(places, self._along)[0]
        return line_heading(first) if count == 1 else area_heading(first)

    def _on_map(self, gather: int) -> NDArray[np.float64]:
        axes = list(self._layout.axes[:-1])
        for axis, spaced in zip(self._along, self._spaced, strict=True):
            axes[axis] = spaced
        grids = np.ix_(*(axis.o + axis.d * np.arange(axis.n) for axis in axes))
        columns = [
            table.of_gather(self._layout, gather) if table else grids[self._along[k]]
            for k, table in enumerate(self._tables, -len(self._tables))
        ]
        shape = self._layout.shape[:-1]
        return np.stack([np.broadcast_to(column, shape) for column in columns], -1, dtype=float)


def position_fault(places: NDArray[np.float64], along: Sequence[int], source: str) -> str | None:
    """What an empty header word leaves in `places`, (traces..., coordinate), from `source`."""
    remedy = "give the position of each trace"
    if any(places.shape[axis] > 1 and not np.ptp(places, axis=axis).any() for axis in along):
        return f"neighbouring traces all lie at one place by {source}; {remedy}"
    ordered = np.sort(as_lines(places, along)[0].reshape(-1, places.shape[-1]), axis=0)
    if len(ordered) < _FEWEST_FOR_STRAYS:
        return None
    gaps = np.diff(ordered, axis=0).max(axis=0)
    if gaps.max() > _STRAY * (np.ptp(ordered, axis=0) - gaps).max():
        return f"some traces lie {gaps.max():g} from all the others by {source}; {remedy}"
    return None


def require_spacing(axis: Axis, number: int) -> None:
    if axis.n > 1 and not axis.d:
        raise InputError(f"d{number} is 0; set the trace spacing by sfput d{number}=")
