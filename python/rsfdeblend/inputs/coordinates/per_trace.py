"""Reads the coordinates of every trace, each from its file, the trace headers or an axis."""

from abc import ABC, abstractmethod
from collections.abc import Container, Iterator, Mapping, Sequence
from math import prod
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.arrays import Samples
from rsfdeblend.inputs.axes import Layout
from rsfdeblend.inputs.coordinates.units import (
    absurd_velocity,
    counting_axis,
    in_unit_of,
    numbers_for_distances,
    require_spacing,
)
from rsfdeblend.inputs.tables import header_table, read_table
from rsfdeblend.methods.geometry import as_lines
from rsfdeblend.rsf import Axis, Call

_STRAY, _FEWEST_FOR_STRAYS = 20, 8  # a gap of so many times all the rest of the spread; traces


class Coordinates(ABC):
    """The coordinates that the keys of `paths` name, for the gathers of `layout`.

    One without a path comes from the trace headers, or else from the RSF axis in `numbers`. Those
    axes are taken to the unit of the coordinate `in_unit`, if one is named. A method that ends in
    `fault` gives the message for positions that cannot be true, and otherwise None.
    """

    def __init__(
        self,
        call: Call,
        layout: Layout,
        paths: Mapping[str, Path | None],
        numbers: Mapping[str, int],
        in_unit: str | None,
    ) -> None:
        self.layout, self._numbers, cube = layout, numbers, layout.cube
        tables = {
            key: read_table(call, key, path, cube) if path else header_table(key, cube)
            for key, path in paths.items()
        }
        self._tables = {key: table for key, table in tables.items() if table}
        self.files = tuple(key for key, path in paths.items() if path)
        self.vary = any(table.per_trace for table in self._tables.values())  # between gathers
        self.gathers = layout.count if self.vary else 1  # that have positions of their own

        stated = {key: cube.axes[number - 1] for key, number in numbers.items()}
        self._axes = {
            key: in_unit_of(axis, stated[in_unit]) if in_unit else axis
            for key, axis in stated.items()
        }
        self.converted = {k for k in stated if self._axes[k] != stated[k]} - self._tables.keys()
        self.unit = stated[in_unit].unit if in_unit and self.converted else None

    @abstractmethod
    def spacing(self, gather: int) -> float:
        """The usual distance between neighbouring traces."""

    @abstractmethod
    def fault(self, gather: int) -> str | None:
        """Judges the positions of that gather."""

    def shared_fault(self) -> str | None:
        """Judges positions that all gathers share, for which the whole run is refused."""
        return None if self.vary else self.fault(0)

    def own_fault(self, gather: int, traces: Samples) -> str | None:
        """Judges positions that are the gather's own. Those of silent `traces` do not matter."""
        return self.fault(gather) if self.vary and traces.any() else None

    def sound_gathers(self) -> Iterator[int]:
        return (number for number in range(self.gathers) if not self.fault(number))

    def velocity_fault(self, key: str, slowest: float, may_be_flat: bool = False) -> str | None:
        """Judges the velocity of the parameter `key` against the first sound gather's spacing."""
        if (number := next(self.sound_gathers(), None)) is None:
            return None
        spacing = self.spacing(number)
        return absurd_velocity(key, slowest, spacing, self.layout.cube.time, may_be_flat)

    def counting_fault(self, numbers: Container[int] | None = None) -> str | None:
        """Judges whether the axes, or those with these `numbers`, hold distances at all."""
        axes = {
            key: self._measured(key) if key in self._tables else axis
            for key, axis in self._axes.items()
            if numbers is None or self._numbers[key] in numbers
        }
        key = counting_axis(axes, distances={*self._tables, *self.converted})
        return key and numbers_for_distances(axes[key], self._numbers[key], key)

    def shape_of(self, gather: int) -> tuple[int, ...]:
        """That of its traces, without time."""
        return self.layout.of_gather(gather).shape[:-1]

    def _measured(self, key: str) -> Axis:
        """An axis with the mean step of that coordinate's table."""
        count, values = self._axes[key].n, self._tables[key].of_gather(self.layout, 0)
        return Axis(count, d=float(np.ptp(values)) / max(count - 1, 1))

    def _require_spacing(self, numbers: Container[int]) -> None:
        for key, number in self._numbers.items():
            if key not in self._tables and number in numbers:
                require_spacing(self._axes[key], number)

    def _values(self, gather: int) -> dict[str, NDArray[np.float64]]:
        """Each array broadcasts to the gather's shape without time."""
        found = {key: table.of_gather(self.layout, gather) for key, table in self._tables.items()}
        for key in self._axes.keys() - found.keys():
            axis, faster = self._axes[key], self.layout.cube.axes[1 : self._numbers[key] - 1]
            indices = self.layout.traces(gather) // prod(one.n for one in faster) % axis.n
            found[key] = axis.o + axis.d * indices
        return found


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
