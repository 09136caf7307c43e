"""One receiver's recording, of which an audit reads only the parts that it looks at."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rsfdeblend.arrays import Flags, Indices, Samples, Seconds


@dataclass(frozen=True)
class Station:
    """Recorded traces of `length` samples, whose `starts` rise and are on the clock of the log.

    `read(traces, first, count)` gives those samples of each, as (trace, sample). `place` is x + iy,
    and `depth` is below the sea's surface, or 0 if it is not known. A receiver whose traces are all
    marked dead has no `starts`.
    """

    starts: Seconds
    length: int
    dt: float
    read: Callable[[Indices, int, int], Samples]
    place: complex | None = None
    depth: float = 0.0

    @property
    def ends(self) -> Seconds:
        return self.starts + self.length * self.dt

    def holds(self, begins: Seconds, duration: float) -> Flags:
        """Whether any of each span was recorded."""
        if not self.starts.size:
            return np.zeros(len(begins), bool)
        last = np.searchsorted(self.starts, begins + duration) - 1
        return np.asarray((last >= 0) & (self.ends[last] > begins))

    def cut(self, begins: Seconds, count: int) -> Samples:
        """So many samples from the one nearest to each time, with zeros for the unrecorded ones."""
        traces = np.zeros((len(begins), count), np.float32)
        for row, begin in zip(traces, begins.tolist(), strict=True):
            for trace in self._touching(begin, begin + count * self.dt):
                lag = round((begin - self.starts[trace]) / self.dt)
                first, stop = max(lag, 0), min(lag + count, self.length)
                if first < stop:
                    row[first - lag : stop - lag] = self.read(trace[None], first, stop - first)[0]
        return traces

    def excerpt(self, begin: float, end: float) -> tuple[Samples, Seconds]:
        """Traces of one length that hold what was recorded in that span, and their starts."""
        traces, first, stop = self._touching(begin, end), 0, self.length
        if len(traces) == 1:
            lag = (begin - self.starts[traces[0]]) / self.dt
            first, stop = max(int(lag), 0), min(int(lag + (end - begin) / self.dt) + 2, stop)
        return self.read(traces, first, stop - first), self.starts[traces] + first * self.dt

    def _touching(self, begin: float, end: float) -> Indices:
        return np.arange(*np.searchsorted(self.starts, [begin - self.length * self.dt, end]))
