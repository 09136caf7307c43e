"""Where the traces of each gather lie, in one unit: on the axes of the header, or as files say."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.errors import InputError
from rsfdeblend.inputs.axes import Layout
from rsfdeblend.inputs.tables import header_table, read_table
from rsfdeblend.methods.analysis.azimuth import area_heading, is_line, line_heading, turned
from rsfdeblend.methods.geometry import as_lines
from rsfdeblend.rsf import Axis, Call

METRES = {
    **dict.fromkeys(("m", "meter", "meters", "metre", "metres"), 1.0),
    **dict.fromkeys(("km", "kilometer", "kilometers", "kilometre", "kilometres"), 1000.0),
    **dict.fromkeys(("ft", "foot", "feet"), 0.3048),
    "kft": 304.8,
    "cm": 0.01,
    "yd": 0.9144,
    **dict.fromkeys(("mi", "mile", "miles"), 1609.344),
}
STEP_IN_KM, SPEED_IN_KM = 0.5, 30  # smaller numbers are in km or kft, and larger ones in m or ft

_MOST_RATIO = 200  # nodes may lie 80 shots apart
_LEAST_OVER_INDEX = 5  # a step of 1 without a unit, beside one so unlike it, only counts traces
_CHANNELS = re.compile(r"\b(chan|trac|group)", re.IGNORECASE)

_LONGEST_STEP = 1.0  # s from one trace to the next
_STEP_IN_METRES, _LONGEST_IN_KM = 2.0, 0.2  # traces 2 km apart would be more than 0.2 s apart
_FLATTEST_IN_KM, _FLATTEST = 0.05, 0.004  # samples per trace

_STRAY, _FEWEST_FOR_STRAYS = 20, 8  # a gap of so many times all the rest of the spread; traces


def in_unit_of(axis: Axis, reference: Axis) -> Axis:
    """As their units say; or where those are missing or left over, as a thousandfold step does."""
    own, other = (METRES.get(one.unit.lower()) for one in (axis, reference))
    scale = own / other if own and other else 1.0
    if min(axis.n, reference.n) > 1 and not (is_index(axis) or is_index(reference)):
        step, usual = abs(axis.d * scale), abs(reference.d)
        if 0 < min(step, usual) < min(STEP_IN_KM, max(step, usual) / _MOST_RATIO):
            scale *= 1000 if step < usual else 0.001
    if scale == 1:
        return axis
    return replace(axis, o=axis.o * scale, d=axis.d * scale, unit=reference.unit)


def is_index(axis: Axis) -> bool:
    """Whether it has the step of an axis that was never set, and no unit of distance."""
    return axis.d == 1 and axis.unit.lower() not in METRES


def names_channels(axis: Axis) -> bool:
    return bool(_CHANNELS.search(axis.label))


def counts_traces(axis: Axis, other: Axis) -> bool:
    """Whether `axis` holds numbers, while the `other` axis of its gather holds distances."""
    if min(axis.n, other.n) < 2 or not is_index(axis) or is_index(other) or not other.d:
        return False
    return names_channels(axis) or max(abs(other.d), 1 / abs(other.d)) > _LEAST_OVER_INDEX


def numbers_for_distances(axis: Axis, number: int, key: str | None) -> str:
    """The message for an axis that `counts_traces`. The file `key`= could stand in for it."""
    return (
        f"axis {number}{f' ({axis.label})' * bool(axis.label)} counts traces, but their positions "
        f"are needed; set them by sfput o{number}= d{number}= unit{number}="
        + f", or give {key}="
        * bool(key)
    )


def absurd_velocity(
    key: str, slowest: float, spacing: float, time: Axis, may_be_flat: bool = False
) -> str | None:
    """The message, if `slowest` is absurd for traces `spacing` apart.

    The numbers decide, since a header's unit is often a leftover. With `may_be_flat`, a velocity
    so high that it stands for no moveout at all is sound.
    """
    if not spacing:
        return None
    step = spacing / slowest
    too_slow = step > min(_LONGEST_STEP, max(time.n * time.d, _LONGEST_IN_KM)) or (
        slowest < SPEED_IN_KM and spacing >= _STEP_IN_METRES and step > _LONGEST_IN_KM
    )
    in_km = spacing < STEP_IN_KM and slowest >= SPEED_IN_KM
    too_fast = step < time.d * (_FLATTEST_IN_KM if in_km else 0 if may_be_flat else _FLATTEST)
    if not (too_slow or too_fast):
        return None
    return (
        f"at {key}={slowest:g}, a wave takes {step:.2g} s between traces {spacing:.3g} apart; "
        "give both in one unit of distance"
    )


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
