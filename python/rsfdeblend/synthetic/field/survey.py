"""Joins a geometry and a wavefield into traces, at the places and times that headers can hold."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rsfdeblend import ranges
from rsfdeblend.arrays import Indices, Samples, Seconds, real_numbers
from rsfdeblend.errors import InputError
from rsfdeblend.synthetic.blocks import BLOCK_SAMPLES, gathered, noisy_blocks
from rsfdeblend.synthetic.events import Points
from rsfdeblend.synthetic.field.design import Design
from rsfdeblend.synthetic.field.frame import FARTHEST, Frame
from rsfdeblend.synthetic.field.shots import Shots
from rsfdeblend.synthetic.field.spreads import Spread
from rsfdeblend.synthetic.field.waves import Wavefield
from rsfdeblend.synthetic.geometry import Sampling

START = 1_718_438_400  # s from 1970 to 2024-06-15 08:00:00 UTC
_LONGEST = 3e8  # s, nearly ten years


@dataclass(frozen=True)
class FieldSurvey:
    """`shots`, in firing order, and `spread` are in the survey's own frame and count time from 0.

    All else is on the map and the calendar: x is easting, y northing and z depth.
    """

    design: Design
    shots: Shots
    spread: Spread
    wavefield: Wavefield
    noise: float = 0.0
    seed: int = 1

    def __post_init__(self) -> None:
        ends = np.array([0, self.spread.count - 1])
        receivers = self.spread.locate(np.zeros_like(ends), ends)
        if max(np.hypot(one.x, one.y).max() for one in (self.shots, receivers)) > FARTHEST:
            raise InputError(
                f"the survey reaches over {FARTHEST / 1000:g} km from its middle, which is off the "
                "map; lower its counts, its spacings or r0="
            )
        if self.shots.time.max() > _LONGEST:
            raise InputError("the survey would last ten years; lower nt=, or raise ratio=")

    @property
    def frame(self) -> Frame:
        return Frame(self.design.azimuth)

    @cached_property
    def sources(self) -> Points:
        """For each shot, to the centimetre."""
        return self.frame.as_stored(Points(self.shots.x, self.shots.y, self.shots.z))

    @property
    def times(self) -> Seconds:
        """The firing times, as the survey's log gives them."""
        return self.utc

    @cached_property
    def utc(self) -> Seconds:
        """The firing times in seconds since 1970 in UTC, to the microsecond."""
        seconds, microseconds = np.divmod(np.rint(1e6 * self.shots.time), 1e6)
        return np.asarray(START + seconds + microseconds / 1e6)

    @property
    def count(self) -> int:
        """The number of traces."""
        return len(self.shots.time) * self.spread.count

    @property
    def axes(self) -> tuple[Sampling, ...]:
        """Time, shot, and receiver if there are several."""
        time = Sampling(self.design.nt, 0.0, self.design.dt, "Time", "s")
        shots = Sampling(len(self.shots.time), 1.0, 1.0, "Shot", "")
        receivers = Sampling(self.spread.count, 1.0, 1.0, "Receiver", "")
        return (time, shots, receivers) if receivers.n > 1 else (time, shots)

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the traces as an array: `axes` backwards, time last."""
        return tuple(axis.n for axis in reversed(self.axes))

    def locate(self, traces: Indices) -> tuple[Points, Points]:
        """The sources and the receivers of the traces with these numbers, counted in file order."""
        receivers, shots = np.divmod(traces, len(self.shots.time))
        sources = Points._make(column[shots] for column in self.sources)
        return sources, self.frame.as_stored(self.spread.locate(shots, receivers))

    def traces(self) -> Samples:
        """The whole survey in memory, shaped `shape`."""
        return gathered(self.blocks(), self.shape)

    def blocks(self, samples: int = BLOCK_SAMPLES) -> Iterator[Samples]:
        """The same traces in file order, as (trace, time) arrays of about `samples` samples."""

        def signal(first: int, stop: int) -> Samples:
            return self._record(*self.locate(np.arange(first, stop)))

        return noisy_blocks(signal, self.shape, self.noise, self.seed, samples)

    def traces_at(self, source: Points, receiver: Points) -> Samples:
        """Without noise, for any places on the map. The six coordinates broadcast; time is last."""
        given = [real_numbers(one, "a coordinate") for one in (*source, *receiver)]
        try:
            columns = np.broadcast_arrays(*given)
        except ValueError:
            raise InputError("the coordinates have shapes that do not broadcast") from None
        shape = *columns[0].shape, self.design.nt
        if math.prod(shape):
            ranges.POSITION.require_all(
                source=np.array(columns[:3]), receiver=np.array(columns[3:])
            )

        def signal(first: int, stop: int) -> Samples:
            part = [column.flat[first:stop] for column in columns]
            return self._record(Points(*part[:3]), Points(*part[3:]))

        return gathered(noisy_blocks(signal, shape, 0.0, self.seed, BLOCK_SAMPLES), shape)

    def _record(self, source: Points, receiver: Points) -> Samples:
        own = self.frame.from_map(source), self.frame.from_map(receiver)
        return self.wavefield.record(*own, self.design.nt, self.design.dt)
