"""Takes the distances and the velocities of several files to metres.

A unit key is heeded. Where there is none the numbers decide, which is safe because the two
customary units are a thousand times apart.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.errors import InputError
from rsfdeblend.rsf import Axis, Header
from rsfdeblend.runner.spacing import METRES
from rsfdeblend.transforms.grid import Grid

_FEET = "ft", "feet", "kft"
_STEP_IN_KM, _SPEED_IN_KM = 0.5, 30  # smaller numbers without a unit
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
    """`axes` are all that hold distances: if one is in feet, so are those without a unit."""

    def __init__(self, axes: list[Axis], warn: Callable[[str], None]) -> None:
        in_feet = any(axis.unit.lower() in _FEET for axis in axes)
        self._small, self._warn = "ft" if in_feet else "m", warn

    def distances(self, axes: dict[int, Axis], source: str) -> list[Distance]:
        """The `axes` of one file, by their numbers. Those without a unit share one."""
        bare = [axis for axis in axes.values() if axis.unit.lower() not in METRES]
        named = [axis.unit.lower() for axis in axes.values() if axis not in bare]
        steps = [abs(axis.d) for axis in bare if axis.n > 1]
        guess = "k" + self._small if min(steps, default=1) < _STEP_IN_KM else self._small
        guess = named[0] if named and not steps else guess
        return [self._distance(axis, k, source, guess) for k, axis in axes.items()]

    def speeds(self, values: NDArray[np.float64], header: Header) -> NDArray[np.float64]:
        unit, typical = header.string("unit"), float(np.median(values))
        length, _, per = unit.lower().partition("/")
        if length not in METRES or per not in ("s", "sec"):
            depth = header.axis(1).unit.lower()  # the model's own unit comes before the data's
            small = self._small if depth not in METRES else "ft" if depth in _FEET else "m"
            length = "k" + small if typical < _SPEED_IN_KM else small
            if unit:
                self._warn(f"{header.source} has unit={unit}; its values are taken as {length}/s")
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
            if axis.unit:
                self._warn(f"{source} has unit{number}={axis.unit}; that axis is taken as {unit}")
        if axis.n > 1 and not _STEPS[0] <= abs(axis.d) * METRES[unit] <= _STEPS[1]:
            raise InputError(
                f"{source} has a step of {axis.d:g} {unit} on axis {number}, which cannot be; "
                f"set it by sfput d{number}= unit{number}="
            )
        return Distance(axis, METRES[unit])
