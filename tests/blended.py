"""Small blended surveys whose records are wavelets placed on the clock, with no operator."""

from dataclasses import dataclass

import numpy as np

from numerics import DT, decibels, events, recorded
from rsfdeblend.acquisition.recording import Acquisition
from rsfdeblend.methods.rank import deblend_rank

NT = 120  # short enough for the shortest time window; every other length compiles anew


@dataclass
class Survey:
    """`arrivals` are (event, receiver axes..., shot axes...)."""

    arrivals: np.ndarray
    times: np.ndarray

    @property
    def shots(self):
        return events(self.arrivals, NT)

    @property
    def length(self):
        return int(np.ceil(np.ptp(self.times) / DT)) + NT

    def record(self, starts, length):
        receivers = self.arrivals.shape[1 : self.arrivals.ndim - self.times.ndim]
        traces = [
            recorded(self.arrivals[:, *at], self.times, starts, length)
            for at in np.ndindex(receivers)
        ]
        return np.float32(traces).reshape(*receivers, *np.shape(starts), length)

    def continuous(self):
        start = self.times.min()
        return self.record(start, self.length), Acquisition(self.times, NT, DT, start, self.length)

    def combed(self):
        return self.record(self.times, NT), Acquisition(self.times, NT, DT)

    def quality(self, method=deblend_rank, /, **keys):
        return decibels(self.shots, method(*self.continuous(), **keys).shots)


def dithered(*shape):
    """Twice as fast as unblended."""
    slots = np.arange(np.prod(shape)).reshape(shape)
    return 100 + NT * DT / 2 * (slots + np.random.default_rng(1).uniform(0, 2, shape))


def line(count=41):
    shot = np.arange(count)
    return Survey(np.array([0.1 + 0.003 * shot, 0.38 - 0.002 * shot]), dithered(count))


def carpet(*shape):
    y, x = np.indices(shape)[-2:]
    arrivals = np.array([0.1 + 0.004 * x + 0.003 * y, 0.36 - 0.003 * x + 0.002 * y])
    return Survey(arrivals, dithered(*shape))


def spread(steps):
    """A line over flat layers: the arrivals depend on the offset alone."""
    receiver, shot = np.indices((14, 18)) * np.reshape(steps, (2, 1, 1))
    offset = receiver - shot - np.mean(receiver - shot)
    return Survey(np.array([np.hypot(t0, offset / 1500) for t0 in (0.1, 0.27)]), dithered(18))


LINE, CARPET = line(), carpet(13, 14)
