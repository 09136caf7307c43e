"""Where the portions of a run are worked on."""

from collections.abc import Generator, Iterator
from contextlib import closing
from itertools import islice
from typing import Protocol

from rsfdeblend.arrays import Samples
from rsfdeblend.inputs.axes import Layout
from rsfdeblend.runner.executors.threads import Pool
from rsfdeblend.runner.work import Outcome, Work


class Executor(Protocol):
    """Every portion goes once, and in order, through `map` or `data_of`."""

    @property
    def writes_behind(self) -> bool:
        """Whether a thread may write one outcome while the next is awaited."""

    def map(self, numbers: range) -> closing[Generator[Outcome, None, None]]:
        """A context that gives the outcomes in order. Leaving it stops the work."""

    def data_of(self, number: int) -> Samples:
        """Of a portion that needs no work."""


class LocalExecutor:
    """On this machine's threads or forked processes. `stream` has the data of all portions."""

    def __init__(self, work: Work, pool: Pool, made: Layout, stream: Iterator[Samples]) -> None:
        self._work, self._stream = work, stream
        alike = work.numbering.per_gather == 1
        forks = work.job.forkable and alike and pool.gains_by_forking(made)
        self._map = pool.map_forked if forks else pool.map
        # No thread may run at a fork; and so small a gather fits into the buffer of a pipe.
        self.writes_behind = pool.overlaps and not forks

    def map(self, numbers: range) -> closing[Generator[Outcome, None, None]]:
        return self._map(self._work, islice(self._stream, len(numbers)), numbers.start)

    def data_of(self, number: int) -> Samples:
        return next(self._stream)
