"""Takes axes and velocities to metres, for a method that joins several files.

A unit key is heeded. Where there is none the numbers decide, which is safe because the two
customary units are a thousand times apart.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.errors import InputError
from rsfdeblend.inputs.axes import Layout
from rsfdeblend.inputs.coordinates.units import (
    METRES,
    SPEED_IN_KM,
    STEP_IN_KM,
    counting_axis,
    in_unit_of,
    numbers_for_distances,
)
from rsfdeblend.rsf import Axis, Header
from rsfdeblend.transforms.grid import Grid

_FEET = "ft", "foot", "feet", "kft"
_SPEED = re.compile(r"(\w+?)\s*(?:/\s*|\bper\s+|p)s(?:ec|econd)?|(\w+)[ *.]s\^?-1")
_STEPS, _SPEEDS = (0.05, 4000), (30, 30_000)  # what seismic surveys can have, in m and m/s


@dataclass(frozen=True)
class Distance:
    """An axis, and the metres in its unit."""

    axis: Axis
    metres: float

    @property
    def grid(self) -> Grid:
        return Grid(self.axis.n, self.axis.o * self.metres, self.axis.d * self.metres)


class Units:
    """`axes` are all that hold distances: if one is in feet, so are those without a unit.

    `contradicted` is told of a unit that is not one of distance or of speed.
    """

    def __init__(self, axes: list[Axis], contradicted: Callable[[str], None]) -> None:
        in_feet = any(axis.unit.lower() in _FEET for axis in axes)
        self._small, self._contradicted = "ft" if in_feet else "m", contradicted

    def distances(self, axes: dict[int, Axis], source: str) -> list[Distance]:
        """The `axes` of one file, by their numbers. Those without a unit share one."""
        bare = [axis for axis in axes.values() if axis.unit.lower() not in METRES]
        named = [axis.unit.lower() for axis in axes.values() if axis not in bare]
        steps = [abs(axis.d) for axis in bare if axis.n > 1]
        guess = "k" + self._small if min(steps, default=1) < STEP_IN_KM else self._small
        guess = named[0] if named and not steps else guess
        return [self._distance(axis, k, source, guess) for k, axis in axes.items()]

    def of_line(self, layout: Layout, source: str) -> list[Distance]:
        """The receivers and the shots of a line in the file `source`."""
        receivers, shots, _ = layout.axes
        axes = dict(zip(layout.numbers, (receivers, shots), strict=False))
        if number := counting_axis(axes):
            self._contradicted(numbers_for_distances(axes[number], number, None))
        return self.distances(axes | {layout.numbers[0]: in_unit_of(receivers, shots)}, source)

    def speeds(self, values: NDArray[np.float64], header: Header) -> NDArray[np.float64]:
        unit, typical = header.string("unit"), float(np.median(values))
        named = _SPEED.fullmatch(unit.lower())
        length = (named[1] or named[2]) if named else unit.lower()
        if not (named and length in METRES):
            depth = header.axis(1).unit.lower()  # the model's own unit comes before the data's
            small = self._small if depth not in METRES else "ft" if depth in _FEET else "m"
            length = "k" + small if typical < SPEED_IN_KM else small
            if "/" in unit:  # such as a slowness; other words are left over from other data
                self._contradicted(
                    f"{header.source} has unit={unit}, which is no known unit of speed; give "
                    "velocities, and name their unit by sfput unit=m/s, km/s or ft/s"
                )
        if not _SPEEDS[0] <= typical * METRES[length] <= _SPEEDS[1]:
            raise InputError(
                f"{header.source} has velocities around {typical:g} {length}/s, which no rock has; "
                "name their unit by sfput unit=m/s or unit=km/s"
            )
        return values * METRES[length]

    def _distance(self, axis: Axis, number: int, source: str, guess: str) -> Distance:
        if (unit := axis.unit.lower()) not in METRES:
            if unit in ("s", "sec", "ms"):
                raise InputError(
                    f"{source} has unit{number}={axis.unit}; give it in depth, not time"
                )
            unit = guess
            if axis.unit and axis.n > 1:
                self._contradicted(
                    f"{source} has unit{number}={axis.unit}, which is no known unit of distance; "
                    f"set it by sfput d{number}= unit{number}=m, km or ft"
                )
        if axis.n > 1 and not _STEPS[0] <= abs(axis.d) * METRES[unit] <= _STEPS[1]:
            raise InputError(
                f"{source} has a step of {axis.d:g} {unit} on axis {number}, which cannot be; "
                f"set it by sfput d{number}= unit{number}="
            )
        return Distance(axis, METRES[unit])
