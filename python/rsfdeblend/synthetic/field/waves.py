"""The events of a field survey, as smooth functions of where the source and the receiver are.

Units are those of `synthetic.events`. A source above the surface is the mirror image that makes
the ghost.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rsfdeblend.arrays import Metres, Samples, Seconds
from rsfdeblend.synthetic.events import WATER_VELOCITY, Arrival, Event, Points, with_ghost
from rsfdeblend.synthetic.wavelets import add_rickers

_NEAR_FIELD = 2.0  # m, the size of a source, within which amplitudes stop rising
_MOST_RELIEF = 0.2  # of a horizon's time, so that no dip brings it to the surface


@dataclass(frozen=True)
class WaterWave:
    """The direct wave, after `extra_depth` metres of vertical travel between surface and floor.

    Its height is `amplitude` after a path of `reference` metres, and falls as 1 / path.
    """

    reference: float
    amplitude: float = 1.0
    extra_depth: float = 0.0

    def arrival(self, source: Points, receiver: Points) -> Arrival:
        path = np.hypot(_offset(source, receiver), receiver.z + self.extra_depth - source.z)
        height = self.amplitude * self.reference / np.maximum(path, _NEAR_FIELD)
        return Arrival(path / WATER_VELOCITY, height)


@dataclass(frozen=True)
class Horizon:
    """A dipping and folded reflector, with hyperbolic moveout about its point of reflection.

    `t0` is its two-way time at the origin, and `px` and `py` are the slopes of that time there, in
    s/m. Domes and basins of `fold` seconds repeat every `wavelength` metres. A multiple spends
    `in_water` more seconds in the water layer. The height is `amplitude` at 1 s, and falls as 1/t.
    """

    t0: float
    velocity: float
    amplitude: float
    px: float = 0.0
    py: float = 0.0
    fold: float = 0.0
    wavelength: float = 1000.0
    in_water: float = 0.0

    def two_way_time(self, x: Metres, y: Metres) -> Seconds:
        relief, wavenumber = _MOST_RELIEF * self.t0, 2 * np.pi / self.wavelength
        dip = relief * np.tanh((self.px * x + self.py * y) / relief)
        # The folds strike across both axes, so that no line sees them symmetrically.
        domes = np.sin(wavenumber * (0.9 * x + 0.4 * y)) * np.cos(wavenumber * (0.7 * y - 0.3 * x))
        return np.asarray(self.t0 + dip + self.fold * domes)

    def arrival(self, source: Points, receiver: Points) -> Arrival:
        down = self.t0 / 2 - source.z / WATER_VELOCITY
        up = self.t0 / 2 - receiver.z / WATER_VELOCITY + self.in_water
        share = down / (down + up)  # a receiver on the sea floor draws the point toward itself
        x, y = (s + share * (r - s) for s, r in zip(source[:2], receiver[:2], strict=True))
        vertical = self.two_way_time(x, y) - self.t0 + down + up
        squares = self.velocity**2 * self.t0 + WATER_VELOCITY**2 * self.in_water
        rms_velocity = math.sqrt(squares / (self.t0 + self.in_water))
        time = np.hypot(vertical, _offset(source, receiver) / rms_velocity)
        return Arrival(time, self.amplitude / time)


@dataclass(frozen=True)
class Scatterer:
    """A diffractor below (x0, y0), at the two-way time `t0`, that fades toward its flanks.

    The height at its apex is that of a `Horizon` of the same `amplitude`.
    """

    t0: float
    velocity: float
    amplitude: float
    x0: float
    y0: float

    def arrival(self, source: Points, receiver: Points) -> Arrival:
        time, obliquity = np.zeros(len(source.x)), np.ones(len(source.x))
        for end in source, receiver:
            vertical = self.t0 / 2 - end.z / WATER_VELOCITY
            leg = np.hypot(vertical, np.hypot(end.x - self.x0, end.y - self.y0) / self.velocity)
            time += leg
            obliquity *= np.abs(vertical) / leg
        return Arrival(time, self.amplitude * np.sqrt(obliquity) / time)


@dataclass(frozen=True)
class SurfaceWave:
    """Ground roll, or a first break: linear in offset from the time `onset`.

    The height is `amplitude` at the source, and falls as offset to the power of -`decay`.
    """

    onset: float
    velocity: float
    amplitude: float
    decay: float

    def arrival(self, source: Points, receiver: Points) -> Arrival:
        offset = _offset(source, receiver)
        spreading = np.hypot(offset / _NEAR_FIELD, 1) ** -self.decay
        return Arrival(self.onset + offset / self.velocity, self.amplitude * spreading)


class Wave(NamedTuple):
    """An event with its wavelet's peak in Hz, and the quality factor Q along its path."""

    event: Event
    frequency: float
    quality: float = math.inf


@dataclass(frozen=True)
class Wavefield:
    """With a `water_depth`, the sources are at sea and have ghosts."""

    waves: Sequence[Wave]
    water_depth: float = 0.0

    def record(self, source: Points, receiver: Points, nt: int, dt: float) -> Samples:
        """(trace, time), for sources and receivers in the survey's own frame."""
        emitters = with_ghost(source, bool(self.water_depth))
        traces = np.zeros((len(source.x), nt), np.float32)
        for event, frequency, quality in self.waves:
            for emitter, polarity in emitters:
                time, height = event.arrival(emitter, receiver)
                absorption = np.exp(-np.pi * frequency * time / quality)
                add_rickers(traces, time, polarity * height * absorption, dt, frequency)
        return traces


def _offset(source: Points, receiver: Points) -> Metres:
    return np.hypot(source.x - receiver.x, source.y - receiver.y)
