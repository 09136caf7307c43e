"""Runs of shots that lie next to each other, and so look alike at a receiver."""

from dataclasses import dataclass

import numpy as np

from rsfdeblend.acquisition.codes import Codes, ShotCodes
from rsfdeblend.arrays import Flags, Indices, Points, Samples, Seconds
from rsfdeblend.methods.audit.decoding import decoded
from rsfdeblend.methods.audit.station import Station

RUN = 13  # shots; few enough for their arrivals to keep one dip
_WALKED = 4096  # shots around its first in time, among which a run is looked for


@dataclass(frozen=True)
class Log:
    """The shots that an audit looks at. All but `lines` have an entry for each row of the log.

    Attributes:
        duration: of a shot, s.
        lines: the rows as (line, shot), in which neighbours follow each other.
        fired: False for those that the user has ruled out.
        points: the places, if they are known. They then say which shots are neighbours.
        codes: of the sources, if they have any.
    """

    times: Seconds
    duration: float
    lines: Indices
    fired: Flags
    points: Points | None = None
    codes: Codes | None = None

    def codes_of(self, rows: Indices) -> Codes | None:
        return self.codes and self.codes.of_shots(self.times.shape, rows)

    def emission(self, dt: float) -> tuple[float, float]:
        """When a coded shot begins in the record, after its time, and how long it lasts there."""
        if self.codes is None:
            return 0.0, self.duration
        return self.codes.onset, self.duration + (self.codes.length - 1) * dt

    def cut(self, station: Station, rows: Indices, delay: float, count: int) -> Samples:
        """So many samples of those shots, from that long after their times, without their codes."""
        begins, codes = self.times[rows] + delay, self.codes_of(rows)
        if codes is None:
            return station.cut(begins, count)
        return decoded(station, begins, count, ShotCodes.of(codes, rows.shape))

    def runs(self, usable: Flags, most: int) -> Indices:
        """Rows as (run, shot), spread over the `usable` ones."""
        usable = usable & self.fired
        count = min(most, round(usable.sum() / (RUN - 1))) * (usable.sum() >= RUN)
        if count and self.points is not None:
            rows = np.flatnonzero(usable)
            rows = rows[np.argsort(self.times[rows], kind="stable")]
            return np.array([self._walk(rows, k) for k in spread(len(rows) - RUN + 1, count)])
        line, _ = np.nonzero(usable[self.lines])
        rows = self.lines[usable[self.lines]]
        firsts = np.flatnonzero(line[RUN - 1 :] == line[: max(len(line) - RUN + 1, 0)])
        if not firsts.size:  # lines that are shorter than a run are taken end to end
            firsts = np.arange(len(rows) - RUN + 1)
        return np.asarray(rows[firsts[spread(len(firsts), count), None] + np.arange(RUN)])

    def _walk(self, rows: Indices, first: int) -> list[int]:
        """From `rows[first]` to its nearest later shot, and on in that direction."""
        assert self.points is not None
        rows = rows[first : first + _WALKED]
        points, path, step = self.points[rows], [0], 0j
        for _ in range(RUN - 1):
            distances = abs(points - points[path[-1]] - step)
            distances[path] = np.inf
            path.append(int(distances.argmin()))
            step = points[path[-1]] - points[path[-2]]
        return [int(row) for row in rows[path]]


def spread(count: int, most: int) -> Indices:
    """At most so many of the numbers below `count`, evenly from the first to the last."""
    return np.unique(np.linspace(0, count - 1, max(min(most, count), 0)).round().astype(np.int64))


def are_near(moments: Seconds, others: Seconds, reach: float | Seconds) -> Flags:
    """Whether any of the `others` lies within `reach` of each."""
    first, stop = np.searchsorted(np.sort(others), [moments - reach, moments + reach])
    return np.asarray(stop > first)
