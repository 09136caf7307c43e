"""Reads firing times and start times, from RSF or from a text table."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from io import BufferedReader
from math import prod
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.arrays import Seconds
from rsfdeblend.errors import InputError
from rsfdeblend.logs import text
from rsfdeblend.logs.columns import time_columns
from rsfdeblend.logs.days import DAY
from rsfdeblend.logs.names import unit_of
from rsfdeblend.logs.scales import PER_SECOND, Unit, evident_unit, in_seconds, unit_named
from rsfdeblend.logs.table import Table
from rsfdeblend.logs.times import calendar_times, is_plain, plain_times
from rsfdeblend.memory import SAMPLE_BYTES, require_memory
from rsfdeblend.rsf import Axis, Call, Reader, shape_of
from rsfdeblend.runner.clock_options import ClockOptions, LogOptions
from rsfdeblend.runner.cube import sizes
from rsfdeblend.runner.tables import require_finite

CALENDAR_KEYS = {"epoch": "1970"}  # mark RSF times that epoch= must not move again

_COARSEST_STEP = 0.05  # of a sample: rounding to it leaves errors 40 dB down at a fifth of Nyquist
_FEWEST_TO_JUDGE = 8  # fewer whole seconds than this, in RSF, are a typed example
_COPIES, _BYTES_PER_ROW = 5, 400  # the memory that reading a table takes, with a margin


@dataclass(frozen=True)
class Clock:
    """Clock times, and the axes of their file without trailing ones of length 1."""

    name: str
    axes: tuple[Axis, ...]
    values: Seconds
    on_calendar: bool = False  # they are known to count from 1970
    table: Table | None = None  # the text that they were read from

    def column(self, *names: str) -> NDArray[np.float64] | None:
        """Another column of a text table, by the first of these names that it has.

        It is flat, in the order of the rows.
        """
        if self.table is None or (column := self.table.find(*names)) is None:
            return None
        return self.table.numbers(column).astype(np.float64)

    def shaped(self, lengths: Sequence[int]) -> Self:
        axes = tuple(map(Axis, lengths))
        return replace(self, axes=axes, values=self.values.reshape(shape_of(axes)))

    def fitted(self, axes: Sequence[Axis]) -> Self:
        """A table's rows on the first few of `axes`, if their count asks for more than one."""
        lengths = [axis.n for axis in axes]
        fitting = (k for k in range(1, len(axes) + 1) if prod(lengths[:k]) == self.values.size)
        count = next(fitting, 1)
        if self.table is None or len(self.axes) > 1 or count == 1:
            return self
        # Times that repeat along the last axis are listed per trace, and that axis is receivers.
        repeats = self.values.reshape(lengths[count - 1], -1)
        return self if (repeats == repeats[0]).all() else self.shaped(lengths[:count])

    def require_axes(self, axes: Sequence[Axis], first: int, what: str, advice: str) -> None:
        """Refuse unless these times have the lengths of `axes`, from axis number `first` on."""
        own, lengths = [axis.n for axis in self.axes], [axis.n for axis in axes]

        def lengths_from(number: int) -> list[int]:
            return (lengths[number - 1 :] + [1] * len(own))[: len(own)]

        found = lengths_from(first)
        if found == own:
            return
        elsewhere = [k for k in range(2, len(lengths) + 1) if lengths_from(k) == own]
        if sorted(found) == sorted(own):
            advice = "the file is transposed: pass it through sftransp"
        elif elsewhere:
            advice = f"if they belong to axis {elsewhere[0]}, give shotaxis={elsewhere[0]}"
        elif prod(own) == prod(lengths[first - 1 :]):
            advice = "give the file those lengths, by sfput n1= n2="
            if self.table:
                advice = "give one row per shot, or the lengths of the shot axes as tshape="
        raise InputError(
            f"{self.name} holds {sizes(self.axes)} times, but {what} "
            f"{sizes(axes[first - 1 :])}; {advice}"
        )


def read_times(options: ClockOptions, call: Call, dt: float) -> Clock:
    """times=, for data with the sample interval `dt`."""
    if options.times is None:
        raise InputError("times= is missing; give the firing times, as RSF or as a text table")
    clock = _read(options, call, "times", options.times, dt)
    if dt < 1 and _cut_to_seconds(clock):
        call.warn(
            f"the times in {clock.name} are all whole seconds; if the shots were not fired on "
            "the second, they will not separate: give the times with their fractions"
        )
    return in_given_shape(clock, options)


def in_given_shape(clock: Clock, options: LogOptions) -> Clock:
    if options.tshape is None:
        return clock if clock.axes else clock.shaped([1])
    if prod(options.tshape) != clock.values.size:
        raise InputError(
            f"{clock.name} holds {clock.values.size} times, but tshape= asks for "
            f"{' x '.join(map(str, options.tshape))}; give one time per shot"
        )
    return clock.shaped(options.tshape)


def read_start_times(options: ClockOptions, call: Call, dt: float) -> Clock | None:
    """starts=. A single start has no axes."""
    if options.starts is None:
        return None
    if options.tref is not None:
        raise InputError("starts= and tref= both say when the recording begins; give only one")
    return _read(options, call, "starts", options.starts, dt)


def read_clock(call: Call, key: str, path: Path) -> Clock:
    """The numbers of an RSF file as they are, whatever their unit."""
    reader = call.open(key, path)
    axes = _own_axes(reader) or reader.axes[:1]
    return Clock(reader.name, axes, _counts(reader).astype(np.float64).reshape(shape_of(axes)))


def _read(options: ClockOptions, call: Call, key: str, path: Path, dt: float) -> Clock:
    reader = call.open_any(key, path)
    if not isinstance(reader, Reader):
        return _from_table(options, key, _read_table(reader, f"{key}={path}", options))
    axes, counts = _own_axes(reader), _counts(reader)
    stated = unit_named(reader.header.string("unit"))
    unit = _unit(options, reader.name, stated) or evident_unit(counts) or "s"
    on_calendar = reader.header.string("epoch") == CALENDAR_KEYS["epoch"]
    seconds = in_seconds(counts, unit, None if on_calendar else options.epoch)
    if counts.dtype == np.float32:
        step = float(np.spacing(np.abs(counts).max())) / PER_SECOND[unit]
        # Recorders start their traces on the second, which float32 holds exactly for 194 days.
        exact = key == "starts" and step <= 1 and not (seconds % 1).any()
        if step > _COARSEST_STEP * dt and not exact:
            call.warn(
                f"{reader.name} is float32, which holds these times only to {1000 * step:.2g} ms, "
                f"against samples of {1000 * dt:g} ms; give the original times as text or as double"
            )
    values = seconds.reshape(shape_of(axes))
    return Clock(reader.name, axes, values, on_calendar or options.epoch is not None)


def _read_table(stream: BufferedReader, name: str, options: ClockOptions) -> Table:
    text.require_text(stream.peek()[:4096], name)
    what, advice = f"reading {name}", "split it, drop columns, or give RSF"
    raw = bytearray()
    size = os.fstat(stream.fileno()).st_size  # of a pipe, 0
    while True:
        size = max(size, len(raw))
        text.require_size(size, name)
        require_memory(size * _COPIES // SAMPLE_BYTES, what, advice)
        if not (piece := stream.read(1 << 24)):
            break
        raw += piece
    needed = size * _COPIES + text.count_lines(raw, name) * _BYTES_PER_ROW
    require_memory(needed // SAMPLE_BYTES, what, advice)
    return Table(raw, name, options.decimal)


def _from_table(options: ClockOptions, key: str, table: Table) -> Clock:
    starts = key == "starts"
    columns = time_columns(table, options.startcolumn if starts else options.tcolumn, starts=starts)
    if is_plain(table, columns):
        unit = _unit(options, table.name, unit_of(table.label(columns["time"])))
        values = plain_times(table, columns, unit, options.epoch)
        on_calendar = options.epoch is not None
    else:
        values, on_calendar = calendar_times(table, columns, options.tunit, options.tyear), True
    axes = (Axis(len(table)),) if len(table) > 1 else ()
    return Clock(table.name, axes, values.reshape(shape_of(axes)), on_calendar, table)


def _unit(options: ClockOptions, name: str, stated: Unit | None) -> Unit | None:
    """A file's own word holds, as long as tunit= has something else to describe."""
    others = (options.times and options.starts) or options.fraction or options.tref is not None
    if stated and options.tunit not in (None, stated) and not others:
        raise InputError(
            f"{name} says that its times are in {stated}, but tunit={options.tunit}; "
            "leave tunit= out, or correct the file"
        )
    return stated or options.tunit


def _own_axes(reader: Reader) -> tuple[Axis, ...]:
    axes = list(reader.axes)
    while axes and axes[-1].n == 1:
        axes.pop()
    return tuple(axes)


def _counts(reader: Reader) -> NDArray[Any]:
    """In the type that the file holds them in; text has all its digits."""
    as_stored = reader.dtype.kind in "iu" or (
        reader.dtype == np.float32 and not reader.header.sample_format.is_text
    )
    counts = reader.read(reader.size, None if as_stored else np.float64)
    return require_finite(counts, reader.name, "times")


def _cut_to_seconds(clock: Clock) -> bool:
    """Whole seconds at one interval, within the first day, in RSF, are a synthetic schedule."""
    times = np.unique(clock.values)
    if (times % 1).any() or times.size < (
        2 if clock.table or clock.on_calendar else _FEWEST_TO_JUDGE
    ):
        return False
    return bool(clock.table or times[-1] > DAY or np.ptp(np.diff(times)) > 0)
