"""Runs the tasks of a separating program on this machine."""

from collections.abc import Generator, Iterator
from contextlib import closing
from functools import partial
from itertools import islice

from rsfdeblend.arrays import Samples
from rsfdeblend.inputs.axes import Layout
from rsfdeblend.runner.executors import processes
from rsfdeblend.runner.executors.threads import Pool
from rsfdeblend.runner.tasks import Outcome, TaskRunner


class LocalExecutor:
    """The `Executor` for threads or forked processes. `stream` has the data of all tasks."""

    def __init__(
        self, runner: TaskRunner, pool: Pool, layout: Layout, stream: Iterator[Samples]
    ) -> None:
        self._runner, self._stream = runner, stream
        if runner.lockstep or runner.job.in_turn:  # a callback runs in its caller's thread
            pool = Pool(1, pool.workers * pool.threads, overlaps=False)
        alike = runner.numbering.per_gather == 1 and runner.regular is None
        forks = runner.job.forkable and alike and processes.gains_by_forking(pool, layout)
        self._map = partial(processes.map_forked, pool.workers) if forks else pool.map
        # No thread may run at a fork; and so small a gather fits into the buffer of a pipe.
        self.writes_behind = pool.overlaps and not forks

    def map(self, numbers: range) -> closing[Generator[Outcome, None, None]]:
        return self._map(self._runner, islice(self._stream, len(numbers)), numbers.start)

    def data_of(self, number: int) -> Samples:
        return next(self._stream)
