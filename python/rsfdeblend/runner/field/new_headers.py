"""The trace headers of combed traces: those of their receiver, with what a shot log adds."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.arrays import Indices
from rsfdeblend.errors import InputError
from rsfdeblend.runner.clocks import Clock
from rsfdeblend.runner.field.headers import KEYS, scaled
from rsfdeblend.runner.field.shots import shot_numbers
from rsfdeblend.runner.field.stamps import stamp_columns

FRACTION_KEY = "unass1"  # bytes 233 to 236, which SEG-Y leaves free; in microseconds

_NUMBER_KEYS = "fldr", "ep"
_X_COLUMNS, _Y_COLUMNS = ("sx", "x", "easting", "east"), ("sy", "y", "northing", "north")
_LARGEST = np.iinfo(np.int32).max
_DIVISORS = 1, 10, 100  # of the coordinates; the largest that fits is taken


class ShotLog:
    def __init__(self, clock: Clock, warn: Callable[[str], None]) -> None:
        self.name, self.times = clock.name, clock.values.ravel()
        listed = [one for key in _NUMBER_KEYS if (one := shot_numbers(clock, key)) is not None]
        listed = listed or [np.arange(1.0, len(self.times) + 1)]
        self._numbers = np.array([listed[0], listed[-1]])
        x, y = clock.column(*_X_COLUMNS), clock.column(*_Y_COLUMNS)
        if x is None:
            warn(f"{clock.name} has no column sx, so sx and sy are 0; separate with gridkey=fldr")
        elif y is None:
            warn(f"{clock.name} has no column sy, so sy is 0")
        self._places = np.array([0 * self.times if one is None else one for one in (x, y)])
        self._stamps = stamp_columns(self.times)
        self._stamps[FRACTION_KEY] = self._stamps.pop("microsecond")

    def headers(
        self, rows: NDArray[np.int32], shots: Indices, nt: int, before: int
    ) -> NDArray[np.int32]:
        """`rows` are those of the recorded traces, and `before` traces precede them in the file."""
        scalco, gx, gy = (rows[:, KEYS.index(key)] for key in ("scalco", "gx", "gy"))
        places = np.concatenate([self._places[:, shots], scaled(np.array([gx, gy]), scalco)])
        size = max(np.abs(places).max(), np.abs(self._places).max())
        divisor = max((one for one in _DIVISORS if size * one <= _LARGEST), default=0)
        if not divisor or np.abs(self._numbers).max() > _LARGEST:
            raise InputError(f"the coordinates or shot numbers of {self.name} do not fit SEG-Y")
        count = before + 1 + np.arange(len(rows))
        columns: dict[str, NDArray[Any]] = {
            key: values[shots] for key, values in self._stamps.items()
        }
        columns |= dict(zip(("sx", "sy", "gx", "gy"), places * divisor, strict=True))
        columns |= dict(zip(_NUMBER_KEYS, self._numbers[:, shots], strict=True))
        columns |= dict.fromkeys(("tracl", "tracr"), count)
        columns["offset"] = np.hypot(*(places[:2] - places[2:]))
        for key, values in (columns | {"scalco": -divisor, "ns": nt, "delrt": 0}).items():
            rows[:, KEYS.index(key)] = np.rint(values)
        return rows
