"""How long after their logged times the shots line up in one receiver's recording.

Neighbouring shots differ in phase by about the same angle all along a run, whatever their dip.
Dither makes those angles random at any other delay. The statistic is that of Rayleigh's test for a
mean direction, summed over the frequencies of short windows.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft

from rsfdeblend.acquisition.dither import dominant_period
from rsfdeblend.arrays import Indices, Seconds
from rsfdeblend.methods.audit.runs import RUN, Log
from rsfdeblend.methods.audit.station import Station

Scores = NDArray[np.float64]  # random times give 0, give or take less than 1

PLAIN = 5.0  # at the times of another schedule, field gathers reach 3
ZONE = 900  # s; all time zones are multiples of it
_NEAR = 40  # s; beyond all leap seconds, even those of TAI
_ZONES = 26 * 3600 // ZONE  # on each side; from UTC-12 to UTC+14, and a wrong day
_NEAR_RUNS, _FAR_RUNS = 8, 4
_SEGMENT = 1 << 15  # samples of delay that are scanned at a time
_WHOLE = 64  # segments; a recording that has no more is scanned from end to end
_PERIODS = 4  # dominant ones, in a window
_DUST = 1e-3  # of the rms amplitude; the phase of less is that of rounding errors
_LOUD = 4.0  # score of a single window
_CLEARLY = 2  # times the score of any other delay


@dataclass(frozen=True)
class Alignment:
    """The `scores` of windows of `width` s, whose middles are `delays` s after the logged times.

    `of_runs` has them for each run of shots, whose `rows` are (run, shot).
    """

    delays: Seconds
    of_runs: Scores
    rows: Indices
    width: float
    duration: float

    @property
    def scores(self) -> Scores:
        return np.asarray(self.of_runs.sum(axis=0) / len(self.of_runs) ** 0.5)

    def between(self, begin: float, end: float) -> Scores:
        """Each run's score of those delays, on the scale of a whole shot."""
        within = (self.delays >= begin) & (self.delays < end)
        return np.asarray(self.of_runs[:, within].sum(axis=1) / self._frames**0.5)

    def score(self, begin: float, end: float | None = None) -> float:
        """Of shots that last from one delay to the other, by default for their `duration`."""
        each = self.between(begin, begin + self.duration if end is None else end)
        return float(each.sum() / len(each) ** 0.5)

    def sums(self, scores: Scores) -> Scores:
        """Of shots that begin at each delay."""
        sums = np.convolve(scores, np.ones(self._frames))[self._frames - 1 :]
        return np.asarray(sums / self._frames**0.5)

    @property
    def best(self) -> tuple[float, float]:
        """The delay at which the shots seem to begin, and its score."""
        sums = self.sums(self.scores)
        return float(self.delays[sums.argmax()]), float(sums.max())

    @property
    def is_clear(self) -> bool:
        """Whether the best delay has no rival. With little dither, each interval gives one."""
        delay, score = self.best
        others = self.sums(self.scores)[abs(self.delays - delay) > 2 * self.duration]
        return bool(score > max(PLAIN, _CLEARLY * others.max(initial=0)))

    @property
    def extent(self) -> tuple[float, float]:
        """The first and the last delay of the arrivals around the best."""
        delay, scores = self.best[0], self.scores
        near = abs(self.delays - delay - self.duration / 2) <= 1.5 * self.duration
        loud = self.delays[
            near & (scores >= min(max(_LOUD, 0.1 * scores.max()), scores[near].max()))
        ]
        return float(loud[0]), float(loud[-1])

    @property
    def _frames(self) -> int:
        return max(round(2 * self.duration / self.width), 1)


def align(station: Station, log: Log, *, is_thorough: bool = True) -> Alignment | None:
    """Near the logged times, and unless that is clear far from them. None if it holds no shots."""
    width = _window(station)
    if width is None:
        return None
    reach = max(_NEAR, 3 * log.duration)
    near = _scan(station, log, -reach, reach + log.duration, width, _NEAR_RUNS)
    if not is_thorough or (near and near.is_clear):
        return near
    scans = (_scan(station, log, *span, width, _FAR_RUNS) for span in _far(station, log, reach))
    delay, score = max((one.best for one in scans if one), key=lambda one: one[1], default=(0, 0))
    if abs(delay) < reach - log.duration or score < PLAIN:
        return near
    far = _scan(station, log, delay - reach, delay + reach + log.duration, width, _NEAR_RUNS)
    is_better = far and far.is_clear and (not near or far.best[1] > _CLEARLY * near.best[1])
    return far if is_better else near


def _window(station: Station) -> int | None:
    """In samples. None for a dead receiver."""
    if not station.starts.size:
        return None
    count = min(station.length, 4096)
    traces = np.arange(len(station.starts))[:: len(station.starts) // 8 + 1]
    firsts = np.unique(np.linspace(0, station.length - count, 8 // len(traces)).astype(int))
    pieces = np.vstack([station.read(traces, first, count) for first in firsts.tolist()])
    if not np.ptp(pieces, axis=1).any() and pieces.size >= station.length * len(station.starts):
        return None
    pieces = pieces - pieces.mean(axis=1, keepdims=True)
    period = dominant_period(np.diff(pieces), 1.0) or 8  # the difference keeps swell out
    return int(np.clip(2 ** round(np.log2(_PERIODS * period)), 32, 256))


def _far(station: Station, log: Log, reach: float) -> list[tuple[float, float]]:
    """Spans of delays: all that there can be, else those of zones and of the recording's ends."""
    first, last = station.starts[0] - log.times.min(), station.ends[-1] - log.times.max()
    least, most = first - np.ptp(log.times), last + np.ptp(log.times)
    step = max(_SEGMENT * station.dt, 4 * log.duration)
    if most - least < _WHOLE * step:
        return [(one, one + step + log.duration) for one in np.arange(least, most, step).tolist()]
    middles = [first, last, *(ZONE * np.arange(-_ZONES, _ZONES + 1))]
    return [(one - reach, one + reach + log.duration) for one in middles if least < one < most]


def _scan(
    station: Station, log: Log, begin: float, end: float, width: int, most: int
) -> Alignment | None:
    dt, hop = station.dt, width // 2
    rows = log.runs(station.holds(log.times + begin, end - begin), most)
    # A short recording in a long survey has but few of the shots that some delay would put in it.
    central = station.holds(log.times + (begin + end) / 2, log.duration)
    if central[rows].sum() < rows.size / 2 and central.sum() >= 2 * RUN:
        rows = log.runs(central, most)
    if not len(rows):
        return None
    begin = max(begin, station.starts[0] - log.times[rows].max() - log.duration)
    end = min(end, station.ends[-1] - log.times[rows].min() + log.duration)
    frames = max(int((end - begin) / dt / hop), 2)
    taper = np.hanning(width + 2)[1:-1].astype(np.float32)
    excess = np.zeros((len(rows), frames, width // 3 - 2))
    for run, out in zip(rows, excess, strict=True):
        traces = log.cut(station, run, begin, (frames + 1) * hop)
        traces /= abs(traces).max() or 1
        windows = sliding_window_view(traces, width, axis=1)[:, ::hop]
        spectra = fft.rfft((windows - windows.mean(axis=-1, keepdims=True)) * taper)
        spectra = spectra[..., 2 : width // 3]
        sizes = abs(spectra)
        spectra /= sizes + (_DUST * sizes.mean() or 1)
        turns = spectra[1:] * spectra[:-1].conj()
        out[:] = (abs(turns.sum(axis=0)) ** 2 - (abs(turns) ** 2).sum(axis=0)) / len(turns)
    if not excess.any():
        return None
    # Hum, and swell that is slow against the dither, line up at every delay.
    excess -= np.maximum(np.median(excess.mean(axis=0), axis=0), 0)
    # The taper makes neighbouring frequencies and windows alike, which doubles the variance.
    scores = excess.sum(axis=-1) / (2 * excess.shape[-1]) ** 0.5
    delays = begin + (np.arange(frames) + 1) * hop * dt
    return Alignment(delays, scores, rows, width * dt, log.duration)
