"""The files that hold one value per shot or trace: times, masks and positions."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import prod
from pathlib import Path
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.arrays import Seconds
from rsfdeblend.errors import InputError
from rsfdeblend.rsf import Axis, Call, Reader, shape_of
from rsfdeblend.runner.cube import Cube, sizes
from rsfdeblend.runner.layout import Layout

Number = TypeVar("Number", bound=np.generic)

NOT_SECONDS = ("ms", "msec", "us", "usec", "microsec")


@dataclass(frozen=True)
class Clock:
    """Clock times, and the axes of their file without trailing ones of length 1."""

    name: str
    axes: tuple[Axis, ...]
    values: Seconds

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
        raise InputError(
            f"{self.name} holds {sizes(self.axes)} times, but {what} "
            f"{sizes(axes[first - 1 :])}; {advice}"
        )


def read_clock(call: Call, key: str, path: Path, *, least_axes: int = 1) -> Clock:
    reader = call.open(key, path)
    if (unit := reader.header.string("unit")).lower() in NOT_SECONDS:
        raise InputError(f"{reader.name} has unit={unit}; give seconds, and say so by sfput unit=s")
    axes = list(reader.axes)
    while len(axes) > least_axes and axes[-1].n == 1:
        axes.pop()
    return Clock(reader.name, tuple(axes), read_finite(reader, "times").reshape(shape_of(axes)))


@dataclass(frozen=True)
class Table(Generic[Number]):
    """One value per shot, or per trace."""

    values: NDArray[Number]  # flat
    per_trace: bool

    def of_gather(self, layout: Layout, gather: int) -> NDArray[Number]:
        """An array that broadcasts to the gather's shape without time."""
        if self.per_trace:
            return self.values[layout.traces(gather)]
        return self.values.reshape(shape_of(layout.cube.block))


def read_table(call: Call, key: str, path: Path, shots: Cube) -> Table[np.float64]:
    reader = call.open(key, path)
    per_trace = _is_per_trace(reader, shots)
    return Table(read_finite(reader, "values").ravel(), per_trace)


def read_mask(call: Call, path: Path, shots: Cube) -> Table[np.int8]:
    """1 live, 0 missing, -1 bad."""
    reader = call.open("mask", path)
    per_trace = _is_per_trace(reader, shots)
    values = reader.read(reader.size, np.float32)
    allowed = np.isin(values, (1, 0, -1))
    if not allowed.all():
        place = int(np.argmin(allowed))
        raise InputError(
            f"value {place + 1} of {reader.name} is {values[place]:g}; "
            "use 1 for live, 0 for missing and -1 for bad"
        )
    return Table(values.astype(np.int8), per_trace)


def read_finite(reader: Reader, what: str) -> NDArray[np.float64]:
    values = reader.read_all(np.float64)
    if not np.isfinite(values).all():
        place = int(np.argmin(np.isfinite(values))) + 1
        raise InputError(f"value {place} of {reader.name} is NaN or infinite; give finite {what}")
    return values


def _is_per_trace(reader: Reader, shots: Cube) -> bool:
    per_trace = _lengths(reader.axes) != _lengths(shots.block)
    if per_trace and _lengths(reader.axes) != _lengths(shots.axes[1:]):
        raise InputError(
            f"{reader.name} holds {sizes(reader.axes)} values; give one per shot "
            f"({sizes(shots.block)}) or one per trace ({sizes(shots.axes[1:])})"
        )
    return per_trace


def _lengths(axes: Sequence[Axis]) -> list[int]:
    """Without axes of length 1, such as the n1 that sfheadermath leaves."""
    return [axis.n for axis in axes if axis.n > 1]
