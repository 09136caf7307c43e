"""A log whose times are all one row off.

The gather stays coherent, with each shot in its neighbour's place. Only the ends show it: at one
the log has a shot that was never fired, and at the other the recording has one more.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import signal

from rsfdeblend.acquisition.recording import Acquisition
from rsfdeblend.acquisition.shifting import TAPS
from rsfdeblend.arrays import Indices, Samples, Seconds
from rsfdeblend.errors import InputError
from rsfdeblend.methods.audit.alignment import PLAIN, align
from rsfdeblend.methods.audit.delays import delay_between
from rsfdeblend.methods.audit.runs import Log, spread
from rsfdeblend.methods.audit.station import Station
from rsfdeblend.methods.fourier import deblend_fourier

_FEWEST, _SHOTS = 16, 32  # of a log, and of each end that is separated
_STATIONS = 3  # that are asked about each end
_FAINT = 0.5  # of what the neighbours have, in the direction of their own traces
_RECORDED = 0.1  # of a shot's energy, for its absence to mean anything
_ALIKE = 0.65  # the same; separating fills the trace of no shot with up to 0.4 of its neighbours
_UNLIKE = 0.25  # correlation of neighbours that say nothing of each other
_CANDIDATES, _PASSES = 2, 3
_FARTHEST = 3  # of the longest intervals, from the logged end to the shot beyond it
_LONGEST = 4  # times nt, up to which the shots are followed
_LASTING = 0.9  # of their score, which lies within their true length
_MOVEOUT = 16  # samples between neighbours


@dataclass(frozen=True)
class RowShift:
    """Each row has the time of the next shot (`way` 1) or of the one before (-1).

    `missing` is the time that the log lacks, and `confidence` runs from 0 to 1.
    """

    way: int
    missing: float
    confidence: float

    def mended(self, times: Seconds) -> Seconds:
        moved = np.roll(times, self.way)
        moved[0 if self.way > 0 else -1] = self.missing
        return moved


def find_row_shift(stations: Sequence[Station], log: Log, threads: int = 1) -> RowShift | None:
    """For a log whose rows follow the order of firing."""
    shift = _at_ends(stations, log, threads)
    if shift and (duration := _lasting(stations, log)) > log.duration:
        # With too short an nt, a distant shot looks absent, and the tail of the last like one more.
        again = _at_ends(stations, replace(log, duration=duration), threads)
        return again if again and again.way == shift.way else None
    return shift


def _lasting(stations: Sequence[Station], log: Log) -> float:
    """How long after their times the shots still line up, in s."""
    ends = [0.0]
    for k in spread(len(stations), _STATIONS):
        found = align(stations[k], log, is_thorough=False)
        if found and found.score(log.duration + found.width, _LONGEST * log.duration) > PLAIN:
            within = (found.delays >= 0) & (found.delays < _LONGEST * log.duration)
            sums = np.cumsum(found.scores[within])
            ends.append(
                found.delays[within][np.argmax(sums >= _LASTING * sums.max())] + found.width
            )
    return max(ends)


def _at_ends(stations: Sequence[Station], log: Log, threads: int) -> RowShift | None:
    steps = np.diff(log.times)
    direction = 1 if steps.sum() > 0 else -1
    if len(log.times) < _FEWEST or np.mean(direction * steps > 0) < 0.75:
        return None
    for way in 1, -1:
        inwards, fired = np.arange(len(log.times))[::way], log.fired[::way]
        if not (fired[:4].all() and fired[-4:].all()):
            continue
        ends = [
            [_End(one, log, rows, threads) for one in _hearing(stations, log.times[rows], log)]
            for rows in (inwards[::-1], inwards)
        ]
        shares = [share for end in ends[0] if (share := end.share()) is not None]
        if not shares or np.median(shares) > _FAINT:
            continue
        if found := _beyond(ends[1]):
            time, likeness = found
            return RowShift(way, time, min(likeness, 1) * (1 - max(float(np.median(shares)), 0)))
    return None


def _beyond(ends: Sequence["_End"]) -> tuple[float, float] | None:
    """The time of an unlogged shot that continues the gathers, and how well it does."""
    candidates: list[float] = []
    for end in ends:
        for time in end.candidates():
            if all(abs(time - other) > end.dt * _MOVEOUT / 4 for other in candidates):
                candidates.append(time)
    if not candidates:
        return None
    best = max(candidates, key=lambda time: sum(end.fitted(time, 1)[1] for end in ends))
    time, likeness = np.median([end.fitted(best, _PASSES) for end in ends], axis=0)
    return (float(time), float(likeness)) if likeness > _ALIKE else None


def _hearing(stations: Sequence[Station], inwards: Seconds, log: Log) -> list[Station]:
    chosen = [one for one in stations if one.holds(inwards[1:_FEWEST], log.duration).all()]
    return [chosen[k] for k in spread(len(chosen), _STATIONS)]


class _End:
    """The shots at one end of a log, whose `rows` run from that end inwards."""

    def __init__(self, station: Station, log: Log, rows: Indices, threads: int) -> None:
        self._station, self._threads, self._log = station, threads, log
        self._rows = rows[:_SHOTS]
        self._times, self._others = log.times[self._rows], log.times[rows[_SHOTS:]]
        self.dt, self._nt = station.dt, round(log.duration / station.dt)

    def share(self) -> float | None:
        """How much the outermost shot has of its neighbour's trace, against the next pair."""
        shots = self._separated(self._times)
        moments = self._times[0] + self.dt * np.arange(self._nt)
        recorded = shots[:4] * self._station.holds(moments, self.dt / 2)
        energies = np.square(recorded, dtype=float).sum(axis=1)
        if energies[1] <= _RECORDED * np.square(shots[1], dtype=float).sum():
            return None
        own, inner = (
            delay_between(recorded[k], recorded[k + 1], _MOVEOUT)[1]
            * (energies[k] / (energies[k + 1] or np.inf)) ** 0.5
            for k in (0, 2)
        )
        return own / min(inner, 1) if inner > _UNLIKE else None

    def candidates(self) -> list[float]:
        """Where the recording looks like the shots near this end, and the log has none."""
        times, dt = self._times, self.dt
        steps = np.diff(times) * np.sign(times[-1] - times[0])
        # The shot lies among the logged ones only as far as those overtake each other.
        outwards, inwards = _FARTHEST * steps.max(), max(-2 * steps.min(), 0)
        begin = times[0] - (outwards if times[-1] > times[0] else inwards)
        count = int((outwards + inwards) / dt)
        record = self._log.cut(self._station, self._rows[:1], begin - times[0], count + self._nt)[0]
        moments = begin + dt * np.arange(count + 1)
        found = []
        for shot in self._separated(times)[1:3]:  # the outermost may hold the unlogged one
            match = signal.correlate(record.astype(float), shot.astype(float), "valid", "fft")
            match[abs(moments[:, None] - times).min(axis=1) < _MOVEOUT * dt] = 0
            peaks, _ = signal.find_peaks(match, 0, distance=_MOVEOUT)
            found += moments[peaks[np.argsort(-match[peaks])[:_CANDIDATES]]].tolist()
        return found

    def fitted(self, time: float, passes: int) -> tuple[float, float]:
        """A shot near that time, moved so that it keeps the moveout of its neighbours."""
        likeness = 0.0
        for _ in range(passes):
            shots = self._separated(np.append(time, self._times))
            pairs = [delay_between(shots[k], shots[k + 1], _MOVEOUT) for k in range(5)]
            delays, alike = np.transpose(pairs)
            expected = np.polyval(np.polyfit(np.arange(1, 5), delays[1:], 1), 0)
            time += float(delays[0] - expected) * self.dt
            sizes = np.linalg.norm(shots[:3].astype(float), axis=1)
            balance = min(sizes[0] / (sizes[1] or np.inf), 1)
            # Close to a logged shot, a false one takes half of that.
            balance *= min(sizes[1] / (sizes[2] or np.inf), 1) * self._is_apart(time)
            likeness = float(balance * alike[0] / max(np.median(alike[1:]), _FAINT))
        return time, likeness

    def _is_apart(self, time: float) -> bool:
        return bool(abs(self._times - time).min() > 2 * _MOVEOUT * self.dt)

    def _separated(self, times: Seconds) -> Samples:
        """A shot beyond the end is given the code of the outermost."""
        dt, margin = self.dt, TAPS * self.dt
        onset, span = self._log.emission(dt)
        data, starts = self._station.excerpt(
            times.min() + onset - margin, times.max() + onset + span + margin
        )
        codes = self._log.codes_of(np.pad(self._rows, (len(times) - len(self._rows), 0), "edge"))
        fired = Acquisition(times, self._nt, dt, starts, data.shape[1], codes)
        if self._others.size:
            fired = fired.among(self._others)
        try:
            return deblend_fourier(data, fired, threads=self._threads).shots
        except InputError:  # so few shots may diverge, beside a land source; others are asked too
            return np.zeros((len(times), self._nt), np.float32)
