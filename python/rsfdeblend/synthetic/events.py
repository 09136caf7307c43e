"""Seismic events: when each arrives, and how strongly, for given sources and receivers.

Rays are straight, at one velocity per event (its RMS velocity). Distances are in metres, depth
counts downward, times are in seconds and velocities in m/s. `amplitude` is the height of the
wavelet at `t0`; curved events fall off as 1/t from there.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.arrays import Metres, Seconds
from rsfdeblend.errors import InputError

WATER_VELOCITY = 1500.0


class Points(NamedTuple):
    """Where the sources, or the receivers, of some traces are."""

    x: Metres
    y: Metres
    z: Metres


class Arrival(NamedTuple):
    """The time and the height of an event on each trace."""

    time: Seconds
    height: NDArray[np.float64]


class Event(Protocol):
    """Anything that a survey can record."""

    def arrival(self, source: Points, receiver: Points) -> Arrival:
        """Its time and height for each pair of a source and a receiver."""


@dataclass(frozen=True)
class Linear:
    """A plane event with slopes in s/m along the offset: t = t0 + px (xs - xr) + py (ys - yr)."""

    t0: float
    px: float = 0.0
    py: float = 0.0
    amplitude: float = 1.0

    def arrival(self, source: Points, receiver: Points) -> Arrival:
        time = self.t0 + self.px * (source.x - receiver.x) + self.py * (source.y - receiver.y)
        return Arrival(time - source.z / WATER_VELOCITY, np.full(time.shape, self.amplitude))


@dataclass(frozen=True)
class _Curved:
    t0: float
    velocity: float

    def __post_init__(self) -> None:
        if not (self.t0 > 0 and self.velocity > 0):
            raise InputError(
                f"an event has the time t0={self.t0:g} s and the velocity {self.velocity:g} m/s; "
                "make both positive"
            )

    @property
    def depth(self) -> float:
        """The depth whose two-way vertical time is t0."""
        return self.velocity * self.t0 / 2

    def _spread(self, path: Metres, amplitude: float | NDArray[np.float64]) -> Arrival:
        time = path / self.velocity
        # The floor keeps the height finite where a source or receiver touches the scatterer.
        return Arrival(time, amplitude * self.t0 / np.maximum(time, 0.1 * self.t0))


@dataclass(frozen=True)
class Hyperbola(_Curved):
    """An apex-shifted hyperbola, with its apex at time t0 and at the offset (x0, y0).

    t^2 = t0^2 + ((xs - xr - x0)^2 + (ys - yr - y0)^2) / velocity^2
    """

    x0: float = 0.0
    y0: float = 0.0
    amplitude: float = 1.0

    def arrival(self, source: Points, receiver: Points) -> Arrival:
        image = Points(source.x - self.x0, source.y - self.y0, 2 * self.depth - source.z)
        return self._spread(_distance(image, receiver), self.amplitude)


@dataclass(frozen=True)
class Reflector(_Curved):
    """A plane whose zero-offset time at x = y = 0 is t0; it deepens toward +x by `dip` degrees."""

    dip: float = 0.0
    amplitude: float = 1.0

    def arrival(self, source: Points, receiver: Points) -> Arrival:
        sine, cosine = math.sin(math.radians(self.dip)), math.cos(math.radians(self.dip))
        above_source, above_receiver = (
            self.depth + point.x * sine - point.z * cosine for point in (source, receiver)
        )
        image = Points(
            source.x - 2 * above_source * sine, source.y, source.z + 2 * above_source * cosine
        )
        lit = (above_source > 0) & (above_receiver > 0)
        return self._spread(_distance(image, receiver), np.where(lit, self.amplitude, 0.0))


@dataclass(frozen=True)
class Diffractor(_Curved):
    """A point below (x0, y0), whose two-way vertical time is t0."""

    x0: float = 0.0
    y0: float = 0.0
    amplitude: float = 1.0

    def arrival(self, source: Points, receiver: Points) -> Arrival:
        point = Points(np.asarray(self.x0), np.asarray(self.y0), np.asarray(self.depth))
        return self._spread(_distance(source, point) + _distance(point, receiver), self.amplitude)


@dataclass(frozen=True)
class Direct(_Curved):
    """The direct wave; t0 says only at which travel time its height is `amplitude`."""

    amplitude: float = 1.0

    def arrival(self, source: Points, receiver: Points) -> Arrival:
        return self._spread(_distance(source, receiver), self.amplitude)


def with_ghost(source: Points, has_ghost: bool) -> list[tuple[Points, float]]:
    """The `source` and any mirror image in the sea surface, with their polarities."""
    return [(source, 1.0), *[(source._replace(z=-source.z), -1.0)] * has_ghost]


def _distance(one: Points, other: Points) -> Metres:
    return np.hypot(np.hypot(one.x - other.x, one.y - other.y), one.z - other.z)
